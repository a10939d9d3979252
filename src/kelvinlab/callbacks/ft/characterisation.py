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

    MODEL = (
        "Single scans of a steady source are compared (Dufour 1998, section 4).\n"
        "The noise is the standard deviation of a sample far from the centre burst.\n"
        "The phase drift ε is that of the scans' shifts; co-adding loses 1 − exp(−2π²ν²ε²) by it "
        "(Eq 11).\n"
        "The signal in the window is fitted, by maximum likelihood, as white noise of variance w "
        "and a random walk that gains q in a scan.\n"
        "The drift in a time t is √(q t / scan interval), and √(3 w / q) scans average best."
    )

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

    MODEL = (
        "Rays off the axis shift every line to the red by Ω/4π (Dufour 1998, section 4).\n"
        "The centre of each absorption line is found in the co-added spectrum.\n"
        "The shifts from the table's positions are fitted by a line through zero (Fig 7).\n"
        "The scale is true over apparent wavenumber."
    )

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

    MODEL = (
        "Two apertures are opened together, singly and not at all (Dufour 1998, section 4).\n"
        "A linear detector gives both − a − b + closed = 0.\n"
        "The nonlinearity n makes that hold for signal / (1 + n × level), where the level is the "
        "centre burst as a share of full scale.\n"
        "Each cycle runs there and back, so a steady drift cancels. The result is the cycles' mean."
    )

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._scans = linearity.ApertureScans(self.source)

    def take_scan(self, scan: Array, data: Mapping[str, Any]) -> None:
        self._scans.add(scan, state=data["view"], visit=data["visit"])

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self.source.check(outcome.findings)
        linearity.analyse(self._scans, self.uid, outcome)
