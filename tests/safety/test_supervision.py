"""What a session may touch, what it watches, and what a pause or a suspension does to a run."""

import math
import signal
import threading
import time
import tomllib
from contextlib import suppress
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import bluesky.preprocessors as bpp
import pytest
from bluesky.utils import Msg, RunEngineInterrupted
from packaging.requirements import Requirement
from processes import events_stored, eventually, spawn
from pytest import approx
from slow_lab import PLANS, STANDBY_K, Spectrometer

import kelvinlab
from kelvinlab.errors import DeviceError
from kelvinlab.profile.session import Session

FT = "ft-thermometry"
FT_ROLES = PLANS["ft-thermometry"][0]
FEW = {"scans": 6, "monte_carlo_draws": 0}


def after_saves(count, plan, action):
    """With something done, or a plan inserted, after so many readings."""
    saves = iter(range(1, 10**6))

    def inserted():
        yield from action() or ()

    return bpp.plan_mutator(
        plan, lambda m: (None, inserted() if m.command == "save" and next(saves) == count else None)
    )


def test_a_session_leaves_alone_what_it_has_not_commanded(slow):
    lab = slow("blackbody", "lamp", "pyrometer_view")
    lab.controller.write("h", 2, [9000])
    lab.lamp.amperes = 20.0
    lab.lamp.on = True
    with Session(lab=lab.file) as session:
        devices = session.lab.devices
        session.RE(bp.count([devices["blackbody"], devices["lamp"]]))
        assert devices["blackbody"].setpoint.get() == approx(1173.15)
        session.RE(bps.mv(devices["pyrometer_view"], "lamp"))
    assert (lab.on(), lab.lamp.history, len(lab.controller.history)) == (
        ["lamp", "blackbody"],
        (),
        1,
    )
    assert not any(lab.wires["pyrometer_view"].instrument.coils.values())


@pytest.mark.parametrize("ending", ["raises", "abort", "stop", "halt"])
def test_a_users_own_plan_that_is_cut_short_leaves_safe_what_it_moved(slow, ending):
    lab = slow("blackbody", "lamp")
    with Session(lab=lab.file) as session:

        def mine():
            yield from bps.mv(session.lab.devices["blackbody"], 1200)
            assert lab.on() == ["lamp", "blackbody"]
            yield from bps.checkpoint() if ending == "raises" else bps.pause()
            raise ZeroDivisionError

        session.RE(bps.mv(session.lab.devices["lamp"], 20))
        with pytest.raises((ZeroDivisionError, RunEngineInterrupted)):
            session.RE(mine())
        if ending != "raises":
            getattr(session.RE, ending)()
        assert lab.on() == ["lamp"]


def test_a_relative_scan_goes_back_to_the_set_point_that_it_found(slow):
    lab = slow("blackbody")
    lab.controller.write("h", 2, [5000])
    with Session(lab=lab.file) as session:
        lab.furnace.kelvin.head_for(1100.0)  # it is still far hotter than its set point
        time.sleep(0.1)
        session.RE(bp.rel_scan([], session.lab.devices["blackbody"], 0, 10, 2))
        assert lab.controller.history[1:] == approx([773.15, 783.15, 773.15])


def test_a_relative_scan_takes_a_supply_back_to_the_current_that_was_set_by_hand(slow):
    lab = slow("lamp")
    lab.lamp.amperes = 20.0
    lab.lamp.on = True
    with Session(lab=lab.file) as session:
        assert session.lab.devices["lamp"].position != approx(20, abs=0.01)
        session.RE(bp.rel_scan([], session.lab.devices["lamp"], 0, 1, 2))
        assert lab.lamp.history == approx([20, 21, 20], abs=1e-6)


def test_a_scan_ends_safe_though_its_plan_has_asked_for_the_set_point(slow):
    lab = slow("blackbody")
    with Session(lab=lab.file) as session:
        blackbody = session.lab.devices["blackbody"]
        session.RE(bpp.pchain(bps.rd(blackbody), bp.scan([], blackbody, 900, 1000, 2)))
        assert lab.controller.history == approx([900, 1000, STANDBY_K])


def test_a_ramp_that_a_plan_did_not_wait_for_still_reaches_its_end(slow):
    lab = slow("lamp", lamp={"settle_s": 600})
    with Session(lab=lab.file) as session:
        session.RE(bps.abs_set(session.lab.devices["lamp"], 20))
        eventually(lambda: lab.lamp.flowing_A == 20, 2)


