"""What a laboratory's own means and fits are tested for, and how often that is a false alarm."""

import numpy as np
import pytest
from pytest import approx

from kelvinlab.analysis.general_checks import general_checks
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.uncertainty import fit, independent, quantity, type_a

X = np.linspace(0.0, 1.0, 24)
NOISE = 0.01


def by_fit(y):
    return fit(lambda slope, offset: y - slope * X - offset, [1.0, 0.0])[0]


def by_polyfit(y):
    return np.polyfit(X, y, 1)[0]


def with_stated_noise(repeats):
    return independent(repeats[0], NOISE, "noise") * quantity(1.0, 1e-3, "gain")


def as_a_spectrum(repeats):
    return type_a(repeats, "noise")


def point_by_point(repeats):
    return np.stack([type_a(column, "noise") for column in repeats.T])


def analysed(seed, curve, make_input, slope_of):
    repeats = curve + NOISE * np.random.default_rng(seed).standard_normal((5, len(X)))
    outcome = Outcome()
    with general_checks(outcome):
        outcome.add("slope", slope_of(make_input(repeats)), "")
    failed = {check.name: check.affects for check in outcome.checks() if check.outcome == "failed"}
    return outcome.estimates["slope"].quantity, failed


@pytest.mark.study
@pytest.mark.parametrize("make_input", [with_stated_noise, as_a_spectrum, point_by_point])
def test_sound_data_seldom_raise_an_alarm(make_input):
    alarms = [bool(analysed(seed, 1 + 2 * X, make_input, by_polyfit)[1]) for seed in range(60)]
    assert sum(alarms) <= 2


@pytest.mark.parametrize("slope_of", [by_fit, by_polyfit])
@pytest.mark.parametrize("make_input", [with_stated_noise, as_a_spectrum, point_by_point])
def test_a_bend_that_the_model_lacks_makes_its_result_doubtful(make_input, slope_of):
    sound, failed = analysed(0, 1 + 2 * X, make_input, slope_of)
    assert failed == {}
    bent, failed = analysed(0, 1 + 2 * X + 0.4 * X**2, make_input, slope_of)
    assert failed == {"misfit": ["slope"]}
    assert bent.u > 10 * sound.u


def test_data_with_no_uncertainty_get_that_of_their_scatter_and_a_doubt():
    slope, failed = analysed(0, 1 + 2 * X, lambda repeats: repeats[0], by_fit)
    y = 1 + 2 * X + NOISE * np.random.default_rng(0).standard_normal(len(X))
    _, covariance = np.polyfit(X, y, 1, cov=True)
    assert (slope.u, failed) == (approx(np.sqrt(covariance[0, 0])), {"misfit": ["slope"]})


def test_a_spike_late_in_a_long_scan_is_still_found():
    curve = np.tile(1 + 2 * X, (5, 1))
    curve[2, 22] += 3.0
    slope, failed = analysed(0, curve, point_by_point, by_polyfit)
    assert (failed, slope.value) == ({"outlier": []}, approx(2.0, abs=0.02))
