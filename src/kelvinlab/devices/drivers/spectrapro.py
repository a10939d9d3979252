"""A Princeton Instruments (Acton) SpectraPro monochromator."""

from typing import Any

from pydantic import PositiveFloat

from kelvinlab.devices.drivers.visa import NUMBER, VisaDriver, VisaOptions, matched
from kelvinlab.errors import DeviceError


class MonochromatorOptions(VisaOptions):
    """It answers a move only when it has arrived."""

    move_timeout_s: PositiveFloat = 60.0


def _command(port: Any, command: str, pattern: str) -> str:
    """Over RS-232 it echoes the command, and over USB it does not."""
    reply = port.query(command).strip().removeprefix(command).strip()
    if reply.endswith("?"):
        raise DeviceError(f"it did not accept {command!r}")
    return matched(rf"{pattern}\s*ok", reply)[1]


class SpectraPro(VisaDriver):
    Options = MonochromatorOptions
    ENDS = ("\r\n", "\r")

    def errors(self, port: Any) -> list[str]:
        """It has no queue of errors."""
        return []

    def identity(self) -> str:
        model = self.ask(lambda port: _command(port, "MODEL", r"([!-~]+)"))
        serial = self.ask(lambda port: _command(port, "SERIAL", r"([!-~]+)"))
        return f"{model}, serial number {serial}"

    def move_to(self, position: float) -> None:
        def move(port: Any) -> None:
            usual, port.timeout = port.timeout, 1000 * self.options.move_timeout_s
            try:
                _command(port, f"{position:.3f} GOTO", "()")
            finally:
                port.timeout = usual

        self.act(move)

    def position(self) -> float:
        return float(self.ask(lambda port: _command(port, "?NM", rf"({NUMBER})(?: nm)?")))

    def read_resolution(self) -> float:
        """It tells its wavelength to this many nanometres."""
        return 0.01

    def halt(self) -> None:
        """A GOTO cannot be interrupted."""
