"""One spectrometer's events as spectra on rising wavelengths, in whichever form they arrive."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.fourier.windows import one_axis
from kelvinlab.analysis.nesr.spectra import UnapodisedSpectra, rising_wavelengths_um, within_band
from kelvinlab.settings.nesr import TransferSettings


class WavelengthSpectra:
    """A live instrument gives interferograms or spectra on wavenumbers, and a record spectra."""

    def __init__(self, role: str, settings: TransferSettings) -> None:
        self.role = role
        self.wavelength_um: Array = np.empty(0)
        self._settings = settings
        self._per_cm: Array = np.empty(0)
        self._in_band: Array | slice = slice(None)
        self._transformed: UnapodisedSpectra | None = None

    @property
    def clipped(self) -> bool:
        """Whether its interferograms are."""
        if self._transformed is None:
            return False
        return self._transformed.is_clipped(self._settings.full_scale.get(self.role))

    def check_converter(self, findings: Findings) -> None:
        """Look for a stuck bit, if it gave interferograms."""
        if self._transformed is not None:
            self._transformed.check_converter(findings, f"the {self.role.replace('_', ' ')}")

    def set_axis(self, wavelength_um: Array) -> None:
        """Say where the points of the spectra to come lie."""
        self._in_band = within_band(wavelength_um, self._settings.band_um)
        self.wavelength_um = wavelength_um[self._in_band]

    def spectrum(self, data: Mapping[str, Any]) -> Array | None:
        """This spectrometer's scan, if the event has one."""
        wavenumbers = data.get(f"{self.role}_wavenumber")
        spectrum = data.get(f"{self.role}_spectrum")
        interferogram = data.get(f"{self.role}_interferogram")
        if wavenumbers is not None:
            self._per_cm = one_axis(self._per_cm, np.asarray(wavenumbers))
            self.set_axis(rising_wavelengths_um(self._per_cm))
            return np.asarray(spectrum)[::-1][self._in_band]
        if spectrum is not None:
            return np.asarray(spectrum)[self._in_band]
        if interferogram is not None:
            return self._from_interferogram(interferogram)
        return None

    def _from_interferogram(self, interferogram: Array) -> Array:
        if self._transformed is None:
            spacing_cm = self._settings.sample_spacing_cm[self.role]
            self._transformed = UnapodisedSpectra(interferogram, spacing_cm, self._settings.band_um)
            self.wavelength_um = self._transformed.wavelength_um
        return self._transformed.spectrum(interferogram)
