"""Any data file, recognised by its content."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.headings import family_of, key_of, role_of
from kelvinlab.formats.overflow import OVERFLOW
from kelvinlab.formats.remarks import keeping_remarks, remark
from kelvinlab.formats.table import AXES, Table, TableColumn
from kelvinlab.formats.tables import read_tables
from kelvinlab.formats.vendors import read_vendor


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{path}: its data do not fit into this computer's free memory; split them"
        ) from None


def _file_and_part(path: Path) -> tuple[Path, str]:
    """FILE#NAME is one table, sheet or channel of a file."""
    file, mark, part = str(path).rpartition("#")
    if mark and os.path.isfile(file) and not os.path.exists(path):  # noqa: PTH110, PTH113, which never raise
        return Path(file), part
    return path, ""


def _read_all(path: Path) -> Contents | list[Table]:
    file, part = _file_and_part(path)
    with within_memory(file):
        if contents := read_vendor(file):
            return (
                replace(contents, channels=[replace(contents.channel(part), is_aside=False)])
                if part
                else contents
            )
        tables = read_tables(file)
    named = [table for table in tables if not part or table.is_called(part)]
    if not named:
        raise InputError(
            f"{file}: {unknown_name('table', part, (table.section for table in tables))}"
        )
    return named


def _taken(table: Table) -> Table:
    for text in table.remarks:
        remark(text)
    return table


def _one_of(tables: list[Table], wanted: Sequence[str]) -> Table:
    """The one that has most of the wanted names; or, of several sheets, the one at which the workbook opens."""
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
    """A vendor's file by its channels, and any other as a table. Of several, the names in `wanted` choose one."""
    found = _read_all(path)
    return found if isinstance(found, Contents) else _one_of(found, wanted)


def _array_column(path: Path, name: str, values: Array, number: int) -> TableColumn:
    """A field of a struct also goes by its own name."""
    said = f"{path}: some values of {name or number!r} are"
    gap = f"{said} NaN" if np.isnan(values).any() else ""
    fault = (
        f"{said} infinite, or marks of an overflow" if np.any(np.abs(values) >= OVERFLOW) else ""
    )
    return TableColumn(
        name, values, number, other_names=[name.rpartition(".")[2]], gap=gap, fault=fault
    )


def as_table(found: Contents | Table) -> Table:
    """Plain arrays, such as NumPy's and MATLAB's, side by side. Those of other lengths are left out."""
    if isinstance(found, Table):
        return found
    arrays = {channel.name: np.squeeze(channel.values) for channel in found.channels}
    vectors = [len(array) for array in arrays.values() if array.ndim == 1]
    length = max(vectors or [len(array) for array in arrays.values() if array.ndim == 2], default=0)
    columns: list[TableColumn] = []
    for name, array in arrays.items():
        if array.ndim in (1, 2) and length in array.shape:
            signals = np.atleast_2d(array.T if len(array) == length else array).astype(float)
            for count, values in enumerate(signals, 1):
                row_label = f"{name} {count}" if vectors else ""
                label = name if array.ndim == 1 else row_label
                columns.append(_array_column(found.path, label, values, len(columns) + 1))
    if not columns:
        raise InputError(f"{found.path}: this {found.format} file holds no table")
    return Table(found.path, columns)


def finite(path: Path, channel: Channel) -> Array:
    values = channel.values
    if values.dtype.kind == "f" and not max(-float(values.min()), float(values.max())) < OVERFLOW:
        raise InputError(
            f"{path}: some values of {channel.name!r} are blanked, not finite, or marks of an overflow"
        )
    return values


def _numbers_the_rows(table: Table, first: TableColumn) -> bool:
    has_no_name = bool(table.numeric[-1].name) and not first.name
    steps = set(np.diff(first.values).tolist())
    is_apart = abs(first.values[0]) < 0.1 * abs(
        table.numeric[-1].values[0]
    )  # such as the frame's own number
    counts = len(first.values) > 2 and (steps == {1} or (steps == {0} and is_apart))
    return (
        has_no_name or counts or first.role == "index" or (first.role in AXES and first.is_steady)
    )


def _pixels(table: Table) -> Array:
    """Without the rows' numbers or places, and without their statistics."""
    columns = [
        column
        for column in table.numeric
        if column.number and column.role not in ("mean", "statistic")
    ]
    while columns and not table.is_turned and _numbers_the_rows(table, columns[0]):
        columns = columns[1:]
    if not columns:
        raise InputError(f"{table.path}: it holds no pixels")
    for inner in table.columns[table.columns.index(columns[0]) : table.columns.index(columns[-1])]:
        inner.numbers()
    pixels = np.column_stack([column.numbers() for column in columns])
    return pixels.T if table.is_turned else pixels


def _are_a_sequence(tables: list[Table]) -> bool:
    """Whether they differ only in their numbers, as 'Frame 1' and 'Frame 2' do."""
    kinds = {
        (t.sheet, family_of(t.section), len(t.columns), len(t.columns[0].values)) for t in tables
    }
    return len(kinds) == 1


def read_frames(path: Path) -> tuple[Array, dict[str, float]]:
    """Pixels by frame, row and column, and the facts in the file's header. A table is one frame."""
    found = _read_all(path)
    facts: dict[str, float] = {}
    if isinstance(found, list):
        tables = map(_taken, found) if _are_a_sequence(found) else [_one_of(found, ())]
        frames = np.stack([_pixels(table) for table in tables])
    elif channels := sorted(
        found.of_kind("frames"), key=lambda channel: bool(role_of(channel.name))
    ):
        if len(channels) > 1:
            choice = f'choose another as in "{path.name}#{channels[1].name}"'
            remark(
                f"{path}: of its {len(channels)} sets of frames, {channels[0].name!r} is read; {choice}"
            )
        frames = finite(path, channels[0])
        facts = found.facts
    else:
        raise InputError(f"{path}: this {found.format} file holds no frames")
    if min(frames.shape[-2:]) < 4:
        raise InputError(
            f"{path}: {frames.shape[-2]} rows of {frames.shape[-1]} columns are too few for a frame"
        )
    return frames.astype(frames.dtype.newbyteorder("="), copy=False).reshape(
        -1, *frames.shape[-2:]
    ), facts


def _described(tables: list[Table]) -> Contents:
    """A bad cell is damage in a bare table. An instrument's export has them where it had no reading."""
    channels = []
    for table in map(_taken, tables):
        for column in table.numeric:
            is_mostly_empty = bool(column.gap) and np.isnan(column.values).mean() > 0.25
            if table.is_bare and key_of(column.name) != "retarder_deg":
                column.numbers(may_be_empty=is_mostly_empty)
            elif problem := column.fault or ("" if is_mostly_empty else column.gap):
                remark(problem)
        prefix = f"{table.section}/" if len(tables) > 1 else ""
        channels += [replace(channel, name=prefix + channel.name) for channel in table.channels]
    return Contents(tables[0].path, tables[0].format, channels)


def inspect(file: str | PathLike[str]) -> dict[str, Any]:
    """What kelvinlab reads in a data file: its format, its channels, the facts in its header, and any warnings."""
    with keeping_remarks() as warnings, within_memory(Path(file)):
        found = _read_all(Path(file))
        contents = found if isinstance(found, Contents) else _described(found)
        channels = [channel.to_json() for channel in contents.channels]
    return {
        "format": contents.format,
        "channels": channels,
        "header": contents.facts,
        "warnings": warnings,
    }
