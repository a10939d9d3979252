"""The grating spectroradiometer as a plan works it: darks, sweeps, and what lab.toml states."""

from collections.abc import Sequence
from typing import TypeVar

import bluesky.plan_stubs as bps
import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.standards import lamp_radiance
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.motion import Stage
from kelvinlab.devices.sdwt.spectroradiometer import (
    Electrometer,
    Filter,
    FlatDetector,
    Grating,
    SourceStage,
)
from kelvinlab.devices.shutter import Shutter
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, require_reply, settle
from kelvinlab.settings.model import parse
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.sdwt import Spectrum, SweepSettings, required_lamp

_Settings = TypeVar("_Settings", bound=SweepSettings)
_DARKS = 8
_MARGIN_NM = 1.0  # for the error of the wavelength scale


def require_lamp_across(grid_nm: Array, spectrum: Spectrum | None) -> None:
    """Refuse a sweep of the standard lamp that its known spectrum does not cover."""
    ends_nm = np.array([grid_nm[0] - _MARGIN_NM, grid_nm[-1] + _MARGIN_NM])
    lamp_radiance(required_lamp(spectrum), ends_nm)


class SweepRig:
    """The spectroradiometer, and the further `roles` that a plan needs.

    A filter that the lab has is always driven, so that none is left in the beam. A
    `reference_detector` among the roles is read with every reading.
    """

    def __init__(self, lab: Lab, *roles: str) -> None:
        self.lab = lab
        self.observer = Observer(lab)
        self._needed: list[Instrument] = lab.need(
            "electrometer", "grating", "grating_shutter", "source_stage", *roles
        )
        self.meter = lab.device("electrometer", Electrometer)
        self.grating = lab.device("grating", Grating)
        self.shutter = lab.device("grating_shutter", Shutter)
        self.stage = lab.device("source_stage", SourceStage)
        self._filters: list[Filter] = []
        for role in ("order_filter", "notch_filter"):
            if found := lab.optional(role, Filter):
                self._filters.append(found)
        self._reference_detector: FlatDetector | None = None
        if "reference_detector" in roles:
            self._reference_detector = lab.device("reference_detector", FlatDetector)

    @property
    def devices(self) -> list[Instrument]:
        return [*self._needed, *self._filters]

    def grid(self, band_nm: Sequence[float], points: int) -> Array:
        """Even steps across a band that the grating can reach."""
        for limit_nm in band_nm:
            self.grating.check_value(limit_nm)
        grid_nm = np.linspace(band_nm[0], band_nm[1], points).round(2)
        if len(set(grid_nm)) < points:
            raise InputError("the sweep's points must be at least 0.01 nm apart")
        return grid_nm

    def settings(self, model: type[_Settings], **given: object) -> _Settings:
        """What is `given`, and each key of these devices in lab.toml that the analysis takes."""
        stated: dict[str, object] = {"medium": "air"}
        for device in self._needed:
            for key, value in device.config:
                if isinstance(value, Quantity):
                    value = value.from_lab(f"{device.name}.{key}")
                if key in model.model_fields:
                    stated[key] = value
        if "response_source" in stated and not stated["response_source"]:
            standard = self._reference_detector or self.stage
            stated["response_source"] = f"lab.toml {standard.name}'s standard"
        return parse(model, stated | given, "settings")

    def filters_for(self, through: Sequence[str]) -> list[Filter | str]:
        """For `settle`: the filters that are named go in, and the others out."""
        targets: list[Filter | str] = []
        for device in self._filters:
            targets += [device, "in" if device.name in through else "out"]
        return targets

    def read(self, view: str, readings: int = 1, *, is_acted_on: bool = False) -> Messages:
        """Returns the last reading. A dry run ends at one that `is_acted_on`."""
        also: list[Instrument] = [self.grating]
        if self._reference_detector:
            yield from bps.trigger(self._reference_detector, wait=True)
            also.append(self._reference_detector)
        reply = yield from self.observer.observe(view, self.meter, readings, also)
        if is_acted_on:
            require_reply(reply)
        return self.meter.reading.get()

    def face(self, source: str, through: Sequence[str] = ()) -> Messages:
        """Turn to a source, take its dark, and open the shutter."""
        yield from settle(self.shutter, "closed", self.stage, source, *self.filters_for(through))
        yield from self.read("dark", _DARKS)
        yield from settle(self.shutter, "open")

    def sweep(
        self, view: str, source: str, grid_nm: Array, through: Sequence[str] = ()
    ) -> Messages:
        """Read a source at each wavelength, `through` the filters that are named."""
        yield from self.face(source, through)
        for nm in grid_nm:
            yield from settle(self.grating, nm)
            yield from self.read(view)

    def sweep_tunable(self, tunable_source: Stage, grid_nm: Array) -> Messages:
        """As `sweep`, with the source tuned along with the grating."""
        yield from self.face("tunable")
        for nm in grid_nm:
            yield from settle(self.grating, nm, tunable_source, nm)
            yield from self.read("tunable")
