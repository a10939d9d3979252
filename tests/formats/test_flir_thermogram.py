"""`thermogram` by the calibration in a FLIR file."""

from pathlib import Path

import numpy as np
import pytest
import vendor_files as made
from pytest import approx

import kelvinlab
from kelvinlab.analysis.flir import Factory
from kelvinlab.errors import InputError

PATCH = "region = [0, 7, 0, 7]"


def imported(file, *lines):
    if isinstance(file, bytes):
        Path("picture.dat").write_bytes(file)
        file = "picture.dat"
    text = "\n".join(['experiment = "thermogram"', f"file = '{file}'", *lines])
    Path("record.toml").write_text(text)
    return kelvinlab.import_record("record.toml")


def level(kelvin):
    return 21106.77 / (0.012545258 * (np.exp(1501 / kelvin) - 1))


def picture(signal, **options):
    """Its pixels are rounded up and down, so that their mean has this signal."""
    gray = np.floor(signal + 7340 + (np.arange(64) + 0.5) / 64).reshape(8, 8)
    return made.fff(gray, **options)


def test_the_real_picture_gives_its_authors_temperatures(shared, cli):
    result = imported(shared / "data/everyday-files/IR_2412.jpg")
    celsius = result.series["image.temperature"].values - 273.15
    assert (celsius.min(), celsius.mean(), celsius.max()) == approx(
        (22.736, 28.259, 35.250), abs=0.05
    )
    assert celsius[:3, 0].round(1) == approx([23.7, 23.6, 23.6])
    assert result["temperature"].value - 273.15 == approx(
        celsius[120:360, 160:480].mean(), abs=0.05
    )
    assert any("no sharp object" in warning for warning in result.warnings)
    assert any("camera_error_K, target_emissivity" in warning for warning in result.warnings)
    assert any("emissivity is taken as exactly 0.95" in text for text in result.assumptions)


def test_the_air_transmits_what_flirs_own_program_noted(shared):
    sequence = shared / "data/everyday-files/SampleSEQ.seq"
    noted = np.frombuffer(sequence.read_bytes(), "<f4", 1, 0x178)[0]
    facts = kelvinlab.inspect(sequence)["header"]
    factory = Factory(**{key: facts[key] for key in Factory.__annotations__})
    assert factory.air_transmittance(1.0, 293.15, 50.0) == approx(noted, abs=1e-6)


def test_a_surface_behind_air_and_a_window_and_its_budget(cli):
    surface = 0.8 * level(350) + 0.2 * level(280)
    seen = 0.7 * (0.9 * surface + 0.1 * level(300)) + 0.3 * level(310)
    file = 2 * picture(seen, scene=(0.5, 1, 280, 300, 310, 0.7))
    result = imported(
        file, PATCH, "target_emissivity = { value = 0.8, u = 0.01 }", "air_transmittance = 0.9"
    )
    assert result["temperature"].value == approx(350, abs=0.001)
    per_K = level(350.5) - level(349.5)
    assert result["temperature"].u == approx(
        0.01 / 0.8 * (level(350) - level(280)) / per_K, rel=1e-3
    )
    (again,) = cli("reanalyze", "last", "--set", "reflected_K=350", "--json").objects
    assert level(again["results"]["temperature"]["value"]) == approx(
        (surface - 0.2 * level(350)) / 0.8, rel=1e-5
    )
    assert cli("export", "last", "--format", "csv", "-o", "run.csv").code == 0


def test_the_cameras_error_is_taken_off_a_blackbodys_reading():
    file = picture(level(330), scene=(1, 0, 293, 293, 293, 1))
    result = imported(file, PATCH, "camera_error_K = { value = 0.5, u = 1.2 }")
    assert (result["temperature"].value, result["temperature"].u) == approx((329.5, 1.2), abs=0.001)


def test_a_sharp_object_is_found():
    kelvin = np.full((40, 40), 295.0)
    kelvin[10:30, 12:32] = 330
    result = imported(made.fff(np.round(level(kelvin) + 7340), scene=(1, 0, 293, 293, 293, 1)))
    assert result["temperature"].value == approx(330, abs=0.01)


def test_beyond_the_cameras_range_is_doubtful_and_saturated_is_no_result():
    warm = imported(picture(level(405)), PATCH).to_json()
    assert warm["results"]["temperature"]["doubtful"]
    assert "range is 233.15 to 393.15 K" in " ".join(warm["warnings"])
    assert imported(picture(level(424)), PATCH).status == "analysis-failed"


def test_a_calibration_of_ones_own_replaces_the_files(examples):
    own = [
        PATCH,
        f"response = '{examples}/transmittance/response.csv'",
        "gray_gain = 8000",
        "gray_offset = 1000",
    ]
    result = imported(made.fff(np.full((8, 8), 17000)), *own)
    assert result["radiance"].value == approx(2.0)
    assert "factory_calibration" not in result.settings


@pytest.mark.parametrize(
    ("file", "line", "cause"),
    [
        (picture(10000), "emissivity = 0.9", "emissivity is of no use.*target_emissivity"),
        (picture(10000), "gray_gain = 1\ndistance_m = 3", "distance_m is of use only"),
        (picture(10000, scene=(0, 1, 293, 293, 293, 1)), "", "picture.dat.*target_emissivity"),
        (
            picture(10000),
            "distance_m = 9000\nhumidity_percent = 90",
            "transmittance of -.*in metres",
        ),
        (made.saved(np.save, np.ones((8, 8))), "", "picture.dat: it holds no calibration"),
    ],
    ids=[
        "the blackbody's emissivity",
        "air with one's own calibration",
        "the file's emissivity",
        "far",
        "none",
    ],
)
def test_what_cannot_be_used_is_refused(file, line, cause):
    with pytest.raises(InputError, match=cause):
        imported(file, line)
