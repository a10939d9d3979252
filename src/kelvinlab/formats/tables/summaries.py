"""Rows that sum up a table, such as its mean or its total, and are no readings."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array

_SURE_LABEL = re.compile(
    r"(\w+ ){0,2}(mean|average|total|sum|std|stdev|mittelwert|summe):?", re.IGNORECASE
)
_MOST_SUMMARIES = 12


def _statistics(values: Array) -> Array:
    """Each that a summary may hold, a row each."""
    deviation = values.std(axis=0)
    sample_deviation = values.std(axis=0, ddof=1)
    count = np.full(values.shape[1], len(values))
    return np.array(
        [
            values.mean(axis=0),
            np.median(values, axis=0),
            values.min(axis=0),
            values.max(axis=0),
            deviation,
            sample_deviation,
            deviation**2,
            sample_deviation**2,
            values.sum(axis=0),
            count,
        ]
    )


def _sums_up(row: Array, readings: Array) -> bool:
    """Whether it is one statistic of the readings, in every column that has no gaps."""
    is_whole = ~np.isnan(row) & ~np.isnan(readings).any(axis=0)
    if not is_whole.any():
        return False
    readings = readings[:, is_whole]
    statistics = _statistics(readings)
    rounding = np.minimum(1e-3 * np.abs(statistics), 0.05 * readings.std(axis=0))
    agrees = np.abs(statistics - row[is_whole]) <= rounding
    return bool(agrees.all(axis=1).any())


def summaries_among(values: Array, labels: Mapping[int, str]) -> list[int]:
    """The rows with a label of their own that is beyond doubt, or that their values bear out."""
    counts = Counter(labels.values())
    rows = [row for row, label in labels.items() if counts[label] == 1]
    if not 0 < len(rows) <= min(_MOST_SUMMARIES, len(values) - 2):
        return []
    readings = np.delete(values, rows, axis=0)
    return [
        row for row in rows if _SURE_LABEL.fullmatch(labels[row]) or _sums_up(values[row], readings)
    ]


def remarks_on(path: Path, left_out: list[str], kept: list[str]) -> list[str]:
    """What to say of the labelled rows that were left out, and of those that were kept."""
    remarks = []
    if left_out:
        listed = ", ".join(left_out[:_MOST_SUMMARIES])
        remarks.append(f"{path}: left out, as a summary and no reading: {listed}")
    if 0 < len(kept) <= _MOST_SUMMARIES:
        remarks.append(
            f"{path}: read as data, since its values sum up no other rows: {', '.join(kept)}"
        )
    return remarks
