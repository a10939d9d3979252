"""All that is wrong with a lab's devices is told at once, and a driver's fault with its line."""

import pickle
from pathlib import Path

import pytest
from own_lab import TABLES, reading, write_lab

import kelvinlab
from kelvinlab.errors import InputError, explain
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.profile.session import Session


def lines_that_match(text, *wanted):
    """How many lines have each of these parts, and how many lines there are below the first."""
    lines = text.splitlines()[1:]
    return [sum(part in line for line in lines) for part in wanted], len(lines)


@pytest.mark.parametrize("command", [["check"], ["run", "ft-thermometry"]])
def test_every_mistake_of_every_device_has_its_own_line(cli, command):
    write_lab(
        oven="""
            kind = "thermostat"
            driver = "rig:Meter"
            options = { raeds = 1 }
            min_K = "cold"
            max_K = 900
            dwel_s = 3
            pol_s = 1
            band_K = -1
            timeout_s = 1e30
            constants.gain = { valeu = 1, u = -1 }
            constants.max_K = 5
        """,
        volts='kind = "meter"\ndriver = "keithley-meter"\noptions = { nplc = "x", adress = "a" }',
        wheel='kind = "selecter"\ndriver = "manual"',
        axis=TABLES["axis"].replace("Axis", "Axes"),
        door='kind = "interlock"\ndriver = "manual"',
    )
    wanted = [
        "devices.oven: min_K: 'cold' is not a number",
        "devices.oven: standby_K: this key is required",
        "did you mean 'dwell_s'",
        "did you mean 'poll_s'",
        "devices.oven: band_K:",
        "timeout_s: 1e+30 s is absurd",
        "constants.gain: unknown key 'valeu'",
        "constants.gain: value: this key is required",
        "constants.gain: u:",
        "constants.max_K: this is a key of the device",
        "unknown option 'raeds'; did you mean 'reads'",
        "rig:Meter has no set_point",
        "rig:Meter has no temperature_K",
        "devices.volts.options: nplc:",
        "devices.volts.options: unknown key 'adress'",
        "devices.volts.options: address: this key is required",
        "did you mean 'selector'",
        "did you mean 'Axis'",
        "devices.door: manual has no is_closed",
    ]
    reply = cli(*command)
    assert reply.code == 2
    assert lines_that_match(reply.err, *wanted) == ([1] * len(wanted), len(wanted)), reply.err


def test_the_drivers_mistakes_are_told_together_when_the_tables_are_sound():
    write_lab(
        axis=TABLES["axis"].replace("Axis", "Slide"),
        lockin=TABLES["lockin"].replace("Meter", "Door"),
        motor='driver = "ophyd.sim:Nothing"',
    )
    with pytest.raises(InputError) as refusal:
        Session().open()
    wanted = ["no move_to", "no position", "no halt", "no measure", "devices.motor"]
    assert lines_that_match(str(refusal.value), *wanted) == ([1] * 5, 5)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_a_name_that_is_no_role_suggests_the_nearest_and_a_kind():
    write_lab(blackbdy='driver = "manual"')
    with pytest.raises(InputError, match=r"did you mean 'blackbody'\? .*add kind = .*thermostat"):
        load_lab(Path("lab.toml"))
    write_lab(lockin='driver = "rig:Meter"')
    with pytest.raises(InputError, match=r"Meter is not an ophyd device.*add kind = "):
        Session().open()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("class Meter:\n    def measure(self)\n", "line 2: SyntaxError"),
        ("import math\nimport nothing_at_all\n", "line 2: ModuleNotFoundError"),
        ("import sys\nsys.exit(3)\n", "line 2: SystemExit"),
        ("class Meter:\n    def __init__(self): 1 / 0\n    measure = print", "line 2: ZeroDiv"),
        ("class Meter:\n    def measure(self):\n        return volts\n", "line 3: NameError"),
        ("class Meter:\n    def measure(self):\n        raise SystemExit\n", "line 3: SystemExit"),
    ],
)
def test_a_fault_in_a_driver_names_its_file_and_line(source, cause):
    write_lab("lockin")
    Path("rig.py").write_text(source)
    with pytest.raises(Exception) as failure, Session() as session:  # noqa: PT011
        reading(session, "lockin")
    assert "lockin" in explain(failure.value)
    assert f"rig.py, {cause}" in explain(failure.value)


FAMILY = """
from typing import Protocol

import kelvinlab
from kelvinlab.plugin import Meter, Role

class Counting(Protocol):
    def measure(self) -> float: ...
    def reset(self) -> None: ...

class Counter(Meter):
    backend: Counting

class Broken(Meter):
    def __init__(self, config, clock, *, name):
        config.unitz

ROLES = {"counter": Role(Counter, lambda world, role: 1 / 0), "broken": Role(Broken)}
FAMILY = kelvinlab.Family("counting", roles=ROLES)
"""


@pytest.mark.parametrize(
    ("role", "driver", "cause"),
    [
        ("counter", "rig:Meter", "rig:Meter has no reset"),
        ("counter", "simulated", "mine.py, line 18: ZeroDivisionError"),
        ("broken", "rig:Meter", "mine.py, line 16: AttributeError"),
    ],
)
def test_a_plug_ins_role_is_held_to_its_own_protocol_and_its_bugs_are_placed(role, driver, cause):
    Path("mine.py").write_text(FAMILY)
    write_lab(top='plugins = ["mine.py"]', **{role: f'driver = "{driver}"\nunits = "V"'})
    with pytest.raises(InputError, match=cause):
        Session.to_drive(None, None, None).open()


def test_a_value_in_place_of_a_method_is_named():
    write_lab("axis")
    Path("rig.py").write_text("class Axis:\n    position = 0.0\n    move_to = halt = print")
    (row,) = kelvinlab.check()
    assert row["error"] == "rig:Axis must have position as a method, not as a value"


def test_two_labs_with_their_own_files_of_drivers_do_not_lock_each_other_out(monkeypatch):
    write_lab("lockin")
    with Session():
        with pytest.raises(InputError, match="already driving the lockin"):
            Session().open()
        Path("other").mkdir()
        monkeypatch.chdir("other")
        write_lab("lockin")
        with Session(data="data") as other:
            assert reading(other, "lockin") == {"lockin": 0.25}
