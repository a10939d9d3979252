"""A run is exported as a record, and imported again. The compliance test takes each experiment."""

import csv
import hashlib
import re
import shutil
import tomllib
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
import pytest
from bluesky.utils import RunEngineInterrupted
from pytest import approx

import kelvinlab
from kelvinlab.journal.metadata import digests_in
from kelvinlab.journal.store import Journal
from kelvinlab.profile.session import Session

STORED = Path(__file__).parents[1] / "stored"
ODD_TEXT = "=1+2, \"Ω\" '温度' #5\\n %41\n\ttwo lines "
QUICK = {"monte_carlo_draws": 0}


def exported(uid, folder="record", **options):
    return kelvinlab.export(uid, folder, format="record", **options) / "record.toml"


def numbers(result):
    return {
        name: (value["value"], value["u"], [row["contribution"] for row in value["budget"]])
        for name, value in result.to_json()["results"].items()
    }


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def states(data=None):
    return {one["uid"]: one["state"] for one in kelvinlab.calibrations(data=data)}


@pytest.fixture(scope="module")
def calibrated_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    matrix = kelvinlab.run("polarimeter-calibration", data=folder, seed=0)
    said = dict.fromkeys(["sample", "operator", "note"], ODD_TEXT)
    return folder, matrix, kelvinlab.run("prism-check", data=folder, readings=4, **said)


@pytest.fixture
def runs(calibrated_runs, data):
    """A calibration, and a run that rests on it, in the test's own data folder."""
    folder, matrix, prism = calibrated_runs
    shutil.copytree(folder, data)
    return matrix, prism


@pytest.mark.parametrize("folder", [None, "empty"])
def test_a_run_takes_its_calibrations_and_its_labels_with_it(runs, folder):
    matrix, prism = runs
    copy = kelvinlab.import_record(exported(prism.uid), data=folder)
    assert (copy.copy_of, copy.uid != prism.uid) == (prism.uid, True)
    assert numbers(copy) == numbers(prism)
    assert [link["uid"] for link in copy.calibrations] == [matrix.uid]
    assert (copy.sample, copy.operator, copy.note) == (ODD_TEXT,) * 3
    assert (copy.time, copy.simulated, copy.warnings) == (prism.time, True, prism.warnings)
    (again,) = kelvinlab.reanalyze(copy.uid, data=folder)
    assert numbers(again) == numbers(prism)


def test_a_copy_has_its_originals_errors_and_is_no_repeat_of_it(runs):
    _, prism = runs
    copy = kelvinlab.import_record(exported(prism.uid))
    assert (copy["n"] - prism["n"]).u < 1e-6 * prism["n"].u
    with pytest.raises(kelvinlab.InputError, match="hold the same readings"):
        kelvinlab.combine([prism.uid, copy.uid])


def test_other_readings_in_an_export_are_a_new_measurement(runs):
    _, prism = runs
    record = exported(prism.uid)
    table = record.with_name("readings.csv")
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    other = kelvinlab.import_record(record)
    assert other.copy_of is None
    assert any("count as a new measurement" in warning for warning in other.warnings)


def test_simulated_readings_stay_marked_and_an_edited_calibration_is_refused(runs):
    _, prism = runs
    record = exported(prism.uid)
    edit(record, "simulated = true", "")
    assert kelvinlab.import_record(record, data="empty").simulated
    edit(record.with_name("origin.json"), '"value": 0.8', '"value": 0.9')
    with pytest.raises(kelvinlab.InputError, match="changed since its export"):
        kelvinlab.import_record(record)


def test_a_revision_is_exported_with_its_own_settings(runs, cli, caplog):
    _, prism = runs
    (revised,) = kelvinlab.reanalyze(prism.uid, **{"polarimeter.incidence_deg": 69.0})
    assert revised["n"].value != prism["n"].value
    reply = cli("export", prism.uid, "--format", "record", "-o", "newest")
    assert (reply.code, "revision 2 of 2" in caplog.text) == (0, True)
    assert numbers(kelvinlab.import_record("newest/record.toml")) == numbers(revised)
    assert numbers(kelvinlab.import_record(exported(prism.uid, revision=1))) == numbers(prism)


