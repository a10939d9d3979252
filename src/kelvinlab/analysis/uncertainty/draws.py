"""A batch of Monte Carlo draws, which a model handles as if it were one number or one spectrum.

Where the draws cannot go through a model together, as at an `if` that they answer differently, a
signal stops the model, and `monte_carlo` runs it again in a way that they can. The signals are no
`Exception`, so that a model's own `except` does not swallow them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.arithmetic import Arithmetic
from kelvinlab.analysis.uncertainty.sources import Source
from kelvinlab.analysis.uncertainty.uncertain import Uncertain, nominal

_MOST_VALUES = 2**22  # in one array of a model: 32 MB


class DrawsPart(BaseException):
    """The model must be run on each of these groups of the batch's draws by itself."""

    def __init__(self, groups: Sequence[Array]) -> None:
        self.groups = groups


class EstimateWanted(BaseException):
    """The model asks for the `value` or `u` of something that it has calculated."""


class Draws(Arithmetic):
    """`rows` holds a draw a row. A scalar has one column, which broadcasts against a spectrum.

    `known` is the quantity that they are draws of, if that has been kept.
    """

    def __init__(
        self, rows: Array, is_scalar: bool | None = None, known: Uncertain | None = None
    ) -> None:
        self.rows = rows
        self.is_scalar = rows.shape[1] == 1 if is_scalar is None else is_scalar
        self.known = known

    @classmethod
    def of(cls, results: Array) -> "Draws":
        """From a number for each draw, or a row for each."""
        if results.ndim == 1:
            return cls(results[:, None], is_scalar=True)
        return cls(results, is_scalar=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one draw."""
        return () if self.is_scalar else self.rows.shape[1:]

    def __len__(self) -> int:
        if self.is_scalar:
            raise TypeError("a scalar quantity has no length")
        return self.rows.shape[1]

    def __iter__(self) -> Iterator["Draws"]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, key: int | slice | Array) -> "Draws":
        keys = key if isinstance(key, tuple) else (key,)
        return Draws.of(self.rows[:, *keys]).made_by(lambda x: x[key], self)

    def __repr__(self) -> str:
        return f"<{len(self.rows)} Monte Carlo draws>"

    def weighted_sum(self, weights: Array) -> "Draws":
        """Σ wᵢ xᵢ in each draw."""
        sums = Draws.of(np.einsum("ij,j->i", self.rows, weights))
        return sums.made_by(Uncertain.weighted_sum, self, weights)

    def made_by(self, step: Callable[..., Uncertain], *operands: Real) -> "Draws":
        """These draws, with their estimate if the model needs such: `step` of the operands'."""
        batch = current_batch()
        if batch is None or not batch.keeps_estimates:
            return self
        if all(x.known is not None for x in operands if isinstance(x, Draws)):
            with drawing(None):
                self.known = step(*(x.known if isinstance(x, Draws) else x for x in operands))
        return self

    @property
    def estimate(self) -> Uncertain:
        """The quantity that they are draws of. So its `value` and `u` are the same in all draws."""
        if self.known is not None:
            return self.known
        batch = current_batch()
        if batch is not None and not batch.keeps_estimates:
            raise EstimateWanted
        raise TypeError(
            "in Monte Carlo, what depends on the parameters that a fit is trying has no `.value` "
            "or `.u`; take those of the data, before the fit"
        )

    value = property(lambda self: self.estimate.value)
    u = property(lambda self: self.estimate.u)
    dof = property(lambda self: self.estimate.dof)
    interval95 = property(lambda self: self.estimate.interval95)
    budget = property(lambda self: self.estimate.budget)


def rows_of(x: Real) -> Real:
    """Plain numbers that broadcast against draws."""
    return x.rows if isinstance(x, Draws) else nominal(x)


def one_by_one(operands: Sequence[Real]) -> Iterator[tuple[Real, ...]]:
    """The operands as plain numbers and arrays, for each draw in turn."""
    count = max(len(x.rows) for x in operands if isinstance(x, Draws))
    columns: list[Iterable[Real]] = []
    for x in operands:
        if isinstance(x, Draws):
            rows = np.broadcast_to(x.rows, (count, x.size))
            columns.append(rows[:, 0] if x.is_scalar else rows)
        else:
            columns.append([nominal(x)] * count)
    return zip(*columns, strict=True)


def joined_draws(*parts: Real) -> Draws:
    """Scalars and arrays, end to end in each draw."""
    blocks = [np.atleast_2d(rows_of(part)) for part in parts]
    count = max(len(block) for block in blocks)
    blocks = [np.broadcast_to(block, (count, block.shape[1])) for block in blocks]
    return Draws.of(np.hstack(blocks))


def agreed(answers: Sequence[Real] | Array) -> Real:
    """The answer of every draw to a question, such as a comparison. If they differ, they part."""
    if isinstance(answers, np.ndarray) and np.all(answers == answers[0]):
        return answers[0]
    groups = defaultdict(list)
    for draw, answer in enumerate(answers):
        groups[np.asarray(answer).tobytes()].append(draw)
    if len(groups) > 1:
        raise DrawsPart([np.array(group) for group in groups.values()])
    return answers[0]


@dataclass
class Batch:
    """The errors of `count` draws. `draw` gives so many of a source's, when it is first used."""

    count: int
    draw: Callable[[Source, int], Array]
    keeps_estimates: bool = False
    errors: dict[Source, Array] = field(default_factory=dict)

    def draws_of(self, quantity: Uncertain) -> Draws | Uncertain:
        """An exact quantity stays as it is."""
        if not quantity.terms:
            return quantity
        self.make_room(quantity.size)
        rows = quantity.value
        for mode, coefficient in quantity.terms.items():
            errors = self._errors_of(mode.source)
            if mode.weights is None:
                # errors[:, index] would come in column order, which slows every later step.
                error = errors.take(mode.index, axis=1).reshape(self.count, -1)
            else:
                error = np.einsum("ij,j->i", errors, mode.weights)[:, None]
            rows = rows + coefficient * error
        rows = np.broadcast_to(rows, (self.count, quantity.size))
        return Draws(rows, is_scalar=not quantity.ndim, known=quantity)

    def _errors_of(self, source: Source) -> Array:
        if source not in self.errors:
            self.make_room(source.size)
            self.errors[source] = self.draw(source, self.count)
        return self.errors[source]

    def make_room(self, points: int) -> None:
        """Part the draws, if an array of so many points is too large for all of them at once."""
        most = max(_MOST_VALUES // max(points, 1), 1)
        if self.count > most:
            raise DrawsPart(np.split(np.arange(self.count), range(most, self.count, most)))

    def part(self, group: Array) -> "Batch":
        """Some of the draws, with the errors that they have been given so far."""
        errors = {source: rows[group] for source, rows in self.errors.items()}
        return replace(self, count=len(group), errors=errors)


_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)
current_batch = _batch.get


@contextmanager
def drawing(batch: Batch | None) -> Iterator[None]:
    """Within this, any quantity that is calculated with is replaced by its draws in the batch.

    So one that a model makes for itself, or takes from its module, is drawn as its inputs are.
    """
    token = _batch.set(batch)
    try:
        yield
    finally:
        _batch.reset(token)
