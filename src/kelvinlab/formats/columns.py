"""An experiment's columns, gathered from the tables and channels of a user's own files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column, renamed
from kelvinlab.formats.column_units import column_for
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.files import as_table, finite, read_any
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.formats.text import locate


class _Located(NamedTuple):
    """A column of the experiment's, and the file that it is in."""

    name: str
    mapping: Column
    found: Contents | Table


class _Sampled(NamedTuple):
    """A column's values, with their axis if their file has one."""

    axis: Array | None
    values: Array


def read_columns(
    folder: Path,
    file: str | None,
    columns: Mapping[str, Column],
    wanted: Sequence[str],
    known: Sequence[str] = (),
) -> Table:
    """The table in `file`, with those of `columns` that are `wanted`, also from other files.

    The first of `wanted` is the axis, if the files have one. `known` are all the columns that the
    record takes.
    """
    axis_name = wanted[0]
    mapped = {name: column for name, column in columns.items() if name in wanted}
    here = {name: column for name, column in mapped.items() if not column.file}
    elsewhere = {name: column for name, column in mapped.items() if column.file}
    if file is None and (set(here) - {axis_name} or not elsewhere):
        raise InputError("name the data in file, or give each of the columns a file of its own")
    located = [_in_its_own_file(folder, name, column) for name, column in elsewhere.items()]
    channels = [columns.get(name, Column()).channel or name for name in wanted]
    main = None if file is None else _read(locate(folder, file), channels)

    parts: dict[str, _Sampled] = {}
    wanted_here = [name for name in wanted if name not in elsewhere]
    if isinstance(main, Table):
        table = renamed(main, here, wanted_here, known or wanted)
        if not elsewhere:
            return table
        parts = _sampled_columns(table, wanted_here, axis_name)
    elif isinstance(main, Contents):
        located = _channels_of(main, wanted_here, here, axis_name) + located
        if not located:
            raise InputError(
                f"{main.path}: say in [columns] what its channels are: {', '.join(main.names)}"
            )
    for one in located:
        parts[one.name] = _sampled(one, axis_name, columns.get(axis_name, Column()))
    return _together(locate(folder, file or str(located[0].mapping.file)), parts, axis_name)


def has_column(path: Path, name: str, known: Sequence[str]) -> bool:
    """Whether the file is a table with a column for `name`, which is one of the `known`."""
    found = _read(path, known)
    return isinstance(found, Table) and column_for(found, name, known) is not None


def _read(path: Path, wanted: Sequence[str]) -> Contents | Table:
    """Several plain arrays are a table's columns."""
    found = read_any(path, wanted)
    if isinstance(found, Contents) and found.is_plain_arrays and found.format in ("npz", "matlab"):
        return as_table(found)
    return found


def _in_its_own_file(folder: Path, name: str, mapping: Column) -> _Located:
    path = locate(folder, str(mapping.file))
    return _Located(name, mapping, _read(path, [mapping.channel or name]))


def _sampled_columns(table: Table, wanted: Sequence[str], axis_name: str) -> dict[str, _Sampled]:
    """Those that a renamed table has, but for its axis."""
    axis = None if table.find(axis_name) is None else table.column(axis_name)
    parts = {}
    for name in wanted:
        if name != axis_name and table.find(name) is not None:
            parts[name] = _Sampled(axis, table.column(name))
    return parts


def _channels_of(
    contents: Contents, wanted: Sequence[str], mapped: Mapping[str, Column], axis_name: str
) -> list[_Located]:
    """Those that have a wanted name or are mapped. The axis is one only if a channel holds it."""
    own_names = {name.casefold() for name in contents.names}
    mappings = {name: Column() for name in wanted if name.casefold() in own_names}
    for name, mapping in mapped.items():
        if name != axis_name or mapping.channel:
            mappings[name] = mapping
    return [_Located(name, mapping, contents) for name, mapping in mappings.items()]


