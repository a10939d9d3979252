"""The working state of one analysis: the views' signals, their errors, and the response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.drift import DriftBound, Timeline, Walk
from kelvinlab.analysis.fourier.windows import absorption_lines
from kelvinlab.analysis.ft.model import (
    FtBench,
    RadianceScale,
    Unknown,
    UnknownVisit,
    ViewSignal,
    radiance_per_K,
)
from kelvinlab.analysis.ft.views import SourceView, ViewSpectra, references_of
from kelvinlab.analysis.noise import mean_spectrum, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import brightness_temperature
from kelvinlab.analysis.uncertainty import Uncertain, nominal

_COLDEST_SOURCE_K = 200.0  # for the shape of an error, when a view shows next to no radiance


@dataclass(frozen=True)
class ThermometryOptions:
    """What an analysis is told beyond its views and its bench.

    identity: begins the identity of each error that is found in these data.
    calibrated_walk: the response's random walk, as `ft-stability` found it.
    """

    identity: str
    drift_bound: DriftBound | None = None
    calibrated_walk: Walk | None = None


class ViewError(NamedTuple):
    """An error that a check adds to one view's signal, at each point of the window."""

    view: int
    error: Uncertain | Array


def _timeline(views: Sequence[SourceView]) -> Timeline:
    times_s = [view.time_s for view in views]
    durations_s = np.array([view.duration_s for view in views])
    return Timeline(None if None in times_s else np.array(times_s), durations_s)


