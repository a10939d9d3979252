"""A Princeton Instruments (Acton) SpectraPro monochromator."""

from pydantic import PositiveFloat

from kelvinlab.devices.drivers.visa import NUMBER, Port, VisaDriver, VisaOptions, matched
from kelvinlab.errors import DeviceError


class MonochromatorOptions(VisaOptions):
    """It answers a move only when it has arrived."""

    move_timeout_s: PositiveFloat = 60.0


def _command(port: Port, command: str, pattern: str) -> str:
    """What the group in `pattern` matches of the reply. Only over RS-232 is the command echoed."""
    reply = port.query(command).strip().removeprefix(command).strip()
    if reply.endswith("?"):
        raise DeviceError(f"it did not accept {command!r}")
    return matched(rf"{pattern}\s*ok", reply)[1]


class SpectraPro(VisaDriver):
    """It ends each reply with "ok", or with a question mark if it refuses."""

    Options = MonochromatorOptions
    options: MonochromatorOptions

    READ_TERMINATION = "\r\n"
    WRITE_TERMINATION = "\r"

    def errors(self, port: Port) -> list[str]:
        """It has no queue of errors."""
        return []

    def identity(self) -> str:
        model = self.ask(lambda port: _command(port, "MODEL", r"([!-~]+)"))
        serial = self.ask(lambda port: _command(port, "SERIAL", r"([!-~]+)"))
        return f"{model}, serial number {serial}"

    def move_to(self, position: float) -> None:
        def move(port: Port) -> None:
            usual_ms = port.timeout
            port.timeout = 1000 * self.options.move_timeout_s
            try:
                _command(port, f"{position:.3f} GOTO", "()")
            finally:
                port.timeout = usual_ms

        self.act(move)

    def position(self) -> float:
        nm = self.ask(lambda port: _command(port, "?NM", rf"({NUMBER})(?: nm)?"))
        return float(nm)

    def read_resolution(self) -> float:
        """It tells its wavelength to this many nanometres."""
        return 0.01

    def halt(self) -> None:
        """A GOTO cannot be interrupted."""
