"""One axis of a Newport ESP300 or ESP301 motion controller."""

from typing import Annotated, Any

from pydantic import Field

from kelvinlab.devices.drivers.visa import VisaDriver, VisaOptions, matched
from kelvinlab.errors import optional_import

_QUEUE = 10


class AxisOptions(VisaOptions):
    """Positions are in the axis's own unit."""

    axis: Annotated[int, Field(ge=1, le=3)]


def _explained(code: int) -> str:
    known = optional_import("pymeasure.instruments.newport.esp300", "instruments")
    try:
        return str((known.AxisError if code >= 100 else known.GeneralError)(code))
    except KeyError:
        return f"error {code}"


class Esp300(VisaDriver):
    Options = AxisOptions
    ENDS = ("\r\n", "\r")
    BAUD_RATE = 19200

    def errors(self, port: Any) -> list[str]:
        errors = list[str]()
        while len(errors) < _QUEUE and (code := int(matched(r"\d+", port.query("TE?"))[0])):
            errors.append(_explained(code))
        return errors

    def identity(self) -> str:
        return f"{self.greet(self.link, 'VE?', r'ESP[ -~]+')}, axis {self.options.axis}"

    def move_to(self, position: float) -> None:
        self.send(f"{self.options.axis}MO", f"{self.options.axis}PA{position:.6f}")

    def position(self) -> float:
        return self.ask_number(f"{self.options.axis}TP")

    def read_moving(self) -> bool:
        return not self.ask_number(f"{self.options.axis}MD?")

    def halt(self) -> None:
        self.send(f"{self.options.axis}ST")
