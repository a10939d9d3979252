"""The camera's chain on the simulated bench, and records of frames."""

import shutil

import numpy as np
import pytest
from pytest import approx
from synthetic import holds_the_truth

import kelvinlab
from kelvinlab.analysis.camera.band import Band, table_curve
from kelvinlab.analysis.camera.frames import Frames
from kelvinlab.errors import InputError
from kelvinlab.profile.session import Session

BAND = Band.of([table_curve([[3.5, 1.0], [4.8, 1.0]])])


@pytest.fixture
def bench(lab_file):
    roles = dict.fromkeys(("area_blackbody", "distance", "weather", "camera_enclosure"), "")
    return lambda camera="": lab_file(blackbody=None, spectrometer=None, camera=camera, **roles)


def test_the_chain_narrows_the_interval_and_its_frames_come_back_through_tiled(data):
    before = kelvinlab.run("transmittance", frames=4)
    kelvinlab.run("blackbody-check")
    calibration = kelvinlab.run("camera-calibration", frames=8)
    after = kelvinlab.run("transmittance", frames=4)
    assert (holds_the_truth(before), holds_the_truth(after), after.warnings) == (True, True, [])
    assert after["transmittance"].u < before["transmittance"].u / 5
    assert {used["experiment"] for used in after.calibrations} == {
        "blackbody-check",
        "camera-calibration",
    }
    with Session() as session:
        camera = session.bench.world.parts["camera"]
        assert calibration["bad_pixels"].value == camera.bad_pixels
        step = camera.gain * (camera.band_radiance(298.65) - camera.band_radiance(297.65))
        assert calibration["netd"].value == approx(1e3 * 26 / step, rel=0.03)
        assert (
            np.nanstd(calibration.series["pixel.gray_gain"].values / camera.gain - camera.gains)
            < 1e-3
        )
        events = (
            d["data"] for name, d in session.journal.find(after.uid).documents() if name == "event"
        )
        stored = [event["camera_frame"] for event in events if "camera_frame" in event]
    frames = kelvinlab.catalog()[after.uid]["primary"]["camera_frame"].read()
    assert (frames.dtype, np.array_equal(frames, stored)) == (np.uint16, True)
    (again,) = kelvinlab.reanalyze(after.uid)
    assert again["transmittance"] == after["transmittance"]


def test_a_curved_camera_is_warned_of_and_a_quadratic_finds_the_truth(bench):
    lab = bench("simulated = { nonlinearity = 0.2 }")
    assert "curvature" in " ".join(kelvinlab.run("camera-calibration", lab=lab, frames=4).warnings)
    assert "curvature" not in " ".join(
        kelvinlab.run("camera-calibration", lab=lab, frames=4, fit="quadratic").warnings
    )
    result = kelvinlab.run("transmittance", lab=lab, frames=4)
    assert (holds_the_truth(result), result["transmittance"].u < 0.005) == (True, True)


def test_two_housing_temperatures_are_interpolated(bench):
    lab = bench("offset_drift_per_kelvin = { value = 0, u = 200 }")
    calibration = kelvinlab.run(
        "camera-calibration", lab=lab, frames=2, steps=5, enclosure_K=[283, 305]
    )
    assert calibration["housing2.housing"].value - calibration["housing1.housing"].value == approx(
        22, abs=1
    )
    result = kelvinlab.run("thermogram", lab=lab, frames=2)
    assert (holds_the_truth(result), result["temperature"].u < 0.5) == (True, True)
    assert np.nanstd(result.series["image.temperature"].values) < 0.05


@pytest.mark.parametrize(
    ("camera", "name", "parameters", "cause"),
    [
        ("", "transmittance", {"high_K": 360}, "saturated"),
        ("simulated = { aimed = false }", "transmittance", {}, "no target was found"),
        (
            "simulated = { aimed = false }",
            "transmittance",
            {"region": [9, 19, 9, 19]},
            "missing or hidden",
        ),
        ("simulated = { aimed = false }", "camera-calibration", {}, "no blackbody was found"),
        ("", "transmittance", {"distance_m": 2000}, "too few to have a middle"),
        (
            "",
            "camera-calibration",
            {"first_K": 310, "last_K": 370, "steps": 4},
            "the others are saturated",
        ),
    ],
)
def test_what_cannot_be_analysed_says_why_and_keeps_its_frames(
    bench, camera, name, parameters, cause
):
    result = kelvinlab.run(name, lab=bench(camera), frames=2, **parameters)
    assert result.status == "analysis-failed"
    assert cause in result.error
    assert result.events >= 8


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("transmittance", {"high_K": 288.15}, "are equal"),
        ("transmittance", {"region": [0, 500, 0, 5]}, "beyond the frame"),
        ("camera-calibration", {"steps": 2}, "too few calibration points"),
        ("thermogram", {"target_emissivity": 0.9}, "needs reflected_K"),
    ],
)
def test_bad_parameters_are_refused_before_anything_is_stored(name, parameters, cause, data):
    with pytest.raises(InputError, match=cause):
        kelvinlab.run(name, **parameters)
    assert not data.exists()


