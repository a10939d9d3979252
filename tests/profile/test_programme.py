"""A night's programme, and telling the laboratory."""

import json
import re
import shutil
import sys
from datetime import datetime, timedelta
from pathlib import Path

import psutil
import pytest
from processes import eventually
from queues import all_gone, endings, processes_of
from slow_lab import PLANS

import kelvinlab
from kelvinlab.profile.notifying import failure_to_notify, notify
from kelvinlab.profile.queue.folder import QueueFolder

RELEASED = Path(__file__).parents[1] / "stored/format-1-queue"
HOSTILE = "$(touch hacked); `touch hacked` \"'<b>"
FAILS = "set = { unknown_K = 300, scans = 2, window_per_cm = [3500, 3700] }"
QUICK = "set = { scans = 2 }"


def programme(*items):
    """Each item is some lines. It is of ft-thermometry unless they say otherwise."""
    text = ""
    for lines in items:
        named = "" if "experiment" in lines else 'experiment = "ft-thermometry"\n'
        text += f"[[item]]\n{named}{lines}\n"
    Path("night.toml").write_text(text)
    return "night.toml"


def tell(lab, command=("sh", "-c", "cat >> told.jsonl"), **keys):
    lines = [f"{key} = {json.dumps(one)}" for key, one in {"command": command, **keys}.items()]
    with Path(lab).open("a") as file:
        file.write("\n".join(["", "[notify]", *lines, ""]))
    return Path(lab).resolve()


def told(lab, count):
    path = lab.with_name("told.jsonl")
    eventually(lambda: path.exists() and path.read_text().count("\n") >= count)
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_programme_goes_on_past_a_failure_waits_for_its_time_and_tells_its_story(queue, cli):
    lab = tell("lab.toml")
    night = programme(
        f'{FAILS}\non_failure = "skip"',
        f"{QUICK}\nsample = {json.dumps(HOSTILE)}\nrepeat = 2",
        f"{QUICK}\nnot_before = 2199-01-01T22:00:00\nnote = 1.10",
        'experiment = "coil-tuning"',
    )
    added = cli("queue", "add", "--from", night)
    assert re.search(
        r"added 5 item\(s\); the queue is stopped.*\nIt should take about \d+ s", added.out
    )
    before = queue("status")
    assert (before["state"], before["waiting"][3]["parameters"]["note"]) == ("stopped", "1.10")
    queue("start")
    eventually(lambda: queue("status")["state"] == "waiting")
    assert "2199-01-01 22:00" in queue("status")["reason"]
    assert (len(kelvinlab.runs()), lab.with_name("told.jsonl").exists()) == (3, False)
    soon = (datetime.now() + timedelta(seconds=4)).astimezone().replace(microsecond=0)
    last = queue("add", "--from", programme(f"{QUICK}\nnot_before = {soon.isoformat()}"))
    queue("remove", before["waiting"][3]["item"][:8])
    done = queue("wait")
    assert endings(done) == ["failed"] + ["success"] * 4
    ids = [item["item"] for item in (*before["waiting"][:3], before["waiting"][4], last)]
    assert [item["item"] for item in done["finished"]] == ids
    assert datetime.fromisoformat(done["finished"][-1]["started"]) >= soon
    (message,) = told(lab, 1)
    assert (message["event"], message["simulated"]) == ("finished", True)
    assert message["reason"] == "the queue is empty: 1 failed, 4 success"
    assert message["finished"][1]["parameters"]["sample"] == HOSTILE
    assert list(Path().glob("**/hacked")) == []

    refused = cli("queue", "add", "--from", night, "--lab", shutil.copy(lab, "other.toml"))
    assert (refused.code, "the queue is running on" in refused.err) == (2, True)
    queue("add", "--from", programme(f'{FAILS}\non_failure = "retry"', QUICK))
    halted = queue("wait", code=1)
    assert [item["attempt"] for item in halted["finished"][5:]] == [1, 2]
    assert "no clear points" in told(lab, 2)[1]["reason"]
    steward = QueueFolder(Path("data").resolve()).process("steward")
    queue("stop")
    assert all_gone([steward])
    story = queue("status")
    assert (story["state"], story["finished"]) == ("stopped", halted["finished"])
    result = kelvinlab.show(story["finished"][1]["runs"][0])["sample.temperature"]
    assert story["finished"][1]["results"]["sample.temperature"]["value"] == result.value
    assert all(part in cli("queue", "status").out for part in ("failed, skipped", str(result)))
    queue("remove", story["waiting"][0]["item"])
    assert queue("start")["state"] == "idle"
    assert [message["event"] for message in told(lab, 2)] == ["finished", "halted"]