def test_a_copied_calibration_serves_as_the_original_did(runs):
    matrix, prism = runs
    copy = kelvinlab.import_record(exported(matrix.uid), data="other")
    assert states("other") == {copy.uid: "in force"}
    later = kelvinlab.run("prism-check", data="other", seed=0, readings=4)
    assert [link["uid"] for link in later.calibrations] == [copy.uid]
    rows = {row["name"]: row["contribution"] for row in later.to_json()["results"]["n"]["budget"]}
    (then,) = [row for row in prism.to_json()["results"]["n"]["budget"] if "matrix" in row["name"]]
    assert rows[then["name"].replace(matrix.uid[:8], copy.uid[:8])] == approx(
        then["contribution"], rel=0.01
    )


def test_a_copied_calibration_takes_no_place_and_is_withdrawn_with_its_original(runs, caplog):
    matrix, _ = runs
    record = exported(matrix.uid)
    copy = kelvinlab.import_record(record).uid
    assert "keeps its place" in caplog.text
    assert states() == {matrix.uid: "in force", copy: "superseded"}
    kelvinlab.withdraw(matrix.uid, "a dirty window")
    assert set(states().values()) == {"withdrawn"}


def test_a_withdrawal_travels_with_the_calibration_and_with_what_rests_on_it(runs):
    matrix, prism = runs
    kelvinlab.withdraw(matrix.uid, "a dirty window")
    resting = kelvinlab.import_record(exported(prism.uid), data="empty")
    assert any("withdrawn (a dirty window)" in warning for warning in resting.warnings)
    copy = kelvinlab.import_record(exported(matrix.uid), data="empty")
    assert states("empty") == {copy.uid: "withdrawn"}


def test_a_calibration_from_a_bench_whose_clock_ran_ahead_is_in_force():
    with Session(seed=0, experiment="coil-tuning") as session:
        session.lab.clock.elapsed += 5 * 86400
        session.RE(session.plan("coil-tuning", {}))
    copy = kelvinlab.import_record(exported("last"), data="other")
    shot = kelvinlab.run("pulse-heating", data="other", seed=0, **QUICK)
    assert copy.uid in [link["uid"] for link in shot.calibrations]


def test_an_aborted_run_stays_aborted_and_calibrates_nothing():
    saved = []

    def pause_late(message):
        saved.extend([message] if message.command == "save" else [])
        return None, bps.pause() if message.command == "save" and len(saved) == 70 else None

    with Session(seed=0, experiment="polarimeter-calibration") as session:
        with pytest.raises(RunEngineInterrupted):
            session.RE(bpp.plan_mutator(session.plan("polarimeter-calibration", {}), pause_late))
        session.RE.abort()
    original = kelvinlab.show()
    copy = kelvinlab.import_record(exported("last"), data="empty")
    assert (copy.status, copy.warnings) == ("aborted", original.warnings)
    assert numbers(copy) == numbers(original) != {}
    assert states("empty") == {}


def test_views_that_were_taken_again_stay_left_out(tmp_path):
    lab = tmp_path / "troubled.toml"
    devices = "".join(
        f'[devices.{role}]\ndriver = "simulated"\n' for role in ("blackbody", "spectrometer")
    )
    lab.write_text(f'[simulation]\ntroubles = ["ft-unsettled"]\n{devices}')
    original = kelvinlab.run("ft-thermometry", lab=lab, scans=32, **QUICK)
    record = exported(original.uid)
    assert "retakes_file" in record.read_text(encoding="utf-8")
    copy = kelvinlab.import_record(record, data="empty")
    assert (numbers(copy), copy.checks) == (numbers(original), original.checks)


