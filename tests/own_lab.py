"""A laboratory with drivers of its own, in the test's folder. They note what they are told."""

import sys
from pathlib import Path
from textwrap import dedent

import bluesky.plans as bp

DRIVERS = """
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def tell(text):
    with (HERE / "told").open("a") as file:
        print(text, file=file)


class Meter:
    def __init__(self, reads=0.25):
        self.reads = reads

    def measure(self):
        return self.reads


class Oven:
    kelvin = 300.0

    def set_point(self, kelvin):
        tell(f"oven {kelvin:g}")
        self.kelvin = kelvin

    def temperature_K(self):
        return 5000.0 if (HERE / "runaway").exists() else self.kelvin


class Axis:
    at = 0.0

    def move_to(self, position):
        tell(f"axis {position:g}")
        if not (HERE / "stuck").exists():
            self.at = position

    def position(self):
        return self.at

    def halt(self):
        pass


class Slide:
    def select(self, position):
        tell(f"slide {position}")


class Door:
    def is_closed(self):
        return not (HERE / "open").exists()


class Grating:
    def spectrum(self):
        return [500, 600, 700], [1, 4, 9]


class Camera:
    def frame(self):
        return np.arange(72).reshape(8, 9)


class Bank:
    def charge_to(self, volts):
        (HERE / "charged").touch()

    def voltage_V(self):
        return 8000.0 if (HERE / "charged").exists() else 0.0

    def door_closed(self):
        return True

    def fire(self, crowbar):
        tell("fire")

    def dump(self):
        tell("dump")
        (HERE / "charged").unlink(missing_ok=True)
"""

# The keys of each device, by its name.
TABLES = {
    "lockin": 'kind = "meter"\ndriver = "rig:Meter"\nintegration_s = 0',
    "oven": 'kind = "thermostat"\ndriver = "rig:Oven"\n'
    "min_K = 290\nmax_K = 900\nstandby_K = 295\ndwell_s = 0\nconfirm_s = 0.1",
    "axis": 'kind = "stage"\ndriver = "rig:Axis"\nmin = 0\nmax = 50',
    "heater": 'kind = "supply"\ndriver = "rig:Axis"\nmax = 5\nconfirm_s = 0.1',
    "slide": 'kind = "selector"\ndriver = "rig:Slide"\npositions = ["dark", "in"]\nsettle_s = 0',
    "door": 'kind = "interlock"\ndriver = "rig:Door"',
    "array": 'kind = "spectrometer"\ndriver = "rig:Grating"\npoints = 3\naxis_units = "nm"',
    "eye": 'kind = "camera"\ndriver = "rig:Camera"\nrows = 8\ncolumns = 9\nframe_time_s = 0',
    "bank": 'driver = "rig:Bank"\nmax_V = 10000',
}


def _forget_other_labs():
    """A test that restores sys.path may have put an earlier lab's folder back on it."""
    others = [folder for folder in sys.path if Path(folder).resolve() != Path.cwd()]
    for folder in others:
        if Path(folder, "rig.py").is_file():
            sys.path.remove(folder)
            sys.modules.pop("rig", None)


def write_lab(*names, top="", **tables):
    """lab.toml with these of the usual devices, and then these others."""
    _forget_other_labs()
    Path("rig.py").write_text(DRIVERS)
    tables = {name: TABLES[name] for name in names} | tables
    parts = [f'[devices."{name}"]\n{dedent(keys)}' for name, keys in tables.items()]
    Path("lab.toml").write_text("\n".join([top, *parts, ""]), encoding="utf-8")


def told():
    """What the drivers have been told so far."""
    return Path("told").read_text().splitlines() if Path("told").exists() else []


def reading(session, *names):
    """The data of one event."""
    events = []
    devices = [session.lab.devices[name] for name in names]
    session.RE(bp.count(devices), {"event": lambda name, event: events.append(event["data"])})
    return max(events, key=len)
