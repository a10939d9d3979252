"""Sources that are not black: tables of emissivity, a peak emissivity, and another source."""

import re
import shutil

import numpy as np
import pytest
from cases import ft as cases
from pytest import approx
from synthetic import Interferometer, Scene, reference, three_views

import kelvinlab
from kelvinlab.analysis.fourier.windows import absorption_lines
from kelvinlab.analysis.ft.peak import highest_peak
from kelvinlab.analysis.ft.plateaus import NoisySpectrum
from kelvinlab.errors import InputError

QUICK = "window_per_cm = [2460, 2900]\nmonte_carlo_draws = 0\n"
NAME = "sample.temperature"


@pytest.fixture
def measure(tmp_path):
    def measure(scenes, keys=QUICK):
        return kelvinlab.import_record(Interferometer().record(tmp_path, scenes, keys))

    return measure


def failed(checks):
    return [check["name"] for check in checks if check["outcome"] == "failed"]


def test_references_with_no_emissivity_are_said_to_be_taken_as_black(measure):
    black = measure(three_views())
    grey = [reference(f"{K}", K, keys="emissivity = 0.995") for K in (492.8, 1000.0)]
    moved_K = black[NAME].value - measure([*grey, Scene("sample", 752.3)])[NAME].value
    (assumption,) = [text for text in black.assumptions if text.startswith("the references")]
    assert f"{NAME} by {moved_K:.2g} K" in assumption


@pytest.mark.parametrize(("read_C", "is_doubtful"), [(479.5, False), (484.0, True)])
def test_a_contact_thermometer_checks_the_result_and_never_moves_it(measure, read_C, is_doubtful):
    result = measure(three_views(keys=f"contact_temperature_C = {{ value = {read_C}, u = 0.5 }}"))
    assert result[NAME].value == approx(752.3, abs=0.02)
    assert result["sample.difference"].value == approx(479.15 - read_C, abs=0.02)
    assert result[NAME].doubtful == is_doubtful
    assert failed(result.checks) == (["thermometer"] if is_doubtful else [])


def paint(per_cm):
    return np.interp(per_cm, [2000, 3200], [0.96, 0.84])


def painted(table):
    keys = f"spectral_emissivity = {table}"
    high = reference("high", 1000.0, emissivity=paint, keys=keys)
    return [reference("low", 492.8), high, Scene("sample", 752.3)]


@pytest.mark.parametrize(
    "heading", ["wavenumber_per_cm,emissivity", "Wavelength (nm),Emissivity (%)"]
)
def test_a_references_spectral_emissivity_is_corrected_with_one_error(measure, tmp_path, heading):
    per_cm = np.linspace(2000, 3200, 41)
    rows = [1e7 / per_cm, 100 * paint(per_cm)] if "nm" in heading else [per_cm, paint(per_cm)]
    np.savetxt(tmp_path / "paint.csv", np.transpose(rows), "%.6f", ",", header=heading, comments="")
    result = measure(painted('{ file = "paint.csv", u = 0.009 }'))
    assert (result[NAME].value, result[NAME].doubtful) == (approx(752.3, abs=0.02), False)
    # Eq 7, for 1 % of the nine tenths of the radiance that rest on the high reference.
    expected_K = 0.01 * 0.95 * 752.3**2 / (1.4388 * 2660)
    assert result[NAME].budget["high emissivity"] == approx(expected_K, rel=0.05)
    (used,) = [one for one in result.inputs if one["key"] == "view.high.spectral_emissivity"]
    assert (used["name"], used["u"], used["origin_kind"]) == ("high emissivity", [0.009], "record")


