"""A sound example with one slip in it is refused or doubtful, and the slip is named."""

import shutil
import tomllib
from functools import cache

import numpy as np
import pytest
from slips import EXAMPLES, every_slip, fate_of, imported

import kelvinlab
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.references import Reference, fit_their_signals
from kelvinlab.analysis.radiometry import planck, planck_wavelength
from kelvinlab.errors import InputError
from kelvinlab.journal.store import Journal

CALIBRATION = "../transmittance/calibration.csv"


@cache
def example(experiment):
    record = tomllib.loads((EXAMPLES / experiment / "record.toml").read_text())
    return record | {"monte_carlo_draws": 0}, dict(every_slip(experiment, record))


def with_slip(experiment, label):
    record, slips = example(experiment)
    return imported(experiment, record, slips[label])


def said(result):
    return result if isinstance(result, str) else "\n".join(result.warnings)


@pytest.mark.parametrize(
    ("experiment", "slip", "words"),
    [
        ("blackbody-check", "readings.csv: temperature_K +273.15", "one may be in °C"),
        ("blackbody-check", "readings.csv: emissivity ×100", "it may be in per cent"),
        ("pulse-heating", "pyrometer.calibration_temperature_K ×1000", "its decimal mark"),
        ("pulse-heating", "electrical.current_relative_u ×100", "it may be in per cent"),
        ("camera-calibration", f"{CALIBRATION}: temperature_C ↔ gray", "at most 20000 K"),
    ],
)
def test_an_impossible_record_is_refused(experiment, slip, words):
    refusal = with_slip(experiment, slip)
    assert refusal.startswith("record.toml: ")
    assert words in refusal


@pytest.mark.parametrize(
    ("experiment", "slip", "words"),
    [
        ("ft-thermometry", "view.0.temperature_K ↔ view.1.temperature_K", "hotter is the dimmer"),
        ("ft-thermometry", "view.1.temperature_K +273.15", "of high were in kelvin"),
        ("ft-thermometry", "view.1.file ↔ view.2.file", "high and sample were swapped"),
        ("nesr", "view.0.file ↔ view.1.file", "hotter is the dimmer"),
        ("nesr", "view.0.temperature_K −273.15", "it may be in °C"),
        ("its90", "../sdwt/sweep.csv: signal_low ↔ signal_high", "may be swapped"),
        ("camera-calibration", f"{CALIBRATION}: gray in reverse", "in reverse order"),
        ("thermogram", f"{CALIBRATION}: temperature_C +273.15", "were in kelvin"),
        ("transmittance", "high_temperature_C +273.15", "far outside the calibration's"),
        ("transmittance", "low_temperature_C −273.15", "it may be in °C"),
        ("pulse-heating", "specimen.effective_length_mm ÷1000", "it may be in metres"),
        ("pulse-heating", "polarimeter.incidence_deg in radians", "it may be in radians"),
        ("pulse-heating", "shot.csv: time_s in µs", "if time_s is in µs"),
        ("pulse-heating", "shot.csv: current_A ↔ voltage_V", "voltage_V may be swapped"),
        ("pulse-heating", "shot.csv: pyrometer_V ↔ pyrometer_high_V", "may be swapped"),
        ("pulse-heating", "shot.csv: pyrometer_V ×1000", "its full_scale is 10"),
    ],
)
def test_an_implausible_record_is_doubtful(experiment, slip, words):
    result = with_slip(experiment, slip)
    assert words in said(result)
    assert next(iter(result.results.values())).doubtful


def test_a_clipped_gain_is_found_though_its_stated_limit_is_in_another_unit():
    result = with_slip("pulse-heating", "full_scale.pyrometer_high_V ×1000")
    sound = imported("pulse-heating", example("pulse-heating")[0], None)
    assert fate_of(result, sound)[0] == "within 4 u"


@pytest.mark.parametrize("slip", ["distance_m ×1000", "distance_m ÷1000"])
def test_doubt_reaches_only_the_results_that_a_value_touches(slip):
    result = with_slip("transmittance", slip)
    assert [name for name, value in result.results.items() if value.doubtful] == ["extinction"]


def test_a_shots_tables_end_however_hot_it_seems():
    record = example("pulse-heating")[0]
    specimen = record["specimen"] | {"emittance": 1e-6}
    result = imported("pulse-heating", record | {"specimen": specimen}, None)
    assert result["melting_temperature"].value > 1e6
    assert result.doubtful
    assert all(table.temperature_K.max() <= 20_000 for table in result.tables.values())


