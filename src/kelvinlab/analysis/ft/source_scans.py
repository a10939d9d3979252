"""Scans of one steady source, from which the spectrometer itself is characterised."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.converter import all_codes
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.fourier.single_scans import SingleScans
from kelvinlab.errors import AnalysisError


class SourceScans:
    """Keeps the first scan, which fixes the transform, and the peak of each."""

    def __init__(
        self, spacing_cm: float, windows: Sequence[Sequence[float]], full_scale: float | None
    ) -> None:
        self._spacing_cm = spacing_cm
        self._windows = windows
        self.full_scale = full_scale
        self._first: Array = np.empty(0)
        self._peaks: list[float] = []

    def add(self, scan: Array) -> None:
        """Note one interferogram."""
        if not self._first.size:
            self._first = scan
        self._peaks.append(np.abs(scan).max())

    @cached_property
    def single(self) -> SingleScans:
        """The transform of any one scan. There is none until a scan has been added."""
        return SingleScans(self._first, self._spacing_cm, self._windows, "blackman-harris")

    def check(self, findings: Findings) -> None:
        """Refuse clipped scans, and test the converter for a stuck bit."""
        if not self._first.size:
            raise AnalysisError("no scan has been taken")
        if self.single.is_clipped(self._peaks, self.full_scale):
            raise AnalysisError(
                "the interferogram is clipped at the converter's limit; use a cooler source"
            )
        all_codes(findings, "the spectrometer", self._first)
