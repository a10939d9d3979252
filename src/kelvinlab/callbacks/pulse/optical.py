"""The pyrometer and the polarimeter as inputs of a model: from their calibrations, or else as they are stated."""

from collections.abc import Sequence
from typing import Any

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.pulse import polarimetry
from kelvinlab.analysis.pulse.model import Reflection
from kelvinlab.analysis.pulse.pyrometry import Optics
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.uncertainty import shared, stack
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import InputError

# Each of the pyrometer's outputs, with the names of its calibration's temperature and signal.
GAINS = {
    "pyrometer_V": ("calibration_temperature_K", "calibration_signal_V"),
    "pyrometer_high_V": ("high_gain_temperature_K", "high_gain_signal_V"),
}


class OpticalAnalysis(Analysis):
    """For settings that have a `pyrometer` and a `polarimeter`."""

    def _required(self, key: str, row: str, command: str) -> Real:
        if self.calibration_of(key):
            return self.input(key, row)
        if (stated := getattr(self.settings.pyrometer, key)) is None:
            raise InputError(f"the pyrometer's {key} is not known; state it, or run {command}")
        return self.stated(stated, row)

    def optics(self) -> Optics:
        wavelength_nm = self._required(
            "wavelength_nm", "effective wavelength", "effective-wavelength"
        )
        return Optics(
            wavelength_nm, self.settings.pyrometer.air_index, C2_BY_SCALE[self.settings.c2]
        )

    def gain(self, output: str) -> tuple[Real, Real]:
        """The temperature and the signal at which an output was calibrated."""
        kelvin, volts = GAINS[output]
        kind = "calibration" if output == "pyrometer_V" else "high-gain calibration"
        rows = ((kelvin, f"{kind} temperature"), (volts, f"{kind} signal"))
        first, second = (self._required(key, row, "pyrometer-calibration") for key, row in rows)
        return first, second

    def own_factor(self, u: float | None, row: str) -> Real:
        """A factor of 1 whose error is this run's alone."""
        return 1.0 if u is None else shared(1.0, u, row, identity=f"{self.uid}:{row}")

    def transmission(self) -> Real:
        stated = self.settings.pyrometer
        return self.stated(stated.size_of_source, "size of source", 1.0) * self.own_factor(
            stated.window_relative_u, "window"
        )

    def inverse_matrix(self) -> Real:
        if all(map(self.calibration_of, polarimetry.MATRIX_NAMES)):
            return polarimetry.inverse(
                stack([self.input(name, "instrument matrix") for name in polarimetry.MATRIX_NAMES])
            )
        if self.settings.polarimeter is None or self.settings.polarimeter.instrument_matrix is None:
            raise InputError(
                "the polarimeter's instrument_matrix is not known; state it, or run polarimeter-calibration"
            )
        return polarimetry.inverse(self.settings.polarimeter.instrument_matrix.uncertain(self.uid))

    def reflection(self, signals: Any) -> Reflection:
        stated = self.settings.polarimeter
        return Reflection(
            self.inverse_matrix(),
            signals,
            stated.incident_stokes,
            self.stated(stated.incidence_deg, "angle of incidence"),
        )

    def check(self, outputs: Sequence[str]) -> None:
        """Raise now if a calibration that will be needed is not there."""
        self.optics()
        for output in outputs:
            self.gain(output)
        if self.settings.polarimeter:
            self.inverse_matrix()
