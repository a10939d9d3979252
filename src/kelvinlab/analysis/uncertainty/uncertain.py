"""A number or a spectrum that carries its first-order dependence on every error (JCGM 100)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from scipy.special import stdtrit

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.arithmetic import OR_ITS_VALUE, Arithmetic
from kelvinlab.analysis.uncertainty.sources import (
    InputValue,
    Mode,
    Source,
    Terms,
    by_error,
    covariance_by_source,
    gather,
)

_MOST_ERRORS_OF_AN_INPUT = 16
_ROUND_OFF = 1e-12  # of a variance
ONE_DIMENSION = (
    "a quantity is a scalar or has one dimension; work through the rows in a loop or a list, "
    f"{OR_ITS_VALUE}"
)


class Uncertain(Arithmetic):
    """A scalar or a one-dimensional array, with the errors that it depends on.

    `quantity`, `type_a`, `independent` and `correlated` make one, and so does arithmetic on
    others. Operators and numpy's everyday functions keep the correlations. Comparisons compare the
    values. A quantity is never changed in place.

    Attributes:
        value: The estimate: a number or an array.
        u: Its standard uncertainty, in the same shape and unit.
        dof: A scalar's effective degrees of freedom.
        interval95: A scalar's 95 % coverage interval.

    Example:
        >>> from kelvinlab.uncertainty import quantity
        >>> volts = quantity(5.0, 0.02, "voltmeter")
        >>> watts = volts**2 / quantity(100.0, 0.5, "resistor")
        >>> watts
        0.2500 ± 0.0024
        >>> print(watts.value, list(watts.budget()))
        0.25 ['voltmeter', 'resistor']
        >>> volts - volts
        0 ± 0
    """

    value: Real
    terms: dict[Mode, Real]

    def __new__(cls, value: Real, terms: Terms | None = None) -> "Uncertain":
        value = np.asarray(value, dtype=float)[()]
        if value.ndim > 1 and terms is not None:  # an image may be held, but only as it is
            raise TypeError(ONE_DIMENSION)
        self = object.__new__(UncertainArray if value.ndim else Uncertain)
        self.value = value
        try:
            self.terms = {} if terms is None else dict(terms)
        except TypeError:
            raise TypeError("make a quantity with `quantity(value, u, name)`") from None
        return self

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Uncertain, (self.value, self.terms)

    def __repr__(self) -> str:
        return str(self)

    if TYPE_CHECKING:  # only an `UncertainArray` has these

        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator["Uncertain"]: ...
        def __getitem__(self, key: int | slice | Array | list[int]) -> "Uncertain": ...

    @property
    def u(self) -> Real:
        """The combined standard uncertainty (JCGM 100, Eq 13)."""
        return np.sqrt(sum(self.variances().values(), np.zeros_like(self.value)))

    @property
    def dof(self) -> float:
        """A scalar's effective degrees of freedom (Welch–Satterthwaite; JCGM 100, Eq G.2b)."""
        if self.value.ndim:
            raise TypeError("dof and interval95 are those of one point; take one, such as x[0]")
        variances = self.variances()
        total = sum(variances.values())
        inverse = sum(
            (part / total) ** 2 / source.dof for source, part in variances.items() if part
        )
        return float(1.0 / inverse) if inverse > 1e-12 else math.inf

    @property
    def interval95(self) -> tuple[float, float]:
        """A scalar's 95 % coverage interval, by Student's t at its degrees of freedom."""
        half_width = coverage_factor(self.dof) * self.u
        return float(self.value - half_width), float(self.value + half_width)

    def budget(self) -> dict[str, Real]:
        """Each input's name with its contribution to `u`, largest first.

        The contributions are in the quantity's own unit, and their squares add to `u`².
        """
        rows: dict[str, Real] = {}
        zero = np.zeros_like(self.value)
        for source, variance in self.variances().items():
            rows[source.name] = rows.get(source.name, zero) + variance
        largest_first = sorted(rows, key=lambda name: -np.mean(rows[name]))
        return {name: np.sqrt(rows[name]) for name in largest_first}

    def variances(self) -> dict[Source, Real]:
        """The variance that each source contributes."""
        return self._variances

    @cached_property
    def _variances(self) -> dict[Source, Real]:
        parts = covariance_by_source(self.terms, self.terms)
        return {source: np.maximum(part, 0.0) for source, part in parts.items()}

    @property
    def independent_u(self) -> Real:
        """The part of an array's uncertainty that differs from point to point."""
        terms = {mode: coefficient for mode, coefficient in self.terms.items() if mode.pointwise}
        return Uncertain(self.value, terms).u

    def weighted_sum(self, weights: Array) -> "Uncertain":
        """Σ wᵢ xᵢ, with each source's independent errors folded into one."""
        terms: dict[Mode, Real] = {}
        folded: dict[Source, Array] = {}
        for mode, coefficient in self.terms.items():
            if mode.pointwise:
                index = at_every_point(mode.index, self.value.shape)
                part = np.bincount(index, coefficient * weights, mode.source.size)
                folded[mode.source] = folded.get(mode.source, 0.0) + part
            else:
                terms[mode] = np.sum(coefficient * weights)
        for source, total in folded.items():
            terms[Mode(source, weights=total)] = 1.0
        return Uncertain(np.sum(self.value * weights), terms)

    def condensed(self, label: str) -> "Uncertain":
        """A short array, made small to store: the noise of a long trace becomes a few shapes.

        Its points keep their covariance. Their noise loses its correlation with any array that has
        another `label`.
        """
        noisy = {mode.source for mode in self.terms if mode.weights is not None}
        terms = {mode: size for mode, size in self.terms.items() if mode.source not in noisy}
        for source in sorted(noisy, key=lambda one: one.identity):
            its_terms = {mode: size for mode, size in self.terms.items() if mode.source == source}
            shapes = _principal_shapes(its_terms, len(self.value))
            identity = f"{source.identity}:condensed:{label}"
            own = Source(identity, source.name, len(shapes), source.dof)
            terms |= {Mode(own, number): shape for number, shape in enumerate(shapes)}
        return Uncertain(self.value, terms)

    def renamed(self, name: str, identity_prefix: str) -> "Uncertain":
        """With one budget row for all the errors whose identity starts so."""
        terms = {}
        for mode, coefficient in self.terms.items():
            if mode.source.identity.startswith(identity_prefix):
                mode = replace(mode, source=replace(mode.source, name=name))
            terms[mode] = coefficient
        return Uncertain(self.value, terms)

    def as_one_input(
        self, name: str, identity_prefix: str, of: str, unit: str | None
    ) -> "Uncertain":
        """As `renamed`, with those errors as one input called `of`, such as a calibrated value.

        A coefficient of a large fit stays as it is, since it would repeat all the fit's errors.
        """
        own = [mode for mode in self.terms if mode.source.identity.startswith(identity_prefix)]
        if self.value.ndim or len(own) > _MOST_ERRORS_OF_AN_INPUT:
            return self.renamed(name, identity_prefix)
        terms = dict(self.terms)
        own_sizes = by_error({mode: terms.pop(mode) for mode in own})
        for mode, size in own_sizes.items():
            made = InputValue(float(self.value), float(size), unit, of, float(self.u))
            source = replace(mode.source, name=name, input=made, points=None)
            terms[replace(mode, source=source)] = size
        return Uncertain(self.value, terms)

    def to_stored(self) -> dict[str, Any]:
        """Plain JSON values that keep the identity of every error."""
        terms = [_stored_term(mode, coefficient) for mode, coefficient in self.terms.items()]
        return {"value": self.value.tolist(), "terms": terms}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Uncertain":
        """The inverse of `to_stored`."""
        return cls(stored["value"], gather(map(_restored_term, stored["terms"])))


