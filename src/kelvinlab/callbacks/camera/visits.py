"""What the callbacks that read a camera share: its visits, its band and its calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.blackbody import ROOM_K, AreaSource, scatter_error
from kelvinlab.analysis.camera.calibration import calibrate
from kelvinlab.analysis.camera.calibration_steps import CalibrationSetup
from kelvinlab.analysis.camera.characteristic import CalibrationLine, Characteristic, HousingDrift
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.camera.viewing import (
    Instability,
    Viewing,
    mean_housing_K,
    present_coefficients,
)
from kelvinlab.analysis.camera.weather import WEATHER, WeatherLog
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.scans import Moments
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.camera.stored import UNREFLECTED, stored_band, stored_characteristic
from kelvinlab.errors import InputError
from kelvinlab.settings.camera.measurements import DEGREES, CameraSettings, band_of
from kelvinlab.settings.quantity import Quantity

# These are standard deviations themselves, so they need no `u` to enter a budget.
_DEVIATIONS = ("repeatability_K", "non_uniformity")


class CameraAnalysis(Analysis):
    """Gathers frames, or gray levels, by view and visit.

    The camera is calibrated by the run's own view `calibration`, else by a stored calibration,
    else by the settings.
    """

    STANDS_FOR: ClassVar[Mapping[str, str]] = {
        "gray_offset": "gray_offset",
        "housing": "gray_housing_K",
    }
    settings: CameraSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._visits: dict[tuple[str, int], CameraVisit] = {}
        self._room_K = Moments()
        self.weather = WeatherLog()
        self._stored = self.calibration_of("gray_gain")
        self._attached = self._stored.attached if self._stored else {}

    # The events

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        self.weather.take(data)
        if "camera_frame" not in data and "gray" not in data:
            return
        key = (data["view"], data["visit"])
        visit = self._visits.setdefault(key, CameraVisit(*key))
        if "camera_frame" in data:
            visit.frames.add(np.asarray(data["camera_frame"]))
        # A stated housing replaces what the camera told, except while it was calibrated.
        is_replaced = self.settings.housing_K and visit.view != "calibration"
        if data.get("camera_housing") and not is_replaced:
            visit.housing_readings_K.add(data["camera_housing"])
        gathered = {
            "gray": visit.gray,
            "area_blackbody_temperature": visit.blackbody_readings_K,
            "time_s": visit.time_s,
            "room_temperature": self._room_K,
        }
        for name, readings in gathered.items():
            if name in data:
                readings.add(data[name])
        visit.blackbody_u_K = data.get("temperature_u_K", 0.0)

    def forget(self, visits: range) -> None:
        self.weather.forget(visits)
        self._visits = {
            key: visit for key, visit in self._visits.items() if visit.number not in visits
        }

    def visits(self, *views: str) -> list[CameraVisit]:
        """Those of these views, in the order in which they were made."""
        return [visit for visit in self._visits.values() if visit.view in views]

    def stated_with_the_data(self) -> Mapping[str, object]:
        steps = [step for step in self.visits("calibration") if step.blackbody_readings_K.count]
        housings_K = [visit.housing_K for visit in self._visits.values() if visit.housing_K]
        return {
            "calibration": {"temperature_K": [step.blackbody_K for step in steps]},
            "camera": {"housing_K": housings_K},
        }

    # The inputs

    def stated_error(self, size: float | None, row: str, name: str, unit: str) -> Uncertain | float:
        """An error of zero in this run, if a setting gives its standard deviation."""
        return shared(0.0, size, row, identity=f"{self.uid}:{name}", unit=unit) if size else 0.0

    def scatter(self, key: str, row: str, of: str = "") -> Uncertain | float:
        """An error of zero, whose standard deviation is the calibrated or stated value of `key`."""
        unit = "K" if key.endswith("_K") else ""
        return scatter_error(self.input(key, row), row, f"{self.uid}:{key}{of}", unit)

    def _inherited(self, key: str, row: str, unstated: float) -> Uncertain | float:
        """A setting, or else what the calibration was made with, so that its error cancels."""
        if quantity := getattr(self.settings, key):
            return self.stated(quantity, row)
        if key in self._attached:
            return Uncertain.from_stored(self._attached[key])
        return unstated

    def band(self) -> Band:
        """That of the stored calibration, if this is in use, and else that of the settings."""
        if "band.wavelength" in self._attached and not self.visits("calibration"):
            band = stored_band(self._attached)
        elif self.settings.response_curves:
            band = band_of(self.settings.response_curves)
        else:
            raise InputError("the camera's spectral response is needed: give response")
        tilt = self._inherited("response_tilt", "spectral response", 0.0)
        return replace(band, tilt=tilt, c2_m_K=C2_BY_SCALE[self.settings.c2])

    def source(self) -> AreaSource:
        """The blackbody, by its own calibration if there is one."""
        return AreaSource(
            emissivity=self._inherited("emissivity", "emissivity", 1.0),
            error_K=self.input("thermometer_error_K", "blackbody's thermometer", 0.0),
            slope=self.input("thermometer_slope", "blackbody's slope", 0.0),
            surroundings_K=self.settings.surroundings_K or float(self._room_K.mean) or None,
        )

    def _drift(self) -> HousingDrift:
        offset = self.settings.offset_drift_per_kelvin
        gain = self.settings.gain_drift_per_kelvin
        return HousingDrift(
            offset_per_K=self.stated(offset, "offset's drift with the housing", 0.0),
            gain_per_K=self.stated(gain, "gain's drift with the housing", 0.0),
        )

    def gain_error(self) -> Uncertain | float:
        """The gain's relative change since the calibration."""
        return self.stated_error(self.settings.gain_instability, "gain's instability", "gain", "")

    def offset_error(self) -> Uncertain | float:
        """The offset's change since the calibration."""
        size = self.settings.offset_instability
        return self.stated_error(size, "offset's instability", "offset", "gray")

    def station_error(self, name: str) -> Uncertain:
        """What the weather station reads too high of this quantity."""
        row = f"station's {name.replace('_', ' ')}"
        return self.input(WEATHER[name].error_key, row, Uncertain(0.0))

    def station_reading(self, name: str) -> Uncertain | None:
        """The run's mean, if the station has read this quantity."""
        if name not in self.weather.by_visit():
            return None
        return self.weather.mean(name, self.station_error(name), self.uid)

    # The calibration

    def calibration_region(self) -> Sequence[int] | None:
        """What is averaged in the frames of the view `calibration`."""
        return self.settings.calibration_region

    def _calibration_setup(self) -> CalibrationSetup:
        spot = self.scatter("non_uniformity", "blackbody's non-uniformity")
        return CalibrationSetup(
            identity=self.uid,
            band=self.band(),
            source=replace(self.source(), spot=spot),
            drift=self._drift(),
            degree=DEGREES[self.settings.fit],
            region=self.calibration_region(),
            full_scale=self.settings.full_scale,
        )

    def _stated_characteristic(self) -> Characteristic:
        gain = self.input("gray_gain", "camera's gain")
        offset = self.stated(self.settings.gray_offset, "camera's offset")
        if gain is None or offset is None:
            raise InputError(
                "the camera has no calibration: "
                "run camera-calibration, or give gray_gain and gray_offset"
            )
        line = CalibrationLine(self.settings.gray_housing_K, [offset, gain])
        return Characteristic([line], self._drift())

    def characteristic(self, outcome: Outcome) -> Characteristic:
        """If the run has a calibration of its own, its results are added to `outcome`."""
        if steps := self.visits("calibration"):
            return calibrate(steps, self._calibration_setup(), outcome)
        if self._stored and "gray_offset" in self._attached:
            return stored_characteristic(self._stored, self._drift())
        return self._stated_characteristic()

    def require_a_calibration(self) -> None:
        """For a plan, before anything moves."""
        self.characteristic(Outcome())
        self.band()

    def viewing(
        self, visits: Sequence[CameraVisit], instability: Instability, outcome: Outcome
    ) -> Viewing:
        """How to read these visits.

        Of a calibration within the run, `outcome` gets only the steps, warnings and checks.
        """
        of_calibration = Outcome(warnings=outcome.warnings, findings=outcome.findings)
        characteristic = self.characteristic(of_calibration)
        for name, series in of_calibration.series.items():
            if "steps." in name:
                outcome.series[name] = series
        housing_K = mean_housing_K(visits) or self.settings.housing_K
        return Viewing(
            identity=self.uid,
            characteristic=characteristic,
            housing_K=housing_K,
            coefficients=present_coefficients(characteristic, housing_K, instability),
            region=self.settings.region,
            full_scale=self.settings.full_scale,
        )

    def unreflected_radiance(self) -> float:
        """What a room would add to the blackbody's radiance, if the calibration left that out."""
        if not self.visits("calibration"):
            return float(np.sum(self._attached.get(UNREFLECTED, 0.0)))
        source = self.source()
        if source.surroundings_K is not None:
            return 0.0
        return (1 - nominal(source.emissivity)) * nominal(self.band().radiance(ROOM_K))

    def unreflected_gray(self, gain: Real, outcome: Outcome) -> Uncertain | float:
        """A zero for the offset, which lists that omission among the assumptions."""
        radiance = self.unreflected_radiance()
        if not radiance:
            return 0.0
        taken = "the blackbody reflects nothing as it calibrates, since no surroundings_K is given"
        return outcome.assume(taken, f"a room at {ROOM_K:g} K", nominal(gain) * radiance)

    # What the budget lacks

    def _has_uncertainty(self, key: str) -> bool:
        if self.calibration_of(key) or key in self._attached:
            return True
        stated = getattr(self.input_log.given, key)  # to ask this is no use of it
        if isinstance(stated, Quantity) and key not in _DEVIATIONS:
            return stated.u is not None
        return stated is not None

    def lacking(self, *keys: str) -> list[str]:
        """Those keys that neither a calibration nor the settings give an uncertainty for."""
        return [key for key in keys if not self._has_uncertainty(key)]

    def camera_lacks(self, viewing: Viewing) -> list[str]:
        """The same, of the camera's own keys that matter to this run."""
        keys = ["gain_instability"]
        if viewing.characteristic.is_only_stated:
            keys.append("gray_gain")
        if viewing.characteristic.rests_on_drift(viewing.housing_K):
            keys += ["offset_drift_per_kelvin", "gain_drift_per_kelvin"]
        return self.lacking(*keys)
