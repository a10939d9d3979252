"""A user's own columns and channels, mapped onto those that an experiment takes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import NonNegativeInt, model_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.files import as_contents, finite, read_any
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate
from kelvinlab.settings.model import Model
from kelvinlab.settings.units import converted, unit_of


class Column(Model):
    """`channel` is a name in the file, or a column's number from 1. The value is what it holds × `scale` + `offset`,
    in `unit`, which by default is the experiment's own."""

    channel: str | None = None
    file: str | None = None
    segment: NonNegativeInt | None = None
    scale: float | None = None
    offset: float = 0.0
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_name_alone(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Column) else {"channel": data}

    def applied(self, name: str, values: Array, held_in: str = "") -> Array:
        """`held_in` is the unit that the file itself tells of."""
        values = values * (1.0 if self.scale is None else self.scale) + self.offset
        unit = self.unit or (held_in if self.scale is None else "")
        try:
            return converted(values, unit, unit_of(name)) if unit and unit_of(name) else values
        except InputError as error:
            raise InputError(f"columns.{name}: {error}; give its scale or its unit") from None

    def place_in(self, table: Table, name: str) -> int:
        wanted = self.channel or name
        if (place := table.find(wanted)) is not None:
            return place
        if wanted.isdecimal() and 1 <= int(wanted) <= table.values.shape[1]:
            return int(wanted) - 1
        raise InputError(f"{table.path}: for {name}, {unknown_name('column', wanted, table.names)}")

    def channel_in(self, found: Contents | Table, name: str) -> Channel:
        if isinstance(found, Table):
            return as_contents(found).channels[self.place_in(found, name)]
        signals = [channel for channel in found.channels if not channel.name.endswith(" envelope")]
        return found.channel(self.channel or name) if self.channel or len(signals) != 1 else signals[0]


def _row(path: Path, channel: Channel, segment: int | None) -> Array:
    rows = finite(path, channel).reshape(-1, channel.values.shape[-1]).astype(float)
    if (segment is None and len(rows) > 1) or (segment or 0) >= len(rows):
        raise InputError(f"{path}: {channel.name!r} has {len(rows)} segments; choose one with segment, counted from 0")
    return rows[segment or 0]


def _together(path: Path, parts: Mapping[str, tuple[Array | None, Array]], axis_name: str) -> Table:
    """Columns on the first one's axis, where all of them were recorded; or, with no rising axis, row by row."""
    axes: list[Any] = [axis for axis, _ in parts.values() if axis is not None and axis_name not in parts]
    columns = {name: values for name, (_, values) in parts.items()}
    if len(axes) == len(parts) and all(np.all(np.diff(axis) > 0) for axis in axes):
        slack = 1e-3 * np.ptp(axes[0]) / np.size(axes[0])
        first, last = max(axis[0] for axis in axes) - slack, min(axis[-1] for axis in axes) + slack
        if (common := axes[0][(axes[0] >= first) & (axes[0] <= last)]).size < 2:
            raise InputError(f"{path}: the channels {', '.join(parts)} have no span of {axis_name} in common")
        columns = {name: np.interp(common, axis, columns[name]) for name, axis in zip(parts, axes, strict=True)}
        axes = [common]
    if len(lengths := {np.size(values) for values in columns.values()}) > 1:
        raise InputError(f"{path}: the columns {', '.join(columns)} are of different lengths, {sorted(lengths)}")
    if not all(np.allclose(axis, axes[0], rtol=1e-6, atol=0) for axis in axes):
        raise InputError(f"{path}: the files of {', '.join(columns)} do not agree in {axis_name}")
    columns = ({axis_name: axes[0]} if axes else {}) | columns
    return Table(path, list(columns), np.column_stack(list(columns.values())))


def _axis(found: Contents | Table, channel: Channel, name: str, mapping: Column) -> Array | None:
    """A vendor's own, or a table's column that is named as the axis is."""
    if isinstance(found, Table):
        place = found.find(mapping.channel or name)
        return None if place is None else mapping.applied(name, found.values[:, place])
    if channel.axis is None:
        return None
    told = mapping if mapping.channel is None else Column()
    return told.applied(name, channel.axis, channel.axis_unit)


def renamed(table: Table, columns: Mapping[str, Column]) -> Table:
    """With each mapped column under the experiment's name and in its unit, in the place that it had."""
    if not columns:
        return table
    names = table.names or [f"column {number}" for number in range(1, table.values.shape[1] + 1)]
    places = {name: column.place_in(table, name) for name, column in columns.items()}
    if len(set(places.values())) < len(places):
        raise InputError(f"{table.path}: two of {', '.join(places)} are taken from one column")
    names = [f"{name} (not used)" if place in map(table.find, columns) else name for place, name in enumerate(names)]
    values = table.values.copy()
    for name, place in places.items():
        names[place], values[:, place] = name, columns[name].applied(name, values[:, place])
    return Table(table.path, names, values)


def read_columns(
    folder: Path,
    file: str | None,
    columns: Mapping[str, Column],
    wanted: Sequence[str],
    may_be_empty: Sequence[str] = (),
) -> Table:
    """The table in `file`, with those of `columns` that are `wanted`, which may come from other files.

    The first of `wanted` is the axis, if the files have one.
    """
    axis_name, mapping = wanted[0], columns.get(wanted[0], Column())
    own = {name: column for name, column in columns.items() if name in wanted and not column.file}
    others = {name: column for name, column in columns.items() if name in wanted and column.file}
    signals = {name: column for name, column in own.items() if name != axis_name or column.channel}
    if file is None and (set(signals) - {axis_name} or not others):
        raise InputError("name the data in file, or give each of the columns a file of its own")
    parts: dict[str, tuple[Array | None, Array]] = {}
    sources = [(name, column, read_any(locate(folder, str(column.file)))) for name, column in others.items()]
    if file is not None:
        main = read_any(locate(folder, file), [*may_be_empty, *(own[n].channel or n for n in may_be_empty if n in own)])
        if isinstance(main, Contents):
            named = {name: Column() for name in wanted if name.casefold() in map(str.casefold, main.names)}
            sources[:0] = [(name, column, main) for name, column in (named | signals).items() if name not in others]
            if not sources:
                raise InputError(f"{main.path}: say in [columns] what its channels are: {', '.join(main.names)}")
        elif not others:
            return renamed(main, own)
        else:
            table = renamed(main, own)
            axis = None if table.find(axis_name) is None else table.column(axis_name)
            kept = (name for name in wanted[1:] if name not in others and table.find(name) is not None)
            parts = {name: (axis, table.column(name)) for name in kept}
    for name, column, found in sources:
        channel = column.channel_in(found, name)
        values = column.applied(name, _row(found.path, channel, column.segment), channel.unit)
        parts[name] = _axis(found, channel, axis_name, mapping), values
    return _together(locate(folder, file or str(sources[0][1].file)), parts, axis_name)
