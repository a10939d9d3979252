"""A Modbus PLC, whose map of points says what it does for a role."""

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
}


class PlcOptions(ModbusOptions):
    points: dict[str, Point] = Field(min_length=1)


class Plc(ModbusDriver):
    """A method that only reads is served by the point of its name."""

    Options = PlcOptions

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self._points: dict[str, Point] = options.points
        written = {"halt", *place.positions, *(name for names in _WRITES.values() for name in names)}
        for name, point in self._points.items():
            if name not in written and name not in _READINGS.values():
                raise InputError(f"options.points: {unknown_name('point', name, {*written, *_READINGS.values()})}")
            if name in written and point.table not in ("coil", "holding"):
                raise InputError(f"options.points.{name} is written to, so it must be a coil or a holding register")

    def lacks(self, method: str) -> str | None:
        needed = [_READINGS[method]] if method in _READINGS else _WRITES.get(method, ())
        if method == "select":
            needed = list(self.place.positions[1:])  # with none of these on, it is at the first
        missing = [name for name in needed if name not in self._points]
        return f"needs the points {', '.join(missing)}" if missing else super().lacks(method)

    def __getattr__(self, method: str) -> Any:
        if method not in _READINGS:
            raise AttributeError(method)
        return lambda: self.get(self._points[_READINGS[method]])

    def identity(self) -> str:
        return "PLC with " + ", ".join(f"{name} = {self.get(point):g}" for name, point in self._points.items())

    def _set(self, **values: float) -> None:
        for name, value in values.items():
            self.put(self._points[name], value)

    def _only(self, chosen: str | None, names: Any) -> None:
        """All the others go off first."""
        self._set(**{name: 0 for name in names if name != chosen and name in self._points})
        self._set(**{name: 1 for name in names if name == chosen and name in self._points})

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
        self._set(iris=iris, lamps=lamps)

    def charge_to(self, volts: float) -> None:
        self._set(dump=0, charge_V=volts, charger=1)

    def dump(self) -> None:
        """Each step is tried, and tried again, whatever became of the others."""
        failures = []
        for name, value in (("charger", 0), ("dump", 1), ("charge_V", 0)):
            try:
                self.put(self._points[name], value, harmless_twice=True)
            except DeviceError as error:
                failures.append(error)
        if failures:
            raise DeviceError(f"THE BANK MAY STILL BE CHARGED: {failures[0]}")
