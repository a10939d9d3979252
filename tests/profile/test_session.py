import signal

import pytest
from processes import events_stored, eventually, spawn

import kelvinlab
from kelvinlab.profile.session import Session

FT = "ft-thermometry"


def test_a_seed_gives_the_same_numbers_and_each_run_its_own_noise(tmp_path):
    def two_runs(folder):
        return [kelvinlab.run(FT, scans=2, seed=5, data=tmp_path / folder) for _ in range(2)]

    first, second = two_runs("a")
    again = two_runs("b")
    assert [r["sample.temperature"].value for r in again] == [
        r["sample.temperature"].value for r in (first, second)
    ]
    assert first["sample.temperature"].value != second["sample.temperature"].value
    assert first.truth == pytest.approx(second.truth, abs=0.02)
    with pytest.raises(kelvinlab.InputError, match="seed 5"):
        kelvinlab.run(FT, seed=6, data=tmp_path / "a")


@pytest.mark.parametrize(
    ("devices", "cause"),
    [
        ({"blackbody": "max_k = 900"}, "did you mean 'max_K'"),
        ({"blackbdy": ""}, "did you mean 'blackbody'"),
        ({"room": 'driver = "nowhere:Thermometer"'}, "cannot share a lab"),
        ({"blackbody": "standby_K = 10"}, "standby_K"),
    ],
)
def test_a_bad_lab_file_is_refused(cli, lab_file, data, devices, cause):
    reply = cli("run", FT, "--lab", lab_file(**devices))
    assert (reply.code, data.exists()) == (2, False)
    assert cause in reply.err


def test_a_device_that_fails_to_load_stops_start_up(lab_file):
    lab = lab_file(room='driver = "nowhere:Thermometer"', blackbody=None, spectrometer=None)
    with pytest.raises(kelvinlab.InputError, match=r"'room'.*nowhere"), Session(lab=lab):
        pass


def test_a_fault_in_the_analysis_or_a_view_costs_no_raw_data(cli, monkeypatch):
    def fault(*arguments):
        raise ZeroDivisionError("a bug")

    monkeypatch.setattr("kelvinlab.callbacks.ft.thermometry.FtThermometry.take", fault)
    monkeypatch.setattr("kelvinlab.callbacks.live.LiveView.__call__", fault)
    reply = cli("run", FT, "--set", "scans=3", "--json")
    assert (reply.code, reply.objects[0]["status"], reply.objects[0]["events"]) == (
        1,
        "analysis-failed",
        9,
    )


def test_a_killed_run_is_listed_as_interrupted_with_all_that_it_emitted(cli, data, tmp_path):
    import subprocess
    import sys

    script = """
import os, signal, itertools
from kelvinlab.profile.session import Session
count = itertools.count(1)
def die_at_the_31st(name, document):
    if next(count) == 31:
        os.kill(os.getpid(), signal.SIGKILL)
with Session() as session:
    session.RE.subscribe(die_at_the_31st, "event")
    session.RE(session.plan("ft-thermometry", {}))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert events_stored(data) == 31
    assert cli("run", FT, "--set", "scans=2").code == 0
    listed = cli("runs", "--json").objects
    assert [(run["status"], run["events"]) for run in listed] == [
        ("success", 6),
        ("interrupted", 30),
    ]
    assert kelvinlab.catalog()[listed[1]["uid"]]["primary"]["spectrometer_interferogram"].shape == (
        30,
        4096,
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_aborts_the_run_in_order(data, number):
    process = spawn("run", FT, "--set", "scans=20000")
    try:
        eventually(lambda: events_stored(data) > 5)
        assert kelvinlab.show("last").status == "running"
        process.send_signal(number)
        _, errors = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (process.returncode, kelvinlab.show("last").status) == (1, "aborted")
    assert "Traceback" not in errors


def test_a_full_disk_stops_the_run_with_a_clear_error_and_leaves_earlier_runs_whole():
    import resource

    earlier = kelvinlab.run(FT, scans=2)
    process = spawn(
        "run", FT, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))
    )
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert errors.startswith("error: cannot write to")
    assert (kelvinlab.show().status, kelvinlab.show().events) == ("failed", 29)
    assert kelvinlab.show(earlier.uid).to_json() == earlier.to_json()
    assert kelvinlab.run(FT, scans=2).status == "success"