def test_a_killed_programme_carries_on_and_fires_no_specimen_twice(queue, cli, data, emulated):
    def shot(specimen):
        stated = f'set = {{ specimen_id = "{specimen}", consent = true }}'
        return f'experiment = "pulse-heating"\n{stated}\non_failure = "skip"'

    lab = tell(emulated.file)
    long = 'set = { scans = 3000 }\non_failure = "retry"'
    queue("add", "--from", programme(shot("a"), long, shot("b"), QUICK), "--lab", lab)
    queue("start", "--lab", lab)
    eventually(lambda: kelvinlab.runs(experiment="ft-thermometry"))
    emulated.put("door", 0)
    assert "interlock is open" in told(lab, 1)[0]["reason"]
    for process in (processes := processes_of(data)):
        process.kill()
    assert all_gone(processes)
    assert [message["event"] for message in told(lab, 2)] == ["suspended", "halted"]
    dead = queue("status", code=1)
    assert (dead["state"], endings(dead)[1:], len(dead["waiting"])) == ("died", ["interrupted"], 2)
    emulated.put("door", 1)
    queue("start", "--lab", lab)
    done = queue("wait")
    assert [item["item"] for item in done["finished"]] == [
        item["item"] for item in dead["finished"] + dead["waiting"]
    ]
    assert (endings(done)[1:], emulated.get("shots")) == (["interrupted", "success", "success"], 2)


def test_an_unsafe_device_halts_even_a_programme_that_skips(queue, slow):
    lab = slow(*PLANS["pyrometer-calibration"][0], lamp={"confirm_s": 0.3})
    lab.lamp.is_stuck = True
    file = tell(lab.file)
    item = 'experiment = "pyrometer-calibration"\nset.readings = 4\non_failure = "skip"\nrepeat = 2'
    queue("start", "--lab", file)
    queue("add", "--from", programme(item))
    halted = queue("wait", code=1)
    assert ("NOT CONFIRMED SAFE" in halted["reason"], len(halted["waiting"])) == (True, 1)
    events = {message["event"]: message for message in told(file, 2)}
    assert (set(events), events["unsafe"]["device"]) == ({"unsafe", "halted"}, "lamp")
    lab.lamp.is_stuck = False


SHOT = 'experiment = "pulse-heating"\n'


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("repeet = 2", "item 2: unknown key 'repeet'; did you mean 'repeat'"),
        ("repeat = 0", "item 2: repeat:"),
        ("repeat = 1000", "item 2: repeat: that makes more than 1,000"),
        ('on_failure = "ignore"', "item 2: on_failure:"),
        ("not_before = 22:00:00", "item 2: not_before:"),
        ('set = "scans=2"', "item 2: set:"),
        ("set = { scanz = 2 }", "item 2: ft-thermometry: unknown key 'scanz'"),
        ("set = { unknown_K = 9000 }", "item 2: .*unknown_K"),
        ('set.sample = "a"\nsample = "b"', "item 2: sample: it is given twice"),
        ('experiment = "ft-thermometri"', "item 2: unknown experiment 'ft-thermometri'"),
        ('# experiment\nsample = "a"', "item 2: experiment: this key is required"),
        (f'{SHOT}on_failure = "retry"', "item 2: on_failure: .* never retried"),
        (f'{SHOT}set.specimen_id = "w"\nrepeat = 2', "item 2: repeat: specimen_id: 'w'"),
        ("repeat = 0\n[[item]]\nexperiment = 'x'", r"3 mistakes.*(\n.*item 2.*){2}\n.*item 3"),
        ("[items]", "unknown key 'items'"),
    ],
)
def test_a_bad_programme_names_its_item_and_key_and_adds_nothing(cli, data, lines, cause):
    reply = cli("queue", "add", "--from", programme(QUICK, lines))
    assert (reply.code, data.exists()) == (2, False)
    assert re.search(f"night.toml.*{cause}", reply.err), reply.err