def test_a_tables_independent_errors_average_down(measure):
    per_cm = np.linspace(2000, 3200, 61)
    rows = f"wavenumber_per_cm = {per_cm.tolist()}, value = {paint(per_cm).tolist()}, u = 0.009"
    parts = [
        measure(painted(f'{{ {rows}, errors = "{errors}" }}'))[NAME].budget["high emissivity"]
        for errors in ("shared", "independent")
    ]
    assert parts[0] / parts[1] == approx(np.sqrt(22), rel=0.15)  # the rows in the window


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("{ wavelength_um = [8, 14], value = [0.9, 0.9] }", "covers 714 to 1250 cm⁻¹"),
        ("{ wavelength_um = [2, 14], value = [90, 90] }", "per cent"),
        ("{ wavelength_um = [2, 14], value = [0.9] }", "one at each"),
        ("{ wavelength_um = [2, 14, 5], value = [0.9, 0.9, 0.9] }", "in order"),
        ('"missing.csv"', "missing.csv"),
        ("{ wavelength_um = [2, 14], value = [1, 1] }\nemissivity = 0.9", "only one of"),
    ],
)
def test_a_bad_table_is_refused(measure, table, cause):
    with pytest.raises(InputError, match=cause):
        measure(painted(table))


@pytest.mark.parametrize(
    ("folder", "rock", "references_K", "highest_K", "deepest"),
    [
        ("igneous2", "037 - Basalt", (343.794, 373.488), 350.80, 0.93),
        ("sedimentary", "048 - White Sandstone", (343.740, 373.577), 350.40, 0.7),
    ],
)
def test_real_rocks_give_their_temperature_and_silicate_band(
    shared, tmp_path, folder, rock, references_K, highest_K, deepest
):
    copy = shutil.copytree(shared / "data/ftir-nau-blackbodies" / folder, tmp_path / folder)
    (copy / "record.toml").write_text(
        f"""experiment = "ft-thermometry"
        window_per_cm = [500, 1400]
        view = [
            {{ name = "low", file = "bbwarm.CSV", temperature_K = {references_K[0]} }},
            {{ name = "high", file = "bbhot.CSV", temperature_K = {references_K[1]} }},
            {{ name = "rock", file = "{rock}.CSV", peak_emissivity = 1 }},
        ]"""
    )
    result = kelvinlab.import_record(copy / "record.toml")
    assert highest_K - 0.2 < result["rock.temperature"].value < highest_K
    assert not failed(result.checks)
    assert any("reflect nothing" in text for text in result.assumptions)
    per_cm = result.series["wavenumber"].values
    emissivity = result.series["rock.spectral_emissivity"].values
    assert np.interp(1090, per_cm, emissivity) < deepest
    assert np.interp([650, 1340], per_cm, emissivity) == approx(1, abs=0.05)


def test_noise_does_not_bias_the_peak():
    rng = np.random.default_rng(0)
    errors_K = []
    highest_points_K = []
    for _ in range(16):
        outcome = cases.peak_outcome(cases.DIPS["level between bands"], cases.Conditions(), rng)
        errors_K.append(outcome.estimates[NAME].quantity.value - 350)
        used = outcome.series["sample.used"].values > 0
        highest_points_K.append(outcome.series["sample.spectral_temperature"].values[used].max())
    assert np.mean(highest_points_K) - 350 > 0.5
    assert abs(np.mean(errors_K)) < 0.05


@pytest.mark.parametrize(
    ("shape", "conditions"),
    [
        ("narrow", cases.Conditions(noise=1e-4, scans=4)),
        ("flat", cases.Conditions(spikes=5, smeared=3)),
        ("at the window's end", cases.Conditions(air=0.4)),
        ("at the window's end", cases.Conditions(noise=2e-5)),
        ("round", cases.Conditions(kelvin=320.0, scans=2)),
        ("round", cases.Conditions(kelvin=270.0, noise=1e-4)),
        ("round", cases.Conditions(air=0.4, more_air=-0.3, noise=1e-4)),
        ("round", cases.Conditions(noise=0.0)),
    ],
)
def test_a_peak_gives_the_temperature_and_the_emissivity(shape, conditions):
    outcome = cases.peak_outcome(cases.DIPS[shape], conditions, np.random.default_rng(0))
    result = outcome.estimates[NAME].quantity
    assert result.value == approx(conditions.kelvin, abs=max(3.5 * result.u, 1e-3))
    at_1050 = np.abs(outcome.series["wavenumber"].values - 1050).argmin()
    found, u = (outcome.series[f"sample.spectral_emissivity{end}"].values for end in ("", ".u"))
    true = cases.PEAK - np.interp(1050, cases.PER_CM, cases.DIPS[shape])
    assert found[at_1050] == approx(true, abs=max(4 * u[at_1050], 1e-4))


