import os
import re
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import httpx2
import pytest
from bluesky_queueserver.manager.comms import zmq_single_request
from processes import events_stored, eventually, spawn
from queues import all_gone, endings, processes_of
from registered import EXPERIMENTS
from slow_lab import PLANS

import kelvinlab
from kelvinlab.profile.queue.folder import QueueFolder

FT = "ft-thermometry"


def test_three_items_finish_unattended_behind_a_key_on_loopback(queue, cli, data):
    assert cli("queue", "status").code == 2
    assert queue("start")["state"] == "idle"
    refused = cli("queue", "add", FT, "--set", "unknown_K=9000")
    assert (refused.code, "beyond its limits" in refused.err) == (2, True)
    queue("add", FT, "--set", "scans=2", "--set", "unknown_C=400", "--sample", "blackbody")
    queue("add", FT, "--set", "scans=2", "--set", "window_per_cm=[2500, 2800]")

    def qserver(words):
        script = f". {data}/queue/client.env; {Path(sys.executable).with_name('qserver')} {words}"
        return subprocess.run(["sh", "-c", script], capture_output=True, text=True).stdout

    item = """queue add plan '{"name": "%s", "kwargs": {"scans": %d}}'"""
    assert "'success': True" in qserver(item % ("ft_thermometry", 3))
    assert "'success': False" in qserver(item % ("ft_thermometry", 0))
    assert "'success': False" in qserver(item % ("count", 3))
    done = queue("wait")
    assert endings(done) == ["success"] * 3
    assert [kelvinlab.show(item["runs"][0]).events for item in done["finished"]] == [6, 6, 9]
    assert kelvinlab.show(done["finished"][0]["runs"][0]).sample == "blackbody"

    assert zmq_single_request("status", timeout=1500, zmq_server_address=done["address"])[0] is None
    processes = processes_of(data)
    listening = [
        c.laddr.ip
        for process in processes
        for c in process.net_connections()
        if c.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}
    for name in ("", "private.key", "client.env", "connection.json", "redis.conf", "manager.yml"):
        assert not stat.S_IMODE((data / "queue" / name).stat().st_mode) & 0o077
    queue("stop")
    assert all_gone(processes)


def test_a_doubtful_item_is_marked_and_a_plugin_runs_as_it_was_loaded(queue, cli):
    cli("new", "window")
    simulated = re.sub('"window:[A-Za-z]+"', '"simulated"', Path("lab.toml").read_text())
    for role in ("blackbody", "spectrometer"):
        simulated += f'[devices.{role}]\ndriver = "simulated"\n'
    Path("lab.toml").write_text(simulated + '[simulation]\ntroubles = ["ft-not-black"]')
    queue("start")
    queue("add", FT, "--set", "scans=4")
    queue("add", "window", "--set", "repeats=3")
    doubtful, own = queue("wait")["finished"]
    assert doubtful["status"] == "success"
    assert "sample.temperature" in doubtful["doubtful"]
    assert "DOUBTFUL" in cli("queue", "status").out
    assert (own["status"], kelvinlab.show(own["runs"][0]).events) == ("success", 9)

    with Path("window.py").open("a") as source:
        source.write("LIGHT_V = {}")
    reply = cli("queue", "add", "window")
    assert (reply.code, "has changed, since the queue started" in reply.err) == (2, True)


def test_after_everything_is_killed_a_restart_keeps_the_waiting_items_and_repeats_nothing(
    queue, cli, data, emulated
):
    queue("start", "--lab", emulated.file)
    for scans in (3000, 2, 3):
        queue("add", FT, "--set", f"scans={scans}")
    eventually(lambda: events_stored(data) > 5)
    for process in (processes := processes_of(data)):
        process.kill()
    assert all_gone(processes)
    assert "the queue has died" in cli("queue", "wait").err

    queue("start", "--lab", emulated.file)
    done = queue("wait")
    assert endings(done) == ["interrupted", "success", "success"]
    runs = kelvinlab.runs()[::-1]
    assert [run.status for run in runs] == endings(done)
    assert [item["runs"] for item in done["finished"]] == [[run.uid] for run in runs]


