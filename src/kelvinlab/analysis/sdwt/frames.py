"""A spectrometer's frames of one source, and their dark, as a net sweep."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.sdwt.frame_noise import mean_of_frames
from kelvinlab.analysis.sdwt.net_sweep import clipped_readings
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal


@dataclass(frozen=True)
class RepeatedFrames:
    """Whole spectra on one grid, with a row for each frame. `name` is what messages call them."""

    name: str
    nm: Array
    rows: Array
    identity: str

    def as_a_dark(self, findings: Findings) -> Uncertain:
        """Their mean, with its noise as the budget's row `dark`."""
        mean = mean_of_frames(findings, self.name, self.nm, self.rows, self.identity)
        return mean.renamed("dark", self.identity)

    def net(self, dark: Real, relative_u: float, findings: Findings) -> Sweep:
        """Their mean less a dark, without the wavelengths at which any frame is clipped.

        The stated relative noise of one frame serves if there are no repeats to measure it.
        """
        every_nm = np.tile(self.nm, len(self.rows))
        is_clipped = clipped_readings(findings, self.name, every_nm, self.rows.ravel())
        kept = np.flatnonzero(~is_clipped.reshape(self.rows.shape).any(axis=0))
        nm = self.nm[kept]
        dark = (dark + np.zeros(len(self.nm)))[kept]
        net_rows = self.rows[:, kept] - nominal(dark)
        mean = mean_of_frames(findings, self.name, nm, net_rows, self.identity)
        if not mean.terms:
            noise = relative_u * np.abs(mean.value)
            mean = independent(mean.value, noise, "noise", identity=self.identity)
        return Sweep(nm, mean + nominal(dark) - dark)


def at_another_exposure(dark: Real, bias: Real, exposure_ratio: float) -> Real:
    """The dark current's part grows with the exposure, and the readout's bias does not."""
    return bias + (dark - bias) * exposure_ratio
