"""A thermogram at a distance, corrected for the air (Ji 2014, Eq 2)."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from registered import figures_of
from synthetic import holds_the_truth

import kelvinlab
from kelvinlab.errors import InputError
from kelvinlab.journal.store import Journal

QUICK = {"frames": 4, "monte_carlo_draws": 0}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A data folder with a calibrated camera and one path, and the transmittance of that."""
    folder = tmp_path_factory.mktemp("measured")
    kelvinlab.run("camera-calibration", frames=4, seed=0, data=folder)
    return folder, kelvinlab.run("transmittance", data=folder, **QUICK)


@pytest.fixture
def path(measured, data):
    folder, result = measured
    shutil.copytree(folder, data)
    return result


def used(result):
    return [link["experiment"] for link in result.calibrations if not link["via"]]


def test_a_distant_target_is_corrected_by_the_path_just_measured_with_a_map_of_u(path):
    result = kelvinlab.run("thermogram", distance_m=297.1, blackbody_K=303, frames=4)
    temperature = result["temperature"]
    assert temperature.value - result["uncorrected.temperature"].value > 10 * temperature.u
    assert (holds_the_truth(result), holds_the_truth(path), result.warnings) == (True, True, [])
    assert used(result) == ["camera-calibration", "transmittance"]
    assert any("is scaled for air that has changed by" in text for text in result.assumptions)
    region = result.series["region"].values > 0
    image = result.series["image.temperature"].values
    u_map = result.series["image.temperature.u"].values
    assert image[region].mean() == approx(temperature.value, abs=0.01)
    assert temperature.u < np.median(u_map[region]) < 1.1 * temperature.u
    assert np.array_equal(np.isnan(u_map), np.isnan(image))
    assert any("uncertainty" in plot.title for plot in figures_of(result))


def test_a_thermogram_with_no_distance_is_left_as_it_is(path):
    result = kelvinlab.run("thermogram", **QUICK)
    assert (list(result.results), used(result)) == (
        ["temperature", "radiance", "gray"],
        ["camera-calibration"],
    )


def test_another_distance_is_refused_and_each_of_two_paths_serves_its_own(path, data):
    with pytest.raises(InputError, match="only with a transmittance over those 200 m"):
        kelvinlab.run("thermogram", distance_m=200)
    with pytest.raises(InputError, match=r"measured over 297\.1 m, and the target is at 200 m"):
        kelvinlab.run("thermogram", distance_m=200, calibrations=path.uid)
    with pytest.raises(InputError, match="give the target's distance_m"):
        kelvinlab.run("thermogram", calibrations=path.uid)
    assert len(list(Journal(data).runs())) == 2
    near = kelvinlab.run("transmittance", distance_m=200, cycles=1, **QUICK)
    for distance_m, expected in ((200, near), (297.1, path)):
        result = kelvinlab.run("thermogram", distance_m=distance_m, **QUICK)
        assert expected.uid in [link["uid"] for link in result.calibrations]


def test_the_air_of_hours_ago_is_not_taken_and_is_doubtful_if_named(path):
    kelvinlab.run("blackbody-check")  # which takes hours
    with pytest.raises(InputError, match="of about this time"):
        kelvinlab.run("thermogram", distance_m=297.1)
    result = kelvinlab.run("thermogram", distance_m=297.1, calibrations=path.uid, **QUICK)
    assert result["temperature"].doubtful
    assert not result["uncorrected.temperature"].doubtful


def test_the_weather_carries_the_stations_errors(measured):
    _, result = measured
    assert result["pressure"].budget["station's pressure"] == approx(0.5)
    assert result["humidity"].budget["station's humidity"] == approx(2.0)


def test_weather_with_only_its_scatter_says_so(path):
    (result,) = kelvinlab.reanalyze(path.uid, pressure_error_hPa={"value": 0.0, "u": None})
    assert list(result["pressure"].budget) == ["change in the run"]
    assert any("pressure is taken as exact" in text for text in result.assumptions)


# Records, from a forward model of their own: a flat band, and gray = 5000 + 20000 L.


def black(kelvin):
    wavelength_um = np.linspace(3.5, 4.8, 2001)
    spectrum = 1.191042972e8 / wavelength_um**5 / np.expm1(14388 / wavelength_um / kelvin)
    return np.trapezoid(spectrum, wavelength_um)


