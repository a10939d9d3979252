"""The inputs that a result used, typing over them, and the revisions that follow."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx
from registered import EXPERIMENTS
from synthetic import Interferometer, three_views

import kelvinlab
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import InputError
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Settings

FT = "ft-thermometry"
T = "sample.temperature"
HIGH = "view.high.temperature_K"
ERROR = "thermometer_error_K"


def inputs(result):
    return {one["key"]: one for one in result.inputs}


def revise(uid, changes, **options):
    (result,) = kelvinlab.reanalyze(uid, **changes, **options)
    assert result.status == "success", result.error
    return result


def certify(device, values):
    Path("certificate.toml").write_text(
        f'experiment = "certificate"\ndevice = "{device}"\nsimulated = true\n'
        f"valid_until = 2099-01-01\n[values]\n{values}\n"
    )
    return kelvinlab.import_record("certificate.toml")


def short_run(**options):
    return kelvinlab.run(FT, scans=2, monte_carlo_draws=0, **options)


@pytest.fixture
def imported(tmp_path):
    scenes = three_views()
    scenes[1].keys = 'temperature_K = { value = 1000.0, u = 0.8, source = "TC 7" }'
    record = Interferometer(points=1024, centre=500).record(tmp_path / "record", scenes)
    record.write_text("monte_carlo_draws = 0\n" + record.read_text())
    return kelvinlab.import_record(record)


# The inputs


def test_a_value_is_credited_to_a_lab_file_only_if_that_states_it(lab_file):
    lab = lab_file(blackbody=f"{ERROR} = {{ value = 0.1, u = 0.3 }}")
    used = inputs(short_run(lab=lab))
    assert (used[ERROR]["value"], used[ERROR]["u"], used[ERROR]["unit"]) == (0.1, 0.3, "K")
    assert used[ERROR]["name"] == "thermometer (both references)"
    assert used[ERROR]["origin"] == "the-lab.toml, devices.blackbody"
    keys = (ERROR, "nonlinearity", "apodisation", "c2")
    kinds = [used[key]["origin_kind"] for key in keys]
    assert kinds == ["lab", "simulated lab", "parameter", "default"]
    assert "lab.toml" not in json.dumps(short_run().inputs)


def test_a_setting_that_a_calibration_replaced_is_not_shown_as_used():
    calibration = kelvinlab.run("camera-calibration")
    result = kelvinlab.run("thermogram", monte_carlo_draws=0)
    gain = inputs(result)["gray_gain"]
    assert result.settings["gray_gain"]["value"] == 24000
    assert (gain["value"], gain["u"]) == (
        calibration["gray_gain"].value,
        approx(calibration["gray_gain"].u),
    )
    assert f"camera-calibration {calibration.uid[:8]}" in gain["origin"]
    assert "size_of_source" in result.settings.keys() - inputs(result).keys()

    with kelvinlab.export("last", "run.csv").open(encoding="utf-8-sig") as file:
        rows = {row["name"]: row for row in csv.DictReader(file) if row["kind"] == "input"}
    assert float(rows["gray_gain"]["value"]) == gain["value"]
    with h5py.File(kelvinlab.export("last", "run.nxs")) as file:
        assert "gray_gain" not in json.loads(file["entry/provenance/settings/data"][()])

    with pytest.raises(InputError, match="does not use size_of_source"):
        kelvinlab.reanalyze("last", size_of_source=0.9)
    # Radiance is the gray level over the offset, divided by the gain, in every pixel.
    doubled = revise("last", {"gray_gain.value": 2 * gain["value"]})
    assert doubled["radiance"].value == approx(result["radiance"].value / 2, rel=1e-3)
    assert inputs(doubled)["gray_offset"] == inputs(result)["gray_offset"]


def test_two_stated_values_in_one_row_keep_their_own_errors():
    class Two(Settings):
        first_mm: Quantity
        second_mm: Quantity

    same = {"value": 1.0, "u": 0.3}
    analysis = Analysis.of(Two(first_mm=same, second_mm=same), [])
    first = analysis.stated(analysis.settings.first_mm, "length")
    second = analysis.stated(analysis.settings.second_mm, "length")
    assert (first - second).u == approx(0.3 * 2**0.5)
    assert (first - analysis.stated(analysis.settings.first_mm, "length")).u == 0


def test_a_result_of_an_earlier_release_claims_no_use_that_it_cannot_prove(data):
    shutil.copytree(Path(__file__).parents[1] / "stored/format-1-camera", data)
    old = kelvinlab.show()
    assert (old.revision, old.revisions, old.revised) == (1, 1, None)
    assert inputs(old)["gray_gain"]["origin_kind"] == "calibration"
    assert "not recorded" in inputs(old)["c2"]["origin"]
    again = revise("last", {})
    assert [change for change in again.revised["changes"] if change["kind"] == "input"] == []


# Typing over them


@pytest.mark.parametrize(
    "changes",
    [
        {"view.high.temperature_C": 731.85},
        {"view.high.temperature_F.value": 1349.33},
        {"view.high": {"temperature_C": {"value": 731.85, "u": 0.8}}},
    ],
)
def test_each_spelling_gives_the_same_value(imported, changes):
    result = revise(imported.uid, changes)
    assert inputs(result)[HIGH]["value"] == approx(1005)
    assert result[T].value > imported[T].value + 1


def test_a_typed_value_is_not_credited_to_the_thermometer(imported):
    assert "TC 7" in imported[T].budget
    typed = revise(imported.uid, {f"{HIGH}.value": 1001})
    assert (inputs(typed)[HIGH]["origin_kind"], inputs(typed)[HIGH]["u"]) == ("typed", 0.8)
    assert "TC 7" not in json.dumps([typed.inputs, typed[T].budget])
    assert "no longer shares the error of 'TC 7'" in " ".join(typed.warnings)
    assert "TC 7" in revise(imported.uid, {f"{HIGH}.source": "TC 7"}, keep=True)[T].budget
    assert "no uncertainty" in " ".join(revise(imported.uid, {HIGH: 1001}).warnings)


def test_only_the_typed_value_leaves_its_calibration_and_a_plain_reanalysis_goes_back():
    values = "nonlinearity = { value = 0.001, u = 1e-4 }\n"
    values += "wavenumber_scale = { value = 1.0001, u = 1e-5 }"
    certify("spectrometer", values)
    first = short_run()
    wider = revise("last", {"nonlinearity.u": 0.002})
    assert (inputs(wider)["nonlinearity"]["value"], wider[T].value) == (0.001, first[T].value)
    assert wider[T].budget["nonlinearity"] == approx(
        20 * first[T].budget[inputs(first)["nonlinearity"]["name"]]
    )
    assert wider.calibrations[0]["values"] == ["wavenumber_scale"]
    # What lab.toml states was replaced, so typing just that is a change too.
    as_the_lab = revise("last", {"nonlinearity": first.settings["nonlinearity"]["value"]})
    assert as_the_lab[T].value != first[T].value
    assert revise("last", {}, calibrations="none").calibrations == []
    plain = revise("last", {})
    assert (plain[T], plain.inputs) == (first[T], first.inputs)
    assert "--keep" in " ".join(plain.warnings)


def test_a_matrix_and_a_table_are_typed_over_their_calibrations():
    kelvinlab.run("polarimeter-calibration")
    prism = kelvinlab.run("prism-check")
    matrix = inputs(prism)["polarimeter.instrument_matrix"]["value"]
    matrix[1][2] *= 1.05
    typed = revise("last", {"polarimeter.instrument_matrix": matrix})
    assert any(shift["shift"] for shift in typed.revised["shifts"])
    assert typed.calibrations == []

    certify("sphere", "u2 = 0.1\nu3 = 0.1")
    kelvinlab.run("nesr", scans=4, monte_carlo_draws=0)
    typed = revise("last", {"components_percent": {"u2": 0.5, "u5": 0.1}})
    radiance = typed["high.radiance"]
    row = inputs(typed)["components_percent.u2"]["name"]
    assert radiance.budget[row] == approx(0.005 * radiance.value)
    assert inputs(typed)["components_percent.u3"]["origin_kind"] == "calibration"
    assert "does not depend on components_percent.u5" in " ".join(typed.warnings)


def test_a_path_radiance_is_typed_without_its_transmittance_and_a_record_keeps_it():
    kelvinlab.run("transmittance", monte_carlo_draws=0)
    distance_m = inputs(kelvinlab.show())["distance_m"]["value"]
    first = kelvinlab.run("thermogram", distance_m=distance_m, monte_carlo_draws=0)
    before = inputs(first)
    typed = revise("last", {"path_radiance.value": before["path_radiance"]["value"] + 0.01})
    # Ji 2014, Eq 2: L = (L_read − L_path) / τ
    expected = -0.01 / before["transmittance"]["value"]
    assert typed["radiance"].value - first["radiance"].value == approx(expected, rel=0.02)
    assert inputs(typed)["transmittance"] == before["transmittance"]

    folder = kelvinlab.export("last", "record", format="record")
    copy = kelvinlab.import_record(folder / "record.toml", data="elsewhere")
    assert copy["radiance"].value == approx(typed["radiance"].value)
    assert inputs(copy)["path_radiance"]["origin_kind"] == "typed"


@pytest.mark.study
def test_every_calibrated_value_can_be_typed_over_and_moves_the_result():
    runnable = {name: one for name, one in EXPERIMENTS.items() if one.plan}
    for name in sorted(runnable, key=lambda name: bool(runnable[name].uses)):
        is_a_part = name.startswith("sphere-") and name != "sphere-characterization"
        if runnable[name].calibrates and not is_a_part:
            kelvinlab.run(name)
    for name in (name for name, one in runnable.items() if one.uses):
        kelvinlab.run(name)
        first = revise("last", {}, monte_carlo_draws=0)
        for key, used in inputs(first).items():
            if used["origin_kind"] == "calibration" and used["value"]:
                _require_moved_by(first, key, used)


def _require_moved_by(first, key, used):
    step = 1.00001 if key == "wavenumber_scale" else 1.001
    value = (np.array(used["value"]) * step).tolist()
    if np.ndim(value):
        value[1][2] *= 1.01
    typed = revise(first.uid, {key: value}, monte_carlo_draws=0)
    assert (inputs(typed)[key]["value"], inputs(typed)[key]["origin_kind"]) == (value, "typed")
    numbers = [[(one.value, one.u) for one in result.results.values()] for result in (first, typed)]
    assert numbers[0] != numbers[1], key


# Refusals


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("scans=8", "only steered the measurement"),
        ("target_u_K=0.001", "would change nothing"),
        ("apodisation=blackman-harris", "already has this value"),
    ],
)
def test_a_key_that_would_change_nothing_is_refused(cli, data, setting, cause):
    short_run()
    before = set((data / "journal").iterdir())
    reply = cli("reanalyze", "last", "--set", setting)
    assert (reply.code, cause in reply.err) == (2, True)
    assert set((data / "journal").iterdir()) == before


def test_a_run_that_has_the_value_already_does_not_fail_its_batch():
    runs = [short_run(apodisation=one) for one in ("blackman-harris", "happ-genzel")]
    changed, as_it_was = kelvinlab.reanalyze([run.uid for run in runs], apodisation="happ-genzel")
    assert (changed.revision, as_it_was.revision, as_it_was.status) == (2, 1, "success")
    assert revise(runs[0].uid, {"apodisation": "blackman-harris"})[T] == runs[0][T]
    with pytest.raises(InputError, match="would change nothing"):
        kelvinlab.reanalyze(runs[0].uid, apodisation="happ-genzel", target_u_K=5)


# Revisions


def test_a_changed_result_says_what_was_changed_when_and_why(imported, cli):
    setting = f"{HIGH}.value=1005"
    (new,) = cli(
        "reanalyze", "last", "--set", setting, "--reason", "<TC 7> was low", "--json"
    ).objects
    (change,) = new["revised"]["changes"]
    assert (change["key"], change["old"]["value"], change["new"]["value"]) == (HIGH, 1000, 1005)
    (shift,) = [one for one in new["revised"]["shifts"] if one["name"] == T]
    assert shift["shift"] == new["results"][T]["value"] - imported[T].value
    assert shift["shift_in_u"] == shift["shift"] / imported[T].u

    result = kelvinlab.show()
    exported = kelvinlab.export("last", "run.csv").read_text(encoding="utf-8-sig")
    for text in (cli("show", "last").out, result._repr_html_(), exported):
        for part in ("REVISION 2", "was low", result.revised["time"][:10], "1005 ± 0.8 K"):
            assert part in text
    assert "<TC 7>" not in result._repr_html_()
    with h5py.File(kelvinlab.export("last", "run.nxs")) as file:
        assert file["entry/revision"][()] == 2


def test_earlier_revisions_can_be_read_and_keep_their_numbers(imported, cli, data):
    second = revise("last", {f"{HIGH}.value": 1002})
    revise("last", {f"{HIGH}.value": 1003})
    (first,) = cli("show", "last", "--revision", 1, "--json").objects
    assert (first["revision"], first["revisions"], first["revised"]) == (1, 3, None)
    assert first["results"] == imported.to_json()["results"]
    assert "superseded by revision 3" in cli("show", "last", "--revision", 2).out
    assert cli("export", "last", "--revision", 2, "-o", "run.csv").code == 0
    assert str(second[T].value) in Path("run.csv").read_text(encoding="utf-8-sig")
    assert (
        "1003" not in kelvinlab.report("last", "run.html", revision=2).read_text().split("<img")[0]
    )
    for wrong in (0, 4):
        reply = cli("show", "last", "--revision", wrong)
        assert (reply.code, "revisions 1 to 3" in reply.err) == (2, True)

    _, path, _ = sorted(data.glob("journal/*.result"))
    path.write_bytes(path.read_bytes()[:100])
    assert path.name in cli("show", "last", "--revision", 2).err
    assert kelvinlab.show().revision == 3
    path.unlink()
    assert (kelvinlab.show().revision, revise("last", {}).revision) == (3, 4)


def test_a_temperature_typed_over_a_thermometers_readings_keeps_their_error():
    first = short_run()
    read_error = "view.high.reading_error_K"
    kept = revise(first.uid, {f"{HIGH}.value": 1000.2})
    assert kept[T].u == approx(first[T].u, rel=0.01)
    assert inputs(kept)[read_error]["name"] == "high reference"
    own = revise(first.uid, {HIGH: {"value": 1000.2, "u": 0.01}})
    assert own[T].u < 0.95 * first[T].u
    assert read_error not in inputs(own)
    with pytest.raises(InputError, match=f"set {HIGH}.value too"):
        revise(first.uid, {f"{HIGH}.u": 0.5})


def test_what_is_said_of_a_run_on_the_simulated_lab_is_true_and_stays_text():
    certify("blackbody", f"{ERROR} = {{ value = 0.1, u = 0.3 }}")
    first = short_run(sample="a\u202eb")
    assert "lab.toml" not in " ".join(first.warnings)
    assert inputs(first)["view.sample.contact_error_K"]["origin_kind"] == "simulated lab"
    changes = {f"{ERROR}.u": 0.5, "drift_bound.value": 0.01}
    once, twice = kelvinlab.reanalyze([first.uid, "last"], **changes)
    assert (once.revision, twice.revisions, inputs(once)["drift_bound"]["value"]) == (2, 2, 0.01)
    assert any("takes no doubt or withdrawal" in warning for warning in once.warnings)
    assert "\u202e" not in once._repr_html_()
