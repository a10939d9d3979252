"""A grating spectroradiometer, and the sources before it."""

from collections.abc import Iterator
from typing import Annotated, Protocol

from ophyd import Component
from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.devices.meter import Meter, MeterConfig
from kelvinlab.devices.motion import Selector, SelectorConfig, Stage, StageConfig
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.devices.thermostat import Thermostat, ThermostatConfig
from kelvinlab.errors import DeviceError, Overload
from kelvinlab.settings.quantity import Fraction, Positive, Quantity
from kelvinlab.settings.sdwt import Faults, Metal, Spectrum, Standard


class GratingConfig(Faults, StageConfig):
    backlash_nm: NonNegativeFloat = 1.0


class Grating(Stage):
    """It reaches every wavelength from below."""

    Config = GratingConfig
    config: GratingConfig

    def _travel(self, position: float) -> Iterator[float]:
        if position < self.position:
            yield from super()._travel(max(position - self.config.backlash_nm, self.config.min))
        yield from super()._travel(position)


class Ranging(Protocol):
    def set_range(self, amperes: float) -> None: ...

    def measure(self) -> float: ...


class ElectrometerConfig(MeterConfig):
    ranges_A: Annotated[list[PositiveFloat], Field(min_length=1)]
    range_gain_u: NonNegativeFloat | None = None
    signal_relative_u: NonNegativeFloat | None = None


class Electrometer(Meter):
    """Reads on the lowest range that holds the photodiode's current."""

    Config = ElectrometerConfig
    config: ElectrometerConfig
    backend: Ranging

    range = Component(TypedSignal, units="A")

    def _measure(self) -> Iterator[float]:
        ranges = sorted(self.config.ranges_A)
        wanted = self.range.get() or ranges[-1]
        for _ in range(len(ranges) + 2):
            self.backend.set_range(wanted)
            self.range.put(wanted)
            try:
                yield from super()._measure()
            except Overload:
                if wanted == ranges[-1]:
                    raise
                wanted = ranges[-1]
                continue
            fitting = [top for top in ranges if abs(self.reading.get()) < 0.95 * top]
            if not fitting:
                break
            if fitting[0] == wanted or (
                fitting[0] < wanted and abs(self.reading.get()) > 0.94 * fitting[0]
            ):
                return
            wanted = fitting[0]
        raise DeviceError(f"it is overloaded or unsteady, and read {self.reading.get():.3g} A")


class Filter(Selector):
    positions = ("out", "in")


class NotchConfig(SelectorConfig):
    notch_nm: PositiveFloat
    notch_width_nm: PositiveFloat
    notch_transmittance: Fraction


class Notch(Filter):
    Config = NotchConfig


class SourceStageConfig(Standard, SelectorConfig):
    """The standard lamp's spectrum and its errors; the furnace's emissivity over the fixed point's."""

    lamp_spectrum: Spectrum | None = None
    emissivity_ratio: Positive | None = None


class SourceStage(Selector):
    Config = SourceStageConfig
    positions = ("lamp", "fixed_point", "furnace", "argon", "tunable")


class DetectorConfig(Standard, MeterConfig):
    """Of a detector whose response is flat."""


class FlatDetector(Meter):
    Config = DetectorConfig


class FixedPointConfig(ThermostatConfig):
    """`freezing_K` is thermodynamic; the realisation's error is how far the cell lies above the pure metal."""

    metal: Metal
    freezing_K: Positive
    realisation_error_K: Quantity | None = None


class FixedPoint(Thermostat):
    """The furnace around the cell. Only the radiance shows the plateau."""

    Config = FixedPointConfig
