"""Where errors come from, and how two uses of one source covary."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from kelvinlab.analysis.arrays import Array, Real

Distribution: TypeAlias = Literal["normal", "rectangular", "triangular", "arcsine"]


class InputValue(NamedTuple):
    """The input that an error belongs to, for the columns of a budget.

    estimate: the input's value. An array has no one estimate.
    u: the size of this error in the input. It is signed where the input has several.
    of: the input's own name, if it is a calibrated value or stands in the row of a source.
    whole_u: that input's standard uncertainty, from all its errors.
    """

    estimate: float | None = None
    u: float | None = None
    unit: str | None = None
    of: str | None = None
    whole_u: float | None = None


def finite_or_none(number: Real) -> float | None:
    """As it can be stored."""
    return float(number) if math.isfinite(number) else None


@dataclass(frozen=True)
class Source:
    """`size` errors of unit variance, with one identity, budget row and estimate of variance.

    `correlation` holds the correlation of errors that are 1, 2, … points apart.
    `points` holds the estimate and the u of each, for an array with an error at each point.
    """

    identity: str
    name: str = field(compare=False)
    size: int = 1
    dof: float = field(default=math.inf, compare=False)
    distribution: Distribution = field(default="normal", compare=False)
    correlation: tuple[float, ...] = field(default=(), compare=False)
    input: InputValue | None = field(default=None, compare=False)
    points: tuple[Array, Array] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Mode:
    """One way in which a source enters a quantity.

    An integer `index` is one error shared by all points, and an array gives each point an error of
    its own. `weights` make one error out of all the source's, which keeps a mean of n points linear
    in n. An error that enters through two inputs is two modes, so that each input keeps its own
    sensitivity coefficient.
    """

    source: Source
    index: int | Array = 0
    weights: Array | None = None
    _key: object = field(init=False, repr=False)
    _hash: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Models spend most of their time looking modes up, so the key is plain and its hash kept.
        key: object = id(self)
        if isinstance(self.index, int) and self.weights is None:
            key = (self.source.identity, self.source.size, self.index, self.source.input)
        self.__dict__.update(_key=key, _hash=hash(key))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Without the hash, since another process hashes text differently.
        return Mode, (self.source, self.index, self.weights)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mode) and self._key == other._key

    @property
    def pointwise(self) -> bool:
        """Whether each point has an error of its own."""
        return isinstance(self.index, np.ndarray)

    @property
    def input(self) -> InputValue | None:
        """Its source's input or, if it is the error of one point of an array, that point."""
        made = self.source.input
        if not made or self.source.points is None or self.pointwise or self.weights is not None:
            return made
        values, u = self.source.points
        return InputValue(finite_or_none(values[self.index]), float(u[self.index]), made.unit)

    @cached_property
    def is_one_error(self) -> bool:
        """Whether it is just one of its source's errors, which covaries with none of the rest."""
        return not self.pointwise and self.weights is None and not self.source.correlation

    @cached_property
    def _spread(self) -> Array:
        """The covariance of the weighted error with each of the source's own."""
        assert self.weights is not None
        lags = self.source.correlation
        spread = np.convolve(self.weights, (*lags[::-1], 1.0, *lags))
        return spread[len(lags) : len(lags) + self.source.size]

    def covariance(self, other: "Mode") -> Real:
        """Point by point, with another mode of the same source."""
        if self.weights is not None and other.weights is not None:
            return self._spread @ other.weights
        if self.weights is not None:
            return self._spread[other.index]
        if other.weights is not None:
            return other.covariance(self)
        if other is self:
            return 1.0
        by_lag = np.array([1.0, *self.source.correlation, 0.0])
        return by_lag[np.minimum(np.abs(self.index - other.index), by_lag.size - 1)]


# A quantity's error is the sum of its modes, each times a coefficient: a number, or one a point.
Terms: TypeAlias = Mapping[Mode, Real]


def gather(terms: Iterable[tuple[Mode, Real]]) -> dict[Mode, Real]:
    """Add up the coefficients of equal modes."""
    total: dict[Mode, Real] = {}
    add_terms(total, terms)
    return total


def add_terms(total: dict[Mode, Real], terms: Iterable[tuple[Mode, Real]]) -> None:
    """As `gather`, into some that are there already."""
    for mode, coefficient in terms:
        size = len(total)
        earlier = total.setdefault(mode, coefficient)  # so a new mode is looked up only once
        if len(total) == size:
            total[mode] = earlier + coefficient


def by_error(terms: Terms) -> dict[Mode, Real]:
    """With one term for each error, through however many inputs it enters."""
    first: dict[object, Mode] = {}
    merged = []
    for mode, coefficient in terms.items():
        if not mode.pointwise:
            which = mode.index if mode.weights is None else mode.weights.tobytes()
            mode = first.setdefault((mode.source, which), mode)
        merged.append((mode, coefficient))
    return gather(merged)


class _Uses:
    """A quantity's terms of one source, kept so that those which covary with a mode are at hand."""

    def __init__(self) -> None:
        self._single: dict[int, tuple[Mode, Real]] = {}
        self._mixed: list[tuple[Mode, Real]] = []

    def add(self, mode: Mode, coefficient: Real) -> None:
        if isinstance(mode.index, int) and mode.weights is None:
            if mode.index in self._single:
                coefficient = coefficient + self._single[mode.index][1]
            self._single[mode.index] = (mode, coefficient)
        else:
            self._mixed.append((mode, coefficient))

    def covarying_with(self, mode: Mode) -> list[tuple[Mode, Real]]:
        if not isinstance(mode.index, int) or mode.weights is not None:
            return [*self._mixed, *self._single.values()]
        reach = len(mode.source.correlation)
        near = range(mode.index - reach, mode.index + reach + 1)
        return self._mixed + [self._single[index] for index in near if index in self._single]


def covariance_by_source(first: Terms, second: Terms) -> dict[Source, Real]:
    """What each source contributes to the covariance of two quantities, point by point."""
    uses: dict[Source, _Uses] = defaultdict(_Uses)
    for mode, coefficient in second.items():
        uses[mode.source].add(mode, coefficient)
    parts: dict[Source, Real] = {}
    for mode, coefficient in first.items():
        for other, other_coefficient in uses[mode.source].covarying_with(mode):
            part = coefficient * other_coefficient * mode.covariance(other)
            parts[mode.source] = parts.get(mode.source, 0.0) + part
    return parts
