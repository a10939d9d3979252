"""Which path a thermogram is corrected for, if any."""

from dataclasses import replace

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.blackbody import ROOM_K
from kelvinlab.analysis.camera.path import (
    AirState,
    KnownPath,
    check_the_weather,
    emitted_by_air,
    in_present_air,
)
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.callbacks.camera.path import MeasuredPath
from kelvinlab.callbacks.camera.visits import CameraAnalysis
from kelvinlab.errors import InputError
from kelvinlab.settings.calibrations import Calibration
from kelvinlab.settings.camera.thermogram import ThermogramSettings


class CorrectingAnalysis(CameraAnalysis):
    """A stated `air_transmittance` comes first, and then a `transmittance` that was measured."""

    settings: ThermogramSettings

    @property
    def measured_path(self) -> MeasuredPath | None:
        calibration = self.calibration_of("path_radiance")
        if calibration is None or self.settings.air_transmittance:
            return None
        return MeasuredPath(calibration)

    def resting_on(self) -> list[Calibration]:
        if self.measured_path:
            return self.calibrations
        return [one for one in self.calibrations if "path_radiance" not in one.values]

    def require_a_path(self) -> None:
        """Refuse a distance with no path, and a path that is another's."""
        distance = self.settings.distance_m
        if self.measured_path:
            self.measured_path.require_of(distance, self.band())
        elif distance and not self.settings.air_transmittance:
            raise InputError(
                f"distance_m is of use only with a transmittance over those {distance.value:g} m, "
                "of about this time: measure one, name one in calibrations, "
                "or give air_transmittance"
            )

    def known_path(self, outcome: Outcome) -> KnownPath | None:
        """None if the frames are not to be corrected."""
        self.require_a_path()
        if self.measured_path:
            path = self._as_measured(self.measured_path, outcome)
        elif self.settings.air_transmittance:
            path = self._as_stated(outcome)
        else:
            return None
        size = nominal(path.size_of_source)
        taken = f"the target's size of source is taken as {size:g}, as for the distant blackbody"
        if size == 1:
            taken = "the target's size is taken to have no effect of its own"
        departure = outcome.assume(taken, "0.5 % more, as for a larger target,", 0.005)
        return replace(path, size_of_source=path.size_of_source + departure)

    def path_lacks(self) -> list[str]:
        """The stated values of the path that have no uncertainty."""
        settings = self.settings
        if not settings.air_transmittance:
            return []
        emission = "path_radiance" if settings.path_radiance else "air_temperature_K"
        stated = [key for key in ("air_transmittance", emission) if getattr(settings, key)]
        return self.lacking(*stated)

    def _air_K(self) -> Real | None:
        if self.settings.air_temperature_K:
            return self.stated(self.settings.air_temperature_K, "air's temperature")
        return self.station_reading("air_temperature")

    def _air(self) -> AirState:
        """As stated, or else as the weather station read it."""
        settings = self.settings
        humidity = self.stated(settings.humidity_percent, "humidity")
        if humidity is None:
            humidity = self.station_reading("humidity")
        visibility_m = settings.visibility_m or self.station_reading("visibility")
        return AirState(self._air_K(), nominal(humidity), nominal(visibility_m))

    def _as_measured(self, measured: MeasuredPath, outcome: Outcome) -> KnownPath:
        band = self.band()
        now = self._air()
        camera = None if self.visits("calibration") else self.calibration_of("gray_gain")
        measured.check_use(self.start["lab_time"], camera, outcome)
        check_the_weather(measured.air, now, measured.label, outcome)
        path = measured.known(band, self.stated(self.settings.size_of_source, "size of source"))
        return in_present_air(path, band, measured.air, now, measured.label, self.uid, outcome)

    def _as_stated(self, outcome: Outcome) -> KnownPath:
        settings = self.settings
        band = self.band()
        transmittance = self.stated(settings.air_transmittance, "air's transmittance")
        air_K = self._air_K()
        if air_K is None:
            taken = f"all around the target is taken to be at {ROOM_K:g} K"
            air_K = ROOM_K + outcome.assume(taken, "10 K more", 10.0)
        if settings.path_radiance:
            radiance = self.stated(settings.path_radiance, "path radiance")
        else:
            taken = "the path is taken to emit all that it absorbs, at the air's temperature"
            share = 1 + outcome.assume(taken, "5 % more", 0.05)
            radiance = share * emitted_by_air(transmittance, band, air_K)
        return KnownPath(
            transmittance=transmittance,
            radiance=radiance,
            background=band.radiance(air_K),
            size_of_source=self.stated(settings.size_of_source, "size of source", 1.0),
        )
