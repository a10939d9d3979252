"""Boboridis 2001, against its numbers as they recompute from the thesis's own inputs."""

import json
import re

import numpy as np
import pytest
from pytest import approx

import kelvinlab
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.pulse import instrument_matrix, model, polarimetry
from kelvinlab.analysis.pulse.electrical import ProbedWire
from kelvinlab.analysis.pulse.generated_states import GeneratedStates
from kelvinlab.analysis.pulse.pyrometry import PyrometerBand, mean_wavelength
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.devices.sim.pulse.metals import METALS
from kelvinlab.devices.sim.pulse.wire import SimulatedWire, discharge

F = np.array(
    [
        [0.845, 0.224, 0.781, -0.112],
        [1.228, 0.314, -1.098, 0.119],
        [0.651, -0.508, -0.193, -0.19],
        [0.758, -0.583, 0.224, 0.272],
    ]
)
BAND = PyrometerBand(656.3)


def test_the_matrixs_inverse_and_projection_vectors():
    assert polarimetry.inverse(F.ravel())[[0, 7, 14, 15]] == approx(
        [0.43376, -0.55029, -2.10813, 1.82486], abs=1e-5
    )
    vectors = instrument_matrix.projection_vectors(F)
    assert vectors[2] == approx([-0.78034, -0.29647, -0.29186], abs=1e-5)
    assert np.linalg.norm(vectors, axis=1) == approx([0.97062, 0.93502, 0.88431, 0.89870], abs=1e-5)
    ellipticity, azimuth = instrument_matrix.best_states_deg(vectors)
    assert ellipticity == approx([-3.924, 2.974, -9.636, 11.767], abs=1e-3)
    assert azimuth == approx([36.998, -37.020, -79.599, 79.491], abs=1e-3)


def test_generated_states_follow_eq_3_23():
    p, q = np.radians([10.0, 37.0])
    lead = 2 * q - 2 * p
    expected = [1, np.cos(2 * q) * np.cos(lead), np.sin(2 * q) * np.cos(lead), np.sin(lead)]
    assert polarimetry.generated_stokes(10.0, 37.0) == approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("reflected", "expected"),
    [
        ((1, -0.540580, -0.525046, -0.657343), (28.638418, 128.61579, 3.0, 3.5, 0.424779)),
        ((1, -0.540580, -0.525046, 0.657343), (28.638418, -128.61579, 3.0, -3.5, 0.424779)),
        ((1, -0.758945, 0.651155, 0.0), (20.314371, 0.0, 1.5137, 0.0, 1 - 0.041763)),
    ],
    ids=["metal", "wrong sign of delta", "glass"],
)
def test_reflection_gives_the_optical_constants_with_the_sign_of_k(reflected, expected):
    surface = polarimetry.surface(polarimetry.inverse(F.ravel()), F @ reflected, (1, 0, 1, 0), 70.0)
    assert surface[:5] == approx(expected, abs=5e-5)
    assert surface.polarisation == approx(1, abs=1e-6)


def test_elliptical_incident_light_and_errors_of_angle():
    psi = np.radians(28.638418)
    delta = np.radians(128.61579)
    incident = (1, 0.3, 0.6, np.sqrt(0.55))
    c = np.cos(2 * psi)
    s = np.sin(2 * psi)
    mueller = [
        [1, -c, 0, 0],
        [-c, 1, 0, 0],
        [0, 0, s * np.cos(delta), s * np.sin(delta)],
        [0, 0, -s * np.sin(delta), s * np.cos(delta)],
    ]
    assert polarimetry.ellipsometric_angles(np.dot(mueller, incident), incident) == approx(
        (psi, delta), abs=1e-12
    )
    changes = [
        polarimetry.normal_emittance(*polarimetry.optical_constants(psi, delta, a)) / 0.424779 - 1
        for a in (70.1, 71)
    ]
    assert changes == approx([-0.00458, -0.0459], rel=0.01)
    assert 1 - polarimetry.normal_emittance(1.520, 0.007) == approx(0.042587, abs=1e-6)