def test_a_plan_that_fails_leaves_alone_what_was_set_before_it(slow):
    lab = slow("lamp")
    with Session(lab=lab.file) as session:
        session.lab.devices["lamp"].set(20).wait()
        with pytest.raises(KeyError):
            session.RE([Msg("no such command")])
        assert lab.on() == ["lamp"]


@pytest.mark.parametrize("reads", [True, False])
def test_a_plan_that_has_caught_an_error_is_still_watched(slow, reads):
    lab = slow("blackbody", "lamp")
    with Session(lab=lab.file) as session:

        def mine():
            yield from bps.mv(session.lab.devices["blackbody"], 900)
            with suppress(kelvinlab.InputError):
                yield from bps.mv(session.lab.devices["lamp"], 1000)
            lab.furnace.set_point(800.0)
            for _ in range(30):
                yield from bps.sleep(0.05)
                yield from bps.trigger_and_read([session.lab.devices["lamp"]]) if reads else ()

        with pytest.raises(DeviceError, match="had settled at 900 K"):
            session.RE(bpp.run_wrapper(mine()))
    assert kelvinlab.show().status == "failed"


def test_a_reading_that_is_taken_again_gets_the_conditions_that_it_first_had():
    with Session() as session:
        blackbody = session.lab.devices["blackbody"]
        seen = []

        def mine():
            yield from bps.mv(blackbody, 500)
            yield from bps.checkpoint()
            yield from bps.trigger_and_read([blackbody])
            yield from bps.mv(blackbody, 700)
            yield from bps.pause()

        with pytest.raises(RunEngineInterrupted):
            session.RE(
                bpp.run_wrapper(mine()), {"event": lambda name, event: seen.append(event["data"])}
            )
        session.RE.resume()
    assert [
        data["blackbody_temperature"] for data in seen if "blackbody_temperature" in data
    ] == approx([500, 500], abs=2)


def _runs_away(lab):
    lab.furnace.runs_away_K = 3670.0


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (_runs_away, "3670.0 K, above its max_K"),
        (lambda lab: lab.furnace.set_point(800.0), "had settled at 900 K"),
        (lambda lab: setattr(lab.controller, "celsius", 700.0), "its controller is set to 973"),
        (lambda lab: setattr(lab.controller, "status", 32), "sensor is broken"),
        (lambda lab: setattr(lab.furnace, "runs_away_K", math.nan), "broken or overloaded"),
        (lambda lab: setattr(lab.lamp, "gain", 0.0), "lamp: it was set to 20 A"),
    ],
)
def test_what_a_plan_relies_on_is_watched_though_the_plan_never_reads_it(slow, fault, cause):
    lab = slow("blackbody", "lamp", blackbody={"confirm_s": 0.2})
    session = Session(lab=lab.file).open()

    def mine():
        yield from bps.mv(session.lab.devices["blackbody"], 900, session.lab.devices["lamp"], 20)
        fault(lab)
        for _ in range(400):
            yield from bps.sleep(0.05)

    with pytest.raises(kelvinlab.KelvinlabError):
        session.RE(bpp.run_wrapper(mine()))
    assert (kelvinlab.show().status, cause in kelvinlab.show().error, lab.on()) == (
        "failed",
        True,
        [],
    )
    lab.furnace.runs_away_K = None
    lab.controller.status = 0
    session.close()


@pytest.mark.parametrize("kelvin", [3670.0, math.nan, None])
def test_a_sweep_fails_if_its_furnace_does(kelvin):
    with Session() as session:
        furnace = session.bench.world.parts["furnace"]

        def breaks():
            furnace.temperature_K = lambda: kelvin if furnace.read_set_point() > 300 else 293.0

        with pytest.raises(DeviceError, match="furnace: it read"):
            session.RE(after_saves(30, session.plan("spectral-pyrometry", {}), breaks))
        assert (session.recorder.last.status, furnace.read_set_point()) == ("failed", 293)


def test_a_fault_at_the_very_end_is_seen_before_the_run_is_called_a_success(slow):
    lab = slow(*FT_ROLES)
    with (
        Session(lab=lab.file) as session,
        pytest.raises(DeviceError, match="its controller is set to"),
    ):
        session.RE(
            after_saves(
                18, session.plan(FT, FEW), lambda: setattr(lab.controller, "celsius", 700.0)
            )
        )
    assert kelvinlab.show().status == "failed"


def test_with_no_plan_running_a_fault_and_an_open_door_still_switch_off(slow):
    lab = slow("interlock", "lamp", "preheater")
    with Session(lab=lab.file) as session:
        session.RE(bps.mv(session.lab.devices["lamp"], 20, session.lab.devices["preheater"], 100))
        assert lab.on() == ["lamp", "preheater"]
        lab.door = False
        eventually(lambda: lab.on() == ["lamp"], 10)
        lab.lamp.amperes = 50.0
        eventually(lambda: not lab.on(), 10)


