"""A source of any spectrum, whose emissivity reaches a stated peak somewhere in the window."""

from dataclasses import replace

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.fourier.windows import FEWEST_POINTS
from kelvinlab.analysis.ft.measurement import FtMeasurement, ViewError
from kelvinlab.analysis.ft.model import Unknown, radiance_per_K
from kelvinlab.analysis.ft.peak import highest_peak
from kelvinlab.analysis.ft.plateaus import NoisySpectrum, highest_possible, surest_plateau
from kelvinlab.analysis.ft.roughness import point_noise
from kelvinlab.analysis.noise import points_per_error, smooth
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared

_ROOM_K = 295.0
_LEAST_NOISE = 1e-7  # of the radiance, for spectra that were computed and have none
_NOISE_MARGIN = 1.5  # of a variance: a spectrum's own shape adds a little to its roughness
_LINE_SIGMAS = 4.5
_WIDEST_LINE_PER_CM = 8.0  # a gas has narrower features, and a solid wider ones
_LINE_SHARE = 0.6  # of a feature's height, which a line has above its nearest neighbours already
_NARROW_PEAK_PER_CM = 20.0
_NEAR_A_LINE_PER_CM = 150.0
_DEPTH_BETWEEN_LINES = 0.1  # optical depth, which the response does not show


def _scans_correlation(radiance: Uncertain) -> list[float]:
    correlations = [list(mode.source.correlation) for mode in radiance.terms]
    return max(correlations, key=points_per_error, default=[])


def _noise(measurement: FtMeasurement, name: str, radiance: Uncertain) -> Uncertain | float:
    """What the radiance's roughness shows beyond the noise of repeated scans, if there are any."""
    identity = f"{measurement.options.identity}:roughness:{name}"
    known = radiance.independent_u
    shape = measurement.noise_shape(radiance)
    if not measurement.has_scatter:
        seen = point_noise(radiance.value, shape, measurement.spectra.noise_correlation)
        return seen.beyond(known, shape, "noise", identity)
    seen = point_noise(radiance.value, shape, _scans_correlation(radiance))
    evidence = excess(seen.size**2, _NOISE_MARGIN, seen.dof)
    measurement.findings.mend(
        "scatter",
        evidence,
        f"{name}: the spectrum scatters {seen.size:.1f} times as much as the noise of the scans "
        "explains",
        "the excess is in the budget as unexplained scatter",
    )
    if not evidence.likely:
        return 0.0
    return seen.beyond(known, shape, "unexplained scatter", identity)


def _lines(spectrum: NoisySpectrum) -> Array:
    """The mask of the features that are too narrow for a solid: spikes, and lines of a gas."""
    step_per_cm = np.median(np.diff(spectrum.per_cm))
    widest = max(_WIDEST_LINE_PER_CM / step_per_cm, points_per_error(spectrum.correlation), 2.0)
    reach = 2 * round(widest / 2)

    def median(values: Array, reach: int) -> Array:
        return scipy.ndimage.median_filter(values, 2 * reach + 1, mode="mirror")

    above_near = np.abs(spectrum.values - median(spectrum.values, reach))
    above_far = np.abs(spectrum.values - median(spectrum.values, 2 * reach))
    # The end of a slope stands above its neighbours too.
    by_slope = reach / 2 * np.abs(median(np.gradient(spectrum.values), 2 * reach))
    stands_out = above_near > _LINE_SIGMAS * spectrum.noise + by_slope
    cores = stands_out & (above_near > _LINE_SHARE * above_far)
    return scipy.ndimage.binary_dilation(cores, iterations=reach)


def _note_high_lines(
    measurement: FtMeasurement, name: str, spectrum: NoisySpectrum, is_kept: Array
) -> None:
    """Only one that rises above all the rest could have been the peak."""
    highest = spectrum.values.argmax()
    above_K = spectrum.values[highest] - spectrum.values[is_kept].max()
    measurement.findings.mend(
        "narrow lines",
        Evidence.certain(above_K > 2 * spectrum.noise[highest]),
        f"{name}: a line or spike at {spectrum.per_cm[highest]:.0f} cm⁻¹ stands {above_K:.2g} K "
        "beyond the rest of the spectrum",
        "it is too narrow for a solid, and is not taken for the peak",
    )


