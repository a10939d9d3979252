"""The callback of `sphere-characterization`, and of each plan that is a part of it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from kelvinlab.analysis.drift import DriftBound
from kelvinlab.analysis.nesr.sphere import NONLINEARITY_VIEWS, SphereConditions, characterise
from kelvinlab.analysis.nesr.sphere_visits import SphereReadings, SphereVisit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.nesr.spectra import WavelengthSpectra
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.nesr import SphereSettings

_EVERY_COMPONENT = {f"u{number}" for number in range(1, 12)}
# The components that each setting serves. A plan that measures none of them does not use it.
_USED_FOR = {
    "report_at_um": _EVERY_COMPONENT,
    "drift_bound": _EVERY_COMPONENT,
    "drift_period_h": _EVERY_COMPONENT,
    "cavity_K": {"u1"},
    "emissivity": {"u1"},
    "thermometer_error_K": {"u1", "u7"},
    "reading_error_K": {"u1", "u7"},
    "c2": {"u7"},
    "cavity_tolerance_deg": {"u2"},
    "sphere_tolerance_deg": {"u3"},
    "chamber_band_K": {"u4"},
}


def _note_setting(visit: SphereVisit, data: Mapping[str, Any]) -> None:
    """Add whatever this event says of the time and the bench."""
    by_key = {
        "time_s": visit.time_s,
        "mirror": visit.mirror_deg,
        "stage_x": visit.x_mm,
        "stage_y": visit.y_mm,
        "stage_rotation": visit.angle_deg,
        "cavity_temperature": visit.cavity_K,
        "calibration_chamber_temperature": visit.chamber_K,
    }
    for key, moments in by_key.items():
        if key in data:
            moments.add(data[key])


class SphereCharacterisation(Analysis):
    """Each event's view names the component that it serves. All that have their data are given."""

    Settings = SphereSettings
    MODEL = (
        "Each component is a relative change of a signal S (Huang 2023, section 2.2).\n"
        "u1: the cavity's radiance, from the uncertainties of its temperature and emissivity.\n"
        "u2, u3: the loss at the mirror's tolerance, from parabolas through its sweeps.\n"
        "u4 = ΔS / S for a warmer chamber, scaled to the chamber's control band.\n"
        "u5, u6 = s / S of one scan. u7: the departure of three blackbody views from a line.\n"
        "u8 to u11 = s / S over time, place and angle, less the readings' own noise.\n"
        "combined = √(u1² + … + u11²), the last row of Table 2."
    )
    settings: SphereSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._spectra = WavelengthSpectra("transfer_spectrometer", self.settings)
        self._visits: defaultdict[str, dict[int, SphereVisit]] = defaultdict(dict)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "view" not in data:
            return
        by_number = self._visits[data["view"]]
        if data["visit"] not in by_number:
            by_number[data["visit"]] = SphereVisit(data["view"])
        visit = by_number[data["visit"]]
        spectrum = self._spectra.spectrum(data)
        if spectrum is None:
            visit.signals.append(data["radiometer"])
        else:
            visit.add_spectrum(spectrum)
        _note_setting(visit, data)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if self._spectra.clipped:
            raise AnalysisError(
                "the transfer spectrometer's interferogram is clipped; lower its gain"
            )
        self._spectra.check_converter(outcome.findings)
        visits = {view: list(by_number.values()) for view, by_number in self._visits.items()}
        readings = SphereReadings(self._spectra.wavelength_um, visits)
        with self.input_log.reads.paused():
            conditions = self._conditions()
        characterise(readings, conditions, outcome)
        for key, components in _USED_FOR.items():
            if outcome.estimates.keys() & components:
                self.input_log.reads.note((key,))

    def _if_needed(self, key: str) -> float:
        """A record of one part states only what that part needs."""
        viewed = set(self._visits)
        if {f"u{number}" for number in range(2, 12)} <= viewed:
            viewed.add("u1")  # it has no view, and comes with the whole
        components = sorted(_USED_FOR[key] & viewed)
        if not components:
            return math.nan
        if (stated := getattr(self.settings, key)) is None:
            raise InputError(f"{key}: this key is required for {components[0]}")
        return float(stated)

    def _conditions(self) -> SphereConditions:
        settings = self.settings
        drift = None
        if settings.drift_bound:
            drift = DriftBound(settings.drift_bound, 3600 * settings.drift_period_h)
        return SphereConditions(
            identity=self.uid,
            report_at_um=settings.report_at_um,
            cavity_K=self._if_needed("cavity_K"),
            thermometer_error_K=self.input("thermometer_error_K", "blackbody", Uncertain(0.0)),
            reading_errors_K=[self._reading_error_K(view) for view in range(NONLINEARITY_VIEWS)],
            cavity_tolerance_deg=self._if_needed("cavity_tolerance_deg"),
            sphere_tolerance_deg=self._if_needed("sphere_tolerance_deg"),
            chamber_band_K=self._if_needed("chamber_band_K"),
            drift=drift,
            c2_m_K=C2_BY_SCALE[settings.c2],
            most_percent=self.calibrated["u2"].high,
            emissivity=self.stated(settings.emissivity, "blackbody emissivity"),
        )

    def _reading_error_K(self, view: int) -> Uncertain:
        """Of the cavity's thermometer, independent from one set point to the next."""
        stated = self.settings.reading_error_K
        if stated is None:
            return Uncertain(0.0)
        return self.stated(stated.from_lab(f"cavity.reading_error_K {view}"), "cavity reading")
