"""The callback of `sphere-characterization`, and of each plan that is a part of it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.readings import sound_groups
from kelvinlab.analysis.drift import DriftBound, Timeline, drift_errors
from kelvinlab.analysis.nesr import checks, components
from kelvinlab.analysis.nesr.analysis import nearest_points, resampled
from kelvinlab.analysis.nesr.model import COMPONENT_NAMES, blackbody_component, blackbody_radiance
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, Scans
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, mean, nominal
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.nesr.spectra import WavelengthSpectra
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.nesr import SphereSettings

SWEEP_STEPS = (-3, -2, -1, 0, 1, 2, 3)  # the mirror's angles, in tolerances
_SPECTRAL = ("u4", "u5", "u6", "u7")
_NOTED = (
    "time_s",
    "mirror",
    "stage_x",
    "stage_y",
    "stage_rotation",
    "cavity_temperature",
    "calibration_chamber_temperature",
)


@dataclass
class _Visit:
    """`signal` is the radiometer's reading, or a spectrum's mean."""

    signal: list[float] = field(default_factory=list)
    spectra: list[Array] = field(default_factory=list)
    noted: defaultdict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))


def _noted(visits: list[_Visit], key: str) -> Array:
    return np.array([visit.noted[key].mean for visit in visits])


class SphereCharacterisation(Analysis):
    """Each event's view is the component that it serves. Whichever components have their data are given."""

    Settings = SphereSettings
    settings: SphereSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._spectra = WavelengthSpectra("transfer_spectrometer", self.settings)
        self._visits: defaultdict[str, defaultdict[int, _Visit]] = defaultdict(
            lambda: defaultdict(_Visit)
        )

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "view" not in data:
            return
        visit, spectrum = self._visits[data["view"]][data["visit"]], self._spectra.spectrum(data)
        visit.signal.append(data["radiometer"] if spectrum is None else spectrum.mean())
        if spectrum is not None and data["view"] in _SPECTRAL:
            visit.spectra.append(np.array(spectrum))
        for key in (key for key in _NOTED if key in data):
            visit.noted[key].add(data[key])

    def _of(self, view: str) -> list[_Visit]:
        return [visit for visit in self._visits.get(view, {}).values() if len(visit.signal) > 1]

    def _readings(self, view: str, outcome: Outcome) -> list[Array]:
        """Of each visit, without their spikes."""
        groups = [np.array(visit.signal) for visit in self._of(view)]
        outcome.findings.require(
            "resolution",
            Evidence.certain(bool(groups) and not any(np.ptp(group) for group in groups)),
            f"{view}: the readings of each visit are identical",
            "the detector is stuck or clipped, or its resolution hides its noise; use another range",
            [view.split()[0], "combined"],
        )
        masks = sound_groups(outcome.findings, view, groups)
        return [group[kept] for group, kept in zip(groups, masks, strict=True)]

    def _scans(self, key: str, outcome: Outcome) -> list[Scans]:
        """Of each visit, checked against the drift that is stated for so long a view."""
        settings, grid = self.settings, self._spectra.wavelength_um
        bound = DriftBound(settings.drift_bound or 0.0, 3600 * settings.drift_period_h)
        views, instabilities = {}, {}
        for number, visit in enumerate(self._of(key), 1):
            name = f"visit {number} for {key}"
            middle_s = float(visit.noted["time_s"].mean)
            duration_s = float(np.sqrt(12 * visit.noted["time_s"].variance))
            views[name] = checks.Visit(
                number, visit.spectra, [middle_s - duration_s / 2, middle_s + duration_s / 2]
            )
            instabilities[name] = bound.change_in(duration_s) / np.sqrt(2)
        if not views:
            return []
        near = nearest_points(grid, settings.report_at_um)
        of_gain = max(instabilities.values())
        return list(checks.screened(outcome, views, grid, near, of_gain, instabilities).values())

    def _mirror(self, key: str, tolerance_deg: float, outcome: Outcome) -> Real:
        visits, size = self._of(key), len(SWEEP_STEPS)
        groups = [slice(first, first + size) for first in range(0, len(visits) - size + 1, size)]
        if len(groups) < 2:
            return None
        means = np.array([readings.mean() for readings in self._readings(key, outcome)])
        sweeps = [(_noted(visits[group], "mirror"), means[group]) for group in groups]
        angles, signals = np.mean(sweeps, axis=0)
        outcome.add(f"{key}.angle", angles - angles.mean(), "°")
        outcome.add(f"{key}.response", 100 * (signals / signals[size // 2] - 1), "%")
        return components.mirror_loss(sweeps, tolerance_deg, f"{self.uid}:{key}")

    def _signals(self, key: str, outcome: Outcome) -> list[Real]:
        """The mean spectra of a component's visits, with their noise and the spectrometer's drift between them."""
        visits, settings = self._of(key), self.settings
        durations_s = np.sqrt([12 * visit.noted["time_s"].variance for visit in visits])
        bound = (
            DriftBound(settings.drift_bound, 3600 * settings.drift_period_h)
            if settings.drift_bound
            else None
        )
        timeline = Timeline(_noted(visits, "time_s"), durations_s)
        drift, warning = drift_errors(
            timeline, [{0: Uncertain(0.0)}], bound, f"{self.uid}:{key}:drift"
        )
        if warning:
            outcome.warn_of_missing(["the transfer spectrometer's drift (drift_bound)"])
        return [
            (scans.mean("noise", f"{self.uid}:{key}:{i}") + scans.error) * (1 + drift[i])
            for i, scans in enumerate(self._scans(key, outcome))
        ]

    def _spectral(self, outcome: Outcome, error_K: Real) -> dict[str, tuple[Real, Array]]:
        """Each component's value at the reported wavelength, and its size at every wavelength."""
        grid, at_um, found = self._spectra.wavelength_um, np.float64(self.settings.report_at_um), {}
        if grid.size and not grid[0] <= at_um <= grid[-1]:
            raise InputError(
                f"report_at_um = {at_um:g} is outside the spectra, {grid[0]:.4g} to {grid[-1]:.4g} µm"
            )
        near = nearest_points(grid, at_um)
        if len(visits := self._of("u4")) == 2:
            cold, warm = self._signals("u4", outcome)
            step_K = np.diff(_noted(visits, "calibration_chamber_temperature"))[0]
            spectrum = components.background(warm, cold, step_K, self.settings.chamber_band_K)
            found["u4"] = resampled(spectrum, grid, at_um), smooth(spectrum.value, SMOOTH_POINTS)
        for key in ("u5", "u6"):
            for scans in self._scans(key, outcome):
                if (
                    noise := checks.own_noise(outcome.findings, key, scans, [], scene_varies=False)
                ) is None:
                    raise AnalysisError(
                        f"{key}: the source changed too much to show the spectrometer's repeatability"
                    )
                signal = np.abs(scans.rows.mean(axis=0))
                value = standard_deviation(*noise.pooled(near), f"{self.uid}:{key}") / np.interp(
                    at_um, grid, signal
                )
                found[key] = value, np.sqrt(smooth(noise.variance, SMOOTH_POINTS)) / signal
        if len(visits := self._of("u7")) == 3:
            stated, c2 = self.settings.reading_error_K, C2_BY_SCALE[self.settings.c2]
            own = [
                self.stated(
                    stated and stated.from_lab(f"cavity.reading_error_K {i}"), "cavity reading", 0.0
                )
                for i in range(3)
            ]
            read_K = _noted(visits, "cavity_temperature")
            radiances = [
                blackbody_radiance(grid, t - error - error_K, c2)
                for t, error in zip(read_K, own, strict=True)
            ]
            spectrum = components.departure_from_line(self._signals("u7", outcome), radiances)
            value = mean(spectrum[near])
            found["u7"] = (
                np.abs(value),
                np.hypot(smooth(spectrum.value, 3 * SMOOTH_POINTS), value.u),
            )
        return found

    def _variation(self, key: str, outcome: Outcome, **axes: tuple[str, str]) -> Real:
        visits, references = self._of(key), self._of(f"{key} centre")
        visits = visits[: len(references)] if key in ("u10", "u11") else visits
        if len(visits) < 5:
            return None
        signals, centres = (
            self._readings(key, outcome)[: len(visits)],
            self._readings(f"{key} centre", outcome),
        )
        value, relative = components.variation(signals, centres, f"{self.uid}:{key}")
        outcome.add(f"{key}.departure", 100 * relative, "%")
        for name, (source, unit) in axes.items():
            values = _noted(visits, source)
            outcome.add(f"{key}.{name}", values - values[0] * (source == "time_s"), unit)
        return value

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings, grid = self.settings, self._spectra.wavelength_um
        if self._spectra.clipped:
            raise AnalysisError(
                "the transfer spectrometer's interferogram is clipped; lower its gain"
            )
        self._spectra.check_converter(outcome.findings)
        error_K = self.input("thermometer_error_K", "blackbody", Uncertain(0.0))
        grey = {
            "u2": self._mirror("u2", settings.cavity_tolerance_deg, outcome),
            "u3": self._mirror("u3", settings.sphere_tolerance_deg, outcome),
            "u8": self._variation("u8", outcome, time=("time_s", "s")),
            "u9": self._variation("u9", outcome, time=("time_s", "s")),
            "u10": self._variation("u10", outcome, x=("stage_x", "mm"), y=("stage_y", "mm")),
            "u11": self._variation("u11", outcome, angle=("stage_rotation", "°")),
        }
        found = self._spectral(outcome, error_K)
        found |= {
            k: (v, np.full(len(grid), np.hypot(v.value, v.u)))
            for k, v in grey.items()
            if v is not None
        }
        if not found:
            raise AnalysisError("no component has been measured")
        if whole := len(found) == len(COMPONENT_NAMES) - 1:
            u_K = np.hypot(
                error_K.u, (settings.reading_error_K and settings.reading_error_K.u) or 0.0
            )
            found["u1"] = tuple(
                blackbody_component(um, settings.cavity_K, u_K)
                for um in (settings.report_at_um, grid)
            )
            outcome.warn_of_missing([] if u_K else ["u1 blackbody"])
        for key in (key for key in COMPONENT_NAMES if key in found):
            outcome.add(key, 100 * found[key][0], "%")
            advice = (
                "no working sphere varies so; look for a blocked view or a stage that did not move"
            )
            outcome.require_within(key, 0.0, self.calibrated["u2"].high, advice, [key, "combined"])
            if grid.size:
                outcome.add(f"{key}.spectrum", 100 * found[key][1], "%")
        if whole:
            outcome.add(
                "combined", 100 * np.sqrt(sum(value**2 for value, _ in found.values())), "%"
            )
            outcome.add(
                "combined.spectrum",
                100 * np.sqrt(sum(nominal(sizes) ** 2 for _, sizes in found.values())),
                "%",
            )
        if grid.size:
            outcome.add("wavelength", grid, "µm")
