"""The index gives the journal's answers, whatever becomes of it."""

import ctypes
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import pytest
from archive import fill
from processes import KELVINLAB, eventually, spawn

import kelvinlab
from kelvinlab.history.catalogs.search import CatalogSearch
from kelvinlab.history.index import files, following
from kelvinlab.history.index.searching import RunIndex
from kelvinlab.history.library import Library
from kelvinlab.history.locations import journal_at
from kelvinlab.history.search import filters_of
from kelvinlab.journal.packing import Reader
from kelvinlab.journal.store import Journal

STORED = Path(__file__).parents[1] / "stored"
MANY = 600


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    fill(folder, MANY, lean=True)
    return folder


@pytest.fixture
def many(archive, data):
    shutil.copytree(archive, data)
    return [run.uid for run in Journal(data).runs()]


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(files, "_ALWAYS_CHECKED", 10)
    monkeypatch.setattr(files, "_SETTLED_S", 0.05)


@pytest.fixture
def opened(monkeypatch):
    """The uid of each run of which a file is read."""
    uids = set()
    open_file = Reader._open_file

    def noting(reader):
        uids.add(reader.path.name.partition("_")[2].partition(".")[0])
        return open_file(reader)

    monkeypatch.setattr(Reader, "_open_file", noting)
    return uids


def uids_of(runs):
    return [run.uid for run in runs]


def from_the_journal(data):
    return [kelvinlab.show(run.uid).to_json(budgets=False) for run in Journal(data).runs()][::-1]


def listed():
    return [run.to_json(budgets=False) for run in kelvinlab.runs(all=True)]


def test_the_index_the_catalog_and_the_journal_agree_after_each_change(data, examples):
    for folder in ("format-1", "format-1-calibrations", "format-1-amendment"):
        shutil.copytree(STORED / folder / "journal", data / "journal", dirs_exist_ok=True)
    calibration = kelvinlab.run("ft-wavenumber-calibration", scans=2).uid
    first, second = (
        kelvinlab.run("ft-thermometry", scans=2, sample=name, operator="Zoë").uid
        for name in ("Probe 17", "100%_")
    )
    kelvinlab.import_record(examples / "its90/record.toml")
    kelvinlab.combine([first, second], store=True)
    result = max(data.glob(f"journal/*{second}*.result"))
    whole = result.read_bytes()
    asked = [
        {},
        {"with_hidden": True},
        {"experiment": "ft_thermometry"},
        {"sample": "Probe 17"},
        {"search": "ZOË"},
        {"search": "%_"},
        {"uses": calibration},
        {"uses": first},
        {"since": "today"},
        {"until": "2026-12-22"},
        {"where": ["sample.temperature>700", "sample.temperature.u<5"]},
    ]
    counts = set()
    for change in (
        lambda: None,
        lambda: kelvinlab.amend(first, sample="Probe 18", hidden=True),
        lambda: kelvinlab.reanalyze(first, monte_carlo_draws=0),
        lambda: kelvinlab.withdraw(calibration, "misaligned"),
        lambda: result.write_bytes(whole[:-1]),
        lambda: result.write_bytes(whole),
        lambda: [path.unlink() for path in data.glob(f"journal/*{first}*")],
    ):
        change()
        assert listed() == from_the_journal(data)
        journal = journal_at(data)
        sources = RunIndex(journal), CatalogSearch(kelvinlab.catalog())
        for one in asked if any(data.glob(f"journal/*{first}*")) else asked[:2]:
            ours, theirs = (source.find(filters_of(journal, **one)) for source in sources)
            assert [run.to_json() for run in ours] == [run.to_json() for run in theirs], one
            counts.add(len(ours))
    assert len(counts) > 4