def test_radiance_and_true_temperatures():
    in_air = PyrometerBand(656.3, 1.00028)
    assert [o.radiance_temperature(2.0, 2373.15) for o in (BAND, in_air)] == approx(
        [2565.630, 2565.688], abs=1e-3
    )
    assert [o.true_temperature(2422.0, 0.36) for o in (BAND, in_air)] == approx(
        [2730.082, 2730.179], abs=1e-3
    )
    assert [BAND.true_temperature(*pair) for pair in ((2850, 0.36), (2050, 0.4))] == approx(
        [3286.1, 2242.1], abs=0.1
    )
    assert PyrometerBand(653.0).radiance(2422.0) / PyrometerBand(653.0).radiance(2749.0) == approx(
        0.33879, abs=1e-5
    )
    assert 1 - BAND.radiance(2416.0) / BAND.radiance(2422.0) == approx(0.02223, abs=2e-5)
    limiting_nm = 1000 / (1.527906 - 9.502448 / np.array([2373.15, 1500, 2400, 3000]))
    assert mean_wavelength(limiting_nm[0], limiting_nm[1:]) == approx(
        [656.712, 656.201, 656.030], abs=1e-3
    )


HIGH_GAIN = (2073.15, 1.9, 1.5e-4, 0.019 / 6.1)
LOW_GAIN = (2373.15, 2.5, 6e-5, 0.0032 / 2.3)


@pytest.mark.parametrize(
    ("kelvin", "gain", "total"),
    [
        (1500, HIGH_GAIN, 18.28),
        (1800, HIGH_GAIN, 3.17),
        (2150, HIGH_GAIN, 3.01),
        (1600, LOW_GAIN, 14.30),
        (2400, LOW_GAIN, 3.72),
        (2800, LOW_GAIN, 5.27),
    ],
)
def test_table_7_1(kelvin, gain, total):
    """The noise of a shot's signal is a share of the lamp's, inferred from the table's own row."""
    lamp_K, u_K, lamp_noise, noise = gain
    signal = shared(BAND.radiance(kelvin) / BAND.radiance(lamp_K), noise, "noise")
    lamp = shared(1, lamp_noise, "lamp's noise") * shared(1, 0.002, "alignment")
    band = PyrometerBand(shared(656.3, 2.0, "wavelength"))
    ratio = signal * shared(1, 0.01, "window") / lamp
    result = band.radiance_temperature(ratio, shared(lamp_K, u_K, "lamp"))
    assert result.u == approx(total, abs=0.01)


def test_the_budgets_of_temperature_resistivity_and_heat_of_fusion():
    emittance = BAND.radiance(2422.0) / BAND.radiance(2749.0)
    assert BAND.true_temperature(
        shared(2422.0, 4.0, "a"), emittance * shared(1, 0.07, "b")
    ).u == approx(24.67, abs=0.02)
    of_titanium = BAND.emittance(1835.0, 1941.0)
    titanium_K = BAND.true_temperature(shared(1835.0, 3.0, "a"), of_titanium * shared(1, 0.07, "b"))
    assert (of_titanium, titanium_K.u) == approx((0.5208, 12.49), rel=1e-3)
    wire = ProbedWire(1.0, *(shared(1.0, u, "x") for u in (0.004, 0.004, 0.01, 0.02, 0.02)))
    assert wire.resistivity(1e-8).u == approx(0.03053, abs=1e-5)
    assert (1000 * wire.kJ_per_mol_per_joule).u == approx(
        np.hypot(0.02 * np.sqrt(2), np.hypot(0.01, 0.004))
    )


