"""The safe step, through the real drivers against slow emulators.

Each test first shows that the danger is there.
"""

import json
import math
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from itertools import pairwise

import bluesky.plan_stubs as bps
import numpy as np
import pytest
from bluesky.utils import RunEngineInterrupted
from processes import eventually, spawn
from pytest import approx
from slow_lab import HEARTBEAT, PLANS, STANDBY_K

import kelvinlab
from kelvinlab.profile.session import Session

QUICK = {"confirm_s": 0.3}
SHOT, SHOT_SETTINGS = PLANS["pulse-heating"]
LAMP = PLANS["pyrometer-calibration"][0]
ON_THE_LAMP = ("run", "pyrometer-calibration", "--set", "readings=4")


def interrupted_when(condition, session, name, way):
    """Runs a plan, and interrupts it once the condition holds. Returns whether it did."""
    seen = threading.Event()

    def meddle():
        while not condition():
            if ended.wait(0.001):
                return
        seen.set()
        with suppress(Exception):
            getattr(session.RE, way)()

    ended = threading.Event()
    meddler = threading.Thread(target=meddle)
    session.RE.context_managers = []
    meddler.start()
    try:
        with pytest.raises(RunEngineInterrupted):
            session.RE(session.plan(name, PLANS[name][1]))
    finally:
        ended.set()
        meddler.join()
    return seen.is_set()


@pytest.mark.parametrize("way", ["request_pause", "abort", "stop", "halt"])
def test_a_command_that_is_in_flight_cannot_switch_the_preheater_on_after_the_safe_step(slow, way):
    lab = slow(*PLANS["preheat"][0])
    in_flight = threading.Event()

    def hold_between_its_two_exchanges(request):
        if request.startswith(b":CURR 400") and not in_flight.is_set():
            in_flight.set()
            time.sleep(0.3)

    lab.wires["preheater"].on_request = hold_between_its_two_exchanges
    with Session(lab=lab.file) as session:
        assert interrupted_when(in_flight.is_set, session, "preheat", way)
        time.sleep(0.2)
        switched = [
            request for request in lab.wires["preheater"].heard if request.startswith(b":OUTP ")
        ]
        assert (switched[0], switched[-1], lab.on()) == (b":OUTP ON\n", b":OUTP OFF\n", [])


def test_a_charge_that_is_in_flight_cannot_overtake_the_dump(slow):
    lab = slow(*SHOT)
    in_flight = threading.Event()

    def hold_before_the_charger_comes_on(request):
        if request[7:] == bytes([5, 0, 0, 0xFF, 0]):
            in_flight.set()
            time.sleep(0.3)

    lab.wires["bank"].on_request = hold_before_the_charger_comes_on
    with Session(lab=lab.file) as session:
        assert interrupted_when(in_flight.is_set, session, "pulse-heating", "abort")
        assert (lab.on(), lab.bank.shots) == ([], [])


@pytest.mark.parametrize("way", ["abort", "halt"])
@pytest.mark.parametrize(
    ("name", "role"),
    [("pyrometer-calibration", "lamp"), ("ft-thermometry", "blackbody"), ("coil-tuning", "bank")],
)
def test_what_is_on_when_a_plan_is_cut_short_is_off_when_it_returns(slow, name, role, way):
    lab = slow(*PLANS[name][0])
    with Session(lab=lab.file) as session:
        assert interrupted_when(lambda: role in lab.on(), session, name, way)
        assert lab.on() == []


def test_a_connection_that_is_lost_in_mid_command_and_comes_back_ends_safe(slow):
    lab = slow(*LAMP)
    wire = lab.wires["lamp"]

    def cut_once(request):
        if request.startswith(b":CURR") and lab.lamp.flowing_A > 10:
            wire.on_request = lambda request: None
            wire.cut(2.5)

    wire.on_request = cut_once
    result = kelvinlab.run("pyrometer-calibration", lab=lab.file)
    assert (result.status, result.error[:19], lab.on()) == ("failed", "lamp: no good reply", [])


