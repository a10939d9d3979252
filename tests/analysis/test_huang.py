"""Huang 2023, against the numbers that its own inputs give; and NESR on records."""

import json

import numpy as np
import pytest
from pytest import approx

import kelvinlab
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.nesr import model
from kelvinlab.analysis.nesr.scatter import RepeatedSpectra
from kelvinlab.analysis.nesr.sensor_noise import own_noise
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import correlated, shared

TABLE_2 = np.array([0.081, 0.025, 0.020, 0.036, 0.13, 0.017, 0, 0.051, 0.052, 0.25, 0.15]) / 100
HIGH = model.blackbody_radiance(10.0, 308.0)
LOW = model.blackbody_radiance(10.0, 303.0)
SNR = 1473


def test_the_blackbodys_component():
    at_10_um = [
        100 * model.blackbody_component(10.0, kelvin, 0.05) for kelvin in (302, 303, 308, 310, 300)
    ]
    assert at_10_um == approx([0.07958, 0.07906, 0.07657, 0.07561, 0.08062], abs=1e-5)
    assert 100 * model.blackbody_component(np.array([6.0, 15.0]), 303, 0.05) == approx(
        [0.13071, 0.05455], abs=1e-5
    )
    assert model.blackbody_radiance(10.0, shared(300.0, 0.05, "T")).u == approx(0.8, abs=3e-4)


def test_radiances_nesr_and_the_papers_uncertainty():
    # The paper's first radiation constant, 3.7418e-16, is 7.6e-6 above the SI value.
    assert np.array([LOW, HIGH]) * 3.7418 / 3.741771852 == approx([1041.013, 1125.223], abs=1e-3)
    assert model.noise_equivalent_radiance(HIGH, LOW, SNR) == approx(0.057169, abs=1e-6)
    assert model.published_uncertainty(HIGH, 0.0034, SNR) == approx(3.6731e-3, abs=1e-7)
    assert model.published_uncertainty(7.071, 1.0, 1000) == approx(0.01, abs=1e-6)


@pytest.mark.parametrize(
    ("rho", "u"),
    [(0, 3.5383e-3), (0.5, 2.5057e-3), (0.9, 1.1340e-3), (0.99, 4.0324e-4), (1, 1.9437e-4)],
)
def test_shared_errors_cancel_between_the_levels(rho, u):
    levels = correlated(
        [HIGH, LOW], 0.0034**2 * np.outer([HIGH, LOW], [HIGH, LOW]) * [[1, rho], [rho, 1]], "levels"
    )
    assert model.noise_equivalent_radiance(levels[0], levels[1], SNR).u == approx(u, rel=1e-4)


def test_the_live_model_with_uniformity_shared_and_the_rest_independent():
    common = shared(0.0, np.linalg.norm(TABLE_2[9:]), "shared")
    views = {"cold": model.TransferView(LOW), "hot": model.TransferView(HIGH)}
    for name, level in (("high", HIGH), ("low", LOW)):
        views[name] = model.TransferView(
            level, at_sensor=common + shared(0.0, np.linalg.norm(TABLE_2[:9]), name)
        )
    results = model.nesr(
        wavelength_um=10.0,
        temperatures_K={"cold": 303.0, "hot": 308.0},
        emissivity=1.0,
        views=views,
        nonlinearity=0.0,
        sensor=None,
        noise={"nesr": (HIGH - LOW) / SNR},
        c2_m_K=0.014388,
    )
    assert results["nesr"].u == approx(1.8509e-3, rel=1e-4)


def test_a_standard_deviation_from_36_scans_is_itself_uncertain():
    assert standard_deviation(0.057169**2, 35, "x").u == approx(6.833e-3, rel=1e-3)


def test_the_reference_record(shared):
    result = kelvinlab.import_record(shared / "records/nesr/record.toml")
    for name, expected in json.loads((shared / "records/nesr/expected.json").read_text()).items():
        assert result[name].value == approx(expected["true"], abs=expected["within"])
    assert result["nesr"].u / result["nesr"].value == approx(0.085, abs=0.001)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_real_instruments_noise_and_a_real_changing_scene(shared):
    import netCDF4

    with netCDF4.Dataset(next((shared / "data/ftir-aeri-radiance").glob("*.nc"))) as file:
        per_cm = file["wnum"][:].data
        radiance = file["mean_rad"][:].data.astype(float)

    in_window = (per_cm >= 900) & (per_cm <= 1000)
    hatch = RepeatedSpectra(radiance[0:2, in_window])
    sky = RepeatedSpectra(radiance[1:7, in_window])
    noise = own_noise(Findings(), "hatch", hatch, [], scene_varies=False)
    assert np.sqrt(noise.variance.mean()) == approx(0.058, rel=0.1)
    assert sky.smooth_excess > 10
    assert own_noise(Findings(), "sky", sky, [hatch], scene_varies=False) is None