def test_a_failure_halts_the_queue_and_says_why(queue, cli, emulated):
    queue("start", "--lab", emulated.file)
    assert queue("pause")["state"] == "paused"
    items = [
        queue("add", FT, "--set", setting)
        for setting in ("scans=2", "window_per_cm=[3900, 4000]", "scans=3", "scans=4")
    ]
    assert len(queue("remove", items[-1]["item"][:8])["waiting"]) == 3
    emulated.put("broken", 1)
    queue("resume")
    halted = queue("wait", code=1)
    assert halted["state"] == "halted"
    assert re.fullmatch(r"spectrometer: .*emulators.py, line \d+: .*laser is off", halted["reason"])
    assert (len(halted["waiting"]), emulated.is_safe) == (2, True)

    emulated.put("broken", 0)
    queue("remove", items[1]["item"])
    queue("resume", "--retry")
    assert endings(queue("wait")) == ["failed", "success", "success"]

    queue(
        "add",
        FT,
        "--set",
        "scans=2",
        "--set",
        "unknown_K=300",
        "--set",
        "window_per_cm=[3500, 3700]",
    )
    queue("add", FT, "--set", "scans=2")
    assert "the analysis of run" in queue("wait", code=1)["reason"]
    queue("resume")
    assert endings(queue("wait"))[3:] == ["failed", "success"]


def test_suspenders_and_pause_hold_a_run_and_stop_leaves_the_devices_safe(
    queue, cli, data, emulated, tmp_path
):
    def is_held():
        before = events_stored(data)
        time.sleep(1)
        return events_stored(data) == before

    queue("start", "--lab", emulated.file)
    queue("add", FT, "--set", "scans=5000")
    queue("add", FT, "--set", "scans=2")
    eventually(lambda: events_stored(data) > 2)
    other = cli("run", FT, "--lab", emulated.file, "--data", tmp_path / "other")
    assert (other.code, "another kelvinlab process is driving" in other.err) == (2, True)

    for name, bad, good, reason in (
        ("room", 310, 295, "the room is at 310.0 K"),
        ("door", 0, 1, "interlock is open"),
    ):
        emulated.put(name, bad)
        assert reason in eventually(lambda: queue("status")["reason"])
        eventually(is_held)
        emulated.put(name, good)
        eventually(lambda: not is_held())

    queue("pause")
    eventually(is_held)
    emulated.put("door", 0)
    eventually(lambda: (data / "queue/suspended.txt").read_text())
    queue("resume")
    eventually(is_held)  # resuming does not get round an open interlock
    assert queue("status")["state"] == "suspended"

    processes = processes_of(data)
    queue("stop")
    assert (all_gone(processes), emulated.is_safe, kelvinlab.show().status) == (
        True,
        True,
        "aborted",
    )
    emulated.put("door", 1)
    queue("start", "--lab", emulated.file)
    assert endings(queue("wait")) == ["aborted", "success"]


def test_a_device_that_is_not_safe_halts_the_queue_loses_no_item_and_fails_stop(queue, cli, slow):
    lab = slow(*PLANS["pyrometer-calibration"][0], lamp={"confirm_s": 0.3})
    lab.lamp.is_stuck = True
    queue("start", "--lab", lab.file)
    for readings in (4, 5):
        queue("add", "pyrometer-calibration", "--set", f"readings={readings}")
    for _ in range(2):
        assert "lamp IS NOT CONFIRMED SAFE" in queue("wait", code=1)["reason"]
        queue("resume")
    queue("wait", code=1)
    for command in (["stop"], ["start", "--lab", lab.file]):
        reply = cli("queue", *command)
        assert (reply.code, "lamp IS NOT CONFIRMED SAFE" in reply.err) == (1, True)
    lab.lamp.is_stuck = False
    queue("start", "--lab", lab.file)
    last = queue("wait")["finished"][-1]
    assert (last["status"], last["parameters"]["readings"], lab.on()) == ("success", 5, [])


def test_sigterm_to_the_manager_leaves_the_devices_safe(queue, data, emulated):
    queue("start", "--lab", emulated.file)
    queue("add", FT, "--set", "scans=5000")
    eventually(lambda: events_stored(data) > 2)
    (manager := QueueFolder(data).process("manager")).send_signal(signal.SIGTERM)
    assert (all_gone([manager]), emulated.is_safe, kelvinlab.show().status) == (
        True,
        True,
        "aborted",
    )


def test_two_folders_have_a_queue_each_but_not_on_one_real_lab(queue, cli, emulated, tmp_path):
    queue("start", "--lab", emulated.file)
    other = ("--data", tmp_path / "other folder")
    try:
        refused = cli("queue", "start", "--lab", emulated.file, *other)
        assert (refused.code, "another kelvinlab process" in refused.err) == (2, True)
        assert queue("start", *other)["address"] != queue("status")["address"]
        queue("add", FT, "--set", "scans=2", *other)
        assert (endings(queue("wait", *other)), endings(queue("status"))) == (["success"], [])
    finally:
        cli("queue", "stop", *other)