def test_preheating_keeps_its_feedback_and_its_time_limit_with_a_read_back_that_is_low(slow):
    lab = slow(*PLANS["preheat"][0])
    lab.preheater.gain = 0.97
    result = kelvinlab.run("preheat", lab=lab.file, consent=True, ramp_limit_s=0.6)
    assert (max(lab.preheater.history), "did not reach 1900 K" in result.error, lab.on()) == (
        400,
        True,
        [],
    )
    assert result.events > 16 + 1


def test_the_preheater_goes_off_by_itself_while_the_pyrometer_hangs(slow):
    lab = slow(*PLANS["preheat"][0])
    went_off = []
    lab.tables["pyrometer"]["options"]["timeout_s"] = 60
    lab.write()

    def hang(request):
        if lab.preheater.on and not went_off:
            went_off.append(eventually(lambda: not lab.preheater.on, 20))

    lab.wires["pyrometer"].on_request = hang
    kelvinlab.run("preheat", lab=lab.file, consent=True, ramp_limit_s=0.3)
    assert went_off == [True]


def test_a_stuck_lamp_fails_the_command_and_is_tried_again_until_it_is_seen_off(
    slow, cli, tmp_path
):
    lab = slow(*LAMP, lamp=QUICK)
    lab.lamp.is_stuck = True
    reply = cli(*ON_THE_LAMP, "--lab", lab.file, "--json")
    assert (reply.code, lab.on(), reply.objects[0]["status"]) == (1, ["lamp"], "success")
    assert all(
        words in reply.err
        for words in ("lamp IS NOT CONFIRMED SAFE", "it still reads", "By hand: turn")
    )
    assert any("IS NOT CONFIRMED SAFE" in warning for warning in reply.objects[0]["warnings"])

    lab.wires["lamp"].heard.clear()
    for command in (["show", "last"], ["check", "--lab", lab.file, "--data", tmp_path / "other"]):
        reply = cli(*command)
        assert (reply.code, "warning: lamp IS NOT CONFIRMED SAFE" in reply.err) == (0, True)
    assert all(b"?" in request for request in lab.wires["lamp"].heard)

    refused = cli(*ON_THE_LAMP, "--lab", lab.file, "--data", tmp_path / "other")
    assert (refused.code, refused.out, b":OUTP OFF\n" in lab.wires["lamp"].heard) == (1, "", True)
    lab.lamp.is_stuck = False
    assert (cli("safe", "--lab", lab.file).code, cli("show", "last").err) == (0, "")


def test_the_operator_can_vouch_for_a_device_that_is_out_of_reach(slow, cli):
    lab = slow("lamp", lamp=QUICK)
    with (  # noqa: PT012
        pytest.raises(kelvinlab.UnsafeError, match="no good reply"),
        Session(lab=lab.file) as session,
    ):
        session.RE(bps.mv(session.lab.devices["lamp"], 20))
        lab.wires["lamp"].cut(600)
    assert [
        cli("safe", *more).code for more in ([], ["--by-hand", "lmap"], ["--by-hand", "lamp"], [])
    ] == [1, 2, 0, 0]


def test_a_device_that_fails_its_safe_step_holds_up_no_other_and_a_halt_tells_of_it(slow):
    lab = slow("lamp", "blackbody", blackbody=QUICK)

    def plan(devices):
        yield from bps.mv(devices["blackbody"], 1200, devices["lamp"], 20)
        lab.controller.status = 16
        yield from bps.pause()

    with suppress(kelvinlab.UnsafeError), Session(lab=lab.file) as session:
        with pytest.raises(RunEngineInterrupted):
            session.RE(plan(session.lab.devices))
        with pytest.raises(kelvinlab.UnsafeError, match=r"blackbody .* manual mode"):
            session.RE.halt()
        assert lab.on() == ["blackbody"]


def test_the_console_ends_with_1_if_a_device_is_not_safe(slow):
    lab = slow("lamp", lamp=QUICK)
    lab.lamp.is_stuck = True
    console = spawn("console", "--lab", lab.file, stdin=-1)
    _, errors = console.communicate("RE(mv(lamp, 20))", timeout=120)
    assert (console.returncode, "error: lamp IS NOT CONFIRMED SAFE" in errors) == (1, True)


