"""A number or a spectrum that carries its first-order dependence on every source of error (JCGM 100)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.special import stdtrit

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.sources import Mode, Source

# The partial derivatives of each function, in terms of its result `y` and its arguments.
_DERIVATIVES: dict[np.ufunc, tuple[Callable[..., Real], ...]] = {
    np.add: (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    np.subtract: (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    np.multiply: (lambda y, a, b: b, lambda y, a, b: a),
    np.divide: (lambda y, a, b: 1.0 / b, lambda y, a, b: -y / b),
    np.power: (lambda y, a, b: b * a ** (b - 1.0), lambda y, a, b: y * np.log(a)),
    np.hypot: (lambda y, a, b: a / y, lambda y, a, b: b / y),
    np.arctan2: (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
    np.logaddexp: (lambda y, a, b: np.exp(a - y), lambda y, a, b: np.exp(b - y)),
    np.negative: (lambda y, a: -1.0,),
    np.absolute: (lambda y, a: np.copysign(1.0, a),),
    np.sqrt: (lambda y, a: 0.5 / y,),
    np.exp: (lambda y, a: y,),
    np.expm1: (lambda y, a: y + 1.0,),
    np.log: (lambda y, a: 1.0 / a,),
    np.log1p: (lambda y, a: 1.0 / (1.0 + a),),
    np.sin: (lambda y, a: np.cos(a),),
    np.cos: (lambda y, a: -np.sin(a),),
    np.tan: (lambda y, a: 1.0 + y * y,),
    np.arctan: (lambda y, a: 1.0 / (1.0 + a * a),),
}


def gather(terms: Iterable[tuple[Mode, Real]]) -> dict[Mode, Real]:
    """Add up the coefficients of equal modes."""
    total: dict[Mode, Real] = {}
    for mode, coefficient in terms:
        size, earlier = len(total), total.setdefault(mode, coefficient)
        if len(total) == size:
            total[mode] = earlier + coefficient
    return total


class Uncertain(NDArrayOperatorsMixin):
    """A scalar or a one-dimensional array with its errors. numpy's operators and functions work on it."""

    def __init__(self, value: Real, terms: Mapping[Mode, Real] | None = None) -> None:
        self.value: Real = np.asarray(value, dtype=float)[()]
        self.terms = dict(terms or {})

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: Any, *arguments: Real, **options: Any
    ) -> Real:
        # `x += y` arrives with `out=x`. It rebinds x, as it does for a float.
        if method != "__call__" or ufunc not in _DERIVATIVES or set(options) - {"out"}:
            return NotImplemented
        values = [a.value if isinstance(a, Uncertain) else a for a in arguments]
        result = ufunc(*values)
        terms: list[tuple[Mode, Real]] = []
        for argument, derivative in zip(arguments, _DERIVATIVES[ufunc], strict=True):
            if isinstance(argument, Uncertain) and argument.terms:
                slope = derivative(result, *values)
                is_one = isinstance(slope, float) and slope == 1.0
                terms += (
                    argument.terms.items()
                    if is_one
                    else [(m, slope * c) for m, c in argument.terms.items()]
                )
        return Uncertain(result, gather(terms))

    def __getitem__(self, key: int | slice | Array) -> "Uncertain":
        def pick(mode: Mode) -> Mode:
            if not mode.pointwise:
                return mode
            index = np.broadcast_to(mode.index, self.value.shape)[key]
            return Mode(mode.source, index if index.ndim else int(index))

        terms = ((pick(mode), c[key] if np.ndim(c) else c) for mode, c in self.terms.items())
        return Uncertain(self.value[key], gather(terms))

    def __repr__(self) -> str:
        return f"Uncertain({self.value}, u={self.u})"

    def weighted_sum(self, weights: Array) -> "Uncertain":
        """Σ wᵢ xᵢ, with each source's independent errors folded into one."""
        terms: dict[Mode, Real] = {}
        folded: dict[Source, Array] = {}
        for mode, coefficient in self.terms.items():
            if mode.pointwise:
                part = np.bincount(mode.index, coefficient * weights, mode.source.size)
                folded[mode.source] = folded.get(mode.source, 0.0) + part
            else:
                terms[mode] = np.sum(coefficient * weights)
        terms |= {Mode(source, weights=total): 1.0 for source, total in folded.items()}
        return Uncertain(np.sum(self.value * weights), terms)

    def variances(self) -> dict[Source, Real]:
        """The variance that each source contributes."""
        return self._variances

    @cached_property
    def _variances(self) -> dict[Source, Real]:
        return {source: np.maximum(part, 0.0) for source, part in _covariances(self, self).items()}

    @property
    def u(self) -> Real:
        """The combined standard uncertainty."""
        return np.sqrt(sum(self.variances().values(), np.zeros_like(self.value)))

    @property
    def independent_u(self) -> Real:
        """The part of an array's uncertainty that differs from point to point."""
        return Uncertain(
            self.value, {mode: c for mode, c in self.terms.items() if mode.pointwise}
        ).u

    def condensed(self) -> "Uncertain":
        """A short array, made small to store: its noise keeps its size at each point, and loses its correlations."""
        noisy = {mode.source for mode in self.terms if mode.weights is not None}
        terms = {mode: c for mode, c in self.terms.items() if mode.source not in noisy}
        for source, variance in self.variances().items():
            if source in noisy:
                own = replace(
                    source,
                    identity=f"{source.identity}:condensed",
                    size=len(self.value),
                    correlation=(),
                )
                terms[Mode(own, np.arange(own.size))] = np.sqrt(variance + 0 * self.value)
        return Uncertain(self.value, terms)

    def budget(self) -> dict[str, Real]:
        """Every component's contribution in the quantity's own unit, largest first."""
        rows: dict[str, Real] = defaultdict(lambda: np.zeros_like(self.value))
        for source, variance in self.variances().items():
            rows[source.name] = rows[source.name] + variance
        return {
            name: np.sqrt(rows[name])
            for name in sorted(rows, key=lambda name: -np.mean(rows[name]))
        }

    @property
    def dof(self) -> float:
        """A scalar's effective degrees of freedom (Welch–Satterthwaite)."""
        variances = self.variances()
        total = sum(variances.values())
        inverse = sum(
            (part / total) ** 2 / source.dof for source, part in variances.items() if part
        )
        return float(1.0 / inverse) if inverse > 1e-12 else math.inf

    @property
    def interval95(self) -> tuple[float, float]:
        """A scalar's 95 % coverage interval."""
        half_width = stdtrit(min(self.dof, 1e12), 0.975) * self.u
        return float(self.value - half_width), float(self.value + half_width)

    def renamed(self, name: str, identity_prefix: str) -> "Uncertain":
        """With one budget row for all the errors whose identity starts so."""

        def rename(mode: Mode) -> Mode:
            own = mode.source.identity.startswith(identity_prefix)
            return replace(mode, source=replace(mode.source, name=name)) if own else mode

        return Uncertain(
            self.value, {rename(mode): coefficient for mode, coefficient in self.terms.items()}
        )

    def to_stored(self) -> dict[str, Any]:
        """Plain JSON values that keep the identity of every error."""
        terms = [
            asdict(mode.source)
            | {
                "dof": mode.source.dof if math.isfinite(mode.source.dof) else None,
                "correlation": list(mode.source.correlation),
                "index": np.asarray(mode.index).tolist(),
                "weights": None if mode.weights is None else mode.weights.tolist(),
                "coefficient": np.asarray(coefficient).tolist(),
            }
            for mode, coefficient in self.terms.items()
        ]
        return {"value": self.value.tolist(), "terms": terms}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Uncertain":
        """The inverse of `to_stored`."""

        def mode(term: Mapping[str, Any]) -> Mode:
            dof, lags = term["dof"] or math.inf, tuple(term["correlation"])
            source = Source(
                term["identity"], term["name"], term["size"], dof, term["distribution"], lags
            )
            index = term["index"] if isinstance(term["index"], int) else np.array(term["index"])
            return Mode(
                source, index, None if term["weights"] is None else np.array(term["weights"])
            )

        return cls(
            stored["value"],
            gather((mode(t), np.asarray(t["coefficient"])[()]) for t in stored["terms"]),
        )


def _covariances(first: Uncertain, second: Uncertain) -> dict[Source, Real]:
    uses, mixed = defaultdict(list), defaultdict(list)
    for mode, coefficient in second.terms.items():
        uses[mode.source].append((mode, coefficient))
        if not mode.is_one_error:
            mixed[mode.source].append((mode, coefficient))
    parts: dict[Source, Real] = {}
    for mode, coefficient in first.terms.items():
        others = uses[mode.source]
        if mode.is_one_error:
            others = mixed[mode.source] + (
                [(mode, second.terms[mode])] if mode in second.terms else []
            )
        for other, other_coefficient in others:
            part = coefficient * other_coefficient * mode.covariance(other)
            parts[mode.source] = parts.get(mode.source, 0.0) + part
    return parts


def covariance(first: Uncertain, second: Uncertain) -> Real:
    """The covariance of two quantities, point by point if they are arrays."""
    return sum(_covariances(first, second).values(), 0.0)