AIR_K = 280.0
CAMERA = """response_curves = [{ table = [[3.5, 1], [4.8, 1]] }]
gray_gain = { value = 20000, u = 400, source = "gain" }
gray_offset = { value = 5000, u = 100, source = "offset" }
"""


def gray(leaving, air_K=AIR_K, size=1.0, close=1.0):
    """Through air that passes 0.7, for a camera that was calibrated through `close`."""
    arriving = black(air_K) + 0.7 * size * (leaving - black(air_K))
    return 5000 + 20000 * (arriving - (1 - close) * black(295.0)) / close


def imported_path(keys="", **optics):
    levels = [gray(0.97 * black(T) + 0.03 * black(AIR_K), **optics) for T in (310.0, 290.0)]
    Path("field.csv").write_text("gray_high,gray_low\n{},{}\n".format(*levels))
    Path("path.toml").write_text(
        f'experiment = "transmittance"\nfield = "field.csv"\n{CAMERA}emissivity = 0.97\n'
        "high_temperature_K = { value = 310, u = 0.1 }\n"
        "low_temperature_K = { value = 290, u = 0.1 }\n"
        f"distance_m = 150\nair_temperature_K = {AIR_K}\nhumidity_percent = 50\n{keys}"
    )
    return kelvinlab.import_record("path.toml")


def imported_scene(keys, camera=CAMERA, **seen):
    frame = np.full((8, 16), gray(black(300.0), **seen))
    frame[:, 8:] = gray(black(310.0), **seen)
    np.savetxt("frame.csv", frame, delimiter=",")
    Path("scene.toml").write_text(
        f'experiment = "thermogram"\nfile = "frame.csv"\nregion = [0, 7, 0, 7]\n{camera}'
        f"monte_carlo_draws = 0\n{keys}"
    )
    return kelvinlab.import_record("scene.toml")


def through(path, keys="", **more):
    return imported_scene(f'calibrations = "{path.uid}"\ndistance_m = 150\n{keys}', **more)


def test_a_record_inherits_the_paths_errors_and_the_cameras_gain_cancels():
    path = imported_path()
    assert path["path_radiance"].value == approx(0.3 * black(AIR_K), rel=1e-4)
    assert path["transmittance"].budget["gain"] == approx(0.02 * 0.7, rel=1e-3)
    result = through(path)
    assert result["temperature"].value == approx(300, abs=1e-3)
    assert result["temperature"].budget.get("gain", 0.0) < 1e-6
    assert result["uncorrected.temperature"].budget["gain"] > 0.4

    # What is left is an interpolation between the blackbody's two radiances.
    per_K = {T: 0.97 * (black(T + 0.5) - black(T - 0.5)) for T in (290.0, 310.0)}
    low, high = (0.97 * black(T) + 0.03 * black(AIR_K) for T in (290.0, 310.0))
    u_map = result.series["image.radiance.u"].values
    for column, kelvin in ((0, 300.0), (15, 310.0)):
        place = (black(kelvin) - low) / (high - low)
        u = 0.1 * np.hypot((1 - place) * per_K[290.0], place * per_K[310.0])
        assert u_map[0, column] == approx(u, rel=1e-3)
    assert result.series["image.temperature"].values[0, 15] == approx(310, abs=1e-3)


def test_the_optics_and_the_air_of_the_calibration_come_with_the_path():
    optics = {"size": 0.95, "close": 0.97}
    keys = "size_of_source = { value = 0.95, u = 0.01 }\n"
    keys += "close_transmittance = { value = 0.97, u = 0.01 }"
    path = imported_path(keys, **optics)
    assert path["path_radiance"].value == approx(0.3 * black(AIR_K), rel=1e-4)
    temperature = through(path, **optics)["temperature"]
    assert temperature.value == approx(300, abs=1e-3)
    assert temperature.u == approx(through(imported_path())["temperature"].u, rel=1e-3)


