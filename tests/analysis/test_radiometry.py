import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.constants import Stefan_Boltzmann
from scipy.integrate import quad

from kelvinlab.analysis import radiometry as r
from kelvinlab.analysis import thermometers as t
from kelvinlab.analysis.uncertainty import fit, independent, shared
from kelvinlab.errors import InputError


def test_radiance_integrates_to_the_stefan_boltzmann_law():
    total, _ = quad(lambda per_cm: r.planck(per_cm, 1000.0, r.C2_SI_M_K), 1e-6, 40_000)
    assert np.pi * total == approx(Stefan_Boltzmann * 1000.0**4, rel=1e-8)


def test_published_radiances():
    assert r.planck(180.0, 500.0) / r.planck(180.0, 293.0) == approx(2.093, abs=1e-3)
    index = r.air_index(0.830)
    assert r.planck_wavelength(0.830, 2760.0, r.C2_SI_M_K, index) == approx(567.8071e3, rel=1e-6)
    expected = [2.765302e-4, 2.755439e-4, 2.748733e-4, 2.744101e-4]
    assert r.air_index(np.array([0.633, 0.730, 0.830, 0.930])) - 1 == approx(expected, abs=1e-10)


@given(st.floats(-12, np.log10(650)), st.floats(0, 6))
def test_the_inverses_hold_from_rayleigh_jeans_to_wien(log_exponent, log_kelvin):
    kelvin = 10.0**log_kelvin
    per_cm = 10.0**log_exponent * kelvin / 1.4388
    assert r.brightness_temperature(per_cm, r.planck(per_cm, kelvin)) == approx(kelvin, rel=1e-10)
    radiance = r.planck_wavelength(1e4 / per_cm, kelvin, index=1.0003)
    assert r.radiance_temperature(1e4 / per_cm, radiance, index=1.0003) == approx(kelvin, rel=1e-10)


def test_the_far_wien_tail_is_zero_without_overflow():
    assert r.planck(np.array([1e6]), 3.0)[0] == 0.0


@pytest.mark.parametrize(("low", "high"), [(0.51, 600.0), (1e-12, 5.0), (5.0, 705.0)])
def test_a_spectrum_keeps_its_digits_whichever_formula_it_takes(low, high):
    exponents = np.geomspace(low, high, 200)
    per_cm = exponents * 1000.0 / 1.4388
    prefactor = 1e8 * r.C1_W_M2_PER_SR * per_cm**3
    expected = prefactor / [math.expm1(exponent) for exponent in exponents]
    errors = r.planck(per_cm, 1000.0) / expected - 1
    assert np.all(np.abs(errors) < 2e-15 * (1 + exponents))
    assert r.brightness_temperature(per_cm, expected) == approx(1000.0, rel=1e-14)


def test_one_point_that_would_overflow_spoils_no_spectrum():
    assert r.planck(np.array([10.0, 1e6]), 3.0) == approx(
        [r.planck(10.0, 3.0), 0.0], rel=1e-14, abs=0
    )
    kelvin = r.brightness_temperature(1000.0, np.array([1.0, 1e-310]))
    exponent = math.log(1e8 * r.C1_W_M2_PER_SR * 1000.0**3) + 310 * math.log(10)
    assert kelvin[1] == approx(1438.8 / exponent)


@pytest.mark.parametrize("per_cm", [1.0, 700.0, 20_000.0])
@pytest.mark.parametrize("place", [0, 1])
def test_sensitivities_are_those_of_finite_differences(per_cm, place):
    for function, second in (r.planck, 800.0), (r.brightness_temperature, r.planck(per_cm, 800.0)):
        factor = shared(1.0, 1.0, "factor")

        def scaled(by, function=function, second=second):
            arguments = [per_cm, second]
            arguments[place] = arguments[place] * by
            return function(*arguments)

        (slope,) = scaled(factor).terms.values()
        assert slope == approx((scaled(1 + 1e-6) - scaled(1 - 1e-6)) / 2e-6, rel=1e-6, abs=0)


def test_planck_fit_of_the_cosmic_background(shared):
    per_cm, megajansky, _, sigma_kJy, _ = np.loadtxt(
        next((shared / "data/firas-monopole").glob("*.txt"))
    ).T
    to_megajansky = 1e20 / (100 * r.LIGHT_M_PER_S)
    spectrum = independent(megajansky, sigma_kJy / 1e3, "noise")

    def residuals(kelvin):
        return (spectrum - r.planck(per_cm, kelvin, r.C2_SI_M_K) * to_megajansky) / (
            sigma_kJy / 1e3
        )

    (kelvin,) = fit(residuals, [3.0])
    assert kelvin.value == approx(2.725015, abs=2e-6)
    assert kelvin.u == approx(7.6e-6, abs=1e-7)
    assert np.sum(residuals(kelvin.value).value ** 2) == approx(45.1, abs=0.1)


def test_type_s_matches_the_whole_nist_table(shared):
    text = (shared / "data/thermocouple-type-s/type_s.tab").read_text("latin-1").split("*****")[0]
    rows = [
        [float(cell) for cell in line.split()]
        for line in re.findall(r"^ *[1-9]\d*(?: +\d+\.\d{3})+", text, re.M)
    ]
    assert len(rows) > 170
    for celsius, *millivolts in rows:
        assert t.type_s_emf_mV(273.15 + celsius + np.arange(len(millivolts))) == approx(
            millivolts, abs=5.01e-4
        )


def test_platinum_matches_iec_60751():
    celsius = np.array([-200, -100, 0, 100, 850])
    assert t.platinum_resistance_ohm(celsius + 273.15) == approx(
        [18.52, 60.26, 100.0, 138.51, 390.48], abs=5e-3
    )
    assert t.platinum_temperature_K([1274.31, 1272.12], 1000.0).mean() == approx(343.794, abs=1e-3)


@given(st.floats(0, 1))
def test_thermometers_invert_exactly(fraction):
    kelvin = 223.15 + 1818.1 * fraction
    assert t.type_s_temperature_K(t.type_s_emf_mV(kelvin, 295.0), 295.0) == approx(kelvin, abs=1e-6)
    kelvin = 73.15 + 1050 * fraction
    assert t.platinum_temperature_K(t.platinum_resistance_ohm(kelvin)) == approx(kelvin, abs=1e-6)


@pytest.mark.parametrize(
    "call", [t.type_s_emf_mV, t.type_s_temperature_K, t.platinum_temperature_K]
)
def test_a_reading_beyond_the_sensor_is_refused(call):
    with pytest.raises(InputError, match="°C"):
        call(3000.0)
