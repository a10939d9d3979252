"""One axis of a Newport ESP300 or ESP301 motion controller."""

from typing import Annotated

from pydantic import Field

from kelvinlab.devices.drivers.visa import Port, VisaDriver, VisaOptions, error_codes
from kelvinlab.errors import optional_import

_QUEUE_LENGTH = 10
_FIRST_OF_AN_AXIS = 100  # the hundreds of an error's code are its axis


class AxisOptions(VisaOptions):
    """Positions are in the axis's own unit."""

    axis: Annotated[int, Field(ge=1, le=3)]


def _explained(code: int) -> str:
    known = optional_import("pymeasure.instruments.newport.esp300", "instruments")
    kind = known.AxisError if code >= _FIRST_OF_AN_AXIS else known.GeneralError
    try:
        return str(kind(code))
    except KeyError:
        return f"error {code}"


class Esp300(VisaDriver):
    """Several roles may each have an axis of one controller."""

    Options = AxisOptions
    options: AxisOptions

    READ_TERMINATION = "\r\n"
    WRITE_TERMINATION = "\r"
    BAUD_RATE = 19200

    def errors(self, port: Port) -> list[str]:
        return [_explained(code) for code in error_codes(port, "TE?", _QUEUE_LENGTH)]

    def identity(self) -> str:
        version = self.greet(self.link, "VE?", r"ESP[ -~]+")
        return f"{version}, axis {self.options.axis}"

    def move_to(self, position: float) -> None:
        motor_on = f"{self.options.axis}MO"
        self.send(motor_on, f"{self.options.axis}PA{position:.6f}")

    def position(self) -> float:
        return self.ask_number(f"{self.options.axis}TP")

    def read_moving(self) -> bool:
        is_done = self.ask_number(f"{self.options.axis}MD?")
        return not is_done

    def halt(self) -> None:
        self.send(f"{self.options.axis}ST")
