"""Damage stays where it is, and is named."""

import io
import json
import random
import shutil
import time
import tracemalloc
from pathlib import Path

import pytest
from journal_harm import (
    OWN_PLAN,
    Witness,
    boundaries,
    flipped,
    present_journal,
    released_journal,
    uid_of,
    zeroed,
)

import kelvinlab
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.choosing import Choice
from kelvinlab.history.library import Library
from kelvinlab.history.watch import watch
from kelvinlab.journal.packing import HEADER, Reader, pack
from kelvinlab.journal.store import Journal
from kelvinlab.plans.pulse.specimens import FiredSpecimens
from kelvinlab.profile.ledger import Ledger
from kelvinlab.settings.calibrations import Calibrated, Need

ERROR = "thermometer_error_K"


def certificate(value, device="blackbody"):
    path = Path("certificate.toml")
    path.write_text(
        f'experiment = "certificate"\ndevice = "{device}"\nvalid_until = 2999-01-01\n'
        f"values.{ERROR} = {{ value = {value}, u = 0.05 }}\n"
    )
    return kelvinlab.import_record(path).uid


def file_of(data, uid, kind):
    return max(data.glob(f"journal/*_{uid}*.{kind}"))


def look_up(data, device="blackbody"):
    """The uids that a new run would take, and its warnings."""
    ids = {"blackbody": "blackbody", "cavity": "cavity"}
    choice = Choice(Library(Journal(data)), False, time.time())
    choice.take({Need(ERROR, device): Calibrated()}, (), ids)
    return [calibration.uid for calibration in choice.calibrations], " ".join(choice.notes)


def named():
    return [Path(fault["file"]).name for fault in kelvinlab.verify()]


def make_a_folder(path):
    path.unlink()
    path.mkdir()


def make_unreadable(path):
    path.unlink()
    path.symlink_to(path)  # unlike permissions, this stops root too


HARMS = {
    "flipped": lambda path: path.write_bytes(flipped(path.read_bytes(), 8 * 70)),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "emptied": lambda path: path.write_bytes(b""),
    "a folder": make_a_folder,
    "unreadable": make_unreadable,
    "renamed": lambda path: path.rename(path.with_stem(f"{path.stem} (conflicted copy)")),
}
every_harm = pytest.mark.parametrize("harm", HARMS.values(), ids=HARMS)


@pytest.mark.parametrize("make", [released_journal, present_journal])
def test_a_cut_or_flipped_file_gives_the_right_value_or_a_message(data, make):
    make(data)
    assert kelvinlab.verify() == []
    choose = random.Random(1).randrange
    verdicts = set()
    for path in sorted(data.glob("journal/*")):
        witness = Witness(data, path)
        whole = witness.content
        edges = list(boundaries(whole))
        harmed = [whole[:edge] for edge in {*edges[:3], edges[-1]}]
        for _ in range(2):
            harmed += [whole[: choose(len(whole))], flipped(whole, choose(8 * len(whole)))]
        for content in [*harmed, zeroed(whole, choose(len(whole) - 5))]:
            began = time.process_time()
            verdicts.add(witness.verdict(content))
            assert time.process_time() - began < 2
    assert verdicts == {"right value", "message"}


