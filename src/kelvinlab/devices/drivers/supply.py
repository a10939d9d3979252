"""A SCPI power supply, as a source of current."""

from pydantic import PositiveFloat, PositiveInt

from kelvinlab.devices.drivers.visa import VisaDriver, VisaOptions, number
from kelvinlab.errors import Overload


class SupplyOptions(VisaOptions):
    """`limit_V` must be above what the load needs. `output` chooses one of several."""

    limit_V: PositiveFloat
    output: PositiveInt | None = None


class ScpiSupply(VisaDriver):
    Options = SupplyOptions

    def _chosen(self, command: str) -> str:
        return f":INST:NSEL {self.options.output};{command}" if self.options.output else command

    def move_to(self, position: float) -> None:
        if position:
            self.send(self._chosen(f":VOLT {self.options.limit_V:.9g}"), f":CURR {position:.9g}")
        # Only once the supply has taken the current without complaint is its output switched on.
        self.send(self._chosen(":OUTP ON" if position else ":OUTP OFF"))

    def position(self) -> float:
        if abs(amperes := self.ask(lambda port: number(port.query(self._chosen(":MEAS:CURR?"))))) > 9e37:
            raise Overload("its meter is overloaded")
        return amperes

    def halt(self) -> None:
        """A current has no motion to stop."""
