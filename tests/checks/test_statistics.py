"""Each statistical test keeps quiet on sound data as often as it claims, and finds its fault."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.agreement import differs, outside
from kelvinlab.analysis.checks.converter import stuck_bit
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.repeats import Repeats, outliers, serial_correlation, trends
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.checks.traces import flat_top, jump, spikes
from kelvinlab.analysis.nesr.scatter import Noise
from kelvinlab.analysis.uncertainty import Uncertain, shared

X = np.linspace(0.0, 1.0, 120)
seeds = st.integers(0, 2**32 - 1)


def noise(seed, shape=120):
    return np.random.default_rng(seed).standard_normal(shape)


def misfit(residuals):
    return Misfit(X, Uncertain(residuals), np.ones(len(X)), polynomials(X, 1))


OF_NOISE = {
    "outliers of 6": lambda white: outliers(Repeats(white[:6]))[0],
    "outliers of 120": lambda white: outliers(Repeats(white))[0],
    "trend of 5": lambda white: trends([Repeats(white[:5])])[0],
    "trend of 120": lambda white: trends([Repeats(white)])[0],
    "correlation": lambda white: serial_correlation(white)[0],
    "scatter": lambda white: excess(white.var(ddof=1), 1.0, len(white) - 1),
    "misfit": lambda white: misfit(white).any_shape(),
    "jump": lambda white: jump(X, white, 1.0, 4),
}


@pytest.mark.parametrize("name", OF_NOISE)
def test_white_noise_is_called_unlikely_no_more_often_than_is_claimed(name):
    chances = np.array([OF_NOISE[name](noise(seed)).chance for seed in range(500)])
    assert np.isfinite(chances).all()
    assert (chances < 0.02).sum() <= scipy.stats.binom.ppf(0.999, 500, 0.02)


def test_chances_are_those_of_the_tables():
    assert Evidence.of_departure(2.228, 1.0, dof=10).chance == approx(0.05, abs=1e-4)
    assert excess(18.307 / 10, 1.0, 10).chance == approx(0.05, abs=1e-4)
    assert excess(3.326, 1.0, 5, 10).chance == approx(0.05, abs=1e-4)
    assert strongest(Evidence(1.0, 0.01), Evidence(2.0, 0.5), Evidence()) == Evidence(1.0, 0.02)
    assert (unexplained(1.2, 1.0, 10), unexplained(5.0, 1.0, 10)) == (0.0, 4.0)


@given(seeds, st.sets(st.integers(0, 29), min_size=1, max_size=4), st.floats(-1e6, 1e6))
def test_wild_readings_are_found_even_if_there_are_several(seed, places, level):
    values = level + noise(seed, 30)
    values[list(places)] += 50.0
    assert set(np.flatnonzero(outliers(Repeats(values))[1])) == places


@given(seeds)
def test_a_trend_gives_its_change_from_first_to_last(seed):
    (evidence,) = trends([Repeats(noise(seed) + 20 * X)])
    assert (evidence.significant, evidence.size) == (True, approx(20, abs=1.5))


def test_correlated_repeats_get_the_variance_that_their_mean_really_has():
    rows = scipy.signal.lfilter([1.0], [1.0, -0.6], noise(0, (140, 300)), axis=0)[40:]
    evidence, memory = serial_correlation(rows, 300)
    assert evidence.size == approx(0.6, abs=0.05)
    assert memory.mean == approx(1.6 / 0.4, rel=0.15)


@pytest.mark.parametrize(
    "shape",
    [X**2 * 12, np.sin(9 * X), 3.0 * (X > 0.7), 4 * np.exp(-(((X - 0.3) / 0.02) ** 2))],
    ids=["bow", "wave", "step", "band"],
)
def test_misfit_of_any_shape_is_found_and_is_not_booked_as_noise(shape):
    found = misfit(noise(0) + shape)
    assert found.any_shape().significant
    assert found.rough_variance == approx(1.0, abs=0.3)


@given(st.floats(-1e3, 1e3), st.floats(-1e3, 1e3))
def test_what_the_fit_can_take_is_no_misfit(offset, slope):
    level = misfit(noise(0)).smooth()
    sloping = misfit(noise(0) + offset + slope * X).smooth()
    assert sloping.chance == approx(level.chance, rel=1e-3)


def test_spikes_jumps_and_corners_are_told_apart():
    curve = noise(0) + 100 * X
    spike = 60.0 * (X[50] == X)
    step = 60.0 * (X > 0.5)
    corner = 400 * np.maximum(X - 0.5, 0)
    found = [spikes(curve + fault)[0].significant for fault in (spike, step, corner)]
    assert found == [True, False, False]
    assert [jump(X, curve + fault, 1.0, 4).significant for fault in (step, corner)] == [True, False]
    assert jump(X, curve + step, 1.0, 4).size == approx(60, abs=5)


def test_a_top_that_was_cut_off_before_its_noise_is_flat():
    arch = 1000 * np.sin(np.pi * X)
    assert not flat_top(arch + noise(0), 1.0).significant
    assert flat_top(np.minimum(arch, 800) + noise(0), 1.0).significant


@given(seeds, st.integers(1, 6))
def test_a_stuck_bit_is_found_by_its_worth(seed, place):
    counts = np.rint(3000 * noise(seed, 2000)).astype(int)
    assert not stuck_bit(counts).significant
    assert not stuck_bit(counts * 2**place).significant  # as a converter with fewer bits gives them
    stuck = stuck_bit(counts & ~(2**place))
    assert (stuck.significant, stuck.size) == (True, 2**place)


def test_an_error_that_two_measurements_share_does_not_hide_their_difference():
    common = shared(0.0, 100.0, "common")
    first, second = (shared(value, 0.1, "own") + common for value in (1.0, 2.0))
    assert differs(first - second).significant
    found = [outside(shared(value, 0.1, "own"), 0, 1).significant for value in (0.5, 1.2, 2.0)]
    assert found == [False, False, True]


def test_noise_that_slopes_across_a_pool_is_taken_where_it_is_reported():
    distances = np.log(np.linspace(9.0, 10.2, 60) / 10)
    sloping = Noise(4.0 * np.exp(-4 * distances), 35, np.ones(1))
    assert sloping.pooled(np.arange(60))[0] > 4.6
    assert sloping.pooled_at(np.arange(60), distances)[0] == approx(4.0)


@pytest.mark.parametrize(
    ("evidence", "outcome", "affects"),
    [
        (Evidence(5.0, 1e-9), "failed", ["touched"]),
        (Evidence(0.01, 1e-9), "passed", []),
        (Evidence(5.0, 0.1), "passed", []),
        (Evidence(), "not possible", []),
    ],
)
def test_a_check_fails_when_it_is_significant_and_could_matter(evidence, outcome, affects):
    findings = Findings()
    error = findings.weigh("steady", evidence, "it moved", "wait")
    (check,) = findings.verdicts(
        {"touched": shared(1.0, 1.0, "a") + error, "apart": shared(1.0, 1.0, "b")}
    )
    assert (check.outcome, check.affects) == (outcome, affects)


def verdicts_on(values, **options):
    findings = Findings()
    average = readings.checked_mean(findings, "the lamp", values, "noise", "run", **options)
    checks = findings.verdicts({"mean": average})
    return average, {check.name: check for check in checks if check.outcome == "failed"}


def test_a_mean_leaves_out_its_spike_and_says_which():
    values = 100 + noise(0, 40)
    average, failed = verdicts_on(np.where(np.arange(40) == 6, 900, values))
    assert average.value == approx(np.delete(values, 6).mean())
    assert ("reading 7 " in failed["outlier"].message, failed["outlier"].affects) == (True, [])


@pytest.mark.parametrize(
    ("values", "name"),
    [
        (100 + noise(0) + 5 * X, "steady"),
        (np.minimum(100 + noise(0), 100.0), "clipping"),
        (np.full(20, 100.0), "resolution"),
    ],
)
def test_a_mean_of_unsound_repeats_is_doubtful(values, name):
    assert verdicts_on(100 + noise(0))[1] == {}
    assert verdicts_on(values)[1][name].affects == ["mean"]


def test_averaging_does_not_resolve_a_step_of_the_scale():
    average, failed = verdicts_on(np.rint(100.3 + 0.1 * noise(0, 400)), step=1.0)
    assert (average.u, list(failed)) == (approx(12**-0.5, rel=0.02), ["resolution"])


def test_the_scans_that_are_left_beside_copies_are_screened_too():
    rows = 100 + noise(0, (12, 50))
    rows[0] += 30
    rows[5] = rows[4]
    kept = readings.sound_scans(Findings(), "low", Repeats(rows.mean(axis=1)), rows, 50)
    assert np.flatnonzero(~kept).tolist() == [0, 5]