@pytest.mark.parametrize("reading", [math.nan, None, "open"])
def test_an_interlock_that_gives_no_reading_is_not_closed(reading):
    with Session() as session:
        session.bench.world.parts["interlock"].closed = reading
        assert "cannot be read" in session.guard.look_now()


def test_an_ophyd_interlock_that_reads_nan_is_not_closed():
    Path("lab.toml").write_text(
        '[devices.interlock]\ndriver = "ophyd:Signal"\noptions = { value = 1.0 }'
    )
    with Session() as session:
        assert session.guard.look_now() == ""
        session.lab.devices["interlock"].backend._device.put(math.nan)
        assert "cannot be read" in session.guard.look_now()


def test_a_scan_in_which_the_door_opened_is_taken_again_and_the_run_says_so(slow, monkeypatch):
    lab = slow("interlock", *FT_ROLES)
    scans = iter(range(1, 100))
    sound = Spectrometer.interferogram

    def spoiled(self):
        if next(scans) != 15:
            return sound(self)
        lab.door = False
        threading.Timer(0.6, setattr, [lab, "door", True]).start()
        return 0.99 * sound(self)

    monkeypatch.setattr("slow_lab.Spectrometer.interferogram", spoiled)
    result = kelvinlab.run(FT, lab=lab.file, **FEW)
    assert (result.status, result.events, next(scans)) == ("success", 18, 20)
    assert [check["name"] for check in result.checks if check["outcome"] == "failed"] == []
    assert (
        sum(
            "suspended" in warning and "the interlock is open" in warning
            for warning in result.warnings
        )
        == 1
    )
    kinds = kelvinlab.catalog()[result.uid]["interruptions"]["interruption"].read()
    assert list(kinds) == ["suspension", "resumption"]
    assert kelvinlab.reanalyze(result.uid)[0].warnings == result.warnings


@pytest.mark.parametrize("is_deferred", [False, True])
def test_what_was_changed_in_a_pause_is_put_back_before_the_next_reading(is_deferred):
    with Session() as session:
        blackbody = session.lab.devices["blackbody"]
        with pytest.raises(RunEngineInterrupted):
            session.RE(
                after_saves(
                    16,
                    session.plan(FT, FEW),
                    lambda: bps.deferred_pause() if is_deferred else bps.pause(),
                )
            )
        blackbody.set(400.0).wait()
        session.RE.resume()
    result = kelvinlab.show()
    assert (result.status, result.doubtful, "was paused" in result.warnings[0]) == (
        "success",
        False,
        True,
    )
    assert result["sample.temperature"].value == approx(result.truth["sample.temperature"], abs=2)
    assert result.truth["sample.temperature"] == approx(752.3, abs=3)


def test_a_chamber_that_was_vented_in_a_pause_is_pumped_again():
    with Session() as session:
        part = session.bench.world.parts["shot_chamber"]
        valves = []
        chamber = session.lab.devices["shot_chamber"]
        open_only = part.open_only

        def mine():
            yield from bps.mv(chamber, "argon")
            yield from bps.checkpoint()
            yield from bps.pause()

        with pytest.raises(RunEngineInterrupted):
            session.RE(bpp.pchain(mine(), bps.null()))
        part.open_only = lambda valve: (valves.append(valve), open_only(valve))
        session.RE.resume()
    assert list(filter(None, valves)) == ["pump", "argon"]


def test_resuming_does_not_get_round_an_open_door(slow):
    lab = slow("interlock", *FT_ROLES)
    with Session(lab=lab.file) as session:
        with pytest.raises(RunEngineInterrupted):
            session.RE(after_saves(4, session.plan(FT, FEW), bps.pause))
        lab.door = False
        held = []
        commands = len(lab.controller.history)

        def shut():
            held.append(len(lab.controller.history) == commands)
            lab.door = True

        threading.Timer(1.0, shut).start()
        session.RE.resume()
    assert (held, kelvinlab.show().status) == ([True], "success")


@pytest.mark.parametrize(
    ("way", "reason"), [("abort", "it fogged up"), ("stop", "stopped early"), ("halt", "halted")]
)
def test_the_reason_for_an_early_end_is_stored(way, reason):
    with Session() as session:
        with pytest.raises(RunEngineInterrupted):
            session.RE(after_saves(4, session.plan(FT, FEW), bps.pause))
        getattr(session.RE, way)(*[reason] if way == "abort" else [])
    assert (kelvinlab.show().status, kelvinlab.show().error) == ("aborted", reason)


