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
from kelvinlab.settings.sdwt import GratingFaults, Metal, SpectralStandard, Spectrum

# Shares of a range. The gap between them keeps a reading near a boundary from changing range.
_FULL = 0.95
_NEARLY_FULL = 0.94


class GratingConfig(GratingFaults, StageConfig):
    """`backlash_nm` is how far it overshoots when it moves down."""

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
    """The back end of an electrometer."""

    def set_range(self, amperes: float) -> None: ...

    def measure(self) -> float: ...


class ElectrometerConfig(MeterConfig):
    """Both uncertainties are relative: of each range's gain, and of one reading."""

    ranges_A: Annotated[list[PositiveFloat], Field(min_length=1)]
    range_gain_u: NonNegativeFloat | None = None
    signal_relative_u: NonNegativeFloat | None = None


class Electrometer(Meter):
    """Reads on the lowest range that holds the photodiode's current."""

    Config = ElectrometerConfig
    config: ElectrometerConfig
    backend: Ranging

    range = Component(TypedSignal, units="A")

    def _best_range_A(self, present_A: float) -> float | None:
        """For the last reading, or None if no range holds it."""
        size_A = abs(self.reading.get())
        holding_A = [range_A for range_A in self.config.ranges_A if size_A < _FULL * range_A]
        if not holding_A:
            return None
        lowest_A = min(holding_A)
        if lowest_A < present_A and size_A > _NEARLY_FULL * lowest_A:
            return present_A
        return lowest_A

    def _measure(self) -> Iterator[float]:
        highest_A = max(self.config.ranges_A)
        range_A = self.range.get() or highest_A
        for _ in range(len(self.config.ranges_A) + 2):
            self.backend.set_range(range_A)
            self.range.put(range_A)
            try:
                yield from super()._measure()
            except Overload:
                if range_A == highest_A:
                    raise
                range_A = highest_A
                continue
            best_A = self._best_range_A(range_A)
            if best_A is None:
                break
            if best_A == range_A:
                return
            range_A = best_A
        raise DeviceError(f"it is overloaded or unsteady, and read {self.reading.get():.3g} A")


class Filter(Selector):
    """A filter that can be put in the beam."""

    positions = ("out", "in")


class NotchConfig(SelectorConfig):
    """The band that it stops, and its transmittance for all other light."""

    notch_nm: PositiveFloat
    notch_width_nm: PositiveFloat
    notch_transmittance: Fraction


class Notch(Filter):
    Config = NotchConfig
    config: NotchConfig


class SourceStageConfig(SpectralStandard, SelectorConfig):
    """The standard lamp's spectrum, with its errors.

    `emissivity_ratio` is the furnace's emissivity over the fixed point's.
    """

    lamp_spectrum: Spectrum | None = None
    emissivity_ratio: Positive | None = None


class SourceStage(Selector):
    """Puts one of the sources before the grating."""

    Config = SourceStageConfig
    config: SourceStageConfig
    positions = ("lamp", "fixed_point", "furnace", "argon", "tunable")


class FlatDetectorConfig(SpectralStandard, MeterConfig):
    """Of a detector whose response is flat."""


class FlatDetector(Meter):
    """It watches the tunable source, as a standard of response."""

    Config = FlatDetectorConfig
    config: FlatDetectorConfig


class FixedPointConfig(ThermostatConfig):
    """`freezing_K` is the cell's thermodynamic temperature.

    The realisation's error is how far the cell lies above the pure metal.
    """

    metal: Metal
    freezing_K: Positive
    realisation_error_K: Quantity | None = None


class FixedPoint(Thermostat):
    """The furnace around the cell. Only the radiance shows the plateau."""

    Config = FixedPointConfig
    config: FixedPointConfig
