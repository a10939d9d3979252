"""The whole analysis, on records whose truth is known."""

import json

import numpy as np
import pytest
from pytest import approx
from synthetic import Interferometer, Scene, reference, three_views

import kelvinlab
from kelvinlab.analysis.fourier.transform import APODISATIONS, Transform
from kelvinlab.analysis.ft.interferograms import Interferograms
from kelvinlab.analysis.noise import mean_spectrum, points_per_error
from kelvinlab.analysis.scans import Batches
from kelvinlab.analysis.uncertainty import mean

QUICK = "window_per_cm = [2460, 2900]\nmonte_carlo_draws = 0\n"


@pytest.fixture
def measure(tmp_path):
    def measure(scenes, keys=QUICK, **instrument):
        return kelvinlab.import_record(
            Interferometer(**instrument).record(tmp_path / "record", scenes, keys)
        )

    return measure


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "folder",
    ["records/ft-thermometry", "records/ft-thermometry-drift", "data/ftir-nau-blackbodies"],
)
def test_reference_records(shared, folder):
    result = kelvinlab.import_record(shared / folder / "record.toml")
    for name, expected in json.loads((shared / folder / "expected.json").read_text()).items():
        assert result[name].value == approx(expected["true"], abs=expected["within"])


def test_real_blackbodies(shared):
    result = kelvinlab.import_record(shared / "data/ftir-nau-blackbodies/record.toml")
    assert (result["sample.temperature"].value, result["warm.temperature"].value) == approx(
        (373.481, 342.011), abs=0.005
    )
    assert warned(result, "drift was not evaluated")
    assert warned(result, "warm: the temperature changes")
    assert not result.simulated


@pytest.mark.parametrize("centre", [2048.3, 1800.5, 900.2, 60.7, 4040.1])
@pytest.mark.parametrize("polarity", [1, -1])
def test_the_centre_burst_may_be_anywhere_and_of_either_sign(measure, centre, polarity):
    result = measure(three_views(), centre=centre, polarity=polarity)
    assert result["sample.temperature"].value == approx(752.3, abs=0.02)
    assert not warned(result, "sample:")


def test_an_arm_too_short_for_the_phase_is_flagged_or_refused(measure):
    assert warned(measure(three_views(), centre=12.4), "sure phase correction")
    assert "phase correction needs 8" in measure(three_views(), centre=3.2).error


@pytest.mark.parametrize("apodisation", APODISATIONS)
def test_every_apodisation_of_a_single_sided_scan(measure, apodisation):
    result = measure(three_views(), f'{QUICK}apodisation = "{apodisation}"', centre=200.4)
    assert result["sample.temperature"].value == approx(752.3, abs=0.02)


@pytest.mark.parametrize("kelvin", [400.0, 492.8, 1000.0, 1200.0])
def test_at_and_beyond_the_references(measure, kelvin):
    result = measure(three_views(kelvin), noise=0.3)
    assert result["sample.temperature"].value == approx(kelvin, abs=0.05)
    assert warned(result, "extrapolation") == (kelvin in (400.0, 1200.0))


def test_self_emission_at_another_phase_cancels_near_room_temperature(measure):
    scenes = [reference("low", 290.0), reference("high", 340.0), Scene("sample", 305.0)]
    result = measure(scenes, "window_per_cm = [800, 1150]", noise=0.03)
    assert result["sample.temperature"].value == approx(305, abs=0.005)


@pytest.mark.parametrize("shifts", [(0, 0, 0.15), (0, 0, -3), (40, 0, -17.1)])
def test_views_whose_path_difference_has_slipped(measure, shifts):
    scenes = three_views()
    for scene, shift in zip(scenes, shifts, strict=True):
        scene.shift = shift
    assert measure(scenes)["sample.temperature"].value == approx(752.3, abs=0.02)


def test_a_scan_that_lost_its_fringe_count_is_brought_back():
    scans = Interferometer(noise=0.0).interferograms(Scene("x", 800.0))
    added = Interferograms()
    for scan, slip in zip(scans, (0, 0, 5, -2), strict=True):
        added.add(np.roll(scan, slip))
    assert added.rows.mean(axis=0) == approx(scans[0])


@pytest.mark.parametrize(
    "window", ["", "window_per_cm = [1000, 3000]", "window_per_cm = [[900, 1700], [2250, 2800]]"]
)
def test_absorption_that_changed_between_views_is_dropped(measure, window):
    result = measure(three_views(water=1.3), window)
    per_cm = result.series["wavenumber"].values
    used = result.series["sample.used"].values > 0
    assert result["sample.temperature"].value == approx(752.3, abs=0.02)
    assert not used[(abs(per_cm - 1600) < 300) | (abs(per_cm - 2350) < 40)].any()
    assert used[(per_cm > 2500) & (per_cm < 2800)].mean() > 0.9


def test_known_emissivities_are_corrected_and_in_the_budget(measure):
    scenes = three_views(emissivity=0.9, keys="emissivity = { value = 0.9, u = 0.001 }")
    value = measure(scenes)["sample.temperature"]
    assert value.value == approx(752.3, abs=0.02)
    assert value.budget["sample emissivity"] == approx(
        752.3**2 / (1.4388 * 2650) * 0.001 / 0.9, rel=0.03
    )


