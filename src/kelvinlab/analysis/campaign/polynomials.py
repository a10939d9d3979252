"""A property as a polynomial in temperature, fitted to its table."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    as_quantity,
    covariance,
    first_order,
    shared,
)
from kelvinlab.analysis.uncertainty.sources import Mode, Source, gather
from kelvinlab.errors import InputError

HIGHEST_DEGREE = 4
_NEGLIGIBLE = 0.1  # of a row's u


@dataclass(frozen=True)
class PropertyPolynomial:
    """Σ cᵢ (T − T₀)ⁱ, where T₀ is the start of its range. Call it with temperatures in K.

    coefficients: lowest power first, as one quantity that has all the errors of the runs.
    range_K: the first and the last temperature at which it was measured.
    unit: the property's. That of cᵢ is this over Kⁱ.
    table: the name of the table to which it was fitted.
    misfit: the rms of what it leaves of that table, beyond the table's errors. It is in u.
    doubtful: whether a failed check affects it.

        heat_capacity = campaign.polynomials["solid.heat_capacity"]
        print(heat_capacity(2000), heat_capacity(2500) - heat_capacity(2000))
    """

    coefficients: Uncertain
    range_K: tuple[float, float]
    unit: str
    table: str
    misfit: float = 0.0
    doubtful: bool = False

    @property
    def degree(self) -> int:
        """Its highest power."""
        return len(self.coefficients) - 1

    @property
    def origin_K(self) -> float:
        """T₀."""
        return self.range_K[0]

    @cached_property
    def covariance(self) -> Array:
        """The coefficients' matrix, with the systematic errors in it."""
        return np.array([covariance(self.coefficients, one) for one in self.coefficients])

    def __call__(self, temperature_K: Real, *, extrapolate: bool = False) -> Uncertain:
        """The property with its budget, at a temperature, at several, or at a measured one.

        Raises `InputError` beyond the range, unless it may `extrapolate`.
        """
        at_K = as_quantity(temperature_K)
        low_K, high_K = self.range_K
        if not (extrapolate or np.all((at_K.value >= low_K) & (at_K.value <= high_K))):
            raise InputError(
                f"{self.table} was measured from {low_K:g} to {high_K:g} K; beyond that its "
                "uncertainty is not known, so it takes extrapolate=True"
            )
        powers = np.power.outer(at_K.value - low_K, np.arange(self.degree + 1))
        value = first_order.mixed(self.coefficients, lambda numbers: numbers @ powers.T)
        if not at_K.terms:
            return value
        curve = np.polynomial.Polynomial(self.coefficients.value)
        return value + curve.deriv()(at_K.value - low_K) * (at_K - at_K.value)


@dataclass(frozen=True)
class FittedPolynomial:
    """`misfit` is the evidence that it leaves the table. Its size is the most, in units of u."""

    polynomial: PropertyPolynomial
    misfit: Evidence


def _with_smooth_noise(quantity: Uncertain) -> Uncertain:
    """An error of each row alone becomes two shapes of that size, which no fit averages down.

    The rows come from a run's own fitted curve, so they are never independent. The earliest
    results were stored as if they were.
    """
    angles = np.linspace(0.0, np.pi / 2, len(quantity))
    terms = []
    for mode, size in quantity.terms.items():
        if mode.pointwise:
            source = Source(f"{mode.source.identity}:smooth", mode.source.name, 2, mode.source.dof)
            terms.append((Mode(source, 0), size * np.cos(angles)))
            terms.append((Mode(source, 1), size * np.sin(angles)))
        else:
            terms.append((mode, size))
    return Uncertain(quantity.value, gather(terms))


class _Fit:
    """Least squares of one degree, with each row weighted by the runs that reached it."""

    def __init__(self, table: PropertyTable, degree: int) -> None:
        self._rows = table.quantity
        span_K = np.ptp(table.temperature_K)
        scaled = (table.temperature_K - table.temperature_K[0]) / span_K
        powers = np.vander(scaled, degree + 1, increasing=True)
        root = np.ones(len(scaled)) if table.runs is None else np.sqrt(table.runs)
        solver = np.linalg.pinv(powers * root[:, None]) * root
        self._to_coefficients = solver / span_K ** np.arange(degree + 1)[:, None]
        self._to_residuals = np.eye(len(scaled)) - powers @ solver
        self.residuals = self._to_residuals @ self._rows.value

    def coefficients(self) -> Uncertain:
        return first_order.mixed(self._rows, lambda rows: rows @ self._to_coefficients.T)

    @cached_property
    def _residual_u(self) -> Array:
        """What the table's own errors would leave."""
        return first_order.mixed(self._rows, lambda rows: rows @ self._to_residuals.T).u

    def unexplained(self) -> float:
        """The root mean square of the residuals, beyond what the table's errors explain."""
        return float(np.sqrt(max(np.mean(self.residuals**2 - self._residual_u**2), 0.0)))

    @cached_property
    def misfit(self) -> Evidence:
        """Of the residuals that are not negligible, each against its own uncertainty."""
        u = np.maximum(self._rows.u, 1e-9 * (np.abs(self._rows.value).max() or 1.0))
        shares_of_u = np.abs(self.residuals) / u
        matter = np.flatnonzero(shares_of_u > _NEGLIGIBLE)
        if not matter.size:
            return Evidence.certain(False)
        pairs = zip(self.residuals[matter], self._residual_u[matter], strict=True)
        tests = [Evidence.of_departure(residual, its_u) for residual, its_u in pairs]
        return replace(strongest(*tests), size=float(shares_of_u.max()))


def _lowest_that_fits(table: PropertyTable) -> _Fit:
    for degree in range(min(HIGHEST_DEGREE, len(table.temperature_K) - 1) + 1):
        fit = _Fit(table, degree)
        if not fit.misfit.likely:
            break
    return fit


def fit_polynomial(
    name: str, table: PropertyTable, identity: str, degree: int | None = None
) -> FittedPolynomial:
    """To a table of two or more rows. `identity` is that of the misfit.

    Unless it is given, the degree is the lowest at which each residual is either under a tenth of
    its row's u, or explained by the errors that change from row to row.
    """
    rows_K = table.temperature_K
    if degree is not None and degree >= len(rows_K):
        raise InputError(f"{name} has {len(rows_K)} temperatures, too few for degree {degree}")
    table = replace(table, quantity=_with_smooth_noise(table.quantity))
    fit = _lowest_that_fits(table) if degree is None else _Fit(table, degree)
    coefficients = fit.coefficients()
    misfit = fit.unexplained()
    error = shared(0.0, misfit, "misfit of the polynomial", identity=identity, unit=table.unit)
    is_constant_term = np.arange(len(coefficients)) == 0
    range_K = (float(rows_K[0]), float(rows_K[-1]))
    polynomial = PropertyPolynomial(
        coefficients + error * is_constant_term, range_K, table.unit, name, misfit
    )
    return FittedPolynomial(polynomial, fit.misfit)
