"""The measurement model, written once for the result, its budget and its Monte Carlo check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.radiometry import brightness_temperature, planck, relative_slope_per_K
from kelvinlab.analysis.two_references import interpolated_radiance
from kelvinlab.analysis.uncertainty import fit, mean


def resolution_correction(
    per_cm: Array,
    temperatures_K: Sequence[float],
    line_variance: float,
    response_slope: Real,
    c2_m_K: float,
) -> Array:
    """What to add to the ratio for the line shape's width (Eq 14), given the low, high and unknown temperatures.

    `response_slope` is R′/R. The paper's (1/2X)²/6 is half the variance of its rectangular line shape.
    """
    step = 1.0
    low, high, unknown = (
        planck(np.add.outer([-step, 0, step], per_cm), t, c2_m_K) for t in temperatures_K
    )
    span, ratio = high - low, (unknown - low) / (high - low)
    slope, curvature = (
        (ratio[2] - ratio[0]) / (2 * step),
        (ratio[2] - 2 * ratio[1] + ratio[0]) / step**2,
    )
    span_slope = (span[2] - span[0]) / (2 * step) / span[1]
    return -line_variance / 2 * (curvature + 2 * slope * (span_slope + response_slope))


@dataclass(frozen=True)
class Signal:
    """One view's spectrum. `drift` is the response's relative error then; it scales `from_source`."""

    spectrum: Real
    level: float
    emissivity: Real
    temperature_K: Real = None
    drift: Real = 0.0
    from_source: Real = 0.0


@dataclass(frozen=True)
class Visit:
    """One view of an unknown, and the share of each reference's view in that reference at that time."""

    view: int
    share: float
    low: Mapping[int, float]
    high: Mapping[int, float]


@dataclass(frozen=True)
class Unknown:
    """A source to measure, the points that are clear for it, and the weight of each in radiance."""

    visits: Sequence[Visit]
    emissivity: Real
    grey_body: bool
    points: Array
    weights: Array
    guess_K: float
    resolution: Real = 0.0


@dataclass(frozen=True)
class Instrument:
    """What all the views have in common."""

    wavenumber_scale: Real
    nonlinearity: Real
    surroundings_K: Real
    c2_m_K: float

    def linear(self, signal: Signal) -> Real:
        """The spectrum that a linear, steady instrument would have given."""
        return (signal.spectrum - signal.drift * signal.from_source) / (
            1 + self.nonlinearity * signal.level
        )

    def reflected(self, per_cm: Real) -> Real:
        return (
            0.0 if self.surroundings_K is None else planck(per_cm, self.surroundings_K, self.c2_m_K)
        )

    def leaving(self, per_cm: Real, temperature_K: Real, emissivity: Real) -> Real:
        """The radiance that leaves a source: its own (Eq 2) and what it reflects."""
        reflected = self.reflected(per_cm)
        return emissivity * (planck(per_cm, temperature_K, self.c2_m_K) - reflected) + reflected

    def temperature(self, per_cm: Real, radiance: Real, emissivity: Real) -> Real:
        """The inverse of `leaving` (Eqs 6 and 16)."""
        reflected = self.reflected(per_cm)
        return brightness_temperature(
            per_cm, (radiance - reflected) / emissivity + reflected, self.c2_m_K
        )

    def spectral_emissivity(self, per_cm: Real, radiance: Real, temperature_K: Real) -> Real:
        reflected = self.reflected(per_cm)
        return (radiance - reflected) / (planck(per_cm, temperature_K, self.c2_m_K) - reflected)


def radiances(
    per_cm: Real,
    signals: Sequence[Signal],
    visits: Mapping[str, Sequence[Visit]],
    instrument: Instrument,
) -> dict[str, Real]:
    """Each unknown's radiance, from the references as they would have looked at the same moment."""
    spectra = [instrument.linear(signal) for signal in signals]
    known: list[Real] = [
        None
        if s.temperature_K is None
        else instrument.leaving(per_cm, s.temperature_K, s.emissivity)
        for s in signals
    ]

    def seen(visit: Visit) -> Real:
        references = (
            sum(share * values[view] for view, share in shares.items())
            for values in (spectra, known)
            for shares in (visit.low, visit.high)
        )
        return interpolated_radiance(spectra[visit.view], *references)

    return {
        name: sum(visit.share * seen(visit) for visit in seen_at)
        for name, seen_at in visits.items()
    }


def grey_body_fit(
    per_cm: Real, radiance: Real, weights: Array, guess_K: float, instrument: Instrument
) -> list[Real]:
    """The temperature and the one emissivity that best give a radiance."""
    # The emissivity enters linearly, so each trial temperature is taken with its own best one.
    reflected, root = instrument.reflected(per_cm), np.sqrt(weights)

    def best_emissivity(temperature_K: Real) -> tuple[Real, Real]:
        black = planck(per_cm, temperature_K, instrument.c2_m_K) - reflected
        return mean((radiance - reflected) * black, weights) / mean(black * black, weights), black

    def residuals(temperature_K: Real) -> Real:
        emissivity, black = best_emissivity(temperature_K)
        return root * (radiance - reflected - emissivity * black)

    (temperature_K,) = fit(residuals, [guess_K])
    return [temperature_K, best_emissivity(temperature_K)[0]]


def thermometry(
    per_cm: Array,
    signals: Sequence[Signal],
    unknowns: Mapping[str, Unknown],
    instrument: Instrument,
    resolution_factor: Real,
) -> dict[str, Real]:
    """Each unknown's temperature, as the weighted mean of its temperatures over the clear points."""
    true_per_cm = per_cm * instrument.wavenumber_scale
    measured = radiances(
        true_per_cm, signals, {name: u.visits for name, u in unknowns.items()}, instrument
    )
    results = {}
    for name, unknown in unknowns.items():
        at = true_per_cm[unknown.points]
        radiance = measured[name][unknown.points] + resolution_factor * unknown.resolution
        if unknown.grey_body:
            fitted = grey_body_fit(at, radiance, unknown.weights, unknown.guess_K, instrument)
            results[f"{name}.temperature"], results[f"{name}.emissivity"] = fitted
        else:
            spectral_K = instrument.temperature(at, radiance, unknown.emissivity)
            results[f"{name}.spectral_temperature"] = spectral_K
            results[f"{name}.temperature"] = mean(spectral_K, kelvin_weights(per_cm, unknown))
    return results


def kelvin_weights(per_cm: Array, unknown: Unknown) -> Array:
    """The clear points' weights, carried from radiance to temperature (Eq 7)."""
    at = per_cm[unknown.points]
    return (
        unknown.weights
        * (planck(at, unknown.guess_K) * relative_slope_per_K(at, unknown.guess_K)) ** 2
    )