@pytest.mark.parametrize("shape", ["flat", "round", "pointed"])
def test_a_peaks_u_holds_its_height_whatever_its_shape(shape):
    rng = np.random.default_rng(0)
    noise = np.full(len(cases.PER_CM), 0.004)
    errors_in_u = []
    for _ in range(60):
        values = rng.normal(-cases.DIPS[shape], noise)
        peak = highest_peak(NoisySpectrum(cases.PER_CM, values, noise, (450.0, 1450.0)))
        errors_in_u.append(peak.height / np.hypot(peak.noise, peak.unresolved))
    assert abs(np.mean(errors_in_u)) < 0.6
    assert 0.4 < np.sqrt(np.mean(np.square(errors_in_u))) < 1.25


def test_what_a_peak_hidden_in_the_noise_could_do_is_stated():
    faint = 0.01 * (1 - cases.band(901, 20))
    outcome = cases.peak_outcome(faint, cases.Conditions(noise=1.5e-3), np.random.default_rng(0))
    (stated_K,) = re.findall(r"noise hides.* up to (\S+) K", "\n".join(outcome.assumptions))
    assert 0 < 350 - outcome.estimates[NAME].quantity.value < float(stated_K) < 3


def test_a_response_that_falls_to_the_bands_end_has_no_line_there():
    response = cases.band(950, 300) * (1 - 0.5 * cases.band(667, 8))
    in_lines = cases.PER_CM[absorption_lines(cases.PER_CM, response)]
    assert [in_lines.min(), in_lines.max()] == approx([667, 667], abs=20)


def doubts(outcome):
    return [check.name for check in outcome.checks() if NAME in check.affects]


def test_air_that_changed_near_the_peak_makes_it_doubtful():
    conditions = cases.Conditions(air=0.4, more_air=-0.3, noise=1e-4)
    outcome = cases.peak_outcome(cases.DIPS["round"], conditions, np.random.default_rng(0))
    assert doubts(outcome) == ["steady air"]


def test_a_cold_source_needs_its_surroundings():
    cold = cases.Conditions(kelvin=270.0)
    rng = np.random.default_rng(0)
    outcome = cases.peak_outcome(cases.DIPS["round"], cold, rng, surroundings_K=None)
    assert outcome.estimates[NAME].quantity.value > 272
    assert doubts(outcome) == ["surroundings"]


@pytest.mark.parametrize("lab_text", [None, cases.PAINTED], ids=["rock", "painted references"])
def test_the_plan_measures_another_source_and_its_record_does_too(tmp_path, lab_text):
    lab = None
    if lab_text:
        lab = tmp_path / "painted.toml"
        lab.write_text(lab_text)
    result = kelvinlab.run("ft-thermometry", source="sample_source", scans=4, lab=lab, seed=0)
    assert all(
        abs(one.value - result.truth[name]) < 3 * one.u for name, one in result.results.items()
    )
    assert not failed(result.checks)
    assert result["sample.difference"].budget["sample's thermometer"] == approx(1.0)

    kelvinlab.export(result.uid, tmp_path / "copy", format="record")
    copy = kelvinlab.import_record(tmp_path / "copy/record.toml", data=tmp_path / "other")
    for name, value in result.results.items():
        assert (copy[name].value, copy[name].u) == approx((value.value, value.u), rel=1e-6)


def test_a_blackbodys_own_emissivity_cancels_when_it_is_the_unknown_too(tmp_path):
    lab = tmp_path / "painted.toml"
    lab.write_text(cases.PAINTED)
    result = kelvinlab.run("ft-thermometry", scans=4, lab=lab, seed=0, monte_carlo_draws=0)
    assert result[NAME].budget.get("blackbody emissivity", 0.0) < 1e-3
    with pytest.raises(InputError, match="covers 500 to 5000"):
        kelvinlab.run("ft-thermometry", lab=lab, window_per_cm=[420, 900])
