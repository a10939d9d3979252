"""Curves that are known and not measured here: a lamp's spectrum, or a stated response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.sdwt.optics import TILT_SPAN_NM
from kelvinlab.analysis.uncertainty import nominal, shared
from kelvinlab.errors import InputError

LampSpectrum = Sequence[tuple[float, float]]  # pairs of nm and radiance, in rising order


@dataclass(frozen=True)
class CurveErrors:
    """How wrong a known curve may be: a tilt over 200 nm, and a bow at 100 nm from the middle.

    Runs that name one `source` share these errors.
    """

    tilt_u: float | None
    curvature_u: float | None
    source: str | None

    def factor(self, nm: Array, row: str, identity: str) -> Real:
        """A factor of 1 that carries the errors. `identity` serves when there is no source."""
        if self.source:
            identity = f"{self.source}:{row}"
        from_middle = (nm - (nm[0] + nm[-1]) / 2) / (TILT_SPAN_NM / 2)
        error: Real = 0
        if self.tilt_u:
            tilt = shared(0.0, self.tilt_u, row, identity=f"{identity}:tilt", unit="")
            error = error + tilt * (from_middle / 2)
        if self.curvature_u:
            bow = shared(0.0, self.curvature_u, row, identity=f"{identity}:curvature", unit="")
            error = error + bow * from_middle**2
        return 1 + error


def lamp_radiance(spectrum: LampSpectrum, nm: Real) -> Real:
    """A certified spectrum between its points, at wavelengths that may be uncertain."""
    known_nm, radiances = np.transpose(spectrum)
    nominal_nm = nominal(nm)
    if nominal_nm.min() < known_nm[0] or nominal_nm.max() > known_nm[-1]:
        raise InputError(
            f"the lamp's spectrum is known only from {known_nm[0]:g} to {known_nm[-1]:g} nm"
        )
    logarithm = scipy.interpolate.CubicSpline(known_nm, np.log(radiances))
    slope_per_nm = logarithm(nominal_nm, 1)
    return np.exp(logarithm(nominal_nm) + slope_per_nm * (nm - nominal_nm))
