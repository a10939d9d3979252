"""A Eurotherm 2000 or 3000 series temperature controller."""

from typing import Annotated, Literal

from pydantic import Field

from kelvinlab.devices.drivers.modbus import ModbusDriver, ModbusOptions, Point
from kelvinlab.errors import DeviceError
from kelvinlab.settings.units import converted

_PROCESS_VALUE = 1
_SET_POINT = 2
_STATUS = Point(holding=75, type="uint16", valid=(0, 65535))
_FLOATS = 0x8000  # from here each register appears again, at full resolution and in two words
_MOST_ROUNDING_K = 1.0  # of a set point
# Bits of the status word (3200 handbook, HA028651). Bits 0 to 3 are its four alarms.
_FAULTS = {
    5: "its sensor is broken",
    10: "its temperature is out of its sensor's range",
    6: "its loop is broken: the temperature does not follow its output",
    4: "it is in manual mode, where its output ignores the set point",
}


class ControllerOptions(ModbusOptions):
    """`display` is the unit that it shows.

    With `decimals`, as on its display, whole-number registers replace those of full resolution.
    `alarms` are those of its four that count as faults.
    """

    display: Literal["C", "K", "F"] = "C"
    decimals: Annotated[int, Field(ge=0, le=2)] | None = None
    alarms: list[Annotated[int, Field(ge=1, le=4)]] = Field(default_factory=lambda: [1, 2, 3, 4])


class Eurotherm(ModbusDriver):
    """A temperature is believed only if its status word shows no fault."""

    Options = ControllerOptions
    options: ControllerOptions

    def _point(self, register: int) -> Point:
        if self.options.decimals is None:
            return Point(holding=_FLOATS + 2 * register, type="float32")
        return Point(holding=register, scale=10.0**-self.options.decimals)

    def _kelvin(self, register: int) -> float:
        return converted(self.get(self._point(register)), self.options.display, "K")

    def identity(self) -> str:
        now_K = self.temperature_K()
        wanted_K = self.read_set_point()
        return f"Eurotherm unit {self.options.unit} at {now_K:.2f} K, set to {wanted_K:.2f} K"

    def _faults(self) -> list[str]:
        status = int(self.get(_STATUS))
        alarms = {alarm - 1: f"its alarm {alarm} is on" for alarm in self.options.alarms}
        return [fault for bit, fault in (_FAULTS | alarms).items() if status & (1 << bit)]

    def temperature_K(self) -> float:
        kelvin = self._kelvin(_PROCESS_VALUE)
        if faults := self._faults():
            raise DeviceError(f"{'; '.join(faults)} (it reads {kelvin:.1f} K)")
        return kelvin

    def read_set_point(self) -> float:
        return self._kelvin(_SET_POINT)

    def set_point(self, kelvin: float) -> None:
        self.put(self._point(_SET_POINT), converted(kelvin, "K", self.options.display))
        taken_K = self.read_set_point()
        if abs(taken_K - kelvin) > _MOST_ROUNDING_K:
            raise DeviceError(
                f"it took a set point of {taken_K:.1f} K for {kelvin:.1f} K; check its own limits"
            )