def record_of_frames(tmp_path, transmittance=0.7, steps=(5, 15, 25, 35), drift=0.0):
    """An off-centre square with a blurred edge, a dead pixel in it and a hot one beside it."""
    rng = np.random.default_rng(1)
    shape = (40, 50)
    gains = 1 + 0.05 * rng.standard_normal(shape)
    gains[15, 35] = 0.0
    cover = np.zeros(shape)
    cover[7:23, 27:43] = 0.4
    cover[8:22, 28:42] = 1.0

    def save(name, radiance, offset=0.0):
        frames = 5000 + offset + 2e4 * gains * radiance + rng.normal(0, 5, (3, *shape))
        frames[:, 30, 5] = 60000
        np.save(tmp_path / name, frames.astype(np.uint16))
        return f'file = "{name}"\n'

    text = 'experiment = "transmittance"\nhigh_temperature_C = 35\nlow_temperature_C = 15\n'
    text += "response_curves = [{ table = [[3.5, 1], [4.8, 1]] }]\n"
    for celsius in steps:
        text += f"[[step]]\ntemperature_C = {celsius}\n" + save(
            f"{celsius}.npy", BAND.radiance(celsius + 273.15)
        )
    for time_s, (name, kelvin) in enumerate([("high", 308.15), ("low", 288.15), ("high", 308.15)]):
        seen = 0.55 + cover * transmittance * (BAND.radiance(kelvin) - 0.55)
        text += f'[[view]]\nname = "{name}"\ntime_s = {time_s}\n' + save(
            f"v{time_s}.npy", seen, drift * time_s
        )
    (tmp_path / "frames.toml").write_text(text)
    return kelvinlab.import_record("frames.toml")


def test_a_record_of_frames_finds_the_target_and_cancels_drift(tmp_path):
    result = record_of_frames(tmp_path, drift=300.0)
    assert result["transmittance"].value == approx(0.7, abs=3e-4)
    region = result.series["region"].values
    inside = region[9:21, 29:41].sum()
    assert region[15, 35] == 0
    assert region.sum() == inside
    assert inside > 30


def test_a_transmittance_above_1_and_levels_outside_the_calibration_are_flagged(tmp_path):
    warnings = " ".join(record_of_frames(tmp_path, transmittance=1.2).warnings)
    assert ("above 1" in warnings, "outside the calibrated range" in warnings) == (True, True)


def test_saturation_shows_in_a_table_of_gray_levels_too(examples, tmp_path):
    folder = shutil.copytree(examples / "transmittance", tmp_path / "record")
    expected = kelvinlab.import_record(folder / "record.toml")["transmittance"].value
    with (folder / "calibration.csv").open("a") as table:
        table.write("70,65535\n")
    result = kelvinlab.import_record(folder / "record.toml")
    assert result["transmittance"].value == expected
    assert "saturated at 343" in result.warnings[0]
    (folder / "field.csv").write_text("gray_high,gray_low\n65535,30000\n65520,30010")
    assert "saturated" in kelvinlab.import_record(folder / "record.toml").error


def test_too_few_steps_fail_the_analysis(tmp_path):
    assert "too few calibration points" in record_of_frames(tmp_path, steps=(5, 35)).error


def test_frames_keep_their_mean_and_their_noise():
    frames = Frames()
    stack = np.random.default_rng(0).normal(6e4, 20, (10, 64, 64)).astype(np.uint16)
    for frame in stack:
        frames.add(frame)
    assert frames.mean == approx(stack.mean(axis=0), abs=1e-6)
    assert frames.variance.mean() == approx(400, rel=0.05)