def test_a_bank_whose_relay_sticks_is_never_called_dumped(slow, cli, caplog):
    lab = slow(*SHOT, bank=QUICK)
    lab.leave_charged(8000)
    lab.bank.is_stuck = True
    with pytest.raises(
        kelvinlab.UnsafeError, match=r"STILL CHARGED to 79\d\d V. By hand: keep clear"
    ):
        kelvinlab.run("pulse-heating", lab=lab.file, **SHOT_SETTINGS)
    assert ("has been dumped" in caplog.text, lab.bank.charger, lab.bank.shots) == (
        False,
        False,
        [],
    )


def test_a_bank_that_runs_down_slowly_is_waited_for(slow, caplog):
    lab = slow("bank", bank=QUICK)
    lab.leave_charged(8000)
    lab.bank.volts.head_for(8000)
    lab.bank.volts.lag_s = 0.3
    with Session(lab=lab.file):
        assert (lab.on(), "has been dumped" in caplog.text) == ([], True)


def test_a_misfire_is_named_and_the_bank_is_seen_to_be_dumped(slow):
    lab = slow(*SHOT)
    lab.bank.misfires = True
    result = kelvinlab.run("pulse-heating", lab=lab.file, **SHOT_SETTINGS)
    assert (result.error[:45], lab.on()) == ("bank: it did not discharge, and still held 66", [])


def _break_the_file(lab):
    lab.file.write_text(
        lab.file.read_text().replace("[devices.pyrometer]", "[devices.pyrometer]\nwavelenght = 1")
    )


def _break_the_syntax(lab):
    lab.file.write_text(
        lab.file.read_text().replace("[devices.pyrometer]", "[devices.pyrometer]\nid = P 12")
    )


def _lose_the_generator(lab):
    del lab.tables["bank"]["also"]
    lab.write()


FAILED_STARTS = {
    "single-shot": lambda lab: setattr(lab.generator, "source", 0),
    "sensor is broken": lambda lab: setattr(lab.bank, "has_broken_sensor", True),
    "'interlock' could not be started": lambda lab: lab.wires["interlock"].cut(600),
    "wavelenght": _break_the_file,
    "not valid TOML": _break_the_syntax,
    "plc has no fire": _lose_the_generator,
}


@pytest.mark.parametrize("cause", FAILED_STARTS)
def test_the_bank_is_dumped_whatever_else_fails_at_start_up(slow, cause):
    lab = slow("interlock", *SHOT, bank=QUICK)
    lab.leave_charged(8000)
    FAILED_STARTS[cause](lab)
    assert lab.on() == ["bank"]
    with pytest.raises(kelvinlab.KelvinlabError, match=cause):
        kelvinlab.run("pulse-heating", lab=lab.file, **SHOT_SETTINGS)
    assert lab.on() == []


def test_a_bank_whose_own_table_cannot_be_parsed_is_said_not_to_be_dumped(slow, cli, caplog):
    lab = slow("bank")
    lab.file.write_text(lab.file.read_text() + "id = B 1")
    reply = cli("run", "pulse-heating", "--lab", lab.file)
    assert (reply.code, "THE BANK HAS NOT BEEN DUMPED" in caplog.text) == (2, True)


def test_a_dump_switch_whose_own_contact_says_open_is_not_safe_though_the_bank_is_empty(slow):
    lab = slow("bank", bank=QUICK)
    lab.plc.inputs["d", 1] = lambda: lab.bank.is_dumping
    lab.tables["bank"]["options"]["points"]["dump_sensed"] = {"discrete": 1}
    lab.write()
    with (
        pytest.raises(kelvinlab.UnsafeError, match="its dump switch is open"),
        Session(lab=lab.file),
    ):
        lab.bank.is_stuck = True


def test_a_contact_that_nothing_would_read_is_refused(slow):
    lab = slow("bank")
    lab.tables["bank"]["options"]["points"]["charge_V_sensed"] = {"input": 4}
    lab.write()
    with pytest.raises(kelvinlab.UnsafeError, match="charge_V_sensed"):
        Session(lab=lab.file).open()


