"""Where errors come from, and how two uses of one source covary."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from kelvinlab.analysis.arrays import Array, Real

Distribution: TypeAlias = Literal["normal", "rectangular", "triangular", "arcsine"]


@dataclass(frozen=True)
class Source:
    """`size` errors of unit variance that share one identity, one budget row and one estimate of variance.

    `correlation` holds the correlation of errors that are 1, 2, … points apart.
    """

    identity: str
    name: str = field(compare=False)
    size: int = 1
    dof: float = field(default=math.inf, compare=False)
    distribution: Distribution = field(default="normal", compare=False)
    correlation: tuple[float, ...] = field(default=(), compare=False)


@dataclass(frozen=True, eq=False)
class Mode:
    """One way in which a source enters a quantity.

    An integer `index` is one error shared by all points, an array gives each point an error of its own, and
    `weights` make one error out of all the source's. The last keeps a mean of n points linear in n.
    """

    source: Source
    index: int | Array = 0
    weights: Array | None = None

    @property
    def pointwise(self) -> bool:
        return isinstance(self.index, np.ndarray)

    @cached_property
    def is_one_error(self) -> bool:
        """Whether it is just one of its source's errors, and so covaries with no other such mode."""
        return not self.pointwise and self.weights is None and not self.source.correlation

    def __post_init__(self) -> None:
        # Models spend most of their time looking modes up, so the key is plain and its hash is kept.
        is_plain = isinstance(self.index, int) and self.weights is None
        key = (self.source.identity, self.source.size, self.index) if is_plain else id(self)
        self.__dict__.update(_key=key, _hash=hash(key))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Mode, (
            self.source,
            self.index,
            self.weights,
        )  # another process hashes text differently

    def __hash__(self) -> int:
        return self._hash  # type: ignore[attr-defined]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mode) and self._key == other._key  # type: ignore[attr-defined]

    @cached_property
    def _spread(self) -> Array:
        """The covariance of the weighted error with each of the source's own."""
        assert self.weights is not None
        lags = self.source.correlation
        return np.convolve(self.weights, (*lags[::-1], 1.0, *lags))[
            len(lags) : len(lags) + self.source.size
        ]

    def covariance(self, other: "Mode") -> Real:
        """Point by point, with another mode of the same source."""
        if self.weights is not None:
            return (
                self._spread[other.index] if other.weights is None else self._spread @ other.weights
            )
        if other.weights is not None:
            return other.covariance(self)
        if other is self:
            return 1.0
        by_lag = np.array([1.0, *self.source.correlation, 0.0])
        return by_lag[np.minimum(np.abs(self.index - other.index), by_lag.size - 1)]
