"""NESR against wavelength, and its mean over a band, on spectra whose noise is known."""

import numpy as np
import pytest
from pytest import approx
from scipy.ndimage import gaussian_filter1d

from kelvinlab.analysis.nesr.checks import SpectraVisit
from kelvinlab.analysis.nesr.conditions import NesrConditions, SphereComponent
from kelvinlab.analysis.nesr.recording import RecordedViews
from kelvinlab.analysis.nesr.sensor import analyse
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain

GRID_UM = 1e4 / np.linspace(1250, 800, 1000)  # even in wavenumber, so crowded at the short end
KELVIN = {"cold": 293.0, "hot": 323.0, "high": 308.0, "low": 303.0}


def black(kelvin):
    return 1.191042972e10 / GRID_UM**5 / np.expm1(14388 / GRID_UM / kelvin)


def analysed(noise=0.5, scans=8, blur=0.0, response=1.0, seed=0, draws=0, **told):
    rng = np.random.default_rng(seed)
    views = {}
    for number, (name, kelvin) in enumerate(KELVIN.items()):
        unit = rng.standard_normal((scans, len(GRID_UM)))
        if blur:
            unit = gaussian_filter1d(unit, blur, mode="wrap") * (4 * np.pi * blur**2) ** 0.25
        rows = response * black(kelvin) + noise * unit
        views[name] = SpectraVisit(number, list(rows), [np.nan] * scans)
    usual = {
        "identity": "run",
        "temperatures_K": {name: Uncertain(KELVIN[name]) for name in ("cold", "hot")},
        "emissivity": None,
        "surroundings_K": None,
        "components": {},
        "c2_m_K": 0.014388,
        "report_at_um": 10.0,
        "pool_um": 0.0,
        "target_relative_u": 0.05,
    }
    outcome = Outcome()
    analyse(RecordedViews(GRID_UM, views), None, NesrConditions(**usual | told), draws, outcome)
    outcome.price_assumptions()
    return outcome


def test_eq_11_as_a_spectrum_gives_the_papers_value_at_10_um():
    noise = (1125.223 - 1041.013) / 1473  # the paper's two radiances, and its ratio
    whole = {"u10": SphereComponent("all of Table 2", "sphere", [0.34])}
    outcome = analysed(noise, scans=36, components=whole, pool_um=2.0)
    spectrum = outcome.series["nesr_u_eq11.spectrum"].values
    assert np.interp(10.0, GRID_UM, spectrum) == approx(3.6731e-3, rel=0.015)
    expected = np.sqrt(2) * black(308.0) * 0.0034 * noise / (black(308.0) - black(303.0))
    assert spectrum == approx(expected, rel=0.04)
    mean = np.trapezoid(expected, GRID_UM) / np.ptp(GRID_UM)
    assert outcome.quantities["nesr_u_eq11_mean"].value == approx(mean, rel=0.01)


def test_the_spectrums_uncertainty_holds_the_true_noise():
    noise = 0.1 * GRID_UM
    series = analysed(noise, scans=36).series
    errors = (series["nesr.spectrum"].values - noise) / series["nesr.spectrum.u"].values
    assert 0.92 < np.mean(np.abs(errors) < 2) < 0.98


def test_the_mean_is_over_wavelength_and_over_the_stated_band():
    noise = 0.2 * (GRID_UM - 7)
    assert analysed(noise, 36).quantities["nesr_mean"].value == approx(0.2 * 3.25, rel=0.01)
    outcome = analysed(noise, 36, mean_band_um=[11, 12], draws=200)
    assert outcome.quantities["nesr_mean"].value == approx(0.2 * 4.5, rel=0.02)
    assert outcome.series["nesr_mean.band"].values.tolist() == [11, 12]
    assert outcome.estimates["nesr_mean"].check.agrees


def test_two_scans_bias_each_point_and_not_the_mean():
    outcome = analysed(scans=2)
    assert outcome.series["nesr.spectrum"].values.mean() == approx(0.5 * 0.886, rel=0.04)
    mean = outcome.quantities["nesr_mean"]
    assert mean.value == approx(0.5, abs=3 * mean.u)
    assert mean.u < 0.02 * 0.5


def test_the_mean_keeps_a_shared_error_whole_and_shrinks_that_of_sampling():
    uneven = {"u10": SphereComponent("port", "sphere", [0.25])}
    mean = analysed(scans=36, components=uneven).quantities["nesr_mean"]
    assert mean.budget()["port"] / mean.value == approx(0.0025)
    sampling = mean.budget()["number of repeats"] / mean.value
    assert sampling == approx(1 / np.sqrt(2 * 70 * 1000), rel=0.1)


def test_noise_that_neighbours_share_averages_down_less():
    # Blurred so, the noise's correlation is exp(−lag² / 4 blur²), and its squares add to this.
    points_alike = np.sqrt(2 * np.pi) * 2.0
    mean = analysed(blur=2.0).quantities["nesr_mean"]
    assert mean.u / mean.value == approx(np.sqrt(points_alike / (2 * 14 * 1000)), rel=0.15)
    assert mean.value == approx(0.5, abs=3 * mean.u)


def test_wavelengths_with_no_signal_are_left_out_aloud_or_make_the_mean_doubtful():
    response = np.where(GRID_UM < 11.5, 1.0, 1e-5)
    outcome = analysed(response=response)
    assert outcome.quantities["nesr_mean"].value == approx(0.5, rel=0.03)
    assert any("nesr_mean is taken over 8 to 11.5 µm" in text for text in outcome.assumptions)
    checks = analysed(response=response, mean_band_um=[8, 12]).checks()
    failed = [check for check in checks if check.outcome == "failed"]
    assert [(check.name, check.affects) for check in failed] == [
        ("signal in the band", ["nesr_mean", "nesr_u_eq11_mean"])
    ]


@pytest.mark.study
@pytest.mark.parametrize(("scans", "blur"), [(2, 0.0), (3, 2.0), (8, 0.0), (8, 2.0)])
def test_the_means_interval_holds_the_truth(scans, blur):
    held = []
    for seed in range(400):
        mean = analysed(scans=scans, blur=blur, seed=seed).quantities["nesr_mean"]
        held.append(mean.interval95[0] <= 0.5 <= mean.interval95[1])
    assert 0.92 <= np.mean(held) <= 0.98
