"""A lab on the wall clock, behind the real drivers, whose instruments are slow and imperfect.

What is really on is read from the emulators' own state, and never from kelvinlab.
"""

import math
import time
from pathlib import Path

import instruments as emulated
import numpy as np
from registered import ROLES
from synthetic import SPACING_CM, Interferometer, Scene

from kelvinlab.profile.starter import as_toml

FLOAT = {"type": "float32"}
STANDBY_K = 310.0
CHARGER = 0
DUMP = 1
HEARTBEAT = 2
CHARGE_V = 0
VALVES = ("pump", "argon", "vent")
_SHOT = np.genfromtxt(
    Path(__file__).parents[1] / "examples/pulse-heating/shot.csv", delimiter=",", names=True
)
_CHANNELS = {"current_A": (5e4, 1e-4), "voltage_V": (600.0, 0.01), "pyrometer_V": (10.0, 1.0)}


class Lagging:
    """Follows its goal with a time constant."""

    def __init__(self, value, lag_s):
        self._from = value
        self.goal = value
        self._since = time.monotonic()
        self.lag_s = lag_s

    def __call__(self):
        return self.goal + (self._from - self.goal) * math.exp(
            (self._since - time.monotonic()) / self.lag_s
        )

    def head_for(self, goal):
        self._from = self()
        self.goal = goal
        self._since = time.monotonic()


class Furnace:
    def __init__(self):
        self.kelvin = Lagging(293.15, 0.02)
        self.runs_away_K = None
        self.set_point = self.kelvin.head_for

    def temperature_K(self):
        return self.runs_away_K or self.kelvin() + 0.01


class Bank:
    """Its charger tops it up for as long as it is on.

    `is_stuck` keeps the dump relay open, and `misfires` the switch.
    """

    def __init__(self, digitizer):
        self.digitizer = digitizer
        self.volts = Lagging(0.0, 0.05)
        self.shots = []
        self.is_stuck = self.misfires = self.has_broken_sensor = self.charger = self.is_dumping = (
            False
        )
        self.wanted_V = 0.0

    def logic(self, coils, holding, written):
        self.charger = coils.get(CHARGER, False)
        self.wanted_V = holding.get(CHARGE_V, 0)
        self.is_dumping = coils.get(DUMP, False) and not self.is_stuck
        self.volts.head_for(
            0.0 if self.is_dumping else self.wanted_V if self.charger else self.volts()
        )

    def sensor(self):
        return math.nan if self.has_broken_sensor else 0.995 * self.volts() + 3.0

    def fire(self, crowbar):
        self.shots.append({"volts": self.volts(), "charger": self.charger})
        if not self.misfires:
            self.volts = Lagging(0.0, 0.05)
            self.volts.head_for(self.wanted_V * self.charger)
            self.digitizer.armed = False


class Digitizer:
    def __init__(self):
        full_scale = {name: limit for name, (limit, _) in _CHANNELS.items()}
        self.keys = {
            "rate_Hz": 2e6,
            "samples": 216,
            "pretrigger_samples": 40,
            "full_scale": full_scale,
        }
        self.config = type("Config", (), self.keys)
        self.armed = False

    def arm(self):
        self.armed = True

    def is_armed(self):
        return self.armed

    def traces(self):
        return _SHOT


class Motor:
    def __init__(self):
        self.position = Lagging(0.0, 0.01)
        self.move_to = self.position.head_for

    def halt(self):
        self.move_to(self.position())


class Reading:
    def __init__(self, values):
        self.measure = lambda: np.add(values(), 1e-4 * np.random.default_rng().standard_normal())


class Spectrometer:
    """A user's own driver, with only the methods of the first release."""

    def __init__(self, tag):
        self.optics = Interferometer(points=1024, centre=500.2, scans=1)

    def start_scan(self):
        pass

    def interferogram(self):
        return self.optics.interferograms(Scene("", SlowLab.newest.furnace.kelvin()))[0]


