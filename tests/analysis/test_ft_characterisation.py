import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

from kelvinlab.analysis.ft.linearity import ApertureScans, aperture_nonlinearity, sum_ratio
from kelvinlab.analysis.ft.source_scans import SourceScans
from kelvinlab.analysis.ft.stability import allan_deviation, noise_and_walk, phase_drift_loss
from kelvinlab.analysis.ft.wavenumber_scale import line_centres
from kelvinlab.analysis.repeats import root, standard_deviation
from kelvinlab.errors import AnalysisError


def test_eq_11():
    assert [phase_drift_loss(2000.0, cm) for cm in (1e-6, 5e-7)] == approx(
        [-7.895e-5, -1.974e-5], rel=1e-3
    )


def test_the_allan_deviation_of_white_noise_falls_as_the_root():
    sizes, deviation = allan_deviation(np.random.default_rng(0).standard_normal(100_000))
    assert deviation[sizes < 100] == approx(sizes[sizes < 100] ** -0.5, rel=0.05)


def test_noise_and_walk_are_told_apart_with_honest_uncertainties():
    rng = np.random.default_rng(0)
    found = [
        noise_and_walk(rng.normal(0, 1, 1000) + rng.normal(0, 0.2, 1000).cumsum(), "x")
        for _ in range(100)
    ]
    for estimates, true in zip(zip(*found, strict=True), (1.0, 0.04), strict=True):
        assert np.mean([e.value for e in estimates]) == approx(true, rel=0.06)
        assert np.std([e.value for e in estimates]) == approx(
            np.mean([e.u for e in estimates]), rel=0.25
        )


def test_the_interval_of_a_walk_with_few_degrees_of_freedom_holds_the_truth():
    rng = np.random.default_rng(0)
    walks = (
        noise_and_walk(rng.normal(0, 1, 128) + rng.normal(0, 0.3, 128).cumsum(), "x")[1]
        for _ in range(1000)
    )
    intervals = [root(walk).interval95 for walk in walks]
    assert 0.935 < np.mean([low < 0.3 < high for low, high in intervals]) < 0.98


@pytest.mark.parametrize(("dof", "held"), [(4, 0.907), (35, 0.944)])
def test_how_often_the_interval_of_a_standard_deviation_holds_the_truth(dof, held):
    low, high = standard_deviation(1.0, dof, "x").interval95
    assert chi2.cdf(dof / low**2, dof) - chi2.cdf(dof / high**2, dof) == approx(held, abs=2e-3)


def test_lines_are_centred_despite_their_neighbours_and_absent_ones_are_left_out():
    per_cm = np.arange(1400, 1700, 1.0)
    lines = [1450.3, 1490.1, 1530.7]
    depth = sum(0.3 / (1 + ((per_cm - line + 0.2) / 4) ** 2) for line in lines)
    spectrum = np.exp(-depth - per_cm / 900)
    assert line_centres(per_cm, spectrum, [*lines, 1650.0]) == approx(
        {line: line - 0.2 for line in lines}, abs=2e-3
    )
    with pytest.raises(AnalysisError, match="only 1 of the 3"):
        line_centres(per_cm, spectrum, [1450.3, 1600.0, 1650.0])


def test_two_apertures_give_the_nonlinearity_whatever_the_background():
    flux = {"both": 0.8, "a": 0.45, "b": 0.3, "closed": -0.05}
    levels = {name: abs(value) for name, value in flux.items()}
    signals = {name: value * (1 - 0.03 * levels[name]) for name, value in flux.items()}
    assert aperture_nonlinearity(signals, levels) == approx(-0.03)


def test_the_sum_ratio_is_net_of_the_background():
    assert sum_ratio({"both": 1.09, "a": 0.7, "b": 0.5, "closed": 0.1}) == approx(0.99)


@pytest.mark.parametrize(("a", "b"), [(1.0, 1.0), (1.0, 0.0)], ids=["stuck open", "one blocked"])
def test_apertures_that_do_not_share_the_beam_are_refused(a, b):
    with pytest.raises(AnalysisError, match="check that they move"):
        sum_ratio({"both": 1.0, "a": a, "b": b, "closed": 0.0})


def test_nonlinearity_needs_a_full_scale():
    scans = ApertureScans(SourceScans(6e-5, [[2460, 2900]], full_scale=None))
    with pytest.raises(AnalysisError, match="it needs full_scale"):
        scans.add(np.ones(4096), "both", visit=0)