def _without_lines(measurement: FtMeasurement, unknown: Unknown, whole: NoisySpectrum) -> Unknown:
    is_kept = ~_lines(whole)[unknown.points]
    if is_kept.sum() < max(FEWEST_POINTS, len(is_kept) / 4):
        measurement.findings.require(
            "narrow lines",
            Evidence.certain(True),
            f"{unknown.name}: the spectrum is all narrow lines",
            "it is not a solid's, or the air changed between views; purge the path",
            [f"{unknown.name}."],
        )
        return unknown
    _note_high_lines(measurement, unknown.name, _at(whole, unknown.points), is_kept)
    resolution = np.broadcast_to(unknown.resolution, is_kept.shape)
    return replace(
        unknown,
        points=unknown.points[is_kept],
        weights=unknown.weights[is_kept],
        resolution=resolution[is_kept],
    )


def _changed_air(measurement: FtMeasurement, name: str, radiance: Array) -> Uncertain | float:
    """The radiance's error if the air's lines show in it. Between them the air absorbs too."""
    in_lines = measurement.in_air_lines
    if in_lines.sum() < FEWEST_POINTS:
        measurement.findings.cannot("steady air", "it needs absorption lines in the window")
        return 0.0
    level = smooth(radiance, 9)
    passed = np.abs(measurement.response)
    dips = (passed / smooth(passed, 9) - 1)[in_lines]
    seen = (radiance / level - 1)[in_lines]
    weights = passed[in_lines] ** 2
    change = np.sum(weights * dips * seen) / np.sum(weights * dips**2)
    dof = len(dips) / 2 - 1  # a line is at least two points wide
    u = np.sqrt(np.sum(weights * (seen - change * dips) ** 2) / np.sum(weights * dips**2) / dof)
    reach = round(_NEAR_A_LINE_PER_CM / np.median(np.diff(measurement.per_cm)))
    is_near = scipy.ndimage.maximum_filter1d(in_lines, 2 * reach + 1)
    return measurement.findings.weigh(
        "steady air",
        Evidence.of_departure(change, u, dof),
        f"{name}: the air absorbs {100 * change:+.2g} % more than in the references' views",
        "near its lines that passes for emissivity; purge the path, or choose a clearer window",
        error=abs(change) * _DEPTH_BETWEEN_LINES * level * is_near,
    )


def _at(spectrum: NoisySpectrum, points: Array) -> NoisySpectrum:
    return replace(
        spectrum,
        per_cm=spectrum.per_cm[points],
        values=spectrum.values[points],
        noise=spectrum.noise[points],
    )


class _Departures:
    """How much hotter than a trial temperature each point of the window makes the source.

    This is linear in the radiance, so noise does not bias it. A source that is colder than its
    surroundings is dimmest where its emissivity peaks, so its departures are turned over.
    """

    def __init__(self, measurement: FtMeasurement, unknown: Unknown, radiance: Uncertain) -> None:
        self._measurement = measurement
        self._emissivity = nominal(unknown.emissivity)
        self._radiance = radiance
        self._per_cm = nominal(measurement.true_per_cm)
        first, last = measurement.per_cm[unknown.points[[0, -1]]]
        self._ends_per_cm = (first, last)
        above_surroundings = radiance.value - nominal(measurement.bench.reflected(self._per_cm))
        self.sign = 1.0 if np.median(above_surroundings[unknown.points]) >= 0 else -1.0

    def per_K(self, trial_K: float) -> Array:
        return self._emissivity * radiance_per_K(self._per_cm, trial_K)

    def about(self, trial_K: float) -> NoisySpectrum:
        measurement = self._measurement
        expected = nominal(measurement.bench.leaving(self._per_cm, trial_K, self._emissivity))
        noise = np.maximum(self._radiance.independent_u, _LEAST_NOISE * expected)
        return NoisySpectrum(
            per_cm=measurement.per_cm,
            values=self.sign * (self._radiance.value - expected) / self.per_K(trial_K),
            noise=noise / self.per_K(trial_K),
            ends_per_cm=self._ends_per_cm,
            correlation=_scans_correlation(self._radiance),
            line_variance_per_cm2=measurement.spectra.line_variance_per_cm2 or 0.0,
        )

    def first_estimate_K(self, unknown: Unknown) -> float:
        """From the stretch that is surely highest. Each step is taken in the radiance itself."""
        trial_K = unknown.guess_K
        everywhere = np.ones(len(unknown.points), dtype=bool)
        for _ in range(4):
            plateau = surest_plateau(_at(self.about(trial_K), unknown.points), everywhere)
            assert plateau is not None
            step_K = np.clip(self.sign * plateau.mean, -0.2 * trial_K, 0.2 * trial_K)
            trial_K += float(step_K)
        return trial_K


