"""The path that corrects a thermogram: as a `transmittance` has measured it, or as stated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.blackbody import ROOM_K
from kelvinlab.analysis.camera.path import AirState, KnownPath
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.callbacks.camera.stored import stored_band
from kelvinlab.errors import InputError
from kelvinlab.settings.calibrations import Calibration, as_text
from kelvinlab.settings.quantity import Quantity

UNDATED = "path.undated"  # a series that marks such a result
_SAME_DISTANCE = 0.01  # which changes the optical depth by no more than that
_SAME_BAND = 0.005  # in its radiance
_BANDS_COMPARED_AT_K = (280.0, 400.0)
_FURTHEST_IN_STEPS = 1.0  # from the two levels that gave the transmittance


def _is_same_band(one: Band, other: Band) -> bool:
    """The scale counts too, since the path radiance is on it."""
    ratios = [nominal(one.radiance(T) / other.radiance(T)) for T in _BANDS_COMPARED_AT_K]
    return bool(np.allclose(ratios, 1.0, rtol=0.0, atol=_SAME_BAND))


@dataclass(frozen=True)
class MeasuredPath:
    """What a `transmittance` has stored. Its own errors make one row of a budget."""

    calibration: Calibration

    @property
    def label(self) -> str:
        return self.calibration.label

    def _result(self, name: str) -> Uncertain:
        return self.calibration.as_input(self.calibration.attached[name], name, "air path")

    def _setting(self, key: str) -> Any:
        return self.calibration.attached.get(f"settings.{key}")

    def _stated(self, key: str, row: str) -> Uncertain | None:
        """With the identity that it had under that `row`, so that its error cancels."""
        if self._setting(key) is None:
            return None
        uid = self.calibration.identity
        stated = Quantity(**self._setting(key)).uncertain(row, uid)
        return stated.renamed(f"air path ({self.label})", uid)

    def _weather(self, name: str, key: str) -> Real | None:
        if self._setting(key) is None and name in self.calibration.attached:
            return self._result(name)
        return self._setting(key)

    @property
    def air(self) -> AirState:
        return AirState(
            temperature_K=self._weather("air_temperature", "air_temperature_K"),
            humidity_percent=nominal(self._weather("humidity", "humidity_percent")),
            visibility_m=nominal(self._weather("visibility", "visibility_m")),
        )

    @property
    def distance_m(self) -> float | None:
        stated = self._setting("distance_m")
        return stated["value"] if stated else None

    def is_over(self, distance_m: float) -> bool:
        """Whether it is known to be of this distance."""
        if self.distance_m is None:
            return False
        return abs(distance_m / self.distance_m - 1) <= _SAME_DISTANCE

    @property
    def is_undated(self) -> bool:
        """Whether it is from a record that does not say when it was `measured`."""
        return UNDATED in self.calibration.attached

    def known(self, band: Band, size_of_source: Uncertain | None) -> KnownPath:
        """As it was then. `size_of_source` is the present target's, if that is stated."""
        of_blackbody = self._stated("size_of_source", "size of source")
        if of_blackbody is None or size_of_source is None:  # if it had none, τ holds that loss
            size_of_source = of_blackbody
        close = self._stated("close_transmittance", "path of the calibration")
        return KnownPath(
            transmittance=self._result("transmittance"),
            radiance=self.calibration.quantity("path_radiance", "air path"),
            size_of_source=1.0 if size_of_source is None else size_of_source,
            close_transmittance=1.0 if close is None else close,
            close_radiance=band.radiance(ROOM_K),
        )

    # Whether it serves

    def require_of(self, distance: Quantity | None, band: Band) -> None:
        """Refuse it for another distance or another band."""
        if "transmittance" not in self.calibration.attached:
            raise InputError(
                f"{self.label} gives no transmittance; state air_transmittance and path_radiance"
            )
        over = f"over {self.distance_m:g} m" if self.distance_m else "over one path"
        if distance is None:
            raise InputError(f"{self.label} holds only {over}; give the target's distance_m")
        if self.distance_m and not self.is_over(distance.value):
            raise InputError(
                f"{self.label} was measured {over}, and the target is at {distance.value:g} m. "
                "A band does not follow Beer's law, so measure that path, or give air_transmittance"
            )
        if not _is_same_band(stored_band(self.calibration.attached), band):
            raise InputError(
                f"{self.label} was measured with another spectral response; "
                "measure the path with this camera, or give air_transmittance"
            )

    def check_use(self, when: float, camera: Calibration | None, outcome: Outcome) -> None:
        """At this time, and with this calibration of the camera."""
        calibration = self.calibration
        since = as_text(calibration.valid_from)[:16]
        until = as_text(calibration.valid_until)[:16]
        outcome.findings.require(
            "same air",
            Evidence.certain(not calibration.is_valid_at(when)),
            f"{self.label} holds for the air from {since} to {until}, "
            f"and these frames are of {as_text(when)[:16]}",
            "measure the transmittance again",
            affects=["temperature", "radiance"],
        )
        if self.is_undated:
            outcome.warn(f"the record of {self.label} has no measured, so its age is not known")
        if self.distance_m is None:
            outcome.warn(f"{self.label} has no distance_m, so it is taken to be of this path")
        links = [link for link in calibration.rests_on if "gray_gain" in link["values"]]
        used_then = [link.get("copy_of", link["uid"]) for link in links]
        if used_then != ([camera.identity] if camera else []):
            outcome.warn(
                f"{self.label} used another calibration of the camera, "
                "so the errors of the two calibrations add, where one's would cancel"
            )

    def check_level(self, gray: float, outcome: Outcome) -> None:
        """A band's transmittance changes with the spectrum, and so with the target's level."""
        low = self._result("gray_low").value
        high = self._result("gray_high").value
        place = (gray - low) / (high - low)
        if not -_FURTHEST_IN_STEPS <= place <= 1 + _FURTHEST_IN_STEPS:
            outcome.warn(
                f"the target is far from the two temperatures of {self.label}; "
                "the change of the transmittance with its spectrum is not in the budget"
            )


def suits(parameters: Mapping[str, Any], calibration: Calibration) -> bool:
    """Whether a `thermogram` with these parameters takes this path without its being named."""
    distance = parameters["distance_m"]
    if distance is None or parameters["air_transmittance"] is not None:
        return False
    path = MeasuredPath(calibration)
    return path.is_over(distance.value) and not path.is_undated
