"""The callbacks that characterise the Fourier-transform spectrometer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft import linearity, stability, wavenumber_scale
from kelvinlab.analysis.ft.interferograms import Interferograms
from kelvinlab.analysis.ft.source_scans import SourceScans
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.settings.ft import CharacterisationSettings


class FtCharacterisation(Analysis):
    """Takes the interferograms of one steady source, and hands each to `take_scan`."""

    Settings = CharacterisationSettings
    settings: CharacterisationSettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self.source = SourceScans(
            spacing_cm=self.settings.sample_spacing_cm,
            windows=self.settings.window_per_cm,
            full_scale=self.settings.full_scale,
        )

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == "primary":
            scan = np.asarray(data["spectrometer_interferogram"], dtype=float)
            self.source.add(scan)
            self.take_scan(scan, data)

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        """Add one interferogram. `data` is the whole of its event."""
        raise NotImplementedError


class FtStability(FtCharacterisation):
    """Of `ft-stability`."""

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._scans = stability.ScanStatistics(self.source)

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        self._scans.add(scan, data["time_s"])

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.source.check(outcome.findings)
        stability.analyse(self._scans, self.uid, outcome)


class FtWavenumberCalibration(FtCharacterisation):
    """Of `ft-wavenumber-calibration`."""

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._scans = Interferograms()

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        self._scans.add(scan)

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.source.check(outcome.findings)
        wavenumber_scale.analyse(
            self._scans,
            spacing_cm=self.settings.sample_spacing_cm,
            lines_per_cm=self.settings.lines_per_cm,
            line_u_per_cm=self.settings.line_u_per_cm,
            identity=self.uid,
            outcome=outcome,
        )


class FtLinearity(FtCharacterisation):
    """Of `ft-linearity`. Each view is named for the state of the apertures."""

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._scans = linearity.ApertureScans(self.source)

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        self._scans.add(scan, state=data["view"], visit=data["visit"])

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.source.check(outcome.findings)
        linearity.analyse(self._scans, self.uid, outcome)
