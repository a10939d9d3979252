"""Over which temperatures the properties of several shots may be averaged and fitted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.uncertainty import Uncertain, mean

_STEP_K = 50.0  # of a shot's tables


def have_the_usual_range(tables: Sequence[PropertyTable | None]) -> Array:
    """Marks those that start within a row of where most do, and end so too."""
    ends_K = np.array([table.temperature_K[[0, -1]] if table else [0.0, 0.0] for table in tables])
    usual_K = np.quantile(ends_K, 0.5, axis=0, method="lower")
    return np.all(np.abs(ends_K - usual_K) <= _STEP_K, axis=1)


def common_range_K(tables: Sequence[PropertyTable | None]) -> tuple[float, float] | None:
    """The first and the last temperature that all of them have, if there are two."""
    rows_K = [table.temperature_K if table else np.array([]) for table in tables]
    common_K = reduce(np.intersect1d, rows_K)
    return (float(common_K[0]), float(common_K[-1])) if len(common_K) > 1 else None


def mean_heat_capacity(enthalpy: PropertyTable, range_K: tuple[float, float]) -> Uncertain:
    """In J mol⁻¹ K⁻¹, between two rows of a table in kJ/mol (Boboridis 2001, Eq 4.6)."""
    first, last = np.searchsorted(enthalpy.temperature_K, range_K).tolist()
    return 1000 * (enthalpy.quantity[last] - enthalpy.quantity[first]) / (range_K[1] - range_K[0])


def mean_between(table: PropertyTable, range_K: tuple[float, float]) -> Uncertain:
    """Of the rows from one temperature to the other."""
    first, last = np.searchsorted(table.temperature_K, range_K).tolist()
    return mean(table.quantity[first : last + 1])


def transitions_below(table: PropertyTable, transitions_K: Array) -> int | None:
    """How many lie below a solid's table, or None if one lies within it.

    Half a row is allowed for the errors of a shot's temperatures.
    """
    low_K, high_K = table.temperature_K[[0, -1]]
    margin_K = _STEP_K / 2
    if np.any((transitions_K > low_K + margin_K) & (transitions_K < high_K - margin_K)):
        return None
    return int(np.sum(transitions_K < (low_K + high_K) / 2))


def unbroken_parts(table: PropertyTable) -> dict[str, PropertyTable]:
    """The stretches of two or more rows between its gaps, any of which may hide a transition.

    The hottest is named "", and each other by its last temperature, as in "to_1150K".
    """
    rows_K = table.temperature_K
    breaks = 1 + np.flatnonzero(np.diff(rows_K) > _STEP_K)
    stretches = [rows for rows in np.split(np.arange(len(rows_K)), breaks) if len(rows) > 1]
    parts = {}
    for rows in stretches:
        name = "" if rows is stretches[-1] else f"to_{rows_K[rows[-1]]:g}K"
        runs = None if table.runs is None else table.runs[rows]
        parts[name] = replace(
            table, temperature_K=rows_K[rows], quantity=table.quantity[rows], runs=runs
        )
    return parts
