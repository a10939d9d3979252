"""The callbacks of a camera: what they share, its calibration, and a thermogram."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.calibration import Conditions, Source, calibrate
from kelvinlab.analysis.camera.characteristic import (
    COEFFICIENTS,
    Characteristic,
    Drift,
    Line,
    Viewing,
)
from kelvinlab.analysis.camera.frames import Visit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.repeats import implied_dof
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.camera.measurements import (
    DEGREES,
    CalibrationSettings,
    CameraSettings,
    band_of,
)

SOURCE_VALUES = ("thermometer_error_K", "thermometer_slope", "repeatability_K", "non_uniformity")
_BAND = {"wavelength": "µm", "response": "", "width": "µm"}
DEFAULT_DRAWS = 1000


class CameraAnalysis(Analysis):
    """The camera is calibrated by the run's own view `calibration`, else by a stored calibration, else by settings."""

    settings: CameraSettings

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._visits: dict[tuple[str, int], Visit] = {}
        self._room_K = Moments()
        self._stored = self.calibration_of("gray_gain")
        self._attached = self._stored.attached if self._stored else {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "camera_frame" not in data and "gray" not in data:
            return
        visit = self._visits.setdefault(
            (data["view"], data["visit"]), Visit(data["view"], data["visit"])
        )
        if "camera_frame" in data:
            visit.frames.add(np.asarray(data["camera_frame"]))
        readings = {
            "gray": visit.gray,
            "area_blackbody_temperature": visit.blackbody_K,
            "time_s": visit.time_s,
        }
        if data.get("camera_housing") and (
            visit.view == "calibration" or not self.settings.housing_K
        ):
            visit.housing_K.add(data["camera_housing"])
        for key, moments in readings.items():
            if key in data:
                moments.add(data[key])
        if "room_temperature" in data:
            self._room_K.add(data["room_temperature"])
        visit.blackbody_u_K = data.get("temperature_u_K", 0.0)

    def forget(self, visits: range) -> None:
        self._visits = {
            key: visit for key, visit in self._visits.items() if visit.number not in visits
        }

    def stated_with_the_data(self) -> Mapping[str, object]:
        steps = [visit for visit in self.visits("calibration") if visit.blackbody_K.count]
        housings = [visit.housing for visit in self._visits.values()]
        return {
            "calibration": {"temperature_K": [float(step.blackbody_K.mean) for step in steps]},
            "camera": {"housing_K": [float(kelvin) for kelvin in housings if kelvin]},
        }

    def visits(self, *views: str) -> list[Visit]:
        return [visit for visit in self._visits.values() if visit.view in views]

    def _inherited(self, key: str, row: str, unstated: Real) -> Real:
        """A setting; failing that, what the calibration was made with, so that its error cancels."""
        fallback = Uncertain.from_stored(self._attached[key]) if key in self._attached else unstated
        return self.stated(getattr(self.settings, key), row, fallback)

    def band(self) -> Band:
        if "band.wavelength" in self._attached and not self.visits("calibration"):
            band = Band(*[self._attached[f"band.{name}"] for name in _BAND])
        elif self.settings.response_curves:
            band = band_of(self.settings.response_curves)
        else:
            raise InputError("the camera's spectral response is needed: give response")
        tilt = self._inherited("response_tilt", "spectral response", 0.0)
        return replace(band, tilt=tilt, c2_m_K=C2_BY_SCALE[self.settings.c2])

    def effect(self, key: str, row: str, of: str = "") -> Real:
        """An error of zero, whose standard deviation is the value of `key`, as surely as that is known."""
        if (size := self.input(key, row)) is None:
            return 0.0
        dof = max(implied_dof(size), 1.0)
        return shared(0.0, size.value, row, identity=f"{self.uid}:{key}{of}", dof=dof)

    def source(self) -> Source:
        return Source(
            self._inherited("emissivity", "emissivity", 1.0),
            self.input("thermometer_error_K", "blackbody's thermometer", 0.0),
            self.input("thermometer_slope", "blackbody's slope", 0.0),
            self.effect("non_uniformity", "blackbody's non-uniformity"),
            self.settings.surroundings_K or float(self._room_K.mean) or None,
        )

    def _from_store(self, drift: Drift) -> Characteristic:
        assert self._stored is not None
        stored = self._stored
        attached = self._attached

        def line(prefix: str) -> Line:
            names = [name for name in COEFFICIENTS if prefix + name in attached]
            values = (Uncertain.from_stored(attached[prefix + name]) for name in names)
            return Line(
                attached.get(f"{prefix}housing", {}).get("value"),
                [value.renamed(f"camera ({stored.label})", stored.uid) for value in values],
                [attached[key] for name in names if (key := f"{prefix}pixel.{name}") in attached],
            )

        prefixes = [
            key.removesuffix("steps.radiance") for key in attached if key.endswith("steps.radiance")
        ]
        radiances = np.concatenate([attached[f"{prefix}steps.radiance"] for prefix in prefixes])
        return Characteristic([line(prefix) for prefix in prefixes], drift, radiances)

    def characteristic(self, outcome: Outcome) -> Characteristic:
        """If the run has a calibration of its own, its results are added to `outcome`."""
        settings = self.settings
        drift = Drift(
            self.stated(settings.offset_drift_per_kelvin, "offset's drift with the housing", 0.0),
            self.stated(settings.gain_drift_per_kelvin, "gain's drift with the housing", 0.0),
        )
        if steps := self.visits("calibration"):
            region = settings.calibration_region or (
                settings.region if isinstance(self, CameraCalibration) else None
            )
            conditions = (
                self.band(),
                self.source(),
                drift,
                DEGREES[settings.fit],
                region,
                settings.full_scale,
            )
            return calibrate(steps, Conditions(self.uid, *conditions), outcome)
        if "gray_offset" in self._attached:
            return self._from_store(drift)
        if (
            gain := self.input("gray_gain", "camera's gain")
        ) is None or settings.gray_offset is None:
            raise InputError(
                "the camera has no calibration: run camera-calibration, or give gray_gain and gray_offset"
            )
        offset = self.stated(settings.gray_offset, "camera's offset")
        return Characteristic([Line(settings.gray_housing_K, [offset, gain])], drift)

    def require_a_calibration(self) -> None:
        """For a plan, before anything moves."""
        self.characteristic(Outcome())
        self.band()

    def lacking(self, *keys: str) -> list[str]:
        """Those keys that neither a calibration nor the settings give an uncertainty for."""

        def is_known(key: str) -> bool:
            stated = getattr(self.settings, key)
            is_a_size = key in SOURCE_VALUES[2:] or not hasattr(stated, "u")
            return stated is not None and (is_a_size or stated.u is not None)

        return [
            key
            for key in keys
            if not (self.calibration_of(key) or key in self._attached or is_known(key))
        ]

    def in_use(
        self, visits: list[Visit], outcome: Outcome
    ) -> tuple[Viewing, list[Real], list[str]]:
        """For reading these visits: how to, the coefficients with their instability, and what is missing."""
        own = Outcome(warnings=outcome.warnings, findings=outcome.findings)
        settings = self.settings
        characteristic = self.characteristic(own)
        housings = [visit.housing for visit in visits if visit.housing]
        housing_K = float(np.mean(housings)) if housings else settings.housing_K
        offset, *others = characteristic.at(housing_K)
        change = shared(
            1.0, settings.gain_instability or 0.0, "gain's instability", identity=f"{self.uid}:gain"
        )
        coefficients = [offset, *(c * change if settings.gain_instability else c for c in others)]
        missing = self.lacking(
            "gain_instability", *["gray_gain"] * (characteristic.radiances is None)
        )
        calibrated_K = characteristic.lines[0].housing_K
        if (
            len(characteristic.lines) == 1
            and housing_K
            and calibrated_K
            and abs(housing_K - calibrated_K) > 0.5
        ):
            missing += self.lacking("offset_drift_per_kelvin", "gain_drift_per_kelvin")
        outcome.series |= {name: series for name, series in own.series.items() if "steps." in name}
        viewing = Viewing(self.uid, characteristic, housing_K, settings.region, settings.full_scale)
        return viewing, coefficients, missing

    def add_band(self, outcome: Outcome) -> None:
        band = self.band()
        for (name, unit), values in zip(
            _BAND.items(), (band.wavelength_um, band.response, band.width_um), strict=True
        ):
            outcome.add(f"band.{name}", values, unit)


class CameraCalibration(CameraAnalysis):
    Settings = CalibrationSettings

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if not self.visits("calibration"):
            raise AnalysisError("no step was recorded")
        self.characteristic(outcome)
        for key, row in (("emissivity", "emissivity"), ("response_tilt", "spectral response")):
            if getattr(self.settings, key):
                outcome.add(key, self._inherited(key, row, None), "")
        self.add_band(outcome)
        outcome.warn_of_missing(
            self.lacking("emissivity", "response_tilt", *SOURCE_VALUES[:2], "non_uniformity")
        )