def test_lists_and_measurements_do_not_load_tiled():
    script = """
import sys, kelvinlab
kelvinlab.run("ft-wavenumber-calibration", scans=2)
assert kelvinlab.run("ft-thermometry", scans=2).calibrations
kelvinlab.runs(), kelvinlab.table(), kelvinlab.trend("sample.temperature"), kelvinlab.show()
kelvinlab.calibrations(), kelvinlab.runs(rebuild=True)
assert "tiled" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.usefixtures("as_if_large")
def test_only_what_is_new_is_read_and_a_folder_at_rest_is_not_listed(many, opened, monkeypatch):
    assert len(kelvinlab.runs()) == len(opened) == MANY
    opened.clear()
    result = kelvinlab.run("ft-thermometry", scans=2)
    assert kelvinlab.runs(limit=1)[0].uid == kelvinlab.show().uid == result.uid
    assert opened == {result.uid, result.calibrations[0]["uid"]}
    assert result.calibrations[0]["uid"] == many[-20]

    time.sleep(0.1)
    kelvinlab.runs(limit=1)
    with monkeypatch.context() as patch:
        patch.setattr(files, "names_in", pytest.fail)
        assert kelvinlab.runs(limit=1)[0].uid == kelvinlab.show().uid == result.uid
    kelvinlab.amend(many[3], sample="changed")
    assert uids_of(kelvinlab.runs(sample="changed")) == [many[3]]


@pytest.mark.usefixtures("as_if_large")
def test_damage_in_place_to_an_old_run_is_seen_by_a_search_that_finds_it(many, data, caplog):
    assert uids_of(kelvinlab.runs(sample="sample 3", where="sample.temperature>1"))[-1] == many[3]
    (path,) = data.glob(f"journal/*{many[3]}*.result")
    path.write_bytes(path.read_bytes()[:-1])
    assert many[3] not in uids_of(kelvinlab.runs(sample="sample 3", where="sample.temperature>1"))
    assert path.name in caplog.text


def test_the_look_up_takes_no_value_from_the_index(many, data):
    kelvinlab.runs(limit=1)
    (path,) = data.glob(f"journal/*{many[-20]}*.result")
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"solid_angle", b"solid_angel"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # as when a disk rots
    result = kelvinlab.run("ft-thermometry", scans=2)
    assert result.calibrations[0]["uid"] == many[-40]
    assert path.name in " ".join(result.warnings)


def summaries_in(data):
    try:
        with closing(sqlite3.connect(f"file:{data}/index.sqlite?mode=ro", uri=True)) as index:
            return index.execute("SELECT count(*) FROM summaries").fetchone()[0]
    except sqlite3.Error:
        return 0


def test_a_kill_loses_only_the_last_batch_and_two_writers_agree(many, data, opened):
    slowly = (
        "import time, kelvinlab; from kelvinlab.history.index import following as f;"
        "read = f.rows_of; f.rows_of = lambda *a: time.sleep(0.02) or read(*a); kelvinlab.runs()"
    )
    killed = subprocess.Popen([sys.executable, "-c", slowly])
    eventually(lambda: summaries_in(data))
    killed.kill()
    killed.wait()
    assert uids_of(kelvinlab.runs()) == many[::-1]
    assert 0 < len(opened) < MANY

    (data / "index.sqlite").unlink()
    writers = [spawn("runs", "--json") for _ in range(2)]
    (first, warned), (second, warned_too) = (one.communicate(timeout=120) for one in writers)
    assert (first.count("\n"), warned + warned_too) == (MANY, "")
    assert first == second
    assert summaries_in(data) == MANY


def test_what_was_read_before_another_writer_saw_a_change_is_not_kept(many, data, monkeypatch):
    read_some = following._read_some

    def overtaken(*arguments):
        read = read_some(*arguments)
        monkeypatch.undo()
        kelvinlab.withdraw(many[0], "wrong", data=data)
        Library(journal_at(data))  # which notes the withdrawal
        return read

    monkeypatch.setattr(following, "_read_some", overtaken)
    (run,) = kelvinlab.runs(data=data, uses=many[0], sample="sample 1")
    assert run.calibrations[0]["withdrawn"]


@pytest.mark.parametrize(
    "harm", ["deleted", "junk", "cut", "a body", "a folder", "another release"]
)
def test_no_fault_of_the_index_changes_an_answer(data, harm):
    shutil.copytree(STORED / "format-1-calibrations", data)
    expected = listed(), kelvinlab.calibrations()
    path = data / "index.sqlite"
    if harm in ("deleted", "a folder"):
        path.unlink()
        if harm == "a folder":
            path.mkdir()
    elif harm in ("junk", "cut"):
        path.write_bytes(b"junk" * 9000 if harm == "junk" else path.read_bytes()[:5000])
    else:
        change = "UPDATE bodies SET body = substr(body, 2)"
        with closing(sqlite3.connect(path, isolation_level=None)) as index:
            index.execute(change if harm == "a body" else "PRAGMA user_version = 7")
    assert (listed(), kelvinlab.calibrations()) == expected
    assert harm == "a folder" or kelvinlab.verify() == []


def obeying_permissions():
    """Root ignores them, so its child gives up that right (CAP_DAC_OVERRIDE)."""
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)


def test_a_read_only_folder_is_searched_and_catalogued_even_with_an_outdated_index(data):
    kelvinlab.run("coil-tuning")
    kelvinlab.runs()
    shutil.copytree(STORED / "format-1/journal", data / "journal", dirs_exist_ok=True)
    subprocess.run(["chmod", "-R", "a-w", data], check=True)
    options = {"preexec_fn": obeying_permissions, "capture_output": True, "text": True}
    script = "import kelvinlab; print(len(kelvinlab.catalog()[0]['primary'].read()) > 0)"
    try:
        assert subprocess.run(["touch", data / "x"], **options).returncode
        runs = subprocess.run([*KELVINLAB, "runs", "--json"], **options)
        assert (runs.stdout.count("\n"), runs.stderr) == (2, "")
        assert subprocess.run([sys.executable, "-c", script], **options).stdout == "True\n"
        no_cache = os.environ | {"XDG_CACHE_HOME": str(data / "cache")}
        assert (
            subprocess.run([*KELVINLAB, "runs", "--json"], env=no_cache, **options).stdout
            == runs.stdout
        )
    finally:
        subprocess.run(["chmod", "-R", "u+w", data], check=True)


def test_a_run_that_has_gone_is_missed_until_a_rebuild(data, caplog):
    uid = kelvinlab.run("coil-tuning").uid
    kelvinlab.runs()
    for path in data.glob("journal/*"):
        path.unlink()
    assert (kelvinlab.runs(), f"{uid}.run is missing" in caplog.text) == ([], True)
    caplog.clear()
    kelvinlab.runs(rebuild=True)
    assert (caplog.text, kelvinlab.verify()) == ("", [])


@pytest.fixture
def zone(monkeypatch):
    def move_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield move_to
    monkeypatch.undo()
    time.tzset()


def test_times_carry_their_zone_and_sort_by_the_true_moment(zone, cli, data):
    zone("Europe/Berlin")
    for sample, moment in (
        ("second", "2025-10-26T02:10:00+01:00"),
        ("first", "2025-10-26T02:40:00+02:00"),
        ("third", "2025-10-27T12:00:00"),
    ):
        start = {"uid": str(uuid4()), "time": time.time(), "sample": sample, "measured": moment}
        Journal(data).begin(start).close()
    table = kelvinlab.table()
    assert list(table["sample"]) == ["first", "second", "third"]
    assert [str(when)[11:] for when in table["time"]][:2] == ["02:40:00+02:00", "02:10:00+01:00"]
    assert "2025-10-26 02:40 UTC+02:00" in cli("runs").out
    assert str(kelvinlab.table(search="none")["time"].dt.tz) == "Europe/Berlin"
    zone("Asia/Tokyo")  # where the same index is used next
    assert listed() == from_the_journal(data)
    assert len(kelvinlab.runs(since="2025-10-27T12:00", until="2025-10-27T12:00")) == 1
