"""The callback of `ft-thermometry`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.drift import DriftBound, Walk
from kelvinlab.analysis.fourier.windows import one_axis
from kelvinlab.analysis.ft import gain, scan_checks, target
from kelvinlab.analysis.ft.emissivity_table import EmissivityTable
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
from kelvinlab.journal.streams import BASELINE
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
    thermometer: str  # the key of its source's temperature in the events
    time_s: Moments = field(default_factory=Moments)
    thermometer_K: Moments = field(default_factory=Moments)

    def add(self, data: Mapping[str, Any]) -> None:
        key = _INTERFEROGRAM if _INTERFEROGRAM in data else _SPECTRUM
        self.scans.add(np.asarray(data[key]))
        if "time_s" in data:
            self.time_s.add(data["time_s"])
        if self.thermometer in data:
            self.thermometer_K.add(data[self.thermometer])


class FtThermometry(Analysis):
    """Gathers the scans of each visit, and gives the analysis its views and its bench."""

    Settings = FtSettings
    settings: FtSettings
    UNUSED_STREAMS = (BASELINE,)
    MODEL = (
        "Two references fix the spectrometer's response and its own emission (Dufour 1998).\n"
        "At each wavenumber the signals give r = (V − V1) / (V2 − V1) (Eq 4), and the unknown's "
        "radiance is L = r L2 + (1 − r) L1 (Eq 5).\n"
        "Every source sends L = ε B(T) + (1 − ε) B(Ts), where B is Planck's law and Ts the "
        "temperature of the surroundings, if it is given.\n"
        "The signals are corrected for drift, nonlinearity, wavenumber scale and resolution.\n"
        "With a known ε, T is the mean over the clear points, weighted by their noise (Eq 6). "
        "For a grey body, T and one ε are fitted.\n"
        "With a peak emissivity, T is the top of a curve fitted to the highest stretch of the "
        "spectral temperature, and ε(ν) follows from it.\n"
        "A contact thermometer on the unknown is compared with T, and takes no part in it."
    )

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
            view = self._view(data["view"])
            source = "sample_source" if self._is_separate(view) else "blackbody"
            self._visits[number] = _VisitReadings(number, view, scans, f"{source}_temperature")
        self._visits[number].add(data)

    def _is_separate(self, view: FtView) -> bool:
        return bool(self.settings.separate_source) and not view.is_reference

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
            has_peak=view.peak_emissivity is not None,
            time_s=float(visit.time_s.mean) if visit.time_s.count else None,
            duration_s=duration_s(visit.time_s),
            powers=np.array(visit.scans.powers),
            read_K=None if view.is_reference else self._contact_K(visit),
            visit=visit.number,
        )

    def temperature_K(self, view: FtView, reading_K: Uncertain) -> Uncertain:
        """A source's temperature: as it was stated, or else as it was read less the errors."""
        row = f"{view.name} reference"
        if view.temperature_K:
            kelvin = self.in_place_of_a_reading(view.temperature_K, view.reading_error_K, row)
        else:
            kelvin = reading_K - self.stated(view.reading_error_K, row, 0.0)
        return kelvin - self._thermometer_error_K()

    def _thermometer_error_K(self) -> Uncertain | float:
        return self.input("thermometer_error_K", "thermometer (both references)", 0.0)

    def _reading_K(self, visit: _VisitReadings, row: str) -> Uncertain:
        return visit.thermometer_K.uncertain(row, f"{self.uid}:reading:{visit.number}", unit="K")

    def _reference_K(self, visit: _VisitReadings) -> Uncertain:
        reading_K = self._reading_K(visit, f"{visit.view.name} reference")
        return self.temperature_K(visit.view, reading_K)

    def _reading_errors(self) -> list[Quantity]:
        """Of the blackbody's thermometer. A plan states these, and a record has none."""
        return [view.reading_error_K for view in self.settings.view if view.reading_error_K]

    def _is_the_blackbody(self, view: FtView) -> bool:
        """Whether it is the one source of a plan's references."""
        return bool(self._reading_errors()) and not self._is_separate(view)

    def _contact_error_K(self, view: FtView, row: str) -> Uncertain:
        """Unless it is stated, the thermometer is as good there as at the references."""
        if view.contact_error_K:
            return self.stated(view.contact_error_K, row)
        largest_u_K = max(error.u or 0.0 for error in self._reading_errors())
        return shared(0.0, largest_u_K, row, identity=f"{self.uid}:{row}", unit="K")

    def _contact_K(self, visit: _VisitReadings) -> Uncertain | None:
        """An unknown's temperature by its own thermometer, if it has one."""
        view = visit.view
        row = f"{view.name} contact reading"
        if view.contact_temperature_K:
            kelvin = self.in_place_of_a_reading(
                view.contact_temperature_K, view.contact_error_K, row
            )
        elif visit.thermometer_K.count and self._reading_errors():
            kelvin = self._reading_K(visit, row) - self._contact_error_K(view, row)
        else:
            return None
        if view.same_thermometer or self._is_the_blackbody(view):
            return kelvin - self._thermometer_error_K()
        own_error_K = self.settings.source_thermometer_error_K
        return kelvin - self.stated(own_error_K, "sample's thermometer", 0.0)

    def _is_grey(self, view: FtView) -> bool:
        has_nothing_stated = not view.is_reference and not view.emissivity_keys
        return view.grey_body or (self.settings.grey_body and has_nothing_stated)

    def _emissivity(self, view: FtView, outcome: Outcome) -> Uncertain | EmissivityTable | float:
        """As it was stated, or else 1, which is then noted as an assumption."""
        if view.peak_emissivity:
            return self.stated(view.peak_emissivity, f"{view.name} peak emissivity")
        stated = view.spectral_emissivity or view.emissivity
        is_of_the_lab = stated and stated.source and self._is_the_blackbody(view)
        row = "blackbody emissivity" if is_of_the_lab else f"{view.name} emissivity"
        if view.spectral_emissivity:
            way = ("view", view.name, "spectral_emissivity")  # the name may have dots of its own
            self.input_log.rows[way] = view.spectral_emissivity.row_for(row)
            return view.spectral_emissivity.table(row, self.uid)
        if view.emissivity or self._is_grey(view):
            return self.stated(view.emissivity, row, 1.0)
        return self._taken_as_black(view, outcome)

    def _taken_as_black(self, view: FtView, outcome: Outcome) -> Uncertain | float:
        has_none_stated = not any(other.emissivity_keys for other in self.settings.view)
        is_one_blackbody = all(map(self._is_the_blackbody, self.settings.view))
        if is_one_blackbody and has_none_stated and not self.settings.grey_body:
            if view.is_reference:
                return 1.0  # an emissivity that all views share cancels (Dufour 1998, section 4)
            what = "the blackbody has one emissivity in all views"
            return 1 + outcome.assume(what, "a change of 0.001", -0.001)
        which = "the references are" if view.is_reference else f"{view.name} is"
        what = f"{which} taken as black, with an emissivity of 1"
        return 1 + outcome.assume(what, "0.995", -0.005)