@pytest.mark.parametrize(("lag_s", "shots"), [(0.2, 1), (1.5, 0)])
def test_a_shot_waits_a_little_for_the_chargers_contactor_to_drop(slow, lag_s, shots):
    lab = slow(*SHOT, bank={"confirm_s": 1.0})
    last_on = [-math.inf]

    def contact():
        return time.monotonic() < last_on[0] + lag_s

    def note_when_on(request):
        if lab.bank.charger:
            last_on[0] = time.monotonic()

    lab.plc.inputs["d", 1] = contact
    lab.wires["bank"].on_request = note_when_on
    lab.tables["bank"]["options"]["points"]["charger_sensed"] = {"discrete": 1}
    lab.write()
    result = kelvinlab.run("pulse-heating", lab=lab.file, **SHOT_SETTINGS)
    assert (len(lab.bank.shots), "did not switch off" in (result.error or "")) == (shots, not shots)


def test_the_charger_is_off_for_the_shot_and_the_bank_empty_while_the_traces_are_fetched(slow):
    lab = slow(*SHOT)
    while_fetching = []
    lab.wires["digitizer"].on_request = lambda request: (
        b"DATA?" in request and while_fetching.append(lab.on())
    )
    assert kelvinlab.run("pulse-heating", lab=lab.file, **SHOT_SETTINGS).status == "success"
    assert (lab.bank.shots, while_fetching) == (
        [{"volts": approx(6650, rel=0.02), "charger": False}],
        [[]] * 3,
    )


def test_the_generator_is_checked_before_the_bank_is_charged_or_the_specimen_claimed(slow):
    lab = slow(*SHOT)
    with Session(lab=lab.file) as session:
        lab.generator.source = 0
        with pytest.raises(Exception, match="StatusBase"):
            session.RE(session.plan("pulse-heating", SHOT_SETTINGS))
        assert ("single-shot" in session.recorder.last.error, lab.plc.holding[0]) == (True, 0)
        assert bytes([5, 0, 0, 0xFF, 0]) not in [request[7:] for request in lab.wires["bank"].heard]
        session.check("pulse-heating", SHOT_SETTINGS)
        lab.generator.source = 5
        session.lab.devices["bank"].backend.prepare_to_fire(False)
        assert (lab.generator.delays[4] > 0.01, lab.generator.delays[5]) == (True, 0)
    lab.tables["bank"]["also"][0]["options"]["main_s"] = 1e-4
    lab.write()
    with pytest.raises(kelvinlab.InputError, match="main_s must come before"):
        Session(lab=lab.file)


def test_the_heartbeat_goes_on_for_as_long_as_the_session(slow):
    lab = slow("bank")
    lab.tables["bank"]["options"]["points"]["heartbeat"] = {"coil": HEARTBEAT}
    lab.write()
    with Session(lab=lab.file):
        for state in (True, False, True):
            eventually(lambda state=state: lab.plc.coils.get(HEARTBEAT) is state, 10)
    lab.wires["bank"].heard.clear()
    time.sleep(0.5)
    assert lab.wires["bank"].heard == []


def test_a_live_session_keeps_trying_a_failed_step_and_meanwhile_leaves_the_watchdog_unfed(
    slow, data
):
    lab = slow("bank", "lamp", lamp=QUICK)
    lab.tables["bank"]["options"]["points"]["heartbeat"] = {"coil": HEARTBEAT}
    lab.write()
    with Session(lab=lab.file) as session:
        lamp = session.lab.devices["lamp"]
        session.RE(bps.mv(lamp, 20))
        lab.lamp.is_stuck = True
        lamp.make_safe()
        with pytest.raises(
            kelvinlab.KelvinlabError, match="takes no command until it is seen to be safe"
        ):
            lamp.set(25).wait()
        lab.wires["bank"].heard.clear()
        time.sleep(0.6)
        assert (lab.on(), max(lab.lamp.history), lab.wires["bank"].heard) == (["lamp"], 20, [])
        lab.lamp.is_stuck = False
        eventually(lambda: lab.wires["bank"].heard and not list((data / "energised").iterdir()), 20)


