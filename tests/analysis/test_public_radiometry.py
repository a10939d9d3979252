"""`kelvinlab.radiometry`, against published values and closed forms."""

import numpy as np
import pytest
import scipy
from pytest import approx

from kelvinlab import radiometry as r
from kelvinlab.errors import InputError
from kelvinlab.uncertainty import covariance, independent, monte_carlo, quantity

SI = {"c2_m_K": r.C2_SI_M_K}
KNOTS_UM = [7.5, 8.0, 11.0, 14.0]
RESPONSE = [0.0, 0.8, 1.0, 0.3]


def test_the_constants_are_codatas():
    known = scipy.constants.value
    ours = (r.C1_W_M2_PER_SR, r.C2_SI_M_K, r.STEFAN_BOLTZMANN_W_PER_M2_K4)
    names = ("first radiation constant for spectral radiance", "second radiation constant")
    assert ours == approx((*map(known, names), scipy.constants.sigma), rel=1e-9, abs=0)


def test_published_radiances():
    """Briaudeau 2020, Eq 5 at 830 nm in air, and Huang 2023 at 10 µm."""
    in_air = r.planck_wavelength(0.830, 2760, refractive_index=1.0002748733, **SI)
    assert in_air == approx(567.8071e3, rel=1e-6)
    assert r.planck_wavelength(10, [303, 308]) == approx([10.40, 11.3], rel=5e-3)


def test_the_peak_is_where_wiens_displacement_law_puts_it():
    peak_um = quantity(1e6 * scipy.constants.Wien / 1000, 1.0, "wavelength")
    radiance = r.planck_wavelength(peak_um, 1000, **SI)
    assert radiance.u < 1e-8 * radiance.value


def test_wavelength_and_wavenumber_give_the_same_radiance_in_an_interval():
    assert r.planck_wavenumber(2500, 800) * 2500 == approx(r.planck_wavelength(4, 800) * 4)


def test_a_hundred_times_golds_radiance_at_650_nm():
    """By ITS-90's own equation for the ratio of radiances."""
    exponent = 14388 / 0.65
    expected_K = exponent / np.log1p(np.expm1(exponent / 1337.33) / 100)
    gold = r.planck_wavelength(0.65, 1337.33)
    assert r.inverse_planck_wavelength(0.65, 100 * gold) == approx(expected_K, rel=1e-12)


def test_a_wide_band_obeys_the_stefan_boltzmann_law_with_its_uncertainty():
    kelvin = quantity(1000.0, 1.0, "t")
    radiance = r.band_radiance([0.1, 1e5], kelvin, **SI)
    expected = scipy.constants.sigma * 1000.0**4 / np.pi
    assert (radiance.value, radiance.u) == approx((expected, 0.004 * expected), rel=1e-8)
    assert (r.inverse_band_radiance([0.1, 1e5], radiance, **SI) - kelvin).u < 1e-8


@pytest.mark.parametrize("kelvin", [20.0, 300.0, 1e5])
def test_a_response_is_integrated_as_scipy_does(kelvin):
    def seen(um):
        return np.interp(um, KNOTS_UM, RESPONSE) * r.planck_wavelength(um, kelvin)

    expected, _ = scipy.integrate.quad(seen, 7.5, 14, points=KNOTS_UM, epsabs=0)
    assert r.band_radiance(KNOTS_UM, kelvin, RESPONSE) / expected == approx(1, rel=1e-7)
    assert r.band_radiance(KNOTS_UM[::-1], kelvin, RESPONSE[::-1]) / expected == approx(1, rel=1e-7)
    assert r.inverse_band_radiance(KNOTS_UM, expected, RESPONSE) == approx(kelvin, rel=1e-7)


def test_an_uncertain_edge_of_a_band_counts_by_the_radiance_there():
    radiance = r.band_radiance([8, quantity(14.0, 0.1, "edge")], 300)
    assert radiance.u == approx(0.1 * r.planck_wavelength(14, 300))