@pytest.mark.parametrize(
    "example",
    ["ft-thermometry", "nesr", "sdwt", "transmittance", "polarimeter-calibration", "pulse-heating"],
)
def test_an_imported_run_is_exported_in_its_experiments_own_layout(example, examples):
    source = shutil.copytree(examples / example, "source") / Path("record.toml")
    source.write_text("monte_carlo_draws = 0\n" + source.read_text(encoding="utf-8"), "utf-8")
    original = kelvinlab.import_record(source)
    record = exported(original.uid)
    assert not {"readings_file", "other_files"} & set(tomllib.loads(record.read_text("utf-8")))
    copy = kelvinlab.import_record(record, data="empty")
    assert (numbers(copy), copy.copy_of) == (numbers(original), original.uid)
    assert (copy.warnings, copy.assumptions) == (original.warnings, original.assumptions)


@pytest.mark.parametrize(
    "example", ["certificate.toml", "two-filter/record.toml", "spectral-response/record.toml"]
)
def test_what_no_plan_has_measured_is_exported_too(example, examples):
    original = kelvinlab.import_record(examples / example)
    copy = kelvinlab.import_record(exported(original.uid), data="empty")
    assert (numbers(copy), copy.copy_of) == (numbers(original), original.uid)
    dates = [
        [(one["device"], one["valid_from"]) for one in kelvinlab.calibrations(data=data)]
        for data in (None, "empty")
    ]
    assert dates[0] == dates[1]


@pytest.mark.parametrize("stored", ["format-1", "format-1-calibrations", "format-1-camera"])
def test_a_run_of_an_earlier_release_gives_what_a_reanalysis_does(stored, data):
    shutil.copytree(STORED / stored, data)
    original = kelvinlab.show()
    copy = kelvinlab.import_record(exported(original.uid), data="empty")
    for name, value in original.results.items():
        assert copy[name].value == approx(value.value, abs=0.1 * value.u + 1e-9), name