def test_a_role_that_is_worked_partly_by_hand_tells_when_its_instrument_fails(slow):
    lab = slow("lamp", lamp=QUICK | {"also": [{"driver": "manual"}]})
    with (  # noqa: PT012
        pytest.raises(kelvinlab.UnsafeError, match="no good reply"),
        Session(lab=lab.file) as session,
    ):
        session.RE(bps.mv(session.lab.devices["lamp"], 20))
        lab.wires["lamp"].cut(600)


def test_a_valve_whose_own_switch_says_open_is_not_safe(slow):
    lab = slow("shot_chamber", shot_chamber=QUICK)
    lab.valves.inputs["d", 1] = lambda: True
    lab.tables["shot_chamber"]["options"]["points"]["argon_sensed"] = {"discrete": 1}
    lab.write()
    with (
        pytest.raises(kelvinlab.UnsafeError, match="still open: argon"),
        Session(lab=lab.file) as session,
    ):
        session.RE(bps.mv(session.lab.devices["shot_chamber"], "argon"))


def test_the_next_start_makes_safe_what_a_crash_left_on_and_nothing_else(slow, cli, tmp_path):
    lab = slow("blackbody", *LAMP, lamp={"settle_s": 600})
    lab.controller.write("h", 2, [9000])
    process = spawn("run", "pyrometer-calibration", "--set", "readings=4", "--lab", lab.file)
    try:
        eventually(lambda: lab.lamp.flowing_A > 26)
        assert cli("calibrations").err == ""
    finally:
        process.kill()
        process.communicate()
    assert "lamp MAY STILL BE ON" in cli("calibrations").err
    with Session(tmp_path / "other", lab.file):
        assert lab.on() == ["blackbody"]
    assert cli("calibrations").err == ""


@pytest.mark.parametrize(
    "content", ['{"version": 1, "lab": "old.toml", "instrument": %s, "problem": null}', "\0\0"]
)
def test_a_note_of_format_1_counts_and_so_does_a_damaged_one(slow, data, content):
    lab = slow("lamp")
    with Session(lab=lab.file) as session:
        session.RE(bps.mv(session.lab.devices["lamp"], 5))
        (note,) = (data / "energised").iterdir()
    note.write_text(content.replace("%s", json.dumps(json.dumps(lab.wires["lamp"].address))))
    lab.lamp.amperes = 5.0
    lab.lamp.on = True
    with Session(lab=lab.file):
        assert (lab.on(), note.exists()) == ([], False)


def test_nothing_is_energised_that_cannot_be_noted(slow, data):
    lab = slow("lamp")
    data.mkdir()
    (data / "energised").touch()
    with (
        Session(lab=lab.file) as session,
        pytest.raises(kelvinlab.KelvinlabError, match="cannot write"),
    ):
        session.lab.devices["lamp"].set(5).wait()
    assert lab.lamp.history == ()


def test_a_lamp_ramps_both_ways_by_default_and_is_left_at_no_current(emulated_ramp, cli, tmp_path):
    lamp = emulated_ramp("lamp", 33.0)
    assert np.abs(np.diff([0, *lamp.history])).max() < 0.5
    assert (max(lamp.history), lamp.amperes, lamp.on) == (33, 0, False)
    cli("init", "pyrometer-calibration", "-o", tmp_path / "new.toml")
    assert all(
        key in (tmp_path / "new.toml").read_text()
        for key in ("# ramp_per_s = 2.0", "# settle_s = 30.0")
    )


@pytest.mark.parametrize("way", ["up", "down"])
def test_a_ramp_does_not_switch_on_a_lamp_that_the_operator_has_switched_off(slow, way):
    lab = slow("lamp")
    switched = []

    def operator(request):
        history = lab.lamp.history
        is_now = (
            len(history) == 2 if way == "up" else len(history) > 1 and history[-1] < history[-2]
        )
        if is_now and request.startswith(b":OUTP?") and not switched:
            switched.append((lab.lamp.flowing_A > 0, len(lab.wires["lamp"].heard)))
            lab.lamp.switch("OFF")

    lab.wires["lamp"].on_request = operator
    with Session(lab=lab.file) as session:
        error = session.lab.devices["lamp"].set(30).exception()
    ((was_on, requests),) = switched
    assert (was_on, b":OUTP ON\n" in lab.wires["lamp"].heard[requests:]) == (True, False)
    assert ("switched off during the ramp" in str(error)) == (way == "up")


