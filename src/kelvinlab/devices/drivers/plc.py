"""A Modbus PLC, whose map of points says what it does for a role."""

import time
from typing import Any

from pydantic import Field

from kelvinlab.devices.drivers.driver import Place
from kelvinlab.devices.drivers.modbus import ModbusDriver, ModbusOptions, Point
from kelvinlab.errors import DeviceError, InputError, unknown_name

_VALVES = ("pump", "argon", "vent")
_READINGS = {"measure": "reading", "position": "position", "is_closed": "closed"} | {
    name: name
    for name in (
        "temperature_K",
        "pressure_Pa",
        "voltage_V",
        "door_closed",
        "air_temperature_K",
        "humidity_percent",
        "pressure_hPa",
        "visibility_m",
    )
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


class PlcOptions(ModbusOptions):
    points: dict[str, Point] = Field(min_length=1)


class Plc(ModbusDriver):
    """A method that only reads is served by the point of its name."""

    Options = PlcOptions

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self._points: dict[str, Point] = options.points
        written = {
            "halt",
            *place.positions,
            *(name for names in _WRITES.values() for name in names),
        }
        read_back = {"set_point_K", "lamps", "charger", "dump", *_VALVES, *place.positions[1:]}
        known = {*written, *_READINGS.values(), "moving", *(name + _SENSED for name in read_back)}
        for name, point in self._points.items():
            if name not in known:
                raise InputError(f"options.points: {unknown_name('point', name, known)}")
            if name in written and point.table not in ("coil", "holding"):
                raise InputError(
                    f"options.points.{name} is written to, so it must be a coil or a holding register"
                )

    def lacks(self, method: str) -> str | None:
        needed = (
            [_READINGS[method]] if method in _READINGS else (_WRITES | _READ_BACKS).get(method, ())
        )
        if method in ("select", "read_selection"):
            needed = list(self.place.positions[1:])  # with none of these on, it is at the first
        missing = [name for name in needed if name not in self._points]
        return f"needs the points {', '.join(missing)}" if missing else super().lacks(method)

    def __getattr__(self, method: str) -> Any:
        if method not in _READINGS:
            raise AttributeError(method)
        return lambda: self.get(self._points[_READINGS[method]])

    def identity(self) -> str:
        return "PLC with " + ", ".join(
            f"{name} = {self.get(point):g}" for name, point in self._points.items()
        )

    def _set(self, **values: float) -> None:
        for name, value in values.items():
            self.put(self._points[name], value)

    def _each(self, values: dict[str, float]) -> None:
        """For what makes safe: each is tried, and tried again, whatever became of the others."""
        failures = []
        for name, value in values.items():
            try:
                self.put(self._points[name], value, harmless_twice=True)
            except DeviceError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def _only(self, chosen: str | None, names: Any) -> None:
        """All the others go off first."""
        self._each({name: 0 for name in names if name != chosen and name in self._points})
        self._set(**{name: 1 for name in names if name == chosen and name in self._points})

    def _read_back(self, name: str) -> float:
        return self.get(self._points.get(name + _SENSED) or self._points[name])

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
        """A coil that toggles, or a register that counts. It follows the clock, so roles may share one point."""
        point, beat = self._points["heartbeat"], int(time.monotonic() / _BEAT_S)
        self.put(point, beat % (2 if point.is_a_bit else 10_000), harmless_twice=True)

    def set_point(self, kelvin: float) -> None:
        self._set(set_point_K=kelvin)

    def move_to(self, position: float) -> None:
        self._set(**{"halt": 0} if "halt" in self._points else {}, target=position)

    def halt(self) -> None:
        self._set(**{"halt": 1} if "halt" in self._points else {})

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
            self._each({"lamps": 0, "iris": iris})

    def charge_to(self, volts: float) -> None:
        self._set(dump=0, charge_V=volts, charger=1)

    def stop_charging(self) -> None:
        self.put(self._points["charger"], 0, harmless_twice=True)

    def dump(self) -> None:
        try:
            self._each({"charger": 0, "dump": 1, "charge_V": 0})
        except DeviceError as error:
            raise DeviceError(f"THE BANK MAY STILL BE CHARGED: {error}") from None
