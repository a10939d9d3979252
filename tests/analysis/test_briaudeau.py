"""Briaudeau 2020, against independently recomputed values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import kelvinlab
from kelvinlab.analysis.sdwt.diagnostics import sensitivities
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import (
    SweepPair,
    at_every_wavelength,
    other_temperature,
    solve,
)
from kelvinlab.analysis.sdwt.two_filters import FilterChannel, solve_two_filters
from kelvinlab.analysis.uncertainty import covariance, shared

NM = np.linspace(730.0, 930.0, 101)
KELVIN = (1357.77, 2760.0)
FLAT = np.ones(101)
GAUSSIAN = np.exp(-0.5 * ((NM - 800) / 150) ** 2)
IDEAL = GratingOptics(NM)
LOW, HIGH = map(IDEAL.seen, KELVIN)
EXACT = SweepPair(IDEAL, LOW, HIGH, FLAT, 1e-4 * FLAT, 1e-4 * FLAT, narrowband=50)


def channel(response):
    ratio = np.trapezoid(response * HIGH) / np.trapezoid(response * LOW)
    return FilterChannel(IDEAL, response, ratio, NM)


def test_planck_in_air_and_the_ratios():
    assert (LOW[50] / 1000, HIGH[50] / 1000) == approx((0.865330, 567.8071), rel=1e-6)
    assert HIGH.sum() / LOW.sum() == approx(589.7908, abs=1e-4)
    assert np.dot(HIGH, GAUSSIAN) / np.dot(LOW, GAUSSIAN) == approx(611.8134, abs=1e-4)
    from_a_warmer_point_K = other_temperature(IDEAL, 830.0, 1357.80, HIGH[50] / LOW[50])
    assert from_a_warmer_point_K - 2760 == approx(0.1237, abs=2e-4)


@pytest.mark.parametrize("response", [FLAT, GAUSSIAN])
@pytest.mark.parametrize("bracket_K", [(1500, 6000), (500, 1e6)])
def test_the_round_trip_at_every_wavelength_avoids_the_second_root(response, bracket_K):
    low_K, high_K = at_every_wavelength(IDEAL, response * LOW, response * HIGH, response, bracket_K)
    assert (low_K, high_K) == (approx(KELVIN[0], abs=1e-6), approx(KELVIN[1], abs=1e-6))


def test_the_second_root_is_there():
    low_K, high_K = at_every_wavelength(IDEAL, LOW, HIGH, FLAT, (6000, 1e6))
    assert low_K[[75, 100]] == approx([3732.7, 2690.0], rel=1e-3)
    assert high_K[[75, 100]] == approx([102249, 23045], rel=1e-3)
    assert np.isnan(high_K[[0, 25, 50]]).all()


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.floats(900, 1800), st.floats(1.3, 2.2), st.sampled_from(["joint", "ratio", "narrowband"]))
def test_any_pair_comes_back(low_K, factor, method):
    low, high = (GAUSSIAN * IDEAL.seen(t) for t in (low_K, 1.2 * factor * low_K))
    start = (1.001 * low_K, 1.203 * factor * low_K)
    found = solve(replace(EXACT, low=low, high=high, response=GAUSSIAN), method, start)
    assert list(found.values()) == approx([low_K, 1.2 * factor * low_K], rel=1e-6)


def test_the_sensitivities():
    table = sensitivities(EXACT, "narrowband", KELVIN)
    assert list(table["signal"].values()) == approx([0.0005, 0.0461], abs=2e-4)
    # The signs are those of a scale that reads 0.01 nm low.
    assert list(table["wavelength"].values()) == approx([-0.0254, -0.0704], rel=0.01)
    assert list(table["response"].values()) == approx([0.0442, 0.1821], rel=0.01)
    assert sensitivities(EXACT, "ratio", KELVIN)["signal"]["T2"] == approx(3.68, rel=0.02)
    error = shared(0.0, 1.0, "one wavelength")
    moved = replace(EXACT, optics=GratingOptics(NM * (1 - error * (NM == 830))))
    found = solve(moved, "narrowband", KELVIN).values()
    assert [covariance(t, error) / t.value for t in found] == approx([17.41, 34.29], abs=0.05)


def test_the_design_aid():
    expected = {"narrowband": [0.519, 2.079], "joint": [0.0106, 0.0438], "ratio": [1.799, 7.420]}
    assert {m: list(u.values()) for m, u in kelvinlab.sdwt_design().items()} == {
        m: approx(u, rel=0.005) for m, u in expected.items()
    }
    assert kelvinlab.sdwt_design(band_nm=(500, 1600))["ratio"]["T2"] == approx(0.762, rel=0.01)
    with pytest.raises(kelvinlab.InputError, match="points must be"):
        kelvinlab.sdwt_design(points=2)


@pytest.mark.parametrize(
    ("assumed_K", "expected", "within"),
    [
        (1357.80, (1357.7999, 2760.1231), 5e-4),
        (1358.77, (1358.7651, 2764.1071), 5e-4),
        (1300, (1300.226, 2532.496), 2e-3),
    ],
)
def test_a_response_from_the_copper_point_gives_back_what_was_assumed(assumed_K, expected, within):
    found = at_every_wavelength(IDEAL, LOW, HIGH, LOW / IDEAL.seen(assumed_K))
    assert [t[50] for t in found] == approx(expected, abs=within)


@pytest.mark.parametrize(
    ("fault", "scale_K", "sdwt_K", "within"),
    [
        (
            {"stray_per_nm": 5e-7},
            [-0.392, -0.119, -0.080, 0.017],
            [10.69, 1.85, 0.57, -2.88],
            (0.002, 0.02),
        ),
        (
            {"second_order": 2.32e-3},
            [0.0227, 0.05, 0.0609, 0.1333],
            [1.514, 0.645, 0.285, -2.297],
            (5e-4, 0.01),
        ),
    ],
)
def test_the_errors_of_unwanted_light(fault, scale_K, sdwt_K, within):
    low, high = map(GratingOptics(NM, **fault).seen, KELVIN)
    places = [0, 39, 50, 100]
    on_the_scale_K = other_temperature(IDEAL, NM, KELVIN[0], high / low)
    assert on_the_scale_K[places] - 2760 == approx(scale_K, abs=within[0])
    _, by_sdwt_K = at_every_wavelength(IDEAL, low, high, FLAT)
    assert by_sdwt_K[places] - 2760 == approx(sdwt_K, abs=within[1])


def test_the_error_of_a_triangular_slit():
    low, high = map(GratingOptics(NM, slit_width_nm=5.0).seen, KELVIN)
    errors = other_temperature(IDEAL, NM, KELVIN[0], high / low)[[0, 50, 100]] - 2760
    assert errors == approx([-0.1074, -0.0604, -0.0340], rel=0.01)


def test_two_filters_of_any_shape():
    narrow = channel(np.exp(-(((NM - 760) / 8) ** 2)))
    found = solve_two_filters(narrow, channel(GAUSSIAN), (500, 6000))
    assert list(found.values()) == approx(KELVIN, abs=1e-6)


def test_two_filters_that_fit_two_pairs_give_neither_until_the_bracket_chooses():
    first = channel(np.exp(-(((NM - 770) / 15) ** 2)))
    second = channel(np.exp(-(((NM - 890) / 15) ** 2)))
    with pytest.raises(kelvinlab.KelvinlabError, match=r"and \(1358, 2760\) K alike"):
        solve_two_filters(first, second, (500, 6000))
    with pytest.raises(kelvinlab.KelvinlabError, match="no root"):
        solve_two_filters(first, second, (4000, 6000))
    found = solve_two_filters(first, second, (2300, 3300))
    assert list(found.values()) == approx(KELVIN, abs=1e-6)


@pytest.mark.parametrize(("place", "condition"), [(0, 166.5), (50, 170.7), (100, 182.4)])
def test_the_conditioning(place, condition):
    errors = [shared(0.0, 1.0, name) for name in ("T1", "T2")]
    sweeps = replace(EXACT, narrowband=place)
    low_K = KELVIN[0] * (1 + errors[0])
    high_K = KELVIN[1] * (1 + errors[1])
    misfits = sweeps.residuals("narrowband", low_K, high_K)
    jacobian = 1e-4 * np.array([covariance(misfits, error) for error in errors])
    assert np.linalg.cond(jacobian) == approx(condition, abs=0.2)
    assert 1.939 < abs(np.linalg.det(jacobian)) < 2.730


@pytest.fixture(scope="module")
def study():
    return kelvinlab.sdwt_study()


def test_the_sensitivities_at_each_narrow_band(study):
    places = [0, 50, 100]
    noise = study.sensitivities["radiance"]
    assert (noise["T2"] / noise["T90"])[places] == approx([32.5, 33.5, 35.5], abs=0.1)
    assert (noise["T1"] / noise["T90"])[[0, 100]] == approx([16, 18], abs=0.5)
    assert noise["T90"][50] / np.sqrt(2) == approx(0.15896, abs=1e-5)

    def at_830(cause):
        return np.array([study.sensitivities[cause][name][50] for name in ("T1", "T2")])

    assert 1e-4 * at_830("radiance") * KELVIN == approx([0.519, 2.079], rel=0.005)
    assert at_830("wavelength") == approx([17.41, 34.29], abs=0.05)
    assert study.sensitivities["wavelength"]["T90"][50] == approx(1.0289, abs=2e-4)
    assert 0.01 / 830 * at_830("wavelength_offset") * KELVIN == approx([0.0254, 0.0704], rel=0.01)
    assert 1e-4 * at_830("response_tilt") * KELVIN == approx([0.0442, 0.1821], rel=0.01)
    assert 1e-4 * at_830("emissivity_ratio") * KELVIN == approx([0.0005, 0.0461], abs=2e-4)


def test_each_faults_error_their_total_and_its_zero(study):
    places = [0, 39, 50, 100]
    stray, second, total = study.errors_K.values()
    assert stray["T90"][places] == approx([-0.392, -0.119, -0.080, 0.017], abs=0.002)
    assert second["T2"][places] == approx([1.514, 0.645, 0.285, -2.297], abs=0.01)
    for name in ("T1", "T2", "T90"):
        assert total[name] == approx(stray[name] + second[name], rel=0.01, abs=0.002)
    # By Wien, the narrow band alone fixes 1/T1 − 1/T2, so T1's error follows from the other two.
    by_wien_K = (total["T2"] - total["T90"]) * (KELVIN[0] / KELVIN[1]) ** 2
    assert total["T1"] == approx(by_wien_K, rel=0.015, abs=0.002)
    zeros = study.zeros_nm
    assert zeros["stray_light"]["T2"] == approx([841], abs=1)
    assert zeros["second_order"]["T2"] == approx([845], abs=1)
    assert zeros["total"]["T2"] + zeros["total"]["T90"] == approx([843, 840], abs=0.5)
    assert len(study.figure().axes) == 8


def test_a_study_with_the_response_of_the_copper_point():
    circular = kelvinlab.sdwt_study(calibrated_on_cold_source=True)
    errors_K = circular.errors_K["stray_light"]["T2"][[0, 39, 50, 100]]
    assert errors_K == approx([9.03, 0.16, -1.14, -4.70], abs=0.02)
    assert circular.zeros_nm["stray_light"]["T2"] == approx([811], abs=1)
    assert circular.zeros_nm["total"]["T2"] == approx([818], abs=0.5)


def test_a_study_with_a_response_of_ones_own():
    pairs = np.column_stack([NM, GAUSSIAN])
    noise = kelvinlab.sdwt_study(response=pairs).sensitivities["radiance"]
    assert (noise["T2"] / noise["T90"])[[0, 50, 100]] == approx([33.5, 34.6, 36.9], abs=0.1)
    with pytest.raises(kelvinlab.InputError, match="covers only 730 to 930"):
        kelvinlab.sdwt_study(band_nm=(700, 900), response=pairs)