def test_a_closed_session_drives_nothing_and_a_second_start_says_what_to_do(slow):
    lab = slow("blackbody")
    with (
        Session(lab=lab.file) as first,
        pytest.raises(kelvinlab.InputError, match=r"call its close\(\) first"),
    ):
        Session(lab=lab.file).open()
    blackbody = first.lab.devices["blackbody"]
    for attempt in (
        lambda: first.RE([Msg("set", blackbody, 1200)]),
        lambda: blackbody.set(1200),
        blackbody.read,
    ):
        with pytest.raises(kelvinlab.InputError, match="this lab is closed"):
            attempt()
    with Session(lab=lab.file) as second:
        second.RE(bps.mv(second.lab.devices["blackbody"], 900))
        first.close()
        assert lab.controller.history == approx([900])
    assert lab.controller.history == approx([900, STANDBY_K])


def test_one_session_after_another_uses_up_no_descriptors_or_threads():
    def in_use_after_a_run():
        kelvinlab.run(FT, scans=2, monte_carlo_draws=0)
        return len(list(Path("/proc/self/fd").iterdir())) + threading.active_count()

    first, *_, last = (in_use_after_a_run() for _ in range(6))
    assert last - first < 5


def test_a_notebook_can_start_the_simulated_lab_twice():
    start = "kelvinlab.start(globals())\n"
    script = f"{start}RE(ft_thermometry(scans=2))\nclose()\n{start}"
    console = spawn("console", stdin=-1)
    output, errors = console.communicate(script + "RE(ft_thermometry(scans=2))", timeout=120)
    assert (console.returncode, output.count("sample.temperature = ") >= 2) == (0, True), errors


class Stubborn:
    """A controller of the first release, which takes any set point and stays hot."""

    def set_point(self, kelvin):
        pass

    def temperature_K(self):
        return 900.0


def test_a_controller_that_cannot_tell_its_set_point_may_be_required_to_start_cooling(monkeypatch):
    monkeypatch.setattr("emulators.Stubborn", Stubborn, raising=False)
    table = '[devices.furnace]\ndriver = "emulators:Stubborn"\n'
    table += "min_K = 290\nmax_K = 1000\nstandby_K = 300\ndwell_s = 0\n"
    Path("lab.toml").write_text(table + "confirm_s = 0.1\ncools_within_s = 0.2")
    with pytest.raises(kelvinlab.UnsafeError, match="still reads 900"), Session() as session:  # noqa: PT012
        assert math.isnan(session.lab.devices["furnace"].setpoint.get())
        session.RE(bps.mv(session.lab.devices["furnace"], 900))


@pytest.mark.parametrize(
    ("role", "keys", "key"),
    [
        ("blackbody", "poll_s = 1e-9", "poll_s"),
        ("blackbody", "dwell_s = 1e12\ntimeout_s = 1e13", "dwell_s"),
        ("blackbody", "ramp_per_s = 1e-9", "ramp_per_s"),
        ("mirror", "ramp_per_s = 1e-9", "ramp_per_s"),
        ("spectrometer", "scan_time_s = 1e30", "scan_time_s"),
        ("digitizer", "rate_Hz = 1e-9", "rate_Hz"),
        ("room", "resume_after_s = 1e12", "resume_after_s"),
    ],
)
def test_an_absurd_time_or_rate_is_refused_when_the_file_is_read(cli, lab_file, role, keys, key):
    reply = cli("run", FT, "--lab", lab_file(**{role: keys}))
    assert (reply.code, key in reply.err) == (2, True)


def test_a_signal_ends_a_run_that_spins_on_the_virtual_clock(lab_file, data):
    lab = lab_file(blackbody="poll_s = 0.001\ndwell_s = 9e3\ntimeout_s = 1e4")
    process = spawn("run", FT, "--lab", lab)
    try:
        eventually(lambda: events_stored(data))
        time.sleep(0.3)
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=12)
    finally:
        process.kill()
    assert (process.returncode, kelvinlab.show().error) == (1, "aborted by SIGTERM")


def test_the_libraries_are_bounded():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = [
        lines
        for name, lines in project["optional-dependencies"].items()
        if name not in ("all", "dev")
    ]
    needed = [Requirement(line) for lines in (project["dependencies"], *extras) for line in lines]
    assert [one.name for one in needed if ">=" not in str(one.specifier)] == []
    assert all("<" in str(one.specifier) for one in needed if one.name in ("bluesky", "ophyd"))
