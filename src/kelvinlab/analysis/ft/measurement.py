"""The views' spectra as the model's inputs: which points are used, and how large the errors are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.drift import DriftBound, Timeline, Walk, drift_errors
from kelvinlab.analysis.fourier.windows import FEWEST_POINTS, absorption_lines, departures
from kelvinlab.analysis.ft import model
from kelvinlab.analysis.ft.model import Instrument, Signal, Unknown, Visit
from kelvinlab.analysis.ft.views import Spectra, View
from kelvinlab.analysis.noise import mean_spectrum, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import planck, relative_slope_per_K
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import Uncertain, mean, nominal
from kelvinlab.errors import AnalysisError

_RADIANCE = "W m⁻² sr⁻¹ cm"
_NOISIEST_POINT = 0.2  # relative noise in radiance, past which a point's temperature is biased
_LEAST_DEPARTURE = 1e-4  # relative, in radiance


@dataclass(frozen=True)
class Options:
    identity: str
    drift_bound: DriftBound | None = None
    draws: int | None = 0
    calibrated_walk: Walk | None = None


class Measurement:
    """The working state of one analysis. Arrays cover the window unless their name says `band`."""

    def __init__(
        self,
        views: Sequence[View],
        spectra: Spectra,
        instrument: Instrument,
        options: Options,
        outcome: Outcome,
    ) -> None:
        self.views, self.spectra, self.instrument, self.options = (
            views,
            spectra,
            instrument,
            options,
        )
        self.outcome = outcome
        self.per_cm = spectra.per_cm[spectra.window]
        self.levels = reference_levels([nominal(view.temperature_K) for view in views])
        times = [view.time_s for view in views]
        self.timeline = Timeline(
            None if None in times else np.array(times), np.array([v.duration_s for v in views])
        )
        self.signals = self.signals_at(spectra.window, "")
        self.band_signals = self.signals_at(np.ones_like(spectra.window), "band:")
        self.has_scatter = all(signal.spectrum.terms for signal in self.signals)
        low, high = self.levels[0][0], self.levels[-1][0]
        span = nominal(self.band_signals[high].spectrum - self.band_signals[low].spectrum)
        self.band_response = span / nominal(
            self.known(high, spectra.per_cm) - self.known(low, spectra.per_cm)
        )
        self.response = self.band_response[spectra.window]
        self.unabsorbed = ~absorption_lines(spectra.per_cm, self.band_response)[spectra.window]

    def signals_at(self, points: Array, tag: str) -> list[Signal]:
        signals = []
        for i, (view, rows) in enumerate(zip(self.views, self.spectra.rows, strict=True)):
            identity = f"{self.options.identity}:{tag}noise:{i}"
            spectrum = mean_spectrum(
                rows[:, points], view.counts, identity, self.spectra.noise_correlation
            )
            signals.append(
                Signal(spectrum, self.spectra.levels[i], view.emissivity, view.temperature_K)
            )
        return signals

    def known(self, view: int, per_cm: Array) -> Real:
        return self.instrument.leaving(
            per_cm, self.views[view].temperature_K, self.views[view].emissivity
        )

    def visits(self, name: str) -> list[Visit]:
        """An unknown's views, each between the two references that are nearest to it."""
        views = [i for i, view in enumerate(self.views) if view.name == name]
        scans = np.array([self.views[i].counts.sum() for i in views])
        seen = [
            mean(self.signals[i].spectrum.value / self.response)
            for i in (views[0], *(v[0] for v in self.levels))
        ]
        upper = int(np.clip(np.searchsorted(seen[1:], seen[0]), 1, len(self.levels) - 1))
        low, high = self.levels[upper - 1], self.levels[upper]
        return [
            Visit(view, share, self.timeline.shares(low, view), self.timeline.shares(high, view))
            for view, share in zip(views, scans / scans.sum(), strict=True)
        ]

    def radiance(self, visits: Sequence[Visit]) -> Uncertain:
        per_cm = self.per_cm * self.instrument.wavenumber_scale
        return model.radiances(per_cm, self.signals, {"": visits}, self.instrument)[""]

    def unknown(self, name: str) -> Unknown:
        """Choose an unknown's clear points and their weights."""
        visits = self.visits(name)
        view, radiance = self.views[visits[0].view], self.radiance(visits)
        sigma = radiance.independent_u if self.has_scatter else 1 / np.abs(smooth(self.response, 9))
        roughness = 1.05 * np.median(np.abs(np.diff(radiance.value) / sigma[1:]))
        with np.errstate(invalid="ignore"):
            spectral_K = nominal(
                self.instrument.temperature(self.per_cm, radiance.value, view.emissivity)
            )
        clear = self.unabsorbed & np.isfinite(spectral_K)
        clear &= sigma * roughness < _NOISIEST_POINT * smooth(radiance.value, 25)
        if clear.sum() < FEWEST_POINTS:
            raise AnalysisError(
                f"{name}: the window has no clear points; the signal is absorbed or lost in noise"
            )
        guess_K = float(np.median(spectral_K[clear]))
        if not view.grey_body:
            slope = relative_slope_per_K(self.per_cm[clear], guess_K)
            sigma_K = sigma[clear] / (slope * planck(self.per_cm[clear], guess_K))
            clear[clear] = ~departures(
                self.per_cm[clear], spectral_K[clear], sigma_K, _LEAST_DEPARTURE / slope.mean()
            )
        if clear.mean() < 0.5:
            self.outcome.warn(
                f"{name}: {1 - clear.mean():.0%} of the window was left out as absorbed or too noisy"
            )
        points = np.flatnonzero(clear)
        unknown = Unknown(
            visits, view.emissivity, view.grey_body, points, sigma[points] ** -2.0, guess_K
        )
        return replace(unknown, resolution=self.resolution(unknown))

    def add_error(self, view: int, error: Real) -> None:
        """To a view's signal, in the window."""
        self.signals[view] = replace(
            self.signals[view], spectrum=self.signals[view].spectrum + error
        )

    def seen_radiance(self, view: int) -> Array:
        """Roughly what a view's source sent, by the first visits to the outer references."""
        low = self.levels[0][0]
        step = self.signals[view].spectrum.value - self.signals[low].spectrum.value
        return nominal(self.known(low, self.per_cm)) + step / self.response

    def reference_K(self, unknown: Unknown) -> list[float]:
        visit = unknown.visits[0]
        return [
            nominal(self.views[next(iter(shares))].temperature_K)
            for shares in (visit.low, visit.high)
        ]

    def resolution(self, unknown: Unknown) -> Real:
        """Eq 14 as a radiance."""
        if self.spectra.line_variance_per_cm2 is None:
            return 0.0
        at, (low_K, high_K) = self.per_cm[unknown.points], self.reference_K(unknown)
        log_response = np.polynomial.Polynomial.fit(
            at, np.log(np.abs(self.response[unknown.points])), 2
        )
        temperatures_K, variance = (
            (low_K, high_K, unknown.guess_K),
            self.spectra.line_variance_per_cm2,
        )
        ratio = model.resolution_correction(
            at, temperatures_K, variance, log_response.deriv()(at), self.instrument.c2_m_K
        )
        return ratio * (planck(at, high_K) - planck(at, low_K))

    def reference_changes(self, unknown: Unknown) -> list[dict[int, Uncertain]]:
        """Each reference's apparent relative change at each visit, over the points that are clear for `unknown`."""
        at, response = self.per_cm[unknown.points], self.response[unknown.points]
        changes = []
        for level in self.levels:
            size = nominal(self.known(level[0], at))
            excess = [
                self.instrument.linear(self.signals[v])[unknown.points] / response
                - self.known(v, at)
                for v in level
            ]
            changes.append(
                {
                    v: mean((e - excess[0]) / size, unknown.weights * size**2)
                    for v, e in zip(level, excess, strict=True)
                }
            )
        return changes

    def add_drift(self, changes: Sequence[dict[int, Uncertain]]) -> None:
        errors, warning = drift_errors(
            self.timeline,
            changes,
            self.options.drift_bound,
            f"{self.options.identity}:drift",
            self.options.calibrated_walk,
        )
        if warning:
            self.outcome.warn(warning)
        low = self.levels[0][0]
        for signals, per_cm, gain in (
            (self.signals, self.per_cm, self.response),
            (self.band_signals, self.spectra.per_cm, self.band_response),
        ):
            background = signals[low].spectrum.value - gain * nominal(self.known(low, per_cm))
            signals[:] = [
                replace(signal, drift=error, from_source=signal.spectrum.value - background)
                for signal, error in zip(signals, errors, strict=True)
            ]

    def add_spectra(self, unknowns: dict[str, Unknown], results: dict[str, Real]) -> None:
        outcome, per_cm = self.outcome, self.spectra.per_cm * self.instrument.wavenumber_scale
        outcome.add("wavenumber", nominal(per_cm), "cm⁻¹")
        for view, signal in zip(self.views[::-1], self.band_signals[::-1], strict=True):
            outcome.add(f"{view.name}.signal", signal.spectrum.value, "")
        visits = {name: unknown.visits for name, unknown in unknowns.items()}
        with np.errstate(all="ignore"):  # outside the window a radiance may be negative
            for name, radiance in model.radiances(
                per_cm, self.band_signals, visits, self.instrument
            ).items():
                unknown = unknowns[name]
                outcome.add(f"{name}.radiance", radiance, _RADIANCE)
                spectral_K = self.instrument.temperature(
                    per_cm, radiance, 1.0 if unknown.grey_body else unknown.emissivity
                )
                outcome.add(f"{name}.spectral_temperature", spectral_K, "K")
                used = np.isin(
                    np.arange(len(self.spectra.window)),
                    np.flatnonzero(self.spectra.window)[unknown.points],
                )
                outcome.add(f"{name}.used", used, "")
                if unknown.grey_body:
                    emissivity = self.instrument.spectral_emissivity(
                        per_cm, radiance, results[f"{name}.temperature"]
                    )
                    outcome.add(f"{name}.spectral_emissivity", emissivity, "")