class UncertainArray(Uncertain):
    """What `Uncertain` makes of an array.

    It is a class of its own because numpy takes whatever can be indexed for a sequence, and would
    answer `floats[0] = scalar` with a message about sequences in place of ours.
    """

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Uncertain]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, key: int | slice | Array | list[int]) -> Uncertain:
        value = self.value[key]
        terms = []
        for mode, coefficient in self.terms.items():
            if mode.pointwise:
                index = at_every_point(mode.index, self.value.shape)[key]
                mode = Mode(mode.source, index if index.ndim else int(index))
            if np.ndim(coefficient):
                coefficient = at_every_point(coefficient, self.value.shape)[key]
            terms.append((mode, coefficient))
        return Uncertain(value, gather(terms))

    def __setitem__(self, key: object, value: object) -> NoReturn:
        raise TypeError(
            "a quantity is never changed in place; make a new one with np.where or np.hstack"
        )


def coverage_factor(dof: float) -> float:
    """For a coverage probability of 95 % (JCGM 100, Table G.2)."""
    return float(stdtrit(min(dof, 1e12), 0.975))


def at_every_point(numbers: Real, shape: tuple[int, ...]) -> Array:
    """A mode's index or coefficient in its quantity's shape. One number may stand for them all."""
    if isinstance(numbers, np.ndarray) and numbers.shape == shape:
        return numbers
    return np.broadcast_to(numbers, shape)


def _principal_shapes(terms: Terms, size: int) -> Array:
    """Rows of independent errors that give an array the covariance of one source's terms."""
    modes = []
    rows = []
    for mode, coefficient in terms.items():
        row = at_every_point(coefficient, (size,))
        if mode.pointwise:
            modes += [Mode(mode.source, int(index)) for index in np.broadcast_to(mode.index, size)]
            rows += list(np.diag(row))
        else:
            modes.append(mode)
            rows.append(row)
    between_modes = np.array([[one.covariance(other) for other in modes] for one in modes])
    loadings = np.nan_to_num(rows)
    variances, shapes = np.linalg.eigh(loadings.T @ between_modes @ loadings)
    kept = variances > _ROUND_OFF * variances[-1]
    return (shapes[:, kept] * np.sqrt(variances[kept])).T


def nominal(x: Real) -> Real:
    """The value without its errors. Plain numbers and Monte Carlo draws stay as they are."""
    return x.value if isinstance(x, Uncertain) else x


def _stored_term(mode: Mode, coefficient: Real) -> dict[str, Any]:
    source = mode.source
    made = mode.input
    return {
        "identity": source.identity,
        "name": source.name,
        "size": source.size,
        "distribution": source.distribution,
        "dof": source.dof if math.isfinite(source.dof) else None,
        "correlation": list(source.correlation),
        "input": list(made) if made else None,
        "index": np.asarray(mode.index).tolist(),
        "weights": None if mode.weights is None else mode.weights.tolist(),
        "coefficient": np.asarray(coefficient).tolist(),
    }


def _restored_term(term: Mapping[str, Any]) -> tuple[Mode, Real]:
    source = Source(
        identity=term["identity"],
        name=term["name"],
        size=term["size"],
        dof=term["dof"] or math.inf,
        distribution=term["distribution"],
        correlation=tuple(term["correlation"]),
        input=InputValue(*term["input"]) if term.get("input") else None,
    )
    index = term["index"]
    if not isinstance(index, int):
        index = np.array(index, dtype=int)
    weights = None if term["weights"] is None else np.array(term["weights"])
    return Mode(source, index, weights), np.asarray(term["coefficient"])[()]
