"""The measurement model, written once for the result, its budget and its Monte Carlo check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import brightness_temperature, planck, relative_slope_per_K
from kelvinlab.analysis.two_references import interpolated_radiance
from kelvinlab.analysis.uncertainty import fit, mean, weighted_sum

_PEAK_STEPS = 6


def radiance_per_K(per_cm: Array, temperature_K: float) -> Array:
    """How a blackbody's radiance rises with its temperature (Dufour 1998, Eq 7)."""
    return planck(per_cm, temperature_K) * relative_slope_per_K(per_cm, temperature_K)


@dataclass(frozen=True)
class ViewSignal:
    """One view's spectrum, and what is known of its source.

    level: the view's flux, as a share of that at which the nonlinearity is stated.
    temperature_K: None unless the source is a reference.
    drift: the response's relative error during this view.
    from_source: the part of the spectrum that is not the background. Drift scales only this.
    """

    spectrum: Real
    level: float
    emissivity: Real
    temperature_K: Real = None
    drift: Real = 0.0
    from_source: Array | float = 0.0


@dataclass(frozen=True)
class UnknownVisit:
    """One view of an unknown.

    share: its part in all the scans of that unknown.
    low, high: the share of each of a reference's views in that reference, at this view's time.
    """

    view: int
    share: float
    low: Mapping[int, float]
    high: Mapping[int, float]


@dataclass(frozen=True)
class Unknown:
    """A source to measure.

    points: the indices of the window's points that are clear for it.
    weights: of each of those, in radiance.
    guess_K: a first estimate, good enough for weights and for small corrections.
    resolution: the radiance to add at each of those points for the line shape's width.
    contact_K: what a contact thermometer read, if one did.

    If it `has_peak`, its emissivity is only the highest in the window. Once that is found:

    peak_weights: take radiances at the clear points to kelvin at the peak.
    unresolved_K: a zero, with the error that the peak's unknown shape leaves.
    """

    name: str
    visits: Sequence[UnknownVisit]
    emissivity: Real
    grey_body: bool
    points: Array
    weights: Array
    guess_K: float
    resolution: Array | float = 0.0
    contact_K: Real = None
    has_peak: bool = False
    peak_weights: Array | float = 0.0
    unresolved_K: Real = 0.0

    def kelvin_weights(self, per_cm: Array) -> Array:
        """The weights, carried from radiance to temperature. `per_cm` is the whole window."""
        return self.weights * radiance_per_K(per_cm[self.points], self.guess_K) ** 2


@dataclass(frozen=True)
class FtBench:
    """What all the views have in common.

    wavenumber_scale: true over apparent wavenumber.
    nonlinearity: the gain's relative change at a `ViewSignal.level` of 1.
    surroundings_K: of what the sources reflect, or None to leave that out.
    """

    wavenumber_scale: Real
    nonlinearity: Real
    surroundings_K: Real
    c2_m_K: float

    def linear(self, signal: ViewSignal) -> Real:
        """The spectrum that a linear, steady instrument would have given."""
        steady = signal.spectrum - signal.drift * signal.from_source
        return steady / (1 + self.nonlinearity * signal.level)

    def reflected(self, per_cm: Real) -> Real:
        """The radiance of the surroundings, which a source that is not black reflects."""
        if self.surroundings_K is None:
            return 0.0
        return planck(per_cm, self.surroundings_K, self.c2_m_K)

    def leaving(self, per_cm: Real, temperature_K: Real, emissivity: Real) -> Real:
        """The radiance that leaves a source: its own (Dufour 1998, Eq 2) and what it reflects."""
        reflected = self.reflected(per_cm)
        return emissivity * (planck(per_cm, temperature_K, self.c2_m_K) - reflected) + reflected

    def temperature(self, per_cm: Real, radiance: Real, emissivity: Real) -> Real:
        """`leaving`, solved for the temperature (Dufour 1998, Eqs 6 and 16)."""
        reflected = self.reflected(per_cm)
        black = (radiance - reflected) / emissivity + reflected
        return brightness_temperature(per_cm, black, self.c2_m_K)

    def spectral_emissivity(self, per_cm: Real, radiance: Real, temperature_K: Real) -> Real:
        """`leaving`, solved for the emissivity."""
        reflected = self.reflected(per_cm)
        return (radiance - reflected) / (planck(per_cm, temperature_K, self.c2_m_K) - reflected)


def _blend(values: Mapping[int, Real], shares: Mapping[int, float]) -> Real:
    return sum(share * values[view] for view, share in shares.items())


