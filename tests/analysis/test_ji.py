"""The numbers of Ji 2014, recomputed from its tables, and a real camera's."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

import kelvinlab
from kelvinlab.analysis.camera.band import Band, spline_curve, table_curve
from kelvinlab.analysis.camera.gray_fit import fit_gray, least_squares
from kelvinlab.analysis.camera.transmittance import model
from kelvinlab.analysis.uncertainty import Uncertain, shared, stack

# The knots of Table 3 as they are printed, and as the spline's continuity requires them.
PRINTED = np.fromstring(
    """3.50 3.51 3.55 3.59 3.63 3.70 3.98 4.24 4.34 4.42 4.45
    4.49 4.52 4.56 4.59 4.63 4.67 4.70 4.74 4.77 4.80""",
    sep=" ",
)
RECOVERED = np.fromstring(
    """3.5 3.51787 3.55361 3.58935 3.62558 3.69855 3.97899 4.23809 4.33934 4.41579 4.45152
    4.48726 4.523 4.55874 4.59448 4.63022 4.66596 4.7017 4.73744 4.77317 4.80042""",
    sep=" ",
)
TABLE_3 = [
    [-1186.563, 239.522, -2.9244, 0],
    [-1186.563, 175.913, 4.4992, 0.0175],
    [-2115.037, 48.6935, 12.5263, 0.3488],
    [1519.2942, -178.07, 7.9024, 0.7621],
    [59.5938, -12.918, 0.9818, 0.8869],
    [0.0024, 0.1276, 0.0486, 0.9129],
    [-1.5025, 0.1295, 0.1207, 0.9366],
    [3.3703, -1.0384, -0.1148, 0.9505],
    [27.0241, -0.0146, -0.2214, 0.9317],
    [-51.3374, 6.1827, 0.2501, 0.9268],
    [4.4862, 0.6785, 0.4953, 0.9413],
    [-60.3999, 1.1595, 0.5610, 0.9600],
    [42.3133, -5.3164, 0.4124, 0.9788],
    [-368.5867, -0.7797, 0.1945, 0.9887],
    [717.7669, -40.298, -1.274, 0.9778],
    [-294.7476, 36.6582, -1.404, 0.9136],
    [475.6533, 5.0564, 0.0872, 0.8968],
    [-2841.599, 56.0542, 2.2712, 0.9281],
    [1302.2533, -248.61, -4.611, 0.9511],
    [1302.2533, -108.99, -17.39, 0.5283],
]
CELSIUS = np.arange(5.0, 36.0, 5.0)
GRAY = np.array([28036, 32266, 35839, 40039, 45023, 48881, 53625.0])
HIGH = 51107.0
LOW = 34889.0


def pieces(knots):
    return np.column_stack([knots[:-1], knots[1:], TABLE_3])


def radiances(band, emissivity=0.97):
    return np.array([emissivity * band.radiance(t + 273.15) for t in CELSIUS])


BAND = Band.of([spline_curve(pieces(PRINTED))])


@pytest.mark.parametrize(
    ("knots", "table_5", "rmse", "transmittance"),
    [
        (
            RECOVERED,
            [0.47942, 0.59168, 0.72508, 0.88262, 1.06755, 1.28340, 1.53399],
            1137.9,
            0.83497,
        ),
        (PRINTED, [0.47858, 0.59070, 0.72394, 0.88130, 1.06604, 1.28169, 1.53207], 1138.6, 0.83493),
    ],
)
def test_the_band_radiances_the_line_and_the_transmittance(knots, table_5, rmse, transmittance):
    band = Band.of([spline_curve(pieces(knots))])
    assert radiances(band) == approx(table_5, rel=1e-4)
    line = fit_gray(Uncertain(radiances(band)), Uncertain(GRAY), 1, "fit")
    assert line.rms_residual == approx(rmse, abs=0.2)
    results = model(HIGH, LOW, line.coefficients, band, 308.15, 288.15, 0.97)
    assert results["transmittance"].value == approx(transmittance, abs=2e-5)


def test_the_recovered_knots_join_the_spline_and_the_printed_ones_do_not():
    def jumps(knots):
        curve = spline_curve(pieces(knots))
        inner = knots[1:-1]
        return curve(inner - 1e-12) - curve(inner)

    assert np.abs(jumps(RECOVERED)).max() < 2e-4
    assert jumps(PRINTED)[[0, 1, 2, -3, -2, -1]] == approx(
        [-0.024, 0.0542, 0.0303, -0.0113, -0.0243, 0.0959], abs=1e-4
    )


def test_the_fits_are_those_of_numpy():
    for degree in (1, 2):
        assert least_squares(radiances(BAND), GRAY, degree) == approx(
            np.polyfit(radiances(BAND), GRAY, degree)[::-1]
        )


def test_the_papers_own_inputs_taken_as_independent_give_6_16_percent():
    offset, gain = least_squares(radiances(BAND), GRAY, 1)
    result = model(
        shared(HIGH, 0.011 * HIGH, "high"),
        shared(LOW, 0.011 * LOW, "low"),
        [offset, shared(gain, 0.0301 * gain, "gain")],
        BAND,
        shared(308.15, 0.3045, "hot"),
        shared(288.15, 0.36, "cold"),
        shared(0.97, 0.02, "emissivity"),
        shared(1.0, 0.011, "response"),
    )["transmittance"]
    percent = {name: 100 * part / result.value for name, part in result.budget().items() if part}
    terms = {
        "high": 3.466,
        "low": 2.366,
        "gain": 3.01,
        "hot": 2.028,
        "cold": 1.29,
        "response": 1.1,
        "emissivity": 2.062,
    }
    assert percent == approx(terms, abs=0.005)
    assert 100 * result.u / result.value == approx(6.157, abs=0.005)


def test_emissivity_and_response_cancel_as_far_as_they_truly_do():
    def transmittance(band, emissivity):
        line = least_squares(
            stack([emissivity * band.radiance(t + 273.15) for t in CELSIUS]), GRAY, 1
        )
        return model(HIGH, LOW, line, band, 308.15, 288.15, emissivity)["transmittance"]

    assert transmittance(BAND, 0.95) == approx(transmittance(BAND, 0.97), abs=1e-12)
    assert transmittance(replace(BAND, tilt=0.011), 0.97) - transmittance(BAND, 0.97) == approx(
        4e-5, abs=1e-5
    )


@pytest.fixture
def papers_record(tmp_path):
    def write(extra=""):
        np.savetxt(
            "spline.csv",
            pieces(PRINTED),
            "%.10g",
            ",",
            header="from_um,to_um,k1,k2,k3,k4",
            comments="",
        )
        np.savetxt(
            "steps.csv",
            np.transpose([CELSIUS, GRAY]),
            "%g",
            ",",
            header="temperature_C,gray",
            comments="",
        )
        (tmp_path / "field.csv").write_text("gray_high,gray_low\n51107,34889\n")
        (tmp_path / "paper.toml").write_text(
            'experiment = "transmittance"\nresponse = "spline.csv"\n'
            'calibration = "steps.csv"\nfield = "field.csv"\n'
            "emissivity = { value = 0.97, u = 0.02 }\n"
            "response_tilt = { value = 0, u = 0.011 }\ngray_u = 26\n"
            "high_temperature_C = { value = 35, u = 0.3045 }\n"
            "low_temperature_C = { value = 15, u = 0.36 }\n"
            f"distance_m = 297.1\n{extra}"
        )
        return kelvinlab.import_record("paper.toml")

    return write


def test_the_papers_tables_give_0_835_with_5_63_percent_and_a_warning_of_curvature(papers_record):
    result = papers_record()
    value = result["transmittance"]
    assert value.value == approx(0.83493, abs=2e-5)
    assert 100 * value.u / value.value == approx(5.628, abs=0.005)
    assert 100 * value.budget["scatter of the calibration"] / value.value == approx(
        5.084, abs=0.002
    )
    assert (value.budget["emissivity"], value.budget["spectral response"]) == approx(
        (0, 4e-5), abs=1e-5
    )
    assert result["extinction"].value == approx(-np.log(0.83493) / 0.2971, rel=1e-3)
    assert any("curvature" in warning and "1139" in warning for warning in result.warnings)


def test_a_record_may_ask_for_a_quadratic(papers_record):
    result = papers_record('fit = "quadratic"')
    levels = radiances(BAND)
    high, low = (np.roots(np.polyfit(levels, GRAY - gray, 2)).min() for gray in (HIGH, LOW))
    assert result["transmittance"].value == approx((high - low) / (levels[6] - levels[2]), rel=1e-6)
    assert not any("curvature" in warning for warning in result.warnings)


def test_the_inherent_errors_of_tables_1_and_2(tmp_path):
    (tmp_path / "check.csv").write_text(
        """temperature_C emissivity middle up down left right
        15 0.95 15.35 15.27 15.29 15.25 15.14\n15 0.95 15.34 15.24 15.28 15.24 15.12
        15 0.97 14.76 15.04 15.13 14.85 15.01\n15 0.97 14.78 15.04 15.15 14.86 15.03
        15 0.99 15.44 15.32 15.24 15.17 15.06\n15 0.99 15.45 15.34 15.27 15.15 15.04
        35 0.95 35.39 35.26 35.31 35.28 35.10\n35 0.95 35.39 35.24 35.32 35.29 35.08
        35 0.97 34.99 35.12 35.10 35.06 35.07\n35 0.97 34.97 35.15 35.11 35.05 35.07
        35 0.99 35.28 35.29 35.30 35.23 35.18\n35 0.99 35.27 35.28 35.28 35.19 35.17"""
    )
    (tmp_path / "check.toml").write_text(
        'experiment = "blackbody-check"\nfile = "check.csv"\nemissivity = 0.97'
    )
    result = kelvinlab.import_record("check.toml")
    found = np.abs([result.series[f"{view}.by_setting"].values for view in ("low", "high")])
    assert np.ceil(100 * found).tolist() == [[26, 4, 25], [27, 7, 25]]
    assert any("do not follow the emissivity setting" in warning for warning in result.warnings)
    assert [row["values"] for row in kelvinlab.calibrations()] == [
        ["thermometer_error_K", "thermometer_slope", "repeatability_K", "non_uniformity"]
    ]


def test_a_flat_band_integrates_to_the_closed_form_and_inverts():
    band = Band.of([table_curve([[0.2, 1.0], [200.0, 1.0]])])
    assert band.radiance(3000.0) == approx(
        5.670374e-8 * 3000.0**4 / np.pi * (0.01438777 / 0.014388) ** 4, rel=1e-5
    )
    assert BAND.temperatures(np.array([BAND.radiance(t) for t in (250.0, 900.0)])) == approx(
        [250, 900], abs=1e-3
    )
    assert np.isnan(BAND.temperatures(np.array([-1.0, 0.0]))).all()


def test_the_reference_record(shared):
    expected = json.loads((shared / "records/transmittance/expected.json").read_text())[
        "transmittance"
    ]
    result = kelvinlab.import_record(shared / "records/transmittance/record.toml")
    assert result["transmittance"].value == approx(expected["true"], abs=expected["within"])
    assert not any("curvature" in warning for warning in result.warnings)


def test_a_real_camera(shared, tmp_path):
    folder = shared / "data/camera-jade-lwir"
    rows = [
        f"{point.get('Temp')},{point.get('DL')},{line.get('InstrTemperature')}"
        for line in ElementTree.parse(next(folder.glob("*.xml"))).iter("Caldata")
        for point in line
    ]
    (tmp_path / "points.csv").write_text("\n".join(["temperature_C,gray,housing_C", *rows]))
    curves = [str(folder / name) for name in ("LWIRsensor.txt", "LW100mmLens.txt", "LWND10.txt")]
    (tmp_path / "c.toml").write_text(
        f'experiment = "camera-calibration"\ncalibration = "points.csv"\nresponse = {curves}'
    )
    calibration = kelvinlab.import_record("c.toml")
    authors = [4.4507, 8.3094, 13.496, 19.920, 27.452, 35.957, 45.307, 55.385, 66.092]
    assert calibration.series["housing1.steps.radiance"].values == approx(authors, rel=5e-4)
    for name, line in (("housing1", (154.12, 3838.0)), ("housing2", (153.68, 4751.4))):
        assert [calibration[f"{name}.gray_{part}"].value for part in ("gain", "offset")] == approx(
            line, rel=5e-4
        )

    frames = next(folder.glob("*.ptw"))
    (tmp_path / "t.toml").write_text(
        f'experiment = "thermogram"\nfile = "{frames}"\ncalibrations = "{calibration.uid}"'
    )
    found = kelvinlab.import_record("t.toml")
    assert found["temperature"].value - 273.15 == approx(150, abs=4)
    assert np.argwhere(found.series["region"].values).mean(axis=0) == approx([100, 148], abs=3)
    (given,) = kelvinlab.reanalyze(found.uid, region=[90, 119, 135, 164])
    assert np.median(given.series["image.temperature"].values[90:120, 135:165]) - 273.15 == approx(
        153.1, abs=0.1
    )


def test_the_papers_low_level_gives_the_path_radiance_of_its_cold_air(papers_record):
    offset, gain = np.polyfit(radiances(BAND), GRAY, 1)[::-1]
    by_eq_2 = (LOW - offset) / gain - 0.83493 * 0.72394
    plain = papers_record()
    assert plain["path_radiance"].value == approx(by_eq_2, abs=1e-4)
    assert any("no air_temperature_K" in text for text in plain.assumptions)
    found = papers_record("air_temperature_C = 4.6")["path_radiance"]
    of_air = BAND.radiance(277.75)
    assert found.value == approx(by_eq_2 - 0.83493 * 0.03 * of_air, abs=1e-4)
    assert found.value == approx((1 - 0.83493) * of_air, abs=found.u)  # Kirchhoff's law
