"""What the plans of the grating spectroradiometer share: sweeps with darks, and the fixed point's plateau."""

from collections import deque
from collections.abc import Sequence
from typing import Annotated, Any

import bluesky.plan_stubs as bps
import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import relative_slope_per_K
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM
from kelvinlab.devices.instrument import Instrument
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, require_reply, settle, wait_until
from kelvinlab.settings.model import parse
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.sdwt import SweepSettings
from kelvinlab.settings.shared import Range

Band = Annotated[Range, Field(description="the sweep, [from, to]")]
Points = Annotated[int, Field(ge=12, le=2000, description="wavelengths in a sweep")]
Repeats = Annotated[int, Field(ge=2, le=100, description="sweeps of each source")]
FurnaceK = Annotated[PositiveFloat, Field(description="the furnace's set point")]
BAND_NM: Any = (730.0, 930.0)

_SOURCES = {"low": "fixed_point", "high": "furnace"}
_DARKS, _POINTS_PER_CHECK, _FLAT_READINGS = 8, 10, 8
_MELT_K, _FREEZE_K, _WATCH_S = 10.0, 5.0, 30.0


class SweepRig:
    def __init__(self, lab: Lab, *roles: str) -> None:
        self.lab, self.observer = lab, Observer(lab)
        self.roles = ("electrometer", "grating", "grating_shutter", "source_stage", *roles)
        self.devices = lab.need(*self.roles)
        self.meter, self.grating, self.shutter, self.stage = self.devices[:4]
        self._filters = list(
            filter(
                None,
                map(lambda role: lab.optional(role, Instrument), ("order_filter", "notch_filter")),
            )
        )
        self.devices += self._filters
        self._also = [
            self.grating,
            *(lab.devices[role] for role in roles if role == "reference_detector"),
        ]
        self._standard = "reference_detector" if "reference_detector" in roles else "source_stage"
        self._plateau_A, self.on_plateau = 0.0, False
        if "fixed_point" in roles:
            self.freezing_K = lab.configs["fixed_point"].freezing_K.value
            for kelvin in (self.freezing_K + _MELT_K, self.freezing_K - _FREEZE_K):
                lab.devices["fixed_point"].check_value(kelvin)

    def grid(self, band_nm: Sequence[float], points: int) -> Array:
        for limit in band_nm:
            self.grating.check_value(limit)
        if len(set(grid := np.linspace(band_nm[0], band_nm[1], points).round(2))) < points:
            raise InputError("the sweep's points must be at least 0.01 nm apart")
        return grid

    def settings(self, model: type[SweepSettings], **given: Any) -> Any:
        """With whatever lab.toml states of these devices that the analysis takes."""
        stated = {
            key: value.from_lab(f"{role}.{key}") if isinstance(value, Quantity) else value
            for role in self.roles
            for key, value in self.lab.configs[role]
            if key in model.model_fields
        }
        if "response_source" in stated:
            stated["response_source"] = (
                stated["response_source"] or f"lab.toml {self._standard}'s standard"
            )
        settings = parse(model, stated | {"medium": "air"} | given, "settings")
        self._tolerance = settings.plateau_tolerance
        return settings

    def _read(self, view: str, readings: int = 1) -> Messages:
        for device in self._also[1:]:
            yield from bps.trigger(device, wait=True)
        reply = yield from self.observer.observe(view, self.meter, readings, self._also)
        if view == "cooling":
            require_reply(reply)
        return self.meter.reading.get()

    def face(self, source: str, through: Sequence[str] = ()) -> Messages:
        """Turn to a source, take its dark, and open the shutter."""
        filters = [
            x
            for device in self._filters
            for x in (device, "in" if device.name in through else "out")
        ]
        yield from settle(self.shutter, "closed", self.stage, source, *filters)
        yield from self._read("dark", _DARKS)
        yield from settle(self.shutter, "open")

    def freeze(self) -> Messages:
        """Melt the cell, let it cool, and watch its radiance until that stays level."""
        cell, recent = self.lab.devices["fixed_point"], deque[float](maxlen=_FLAT_READINGS)
        yield from settle(cell, self.freezing_K + _MELT_K, self.grating, REFERENCE_NM)
        yield from self.face("fixed_point")
        molten = yield from self._read("cooling")
        yield from settle(cell, self.freezing_K - _FREEZE_K)
        deadline = self.lab.clock.now() + cell.config.timeout_s
        while len(recent) < _FLAT_READINGS or np.ptp(recent) > self._tolerance * recent[-1]:
            if self.lab.clock.now() > deadline:
                raise DeviceError(
                    f"fixed_point: its radiance found no plateau in {cell.config.timeout_s:g} s"
                )
            yield from wait_until(self.lab, self.lab.clock.now() + _WATCH_S)
            recent.append((yield from self._read("cooling")))
        per_K = relative_slope_per_K(1e7 / REFERENCE_NM, self.freezing_K)
        if (
            not 0 < recent[-1] < molten
            or -np.log(recent[-1] / molten) / per_K > _MELT_K + 0.7 * _FREEZE_K
        ):
            raise DeviceError(
                "fixed_point: its radiance followed the furnace, with no plateau; check freezing_K"
            )
        self._plateau_A, self.on_plateau = (yield from self._read("plateau")), True

    def _check_plateau(self) -> Messages:
        yield from settle(
            self.grating, REFERENCE_NM, *(x for device in self._filters for x in (device, "out"))
        )
        self.on_plateau = (
            abs((yield from self._read("plateau")) / self._plateau_A - 1) <= self._tolerance
        )

    def sweep(
        self, view: str, grid_nm: Array, source: str | None = None, through: Sequence[str] = ()
    ) -> Messages:
        """A sweep of the fixed point stops when its plateau has ended."""
        source = source or _SOURCES.get(view.split()[0], view)
        if source == "fixed_point" and not self.on_plateau:
            return
        yield from self.face(source, through)
        for number, nm in enumerate(grid_nm, 1):
            tuned = (self.lab.devices["tunable_source"], nm) if source == "tunable" else ()
            yield from settle(self.grating, nm, *tuned)
            yield from self._read(view)
            due = number == len(grid_nm) or (number % _POINTS_PER_CHECK == 0 and not through)
            if source == "fixed_point" and due:
                yield from self._check_plateau()
                if not self.on_plateau:
                    return