def test_a_grey_body_gives_its_temperature_and_spectral_emissivity(measure):
    def emissivity(per_cm):
        return 0.6 - 0.2 * np.exp(-(((per_cm - 1000) / 60) ** 2))

    result = measure(
        three_views(emissivity=emissivity, keys="grey_body = true"), "window_per_cm = [1900, 3200]"
    )
    for name, true in (("sample.temperature", 752.3), ("sample.emissivity", 0.6)):
        assert result[name].value == approx(true, abs=3 * result[name].u)
        assert result[name].monte_carlo["agrees"]
    assert result["sample.temperature"].u < 0.1
    spectral = np.interp(
        [1000, 1300],
        result.series["wavenumber"].values,
        result.series["sample.spectral_emissivity"].values,
    )
    assert spectral == approx([0.4, 0.6], abs=0.005)


def test_a_grey_body_taken_for_black_is_flagged(measure):
    assert warned(measure(three_views(emissivity=0.9)), "not black")


@pytest.mark.parametrize("scans", [1, 4])
def test_a_clipped_interferogram_is_flagged(measure, scans):
    peak = Interferometer().interferograms(three_views()[1]).max()
    assert warned(
        measure(three_views(), clip=0.7 * peak, scans=scans), "high: the interferogram is clipped"
    )
    assert not warned(measure(three_views(), clip=1.1 * peak, scans=scans), "clipped")


def test_one_clipped_sample_is_flagged(measure):
    peak = Interferometer().interferograms(three_views()[1]).max()
    assert warned(measure(three_views(), clip=0.99 * peak), "high: the interferogram is clipped")


def bracketed(gain, hours=(0, 1, 2.5, 7, 10), kinds="LHUHL"):
    def scene(number, kind, hour):
        when = {"time_s": 3600 * hour, "gain": gain(hour)}
        if kind == "U":
            return Scene("sample", 752.3, **when)
        return reference(f"{kind}{number}", {"L": 492.8, "H": 1000.0}[kind], **when)

    return [scene(number, *view) for number, view in enumerate(zip(kinds, hours, strict=True))]


@pytest.mark.parametrize("kinds", ["LHUHL", "LHLHU"])
def test_linear_drift_is_removed_and_the_remainder_is_warned_of(measure, kinds):
    result = measure(bracketed(lambda hour: 1 + 0.001 * hour, kinds=kinds))
    assert result["sample.temperature"].value == approx(752.3, abs=0.02)
    assert warned(result, "remainder was not evaluated")


def test_three_visits_put_a_curved_drift_in_the_budget(measure):
    result = measure(bracketed(lambda hour: 1 + 0.004 * np.sin(hour / 2), range(7), "LHLHUHL"))
    value = result["sample.temperature"]
    assert value.interval95[0] < 752.3 < value.interval95[1]
    assert abs(value.value - 752.3) > 5 * value.budget["noise"]
    assert next(iter(value.budget)) == "drift"
    assert not warned(result, "drift")


def test_a_stated_bound_serves_when_nothing_is_repeated(measure):
    result = measure(three_views(), QUICK + "drift_bound = 0.005")
    assert result["sample.temperature"].budget["drift"] == approx(1.0 / np.sqrt(3), rel=0.05)
    assert not warned(result, "drift")


def test_a_third_reference_is_used_where_it_is_nearest(measure):
    value = measure([*three_views(), reference("middle", 700.0)])["sample.temperature"]
    assert value.value == approx(752.3, abs=0.02)
    assert value.budget["700.0 K"] > value.budget.get("492.8 K", 0.0)


def test_an_unknown_lost_in_noise_fails_and_keeps_its_data(measure):
    result = measure(three_views(100.0))
    assert (result.status, result.events, result.results) == ("analysis-failed", 12, {})
    assert "no clear points" in result.error


@pytest.mark.study
@pytest.mark.parametrize(
    "instrument", [{}, {"scans": 1}, {"centre": 100.2}, {"scans": 12, "flicker": 1e-3}], ids=str
)
def test_the_noise_row_is_the_scatter_of_repeated_measurements(measure, instrument):
    rng = np.random.default_rng(1)
    values = [
        measure(three_views(), points=2048, noise=30.0, rng=rng, **{"centre": 1024.3} | instrument)
        for _ in range(60)
    ]
    errors = np.array(
        [
            (r["sample.temperature"].value - 752.3) / r["sample.temperature"].budget["noise"]
            for r in values
        ]
    )
    assert np.sqrt(np.mean(errors**2)) == approx(1.0, abs=0.28)  # three standard errors of 60


def test_apodisation_correlates_neighbours_as_its_noise_bandwidth_says():
    transform = Transform(4096, 2048, 6e-5, "blackman-harris")
    assert points_per_error(transform.noise_correlation) == approx(
        1 / (0.42323**2 + 0.49755**2 / 2 + 0.07922**2 / 2), rel=0.01
    )


def test_the_correlation_of_a_vendors_spectra_is_found_from_the_scans():
    white = np.random.default_rng(0).standard_normal((8, 4003))
    rows = 10 + (white[:, 3:] + white[:, 2:-1] + white[:, 1:-2] + white[:, :-3]) / 4
    assert mean(mean_spectrum(rows, np.ones(8), "x")).u == approx(1 / np.sqrt(8 * 4000), rel=0.05)


def test_batches_keep_the_mean_in_bounded_memory():
    scans = np.random.default_rng(0).standard_normal((1001, 3))
    batches = Batches()
    for scan in scans:
        batches.add(scan)
    assert len(batches.rows) <= 16
    assert batches.counts @ batches.rows / 1001 == approx(scans.mean(axis=0))
