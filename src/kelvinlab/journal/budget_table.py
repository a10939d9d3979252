"""A result's uncertainty and its budget, as the text of a table's cells."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from kelvinlab.analysis.uncertainty.budget import BudgetRow
from kelvinlab.analysis.uncertainty.formatting import rounded
from kelvinlab.journal.value import Value, sensitivity_unit

NONE = "–"
MANY_DEGREES_OF_FREEDOM = 9999


class BudgetCells(NamedTuple):
    """One row. A part belongs to the row above it, and has no `share` of the variance.

    `has_parts` says that the rows below hold its estimates, and `note` then says how many.
    """

    name: str
    note: str
    estimate: str
    u: str
    distribution: str
    dof: str
    sensitivity: str
    contribution: str
    share: float | None
    has_parts: bool


def with_unit(number: str, unit: str | None) -> str:
    """Such as "0.52 K"."""
    return f"{number} {unit or ''}".rstrip()


def to_digits(number: float, digits: int) -> str:
    """With that many significant digits, and with an exponent only if it is far from 1."""
    if not number:
        return "0"
    number = float(f"{number:.{digits}g}")
    exponent = math.floor(math.log10(abs(number)))
    if -4 <= exponent < 6:
        return f"{number:.{max(digits - 1 - exponent, 0)}f}"
    return f"{number:.{digits - 1}e}"


def _is_short(number: float, digits: int) -> bool:
    return math.isclose(float(f"{number:.{digits}g}"), number, rel_tol=1e-12)


def estimate_and_u(estimate: float, u: float | None) -> tuple[str, str]:
    """What somebody has stated keeps its digits. What was computed is rounded by its u."""
    if not u:
        return f"{estimate:.9g}", NONE if u is None else "0"
    u_text = f"{u:.6g}" if _is_short(u, 4) else to_digits(u, 3)
    if _is_short(estimate, 8):
        return f"{estimate:.9g}", u_text
    text, _ = rounded(estimate, u)
    return text if float(text) else "0", u_text


def degrees_of_freedom(dof: float | None) -> str:
    """None stands for infinitely many."""
    if dof is None:
        return "∞"
    if dof > MANY_DEGREES_OF_FREEDOM:
        return f">{MANY_DEGREES_OF_FREEDOM}"
    return f"{dof:.0f}" if dof >= 10 else f"{dof:.2g}"


def expanded(value: Value) -> str:
    """U to two digits, with its unit."""
    return with_unit(rounded(value.value, value.U)[1], value.unit)


def _cells(row: BudgetRow, unit: str, share: float | None) -> BudgetCells:
    estimate, u = estimate_and_u(row.estimate or 0.0, row.u)
    sensitivity = NONE
    if row.sensitivity is not None:
        sensitivity = with_unit(to_digits(row.sensitivity, 3), sensitivity_unit(row, unit))
    return BudgetCells(
        name=row.name,
        note=row.note or ("its unit was not stated" if row.unit is None and row.u else ""),
        estimate=NONE if row.estimate is None else with_unit(estimate, row.unit),
        u=NONE if row.u is None else with_unit(u, row.unit),
        distribution=row.distribution or NONE,
        dof=degrees_of_freedom(row.dof) if row.distribution else NONE,
        sensitivity=sensitivity,
        contribution=to_digits(row.contribution, 2),
        share=share,
        has_parts=bool(row.parts),
    )


def budget_cells(value: Value) -> list[BudgetCells]:
    """Each row of its budget, followed by that row's parts."""
    table = []
    for row in value.rows:
        share = (row.contribution / value.u) ** 2 if value.u else 0.0
        table.append(_cells(row, value.unit, share))
        table += [_cells(part, value.unit, None) for part in row.parts]
    return table


def footnotes(table: Sequence[BudgetCells]) -> dict[str, int]:
    """Each different note, with its number."""
    notes = dict.fromkeys(row.note for row in table if row.note and not row.has_parts)
    return {note: number for number, note in enumerate(notes, 1)}