def test_conductivity_and_diffusivity_of_liquid_niobium():
    x = np.arange(0.0, 401.0, 50.0)
    kelvin = 2800 + x
    resistivity = 98.7 + 3.95e-3 * x
    corrected = resistivity * np.polyval([-1.17e-12, 3.14e-8, -2.5e-5, 0.9627], kelvin)
    assert model.thermal_conductivity(kelvin, corrected) == approx(
        62.4 + 1.28e-2 * x - 3.28e-6 * x**2, rel=0.0015
    )
    assert model.thermal_diffusivity(kelvin, resistivity, 38.9, 0.09291 / 8570) == approx(
        0.194 + 6.05e-5 * x, rel=0.002
    )


@pytest.mark.parametrize(
    ("metal", "dimensions", "volts", "peak_kA", "melting_us", "printed"),
    [
        ("niobium", (0.09291, 8570, 0.01682), 6650, 43.5, (48.6, 68.2), (45, 50)),
        ("titanium", (0.04788, 4540, 0.00849), 4300, 25.9, (36.1, 45.6), (26, 35)),
    ],
)
def test_the_simulated_discharge(metal, dimensions, volts, peak_kA, melting_us, printed):
    wire = SimulatedWire(METALS[metal], *dimensions, 0.023)
    shot = discharge(wire, volts, 100e-6, crowbar=True)
    times_us = 1e6 * np.interp(wire.melting_J, shot.enthalpy_J, shot.time_s)
    assert shot.current_A.max() / 1000 == approx(peak_kA, rel=0.005)
    assert times_us == approx(melting_us, abs=0.3)
    assert (shot.current_A.max() / 1000, times_us[0]) == approx(printed, rel=0.1)


@pytest.mark.parametrize("name", ["polarimeter-calibration", "pulse-heating"])
def test_reference_records(shared, name):
    result = kelvinlab.import_record(shared / "records" / name / "record.toml")
    for key, expected in json.loads(
        (shared / "records" / name / "expected.json").read_text()
    ).items():
        assert result[key].value == approx(expected["true"], abs=expected["within"])


def test_a_real_polarimeters_matrix(shared):
    folder = shared / "data/polarimeter-four-detector"
    rows = []
    dark = np.loadtxt(folder / "dark.txt", delimiter=",").mean(axis=0)
    for name, lead in (("polarizer_only", np.nan), ("qwp_R", 45), ("qwp_L", -45)):
        for path in (folder / name).iterdir():
            angle, *_, power = map(float, re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", path.stem))
            signals = np.loadtxt(path, delimiter=",").mean(axis=0) - dark
            rows.append([angle, angle + lead, *signals / power])
    rows = np.array(rows)
    states = GeneratedStates(rows[:, 0], rows[:, 1], rows[:, 2:])
    matrix = instrument_matrix.equator_poles(Findings(), states, "real").value.reshape(4, 4)
    expected = [
        [4.3352, -2.2506, -3.3997, -1.6137],
        [3.1023, -0.9068, 2.6612, -1.2799],
        [6.2581, 5.0385, -3.1401, -1.8991],
        [3.6142, -0.6493, 0.1702, 3.5072],
    ]
    assert matrix[:, :3] == approx(np.array(expected)[:, :3], abs=1e-4)
    # Our last column is corrected for the retarder.
    assert matrix[:, 3] == approx(np.array(expected)[:, 3], rel=0.002)
    assert np.linalg.cond(matrix) == approx(2.67, abs=0.005)


def test_gold_from_an_ellipsometers_angles(shared):
    folder = shared / "data/ellipsometry-gold-wvase"
    nm, incidence, psi, delta = np.loadtxt(next(folder.glob("WVASE*")), skiprows=1).T
    um, n, k = np.loadtxt(folder / "gold.csv", delimiter=",", skiprows=1, encoding="utf-8-sig").T
    found = polarimetry.optical_constants(np.radians(psi), np.radians(delta), incidence)
    assert found[0] == approx(np.interp(nm, 1000 * um, n), abs=0.006)
    assert found[1] == approx(np.interp(nm, 1000 * um, k), abs=0.005)
