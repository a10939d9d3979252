"""Lets an experiment test what a laboratory's own analysis takes for granted."""

from contextvars import ContextVar
from typing import Protocol

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty.uncertain import Uncertain


class Examiner(Protocol):
    def mean(self, repeats: Array, name: str, identity: str) -> Uncertain:
        """The type A mean of the rows, once they have been tested."""


EXAMINER: ContextVar[Examiner | None] = ContextVar("examiner", default=None)
