"""A Stanford Research DG645 delay generator, which fires the bank's two switches."""

from typing import Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.devices.drivers.visa import Port, VisaDriver, VisaOptions, error_codes
from kelvinlab.errors import DeviceError

_CHANNELS = {"T0": 0, "A": 2, "B": 3, "C": 4, "D": 5}
_SINGLE_SHOT = 5  # among its sources of a trigger
_QUEUE_LENGTH = 20
_RUNG_OUT_S = 0.02  # after which a trial discharge has long died away


def _delay(channel: str, seconds: float, after: str) -> str:
    """The command that puts one channel's edge so long after another's."""
    return f"DLAY {_CHANNELS[channel]},{_CHANNELS[after]},{seconds:.12f}"


class DelayOptions(VisaOptions):
    """Output AB closes the main switch and CD the crowbar, this long after T0."""

    main_s: NonNegativeFloat = 0.0
    crowbar_s: PositiveFloat
    width_s: PositiveFloat = 10e-6

    @model_validator(mode="after")
    def _main_switch_first(self) -> Self:
        if self.main_s >= self.crowbar_s:
            raise ValueError(
                "main_s must come before crowbar_s, or the bank is discharged through the crowbar"
            )
        return self


class Dg645(VisaDriver):
    """It fires on command, and only if it has been set to single shots by hand."""

    Options = DelayOptions
    options: DelayOptions

    READ_TERMINATION = "\r\n"
    FLOW_CONTROL = "rts_cts"
    MODELS = "DG645"
    _prepared_with_crowbar: bool | None = None  # None until the next shot has been prepared

    def errors(self, port: Port) -> list[str]:
        return [f"error {code}" for code in error_codes(port, "LERR?", _QUEUE_LENGTH)]

    def _require_single_shots(self) -> None:
        """It is never switched to them here: in another mode it may have been firing all along."""
        if self.ask_number("TSRC?") != _SINGLE_SHOT or self.ask_number("BURM?"):
            raise DeviceError("set the DG645 to single-shot triggering, with bursts off")

    def identity(self) -> str:
        identity = super().identity()
        if self.is_its_kind(identity):
            self._require_single_shots()
        return identity

    def prepare_to_fire(self, crowbar: bool) -> None:
        """Set the delays, so that `fire` has only to send the trigger."""
        self._prepared_with_crowbar = None
        self._require_single_shots()
        if crowbar:
            crowbar_s = self.options.crowbar_s
            crowbar_width_s = self.options.width_s
        else:
            # A pulse of no width may still fire, so it also comes too late to matter.
            crowbar_s = self.options.crowbar_s + _RUNG_OUT_S
            crowbar_width_s = 0.0
        self.send(
            _delay("A", self.options.main_s, after="T0"),
            _delay("B", self.options.width_s, after="A"),
            _delay("C", crowbar_s, after="T0"),
            _delay("D", crowbar_width_s, after="C"),
        )
        self._prepared_with_crowbar = crowbar

    def fire(self, crowbar: bool) -> None:
        if self._prepared_with_crowbar != crowbar:
            self.prepare_to_fire(crowbar)
        self._prepared_with_crowbar = None
        self.send("*TRG")