class RadianceScale:
    """Turns a view's signal into radiance, by the references (Dufour 1998, Eqs 4 and 5)."""

    def __init__(self, true_per_cm: Real, signals: Sequence[ViewSignal], bench: FtBench) -> None:
        self._spectra = {view: bench.linear(signal) for view, signal in enumerate(signals)}
        self._known = {
            view: bench.leaving(true_per_cm, signal.temperature_K, signal.emissivity)
            for view, signal in enumerate(signals)
            if signal.temperature_K is not None
        }

    def _of_visit(self, visit: UnknownVisit) -> Real:
        """From the references as they would have looked at the same moment."""
        return interpolated_radiance(
            signal=self._spectra[visit.view],
            low_signal=_blend(self._spectra, visit.low),
            high_signal=_blend(self._spectra, visit.high),
            low=_blend(self._known, visit.low),
            high=_blend(self._known, visit.high),
        )

    def radiance(self, visits: Sequence[UnknownVisit]) -> Real:
        """Of one source, averaged over its visits."""
        return sum(visit.share * self._of_visit(visit) for visit in visits)

    def ratio(self, radiance: Real, visits: Sequence[UnknownVisit]) -> Real:
        """Where a radiance lies between the references of these visits (Dufour 1998, Eq 4)."""
        low = sum(visit.share * _blend(self._known, visit.low) for visit in visits)
        high = sum(visit.share * _blend(self._known, visit.high) for visit in visits)
        return (radiance - low) / (high - low)


def grey_body_fit(
    per_cm: Real, radiance: Real, weights: Array, guess_K: float, bench: FtBench
) -> tuple[Real, Real]:
    """The temperature and the one emissivity that best give a radiance (Dufour 1998, section 4).

    The emissivity enters linearly, so each trial temperature is taken with its own best one.
    """
    reflected = bench.reflected(per_cm)
    measured = radiance - reflected
    root_weights = np.sqrt(weights)

    def if_black(temperature_K: Real) -> Real:
        return planck(per_cm, temperature_K, bench.c2_m_K) - reflected

    def best_emissivity(black: Real) -> Real:
        return mean(measured * black, weights) / mean(black * black, weights)

    def residuals(temperature_K: Real) -> Real:
        black = if_black(temperature_K)
        return root_weights * (measured - best_emissivity(black) * black)

    (temperature_K,) = fit(residuals, [guess_K])
    return temperature_K, best_emissivity(if_black(temperature_K))


def peak_temperature(per_cm: Real, radiance: Real, unknown: Unknown, bench: FtBench) -> Real:
    """That at which the peak emissivity gives the radiance at the peak (Dufour 1998, Eq 2)."""
    temperature_K: Real = unknown.guess_K
    for _ in range(_PEAK_STEPS):  # Newton's method, with the slope at the guess
        expected = bench.leaving(per_cm, temperature_K, unknown.emissivity)
        step_K = weighted_sum(radiance - expected, np.asarray(unknown.peak_weights))
        temperature_K = temperature_K + step_K
    return temperature_K + unknown.unresolved_K


def _results_of(unknown: Unknown, per_cm: Array, radiance: Real, bench: FtBench) -> dict[str, Real]:
    """`per_cm` is the whole window as it appears, and `radiance` that at the clear points."""
    true_per_cm = per_cm[unknown.points] * bench.wavenumber_scale
    if unknown.has_peak:
        return {"temperature": peak_temperature(true_per_cm, radiance, unknown, bench)}
    if unknown.grey_body:
        temperature_K, emissivity = grey_body_fit(
            true_per_cm, radiance, unknown.weights, unknown.guess_K, bench
        )
        return {"temperature": temperature_K, "emissivity": emissivity}
    spectral_K = bench.temperature(true_per_cm, radiance, unknown.emissivity)
    return {"temperature": mean(spectral_K, unknown.kelvin_weights(per_cm))}


def thermometry(
    per_cm: Array,
    signals: Sequence[ViewSignal],
    unknowns: Sequence[Unknown],
    bench: FtBench,
    resolution_factor: Real,
) -> dict[str, Real]:
    """Each unknown's temperature: a weighted mean, a grey body's fit, or that at its peak.

    `resolution_factor` is 1, with the relative error of the correction for resolution.
    """
    scale = RadianceScale(per_cm * bench.wavenumber_scale, signals, bench)
    results: dict[str, Real] = {}
    for unknown in unknowns:
        measured = scale.radiance(unknown.visits)[unknown.points]
        radiance = measured + resolution_factor * unknown.resolution
        found = _results_of(unknown, per_cm, radiance, bench)
        if unknown.contact_K is not None:
            found["contact_temperature"] = unknown.contact_K
            found["difference"] = found["temperature"] - unknown.contact_K
        results |= {f"{unknown.name}.{key}": value for key, value in found.items()}
    return results
