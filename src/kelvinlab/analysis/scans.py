"""Repeated scans, kept in constant memory."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain, shared

_MAX_BATCHES = 16


class Batches:
    """The means of at most 16 runs of consecutive scans.

    Any linear step can be applied to the batches afterwards, and their scatter is then that step's noise,
    including whatever moves all points together.
    """

    def __init__(self) -> None:
        self._sums: list[Array] = []
        self._counts: list[int] = []
        self._size = 1

    def add(self, scan: Array) -> None:
        if self._counts and self._counts[-1] < self._size:
            self._sums[-1] += scan
            self._counts[-1] += 1
            return
        if len(self._counts) == _MAX_BATCHES:
            self._size *= 2
            self._sums = [a + b for a, b in zip(self._sums[::2], self._sums[1::2], strict=True)]
            self._counts = [self._size] * len(self._sums)
        self._sums.append(np.array(scan, dtype=float))
        self._counts.append(1)

    @property
    def counts(self) -> Array:
        return np.array(self._counts)

    @property
    def rows(self) -> Array:
        return np.array(self._sums) / self.counts[:, None]


class Moments:
    """The running mean and variance of numbers or arrays (Welford)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Array = np.zeros(())
        self._squares: Array = np.zeros(())

    def add(self, value: Array | float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean = self.mean + step / self.count
        self._squares = self._squares + step * (value - self.mean)

    @property
    def variance(self) -> Array:
        return self._squares / max(self.count - 1, 1)

    def uncertain(self, name: str, identity: str, place: int | tuple[()] = ()) -> Uncertain:
        """The mean, or that at one `place` of an array, with its experimental standard deviation."""
        u = np.sqrt(self.variance[place] / max(self.count, 1))
        return shared(self.mean[place], u, name, identity=identity, dof=max(self.count - 1, 1))
