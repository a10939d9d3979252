"""A curve that a certificate gives as a table: between its rows, and with its uncertainty.

A certificate seldom says how its errors at different wavelengths are correlated, yet that decides
what they do to a temperature: a common factor does nothing, and a tilt does most.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.readings import nearest_places
from kelvinlab.analysis.uncertainty import independent, nominal, shared

Correlation = Literal["unknown", "shared", "independent"]

_AT_ITS_WORST = (
    "the errors of {} are taken at their worst, too high on one side of the band and too low on "
    "the other, since their correlation across wavelength is not known; that may overstate u, "
    "so state certificate_correlation or certificate_correlation_nm if you know better"
)
_ALL_ALIKE = (
    "the errors of {} are stated to move together at all wavelengths, so most of them cancel; "
    "any independent tilt is in the budget only if response_tilt_u states it"
)
_MOST_SHAPES = 120  # of errors across a band
_NEGLIGIBLE = 1e-4  # of a shape's height
_QUINTIC = 5


def _of_shape(shape: Array, row: str, identity: str) -> Real:
    """One relative error of this shape. A budget lists its largest size as its u."""
    size = float(np.abs(shape).max())
    return shared(0.0, size, row, identity=identity, unit="") * (shape / (size or 1.0))


def interpolated(table_nm: Array, values: Array, nm: Real, identity: str) -> Real:
    """By a cubic spline of the logarithm, at wavelengths that may be uncertain.

    Its error is how far it lies from a spline of another degree, which matters for a coarse table.
    """
    at_nm = nominal(nm)
    logarithm = scipy.interpolate.CubicSpline(table_nm, np.log(values))
    degree = _QUINTIC if len(table_nm) > _QUINTIC else 2
    other = scipy.interpolate.make_interp_spline(table_nm, np.log(values), degree)
    apart = other(at_nm) - logarithm(at_nm)
    departure = _of_shape(apart, "interpolation", f"{identity}:interpolation")
    return np.exp(logarithm(at_nm) + logarithm(at_nm, 1) * (nm - at_nm) + departure)


@dataclass(frozen=True)
class TabulatedErrors:
    """The relative standard uncertainty at each row of a table.

    `correlation` is a word, or the distance in nm at which it has fallen to 0.61. The errors have
    this `row` in a budget, and this `identity`.
    """

    nm: Array
    relative_u: Array
    correlation: Correlation | float
    row: str
    identity: str

    def _u_at(self, nm: Array) -> Array:
        return np.interp(nm, self.nm, self.relative_u)

    def _unit_errors(self, count: int, kind: str) -> Real:
        identity = f"{self.identity}:{kind}"
        return independent(np.zeros(count), 1.0, self.row, identity=identity, unit="")

    def _one_error(self, shape: Array, kind: str) -> Real:
        return _of_shape(shape, self.row, f"{self.identity}:{kind}")

    def _row_by_row(self, nm: Array) -> Real:
        """Each row's error reaches to its neighbours, as the interpolation does."""
        errors = self._unit_errors(len(self.nm), "rows")
        first, last = np.searchsorted(self.nm, [nm[0], nm[-1]])
        rows = range(max(first - 1, 0), min(last + 1, len(self.nm)))
        if len(rows) > _MOST_SHAPES:
            return errors[nearest_places(nm, self.nm)] * self._u_at(nm)
        total: Real = 0.0
        for row in rows:
            alone = np.where(self.nm == self.nm[row], self.relative_u, 0.0)
            total = total + errors[row] * np.interp(nm, self.nm, alone)
        return total

    def _over_a_distance(self, nm: Array, distance_nm: float) -> Real:
        """Overlapping bumps, whose sum has the correlation exp(−Δλ² / 2 distance²)."""
        distance_nm = max(distance_nm, 2 * np.ptp(nm) / _MOST_SHAPES)
        margin_nm = 3 * distance_nm
        centres_nm = np.arange(self.nm[0] - margin_nm, self.nm[-1] + margin_nm, distance_nm / 2)
        bumps = np.exp(-(((nm - centres_nm[:, None]) / distance_nm) ** 2))
        bumps /= np.linalg.norm(bumps, axis=0)
        errors = self._unit_errors(len(centres_nm), f"over {distance_nm:g} nm")
        total: Real = 0.0
        for place in np.flatnonzero(bumps.max(axis=1) > _NEGLIGIBLE):
            total = total + errors[place] * bumps[place]
        return total * self._u_at(nm)

    def relative_error(self, nm: Array, pivot_nm: float) -> Real:
        """At these wavelengths. A result's sensitivity to it changes sign at `pivot_nm`.

        An unknown correlation is the worst: no other gives more than Σ |cᵢ| uᵢ (JCGM 100, 5.2.2).
        """
        if self.correlation == "unknown":
            return self._one_error(np.where(nm < pivot_nm, -1, 1) * self._u_at(nm), "worst")
        if self.correlation == "shared":
            return self._one_error(self._u_at(nm), "shared")
        if self.correlation == "independent":
            return self._row_by_row(nm)
        return self._over_a_distance(nm, self.correlation)

    def leeway(self, nm: Array) -> Real:
        """The further shapes that an unknown correlation allows, which a check must not blame."""
        if self.correlation != "unknown":
            return 0.0
        fine = self._over_a_distance(nm, float(np.median(np.diff(self.nm))) / 2)
        return fine + self._over_a_distance(nm, np.ptp(nm) / 4)

    def of_the_reciprocal(self) -> "TabulatedErrors":
        """The same errors, in what is divided by the curve."""
        return replace(self, relative_u=-self.relative_u)

    def say_what_is_assumed(self, outcome: Outcome) -> None:
        """Of the correlation, if it is at either extreme."""
        texts = {"unknown": _AT_ITS_WORST, "shared": _ALL_ALIKE}
        if isinstance(self.correlation, str) and self.correlation in texts:
            outcome.assumptions.append(texts[self.correlation].format(f"the {self.row}"))
