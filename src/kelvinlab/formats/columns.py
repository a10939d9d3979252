"""A user's own columns and channels, mapped onto those that an experiment takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import NonNegativeInt, model_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.column_units import as_in_name, column_for, unit_told
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.files import as_table, finite, read_any
from kelvinlab.formats.headings import key_of, role_of, stem_and_unit
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import AXES, Table, TableColumn
from kelvinlab.formats.text import locate
from kelvinlab.settings.model import Model
from kelvinlab.settings.units import base_of, known_unit, unit_of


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
        if self.scale is not None or self.offset:
            values = values * (1.0 if self.scale is None else self.scale) + self.offset
        unit = self.unit or (held_in if self.scale is None else "")
        try:
            return as_in_name(values, unit, name)
        except InputError as error:
            raise InputError(f"columns.{name}: {error}; give its scale or its unit") from None

    def applied_to(self, table: Table, name: str, column: TableColumn) -> Array:
        """To a column that must hold only numbers."""
        return self.applied(name, column.numbers(), self.held_in(table, name, column))

    def held_in(self, table: Table, name: str, column: TableColumn) -> str:
        """The record's own word comes before the file's."""
        if self.scale is not None:
            return ""
        if self.unit:
            if (
                base_of(column.unit)
                and known_unit(self.unit) != column.unit
                and column.has_a_sure_unit
            ):
                remark(
                    f"{table.path}: {column.label!r} is in {column.unit} there, but the record says {self.unit}"
                )
            return ""
        return unit_told(table, name, column, is_mapped=bool(self.channel))

    def column_in(self, table: Table, name: str, known: Sequence[str] = ()) -> TableColumn | None:
        if not self.channel or table.is_called(self.channel):
            return column_for(table, name, known)
        column = table.chosen(self.channel)
        is_by_number = self.channel.isdecimal() and column.name != self.channel
        if is_by_number and column.role == "time" and role_of(name) != "time":
            raise InputError(
                f"{table.path}: for {name}, column {self.channel} holds times; name the channel"
            )
        if is_by_number and any(
            other.name and other.is_text and other.number is None for other in table.columns
        ):
            remark(
                f"{table.path}: column {self.channel} is {column.label!r}, since columns of words are not counted"
            )
        return column


def spectral_axis(table: Table, name: str, mapping: Column) -> TableColumn:
    """The column that is mapped or named so, or else the first that is no index."""
    first = next(
        column
        for column in table.numeric
        if not table.is_index(column) or column is table.numeric[-1]
    )
    axis = mapping.column_in(table, name) or table.axis or first
    if mapping.channel or mapping.unit or mapping.scale is not None:
        return axis
    if table.is_index(table.numeric[0]) and not (
        axis.role in AXES or (axis.is_steady and table.signals)
    ):
        raise InputError(
            f"{table.path}: {table.numeric[0].label!r} only numbers the points; there is no {name} axis"
        )
    if axis.role == "time" or (
        axis.role == "wavelength" and not axis.unit and role_of(name) != "wavelength"
    ):
        raise InputError(
            f"{table.path}: expected {name}, but it has {axis.label!r}; give its unit in [columns]"
        )
    return (
        replace(axis, stated_unit="cm⁻¹") if axis.role == "wavenumber" and not axis.unit else axis
    )


def _row(path: Path, channel: Channel, segment: int | None) -> Array:
    rows = finite(path, channel).reshape(-1, channel.values.shape[-1]).astype(float)
    if (segment is None and len(rows) > 1) or (segment or 0) >= len(rows):
        raise InputError(
            f"{path}: {channel.name!r} has {len(rows)} segments; choose one with segment, counted from 0"
        )
    return rows[segment or 0]


def _together(path: Path, parts: Mapping[str, tuple[Array | None, Array]], axis_name: str) -> Table:
    """Columns on the first one's axis, where all of them were recorded; or, with no rising axis, row by row."""
    axes: list[Any] = [
        axis for axis, _ in parts.values() if axis is not None and axis_name not in parts
    ]
    columns = {name: values for name, (_, values) in parts.items()}
    if len(axes) == len(parts) and all(np.all(np.diff(axis) > 0) for axis in axes):
        slack = 1e-3 * np.ptp(axes[0]) / np.size(axes[0])
        first = max(axis[0] for axis in axes) - slack
        last = min(axis[-1] for axis in axes) + slack
        if (common := axes[0][(axes[0] >= first) & (axes[0] <= last)]).size < 2:
            raise InputError(
                f"{path}: the channels {', '.join(parts)} have no span of {axis_name} in common"
            )
        columns = {
            name: np.interp(common, axis, columns[name])
            for name, axis in zip(parts, axes, strict=True)
        }
        axes = [common]
    if len(lengths := {np.size(values) for values in columns.values()}) > 1:
        raise InputError(
            f"{path}: the columns {', '.join(columns)} are of different lengths, {sorted(lengths)}"
        )
    if not all(np.allclose(axis, axes[0], rtol=1e-6, atol=0) for axis in axes):
        raise InputError(f"{path}: the files of {', '.join(columns)} do not agree in {axis_name}")
    columns = ({axis_name: axes[0]} if axes else {}) | columns
    return Table(path, [TableColumn(name, values) for name, values in columns.items()])


