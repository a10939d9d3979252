"""The pyrometer and the polarimeter as one thermometer (Boboridis 2001, section 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.pulse import polarimetry
from kelvinlab.analysis.pulse.pyrometry import LampPoint, PyrometerBand
from kelvinlab.analysis.uncertainty import nominal


@dataclass(frozen=True)
class Gain:
    """One of the pyrometer's outputs. `share` is 1 where it is the better one, and 0 elsewhere."""

    signal_V: Real
    share: Array
    calibration: LampPoint

    def at(self, points: Array) -> Self:
        return replace(self, signal_V=self.signal_V[points], share=self.share[points])

    def radiance(self, band: PyrometerBand, signal_V: Real) -> Real:
        """The spectral radiance that a net signal of this output stands for."""
        lamp = self.calibration
        return signal_V / lamp.signal_V * band.radiance(lamp.temperature_K)


@dataclass(frozen=True)
class Reflection:
    """The polarimeter's four signals, and what is needed to read them."""

    inverse_matrix: Real
    signals: Sequence[Real]
    incident_stokes: Sequence[float]
    incidence_deg: Real

    def at(self, points: Array) -> Self:
        return replace(self, signals=[signal[points] for signal in self.signals])

    def without_errors(self) -> Self:
        return replace(
            self,
            inverse_matrix=nominal(self.inverse_matrix),
            signals=[nominal(signal) for signal in self.signals],
            incidence_deg=nominal(self.incidence_deg),
        )

    def stokes(self) -> list[Real]:
        """Of the reflected light."""
        return polarimetry.stokes(self.inverse_matrix, self.signals)

    def surface(self) -> polarimetry.Surface:
        return polarimetry.surface(
            self.inverse_matrix, self.signals, self.incident_stokes, self.incidence_deg
        )


class WireTemperatures(NamedTuple):
    """With no emittance, `true_K` is the radiance temperature again."""

    radiance_K: Real
    emittance: Real
    true_K: Real


@dataclass(frozen=True)
class WireThermometer:
    """The signals from a wire, and the inputs that turn them into temperatures.

    transmission: the wire's signal over the lamp's, at equal radiance temperatures.
    emittance: with a `reflection`, a factor on the emittance that it shows. Without one, the
        emittance itself, or None if that is not known.
    """

    band: PyrometerBand
    gains: Sequence[Gain]
    transmission: Real
    reflection: Reflection | None
    emittance: Real

    def at(self, points: Array) -> Self:
        """With only these points of each signal."""
        gains = [gain.at(points) for gain in self.gains]
        reflection = self.reflection.at(points) if self.reflection else None
        return replace(self, gains=gains, reflection=reflection)

    def radiance_K(self) -> Real:
        """Boboridis 2001, Eq 3.11, with the better gain at each point."""
        radiance = sum(gain.radiance(self.band, gain.share * gain.signal_V) for gain in self.gains)
        return self.band.temperature(radiance / self.transmission)

    def temperatures(self) -> WireTemperatures:
        radiance_K = self.radiance_K()
        emittance = self.emittance
        if self.reflection:
            emittance = self.reflection.surface().emittance * self.emittance
        if emittance is None:
            return WireTemperatures(radiance_K, None, radiance_K)
        true_K = self.band.true_temperature(radiance_K, emittance)
        return WireTemperatures(radiance_K, emittance, true_K)
