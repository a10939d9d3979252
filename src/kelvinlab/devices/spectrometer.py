"""A Fourier-transform spectrometer that returns interferograms or, if no sample spacing is stated, spectra."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.errors import DeviceError
from kelvinlab.settings.model import Model
from kelvinlab.settings.ranges.general import Bounded, BoundedNumber
from kelvinlab.settings.shared import Range


class Interferometer(Protocol):
    def start_scan(self) -> None: ...

    def interferogram(self) -> Array:
        """The scan that was started last; called once the scan time has passed."""

    def spectrum(self) -> tuple[Array, Array]:
        """In place of that: rising wavenumbers in cm⁻¹, and the signal at each."""


class SpectrometerConfig(Model):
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
    Config: ClassVar[type[SpectrometerConfig]] = SpectrometerConfig
    config: SpectrometerConfig
    backend: Interferometer

    interferogram = Component(TypedSignal, units="counts", value=np.zeros(0))
    spectrum = Component(TypedSignal, value=np.zeros(0))
    wavenumber = Component(TypedSignal, units="cm⁻¹", value=np.zeros(0))
    sample_spacing = Component(TypedSignal, units="cm", kind="config")
    scan_time = Component(TypedSignal, units="s", kind="config")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._scanned = (
            [self.interferogram]
            if self.config.sample_spacing_cm
            else [self.wavenumber, self.spectrum]
        )
        self.read_attrs = [signal.attr_name for signal in self._scanned]
        for signal in self._scanned:
            signal.put(np.zeros(self.config.points))
        self.sample_spacing.put(self.config.sample_spacing_cm or 0.0)
        self.scan_time.put(self.config.scan_time_s)

    def trigger(self) -> StatusBase:
        return self.perform(self._scan())

    def _scan(self) -> Iterator[float]:
        self._if_offered("start_scan")
        yield self.config.scan_time_s
        arrays = (
            [self.backend.interferogram()]
            if self.config.sample_spacing_cm
            else self.backend.spectrum()
        )
        for signal, scan in zip(self._scanned, map(np.asarray, arrays), strict=True):
            if scan.shape != (self.config.points,) or not np.isfinite(scan).all():
                raise DeviceError(
                    f"expected {self.config.points} finite points, but the scan has shape {scan.shape}"
                )
            signal.put(scan)