class _Source(NamedTuple):
    """A column of the experiment's, and the file that it is in."""

    name: str
    mapping: Column
    found: Contents | Table


def _from_vendor(
    source: _Source, contents: Contents, axis_name: str, axis: Column
) -> tuple[Array | None, Array]:
    name, mapping, _ = source
    signals = [channel for channel in contents.channels if not channel.name.endswith(" envelope")]
    channel = (
        contents.channel(mapping.channel or name)
        if mapping.channel or len(signals) != 1
        else signals[0]
    )
    values = mapping.applied(name, _row(contents.path, channel, mapping.segment), channel.unit)
    if channel.axis is None:
        return None, values
    told = axis if axis.channel is None else Column()
    return told.applied(axis_name, channel.axis, channel.axis_unit), values


def _from_table(
    source: _Source, table: Table, axis_name: str, axis: Column
) -> tuple[Array | None, Array]:
    name, mapping, _ = source
    signals = table.signals or table.numeric
    column = mapping.column_in(table, name) or (
        signals[0] if len(signals) == 1 else table.chosen(name)
    )
    values = mapping.applied_to(table, name, column)
    if (
        axis.channel
        and table.find(axis.channel) is None
        and not (axis.channel.isdecimal() and table.is_bare)
    ):
        axis = Column()  # it names a column of another file
    own = axis.column_in(table, axis_name)
    if own is None or own is column:
        return None, values
    if own is table.axis:
        own = table.axis_of(column) or own
    return axis.applied_to(table, axis_name, own), values


def _axis_and_values(source: _Source, axis_name: str, axis: Column) -> tuple[Array | None, Array]:
    if isinstance(source.found, Table):
        return _from_table(source, source.found, axis_name, axis)
    return _from_vendor(source, source.found, axis_name, axis)


def _name_the_unused(table: Table, unused: Sequence[TableColumn], known: Sequence[str]) -> None:
    """Those that look meant: a near miss of a column's name, or an uncertainty."""
    keys = {key_of(name): name for name in known}
    stems = {stem_and_unit(name)[0] for name in known}
    for column in unused:
        if (
            column.is_text
            or column.words  # every column of a log is a reading
            or not column.name
            or key_of(column.name) in keys
            or table.is_index(column)
        ):
            continue
        nearest = get_close_matches(stem_and_unit(column.name)[0], keys, n=1)
        if column.role == "statistic":
            remark(f"{table.path}: the column {column.name!r} is not used, and is in no budget")
        elif stem_and_unit(column.name)[0] in stems and not column.unit:
            remark(f"{table.path}: the column {column.name!r} is not used, since it states no unit")
        elif nearest and stem_and_unit(column.name)[0] not in stems:
            remark(
                f"{table.path}: the column {column.name!r} is not used; did you mean {keys[nearest[0]]!r}?"
            )


