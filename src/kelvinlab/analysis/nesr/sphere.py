"""From the readings of the sphere's characterisation to its budget (Huang 2023, Table 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.drift import DriftBound, Timeline, drift_errors
from kelvinlab.analysis.nesr import components
from kelvinlab.analysis.nesr.components import SWEEP_STEPS, MirrorSweep
from kelvinlab.analysis.nesr.conditions import true_temperature_K
from kelvinlab.analysis.nesr.model import (
    COMPONENT_NAMES,
    blackbody_component,
    blackbody_radiance,
    component_row,
)
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS
from kelvinlab.analysis.nesr.sensor_noise import own_noise
from kelvinlab.analysis.nesr.spectra import nearest_points, require_covered, resampled
from kelvinlab.analysis.nesr.sphere_visits import SphereReadings, SphereVisit
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import Uncertain, mean
from kelvinlab.errors import AnalysisError

NONLINEARITY_VIEWS = 3
_FEWEST_SWEEPS = 2
_FEWEST_VISITS = 5
_EACH = "with 2 readings or more in each visit"
_NEEDS = {
    **dict.fromkeys(["u2", "u3"], f"{_FEWEST_SWEEPS} sweeps of {len(SWEEP_STEPS)} angles, {_EACH}"),
    "u4": f"the chamber at 2 temperatures, {_EACH}",
    **dict.fromkeys(["u5", "u6"], "2 scans or more"),
    "u7": f"the cavity at {NONLINEARITY_VIEWS} temperatures, {_EACH}",
    **dict.fromkeys(["u8", "u9"], f"{_FEWEST_VISITS} numbered visits, {_EACH}"),
    **dict.fromkeys(
        ["u10", "u11"], f"{_FEWEST_VISITS} places, each followed by its centre, {_EACH}"
    ),
}
_USUAL_EMISSIVITY_U = 0.001  # Huang 2023, Table 1, gives an emissivity of at least 0.999


@dataclass(frozen=True)
class SphereConditions:
    """All that is known of a characterisation but its readings.

    thermometer_error_K: what the cavity's thermometer reads too high at every temperature.
    reading_errors_K: its further error at each of the `NONLINEARITY_VIEWS`.
    drift: the bound that is stated for the transfer spectrometer, if any.
    most_percent: the largest component that a working sphere could have.
    emissivity: the cavity's, or None if it was not stated.
    """

    identity: str
    report_at_um: float
    cavity_K: float
    thermometer_error_K: Uncertain
    reading_errors_K: Sequence[Uncertain]
    cavity_tolerance_deg: float
    sphere_tolerance_deg: float
    chamber_band_K: float
    drift: DriftBound | None
    c2_m_K: float
    most_percent: float
    emissivity: Uncertain | None = None


@dataclass(frozen=True)
class _MeasuredComponent:
    """Relative: its value at the reported wavelength, and its size at every wavelength."""

    value: Uncertain
    spectrum: Array


def characterise(readings: SphereReadings, conditions: SphereConditions, outcome: Outcome) -> None:
    """Add each component whose readings are there and, once all are, their combination."""
    steps = _ComponentSteps(readings, conditions, outcome)
    grey = {
        "u2": steps.mirror_angle("u2", conditions.cavity_tolerance_deg),
        "u3": steps.mirror_angle("u3", conditions.sphere_tolerance_deg),
        "u8": steps.instability("u8"),
        "u9": steps.instability("u9"),
        "u10": steps.port_uniformity(),
        "u11": steps.angular_uniformity(),
    }
    if readings.wavelength_um.size:
        require_covered(readings.wavelength_um, conditions.report_at_um)
    spectral = {
        "u4": steps.background(),
        "u5": steps.repeatability("u5"),
        "u6": steps.repeatability("u6"),
        "u7": steps.nonlinearity(),
    }
    found = {key: component for key, component in (spectral | grey).items() if component}
    lacking = [
        f"{key} needs {needs}"
        for key, needs in _NEEDS.items()
        if key not in found and readings.visits.get(key)
    ]
    if not found:
        raise AnalysisError("; ".join(["no component has been measured", *lacking]))
    for need in lacking:
        outcome.warn(f"a component is left out: {need}")

    is_whole = len(found) == len(spectral) + len(grey)
    if is_whole:
        found["u1"] = steps.blackbody()
    _add_components(found, conditions.most_percent, outcome)
    if is_whole:
        _add_combined(list(found.values()), outcome)
    if readings.wavelength_um.size:
        outcome.add("wavelength", readings.wavelength_um, "µm")


def _add_components(
    found: Mapping[str, _MeasuredComponent], most_percent: float, outcome: Outcome
) -> None:
    advice = "no working sphere varies so; look for a blocked view or a stage that did not move"
    for key in COMPONENT_NAMES:
        if key not in found:
            continue
        outcome.add(key, 100 * found[key].value, "%")
        outcome.require_within(key, 0.0, most_percent, advice, [key, "combined"])
        if found[key].spectrum.size:
            outcome.add(f"{key}.spectrum", 100 * found[key].spectrum, "%")


def _add_combined(found: Sequence[_MeasuredComponent], outcome: Outcome) -> None:
    """The root sum of squares, which is the last row of Huang 2023, Table 2."""
    variance = sum(component.value**2 for component in found)
    variances = sum(component.spectrum**2 for component in found)
    outcome.add("combined", 100 * np.sqrt(variance), "%")
    outcome.add("combined.spectrum", 100 * np.sqrt(variances), "%")


@dataclass(frozen=True)
class _ComponentSteps:
    """A method for each component, which gives None while its readings are too few."""

    readings: SphereReadings
    conditions: SphereConditions
    outcome: Outcome

    def blackbody(self) -> _MeasuredComponent:
        """u1 (Huang 2023, Eq 4), from the errors of the cavity's thermometer and emissivity."""
        conditions = self.conditions
        u_K = np.hypot(conditions.thermometer_error_K.u, conditions.reading_errors_K[0].u)
        if not u_K:
            self.outcome.warn_of_missing([component_row("u1")])
        value = blackbody_component(conditions.report_at_um, conditions.cavity_K, u_K)
        spectrum = blackbody_component(self.readings.wavelength_um, conditions.cavity_K, u_K)
        by_emissivity = self._emissivity_component(value)
        combined = np.hypot(value, by_emissivity)
        return _MeasuredComponent(Uncertain(combined), np.hypot(spectrum, by_emissivity))

    def _emissivity_component(self, by_temperature: float) -> float:
        """Its share of u1. The cold chamber that the cavity reflects gives next to nothing."""
        emissivity = self.conditions.emissivity
        if emissivity is not None and emissivity.terms:
            return emissivity.u / emissivity.value
        taken = 1.0 if emissivity is None else emissivity.value
        larger_percent = 100 * np.hypot(by_temperature, _USUAL_EMISSIVITY_U)
        self.outcome.assumptions.append(
            f"the cavity's emissivity is taken as exactly {taken:g}; "
            f"an uncertainty of {_USUAL_EMISSIVITY_U:g} would raise u1 to {larger_percent:.2g} %"
        )
        return 0.0

    def mirror_angle(self, key: str, tolerance_deg: float) -> _MeasuredComponent | None:
        """u2 or u3 (Huang 2023, Eqs 6 and 7), from the sweeps that are complete."""
        visits = self.readings.of(key)
        length = len(SWEEP_STEPS)
        count = len(visits) // length
        if count < _FEWEST_SWEEPS:
            return None
        angles_deg = np.array([visit.mirror_deg.mean for visit in visits])
        groups = self.readings.sound_signals(key, self.outcome)
        signals = np.array([group.mean() for group in groups])
        sweeps = []
        for number in range(count):
            places = slice(number * length, (number + 1) * length)
            sweeps.append(MirrorSweep(angles_deg[places], signals[places]))

        mean_angles_deg, mean_signals = np.mean(sweeps, axis=0)
        stray_deg = max(np.abs(sweep.angles_deg - mean_angles_deg).max() for sweep in sweeps)
        if stray_deg > 0.1 * np.ptp(mean_angles_deg):
            raise AnalysisError(
                f"{key}: each sweep must have the same {length} angles, in one order"
            )
        response = mean_signals / mean_signals[length // 2] - 1
        self.outcome.add(f"{key}.angle", mean_angles_deg - mean_angles_deg.mean(), "°")
        self.outcome.add(f"{key}.response", 100 * response, "%")
        return self._grey(components.mirror_loss(sweeps, tolerance_deg, self._identity(key)))

    def background(self) -> _MeasuredComponent | None:
        """u4 (Huang 2023, Eq 8)."""
        visits = self.readings.of("u4")
        if len(visits) != 2:
            return None
        cold, warm = self._mean_spectra("u4")
        step_K = float(visits[1].chamber_K.mean - visits[0].chamber_K.mean)
        spectrum = components.background(warm, cold, step_K, self.conditions.chamber_band_K)
        value = resampled(spectrum, self.readings.wavelength_um, self.conditions.report_at_um)
        return _MeasuredComponent(value, smooth(spectrum.value, SMOOTH_POINTS))

    def repeatability(self, key: str) -> _MeasuredComponent | None:
        """u5 or u6: the noise of one scan over the mean signal (Huang 2023, Eq 9)."""
        at_um = self.conditions.report_at_um
        visits = self.readings.sound_spectra(key, at_um, self.conditions.drift, self.outcome)
        if not visits:
            return None
        scans = visits[-1]
        noise = own_noise(self.outcome.findings, key, scans, [], scene_varies=False)
        if noise is None:
            raise AnalysisError(
                f"{key}: the source changed too much to show the spectrometer's repeatability"
            )
        signal = np.abs(scans.rows.mean(axis=0))
        variance, dof = noise.pooled(self._near)
        deviation = standard_deviation(variance, dof, self._identity(key))
        value = deviation / np.interp(at_um, self.readings.wavelength_um, signal)
        return _MeasuredComponent(value, np.sqrt(smooth(noise.variance, SMOOTH_POINTS)) / signal)

    def nonlinearity(self) -> _MeasuredComponent | None:
        """u7, from the cavity at three temperatures."""
        visits = self.readings.of("u7")
        if len(visits) != NONLINEARITY_VIEWS:
            return None
        conditions = self.conditions
        wavelength_um = self.readings.wavelength_um
        radiances = []
        for visit, error_K in zip(visits, conditions.reading_errors_K, strict=True):
            kelvin = true_temperature_K(
                visit.cavity_K.mean, conditions.thermometer_error_K, error_K
            )
            radiances.append(blackbody_radiance(wavelength_um, kelvin, conditions.c2_m_K))
        spectra = self._mean_spectra("u7")
        rising = np.argsort([visit.cavity_K.mean for visit in visits])
        departure = components.departure_from_line(
            [spectra[place] for place in rising], [radiances[place] for place in rising]
        )
        value = mean(departure[self._near])
        spectrum = np.hypot(smooth(departure.value, 3 * SMOOTH_POINTS), value.u)
        return _MeasuredComponent(np.abs(value), spectrum)

    def instability(self, key: str) -> _MeasuredComponent | None:
        """u8 or u9 (Huang 2023, Eq 10)."""
        visits = self.readings.of(key)
        component = self._variation(key, len(visits))
        if component:
            times_s = np.array([visit.time_s.mean for visit in visits])
            self.outcome.add(f"{key}.time", times_s - times_s[0], "s")
        return component

    def port_uniformity(self) -> _MeasuredComponent | None:
        """u10 (Huang 2023, section 2.2.8)."""
        visits = self._followed_by_centre("u10")
        component = self._variation("u10", len(visits))
        if component:
            self.outcome.add("u10.x", np.array([visit.x_mm.mean for visit in visits]), "mm")
            self.outcome.add("u10.y", np.array([visit.y_mm.mean for visit in visits]), "mm")
        return component

    def angular_uniformity(self) -> _MeasuredComponent | None:
        """u11 (Huang 2023, section 2.2.9)."""
        visits = self._followed_by_centre("u11")
        component = self._variation("u11", len(visits))
        if component:
            angles_deg = np.array([visit.angle_deg.mean for visit in visits])
            self.outcome.add("u11.angle", angles_deg, "°")
        return component

    @property
    def _near(self) -> Array:
        return nearest_points(self.readings.wavelength_um, self.conditions.report_at_um)

    def _identity(self, key: str) -> str:
        return f"{self.conditions.identity}:{key}"

    def _grey(self, value: Uncertain) -> _MeasuredComponent:
        """Equal at all wavelengths, where it is enlarged by its own uncertainty."""
        size = np.hypot(value.value, value.u)
        return _MeasuredComponent(value, np.full(len(self.readings.wavelength_um), size))

    def _followed_by_centre(self, key: str) -> list[SphereVisit]:
        centres = self.readings.of(f"{key} centre")
        return self.readings.of(key)[: len(centres)]

    def _variation(self, key: str, count: int) -> _MeasuredComponent | None:
        """Among the first `count` visits."""
        if count < _FEWEST_VISITS:
            return None
        groups = self.readings.sound_signals(key, self.outcome)[:count]
        centres = self.readings.sound_signals(f"{key} centre", self.outcome)
        value, departures = components.variation(groups, centres, self._identity(key))
        self.outcome.add(f"{key}.departure", 100 * departures, "%")
        return self._grey(value)

    def _mean_spectra(self, key: str) -> list[Uncertain]:
        """Of each visit, with its noise and the spectrometer's drift between the visits."""
        visits = self.readings.of(key)
        drift = self.conditions.drift
        timeline = Timeline(
            times_s=np.array([visit.time_s.mean for visit in visits]),
            durations_s=np.array([visit.duration_s for visit in visits]),
        )
        # No source is seen twice, so the readings show nothing of the drift.
        changes = [{0: Uncertain(0.0)}]
        gain_errors, warning = drift_errors(
            timeline, changes, drift, self._identity(f"{key}:drift")
        )
        if warning:
            self.outcome.warn_of_missing(["the transfer spectrometer's drift (drift_bound)"])
        at_um = self.conditions.report_at_um
        spectra = []
        for place, scans in enumerate(self.readings.sound_spectra(key, at_um, drift, self.outcome)):
            average = scans.mean("noise", self._identity(f"{key}:{place}")) + scans.error
            spectra.append(average * (1 + gain_errors[place]))
        return spectra