def test_a_melting_point_below_the_plateaus_radiance_temperature_is_doubtful():
    record = example("pulse-heating")[0]
    specimen = record["specimen"] | {"melting_temperature_K": 2300.0}
    result = imported("pulse-heating", record | {"specimen": specimen}, None)
    assert "below the plateau's radiance temperature" in said(result)
    assert result["heat_capacity_liquid"].doubtful


def test_field_temperatures_are_tested_with_a_stated_gain_too():
    record = example("transmittance")[0] | {"gray_gain": 22830.0, "gray_offset": 8370.0}
    del record["calibration"]
    assert not imported("transmittance", record, None).doubtful
    kelvins = {"high_temperature_C": 308.15, "low_temperature_C": 288.15}
    assert imported("transmittance", record | kelvins, None)["transmittance"].doubtful


def test_a_plan_refuses_the_impossible_before_it_stores_anything(cli, data):
    reply = cli("run", "pulse-heating", "--set", "melting_temperature_K=1e9")
    assert (reply.code, "at most 10000 K" in reply.err) == (2, True)
    assert list(Journal(data).runs()) == []


def test_a_stored_run_with_an_impossible_value_opens_and_can_be_corrected(tmp_path, monkeypatch):
    folder = shutil.copytree(EXAMPLES / "nesr", tmp_path / "nesr")
    record = folder / "record.toml"
    record.write_text("monte_carlo_draws = 0\n" + record.read_text())
    right = kelvinlab.import_record(record)["high.radiance"].value
    record.write_text(record.read_text().replace("323.0", "323000.0"))
    with monkeypatch.context() as without_ranges:
        without_ranges.setattr("kelvinlab.settings.nesr.TransferSettings.RANGES", {})
        uid = kelvinlab.import_record(record).uid
    assert kelvinlab.show(uid)["high.radiance"].value > 1000 * right
    with pytest.raises(InputError, match=r"view\.hot\.temperature_K: must be"):
        kelvinlab.reanalyze(uid)
    (corrected,) = kelvinlab.reanalyze(uid, **{"view.hot.temperature_K": 323.0})
    assert (corrected["high.radiance"].value, corrected.doubtful) == (right, False)


def objections(stated_K, true_K, own_emission):
    per_cm = np.linspace(800.0, 1200.0, 9)
    cold, hot = (
        Reference(name, stated, planck(per_cm, true) + own_emission * planck(per_cm, 300.0))
        for name, stated, true in zip(("cold", "hot"), stated_K, true_K, strict=True)
    )
    findings = Findings()
    fit_their_signals(findings, per_cm, cold, hot, {})
    return findings.suspicions()


@pytest.mark.parametrize("own_emission", [-1.0, 0.0, 2.0])
@pytest.mark.parametrize("kelvin", [(77.0, 300.0), (77.0, 200.0), (273.0, 310.0), (1300.0, 3000.0)])
def test_sound_references_pass_whichever_gives_the_stronger_signal(kelvin, own_emission):
    assert objections(kelvin, kelvin, own_emission) == []


def test_two_references_in_celsius_are_too_cold_to_be_seen():
    assert "may be in °C" in objections((70.0, 100.0), (343.15, 373.15), -1.0)[0]


@pytest.mark.parametrize(("kelvin", "falls_back"), [(950.0, True), (2500.0, False)])
def test_relative_weights_give_way_where_the_signal_is_noise(tmp_path, kelvin, falls_back):
    nm = np.linspace(450.0, 900.0, 101)
    lamp = planck_wavelength(nm / 1000, 2800.0)
    source = planck_wavelength(nm / 1000, kelvin)
    source = source / source.max() + np.random.default_rng(0).normal(0.0, 1e-3, len(nm))
    for name, signal in {"source": source, "lamp": lamp}.items():
        table = np.column_stack([nm, signal])
        np.savetxt(f"{name}.csv", table, delimiter=",", header="wavelength_nm,signal", comments="")
    (tmp_path / "record.toml").write_text(
        'experiment = "spectral-pyrometry"\nweighting = "relative"\nc2 = "ITS-90"\n'
        'file = "source.csv"\nlamp_file = "lamp.csv"\ncertificate_file = "lamp.csv"\n'
    )
    result = kelvinlab.import_record("record.toml")
    assert abs(result["temperature"].value - kelvin) < 3 * result["temperature"].u < 0.01 * kelvin
    assert ("equal weights are used" in said(result)) == falls_back
