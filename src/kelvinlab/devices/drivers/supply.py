"""A SCPI power supply, as a source of current."""

from typing import Any

from pydantic import PositiveFloat, PositiveInt

from kelvinlab.devices.drivers.visa import OVERFLOW, VisaDriver, VisaOptions, matched
from kelvinlab.errors import Overload


class SupplyOptions(VisaOptions):
    """`limit_V` must be above what the load needs. `output` chooses one of several.

    `remote` first takes a supply on a serial line under remote control, as an E3632A needs.
    """

    limit_V: PositiveFloat
    output: PositiveInt | None = None
    remote: bool = False


class ScpiSupply(VisaDriver):
    """To its role it is a stage whose position is the current, in amperes."""

    Options = SupplyOptions
    options: SupplyOptions

    SERIAL_HINT = 'an E3632A needs stop_bits = 2, flow_control = "dtr_dsr" and remote = true'
    # Supplies have too many makers to list, so only what is known to be something else is refused.
    MODELS = r"^(?!.*(MODEL (20[01]\d|27\d\d|651[47]|648[57])|\b(DSO|MSO|EDUX)|DG645|344\d\dA))"

    def _set_line(self, resource: Any) -> None:
        super()._set_line(resource)
        if self.options.remote:
            resource.write(":SYST:REM")

    def identity(self) -> str:
        identity = super().identity()
        if self.is_its_kind(identity):
            self.read_output()
        return identity

    def _chosen(self, command: str) -> str:
        """The command, addressed to this role's output."""
        if self.options.output is None:
            return command
        return f":INST:NSEL {self.options.output};{command}"

    def move_to(self, position: float) -> None:
        if not position:
            # The current is zeroed too, so that whoever switches it on next gets none.
            self.send(self._chosen(":OUTP OFF"), ":CURR 0")
            return
        self.send(self._chosen(f":VOLT {self.options.limit_V:.9g}"), f":CURR {position:.9g}")
        # Only once the supply has taken the current without complaint is its output switched on.
        self.send(self._chosen(":OUTP ON"))

    def read_output(self) -> bool:
        question = self._chosen(":OUTP?")
        state = self.ask(lambda port: matched(r"\+?[01]|ON|OFF", port.query(question))[0])
        return state in ("1", "+1", "ON")

    def read_target(self) -> float:
        if not self.read_output():
            return 0.0
        return self.ask_number(self._chosen(":CURR?"))

    def position(self) -> float:
        amperes = self.ask_number(self._chosen(":MEAS:CURR?"))
        if abs(amperes) > OVERFLOW:
            raise Overload("its meter is overloaded")
        return amperes

    def halt(self) -> None:
        """A current has no motion to stop."""