class SlowLab:
    """`roles` chooses among its devices, and `keys` adds to a role's table."""

    newest = None

    def __init__(self, folder, roles, latency_s=0.004, **keys):
        SlowLab.newest = self
        self.file = Path(folder) / "slow.toml"
        self.latency_s = latency_s
        self.wires = {}
        self.tables = {}
        self.door = True
        self.furnace = Furnace()
        self.pressure = Lagging(101325.0, 0.01)
        self.digitizer = Digitizer()
        self.bank = Bank(self.digitizer)
        self.lamp = emulated.Supply(None)
        self.preheater = emulated.Supply(None)
        self.preheater.most_A = 600.0
        for role in roles:
            getattr(self, f"_{role}", self._selector)(role)
            self.tables[role] |= keys.get(role, {})
        self.write()

    def write(self):
        tables = (
            f"[devices.{role}]\n"
            + "".join(f"{key} = {as_toml(value)}\n" for key, value in table.items())
            for role, table in self.tables.items()
        )
        self.file.write_text("simulated = true\n" + "".join(tables))

    def _connection(self, name, driver, instrument, **options):
        self.wires[name] = wire = emulated.Wire(instrument, latency_s=self.latency_s)
        return {"driver": driver, "options": {"address": wire.address, "timeout_s": 1.0} | options}

    def _add(self, role, driver, instrument, keys, **options):
        usual = ROLES[role].simulated_config
        self.tables[role] = (
            dict(usual) | keys | self._connection(role, driver, instrument, **options)
        )

    def _interlock(self, role):
        self._add(
            role,
            "plc",
            emulated.Plc({("d", 0): lambda: self.door}),
            {},
            points={"closed": {"discrete": 0}},
        )

    def _blackbody(self, role):
        self.controller = emulated.Eurotherm(self.furnace)
        keys = {
            "min_K": 290.0,
            "standby_K": STANDBY_K,
            "band_K": 0.5,
            "dwell_s": 0.1,
            "poll_s": 0.05,
        }
        self._add(role, "eurotherm", self.controller, keys)

    def _spectrometer(self, role):
        self.tables[role] = {
            "driver": "slow_lab:Spectrometer",
            "options": {"tag": str(self.file)},
            "scan_time_s": 0.03,
        }
        self.tables[role] |= {
            "points": 1024,
            "sample_spacing_cm": SPACING_CM,
            "band_per_cm": [500, 4000],
        }

    def _lamp(self, role):
        keys = {"ramp_per_s": 100.0, "poll_s": 0.05, "settle_s": 0.1}
        self._add(role, "scpi-supply", self.lamp, keys, limit_V=15)

    def _preheater(self, role):
        self._add(role, "scpi-supply", self.preheater, {}, limit_V=15)

    def _pyrometer(self, role):
        meter = emulated.Meter(
            Reading(lambda: np.array([0.05, 0.1]) * (0.01 + self.lamp.flowing_A))
        )
        self._add(role, "keithley-meter", meter, {}, channels=[1, 2])

    def _polarimeter(self, role):
        meter = emulated.Meter(Reading(lambda: np.ones(5)))
        self._add(role, "keithley-meter", meter, {}, channels=[1, 2, 3, 4, 5])
        self.wires[role].latency_s /= 4

    def _polarizer(self, role):
        self._add(role, "esp300", emulated.Esp300([Motor()]), {"poll_s": 0.02}, axis=1)

    _coil = _polarizer

    def _selector(self, role):
        points = {
            position: {"coil": n} for n, position in enumerate(ROLES[role].device.positions[1:])
        }
        self._add(role, "plc", emulated.Plc({}), {"settle_s": 0.0}, points=points)

    def _shot_chamber(self, role):
        def logic(coils, holding, written):
            goals = (goal for n, goal in enumerate((1.0, 2.8e5, 101325.0)) if coils.get(n))
            self.pressure.head_for(next(goals, self.pressure()))

        self.valves = emulated.Plc({("i", 0): self.pressure}, logic)
        points = {valve: {"coil": n} for n, valve in enumerate(VALVES)} | {
            "pressure_Pa": {"input": 0} | FLOAT
        }
        self._add(role, "plc", self.valves, {"poll_s": 0.02}, points=points)

    def _bank(self, role):
        self.plc = emulated.Plc(
            {("i", 0): self.bank.sensor, ("d", 0): lambda: self.door}, self.bank.logic
        )
        points = {
            "charge_V": {"holding": CHARGE_V},
            "charger": {"coil": CHARGER},
            "dump": {"coil": DUMP},
        }
        points |= {"voltage_V": {"input": 0} | FLOAT, "door_closed": {"discrete": 0}}
        self._add(role, "plc", self.plc, {"poll_s": 0.03}, points=points)
        self.generator = emulated.Dg645(self.bank)
        self.tables[role]["also"] = [
            self._connection("generator", "dg645", self.generator, crowbar_s=8e-5)
        ]

    def _digitizer(self, role):
        volts = [(name, per_unit) for name, (_, per_unit) in _CHANNELS.items()]
        scope = emulated.Scope(self.digitizer, volts)
        channels = {
            name: {"channel": n, "scale": 1 / per_unit}
            for n, (name, per_unit) in enumerate(volts, 1)
        }
        self._add(
            role,
            "keysight-scope",
            scope,
            self.digitizer.keys | {"timeout_s": 1.0},
            channels=channels,
        )
        self.wires[role].latency_s /= 4

    def leave_charged(self, volts):
        """As a crash would."""
        self.plc.write("h", CHARGE_V, [round(volts)])
        self.plc.write("c", DUMP, [0])
        self.plc.write("c", CHARGER, [1])
        time.sleep(0.4)

    def on(self):
        """The roles that are really not safe."""
        states = {
            "lamp": self.lamp.on or self.lamp.flowing_A,
            "preheater": self.preheater.on or self.preheater.flowing_A,
            "bank": self.bank.charger or self.bank.volts() > 50,
            "blackbody": self.furnace.kelvin.goal > STANDBY_K + 0.5,
            "shot_chamber": "shot_chamber" in self.wires and any(self.valves.coils.values()),
        }
        return [role for role, is_on in states.items() if is_on]

    def close(self):
        for wire in self.wires.values():
            wire.close()


_OPTICS = (
    "pyrometer",
    "polarimeter",
    "pyrometer_view",
    "polarimeter_path",
    "polarizer",
    "retarder_slide",
)
_SHOT_ROLES = ("bank", "digitizer", "shot_chamber")
# Each plan that energises something: its roles, and its parameters.
PLANS = {
    "preheat": (("preheater", "shot_chamber", *_OPTICS), {"consent": True, "ramp_limit_s": 1.5}),
    "pulse-heating": (
        (*_SHOT_ROLES, "pyrometer"),
        {"consent": True, "specimen_id": "a", "monte_carlo_draws": 0},
    ),
    "coil-tuning": ((*_SHOT_ROLES, "coil"), {"consent": True, "trials": 3}),
    "pyrometer-calibration": (("lamp", "pyrometer", "pyrometer_view"), {"readings": 8}),
    "ft-thermometry": (("blackbody", "spectrometer"), {"scans": 6, "monte_carlo_draws": 0}),
}
