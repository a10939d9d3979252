"""A spectrometer's scans as spectra on rising wavelengths, whether they arrive as such or as interferograms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.converter import all_codes
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.fourier.single_scans import SingleScans
from kelvinlab.analysis.fourier.windows import one_axis
from kelvinlab.errors import InputError
from kelvinlab.settings.nesr import TransferSettings


class WavelengthSpectra:
    """Interferograms are not apodised, so that noise is that of the instrument's own resolution."""

    def __init__(self, role: str, settings: TransferSettings) -> None:
        self.role, self._settings = role, settings
        self.wavelength_um: Array = np.empty(0)
        self._per_cm: Array = np.empty(0)
        self._first: Array = np.empty(0)
        self._peaks: list[float] = []
        self._scans: SingleScans | None = None
        self._kept: Array | slice = slice(None)

    @property
    def clipped(self) -> bool:
        return self._scans is not None and self._scans.is_clipped(
            self._peaks, self._settings.full_scale.get(self.role)
        )

    def check_converter(self, findings: Findings) -> None:
        if self._first.size:
            all_codes(findings, f"the {self.role.replace('_', ' ')}", self._first)

    def set_axis(self, wavelength_um: Array) -> None:
        low, high = self._settings.band_um or (0.0, np.inf)
        self._kept = (wavelength_um >= low) & (wavelength_um <= high) & (wavelength_um > 0)
        self.wavelength_um = wavelength_um[self._kept]
        if len(self.wavelength_um) < 2:
            raise InputError("the spectra have fewer than two points in band_um")

    def spectrum(self, data: Mapping[str, Any]) -> Array | None:
        """This spectrometer's scan, if the event has one."""
        if f"{self.role}_wavenumber" in data:
            self._per_cm = one_axis(self._per_cm, np.asarray(data[f"{self.role}_wavenumber"]))
            self.set_axis(1e4 / np.maximum(self._per_cm[::-1], 1e-9))
            return np.asarray(data[f"{self.role}_spectrum"])[::-1][self._kept]
        if f"{self.role}_spectrum" in data:
            return np.asarray(data[f"{self.role}_spectrum"])[self._kept]
        if (scan := data.get(f"{self.role}_interferogram")) is None:
            return None
        if self._scans is None:
            self._first = np.array(scan)
            low, high = self._settings.band_um or (6.0, 15.0)
            spacing_cm = self._settings.sample_spacing_cm[self.role]
            margin = 1 / (
                len(scan) * spacing_cm
            )  # so that the band's own ends lie within the points
            self._scans = SingleScans(
                scan, spacing_cm, [[1e4 / high - margin, 1e4 / low + margin]], "boxcar"
            )
            self.wavelength_um = 1e4 / self._scans.per_cm[::-1]
        self._peaks.append(float(np.abs(scan).max()))
        return self._scans.spectrum(scan).real[self._scans.window][::-1]
