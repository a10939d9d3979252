"""Which columns of a table are repeated scans of one thing, and so may be averaged."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.headings import unnumbered
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import AXES, Table, TableColumn

_MOST_SIZE_RATIO = 4.0  # between scans of one thing
# The smooth difference that they may have, as a share of their size.
_TOLERANCE_UNNAMED = 0.25
_TOLERANCE_NAMED = 0.05
_PREFERRED_NAMES = (("processed", "corrected", "net"), ("sample", "signal", "intensity"))


def scan_columns(table: Table, channel: str | None, axis: TableColumn | None) -> list[TableColumn]:
    """The one that is named, or else all that are scans. A warning names the other signals."""
    if channel and not table.is_called(channel):
        return [table.chosen(channel)]
    if axis is None:
        _refuse_stacked_scans(table)
    signals = _signals(table, axis)
    # An oscilloscope's channels are no repeats.
    scans = signals[:1] if table.is_from_a_scope else _by_name(signals)
    if not scans:
        raise InputError(
            f"{table.path}: none of {_listed(signals)} is named as a scan; "
            "name the signal in channel"
        )
    if _stem(scans[0]) in ("abs", "absorbance"):
        raise InputError(f"{table.path}: absorbance says nothing of radiance; save the single beam")
    are_named_alike = scans[0].name and _have_one_stem(scans)
    if len(scans) > 1 and not are_named_alike:
        scans = _by_values(table, scans)
    scans = _without_their_mean(scans)

    unused = [column for column in signals if column not in scans]
    if stem := _stem(scans[0]):
        unused += [column for column in table.columns if column.is_text and _stem(column) == stem]
    if unused:
        remark(f"{table.path}: not used, since it is no scan: {_listed(unused)}")
    return scans


def _listed(columns: Sequence[TableColumn]) -> str:
    labels = ", ".join(repr(column.label) for column in columns[:5])
    return f"{labels} and {len(columns) - 5} more" if len(columns) > 5 else labels


def _stem(column: TableColumn) -> str:
    return unnumbered(column.name)


def _have_one_stem(columns: Sequence[TableColumn]) -> bool:
    return len(set(map(_stem, columns))) == 1


def _refuse_stacked_scans(table: Table) -> None:
    for column in table.columns:
        names_the_scan = column.name.lower() in ("scan", "run", "repeat", "variable")
        if names_the_scan and (column.is_text or _is_a_code(column)):
            raise InputError(
                f"{table.path}: {column.name!r} lists its scans one below another; "
                "give each a column"
            )


def _signals(table: Table, axis: TableColumn | None) -> list[TableColumn]:
    """The columns that are no axis and no index. Each may have a copy of the axis beside it."""
    signals = []
    for column in table.numeric:
        if column is axis or table.is_index(column):
            continue
        if table.is_axis(column):
            if axis is not None and axis is table.axis:
                _require_copy(table, column, axis)
        elif column.role not in AXES or not column.is_steady:
            signals.append(column)
    if not signals:
        raise InputError(
            f"{table.path}: expected an axis and at least one scan, but there is one column"
        )
    return signals


def _require_copy(table: Table, column: TableColumn, axis: TableColumn) -> None:
    if not np.allclose(column.values, axis.values, rtol=1e-4, equal_nan=True):
        raise InputError(
            f"{table.path}: its signals have different axes; name one of them in channel"
        )


def _by_name(signals: list[TableColumn]) -> list[TableColumn]:
    """Those that no name sets aside; or else their mean; or else all, if they are of one kind."""
    plain = [column for column in signals if not column.role]
    if plain:
        return _among_plain(plain, has_others=len(plain) < len(signals))
    means = [column for column in signals if column.role == "mean"]
    if means:
        return means
    others = [column for column in signals if column.role != "statistic"] or signals
    return others if _have_one_stem(others) else []


def _among_plain(columns: list[TableColumn], has_others: bool) -> list[TableColumn]:
    """The one numbered series; or, beside a dark or the like, the one that is called the signal."""
    counts = Counter(map(_stem, columns))
    repeated = [stem for stem, count in counts.items() if count > 1 and stem]
    if len(repeated) == 1:
        return [column for column in columns if _stem(column) == repeated[0]]
    for names in _PREFERRED_NAMES:
        named = [column for column in columns if _stem(column) in names]
        if len(named) == 1 and has_others:
            return named
    return columns


def _by_values(table: Table, columns: list[TableColumn]) -> list[TableColumn]:
    """Where names do not tell, scans must look alike."""
    columns = [column for column in columns if not _is_a_code(column)] or columns
    are_named = any(column.name for column in columns)
    tolerance = _TOLERANCE_NAMED if are_named else _TOLERANCE_UNNAMED
    by_size = sorted(columns, key=lambda column: _rms(column.numbers()))
    usual = by_size[len(columns) // 2]
    alike = [column for column in columns if _are_alike(column.values, usual.values, tolerance)]
    fewest = len(columns) if are_named else len(columns) // 2 + 1
    units = {column.unit for column in alike if column.has_a_sure_unit}
    if len(alike) < fewest or len(units) > 1:
        raise InputError(
            f"{table.path}: {_listed(columns)} are too unlike to be repeated scans; "
            "name the signal in channel"
        )
    if not _have_one_stem(alike):
        remark(
            f"{table.path}: {_listed(alike)} are averaged as repeated scans; "
            "if they are not, name one in channel"
        )
    return alike


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _are_alike(one: Array, other: Array, tolerance: float) -> bool:
    """Whether they are of one size, and differ by noise or by little."""
    smaller, larger = sorted([_rms(one), _rms(other)])
    if larger > _MOST_SIZE_RATIO * smaller:
        return False
    difference = one - other
    parts = np.array_split(difference, min(8, len(difference)))
    smooth = _rms(np.array([part.mean() for part in parts]))
    return smooth <= tolerance * larger or smooth < 0.5 * _rms(difference)


def _is_a_code(column: TableColumn) -> bool:
    """Such as a gain's range or a flag."""
    distinct = np.unique(column.values)
    if len(distinct) == 1:
        return True
    are_few = len(distinct) <= min(12, len(column.values) / 4)
    return are_few and not np.any(distinct % 1)


def _without_their_mean(columns: list[TableColumn]) -> list[TableColumn]:
    """The last or the first may be the mean of the others."""
    if len(columns) < 3:
        return columns
    for candidate in (columns[-1], columns[0]):
        others = [column for column in columns if column is not candidate]
        values = np.array([column.values for column in others])
        if np.std(candidate.values - values.mean(axis=0)) < 0.03 * values.std(axis=0).mean():
            return others
    return columns
