"""The callback of `ft-thermometry`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.drift import DriftBound, Walk
from kelvinlab.analysis.fourier.windows import one_axis
from kelvinlab.analysis.ft import gain, scan_checks, target
from kelvinlab.analysis.ft.interferograms import Interferograms
from kelvinlab.analysis.ft.measurement import ThermometryOptions
from kelvinlab.analysis.ft.model import FtBench
from kelvinlab.analysis.ft.thermometry import analyse
from kelvinlab.analysis.ft.views import Reduction, SourceView, duration_s
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.scans import Batches, Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.ft.gaps import warn_of_gaps
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.ft import FtSettings, FtView
from kelvinlab.settings.quantity import Quantity

_INTERFEROGRAM = "spectrometer_interferogram"
_SPECTRUM = "spectrometer_spectrum"


@dataclass
class _VisitReadings:
    """The events of one visit to one source."""

    number: int
    view: FtView
    scans: Batches
    time_s: Moments = field(default_factory=Moments)
    thermometer_K: Moments = field(default_factory=Moments)

    def add(self, data: Mapping[str, Any]) -> None:
        key = _INTERFEROGRAM if _INTERFEROGRAM in data else _SPECTRUM
        self.scans.add(np.asarray(data[key]))
        if "time_s" in data:
            self.time_s.add(data["time_s"])
        if "blackbody_temperature" in data:
            self.thermometer_K.add(data["blackbody_temperature"])


class FtThermometry(Analysis):
    """Gathers the scans of each visit, and gives the analysis its views and its bench."""

    Settings = FtSettings
    settings: FtSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._views = {view.name: view for view in self.settings.view}
        self._visits: dict[int, _VisitReadings] = {}
        self._per_cm: Array = np.empty(0)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "axis":
            self._per_cm = np.asarray(data["wavenumber"])
        elif stream == "primary":
            self._take_scan(data)

    def _view(self, name: str) -> FtView:
        if name not in self._views:
            raise InputError(
                f"the run's scans were recorded under the view {name!r}, so a re-analysis "
                "cannot rename it or leave it out; change only its other keys"
            )
        return self._views[name]

    def _take_scan(self, data: Mapping[str, Any]) -> None:
        if "spectrometer_wavenumber" in data:
            self._per_cm = one_axis(self._per_cm, np.asarray(data["spectrometer_wavenumber"]))
        number = data["visit"]
        if number not in self._visits:
            scans = Interferograms() if _INTERFEROGRAM in data else Batches()
            self._visits[number] = _VisitReadings(number, self._view(data["view"]), scans)
        self._visits[number].add(data)

    def forget(self, visits: range) -> None:
        for number in visits:
            self._visits.pop(number, None)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        visits = list(self._visits.values())
        if all(visit.view.is_reference for visit in visits):
            raise AnalysisError("no unknown has been viewed")
        for visit in visits:
            self._check_raw_scans(visit, outcome)
        views = [self._source_view(visit, outcome) for visit in visits]
        options = ThermometryOptions(
            identity=self.uid,
            drift_bound=self._drift_bound(),
            draws=draws,
            calibrated_walk=self._calibrated_walk(),
        )
        analyse(views, self._reduction(), self.bench(), options, outcome)

        calibrated = [name for calibration in self.calibrations for name in calibration.values]
        warn_of_gaps(self.settings, calibrated, outcome)
        if self.settings.target_u_K:
            target.warn_if_missed(outcome, self.settings.target_u_K)

    def _check_raw_scans(self, visit: _VisitReadings, outcome: Outcome) -> None:
        if isinstance(visit.scans, Interferograms):
            scan_checks.raw_scans(
                outcome.findings,
                visit.view.name,
                visit.scans,
                self.settings.full_scale,
                is_reference=visit.view.is_reference,
            )

    def bench(self) -> FtBench:
        """What all the views share, from calibrations or else from the settings."""
        return FtBench(
            wavenumber_scale=self.input("wavenumber_scale", "solid angle", 1.0),
            nonlinearity=self.input("nonlinearity", "nonlinearity", 0.0),
            surroundings_K=self.input("surroundings_K", "surroundings", None),
            c2_m_K=C2_BY_SCALE[self.settings.c2],
        )

    def _reduction(self) -> Reduction:
        return Reduction(
            per_cm=self._per_cm,
            spacing_cm=self.settings.sample_spacing_cm,
            windows=self.settings.window_per_cm,
            apodisation=self.settings.apodisation,
            resolution_per_cm=self.settings.resolution_per_cm,
            full_scale=self.settings.full_scale,
        )

    def _drift_bound(self) -> DriftBound | None:
        if not self.settings.drift_bound:
            return None
        return DriftBound(self.settings.drift_bound, self.settings.drift_period_h * 3600)

    def _calibrated_walk(self) -> Walk | None:
        calibration = self.calibration_of("drift_in_1_h")
        if calibration is None:
            return None
        drift_in_1_h = self.input("drift_in_1_h", "drift")
        return gain.calibrated_walk(drift_in_1_h, f"drift ({calibration.label})")

    def _source_view(self, visit: _VisitReadings, outcome: Outcome) -> SourceView:
        view = visit.view
        return SourceView(
            name=view.name,
            rows=visit.scans.rows,
            counts=visit.scans.counts,
            temperature_K=self._reference_K(visit) if view.is_reference else None,
            emissivity=self._emissivity(view, outcome),
            grey_body=self._is_grey(view),
            time_s=float(visit.time_s.mean) if visit.time_s.count else None,
            duration_s=duration_s(visit.time_s),
            powers=np.array(visit.scans.powers),
            read_K=None if view.is_reference else self._unknowns_reading_K(visit),
            visit=visit.number,
        )

    def temperature_K(self, view: FtView, reading_K: Uncertain) -> Uncertain:
        """A source's temperature: as it was stated, or else as it was read less the errors."""
        row = f"{view.name} reference"
        if view.temperature_K:
            kelvin = view.temperature_K.uncertain(row, self.uid)
        else:
            kelvin = reading_K - self.stated(view.reading_error_K, row, 0.0)
        return kelvin - self.input("thermometer_error_K", "thermometer (both references)", 0.0)

    def _thermometer_K(self, visit: _VisitReadings, row: str) -> Uncertain:
        reading_K = visit.thermometer_K.uncertain(row, f"{self.uid}:reading:{visit.number}")
        return self.temperature_K(visit.view, reading_K)

    def _reference_K(self, visit: _VisitReadings) -> Uncertain:
        return self._thermometer_K(visit, f"{visit.view.name} reference")

    def _reading_errors(self) -> list[Quantity]:
        """Of the blackbody's thermometer. A plan states these, and a record has none."""
        return [view.reading_error_K for view in self.settings.view if view.reading_error_K]

    def _unknowns_reading_K(self, visit: _VisitReadings) -> Uncertain | None:
        """By the blackbody's own thermometer, which is as good there as at the references."""
        errors = self._reading_errors()
        if not errors or not visit.thermometer_K.count:
            return None
        largest_u_K = max(error.u or 0.0 for error in errors)
        return self._thermometer_K(visit, "reading") + shared(0.0, largest_u_K, "reading")

    def _is_grey(self, view: FtView) -> bool:
        has_nothing_stated = not view.is_reference and not view.emissivity
        return view.grey_body or (self.settings.grey_body and has_nothing_stated)

    def _emissivity(self, view: FtView, outcome: Outcome) -> Uncertain | float:
        """As it was stated, or else 1, which is then noted as an assumption."""
        if view.emissivity or self._is_grey(view):
            return self.stated(view.emissivity, f"{view.name} emissivity", 1.0)
        is_one_blackbody = bool(self._reading_errors())
        if is_one_blackbody and view.is_reference:
            return 1.0  # an emissivity that all views share cancels (Dufour 1998, section 4)
        if is_one_blackbody:
            what = "the blackbody has one emissivity in all views"
            return 1 + outcome.assume(what, "a change of 0.001", -0.001)
        which = "the references are" if view.is_reference else f"{view.name} is"
        what = f"{which} taken as black, with an emissivity of 1"
        return 1 + outcome.assume(what, "0.995", -0.005)
