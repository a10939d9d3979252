"""A scalar's budget with the GUM's columns (JCGM 100, 5.1.3 and Table H.1)."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from kelvinlab.analysis.uncertainty.formatting import rounded
from kelvinlab.analysis.uncertainty.sources import InputValue, Mode, Terms, by_error
from kelvinlab.analysis.uncertainty.uncertain import Uncertain

_MOST_PARTS = 8
_MOST_POINTS = 4  # of one array, as an interpolation uses
_ROUND_OFF = 1e-9
_Shared = TypeVar("_Shared")


@dataclass(frozen=True)
class BudgetRow:
    """One row of a budget. A column that it has no true number for is None, and `note` says why.

    estimate, u, unit: the input, its standard uncertainty, and the unit of both.
    distribution, dof: of that uncertainty. `dof` is None if it is infinite.
    sensitivity: the result's derivative by the input. |sensitivity| × u is the `contribution`.
    parts: a row for each input, where one name stands for a few.
    """

    name: str
    contribution: float
    estimate: float | None = None
    u: float | None = None
    unit: str | None = None
    distribution: str | None = None
    dof: float | None = None
    sensitivity: float | None = None
    note: str = ""
    parts: tuple["BudgetRow", ...] = ()


def _common(values: Iterable[_Shared]) -> _Shared | None:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def _bare_row(name: str, terms: Terms) -> BudgetRow:
    """With the columns that any errors have."""
    error = Uncertain(0.0, terms)
    dof = error.dof
    if len(error.variances()) == 1:
        dof = next(iter(terms)).source.dof  # even if they contribute nothing
    return BudgetRow(
        name,
        float(error.u),
        distribution=_common(mode.source.distribution for mode in terms) or "mixed",
        dof=dof if math.isfinite(dof) else None,
    )


def _with_sensitivity(row: BudgetRow, terms: Terms) -> BudgetRow:
    """For errors that all belong to one input, whose size in that input is known."""
    terms = by_error(terms)
    sizes = {mode: mode.input.u for mode in terms if mode.input and mode.input.u}
    u = float(Uncertain(0.0, sizes).u)
    if not u:
        return replace(row, u=0.0, note="it has no uncertainty")
    largest = max(sizes, key=lambda mode: abs(sizes[mode]))
    sensitivity = float(terms[largest] / sizes[largest]) + 0.0  # the sum turns −0 into 0
    if not math.isclose(abs(sensitivity) * u, row.contribution, rel_tol=_ROUND_OFF):
        return replace(row, note="several errors, each with a coefficient of its own")
    return replace(row, u=u, sensitivity=sensitivity)


def _of_many_errors(row: BudgetRow, terms: Terms) -> BudgetRow:
    """The noise of a spectrum or a trace, or the coefficients of a fit."""
    inputs = [mode.input or InputValue() for mode in terms]
    size = next(iter(terms)).source.size
    u = _common(made.u for made in inputs)
    note = f"an array of {size:,} errors, each with a coefficient of its own"
    return replace(row, u=u, unit=inputs[0].unit, note=note)


def _is_a_point(mode: Mode) -> bool:
    """Whether it is the error of one point of an array, whose value is known."""
    is_one_of_many = mode.source.size > 1 and mode.weights is None
    return is_one_of_many and mode.input is not None and mode.input.estimate is not None


def _of_a_named_input(row: BudgetRow, terms: Terms, made: InputValue) -> BudgetRow:
    row = replace(row, name=made.of or row.name, estimate=made.estimate, unit=made.unit)
    row = _with_sensitivity(row, terms)
    if row.u is None or made.whole_u is None or math.isclose(row.u, made.whole_u, rel_tol=1e-6):
        return row
    whole = f"{rounded(0.0, made.whole_u)[1]} {made.unit or ''}".rstrip()
    return replace(row, note=f"its whole u is {whole}; the errors that it shares are in other rows")


def _row_of_input(terms: Terms) -> BudgetRow:
    """It is named by its identity, unless it has a name of its own."""
    mode = next(iter(terms))
    made = mode.input
    row = _bare_row(mode.source.identity, terms)
    if made and made.of:
        return _of_a_named_input(row, terms, made)
    if mode.source.identity.startswith("check:"):
        return replace(row, note="a fault that a check saw")
    if len(terms) == 1 and _is_a_point(mode):
        row = replace(row, name=f"{row.name}:point {mode.index + 1}")
    elif mode.source.size > 1:
        return _of_many_errors(row, terms)
    if made is None:
        return replace(row, note="its estimate and u were not stored")
    row = replace(row, estimate=made.estimate, unit=made.unit)
    if made.u is None:
        return replace(row, note="one error, whose size differs from point to point")
    if made.estimate is None:
        row = replace(row, note="the estimate is an array")
    return _with_sensitivity(row, terms)


def _by_input(terms: Terms) -> list[Terms]:
    inputs: defaultdict[Hashable, dict[Mode, float]] = defaultdict(dict)
    counts = Counter(mode.source for mode in terms)
    for mode, coefficient in terms.items():
        made = mode.input
        key: Hashable = mode.source
        if made and made.of:
            key = (made.of, made.estimate, made.whole_u)
        elif mode.source.size == 1:
            key = (mode.source, made)
        elif _is_a_point(mode) and counts[mode.source] <= _MOST_POINTS:
            key = mode
        inputs[key][mode] = coefficient
    return list(inputs.values())


def _of_several_inputs(row: BudgetRow, parts: Sequence[BudgetRow]) -> BudgetRow:
    in_squares = math.hypot(*(part.contribution for part in parts))
    if math.isclose(in_squares, row.contribution, rel_tol=1e-6):
        note = f"{len(parts)} independent inputs"
    else:
        note = f"{len(parts)} correlated inputs, whose contributions do not add in squares"
    if not any(part.contribution for part in parts):
        return replace(row, note=f"{len(parts)} inputs, none of which moves this result")
    if len(parts) <= _MOST_PARTS and any(part.sensitivity is not None for part in parts):
        largest_first = sorted(parts, key=lambda part: -part.contribution)
        return replace(row, note=note, parts=tuple(largest_first))
    if _common(part.note for part in parts):
        note += f"; each: {parts[0].note}"
    if _common((part.u, part.unit) for part in parts) is None or parts[0].u is None:
        return replace(row, note=note)
    estimate = _common(part.estimate for part in parts)
    note += "; u is that of each"
    return replace(row, estimate=estimate, u=parts[0].u, unit=parts[0].unit, note=note)


def _row(name: str, terms: Terms) -> BudgetRow:
    """An input that does not reach the result is left out of a row that has others."""
    reaching = {mode: coefficient for mode, coefficient in terms.items() if coefficient}
    parts = [_row_of_input(own) for own in _by_input(reaching or terms)]
    parts = [part for part in parts if part.contribution] or parts
    if len(parts) == 1:
        return replace(parts[0], name=name)
    return _of_several_inputs(_bare_row(name, terms), parts)


def budget_rows(quantity: Uncertain) -> dict[str, BudgetRow]:
    """By name, as `quantity.budget()` has them."""
    names = {source: source.name for source in quantity.variances()}
    terms: defaultdict[str, dict[Mode, float]] = defaultdict(dict)
    for mode, coefficient in quantity.terms.items():
        terms[names[mode.source]][mode] = coefficient
    return {name: _row(name, terms[name]) for name in quantity.budget()}
