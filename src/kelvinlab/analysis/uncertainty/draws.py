"""A batch of Monte Carlo draws that a model handles as if it were one number or one spectrum."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from kelvinlab.analysis.arrays import Array, Real


class Draws(NDArrayOperatorsMixin):
    """`rows` holds a draw a row. A scalar has one column, so that it broadcasts against a spectrum."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: Any, *arguments: Real, **options: Any
    ) -> Real:
        if method != "__call__" or set(options) - {"out"}:
            return NotImplemented
        return Draws(ufunc(*map(rows_of, arguments)))

    def __getitem__(self, key: int | slice | Array) -> "Draws":
        return Draws(self.rows[:, key].reshape(len(self.rows), -1))

    def weighted_sum(self, weights: Array) -> "Draws":
        return Draws(np.einsum("ij,j->i", self.rows, weights)[:, None])


def rows_of(x: Real) -> Real:
    return x.rows if isinstance(x, Draws) else x
