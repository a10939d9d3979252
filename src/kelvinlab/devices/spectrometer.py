"""A spectrometer that returns interferograms or, if no sample spacing is stated, spectra."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Protocol

import numpy as np
from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal, readings_in
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model
from kelvinlab.settings.ranges.general import Bounded, BoundedNumber
from kelvinlab.settings.shared import Range


class Interferometer(Protocol):
    """What a spectrometer's driver does."""

    def start_scan(self) -> None: ...

    def interferogram(self) -> Array:
        """The scan that was started last; called once the scan time has passed."""

    def spectrum(self) -> tuple[Array, Array]:
        """In place of that: rising wavenumbers in cm⁻¹, and the signal at each."""


class SpectrometerConfig(Model):
    """How it samples, and the constants of a Fourier-transform spectrometer."""

    points: Annotated[int, Field(ge=64, le=2**22)]
    sample_spacing_cm: PositiveFloat | None = None
    band_per_cm: Range
    scan_time_s: NonNegativeFloat = 0.0
    resolution_per_cm: PositiveFloat | None = None
    full_scale: PositiveFloat | None = None
    wavenumber_scale: Bounded | None = None
    nonlinearity: Bounded | None = None
    drift_bound: BoundedNumber | None = None
    drift_period_h: PositiveFloat = 10.0
    lines_per_cm: list[PositiveFloat] = Field(default_factory=list)


class Spectrometer(Instrument):
    """Each trigger takes a scan."""

    Config: ClassVar[type[SpectrometerConfig]] = SpectrometerConfig
    config: SpectrometerConfig
    backend: Interferometer

    interferogram = Component(TypedSignal, units="counts", value=np.zeros(0))
    spectrum = Component(TypedSignal, value=np.zeros(0))
    wavenumber = Component(TypedSignal, units="cm⁻¹", value=np.zeros(0))
    sample_spacing = Component(TypedSignal, units="cm", kind="config")
    scan_time = Component(TypedSignal, units="s", kind="config")

    def __init__(self, config: SpectrometerConfig, clock: Clock, *, name: str) -> None:
        super().__init__(config, clock, name=name)
        if config.sample_spacing_cm:
            scanned = [self.interferogram]
        else:
            scanned = [self.wavenumber, self.spectrum]
        self.read_attrs = [signal.attr_name for signal in scanned]
        for signal in scanned:
            signal.put(np.zeros(config.points))
        self.sample_spacing.put(config.sample_spacing_cm or 0.0)
        self.scan_time.put(config.scan_time_s)

    @classmethod
    def unused_methods(cls, keys: Mapping[str, object]) -> tuple[str, ...]:
        other = "spectrum" if keys.get("sample_spacing_cm") else "interferogram"
        return (*super().unused_methods(keys), other)

    def trigger(self) -> StatusBase:
        return self.perform(self._scan())

    def _scan(self) -> Iterator[float]:
        self._if_offered("start_scan")
        yield self.config.scan_time_s
        if self.config.sample_spacing_cm:
            scan = self._checked(self.backend.interferogram(), "interferogram")
            self.interferogram.put(scan)
        else:
            self._fetch_spectrum()

    def _fetch_spectrum(self) -> None:
        pair = self.backend.spectrum()
        try:
            axis, signal = pair
        except (TypeError, ValueError):
            raise DeviceError("spectrum() must return two arrays: axis, and signal") from None
        self.wavenumber.put(self._checked(axis, "spectrum"))
        self.spectrum.put(self._checked(signal, "spectrum"))

    def _checked(self, scan: object, method: str) -> Array:
        return readings_in(scan, (self.config.points,), method)
