"""The callback of `ft-thermometry`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.converter import all_codes
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.drift import DriftBound, Walk
from kelvinlab.analysis.fourier.windows import one_axis
from kelvinlab.analysis.ft.interferograms import Interferograms
from kelvinlab.analysis.ft.measurement import Options
from kelvinlab.analysis.ft.model import Instrument
from kelvinlab.analysis.ft.scan_checks import without_bad_scans
from kelvinlab.analysis.ft.thermometry import analyse
from kelvinlab.analysis.ft.views import Spectra, View, from_interferograms, from_spectra
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.repeats import implied_dof
from kelvinlab.analysis.scans import Batches, Moments
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError
from kelvinlab.settings.ft import FtSettings, FtView


def lasting(budget: Mapping[str, float]) -> dict[str, float]:
    """The components that more scans do not reduce."""
    return {
        name: part
        for name, part in budget.items()
        if not name.startswith(("noise", "drift", "unexplained", "check"))
    }


@dataclass
class _Visit:
    view: FtView
    scans: Batches
    time_s: Moments = field(default_factory=Moments)
    reading_K: Moments = field(default_factory=Moments)


class FtThermometry(Analysis):
    Settings = FtSettings
    settings: FtSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._views = {view.name: view for view in self.settings.view}
        self._visits: dict[int, _Visit] = {}
        self._per_cm: Array = np.empty(0)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "axis":
            self._per_cm = np.asarray(data["wavenumber"])
        elif stream == "primary":
            if "spectrometer_wavenumber" in data:
                self._per_cm = one_axis(self._per_cm, np.asarray(data["spectrometer_wavenumber"]))
            raw = "spectrometer_interferogram" in data
            if data["visit"] not in self._visits:
                self._visits[data["visit"]] = _Visit(
                    self._views[data["view"]], Interferograms() if raw else Batches()
                )
            visit = self._visits[data["visit"]]
            visit.scans.add(
                np.asarray(data["spectrometer_interferogram" if raw else "spectrometer_spectrum"])
            )
            for moments, key in (
                (visit.time_s, "time_s"),
                (visit.reading_K, "blackbody_temperature"),
            ):
                if key in data:
                    moments.add(data[key])

    def forget(self, visits: range) -> None:
        self._visits = {
            number: visit for number, visit in self._visits.items() if number not in visits
        }

    def instrument(self) -> Instrument:
        return Instrument(
            wavenumber_scale=self.input("wavenumber_scale", "solid angle", 1.0),
            nonlinearity=self.input("nonlinearity", "nonlinearity", 0.0),
            surroundings_K=self.input("surroundings_K", "surroundings", None),
            c2_m_K=C2_BY_SCALE[self.settings.c2],
        )

    def reference_K(self, view: FtView, reading_K: Real) -> Uncertain:
        """A reference's temperature: as it was stated, or else as it was read less the reading's error."""
        name = f"{view.name} reference"
        if view.temperature_K:
            kelvin = view.temperature_K.uncertain(name, self.uid)
        else:
            kelvin = reading_K - self.stated(view.reading_error_K, name, 0.0)
        return kelvin - self.input("thermometer_error_K", "thermometer (both references)", 0.0)

    def _is_grey(self, view: FtView) -> bool:
        return view.grey_body or (
            self.settings.grey_body and not view.is_reference and not view.emissivity
        )

    def _emissivity(self, view: FtView, outcome: Outcome) -> Real:
        if view.emissivity or self._is_grey(view):
            return self.stated(view.emissivity, f"{view.name} emissivity", 1.0)
        one_blackbody = any(other.reading_error_K for other in self.settings.view)
        if one_blackbody and view.is_reference:
            return 1.0
        if one_blackbody:
            return 1 + outcome.assume(
                "the blackbody has one emissivity in all views", "a change of 0.001", -0.001
            )
        which = "the references are" if view.is_reference else f"{view.name} is"
        return 1 + outcome.assume(
            f"{which} taken as black, with an emissivity of 1", "0.995", -0.005
        )

    def _read_K(self, number: int, visit: _Visit) -> Uncertain | None:
        """An unknown's temperature by the blackbody's own thermometer, which is as good there as at the references."""
        errors_K = [
            view.reading_error_K.u or 0.0 for view in self.settings.view if view.reading_error_K
        ]
        if not errors_K or not visit.reading_K.count:
            return None
        read_K = visit.reading_K.uncertain("reading", f"{self.uid}:reading:{number}")
        return self.reference_K(visit.view, read_K) + shared(0.0, max(errors_K), "reading")

    def _view(self, number: int, visit: _Visit, outcome: Outcome) -> View:
        view, reading, kelvin = visit.view, visit.reading_K, None
        if view.is_reference:
            kelvin = self.reference_K(
                view, reading.uncertain(f"{view.name} reference", f"{self.uid}:reading:{number}")
            )
        return View(
            view.name,
            visit.scans.rows,
            visit.scans.counts,
            temperature_K=kelvin,
            emissivity=self._emissivity(view, outcome),
            grey_body=self._is_grey(view),
            time_s=float(visit.time_s.mean) if visit.time_s.count else None,
            duration_s=float(np.sqrt(12 * visit.time_s.variance)),
            powers=np.array(visit.scans.powers),
            read_K=None if view.is_reference else self._read_K(number, visit),
            visit=number,
        )

    def _spectra(self, views: list[View]) -> Spectra:
        settings, levels = (
            self.settings,
            reference_levels([nominal(view.temperature_K) for view in views]),
        )
        ends = levels[0][0], levels[-1][0]
        if self._per_cm.size or settings.sample_spacing_cm is None:
            return from_spectra(
                views, ends, self._per_cm, settings.window_per_cm, settings.resolution_per_cm
            )
        return from_interferograms(
            views,
            ends,
            settings.sample_spacing_cm,
            settings.window_per_cm,
            settings.apodisation,
            settings.full_scale,
        )

    def _walk(self) -> Walk | None:
        if (calibration := self.calibration_of("drift_in_1_h")) is None:
            return None
        size = self.input("drift_in_1_h", "drift")
        dof = max(implied_dof(size), 3.0)
        return Walk((size.value**2 + size.u**2) / 3600, dof, f"drift ({calibration.label})")

    def _check_raw_scans(self, outcome: Outcome) -> None:
        for visit in self._visits.values():
            if isinstance(visit.scans, Interferograms):
                outcome.findings.require(
                    "clipping",
                    Evidence.certain(visit.scans.clipped(self.settings.full_scale)),
                    f"{visit.view.name}: the interferogram is clipped at the converter's limit",
                    "the results are wrong by more than their uncertainty; lower the gain or the aperture",
                    None if visit.view.is_reference else [f"{visit.view.name}."],
                )
                all_codes(outcome.findings, "the spectrometer", visit.scans.first)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if all(visit.view.is_reference for visit in self._visits.values()):
            raise AnalysisError("no unknown has been viewed")
        settings = self.settings
        self._check_raw_scans(outcome)
        views = [self._view(number, visit, outcome) for number, visit in self._visits.items()]
        spectra = self._spectra(views)
        if fewer := without_bad_scans(views, spectra, outcome):
            views, spectra = fewer, self._spectra(fewer)
        bound = (
            DriftBound(settings.drift_bound, settings.drift_period_h * 3600)
            if settings.drift_bound
            else None
        )
        analyse(
            views,
            spectra,
            self.instrument(),
            Options(self.uid, bound, draws, self._walk()),
            outcome,
        )
        self._warn_of_gaps(outcome)
        self._warn_of_missed_target(outcome)

    def _warn_of_gaps(self, outcome: Outcome) -> None:
        settings = self.settings
        rows = {
            "nonlinearity": "nonlinearity",
            "wavenumber_scale": "solid angle (wavenumber_scale)",
        }
        stated = {
            row: getattr(settings, key) for key, row in rows.items() if not self.calibration_of(key)
        }
        for view in settings.view:
            if view.is_reference and self.input("thermometer_error_K", "") is None:
                stated[f"{view.name} reference"] = view.temperature_K or view.reading_error_K
            if view.emissivity:
                stated[f"{view.name} emissivity"] = view.emissivity
        missing = [
            name for name, quantity in stated.items() if quantity is None or quantity.u is None
        ]
        if settings.sample_spacing_cm is None and settings.resolution_per_cm is None:
            missing.append("resolution (resolution_per_cm)")
        outcome.warn_of_missing(missing)
        emissivities = {view.emissivity.value if view.emissivity else 1.0 for view in settings.view}
        grey = settings.grey_body or any(view.grey_body for view in settings.view)
        if settings.surroundings_K is None and (grey or len(emissivities) > 1):
            outcome.warn(
                "what the sources reflect of their surroundings is not corrected; give surroundings_K"
            )
        unlinked = Counter(
            view.temperature_K
            for view in settings.view
            if view.temperature_K and view.temperature_K.u and not view.temperature_K.source
        )
        for quantity in (quantity for quantity, count in unlinked.items() if count > 1):
            outcome.warn(
                f"the visits at {quantity.value:g} K count as having independent errors, which average down; "
                "if one thermometer read them, give them one `source`"
            )

    def _warn_of_missed_target(self, outcome: Outcome) -> None:
        target = self.settings.target_u_K
        for name, estimate in outcome.estimates.items():
            if target and estimate.unit == "K" and estimate.quantity.u > target:
                budget = estimate.quantity.budget()
                unreachable = np.linalg.norm(list(lasting(budget).values())) > target
                component, part = next(iter((lasting(budget) if unreachable else budget).items()))
                verdict = "is unreachable" if unreachable else "was not met"
                outcome.warn(
                    f"{name}: the target of {target:g} K {verdict}; {component} gives {part:.2g} K"
                )
