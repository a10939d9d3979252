"""Any data file, recognised by its content."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.headings import key_of, role_of
from kelvinlab.formats.overflow import OVERFLOW
from kelvinlab.formats.pixel_tables import are_a_sequence, frame_in_table
from kelvinlab.formats.remarks import keeping_remarks, remark
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.formats.tables import read_tables

_EMPTY_ON_PURPOSE = ("retarder_deg",)  # columns in which an empty cell is a setting too
_LAST_PARSED: ContextVar[dict[Path, Contents | list[Table]]] = ContextVar("last parsed")


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    """Turn a want of memory into an error that names the file."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{path}: its data do not fit into this computer's free memory; split them"
        ) from None


def file_and_part(path: Path) -> tuple[Path, str]:
    """FILE#NAME is one table, sheet or channel of a file."""
    file, mark, part = str(path).rpartition("#")
    # Unlike Path's methods, these never raise.
    if mark and os.path.isfile(file) and not os.path.exists(path):  # noqa: PTH110, PTH113
        return Path(file), part
    return path, ""


@contextmanager
def parsing_once() -> Iterator[None]:
    """Within it, a file that is asked for several times in a row is parsed only once."""
    token = _LAST_PARSED.set({})
    try:
        yield
    finally:
        _LAST_PARSED.reset(token)


def _parsed(file: Path) -> Contents | list[Table]:
    from kelvinlab.formats.vendors import read_vendor  # only now, since most runs read no file

    last = _LAST_PARSED.get({})
    if file not in last:
        last.clear()
        with within_memory(file):
            last[file] = read_vendor(file) or read_tables(file)
    return last[file]


def _read_all(path: Path) -> Contents | list[Table]:
    file, part = file_and_part(path)
    found = _parsed(file)
    if not part:
        return found
    if isinstance(found, Contents):
        channel = replace(found.channel(part), is_aside=False)
        return replace(found, channels=[channel])
    named = [table for table in found if table.is_called(part)]
    if not named:
        sections = [table.section for table in found]
        raise InputError(f"{file}: {unknown_name('table', part, sections)}")
    return named


def _taken(table: Table) -> Table:
    """A table's remarks are made only if it is used."""
    for text in table.remarks:
        remark(text)
    return table


def _one_of(tables: list[Table], wanted: Sequence[str]) -> Table:
    """The one with most of the wanted names; of equal sheets, that at which the workbook opens."""
    counts = [sum(table.is_called(name) or table.has(name) for name in wanted) for table in tables]
    most = max(counts)
    best = [table for table, count in zip(tables, counts, strict=True) if count == most]
    if len(best) > 1:
        first, second = best[:2]
        listed = ", ".join(f"{table.section!r} from line {table.first_line}" for table in best[:6])
        choice = f'choose one as in "{first.path.name}#{second.section}"'
        if first.sheet == second.sheet:
            raise InputError(f"{first.path}: it holds {len(best)} tables ({listed}); {choice}")
        remark(f"{first.path}: of its sheets ({listed}), {first.section!r} is read; {choice}")
    return _taken(best[0])


def read_any(path: Path, wanted: Sequence[str] = ()) -> Contents | Table:
    """A vendor's file by its channels, and any other as a table.

    If the file has several tables, the names in `wanted` choose one.
    """
    found = _read_all(path)
    return found if isinstance(found, Contents) else _one_of(found, wanted)


def _array_column(path: Path, name: str, values: Array, number: int) -> TableColumn:
    """A field of a struct also goes by its own name."""
    some_are = f"{path}: some values of {name or number!r} are"
    has_gaps = np.isnan(values).any()
    overflows = np.any(np.abs(values) >= OVERFLOW)
    return TableColumn(
        name=name,
        values=values,
        number=number,
        other_names=[name.rpartition(".")[2]],
        gap=f"{some_are} NaN" if has_gaps else "",
        fault=f"{some_are} infinite, or marks of an overflow" if overflows else "",
    )