def test_odd_names_of_views_stay_text():
    original = kelvinlab.run("prism-check", readings=4)
    record = exported(original.uid)
    edit(record, 'origin_file = "origin.json"', "")
    edit(record.with_name("readings.csv"), "\nclear,", "\n'=1+2 %22温度%22,")
    renamed = kelvinlab.import_record(record)
    again = exported(renamed.uid, "again")
    with again.with_name("readings.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["view"] == "'=1+2 %22温度%22"
    copy = kelvinlab.import_record(again)
    views = [event.data.get("view") for event in Journal(Path("data")).find(copy.uid).events()]
    assert views[0] == '=1+2 "温度"'


def test_the_start_document_has_each_files_digest(runs, data):
    _, prism = runs
    record = exported(prism.uid)
    digests = digests_in(Journal(data).find(kelvinlab.import_record(record).uid).start())
    assert {"record.toml", "readings.csv", "room.csv"} <= set(digests)
    for name, digest in digests.items():
        assert digest == hashlib.sha256(record.with_name(name).read_bytes()).hexdigest()


def test_only_an_untouched_export_is_replaced(runs, cli, data):
    matrix, prism = runs
    record = exported(prism.uid)
    assert exported(matrix.uid) == record
    edit(record, "simulated = true", "simulated = true  # mine")
    inside = data / "journal" / "new"
    refusals = {"record": "other files", data: "other files", inside: "journal", record: "a file"}
    for output, cause in refusals.items():
        reply = cli("export", prism.uid, "--format", "record", "-o", output)
        assert (reply.code, cause in reply.err) == (2, True), reply.err
    assert "# mine" in record.read_text(encoding="utf-8")
    assert not inside.exists()


def test_a_plain_scan_is_refused_with_the_formats_that_hold_it(cli):
    with Session(seed=0, experiment="ft-thermometry") as session:
        session.RE(bpp.run_wrapper(bps.trigger_and_read([session.lab.devices["room"]])))
    reply = cli("export", "last", "--format", "record", "-o", "record")
    assert (reply.code, "--format csv or nexus" in reply.err) == (2, True)
    assert not list(Path().glob("record")) + list(Path().glob(".draft*"))


def test_an_edited_key_takes_the_place_of_a_carried_calibration_and_marks_the_copy(runs):
    matrix, prism = runs
    rows = [[round(matrix[f"F{row}{column}"].value, 2) for column in range(4)] for row in range(4)]
    (typed,) = kelvinlab.reanalyze(prism.uid, **{"polarimeter.instrument_matrix": rows})
    record = exported(prism.uid, revision=1)
    (line,) = re.findall("(?m)^instrument_matrix = .*", record.read_text("utf-8"))
    edit(record, line, f"instrument_matrix = {rows}")
    copy = kelvinlab.import_record(record, data="empty")
    assert copy["n"].value == typed["n"].value != prism["n"].value
    assert copy.calibrations == []
    assert copy.copy_changes == ["polarimeter.instrument_matrix changed after the export"]
    assert any("this is not the result of run" in warning for warning in copy.warnings)
    (again,) = kelvinlab.reanalyze(copy.uid, data="empty")
    assert again["n"].value == copy["n"].value


def test_only_an_untouched_export_of_a_first_result_is_a_plain_copy(runs):
    _, prism = runs
    record = exported(prism.uid)
    assert kelvinlab.import_record(record).copy_changes == []
    edit(record, "simulated = true", "simulated = true  # a comment")
    assert kelvinlab.import_record(record).copy_changes == []
    edit(record, 'sample = "', 'sample = "another ')
    assert kelvinlab.import_record(record).copy_changes == ["sample changed after the export"]
    kelvinlab.reanalyze(prism.uid, **{"polarimeter.incidence_deg": 69.0})
    copy = kelvinlab.import_record(exported(prism.uid, "revised"), data="empty")
    said = f"a CHANGED copy of {prism.uid[:8]} (as in revision 2 of {prism.uid[:8]})"
    assert said in str(copy)
    assert said in copy._repr_html_()
    assert said in str(kelvinlab.import_record(exported(copy.uid, "again", data="empty")))


def test_readings_that_a_spreadsheet_has_rounded_are_no_repeat(runs):
    _, prism = runs
    record = exported(prism.uid)
    table = record.with_name("readings.csv")
    text = re.sub(r"\d+\.\d+", lambda one: f"{float(one[0]):.6g}", table.read_text("utf-8"))
    table.write_text(text, "utf-8")
    copy = kelvinlab.import_record(record)
    assert copy.copy_changes == ["readings.csv saved again or edited after the export"]
    with pytest.raises(kelvinlab.InputError, match="hold the same readings"):
        kelvinlab.combine([prism.uid, copy.uid])


def test_a_copy_says_what_was_typed_over_a_cameras_calibration(data):
    shutil.copytree(STORED / "format-1-camera", data)
    (typed,) = kelvinlab.reanalyze("last", **{"gray_gain.value": 23000}, **QUICK)
    copy = kelvinlab.import_record(exported(typed.uid), data="empty")
    assert copy.calibrations[0]["gives"] == typed.calibrations[0]["gives"] == "all but gray_gain"
    used = {one["key"]: one for one in copy.inputs}
    assert used["gray_gain"]["name"] == "gray_gain (typed)"
    assert used["offset_drift_per_kelvin"]["unit"] == "gray/K"


def test_nothing_is_written_over_what_the_data_folder_keeps(runs, cli, data):
    bench = (data / "simulation.json").read_bytes()
    for kind, name in [("csv", "simulation.json"), ("record", "catalog/new"), ("record", "queue")]:
        reply = cli("export", "last", "--format", kind, "-o", data / name)
        assert (reply.code, "name another place" in reply.err) == (2, True)
    assert (data / "simulation.json").read_bytes() == bench
    assert cli("export", "last", "--format", "csv", "-o", data / "mine.csv").code == 0
