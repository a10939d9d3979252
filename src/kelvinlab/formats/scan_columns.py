"""Which columns of a table are repeated scans of one thing, and so may be averaged."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.headings import family_of
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import AXES, Table, TableColumn

_SIZES = 4.0  # scans of one thing differ in size by less than this factor
_NO_NAMES = 0.25  # and smoothly by less than this share of it
_UNLIKE_NAMES = 0.05


def _listed(columns: Sequence[TableColumn]) -> str:
    labels = ", ".join(repr(column.label) for column in columns[:5])
    return f"{labels} and {len(columns) - 5} more" if len(columns) > 5 else labels


def _family(column: TableColumn) -> str:
    return family_of(column.name)


def _by_name(signals: list[TableColumn]) -> list[TableColumn]:
    """Those that no name sets aside; or else their mean; or else all, if they are of one kind."""
    plain = [column for column in signals if not column.role]
    means = [column for column in signals if column.role == "mean"]
    if not plain:
        others = [column for column in signals if column.role != "statistic"] or signals
        return means or (others if len(set(map(_family, others))) == 1 else [])
    counts = Counter(map(_family, plain))
    families = [family for family, count in counts.items() if count > 1 and family]
    if len(families) == 1:
        return [column for column in plain if _family(column) == families[0]]
    for preferred in (("processed", "corrected", "net"), ("sample", "signal", "intensity")):
        named = [column for column in plain if _family(column) in preferred]
        if len(named) == 1 and len(plain) < len(signals):
            return named
    return plain


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _are_alike(one: Array, other: Array, tolerance: float) -> bool:
    """Whether they are of one size, and differ by noise or by little."""
    smaller, larger = sorted([_rms(one), _rms(other)])
    if larger > _SIZES * smaller:
        return False
    difference = one - other
    smooth = _rms(
        np.array([part.mean() for part in np.array_split(difference, min(8, len(difference)))])
    )
    return smooth <= tolerance * larger or smooth < 0.5 * _rms(difference)


def _is_a_code(column: TableColumn) -> bool:
    """Such as a gain's range or a flag."""
    distinct = np.unique(column.values)
    return len(distinct) == 1 or (
        len(distinct) <= min(12, len(column.values) / 4) and not np.any(distinct % 1)
    )


def _without_their_mean(columns: list[TableColumn]) -> list[TableColumn]:
    for mean in (columns[-1], columns[0]) if len(columns) > 2 else ():
        others = np.array([column.values for column in columns if column is not mean])
        if np.std(mean.values - others.mean(axis=0)) < 0.03 * others.std(axis=0).mean():
            return [column for column in columns if column is not mean]
    return columns


def _by_values(table: Table, columns: list[TableColumn]) -> list[TableColumn]:
    """Where names do not tell, scans must look alike."""
    columns = [column for column in columns if not _is_a_code(column)] or columns
    are_named = any(column.name for column in columns)
    tolerance = _UNLIKE_NAMES if are_named else _NO_NAMES
    usual = sorted(columns, key=lambda column: _rms(column.numbers()))[len(columns) // 2]
    alike = [column for column in columns if _are_alike(column.values, usual.values, tolerance)]
    are_too_few = len(alike) < len(columns) if are_named else 2 * len(alike) <= len(columns)
    if are_too_few or len({column.unit for column in alike if column.has_a_sure_unit}) > 1:
        raise InputError(
            f"{table.path}: {_listed(columns)} are too unlike to be repeated scans; name the signal in channel"
        )
    if len(set(map(_family, alike))) > 1:
        remark(
            f"{table.path}: {_listed(alike)} are averaged as repeated scans; if they are not, name one in channel"
        )
    return alike


def scan_columns(table: Table, channel: str | None, axis: TableColumn | None) -> list[TableColumn]:
    """The one that is named, or else all that are scans. A warning names the other signals."""
    if channel and not table.is_called(channel):
        return [table.chosen(channel)]
    for column in table.columns:
        if (
            column.name.lower() in ("scan", "run", "repeat", "variable")
            and (column.is_text or _is_a_code(column))
            and axis is None
        ):
            raise InputError(
                f"{table.path}: {column.name!r} lists its scans one below another; give each a column"
            )
    others = [
        column for column in table.numeric if column is not axis and not table.is_index(column)
    ]
    for twin in (column for column in others if table.is_axis(column) and axis is table.axis):
        if axis is not None and not np.allclose(
            twin.values, axis.values, rtol=1e-4, equal_nan=True
        ):
            raise InputError(
                f"{table.path}: its signals have different axes; name one of them in channel"
            )
    signals = [column for column in others if not table.is_axis(column)]
    signals = [column for column in signals if column.role not in AXES or not column.is_steady]
    if not signals:
        raise InputError(
            f"{table.path}: expected an axis and at least one scan, but there is one column"
        )
    scans = (
        signals[:1] if table.is_from_a_scope else _by_name(signals)
    )  # a scope's channels are no repeats
    if not scans:
        raise InputError(
            f"{table.path}: none of {_listed(signals)} is named as a scan; name the signal in channel"
        )
    if _family(scans[0]) in ("abs", "absorbance"):
        raise InputError(f"{table.path}: absorbance says nothing of radiance; save the single beam")
    if len(scans) > 1 and not (scans[0].name and len(set(map(_family, scans))) == 1):
        scans = _by_values(table, scans)
    scans = _without_their_mean(scans)
    empty = [
        column
        for column in table.columns
        if column.is_text and _family(column) == _family(scans[0]) != ""
    ]
    if unused := [column for column in signals + empty if column not in scans]:
        remark(f"{table.path}: not used, since it is no scan: {_listed(unused)}")
    return scans
