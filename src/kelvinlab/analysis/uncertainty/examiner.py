"""Lets an experiment test what a laboratory's own analysis takes for granted."""

from contextvars import ContextVar
from typing import Protocol

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.uncertain import Uncertain


class Examiner(Protocol):
    def mean(self, repeats: Array, name: str, identity: str, unit: str | None) -> Uncertain:
        """The type A mean of the rows, once they have been tested."""

    def misfit(self, residuals: Real, slopes: Array, size: float) -> Real:
        """The error to add to a fit's residuals, once they have been tested."""


EXAMINER: ContextVar[Examiner | None] = ContextVar("examiner", default=None)


def misfit_of(residuals: Real, slopes: Array, parameters: Array) -> Real:
    """An error to add to a fit's residuals. It is 0 unless an examiner finds them too large.

    `slopes` has a row for each of the `parameters`: how the residuals change with it.
    """
    examiner = EXAMINER.get()
    if examiner is None or slopes.shape[1] <= len(slopes):
        return 0.0
    size = float(np.max(np.abs(parameters) * np.linalg.norm(slopes, axis=1)))
    return examiner.misfit(residuals, slopes, size)
