"""The callback of `thermogram`."""

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera import factory_thermogram, thermogram
from kelvinlab.analysis.camera.calibration import ROOM_K
from kelvinlab.analysis.camera.frames import Visit
from kelvinlab.analysis.flir import Factory
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.callbacks.camera.calibration import DEFAULT_DRAWS, CameraAnalysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.camera.thermogram import ThermogramSettings
from kelvinlab.settings.quantity import Quantity

# Over a long path, the maker's formula leaves these bounds.
_LEAST_TRANSMITTANCE = 0.05
_MOST_TRANSMITTANCE = 1.001
# Each key's row in the budget, its unstated value, and a typical departure in words and size.
_SCENE = {
    "camera_error_K": ("camera's error", 0.0, "2 K", 2.0),
    "target_emissivity": ("target's emissivity", 1.0, "0.02 less", -0.02),
    "reflected_K": ("reflected temperature", ROOM_K, "5 K more", 5.0),
    "air_temperature_K": ("air's temperature", ROOM_K, "5 K more", 5.0),
    "air_transmittance": ("air's transmittance", 1.0, "0.01 less", -0.01),
    "window_transmittance": ("window's transmittance", 1.0, "0.02 less", -0.02),
    "window_K": ("window's temperature", ROOM_K, "5 K more", 5.0),
}


class Thermogram(CameraAnalysis):
    Settings = ThermogramSettings
    settings: ThermogramSettings

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        if not (visits := self.visits("scene")):
            raise AnalysisError("no frame was recorded")
        draws = DEFAULT_DRAWS // 2 if draws is None else draws
        if factory := self.settings.factory_calibration:
            self._by_factory(factory, visits[0], outcome, draws)
        else:
            self._by_own_calibration(visits, outcome, draws)

    def _emissivity(self, outcome: Outcome) -> Real:
        if emissivity := self.settings.target_emissivity:
            return self.stated(emissivity, "target's emissivity")
        return 1 + outcome.assume(
            "the target is taken as black, with an emissivity of 1", "0.98", -0.02
        )

    def _offset_error(self) -> Real:
        size = self.settings.offset_instability
        return (
            shared(0.0, size, "offset's instability", identity=f"{self.uid}:offset")
            if size
            else 0.0
        )

    def _missing_emissivity(self) -> list[str]:
        return self.lacking("target_emissivity") if self.settings.target_emissivity else []

    def _by_own_calibration(self, visits: list[Visit], outcome: Outcome, draws: int) -> None:
        band = self.band()
        viewing, (offset, *others), missing = self.in_use(visits, outcome)
        inputs = {
            "coefficients": [offset + self._offset_error(), *others],
            "band": band,
            "emissivity": self._emissivity(outcome),
            "reflected": band.radiance(
                self.stated(self.settings.reflected_K, "reflection", ROOM_K)
            ),
        }
        thermogram.analyse(visits[0], inputs, viewing, outcome, draws)
        missing += self.lacking("offset_instability") + self._missing_emissivity()
        if self.visits("calibration"):
            missing += self.lacking("thermometer_error_K")
        outcome.warn_of_missing(missing)

    def _of_scene(self, key: str, outcome: Outcome) -> Real:
        """A value that has no uncertainty, as a camera's file gives them, is an assumption."""
        row, unstated, departure, size = _SCENE[key]
        quantity = getattr(self.settings, key) or Quantity(value=unstated)
        if quantity.u is not None:
            return self.stated(quantity, row)
        unit = " K" if key.endswith("_K") else ""
        taken = f"the {row} is taken as exactly {quantity.value:g}{unit}"
        return quantity.value + outcome.assume(taken, departure, size)

    def _air(self, factory: Factory, outcome: Outcome) -> dict[str, Real]:
        """A stated transmittance replaces the maker's formula."""
        settings = self.settings
        if settings.air_transmittance or not settings.distance_m:
            return {"path": None, "air_transmittance": self._of_scene("air_transmittance", outcome)}
        distance_m = self.stated(settings.distance_m, "distance")
        air_K = self.stated(settings.air_temperature_K, "air's temperature")
        humidity_percent = self.stated(settings.humidity_percent, "humidity")
        share = factory.air_transmittance(distance_m.value, air_K.value, humidity_percent.value)
        over = f"over {distance_m.value:g} m"
        if not _LEAST_TRANSMITTANCE < share < _MOST_TRANSMITTANCE:
            raise InputError(
                f"the maker's formula gives the air a transmittance of {share:.2g} {over}; "
                "check that distance_m is in metres, or give air_transmittance"
            )
        taken = f"the air is taken to transmit {share:.4f} {over}, by the maker's formula"
        error = outcome.assume(taken, "1 % less", -0.01)
        return {"path": [distance_m, humidity_percent], "air_transmittance": 1 + error}

    def _by_factory(self, factory: Factory, visit: Visit, outcome: Outcome, draws: int) -> None:
        settings = self.settings
        if self.visits("calibration") or self.calibrations:
            raise InputError(
                "give either factory_calibration or a calibration of your own, not both"
            )
        inputs = {key: self._of_scene(key, outcome) for key in _SCENE if key != "air_transmittance"}
        gain_error: Real = 0.0
        if size := settings.gain_instability:
            gain_error = shared(0.0, size, "gain's instability", identity=f"{self.uid}:gain")
        reading = factory_thermogram.Reading(
            self.uid,
            factory,
            settings.region,
            settings.full_scale,
            self._offset_error(),
            gain_error,
        )
        factory_thermogram.analyse(
            visit, inputs | self._air(factory, outcome), reading, outcome, draws
        )
        outcome.warn_of_missing(self.lacking("camera_error_K") + self._missing_emissivity())