def test_air_that_has_warmed_is_scaled_for_and_other_weather_is_doubtful():
    path = imported_path()
    assert through(path, air_K=283.0)["temperature"].value > 300.4
    warmer = through(path, "air_temperature_K = 283", air_K=283.0)
    assert (warmer["temperature"].value, warmer.doubtful) == (approx(300, abs=1e-3), False)
    for keys in ("air_temperature_K = 290", "air_temperature_K = 280\nhumidity_percent = 90"):
        result = through(path, keys)
        assert result["temperature"].doubtful
        assert "measure the transmittance again" in result.warnings[0]


def test_records_are_held_to_their_dates_and_one_without_is_named():
    assert any("its age is not known" in text for text in through(imported_path()).warnings)
    path = imported_path("measured = 2026-03-01T12:00:00")
    soon = through(path, "measured = 2026-03-01T13:00:00")
    assert (soon.doubtful, any("age" in text for text in soon.warnings)) == (False, False)
    assert through(path, "measured = 2026-03-02T12:00:00")["temperature"].doubtful


def test_another_band_is_refused():
    with pytest.raises(InputError, match="another spectral response"):
        through(imported_path(), camera=CAMERA.replace("4.8", "4.1"))


def test_a_doubtful_transmittance_makes_the_thermogram_doubtful():
    path = imported_path("size_of_source = 0.6")
    assert (path["transmittance"].doubtful, through(path)["temperature"].doubtful) == (True, True)


@pytest.mark.parametrize("emission", ["air_temperature_K = 280", "path_radiance = {}"])
def test_stated_values_correct_a_record(emission):
    keys = "air_transmittance = { value = 0.7, u = 0.007 }\n" + emission.format(0.3 * black(AIR_K))
    result = imported_scene(keys)
    assert result["temperature"].value == approx(300, abs=1e-3)
    emits = black(AIR_K) if "air_temperature" in emission else 0.0
    part = result["radiance"].budget["air's transmittance"]
    assert part == approx(0.01 * (black(300.0) - emits), rel=1e-3)
    assert emission.partition(" ")[0] in result.warnings[-1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("air_transmittance = 0.7", "needs air_temperature_K"),
        ("air_transmittance = 70\npath_radiance = 0.1", "at most 1"),
        ("path_radiance = 0.1", "needs air_transmittance"),
        ("air_transmittance = 0.7\npath_radiance = -1", "at least 0"),
        ("air_temperature_K = 280", "only with distance_m or air_transmittance"),
    ],
)
def test_half_a_path_is_refused(keys, cause, data):
    with pytest.raises(InputError, match=cause):
        imported_scene(keys)
    assert not data.exists()


def test_a_path_is_superseded_only_by_one_of_its_own_distance():
    def measured_at(minute, distance_m):
        when = datetime.now(UTC) - timedelta(minutes=30 - minute)
        record = Path("path.toml").read_text().replace("= 150", f"= {distance_m}")
        Path("dated.toml").write_text(f"{record}measured = {when.isoformat()}")
        return kelvinlab.import_record("dated.toml").uid

    imported_path()
    uids = [measured_at(0, 100), measured_at(1, 200), measured_at(2, 200)]
    states = {one["uid"]: one["state"] for one in kelvinlab.calibrations()}
    assert [states[uid] for uid in uids] == ["in force", "superseded", "in force"]


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_calibration_without_its_surroundings_says_what_the_reflection_costs(is_stored):
    rows = [(T, 5000 + 20000 * (0.95 * black(T) + 0.05 * black(295.0))) for T in (285, 300, 320)]
    np.savetxt("steps.csv", rows, delimiter=",", header="temperature_K,gray", comments="")
    camera = CAMERA.splitlines()[0] + '\ncalibration = "steps.csv"\nemissivity = 0.95\n'

    def scene(keys):
        if is_stored:
            Path("camera.toml").write_text(f'experiment = "camera-calibration"\n{keys}')
            keys = f'calibrations = "{kelvinlab.import_record("camera.toml").uid}"\n'
        result = imported_scene("", camera=keys, air_K=300.0)
        return result["temperature"].value, [one for one in result.assumptions if "reflects" in one]

    assert scene(camera + "surroundings_K = 295\n") == (approx(300, abs=0.01), [])
    kelvin, (assumption,) = scene(camera)
    assert kelvin < 299
    assert "no surroundings_K is given; a room at 295 K would move" in assumption
