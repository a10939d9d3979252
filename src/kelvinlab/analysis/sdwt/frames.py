"""A spectrometer's frames of one source, and their dark, as a net sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.sdwt.frame_noise import mean_of_frames, noise_of_the_dark
from kelvinlab.analysis.sdwt.net_sweep import clipped_readings
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal
from kelvinlab.errors import InputError

_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class RepeatedFrames:
    """Whole spectra on one grid, with a row for each frame. `name` is what messages call them."""

    name: str
    nm: Array
    rows: Array
    identity: str

    def as_a_dark(self, findings: Findings, lit: Sequence["RepeatedFrames"]) -> Uncertain:
        """Their mean, with its noise as the budget's row `dark`.

        One frame cannot show its own noise, so that is found in the `lit` frames that it serves.
        """
        mean = mean_of_frames(findings, self.name, self.nm, self.rows, self.identity)
        if mean.terms:
            return mean.renamed("dark", self.identity)
        alike = [frames for frames in lit if len(frames.nm) == len(self.nm)]
        found = [noise_of_the_dark(self.nm, frames.rows, mean.value) for frames in alike]
        noise = max(found, default=0.0)
        if not noise:
            return mean
        return independent(mean.value, noise, "dark", identity=self.identity)

    def _require_brighter_than(self, dark: Array) -> None:
        is_brighter = self.rows.mean(axis=0) - dark > _ROUND_OFF * np.abs(dark)
        if not is_brighter.any():
            raise InputError(
                f"{self.name} is nowhere brighter than its dark; "
                "check that the two files are not the same, or swapped"
            )

    def net(self, dark: Real, relative_u: float, findings: Findings) -> Sweep:
        """Their mean less a dark, without the wavelengths at which any frame is clipped.

        The stated relative noise of one frame serves if there are no repeats to measure it.
        """
        if np.any(nominal(dark)):
            self._require_brighter_than(nominal(dark))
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
