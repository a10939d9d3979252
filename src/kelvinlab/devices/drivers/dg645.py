"""A Stanford Research DG645 delay generator, which fires the bank's two switches."""

from typing import Any, Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.devices.drivers.visa import VisaDriver, VisaOptions, matched
from kelvinlab.errors import DeviceError

_T0, _A, _B, _C, _D = 0, 2, 3, 4, 5
_SINGLE_SHOT = 5
_QUEUE = 20
_RUNG_OUT_S = 0.02  # after which a trial discharge has long died away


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
    Options = DelayOptions
    ENDS = ("\r\n", "\n")
    FLOW_CONTROL = "rts_cts"
    MODELS = "DG645"
    _prepared: bool | None = None  # whether for a shot with the crowbar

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
        if self.is_its_kind(identity):
            self._require_single_shots()
        return identity

    def prepare_to_fire(self, crowbar: bool) -> None:
        """Without the crowbar its pulse has no width, and also comes too late to matter, in case that still fires."""
        options, self._prepared = self.options, None
        self._require_single_shots()
        delays = {_A: (_T0, options.main_s), _B: (_A, options.width_s)}
        if crowbar:
            delays |= {_C: (_T0, options.crowbar_s), _D: (_C, options.width_s)}
        else:
            delays |= {_C: (_T0, options.crowbar_s + _RUNG_OUT_S), _D: (_C, 0.0)}
        self.send(
            *(
                f"DLAY {channel},{after},{seconds:.12f}"
                for channel, (after, seconds) in delays.items()
            )
        )
        self._prepared = crowbar

    def fire(self, crowbar: bool) -> None:
        if self._prepared != crowbar:
            self.prepare_to_fire(crowbar)
        self._prepared = None
        self.send("*TRG")