PAIRS = {
    "wavelength": (
        lambda kelvin: r.planck_wavelength(1.6, kelvin, refractive_index=1.0003),
        lambda radiance: r.inverse_planck_wavelength(1.6, radiance, refractive_index=1.0003),
    ),
    "wavenumber": (
        lambda kelvin: r.planck_wavenumber(1000, kelvin),
        lambda radiance: r.inverse_planck_wavenumber(1000, radiance),
    ),
    "band": (
        lambda kelvin: r.band_radiance(KNOTS_UM, kelvin, RESPONSE),
        lambda radiance: r.inverse_band_radiance(KNOTS_UM, radiance, RESPONSE),
    ),
    "type S": (r.type_s_emf_mV, r.type_s_temperature_K),
    "platinum": (r.platinum_resistance_ohm, r.platinum_temperature_K),
}


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize(
    "kelvin",
    [300, [250, 900], np.full((2, 3), 400, dtype=np.float32), np.linspace(230, 1100, 200)],
    ids=["number", "list", "image", "array"],
)
def test_each_inverse_gives_back_plain_temperatures(pair, kelvin):
    forward, inverse = PAIRS[pair]
    again = inverse(forward(kelvin))
    assert np.shape(again) == np.shape(kelvin)
    assert again == approx(np.asarray(kelvin, dtype=float), rel=1e-9)


@pytest.mark.parametrize("pair", PAIRS)
def test_quantities_pass_both_ways_and_through_monte_carlo(pair):
    forward, inverse = PAIRS[pair]
    kelvin = independent([250.0, 900.0], 0.1, "t")
    slopes = (forward(kelvin.value + 0.01) - forward(kelvin.value - 0.01)) / 0.02
    assert covariance(forward(kelvin), kelvin) == approx(0.01 * slopes, rel=1e-6, abs=0)
    assert covariance(inverse(forward(list(kelvin))), kelvin) == approx([0.01, 0.01], rel=1e-6)

    def model(kelvin):
        return {"given": kelvin[1], "again": inverse(forward(kelvin))[1]}

    checks = monte_carlo(model, {"kelvin": kelvin}, 100)
    assert checks["again"].interval95 == approx(checks["given"].interval95, abs=1e-6)


def test_an_uncertain_response_is_confirmed_by_monte_carlo():
    def model(response):
        return {"kelvin": r.inverse_band_radiance(KNOTS_UM, 40.0, response)}

    response = independent(RESPONSE, 0.01, "response")
    check = monte_carlo(model, {"response": response}, 1000)["kelvin"]
    assert check.u == approx(model(response)["kelvin"].u, rel=0.07)


def test_impossible_draws_have_no_solution():
    def model(radiance):
        return {"kelvin": r.inverse_planck_wavelength(10, radiance)}

    check = monte_carlo(model, {"radiance": quantity(1.0, 1.0, "faint")})["kelvin"]
    assert check.failed / check.draws == approx(scipy.stats.norm.cdf(-1), abs=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: r.planck_wavelength(10, 0), "temperature_K must be .* above 0, not 0"),
        (lambda: r.planck_wavelength(10, quantity(-20, 1, "°C")), "temperature_K .* not -20"),
        (lambda: r.planck_wavelength([1, -1], 300), "wavelength_um .* not -1"),
        (lambda: r.planck_wavenumber(1000, [300, np.nan]), "temperature_K .* not nan"),
        (lambda: r.inverse_planck_wavelength(10, -1), "radiance_W_per_m2_sr_um"),
        (lambda: r.inverse_planck_wavenumber(1000, np.inf), "radiance_W_cm_per_m2_sr"),
        (lambda: r.inverse_band_radiance([8, 14], 0), "radiance_W_per_m2_sr"),
        (lambda: r.band_radiance(10, 300), "two ends"),
        (lambda: r.band_radiance([8, 12, 10], 300), "in order"),
        (lambda: r.band_radiance([8, 14], 300, [1, 1, 1]), "response must be 2"),
        (lambda: r.band_radiance([8, 14], 300, [0, 0]), "passes no light"),
        (lambda: r.type_s_temperature_K(quantity(25, 1, "mV")), "outside a type S"),
        (lambda: r.type_s_emf_mV(1000, junction_K=20), "-50 to 1768.1 °C"),
        (lambda: r.platinum_temperature_K(100, r0_ohm=0), "r0_ohm must be above 0"),
    ],
)
def test_the_impossible_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
