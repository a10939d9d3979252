"""A Stanford Research DG645 delay generator, which fires the bank's two switches."""

from typing import Any

from pydantic import NonNegativeFloat, PositiveFloat

from kelvinlab.devices.drivers.visa import VisaDriver, VisaOptions, matched
from kelvinlab.errors import DeviceError

_T0, _A, _B, _C, _D = 0, 2, 3, 4, 5
_SINGLE_SHOT = 5
_QUEUE = 20


class DelayOptions(VisaOptions):
    """Output AB closes the main switch and CD the crowbar, this long after T0."""

    main_s: NonNegativeFloat = 0.0
    crowbar_s: PositiveFloat
    width_s: PositiveFloat = 10e-6


class Dg645(VisaDriver):
    Options = DelayOptions
    ENDS = ("\r\n", "\n")

    def errors(self, port: Any) -> list[str]:
        errors = list[str]()
        while len(errors) < _QUEUE and (code := int(matched(r"\d+", port.query("LERR?"))[0])):
            errors.append(f"error {code}")
        return errors

    def _require_single_shots(self) -> None:
        """It is never switched to them here: in any other mode it may have been firing all along."""
        if self.ask_number("TSRC?") != _SINGLE_SHOT or self.ask_number("BURM?"):
            raise DeviceError("set the DG645 to single-shot triggering, with bursts off")

    def identity(self) -> str:
        identity = super().identity()
        self._require_single_shots()
        return identity

    def fire(self, crowbar: bool) -> None:
        options = self.options
        self._require_single_shots()
        delays = {_A: (_T0, options.main_s), _B: (_A, options.width_s)}
        delays |= {_C: (_T0, options.crowbar_s), _D: (_C, options.width_s * crowbar)}  # no width, no pulse
        self.send(*(f"DLAY {channel},{after},{seconds:.12f}" for channel, (after, seconds) in delays.items()))
        self.send("*TRG")