def _sampled(located: _Located, axis_name: str, axis: Column) -> _Sampled:
    name, mapping, found = located
    if isinstance(found, Table):
        return _from_table(found, name, mapping, axis_name, axis)
    return _from_vendor(found, name, mapping, axis_name, axis)


def _from_vendor(
    contents: Contents, name: str, mapping: Column, axis_name: str, axis: Column
) -> _Sampled:
    signals = [channel for channel in contents.channels if not channel.name.endswith(" envelope")]
    if len(signals) == 1 and not mapping.channel:
        channel = signals[0]
    else:
        channel = contents.channel(mapping.channel or name)
    values = mapping.applied(name, _segment(contents.path, channel, mapping.segment), channel.unit)
    if channel.axis is None:
        return _Sampled(None, values)
    if axis.channel is not None:
        axis = Column()  # it tells of that channel, and not of this one's own axis
    return _Sampled(axis.applied(axis_name, channel.axis, channel.axis_unit), values)


def _segment(path: Path, channel: Channel, segment: int | None) -> Array:
    rows = finite(path, channel).reshape(-1, channel.values.shape[-1]).astype(float)
    if (segment is None and len(rows) > 1) or (segment or 0) >= len(rows):
        raise InputError(
            f"{path}: {channel.name!r} has {len(rows)} segments; "
            "choose one with segment, counted from 0"
        )
    return rows[segment or 0]


def _from_table(table: Table, name: str, mapping: Column, axis_name: str, axis: Column) -> _Sampled:
    column = mapping.column_in(table, name)
    if column is None:
        signals = table.signals or table.numeric
        column = signals[0] if len(signals) == 1 else table.chosen(name)
    values = mapping.applied_to(table, name, column)
    if axis.channel and table.find(axis.channel) is None:
        is_a_number_here = axis.channel.isdecimal() and table.is_bare
        if not is_a_number_here:
            axis = Column()  # it names a column of another file
    axis_column = axis.column_in(table, axis_name)
    if axis_column is None or axis_column is column:
        return _Sampled(None, values)
    if axis_column is table.axis:
        axis_column = table.axis_of(column) or axis_column
    return _Sampled(axis.applied_to(table, axis_name, axis_column), values)


def _together(path: Path, parts: Mapping[str, _Sampled], axis_name: str) -> Table:
    """Columns on the first one's axis, where all were recorded; with no rising axes, row by row."""
    columns = {name: part.values for name, part in parts.items()}
    listed = ", ".join(parts)
    axes = [part.axis for part in parts.values() if part.axis is not None]
    if axis_name in parts:  # it is a column of its own
        axes = []
    if len(axes) == len(parts) and all(np.all(np.diff(axis) > 0) for axis in axes):
        common = _common_span(axes)
        if common.size < 2:
            raise InputError(f"{path}: the channels {listed} have no span of {axis_name} in common")
        for name, axis in zip(parts, axes, strict=True):
            columns[name] = np.interp(common, axis, columns[name])
        axes = [common]
    lengths = sorted({np.size(values) for values in columns.values()})
    if len(lengths) > 1:
        raise InputError(f"{path}: the columns {listed} are of different lengths, {lengths}")
    if not all(np.allclose(axis, axes[0], rtol=1e-6, atol=0) for axis in axes):
        raise InputError(f"{path}: the files of {listed} do not agree in {axis_name}")
    if axes:
        columns = {axis_name: axes[0], **columns}
    return Table(path, [TableColumn(name, values) for name, values in columns.items()])


def _common_span(axes: Sequence[Array]) -> Array:
    """The part of the first axis that all cover, to within a thousandth of its step."""
    first_axis = axes[0]
    slack = 1e-3 * np.ptp(first_axis) / np.size(first_axis)
    start = max(axis[0] for axis in axes) - slack
    end = min(axis[-1] for axis in axes) + slack
    return first_axis[(first_axis >= start) & (first_axis <= end)]
