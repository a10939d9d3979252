"""The mean of runs' tables, at each temperature from the runs that reached it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.campaign.means import BETWEEN_RUNS, ROUND_OFF, own_errors, scatter_dof
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.sources import Mode, Source


@dataclass(frozen=True)
class MeanOfTables:
    """`values` has a row for each run, with NaN at the temperatures that it did not reach.

    `agreement` is the evidence of unexplained scatter, at the temperature where that is strongest.
    """

    table: PropertyTable
    values: Array
    agreement: Evidence


def _at(table: PropertyTable, rows_K: Array) -> Uncertain:
    """Its quantity at these temperatures, and 0 ± 0 at those that it lacks."""
    if np.array_equal(rows_K, table.temperature_K):
        return table.quantity
    places = np.searchsorted(table.temperature_K, rows_K).clip(max=len(table.temperature_K) - 1)
    return table.quantity[places] * np.isin(rows_K, table.temperature_K)


def _reached(tables: Sequence[PropertyTable], rows_K: Array) -> Array:
    """A row for each table: whether it has each of these temperatures."""
    return np.array([np.isin(rows_K, table.temperature_K) for table in tables])


def _nearest_fullest(counts: Array) -> Array:
    """For each row, the nearest of those that most runs reached."""
    fullest = np.flatnonzero(counts == counts.max())
    distances = np.abs(np.arange(len(counts))[:, None] - fullest)
    return fullest[np.argmin(distances, axis=1)]


def _scatter_error(deviations: Array, variances: Array, counts: Array, identity: str) -> Uncertain:
    """Of the mean, from each run's unexplained variance. It is correlated as the deviations are.

    Few runs show their scatter poorly, and one not at all. So a row that few reached has at least
    the scatter of the nearest that most did.
    """
    lenders = _nearest_fullest(counts)
    borrows = variances < variances[lenders]
    rows = np.where(borrows, lenders, np.arange(len(counts)))
    lengths = np.linalg.norm(deviations[:, rows], axis=0)
    directions = deviations[:, rows] / np.where(lengths > 0, lengths, 1.0)
    shapes = directions * np.sqrt(variances[rows] / counts)
    source = Source(identity, BETWEEN_RUNS, len(shapes), dof=int(counts.max()) - 1)
    terms = {Mode(source, number): shape for number, shape in enumerate(shapes)}
    return Uncertain(np.zeros(len(counts)), terms)


def _scatter_dofs(runs: Sequence[Uncertain], reached: Array) -> list[float]:
    """At each row. A run whose curve has a higher degree is far noisier at its ends."""
    variances = np.array([own.u**2 for own in own_errors(runs)])
    return [scatter_dof(row[have]) for row, have in zip(variances.T, reached.T, strict=True)]


def levelled(mean: PropertyTable, tables: Sequence[PropertyTable]) -> PropertyTable:
    """The mean of these tables, without the steps that it takes where a run's table ends.

    Where only some runs go on, their own offset from the mean of all is taken out. It is found at
    the nearest row that most runs reached.
    """
    rows_K = mean.temperature_K
    reached = _reached(tables, rows_K)
    counts = reached.sum(axis=0)
    lenders = _nearest_fullest(counts)
    are_at_both = np.all(reached <= reached[:, lenders], axis=0)
    weights = (reached[:, lenders] / counts[lenders] - reached / counts) * are_at_both
    if not weights.any():
        return mean
    parts = [_at(table, rows_K[lenders]) * row for table, row in zip(tables, weights, strict=True)]
    return replace(mean, quantity=sum(parts, mean.quantity))


def mean_of_tables(tables: Sequence[PropertyTable], identity: str) -> MeanOfTables:
    """As `mean_of_repeats`, row by row. `identity` is that of any unexplained scatter."""
    rows_K = np.unique(np.concatenate([table.temperature_K for table in tables]))
    reached = _reached(tables, rows_K)
    counts = reached.sum(axis=0)
    runs = [_at(table, rows_K) for table in tables]
    mean = sum(runs, Uncertain(0.0)) / counts

    values = np.array([run.value for run in runs])
    deviations = (values - mean.value) * reached
    dof = counts - 1
    observed = np.sum(deviations**2, axis=0) / np.maximum(dof, 1)
    # The variances of the deviations add up to this, whichever errors the runs share.
    own = sum(run.u**2 for run in runs) - counts * mean.u**2
    round_off = (ROUND_OFF * mean.value) ** 2 + ROUND_OFF * mean.u**2
    expected = np.maximum(own / np.maximum(dof, 1), round_off)

    variances = np.array([unexplained(*row) for row in zip(observed, expected, dof, strict=True)])
    if variances.any():
        mean = mean + _scatter_error(deviations, variances, counts, identity)
    table = PropertyTable(rows_K, mean, tables[0].unit, runs=counts)
    agreement = strongest(*map(excess, observed, expected, _scatter_dofs(runs, reached)))
    return MeanOfTables(table, np.where(reached, values, np.nan), agreement)
