"""Any data file, recognised by its content."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.scope_tables import read_scope_table
from kelvinlab.formats.table import Table, parse_table, read_text
from kelvinlab.formats.vendors import read_vendor


def read_any(path: Path, may_be_empty: Sequence[str] = ()) -> Contents | Table:
    """A vendor's file by its channels, and any other as a table."""
    if contents := read_vendor(path):
        return contents
    text = read_text(path)
    try:
        if contents := read_scope_table(path, text):
            return contents
    except (ValueError, LookupError, StopIteration) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: it starts as an oscilloscope's table, but is cut short or damaged: {error}"
        ) from None
    return parse_table(path, text, may_be_empty)


def as_contents(table: Table) -> Contents:
    """A channel a column. A first column that rises or falls steadily is the axis of the others."""
    names = table.names or [f"column {number}" for number in range(1, table.values.shape[1] + 1)]
    steps = np.diff(table.values[:, 0])
    axis = table.values[:, 0] if len(steps) and (np.all(steps > 0) or np.all(steps < 0)) else None
    columns = enumerate(zip(names, table.values.T, strict=True))
    channels = [Channel(name, "column", values, places=axis if place else None) for place, (name, values) in columns]
    return Contents(table.path, "table", channels)


def finite(path: Path, channel: Channel) -> Array:
    if channel.values.dtype.kind == "f" and not np.isfinite(channel.values).all():
        raise InputError(f"{path}: some values of {channel.name!r} are blanked, or not finite numbers")
    return channel.values


def read_frames(path: Path) -> tuple[Array, dict[str, float]]:
    """Pixels by frame, row and column, and the facts in the file's header. A table is one frame."""
    found = read_any(path)
    if isinstance(found, Table):
        frames, facts = found.values, {}
    elif channels := found.of_kind("frames"):
        frames, facts = finite(path, channels[0]), found.facts
    else:
        raise InputError(f"{path}: this {found.format} file holds no frames")
    if min(frames.shape[-2:]) < 4:
        raise InputError(f"{path}: {frames.shape[-2]} rows of {frames.shape[-1]} columns are too few for a frame")
    return frames.astype(frames.dtype.newbyteorder("="), copy=False).reshape(-1, *frames.shape[-2:]), facts


def inspect(file: str | PathLike[str]) -> dict[str, Any]:
    """What kelvinlab reads in a data file: its format, its channels and the facts in its header."""
    found = read_any(Path(file), may_be_empty=["retarder_deg"])
    contents = as_contents(found) if isinstance(found, Table) else found
    channels = [channel.to_json() for channel in contents.channels]
    return {"format": contents.format, "channels": channels, "header": contents.facts}
