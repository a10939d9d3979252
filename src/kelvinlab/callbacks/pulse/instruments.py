"""The pyrometer and the polarimeter as a model's inputs: as calibrated, or else as stated."""

from collections.abc import Iterable, Sequence

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.pulse import polarimetry
from kelvinlab.analysis.pulse.lamp import LAMP_POINT_NAMES
from kelvinlab.analysis.pulse.preheating import LowGain
from kelvinlab.analysis.pulse.pyrometry import LampPoint, PyrometerBand
from kelvinlab.analysis.pulse.wire_thermometer import Reflection
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.uncertainty import Uncertain, shared, stack
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import InputError
from kelvinlab.settings.pulse import OpticalSettings, PulseSettings

_BUDGET_ROWS = {"pyrometer_V": "calibration", "pyrometer_high_V": "high-gain calibration"}
_QUICK_DRAWS = 2000


def quick_draws(draws: int | None) -> int:
    """For the Monte Carlo check of a calibration."""
    return _QUICK_DRAWS if draws is None else draws


class OpticalAnalysis(Analysis):
    """For settings that have a `pyrometer` and a `polarimeter`."""

    STANDS_FOR = dict.fromkeys(polarimetry.MATRIX_NAMES, "polarimeter.instrument_matrix")
    settings: OpticalSettings | PulseSettings

    def _of_pyrometer(self, key: str, row: str, command: str) -> Uncertain:
        if self.calibration_of(key):
            return self.input(key, row)
        stated = getattr(self.settings.pyrometer, key)
        if stated is None:
            raise InputError(f"the pyrometer's {key} is not known; state it, or run {command}")
        return self.stated(stated, row)

    def band(self) -> PyrometerBand:
        wavelength_nm = self._of_pyrometer(
            "wavelength_nm", "effective wavelength", "effective-wavelength"
        )
        air_index = self.settings.pyrometer.air_index
        return PyrometerBand(wavelength_nm, air_index, C2_BY_SCALE[self.settings.c2])

    def lamp_point(self, output: str) -> LampPoint:
        """The temperature and the signal at which an output was calibrated."""
        names = LAMP_POINT_NAMES[output]
        row = _BUDGET_ROWS[output]
        command = "pyrometer-calibration"
        return LampPoint(
            temperature_K=self._of_pyrometer(names.temperature, f"{row} temperature", command),
            signal_V=self._of_pyrometer(names.signal, f"{row} signal", command),
        )

    def own_factor(self, u: float | None, row: str) -> Uncertain | float:
        """A factor of 1 whose error is this run's alone."""
        if u is None:
            return 1.0
        return shared(1.0, u, row, identity=f"{self.uid}:{row}", unit="")

    def transmission(self) -> Uncertain | float:
        """The wire's signal over the lamp's, at equal radiance temperatures."""
        pyrometer = self.settings.pyrometer
        size_of_source = self.stated(pyrometer.size_of_source, "size of source", 1.0)
        return size_of_source * self.own_factor(pyrometer.window_relative_u, "window")

    def low_gain(self) -> LowGain:
        return LowGain(self.band(), self.lamp_point("pyrometer_V"), self.transmission())

    def inverse_matrix(self) -> Uncertain:
        """Of the polarimeter, row by row."""
        names = polarimetry.MATRIX_NAMES
        if all(self.calibration_of(name) for name in names):
            entries = [self.input(name, "instrument matrix") for name in names]
            return polarimetry.inverse(stack(entries))
        polarimeter = self.settings.polarimeter
        if polarimeter is None or polarimeter.instrument_matrix is None:
            raise InputError(
                "the polarimeter's instrument_matrix is not known; "
                "state it, or run polarimeter-calibration"
            )
        self.name_row("polarimeter.instrument_matrix", "instrument matrix")
        return polarimetry.inverse(polarimeter.instrument_matrix.uncertain(self.uid))

    def reflection(self, signals: Sequence[Real]) -> Reflection:
        """The polarimeter's four signals, with what is needed to read them."""
        inverse_matrix = self.inverse_matrix()
        polarimeter = self.settings.polarimeter
        if polarimeter is None:
            raise InputError("the polarimeter's incidence_deg is not known; state it")
        incidence_deg = self.stated(polarimeter.incidence_deg, "angle of incidence")
        return Reflection(inverse_matrix, signals, polarimeter.incident_stokes, incidence_deg)

    def require_calibrations(self, outputs: Iterable[str]) -> None:
        """Raise now if one that will be needed, with these outputs, is not there."""
        self.band()
        for output in outputs:
            self.lamp_point(output)
        if self.settings.polarimeter:
            self.inverse_matrix()