class FtMeasurement:
    """A view is known by its place in `views`. Arrays cover the window, unless named for the band.

    references: the views of each reference, coldest first.
    low, high: the first view of the coldest reference, and of the hottest.
    signals: the model's input for each view. The checks add errors to them.
    response: signal over radiance, which is R of Dufour 1998, Eq 3.
    has_scatter: whether every view has repeated scans, which show its noise.
    """

    def __init__(
        self,
        views: Sequence[SourceView],
        spectra: ViewSpectra,
        bench: FtBench,
        options: ThermometryOptions,
        outcome: Outcome,
    ) -> None:
        self.views = views
        self.spectra = spectra
        self.bench = bench
        self.options = options
        self.outcome = outcome
        self.findings = outcome.findings
        self.per_cm = spectra.per_cm[spectra.window]
        self.references = references_of(views)
        self.low = self.references[0][0]
        self.high = self.references[-1][0]
        self.timeline = _timeline(views)
        self.signals = self._signals(spectra.window, "noise")
        self.has_scatter = all(signal.spectrum.terms for signal in self.signals)
        self.band_response = self._band_response()
        self.response = self.band_response[spectra.window]
        self.in_air_lines = absorption_lines(spectra.per_cm, self.band_response)[spectra.window]

    def _signals(self, points: Array, noise_name: str) -> list[ViewSignal]:
        signals = []
        for number, view in enumerate(self.views):
            rows = self.spectra.rows[number][:, points]
            identity = f"{self.options.identity}:{noise_name}:{number}"
            spectrum = mean_spectrum(rows, view.counts, identity, self.spectra.noise_correlation)
            level = self.spectra.levels[number]
            emissivity = view.emissivity_at(self.spectra.per_cm[points])
            signals.append(ViewSignal(spectrum, level, emissivity, view.temperature_K))
        return signals

    def _band_mean(self, view: int) -> Array:
        return self.views[view].counts @ self.spectra.rows[view] / self.views[view].scans

    def _band_response(self) -> Array:
        per_cm = self.spectra.per_cm
        signal_span = self._band_mean(self.high) - self._band_mean(self.low)
        radiance_span = self.known(self.high, per_cm) - self.known(self.low, per_cm)
        return signal_span / nominal(radiance_span)

    @property
    def true_per_cm(self) -> Uncertain | Array:
        """The window's wavenumbers, corrected for the solid angle."""
        return self.per_cm * self.bench.wavenumber_scale

    def stated_K(self, view: int) -> float:
        """A reference's temperature, without its errors."""
        return nominal(self.views[view].temperature_K)

    def known(self, view: int, per_cm: Uncertain | Array) -> Uncertain:
        """The radiance that leaves a reference."""
        source = self.views[view]
        emissivity = source.emissivity_at(nominal(per_cm))
        return self.bench.leaving(per_cm, source.temperature_K, emissivity)

    def visit(
        self, view: int, share: float, low: Sequence[int], high: Sequence[int]
    ) -> UnknownVisit:
        """A view that is to be read between the two references that have these views."""
        low_shares = self.timeline.shares(low, view)
        high_shares = self.timeline.shares(high, view)
        return UnknownVisit(view, share, low_shares, high_shares)

    def radiance(self, visits: Sequence[UnknownVisit]) -> Uncertain:
        """Of one source, with the errors that the signals have so far."""
        return RadianceScale(self.true_per_cm, self.signals, self.bench).radiance(visits)

    def noise_shape(self, radiance: Uncertain) -> Array:
        """A radiance's noise at each point or, with single scans, something in proportion to it."""
        if self.has_scatter:
            return radiance.independent_u
        return 1 / np.abs(smooth(self.response, 9))

    def rough_radiance(self, view: int) -> Array:
        """Roughly what a view's source sent, by the first visits to the outer references."""
        step = self.signals[view].spectrum.value - self.signals[self.low].spectrum.value
        return nominal(self.known(self.low, self.per_cm)) + step / self.response

    def whole_radiance(self, view: int) -> Array:
        """A view's signal as a radiance, with the instrument's own emission still in it."""
        return self.signals[view].spectrum.value / self.response

    def references_K(self, unknown: Unknown) -> tuple[float, float]:
        """The temperatures of the two references by which an unknown is read."""
        visit = unknown.visits[0]
        low_view, *_ = visit.low
        high_view, *_ = visit.high
        return self.stated_K(low_view), self.stated_K(high_view)

    def window_weights(self, unknown: Unknown) -> Array:
        """An unknown's weights over the whole window. They add up to 1."""
        weights = np.zeros(len(self.per_cm))
        weights[unknown.points] = unknown.weights / unknown.weights.sum()
        return weights

    def warming(self, view: int, weights: Array) -> Array:
        """How a view's signal changes when its source warms so that its mean radiance gains 1."""
        middle_per_cm = np.average(self.per_cm, weights=weights)
        radiance = np.average(self.rough_radiance(view), weights=weights)
        source_K = brightness_temperature(middle_per_cm, max(radiance, 1e-30))
        slope = radiance_per_K(self.per_cm, max(source_K, _COLDEST_SOURCE_K))
        return self.response * slope / np.average(slope, weights=weights)

    def _drifting(
        self,
        signals: Sequence[ViewSignal],
        drifts: Sequence[Uncertain],
        per_cm: Array,
        response: Array,
    ) -> list[ViewSignal]:
        from_low = response * nominal(self.known(self.low, per_cm))
        background = signals[self.low].spectrum.value - from_low  # Dufour 1998, Eq 3
        return [
            replace(signal, drift=drift, from_source=signal.spectrum.value - background)
            for signal, drift in zip(signals, drifts, strict=True)
        ]

    def set_drift(self, drifts: Sequence[Uncertain]) -> None:
        """Give each view the response's relative error at its time."""
        self.signals = self._drifting(self.signals, drifts, self.per_cm, self.response)

    def add_errors(self, errors: Sequence[ViewError]) -> None:
        """Add what the checks found to the views' signals."""
        for view, error in errors:
            signal = self.signals[view]
            self.signals[view] = replace(signal, spectrum=signal.spectrum + error)

    def band_signals(self) -> list[ViewSignal]:
        """The signals over the whole band: with noise and drift, but not the checks' errors."""
        signals = self._signals(np.ones_like(self.spectra.window), "band:noise")
        drifts = [signal.drift for signal in self.signals]
        return self._drifting(signals, drifts, self.spectra.per_cm, self.band_response)
