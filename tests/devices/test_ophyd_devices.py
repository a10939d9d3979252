"""Devices of ophyd and ophyd-async in lab.toml: as they are, or adapted to a kind."""

import re
import sys
import time
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import ophyd.sim
import pytest
from own_lab import reading, write_lab
from pytest import approx

import kelvinlab
from kelvinlab.errors import InputError
from kelvinlab.profile.session import Session

SIM_MOTOR = 'driver = "ophyd_async.sim:SimMotor"'
MAKERS = """
import asyncio
from pathlib import Path

from ophyd.sim import SynAxis
from ophyd_async.core import Device, NotConnectedError, init_devices
from ophyd_async.sim import SimMotor

import rig


def axis(name, value):
    Path("made").touch()
    return SynAxis(name=name, value=value)


def connected_already():
    with init_devices():
        arm = SimMotor(initial_value=4.0)
    return arm


def meter():
    return rig.Meter(7.0)


class Noting(SimMotor):
    async def connect(self, **options):
        self.loop = asyncio.get_running_loop()
        await super().connect(**options)


class Absent(Device):
    async def connect(self, timeout):
        raise NotConnectedError("ca://absent")
"""
PLUGIN = """
import bluesky.plan_stubs as bps
import kelvinlab
from kelvinlab.uncertainty import type_a

def inputs(readings, constants):
    return {"x": type_a(readings["x"] + readings["y"], "scatter"), "pitch": constants["x.pitch"]}

@kelvinlab.experiment(devices=["x", "y"], inputs=inputs, model=lambda x, pitch: {"mean": x * pitch})
def travel(lab):
    yield from bps.mv(lab.y.velocity, 0)
    for position in (1, 2, 3):
        yield from bps.mv(lab.x, position, lab.y, 10 * position)
        yield from bps.trigger_and_read([lab.x, lab.y])
"""


@pytest.fixture(autouse=True)
def makers(data):
    Path("makers.py").write_text(MAKERS)


def test_classes_functions_and_ready_made_devices_are_used_as_they_are():
    write_lab(
        x='driver = "ophyd.sim:SynAxis"',
        y='driver = "makers:Noting"\noptions = { initial_value = 2.0 }',
        z='driver = "makers:axis"\noptions = { value = 3.0 }',
        arm='driver = "makers:connected_already"',
        motor='driver = "ophyd.sim:motor"',
    )
    assert [row["error"] for row in kelvinlab.check()] == [None] * 5
    console = kelvinlab.start()
    try:
        assert type(console.x) is ophyd.sim.SynAxis
        assert console.motor is ophyd.sim.motor
        assert console.y.loop is console.RE.loop
        documents = []
        plan = bp.rel_scan([console.z, console.arm], console.x, 0, 1, console.y, 0, 1, 2)
        console.RE(plan, lambda name, document: documents.append(document))
    finally:
        console.close()
    last = documents[-2]["data"]
    assert [last[name] for name in ("x", "y", "z", "arm")] == [1, 3, 3, 4]
    assert documents[0]["instruments"]["y"].startswith("Noting on soft://")


def test_a_laboratorys_experiment_uses_them_with_their_constants():
    Path("mine.py").write_text(PLUGIN)
    x = 'driver = "ophyd.sim:SynAxis"\nconstants.pitch = { value = 2, u = 0.1 }'
    write_lab(top='plugins = ["mine.py"]', x=x, y=SIM_MOTOR)
    assert kelvinlab.run("travel")["mean"].value == approx(2 * 22)


def test_checking_parameters_makes_no_device():
    Path("mine.py").write_text(PLUGIN)
    x = 'driver = "makers:axis"\noptions = { value = 0 }'
    write_lab(top='plugins = ["mine.py"]', x=x, y=SIM_MOTOR)
    session = Session(unattended=True)
    session.check("travel", {})
    assert not Path("made").exists()
    with session:
        assert Path("made").exists()


def test_one_that_is_moving_when_a_plan_fails_is_stopped():
    write_lab(y=SIM_MOTOR + "\noptions = { instant = false }")
    with Session() as session:
        motor = session.lab.devices["y"]

        def mine():
            yield from bps.abs_set(motor, 100)
            yield from bps.sleep(0.3)
            assert not (yield from bps.rd(motor.motor_done_move))
            raise ZeroDivisionError

        with pytest.raises(ZeroDivisionError):
            session.RE(mine())
        stopped_at = reading(session, "y")["y"]
        time.sleep(0.3)
        assert 0 < stopped_at == reading(session, "y")["y"]


def test_with_a_kind_each_is_adapted_and_gets_limits():
    stage = 'kind = "stage"\nmin = 0\nmax = 50\npoll_s = 0.01\n'
    write_lab(
        y=stage + SIM_MOTOR + "\noptions = { scale = 2 }",
        z=stage + 'driver = "makers:axis"\noptions = { value = 3.0, offset = 1 }',
        lockin='kind = "meter"\ndriver = "makers:meter"\nintegration_s = 0',
        noise='kind = "meter"\ndriver = "ophyd.sim:rand"\nintegration_s = 0',
    )
    with Session() as session:
        session.RE(bps.mv(session.lab.devices["y"], 30))
        data = reading(session, "y", "z", "lockin", "noise")
        with pytest.raises(InputError, match="beyond its limits"):
            session.lab.devices["y"].set(51)
    assert (data["y"], data["z"], data["lockin"]) == (30, 4, 7)
    assert 0 <= data["noise"] <= 1


def test_an_adapted_motor_of_ophyd_async_is_halted_by_its_safe_step():
    options = "\noptions = { instant = false }"
    write_lab(y='kind = "stage"\nmin = 0\nmax = 50\npoll_s = 0.01\n' + SIM_MOTOR + options)
    with Session() as session:
        stage = session.lab.devices["y"]
        stage.set(50)
        time.sleep(0.3)
        assert stage.backend.read_moving()
        stage.make_safe()
        stopped_at = stage.position
        time.sleep(0.3)
        assert (stage.problem, stage.position) == (None, stopped_at)


def test_one_that_does_not_connect_stops_the_start_and_frees_the_others():
    write_lab("lockin", y='driver = "makers:Absent"\ntimeout_s = 0.1')
    for _ in range(2):
        with pytest.raises(InputError, match=r"'y' .* did not connect in 0.1 s: ca://absent"):
            Session().open()


def test_a_mistyped_interlock_is_warned_of(caplog):
    write_lab(interlok='driver = "ophyd:Signal"')
    Session()
    assert "interlok has no kind, so it suspends no run" in caplog.text


def test_ophyd_async_is_needed_only_by_a_lab_that_lists_its_devices(monkeypatch):
    for module in ("ophyd_async", "ophyd_async.core", "ophyd_async.sim"):
        monkeypatch.setitem(sys.modules, module, None)
    write_lab(x='driver = "ophyd.sim:SynAxis"', y=SIM_MOTOR)
    assert [row["ok"] for row in kelvinlab.check()] == [True, False]
    sources = (path.read_text() for path in Path(kelvinlab.__file__).parent.rglob("*.py"))
    assert not any(re.search("(import|from) ophyd_async", source) for source in sources)
