"""A Modbus PLC, whose map of points says what it does for a role."""

import time
from collections.abc import Callable, Mapping, Sequence

from pydantic import Field

from kelvinlab.devices.drivers.driver import Place
from kelvinlab.devices.drivers.modbus import ModbusDriver, ModbusOptions, Point
from kelvinlab.errors import DeviceError, InputError, unknown_name

_VALVES = ("pump", "argon", "vent")
# For each method of a back end, the point that it reads, or the points that it needs.
_READINGS = {
    "measure": "reading",
    "position": "position",
    "is_closed": "closed",
    "temperature_K": "temperature_K",
    "pressure_Pa": "pressure_Pa",
    "voltage_V": "voltage_V",
    "door_closed": "door_closed",
    "air_temperature_K": "air_temperature_K",
    "humidity_percent": "humidity_percent",
    "pressure_hPa": "pressure_hPa",
    "visibility_m": "visibility_m",
}
_WRITES = {
    "set_point": ("set_point_K",),
    "move_to": ("target",),
    "set_emissivity": ("emissivity",),
    "evacuate": ("pump",),
    "open_only": _VALVES,
    "light": ("lamps", "iris"),
    "charge_to": ("charge_V", "charger", "dump"),
    "dump": ("charge_V", "charger", "dump"),
    "stop_charging": ("charger",),
    "heartbeat": ("heartbeat",),
}
_READ_BACKS = {
    "read_set_point": ("set_point_K",),
    "read_open_valves": _VALVES,
    "read_lamps": ("lamps",),
    "read_charger": ("charger",),
    "read_dump": ("dump_sensed",),
    "read_moving": ("moving",),
}
_SENSED = "_sensed"  # ends the name of an input that shows what an output really did
_BEAT_S = 0.5
_MOST_BEATS = 10_000  # after which a register's count starts again


class PlcOptions(ModbusOptions):
    """`points` says where the PLC keeps each thing that this role reads or sets."""

    points: dict[str, Point] = Field(min_length=1)


def _check_points(points: Mapping[str, Point], positions: Sequence[str]) -> None:
    """Each must have a known name, and be in a table that can be written if it is an output."""
    outputs = {"halt", *positions}
    for names in _WRITES.values():
        outputs.update(names)
    read_back = {"set_point_K", "lamps", "charger", "dump", *_VALVES, *positions[1:]}
    sensed = {name + _SENSED for name in read_back}
    known = {*outputs, *sensed, *_READINGS.values(), "moving"}
    for name, point in points.items():
        if name not in known:
            raise InputError(f"options.points: {unknown_name('point', name, known)}")
        if name in outputs and point.table not in ("coil", "holding"):
            raise InputError(
                f"options.points.{name} is written to, so it must be a coil or a holding register"
            )


class Plc(ModbusDriver):
    """A method that only reads is served by the point of its name."""

    Options = PlcOptions
    options: PlcOptions

    def __init__(self, options: PlcOptions, place: Place) -> None:
        super().__init__(options, place)
        self._points = options.points
        _check_points(options.points, place.positions)

    def _needed_by(self, method: str) -> Sequence[str]:
        if method in _READINGS:
            return [_READINGS[method]]
        if method in ("select", "read_selection"):
            return self.place.positions[1:]  # with none of these on, it is at the first
        return (_WRITES | _READ_BACKS).get(method, ())

    def lacks(self, method: str) -> str | None:
        missing = [name for name in self._needed_by(method) if name not in self._points]
        if missing:
            return f"needs the points {', '.join(missing)}"
        return super().lacks(method)

    def __getattr__(self, method: str) -> Callable[[], float]:
        if method not in _READINGS:
            raise AttributeError(method)
        return lambda: self.get(self._points[_READINGS[method]])

    def identity(self) -> str:
        states = [f"{name} = {self.get(point):g}" for name, point in self._points.items()]
        return f"PLC with {', '.join(states)}"

    def _set(self, **values: float) -> None:
        """In this order, and no further than the first that fails."""
        for name, value in values.items():
            self.put(self._points[name], value)

    def _make_safe(self, values: dict[str, float]) -> None:
        """Each is tried, and tried again, whatever became of the others."""
        failures = []
        for name, value in values.items():
            try:
                self.put(self._points[name], value, harmless_twice=True)
            except DeviceError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def _only(self, chosen: str | None, names: Sequence[str]) -> None:
        """Switch on one of several. All the others go off first."""
        wired = [name for name in names if name in self._points]
        self._make_safe({name: 0 for name in wired if name != chosen})
        if chosen is not None and chosen in wired:
            self.put(self._points[chosen], 1)

    def _read_back(self, name: str) -> float:
        """What an output really did if an input shows that, and else what it was told."""
        point = self._points.get(name + _SENSED) or self._points[name]
        return self.get(point)

    def read_set_point(self) -> float:
        return self._read_back("set_point_K")

    def read_selection(self) -> str:
        chosen = [name for name in self.place.positions[1:] if self._read_back(name)]
        return " and ".join(chosen) or self.place.positions[0]

    def read_open_valves(self) -> list[str]:
        return [valve for valve in _VALVES if self._read_back(valve)]

    def read_lamps(self) -> float:
        return self._read_back("lamps")

    def read_charger(self) -> bool:
        return bool(self._read_back("charger"))

    def read_dump(self) -> bool:
        return bool(self._read_back("dump"))

    def read_moving(self) -> bool:
        return bool(self._read_back("moving"))

    def heartbeat(self) -> None:
        """A coil toggles, or a register counts. It follows the clock, so roles may share it."""
        point = self._points["heartbeat"]
        beats = int(time.monotonic() / _BEAT_S)
        period = 2 if point.is_a_bit else _MOST_BEATS
        self.put(point, beats % period, harmless_twice=True)

    def set_point(self, kelvin: float) -> None:
        self._set(set_point_K=kelvin)

    def move_to(self, position: float) -> None:
        if "halt" in self._points:
            self._set(halt=0)
        self._set(target=position)

    def halt(self) -> None:
        if "halt" in self._points:
            self._set(halt=1)

    def set_emissivity(self, emissivity: float) -> None:
        self._set(emissivity=emissivity)

    def evacuate(self) -> None:
        self._set(pump=1)

    def select(self, position: str) -> None:
        self._only(position, self.place.positions)

    def open_only(self, valve: str | None) -> None:
        self._only(valve, _VALVES)

    def load(self, wire: str, specimen: object) -> None:
        """Only a simulator needs to know the wire."""

    def light(self, lamps: int, iris: float) -> None:
        if lamps:
            self._set(iris=iris, lamps=lamps)
        else:
            self._make_safe({"lamps": 0, "iris": iris})

    def charge_to(self, volts: float) -> None:
        self._set(dump=0, charge_V=volts, charger=1)

    def stop_charging(self) -> None:
        self.put(self._points["charger"], 0, harmless_twice=True)

    def dump(self) -> None:
        try:
            self._make_safe({"charger": 0, "dump": 1, "charge_V": 0})
        except DeviceError as error:
            raise DeviceError(f"THE BANK MAY STILL BE CHARGED: {error}") from None