def as_table(found: Contents | Table) -> Table:
    """Plain arrays, such as NumPy's, side by side. Those of other lengths are left out."""
    if isinstance(found, Table):
        return found
    arrays = {channel.name: np.squeeze(channel.values) for channel in found.channels}
    of_vectors = [len(array) for array in arrays.values() if array.ndim == 1]
    of_matrices = [len(array) for array in arrays.values() if array.ndim == 2]
    length = max(of_vectors or of_matrices, default=0)
    signals: list[tuple[str, Array]] = []
    for name, array in arrays.items():
        if array.ndim == 1 and len(array) == length:
            signals.append((name, array.astype(float)))
        elif array.ndim == 2 and length in array.shape:
            rows = array.T if len(array) == length else array
            for count, row in enumerate(rows.astype(float), 1):
                signals.append((f"{name} {count}" if of_vectors else "", row))
    if not signals:
        raise InputError(f"{found.path}: this {found.format} file holds no table")
    columns = [
        _array_column(found.path, name, values, number)
        for number, (name, values) in enumerate(signals, 1)
    ]
    return Table(found.path, columns)


def finite(path: Path, channel: Channel) -> Array:
    """A channel's values, once it is sure that all are readings."""
    values = channel.values
    if values.dtype.kind != "f":
        return values
    largest = max(-float(values.min()), float(values.max()))
    if not largest < OVERFLOW:  # so written, it refuses NaN too
        raise InputError(
            f"{path}: some values of {channel.name!r} are blanked, not finite, "
            "or marks of an overflow"
        )
    return values


def read_frames(path: Path) -> tuple[Array, dict[str, float]]:
    """Pixels by frame, row and column, and the facts in the file's header. A table is one frame."""
    found = _read_all(path)
    if isinstance(found, Contents):
        frames = _frames_in_channels(path, found)
        facts = found.facts
    else:
        tables = map(_taken, found) if are_a_sequence(found) else [_one_of(found, ())]
        frames = np.stack([frame_in_table(table) for table in tables])
        facts = {}
    rows, columns = frames.shape[-2:]
    if min(rows, columns) < 4:
        raise InputError(f"{path}: {rows} rows of {columns} columns are too few for a frame")
    in_native_order = frames.astype(frames.dtype.newbyteorder("="), copy=False)
    return in_native_order.reshape(-1, rows, columns), facts


def _frames_in_channels(path: Path, contents: Contents) -> Array:
    """Of several sets, one whose name does not call it a dark or a mean comes first."""
    channels = sorted(contents.of_kind("frames"), key=lambda channel: bool(role_of(channel.name)))
    if not channels:
        raise InputError(f"{path}: this {contents.format} file holds no frames")
    if len(channels) > 1:
        remark(
            f"{path}: of its {len(channels)} sets of frames, {channels[0].name!r} is read; "
            f'choose another as in "{path.name}#{channels[1].name}"'
        )
    return finite(path, channels[0])


def _check_cells(table: Table) -> None:
    """A bad cell is damage in a bare table. An instrument writes one where it had no reading."""
    for column in table.numeric:
        is_mostly_empty = bool(column.gap) and np.isnan(column.values).mean() > 0.25
        problem = column.first_problem(may_be_empty=is_mostly_empty)
        if not problem:
            continue
        if table.is_bare and key_of(column.name) not in _EMPTY_ON_PURPOSE:
            raise InputError(problem)
        remark(problem)


def _as_contents(tables: list[Table]) -> Contents:
    channels = []
    for table in map(_taken, tables):
        _check_cells(table)
        prefix = f"{table.section}/" if len(tables) > 1 else ""
        channels += [replace(channel, name=prefix + channel.name) for channel in table.channels]
    return Contents(tables[0].path, tables[0].format, channels)


def inspect(file: str | PathLike[str]) -> dict[str, Any]:
    """What kelvinlab reads in a data file.

    file: its path. "book.xlsx#Sheet2" is one sheet, table or channel of it.

    Returns a dict of its `format`, its `channels`, the facts in its `header`, and any `warnings`.
    Each channel has its name, kind, unit, shape, range and axis.
    A DCC also says what it is `about`.

        for channel in kelvinlab.inspect("shot.csv")["channels"]:
            print(channel["name"], channel["unit"], channel["shape"])
    """
    from kelvinlab.formats.dcc.overview import dcc_contents
    from kelvinlab.formats.dcc.tree import is_a_dcc

    with keeping_remarks() as warnings, within_memory(Path(file)):
        found = dcc_contents(Path(file)) if is_a_dcc(Path(file)) else _read_all(Path(file))
        contents = found if isinstance(found, Contents) else _as_contents(found)
        channels = [channel.to_json() for channel in contents.channels]
    return {
        "format": contents.format,
        "channels": channels,
        "header": contents.facts,
        **({"about": contents.about} if contents.about else {}),
        "warnings": warnings,
    }