def test_a_furnace_ramps_both_ways(emulated_ramp):
    history = emulated_ramp("blackbody", 900.0, ramp_per_s=1.0, poll_s=10.0).history
    assert (max(history), history[-1]) == approx((900, STANDBY_K), abs=0.01)
    assert max(abs(later - earlier) for earlier, later in pairwise(history)) < 10.1


@pytest.fixture
def emulated_ramp(slow, monkeypatch):
    """Sets a device and ends the session, on a clock that waits a thousandth of its time."""
    monkeypatch.setattr(
        "kelvinlab.devices.clock.Clock.wait", lambda self, seconds, stop: stop.wait(seconds / 1000)
    )

    def run(role, value, **keys):
        lab = slow(role, latency_s=0.0, **{role: keys})
        for key in ("ramp_per_s", "poll_s", "settle_s") if role == "lamp" else ():
            del lab.tables[role][key]
        lab.write()
        with Session(lab=lab.file) as session:
            session.RE(bps.mv(session.lab.devices[role], value))
        return lab.lamp if role == "lamp" else lab.controller

    return run


def test_a_signal_waits_for_a_ramp_and_a_second_one_cuts_it_short(slow):
    lab = slow(*LAMP, lamp={"ramp_per_s": 0.01})
    lab.lamp.amperes = 20.0
    lab.lamp.on = True
    process = spawn("run", "pyrometer-calibration", "--set", "readings=4", "--lab", lab.file)
    try:
        eventually(lambda: len(lab.lamp.history) > 3)
        process.send_signal(signal.SIGTERM)
        eventually(lambda: lab.lamp.history[-1] < lab.lamp.history[-2] < lab.lamp.history[-3])
        assert lab.lamp.flowing_A > 19
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=30)
    finally:
        process.kill()
    assert (process.returncode, lab.on(), kelvinlab.show().error) == (1, [], "aborted by SIGTERM")


def script(lab, text):
    start = f"import kelvinlab\nkelvinlab.start(globals(), lab={str(lab.file)!r})\n"
    return subprocess.Popen([sys.executable, "-c", start + text], stderr=subprocess.PIPE, text=True)


def test_a_script_that_would_go_on_to_its_next_plan_is_ended_by_a_signal(slow):
    lab = slow("lamp")
    plan = "RE(bpp.pchain(mv(lamp, 20), bps.sleep(600)))"
    process = script(lab, f"while True:\n  try: {plan}\n  except Exception: pass")
    try:
        eventually(lambda: lab.lamp.flowing_A == 20)
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=14)
    finally:
        process.kill()
    assert (process.returncode, lab.on(), lab.lamp.history.count(20)) == (
        128 + signal.SIGTERM,
        [],
        1,
    )


def test_ctrl_c_does_not_abandon_the_ramp_of_a_session_that_is_closing(slow):
    lab = slow("lamp", lamp={"ramp_per_s": 0.01})
    lab.lamp.amperes = 20.0
    lab.lamp.on = True
    process = script(lab, "RE(mv(lamp, 19.985))\nclose()")
    try:
        eventually(lambda: 0 < lab.lamp.flowing_A < 19.98)
        process.send_signal(signal.SIGINT)
        steps = len(lab.lamp.history)
        eventually(lambda: len(lab.lamp.history) > steps + 10, 20)
        assert lab.lamp.flowing_A > 19
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=30)
    finally:
        process.kill()
    assert (lab.on(), "making safe: lamp" in errors) == ([], True)


def test_preheating_stops_if_the_chamber_loses_its_argon(slow):
    lab = slow(*PLANS["preheat"][0])
    lab.wires["preheater"].on_request = lambda request: (
        lab.preheater.on and lab.pressure.head_for(101325.0)
    )
    result = kelvinlab.run("preheat", lab=lab.file, consent=True, ramp_limit_s=5)
    assert (max(lab.preheater.history), "the chamber is at" in result.error, lab.on()) == (
        400,
        True,
        [],
    )
