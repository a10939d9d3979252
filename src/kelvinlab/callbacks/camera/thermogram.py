"""The callback of `thermogram`."""

from dataclasses import dataclass, replace

from kelvinlab.analysis.camera import factory_thermogram, thermogram
from kelvinlab.analysis.camera.blackbody import ROOM_K
from kelvinlab.analysis.camera.factory_thermogram import AirPath, FactoryViewing, StatedScene
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.camera.thermogram import Conversion, GraySurface
from kelvinlab.analysis.camera.viewing import Instability, Viewing
from kelvinlab.analysis.flir import Factory
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.camera.correcting import CorrectingAnalysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.camera.thermogram import ThermogramSettings
from kelvinlab.settings.quantity import Quantity

_DEFAULT_DRAWS = 500


@dataclass(frozen=True)
class _SceneKey:
    """A key's row in the budget, its unstated value, and a typical departure in words and size."""

    row: str
    unstated: float
    departure: str
    size: float


_SCENE = {
    "camera_error_K": _SceneKey("camera's error", 0.0, "2 K", 2.0),
    "target_emissivity": _SceneKey("target's emissivity", 1.0, "0.02 less", -0.02),
    "reflected_K": _SceneKey("reflected temperature", ROOM_K, "5 K more", 5.0),
    "air_temperature_K": _SceneKey("air's temperature", ROOM_K, "5 K more", 5.0),
    "window_transmittance": _SceneKey("window's transmittance", 1.0, "0.02 less", -0.02),
    "window_K": _SceneKey("window's temperature", ROOM_K, "5 K more", 5.0),
}
_AIR = _SceneKey("air's transmittance", 1.0, "0.01 less", -0.01)


class Thermogram(CorrectingAnalysis):
    """The view `scene`, by the maker's calibration if the settings hold one."""

    Settings = ThermogramSettings
    MODEL = (
        "The camera's calibration turns the region's mean gray level into a band radiance L_read.\n"
        "Through a known path, L = (L_read − L_path) / τ leaves the target (Ji 2014, Eq 2),\n"
        "with a further small correction for the size of the source. With no path, L = L_read.\n"
        "The temperature T solves L = ε B(T) + (1 − ε) B(T_reflected), with Planck's law B.\n"
        "With a FLIR file's own calibration, B is the maker's curve, and τ is from its formula."
    )
    settings: ThermogramSettings

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        visits = self.visits("scene")
        if not visits:
            raise AnalysisError("no frame was recorded")
        draws = _DEFAULT_DRAWS if draws is None else draws
        if factory := self.settings.factory_calibration:
            self._by_factory(factory, visits[0], outcome, draws)
        else:
            self._by_own_calibration(visits[0], outcome, draws)

    def _instability(self) -> Instability:
        return Instability(self.offset_error(), self.gain_error())

    def _surface_lacks(self) -> list[str]:
        """An emissivity that is not stated at all is an assumption instead."""
        return self.lacking("target_emissivity") if self.settings.target_emissivity else []

    # By a calibration against a blackbody

    def _surface(self, outcome: Outcome) -> GraySurface:
        emissivity = self.stated(self.settings.target_emissivity, "target's emissivity")
        if emissivity is None:
            taken = "the target is taken as black, with an emissivity of 1"
            emissivity = 1 + outcome.assume(taken, "0.98", -0.02)
        return GraySurface(emissivity, self.stated(self.settings.reflected_K, "reflection", ROOM_K))

    def _viewing(self, visit: CameraVisit, outcome: Outcome) -> Viewing:
        viewing = self.viewing([visit], self._instability(), outcome)
        if self.measured_path:  # its path radiance has the same error of the offset, which cancels
            return viewing
        offset, gain, *others = viewing.coefficients
        offset = offset + self.unreflected_gray(gain, outcome)
        return replace(viewing, coefficients=[offset, gain, *others])

    def _by_own_calibration(self, visit: CameraVisit, outcome: Outcome, draws: int) -> None:
        path = self.known_path(outcome)
        band = self.band()
        viewing = self._viewing(visit, outcome)
        conversion = Conversion(viewing, band, self._surface(outcome), path)
        thermogram.analyse(visit, conversion, outcome, draws)
        if self.measured_path:
            self.measured_path.check_level(outcome.quantities["gray"].value, outcome)
        lacking = self.camera_lacks(viewing) + self.path_lacks()
        lacking += self.lacking("offset_instability")
        lacking += self._surface_lacks()
        if self.visits("calibration"):
            lacking += self.lacking("thermometer_error_K", "emissivity")
        outcome.warn_of_missing(lacking)

    # By the maker's calibration

    def _of_scene(self, key: str, known: _SceneKey, outcome: Outcome) -> Uncertain:
        """A value that has no uncertainty, as a camera's file gives them, is an assumption."""
        quantity = getattr(self.settings, key) or Quantity(value=known.unstated)
        if quantity.u is not None:
            return self.stated(quantity, known.row)
        unit = " K" if key.endswith("_K") else ""
        taken = f"the {known.row} is taken as exactly {quantity.value:g}{unit}"
        return quantity.value + outcome.assume(taken, known.departure, known.size)

    def _scene(self, factory: Factory, outcome: Outcome) -> StatedScene:
        """A stated transmittance of the air replaces the maker's formula."""
        settings = self.settings
        values = {key: self._of_scene(key, known, outcome) for key, known in _SCENE.items()}
        if settings.air_transmittance or not settings.distance_m:
            path = None
            air = self._of_scene("air_transmittance", _AIR, outcome)
        else:
            path = AirPath(
                distance_m=self.stated(settings.distance_m, "distance"),
                humidity_percent=self.stated(settings.humidity_percent, "humidity"),
            )
            air_K = values["air_temperature_K"]
            air = factory_thermogram.assume_the_formula(factory, path, air_K, outcome)
        return StatedScene(**values, path=path, air_transmittance=air)

    def _by_factory(
        self, factory: Factory, visit: CameraVisit, outcome: Outcome, draws: int
    ) -> None:
        if self.visits("calibration") or self.calibrations:
            raise InputError(
                "give either factory_calibration or a calibration of your own, not both"
            )
        viewing = FactoryViewing(
            identity=self.uid,
            factory=factory,
            instability=self._instability(),
            region=self.settings.region,
            full_scale=self.settings.full_scale,
        )
        factory_thermogram.analyse(visit, self._scene(factory, outcome), viewing, outcome, draws)
        outcome.warn_of_missing(self.lacking("camera_error_K") + self._surface_lacks())