def test_a_console_a_queue_and_the_server_share_one_folder(queue):
    from tiled.client import from_uri
    from tiled.queries import Key

    server = spawn("serve", "--port", 0, env=os.environ | {"KELVINLAB_API_KEY": "secret1"})
    try:
        queue("start")
        for _ in range(2):
            queue("add", "coil-tuning")
        console = spawn("console", stdin=-1)
        console.communicate("RE(ft_thermometry(scans=40, unknown_K=900))", timeout=120)
        assert (console.returncode, endings(queue("wait"))) == (0, ["success"] * 2)

        address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        client = from_uri(address, api_key="secret1")
        eventually(lambda: len(client.search(Key("stop.status") == "success")) == 3)
        (run,) = client.search(Key("stop.results.sample.temperature.value") > 800).values()
        assert run["primary"]["spectrometer_interferogram"].read().shape == (120, 4096)
        assert (
            run["result"]["sample_radiance"].read()[0].tolist()
            == kelvinlab.show(run.start["uid"]).series["sample.radiance"].values.tolist()
        )

        with httpx2.Client(base_url=address, trust_env=False, follow_redirects=True) as web:
            assert web.get("/api/v1/search/").status_code == 401
            assert web.get("/api/v1/search/?api_key=wrong").status_code == 401
            assert (
                web.delete(f"/api/v1/metadata/{run.start['uid']}?api_key=secret1").status_code
                == 405
            )
            assert web.post("/api/v1/metadata/?api_key=secret1", json={}).status_code == 405
            assert "<html" in web.get("/ui/?api_key=secret1").text

        kelvinlab.runs(rebuild=True)
        eventually(
            lambda: (
                httpx2.get(
                    f"{address}/api/v1/search/?api_key=secret1", timeout=60, trust_env=False
                ).is_success
            )
        )
        assert len(from_uri(address, api_key="secret1")) == 3
        server.terminate()
        assert server.wait(60) == 0
    finally:
        server.kill()


ONE_OF_EACH_FAMILY = ["ft-linearity", "sphere-background", "pulse-heating", "its90", "thermogram"]


@pytest.mark.parametrize(
    "to_run",
    [ONE_OF_EACH_FAMILY, pytest.param(list(EXPERIMENTS), marks=pytest.mark.study)],
    ids=["one of each family runs", "all run"],
)
def test_the_queue_takes_every_experiment_and_fixes_a_specimens_id(queue, cli, to_run):
    queue("start", "--seed", 0)
    queue("pause")
    added = {}
    for name in EXPERIMENTS:
        settings = ["--set", "scans=32"] if name in (FT, "ft-stability") else []
        added[name] = queue("add", name, *settings)
        if name not in to_run:
            queue("remove", added[name]["item"])
    queue("resume")
    finished = [(item["experiment"], item["status"]) for item in queue("wait")["finished"]]
    assert finished == [(name, "success") for name in to_run]

    specimen = added["pulse-heating"]["parameters"]["specimen_id"]
    reply = cli("queue", "add", "pulse-heating", "--set", f"specimen_id={specimen}")
    assert "already been fired" in reply.err


def test_the_queue_never_fires_a_specimen_twice_and_never_leaves_the_bank_charged(
    queue, cli, data, emulated
):
    def add(specimen):
        queue("add", "pulse-heating", "--set", f"specimen_id={specimen}", "--set", "consent=true")

    def charging(specimen):
        emulated.put("stuck", 1)
        add(specimen)
        eventually(lambda: emulated.get("volts") > 0)

    def state():
        return emulated.get("shots"), emulated.get("volts")

    queue("start", "--lab", emulated.file)
    for settings, cause in (
        (("consent=true",), "specimen_id"),
        (("specimen_id=a",), "consent=true"),
    ):
        reply = cli("queue", "add", "pulse-heating", "--set", *settings)
        assert (reply.code, cause in reply.err) == (2, True)

    emulated.put("broken", 1)  # it fires and then fails, so the queue server puts the item back
    add("a")
    queue("wait", code=1)
    emulated.put("broken", 0)
    queue("resume", "--retry")
    assert ("already been fired" in queue("wait", code=1)["reason"], state()) == (True, (1, 0))
    queue("resume")

    charging("b")
    emulated.put("door", 0)
    queue("wait", code=1)
    assert state() == (1, 0)
    emulated.put("door", 1)
    queue("resume")

    charging("b")
    (manager := QueueFolder(data).process("manager")).terminate()
    assert (all_gone([manager]), state()) == (True, (1, 0))

    queue("start", "--lab", emulated.file)
    charging("b")
    for process in (processes := processes_of(data)):
        process.kill()
    assert (all_gone(processes), state()) == (True, (1, 3325))
    queue("start", "--lab", emulated.file)
    assert state() == (1, 0)  # found charged at start-up

    emulated.put("stuck", 0)
    add("b")
    assert (endings(queue("wait"))[-1], state()) == ("success", (2, 0))