@pytest.mark.parametrize("claim", [b"\xdd", b"\xdf", b"\xc6", b"\xc9", b"\xdb"], ids=bytes.hex)
def test_a_damaged_length_takes_no_memory_and_is_no_torn_tail(tmp_path, claim):
    path = tmp_path / "run"
    path.write_bytes(
        HEADER
        + pack("start", {})
        + b"\x92\xa5event"
        + claim
        + b"\x7f\xff\xff\xff"
        + pack("event", {})
    )
    tracemalloc.start()
    with pytest.raises(kelvinlab.KelvinlabError, match="damaged at byte"):
        list(Reader(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22


@every_harm
def test_a_damaged_calibration_is_never_silently_replaced_and_can_be_made_again(data, harm, caplog):
    old = certificate(0.0)
    new = certificate(2.0)
    path = file_of(data, new, "result")
    assert look_up(data) == ([new], "")
    harm(path)
    used, notes = look_up(data)
    assert used == [old]
    assert path.name in notes
    assert look_up(data, "cavity") == ([], "")
    assert [one["state"] for one in kelvinlab.calibrations()] == ["damaged", "in force"]
    assert path.name in caplog.text
    with pytest.raises(kelvinlab.InputError, match=path.name):
        Library(Journal(data)).find(new)
    assert kelvinlab.reanalyze(new)[0][ERROR].value == 2.0
    assert look_up(data) == ([new], "")
    assert path.name in named()


def test_a_lost_calibration_is_missed_even_if_its_device_is_lost_with_it(data):
    old = certificate(0.0)
    new = certificate(2.0)
    file_of(data, new, "result").unlink()
    assert f"certificate {new[:8]}" in look_up(data)[1]
    assert new in named()[0]
    file_of(data, new, "run").write_bytes(b"")
    assert "may have been a calibration" in look_up(data, "cavity")[1]
    kelvinlab.withdraw(new, "lost")
    assert look_up(data) == ([old], "")


def test_damage_to_what_is_superseded_troubles_no_run(data):
    old = certificate(0.0)
    new = certificate(2.0)
    HARMS["flipped"](file_of(data, old, "result"))
    assert look_up(data) == ([new], "")


def test_a_calibration_whose_run_is_gone_says_so(data):
    uid = certificate(2.0)
    path = file_of(data, uid, "run")
    path.unlink()
    assert look_up(data) == (
        [uid],
        f"certificate {uid[:8]} has lost its readings: {path} is missing; restore it from a backup",
    )
    assert named() == [path.name]


@every_harm
def test_a_damaged_withdrawal_still_withdraws_and_can_be_given_again(data, harm):
    old = certificate(0.0)
    new = certificate(2.0)
    kelvinlab.withdraw(new, "wrong")
    path = file_of(data, new, "withdrawal")
    harm(path)
    used, notes = look_up(data)
    assert used == [old]
    assert path.name in notes
    assert [one["state"] for one in kelvinlab.calibrations()] == ["withdrawn", "in force"]
    kelvinlab.withdraw(new, "still wrong")
    assert kelvinlab.show(new).warnings == ["this calibration has been withdrawn (still wrong)"]


def test_an_earlier_result_stands_in_for_a_damaged_one_and_is_doubtful(data):
    uid = certificate(1.0)
    other = certificate(1.0)
    kelvinlab.reanalyze(uid, **{f"values.{ERROR}.value": 3.0})
    path = file_of(data, uid, "result")
    HARMS["cut"](path)
    result = kelvinlab.show(uid)
    assert (result[ERROR].value, result[ERROR].doubtful) == (1.0, True)
    assert path.name in result.warnings[0]
    assert kelvinlab.combine([uid, other])[ERROR].doubtful
    assert "previous result is damaged" in kelvinlab.reanalyze(uid, keep=True)[0].warnings[0]
    path.unlink()
    assert named() == []


def test_each_command_names_a_lost_result(data, cli, caplog):
    uid = certificate(1.0)
    other = certificate(1.0)
    path = file_of(data, uid, "result")
    HARMS["cut"](path)
    for code, *command in (
        (1, "show", uid, "--json"),
        (1, "export", uid, "-o", "a.csv"),
        (0, "export", uid, "-o", "a.nxs"),
        (0, "report", uid, "-o", "a.html"),
        (2, "combine", uid, other),
    ):
        caplog.clear()
        reply = cli(*command)
        assert reply.code == code, command
        assert path.name in reply.err + caplog.text
    reply = cli("verify", "--json")
    assert (reply.code, reply.objects) == (1, kelvinlab.verify())
    assert f"reanalyze {uid[:8]}" in cli("verify").out


def test_a_gap_in_the_revisions_is_found(data):
    uid = certificate(1.0)
    first = file_of(data, uid, "result")
    kelvinlab.reanalyze(uid)
    first.unlink()
    assert named() == [first.name]


@pytest.mark.parametrize("make", [released_journal, present_journal])
@pytest.mark.parametrize("kind", ["run", "result"])
def test_a_file_under_another_runs_name_gives_none_of_its_values(data, make, kind):
    make(data)
    target, source = sorted(data.glob(f"journal/*.{kind}"))[:2]
    assert Witness(data, target).verdict(source.read_bytes()) == "message"


@pytest.mark.parametrize("make", [released_journal, present_journal])
def test_a_torn_tail_is_no_damage_but_a_finished_run_that_was_cut_is(data, make):
    make(data)
    run = Journal(data).runs()[1]
    content = run.path.read_bytes()
    run.path.write_bytes(content[: list(boundaries(content))[-1]])
    assert "cut short" in kelvinlab.reanalyze(run.uid)[0].error
    run.path.write_bytes(content[:-20])
    for name in run.entries:
        (run.folder / name).unlink()
    result = kelvinlab.show(run.uid)
    assert (result.status, result.error, result.warnings) == ("interrupted", None, [])
    assert kelvinlab.reanalyze(run.uid, monte_carlo_draws=0)[0].results
    assert named() == []


def test_copies_and_strays_are_named_and_change_nothing(data):
    old = certificate(0.0)
    new = certificate(2.0)
    run = file_of(data, old, "run")
    result = file_of(data, old, "result")
    copies = {
        f"{run.stem} - Copy.run": run,
        f"{run.stem}-LAB-PC.run": run,
        f"._{run.name}": run,
        f"2099{run.name[4:]}": run,
        f"1999{run.name[4:]}": run,
        f"2099{result.name[4:]}": result,
        f"{result.stem}.sync-conflict-20250101-120000-ABCDEFG.result": result,
        f"{result.name}.bak": result,
        "notes.run": result,
    }
    for name, original in copies.items():
        shutil.copy(original, run.with_name(name))
    assert (kelvinlab.show().uid, kelvinlab.show(old).warnings) == (new, [])
    assert look_up(data) == ([new], "")
    assert sorted(named()) == sorted(copies)


def test_the_last_run_is_the_last_after_the_clock_is_set_back(data):
    certificate(0.0)
    for path in data.glob("journal/*"):
        path.rename(path.with_name(f"2099{path.name[4:]}"))
    assert certificate(2.0) == kelvinlab.show().uid
    assert named() == []


def test_a_certificate_is_for_its_device_in_any_case_and_a_near_miss_is_named(data):
    certificate(1.0, "black body")
    assert "it is of 'black body', and this lab's is 'blackbody'" in look_up(data)[1]
    uid = certificate(2.0, "Blackbody")
    assert look_up(data) == ([uid], "")
    assert look_up(data, "cavity") == ([], "")


def test_watch_goes_on_past_a_damaged_run(data, monkeypatch, caplog):
    broken = certificate(0.0)
    sound = certificate(2.0)
    file_of(data, broken, "run").write_bytes(b"x")
    journal = Journal(data)
    listings = [[]]  # as if both came after it began
    monkeypatch.setattr(
        journal, "runs", lambda: listings.pop() if listings else Journal(data).runs()
    )
    assert next(watch(journal, io.StringIO(), Registry())).uid == sound
    assert broken in caplog.text


def test_verify_reads_the_files_beside_the_journal(data, cli):
    assert cli("verify").code == 2
    present_journal(data)
    FiredSpecimens(data).claim("W 1.10")
    Ledger(data, None).write("lamp", None)
    for name, text in {
        "catalog/ledger.json": json.dumps({"runs": {OWN_PLAN: ""}}),
        "queue/ramp_s.txt": "5.0",
    }.items():
        (data / name).parent.mkdir()
        (data / name).write_text(text)
    kelvinlab.runs()
    (data / "export.csv").write_text("the user's own")
    assert cli("verify").code == 0
    files = [data / "simulation.json", data / "index.sqlite", *data.glob("[fecq]*/*")]
    assert len(files) == 6
    for path in files:
        content = path.read_bytes()
        path.write_bytes(zeroed(content, 1))
        assert named() == [path.name]
        path.write_bytes(content)
    for path in data.glob("journal/*"):
        if uid_of(path) == OWN_PLAN:
            path.unlink()
    assert named() == [f"*_{OWN_PLAN}.run"]