def renamed(
    table: Table, columns: Mapping[str, Column], wanted: Sequence[str], known: Sequence[str] = ()
) -> Table:
    """With each wanted column that it has under the experiment's name, and in the unit of that name."""
    taken: dict[TableColumn, TableColumn] = {}
    for name in sorted(wanted, key=lambda name: name not in columns):
        mapping = columns.get(name, Column())
        column = mapping.column_in(table, name, wanted)
        if column in taken and name in columns:
            raise InputError(
                f"{table.path}: {taken[column].name} and {name} are taken from one column"
            )
        if column is not None and column not in taken:
            values = mapping.applied(name, column.values, mapping.held_in(table, name, column))
            unit = unit_of(name) or mapping.unit or column.unit
            taken[column] = replace(
                column,
                name=name,
                values=values,
                stated_unit=unit,
                other_names=(),
                heading=column.name,
            )
    unused = [column for column in table.columns if column not in taken]
    _name_the_unused(table, unused, known or wanted)
    shadowed = {key_of(column.name) for column in taken.values()}
    return replace(
        table, columns=[*taken.values(), *(c for c in unused if key_of(c.name) not in shadowed)]
    )


def _read(path: Path, wanted: Sequence[str]) -> Contents | Table:
    """Several plain arrays are a table's columns."""
    found = read_any(path, wanted)
    is_a_table = (
        isinstance(found, Contents) and found.is_plain_arrays and found.format in ("npz", "matlab")
    )
    return as_table(found) if is_a_table else found


def has_column(path: Path, name: str, known: Sequence[str]) -> bool:
    found = _read(path, known)
    return isinstance(found, Table) and column_for(found, name, known) is not None


def read_columns(
    folder: Path,
    file: str | None,
    columns: Mapping[str, Column],
    wanted: Sequence[str],
    known: Sequence[str] = (),
) -> Table:
    """The table in `file`, with those of `columns` that are `wanted`, which may come from other files.

    The first of `wanted` is the axis, if the files have one. `known` are all the columns that the record takes.
    """
    axis_name = wanted[0]
    own = {name: column for name, column in columns.items() if name in wanted and not column.file}
    others = {name: column for name, column in columns.items() if name in wanted and column.file}
    if file is None and (set(own) - {axis_name} or not others):
        raise InputError("name the data in file, or give each of the columns a file of its own")
    sources = [
        _Source(name, column, _read(locate(folder, str(column.file)), [column.channel or name]))
        for name, column in others.items()
    ]
    parts: dict[str, tuple[Array | None, Array]] = {}
    names = [columns.get(name, Column()).channel or name for name in wanted]
    main = None if file is None else _read(locate(folder, file), names)
    if isinstance(main, Contents):
        named = {
            name: Column() for name in wanted if name.casefold() in map(str.casefold, main.names)
        }
        named |= {
            name: column for name, column in own.items() if name != axis_name or column.channel
        }
        sources[:0] = [
            _Source(name, column, main) for name, column in named.items() if name not in others
        ]
        if not sources:
            raise InputError(
                f"{main.path}: say in [columns] what its channels are: {', '.join(main.names)}"
            )
    elif main is not None:
        table = renamed(main, own, [name for name in wanted if name not in others], known or wanted)
        if not others:
            return table
        axis = None if table.find(axis_name) is None else table.column(axis_name)
        kept = (name for name in wanted[1:] if name not in others and table.find(name) is not None)
        parts = {name: (axis, table.column(name)) for name in kept}
    for source in sources:
        parts[source.name] = _axis_and_values(source, axis_name, columns.get(axis_name, Column()))
    return _together(locate(folder, file or str(sources[0].mapping.file)), parts, axis_name)