GRID_UM = np.linspace(8, 12, 161)


def black(kelvin):
    return 1.191042972e10 / GRID_UM**5 / np.expm1(14388 / GRID_UM / kelvin)


@pytest.fixture
def record(tmp_path):
    def write(
        high=1100.0, low=1000.0, noise=(0.5, 0.5), scans=36, change=0.0, waver=0.0, sign=1, keys=""
    ):
        rng = np.random.default_rng(0)
        time = np.linspace(-1, 1, scans)[:, None]
        variation = time * change + np.cos(9 * time) * waver
        views = [
            ("cold", black(293.0), 0.5, "temperature_K = 293.0\n"),
            ("hot", black(323.0), 0.5, "temperature_C = 49.85\n"),
            ("high", high + variation, noise[0], ""),
            ("low", low + variation, noise[1], ""),
        ]
        text = f'experiment = "nesr"\n{keys}\n'
        for name, scene, sigma, temperature in views:
            radiance = scene - 400 + sigma * rng.standard_normal((scans, len(GRID_UM)))
            signal = sign * (30 - GRID_UM) * radiance
            table = np.column_stack([GRID_UM, signal.T])
            np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",")
            text += f'[[view]]\nname = "{name}"\nfile = "{name}.csv"\n{temperature}'
        (tmp_path / "record.toml").write_text(text)
        return tmp_path / "record.toml"

    return write


@pytest.mark.parametrize("sign", [1, -1])
def test_pooling_wavelengths_narrows_the_estimate(record, sign):
    result = kelvinlab.import_record(record(sign=sign, keys="pool_um = 2.0"))
    assert result["nesr"].value == approx(0.5, rel=0.03)
    assert result["nesr"].u / 0.5 == approx(1 / np.sqrt(2 * 70 * 81), rel=0.1)
    assert result["high.radiance"].value == approx(1100, abs=0.4)


def test_the_scans_for_a_target_give_that_target(record):
    scans = int(kelvinlab.import_record(record())["scans_for_target"].value)
    value = kelvinlab.import_record(record(scans=scans))["nesr"]
    assert 0.049 < value.u / value.value <= 0.05


def test_a_drifting_scene_is_flagged_and_left_out(record):
    result = kelvinlab.import_record(record(change=5.0, keys="pool_um = 2.0"))
    assert result["nesr"].value == approx(0.5, rel=0.04)
    assert "the scene changed" in result.warnings[0]


def test_lines_that_change_steadily_are_taken_out_of_the_noise(record):
    result = kelvinlab.import_record(
        record(change=5.0 + 4 * np.sin(40 * GRID_UM), keys="pool_um = 2.0")
    )
    assert (result["nesr"].value, result["high.radiance"].doubtful) == (approx(0.5, rel=0.04), True)


def test_a_scene_with_wavering_lines_gives_radiances_and_no_nesr(record):
    result = kelvinlab.import_record(record(waver=5.0 + 4 * np.sin(40 * GRID_UM)))
    assert set(result.results) == {"high.radiance", "low.radiance"}
    assert any("no NESR is given" in warning for warning in result.warnings)


def test_unequal_noise_is_not_pooled(record):
    result = kelvinlab.import_record(record(noise=(1.0, 0.5), keys="pool_um = 2.0"))
    assert [result[name].value for name in ("nesr", "high.nesr", "low.nesr")] == approx(
        [1.0, 1.0, 0.5], rel=0.05
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"low": 1100.0}, "high and low are equal"),
        ({"scans": 1}, "single scan"),
        ({"noise": (0, 0)}, "identical"),
        ({"keys": "report_at_um = 14"}, "outside the spectra"),
        ({"keys": "mean_band_um = [6, 10]"}, "mean_band_um, 6 to 10, reaches beyond the spectra"),
        ({"keys": "mean_band_um = [10, 9]"}, "mean_band_um"),
        ({"keys": "components_percent = { u12 = 1 }"}, "u12"),
    ],
)
def test_a_bad_record_is_refused(cli, record, data, options, cause):
    reply = cli("import", record(**options))
    assert (reply.code, data.exists()) == (2, False)
    assert cause in reply.err