def _warn_if_at_an_end(measurement: FtMeasurement, name: str, per_cm: Array, at: float) -> None:
    if not per_cm[1] < at < per_cm[-2]:
        measurement.outcome.warn(
            f"{name}: the emissivity is highest at the end of the window, {at:.0f} cm⁻¹; if it "
            "reaches its peak_emissivity only beyond that, the temperature is wrong"
        )


def _note_hidden_peaks(
    measurement: FtMeasurement, name: str, spectrum: NoisySpectrum, height_K: float
) -> None:
    """In u, they would take from a grey body all that averaging gives it."""
    room_K = highest_possible(spectrum, _NARROW_PEAK_PER_CM) - height_K
    if room_K > 0:
        measurement.outcome.assumptions.append(
            f"{name} is taken to have no higher peak of emissivity that the noise hides; one "
            f"{_NARROW_PEAK_PER_CM:g} cm⁻¹ wide could move {name}.temperature by up to "
            f"{room_K:.2g} K"
        )


def with_its_peak(measurement: FtMeasurement, unknown: Unknown) -> tuple[Unknown, list[ViewError]]:
    """The unknown with the weights that give its peak, and the errors that its spectrum shows."""
    name = unknown.name
    measured = measurement.radiance(unknown.visits)
    noise = _noise(measurement, name, measured)
    departures = _Departures(measurement, unknown, measured + noise)
    unknown = _without_lines(measurement, unknown, departures.about(unknown.guess_K))
    guess_K = departures.first_estimate_K(unknown)
    spectrum = _at(departures.about(guess_K), unknown.points)
    peak = highest_peak(spectrum)
    _warn_if_at_an_end(measurement, name, spectrum.per_cm, float(peak.weights @ spectrum.per_cm))
    _note_hidden_peaks(measurement, name, spectrum, peak.height)

    identity = f"{measurement.options.identity}:peak:{name}"
    unknown = replace(
        unknown,
        guess_K=guess_K,
        peak_weights=peak.weights / departures.per_K(guess_K)[unknown.points],
        unresolved_K=shared(0.0, peak.unresolved, "shape of the peak", identity=identity, unit="K"),
    )
    error = (noise + _changed_air(measurement, name, measured.value)) * measurement.response
    return unknown, [ViewError(visit.view, error) for visit in unknown.visits]


def note_unknown_surroundings(measurement: FtMeasurement, unknown: Unknown, found_K: float) -> None:
    """Say what a room would change, for a source that was taken to reflect nothing."""
    name = unknown.name
    if measurement.findings.require(
        "surroundings",
        Evidence.certain(found_K < _ROOM_K),
        f"{name}: at {found_K:.1f} K it is colder than a room, and surroundings_K is not given",
        "in a room it would be brightest where its emissivity is least; give surroundings_K",
        [f"{name}."],
    ):
        return
    per_cm = measurement.per_cm[unknown.points]
    radiance = measurement.radiance(unknown.visits).value[unknown.points]
    in_the_dark = measurement.bench
    in_a_room = replace(in_the_dark, surroundings_K=_ROOM_K)
    at_peak = np.argmax(unknown.peak_weights)
    peak = nominal(unknown.emissivity)
    leaving = in_the_dark.leaving(per_cm[at_peak], found_K, peak)
    room_K = in_a_room.temperature(per_cm[at_peak], leaving, peak)
    now = in_the_dark.spectral_emissivity(per_cm, radiance, found_K)
    with np.errstate(all="ignore"):
        change = np.abs(in_a_room.spectral_emissivity(per_cm, radiance, room_K) - now).max()
    measurement.outcome.assumptions.append(
        f"{name} is taken to reflect nothing; surroundings at {_ROOM_K:g} K would move "
        f"{name}.temperature by {round(abs(room_K - found_K), 6):.2g} K, "
        f"and its spectral emissivity by up to {change:.2g}"
    )