def test_an_item_may_need_the_calibration_that_an_earlier_one_makes(cli, queue):
    needs_it = 'experiment = "sakuma-hattori"\nset.fixed_points = ["Cu"]'
    assert "run fixed-point-plateau" in cli("queue", "add", "--from", programme(needs_it)).err
    night = programme('experiment = "fixed-point-plateau"\nset.cell = "Cu"', needs_it)
    queue("add", "--from", night)
    queue("start")
    assert endings(queue("wait")) == ["success"] * 2


def test_items_for_one_lab_are_checked_again_before_another_runs_them(cli, emulated):
    assert cli("queue", "add", "pulse-heating").code == 0
    reply = cli("queue", "start", "--lab", emulated.file)
    assert (reply.code, "was added for the simulated lab" in reply.err) == (2, True)
    assert ("consent" in reply.err, emulated.get("shots")) == (True, 0)


def test_items_for_the_instruments_do_not_run_on_the_simulator(cli, emulated, caplog):
    night = programme(f"{QUICK}\nnot_before = 2020-01-01")
    right = f"kelvinlab queue start --lab {emulated.file}"
    assert right in cli("queue", "add", "--from", night, "--lab", emulated.file).out
    assert "item 1: its not_before has passed" in caplog.text
    reply = cli("queue", "start")
    assert (reply.code, right in reply.err, kelvinlab.runs()) == (2, True, [])


def test_a_slip_in_lab_toml_does_not_silence_the_command_unseen(data):
    data.mkdir()
    lab = tell("lab.toml")
    notify(lab, data, "suspended", "first")
    told(lab, 1)
    lab.write_text(lab.read_text() + "oops = ")
    notify(lab, data, "halted", "second")
    assert told(lab, 2)[1]["reason"] == "second"
    log = data / "notify.log"
    eventually(lambda: log.exists() and log.read_text().count("\n") == 2)
    notify(lab.rename("never read.toml"), data, "halted", "third")
    assert "never read.toml" in failure_to_notify(data)


def test_the_time_is_that_of_a_rehearsal_and_then_that_of_earlier_runs(cli, lab_file):
    lab = lab_file(speed=2000)
    words = ("queue", "add", "--from", programme(QUICK), "--lab", lab)
    assert "a rehearsal on the simulated bench" in cli(*words).out
    (rehearsed,) = cli(*words, "--json").objects
    assert kelvinlab.runs() == []
    kelvinlab.run("ft-thermometry", scans=2, lab=lab)
    assert "1 earlier run(s)" in cli(*words).out
    bench = json.loads(Path("data/simulation.json").read_text())
    assert rehearsed["estimate_s"] > bench["elapsed_s"] / 2000 > 1


def test_a_command_that_fails_hangs_or_is_missing_stops_nothing_and_is_named(data, tmp_path):
    data.mkdir()
    hangs = "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(600)"
    for command, cause in (
        (["sh", "-c", "echo no mail server; exit 3"], "exited with 3. no mail server"),
        (["no-such-program"], "could not be run"),
        ([sys.executable, "-c", hangs], "had not ended after 2 s"),
    ):
        Path("lab.toml").write_text("")
        notify(tell("lab.toml", command, timeout_s=2), data, "halted", "a test")
        eventually(lambda cause=cause: cause in (failure_to_notify(data) or ""))
    assert not psutil.pid_exists(int(Path("pid").read_text()))


def test_a_command_in_one_text_is_refused(cli):
    tell("lab.toml", "mail -s done me")
    reply = cli("run", "coil-tuning")
    assert (reply.code, "notify.command: no shell reads it" in reply.err) == (2, True)


def test_with_no_server_on_the_path_start_says_how_to_install_one(cli, data, monkeypatch):
    monkeypatch.setenv("PATH", "")
    reply = cli("queue", "start")
    assert (reply.code, data.exists()) == (2, False)
    assert re.fullmatch(
        r"error: .*valkey-server on PATH; run: .*install .*redis-server\n", reply.err
    )


def test_the_items_of_a_released_queue_survive(queue, data):
    shutil.copytree(RELEASED, data)
    assert "earlier release" in queue("status")["warnings"][0]
    queue("add", "ft-thermometry", "--set", "scans=4")
    queue("start")
    finished = queue("wait")["finished"]
    assert [item["parameters"].get("scans") for item in finished] == [2, 3, None, 4]
    assert [run.sample for run in kelvinlab.runs()] == [None, None, "cavity 2"]
