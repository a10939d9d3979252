"""How errors pass through the few steps of which all of numpy's functions are built here."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty.sources import Mode, Source, Terms, add_terms, gather
from kelvinlab.analysis.uncertainty.uncertain import Uncertain, at_every_point, nominal
from kelvinlab.errors import InputError

_MOST_MIXED_POINTS = 5000  # a table of them against their errors then takes 200 MB


def terms_of(x: Real) -> Terms:
    """A plain number has none."""
    return x.terms if isinstance(x, Uncertain) else {}


def chained(value: Real, slopes: Iterable[tuple[Real, Real]]) -> Uncertain:
    """The chain rule. `slopes` pairs each partial derivative with its argument."""
    total: dict[Mode, Real] = {}
    for slope, argument in slopes:
        terms = terms_of(argument)
        if not (isinstance(slope, float) and slope == 1.0):
            terms = {mode: slope * coefficient for mode, coefficient in terms.items()}
        if total:
            add_terms(total, terms.items())
        else:
            total.update(terms)
    return Uncertain(value, total)


def joined(*parts: Real) -> Uncertain:
    """Scalars and arrays, end to end."""
    value = np.hstack([nominal(part) for part in parts])
    terms: dict[Mode, Array] = defaultdict(lambda: np.zeros(len(value)))
    end = 0
    for part in parts:
        place = slice(end, end + np.size(nominal(part)))
        end = place.stop
        for mode, coefficient in terms_of(part).items():
            if mode.pointwise:
                index = np.zeros(len(value), dtype=int)
                index[place] = mode.index
                mode = Mode(mode.source, index)
            terms[mode][place] = coefficient
    return Uncertain(value, terms)


def selected(condition: Array, chosen: Real, otherwise: Real) -> Uncertain:
    """As `np.where`. What is not chosen leaves no trace, even where it is not a number."""
    terms = []
    for where, branch in ((condition, chosen), (np.logical_not(condition), otherwise)):
        for mode, coefficient in terms_of(branch).items():
            terms.append((mode, np.where(where, coefficient, 0.0)[()]))
    return Uncertain(np.where(condition, nominal(chosen), nominal(otherwise)), gather(terms))


def mixed(x: Uncertain, linear: Callable[[Array], Array]) -> Uncertain:
    """Through a linear step that makes each point depend on many, such as a running sum.

    `linear` acts along the last axis. Each independent error becomes a shape across the result, so
    time and memory grow as the square of the number of points.
    """
    terms: list[tuple[Mode, Real]] = []
    pointwise: dict[Source, list[Mode]] = defaultdict(list)
    for mode, coefficient in x.terms.items():
        if mode.pointwise:
            pointwise[mode.source].append(mode)
        else:
            terms.append((mode, linear(at_every_point(coefficient, x.shape))))
    for source, modes in pointwise.items():
        errors, shapes = _shapes_of_errors(x, modes)
        for error, shape in zip(errors.tolist(), linear(shapes), strict=True):
            terms.append((Mode(source, error), shape))
    return Uncertain(linear(x.value), gather(terms))


def _shapes_of_errors(x: Uncertain, modes: Sequence[Mode]) -> tuple[Array, Array]:
    """The errors that these pointwise modes use, and a row for each: its size at every point."""
    if x.size > _MOST_MIXED_POINTS:
        raise InputError(
            f"a step that mixes all points takes at most {_MOST_MIXED_POINTS:,} with independent "
            f"errors, not {x.size:,}; average them first, or use np.sum or np.trapezoid"
        )
    errors = np.unique(np.concatenate([mode.index for mode in modes]))
    shapes = np.zeros((len(errors), x.size))
    for mode in modes:
        shapes[np.searchsorted(errors, mode.index), np.arange(x.size)] += x.terms[mode]
    return errors, shapes
