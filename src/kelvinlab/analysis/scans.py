"""Repeated scans, kept in constant memory."""

from array import array
from itertools import compress

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty import Uncertain, shared


class Batches:
    """The means of a few runs of consecutive scans: `most` at most, which is an even number.

    Any linear step can be applied to the batches afterwards. Their scatter is then that step's
    noise, with whatever moves all points together. `powers` has each scan's sum of squares, by
    which a bad one is found.
    """

    def __init__(self, most: int = 16, dtype: type = float) -> None:
        self._most = most
        self._dtype = dtype
        self._sums: list[Array] = []
        self._counts: list[int] = []
        self._size = 1
        self.powers = array("d")

    def add(self, scan: Array) -> None:
        """To the last batch, or if that is full to a new one."""
        scan = np.asarray(scan, dtype=self._dtype)
        self.powers.append(float(scan @ scan))
        if self._counts and self._counts[-1] < self._size:
            self._sums[-1] += scan
            self._counts[-1] += 1
            return
        if len(self._counts) == self._most:
            self._merge_pairs()
        self._sums.append(scan.copy())
        self._counts.append(1)

    def _merge_pairs(self) -> None:
        pairs = zip(self._sums[::2], self._sums[1::2], strict=True)
        self._sums = [first + second for first, second in pairs]
        self._size *= 2
        self._counts = [self._size] * len(self._sums)

    @property
    def counts(self) -> Array:
        """How many scans each batch holds."""
        return np.array(self._counts)

    @property
    def rows(self) -> Array:
        """Each batch's mean scan."""
        rows = np.array(self._sums)
        rows /= self.counts[:, None].astype(self._dtype)
        return rows

    @property
    def total(self) -> Array:
        """The sum of all scans."""
        return sum(self._sums[1:], self._sums[0].astype(float))

    def at(self, places: Array) -> Array:
        """Some columns of `rows`."""
        sums = np.array([total.take(places) for total in self._sums], dtype=float)
        return sums / self.counts[:, None]

    def only(self, kept: Array) -> "Batches":
        """A copy with some of the batches, to be read and not added to."""
        fewer = Batches(self._most, self._dtype)
        fewer._sums = list(compress(self._sums, kept))
        fewer._counts = list(compress(self._counts, kept))
        return fewer


class Moments:
    """The running mean and variance of numbers or arrays (Welford)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Array = np.zeros(())
        self._squares: Array = np.zeros(())

    def add(self, value: Array | float) -> None:
        """One more repeat."""
        self.count += 1
        step = value - self.mean
        self.mean = self.mean + step / self.count
        self._squares = self._squares + step * (value - self.mean)

    @property
    def variance(self) -> Array:
        """The experimental variance of one repeat."""
        return self._squares / max(self.count - 1, 1)

    def uncertain(
        self, name: str, identity: str, place: int | tuple[()] = (), unit: str | None = None
    ) -> Uncertain:
        """The mean, or that at one `place` of an array, with its type A uncertainty."""
        u = np.sqrt(self.variance[place] / max(self.count, 1))
        dof = max(self.count - 1, 1)
        return shared(self.mean[place], u, name, identity=identity, dof=dof, unit=unit)
