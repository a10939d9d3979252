"""An emissivity that is known as a table against wavenumber or wavelength."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import InputError

UM_PER_CM = 1e4
_ROUNDING = 1e-3  # of a table's ends, relative: 7.14 µm stands for 1400 cm⁻¹


@dataclass(frozen=True)
class EmissivityTable:
    """Its rows, by rising wavenumber. Between them it is straight on the axis that it came on."""

    per_cm: Array
    emissivity: Uncertain
    is_by_wavelength: bool = False

    def at(self, per_cm: Array) -> Uncertain:
        """Beyond its ends, their values."""
        rows = np.arange(len(self.per_cm))
        if self.is_by_wavelength:
            place = np.interp(-1 / per_cm, -1 / self.per_cm, rows)
        else:
            place = np.interp(per_cm, self.per_cm, rows)
        before = np.minimum(place.astype(int), len(rows) - 2)
        share = place - before
        return (1 - share) * self.emissivity[before] + share * self.emissivity[before + 1]

    def covers(self, per_cm: Array) -> Array:
        """The mask of the wavenumbers that lie within it."""
        lowest = self.per_cm[0] * (1 - _ROUNDING)
        highest = self.per_cm[-1] * (1 + _ROUNDING)
        return (per_cm >= lowest) & (per_cm <= highest)

    def require_over(self, window_per_cm: Array, whose: str) -> None:
        """Refuse a window that reaches beyond it."""
        if self.covers(window_per_cm).all():
            return
        low, high = self.per_cm[[0, -1]]
        raise InputError(
            f"the spectral_emissivity of {whose} covers {low:.0f} to {high:.0f} cm⁻¹ "
            f"({UM_PER_CM / high:.3g} to {UM_PER_CM / low:.3g} µm), but the window is "
            f"{window_per_cm.min():.0f} to {window_per_cm.max():.0f} cm⁻¹; "
            "extend the table, check its unit, or give a window_per_cm within it"
        )
