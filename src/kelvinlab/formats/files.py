"""Any data file, recognised by its content."""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.contents import MAX_BINARY_BYTES, Channel, Contents
from kelvinlab.formats.scope_tables import read_scope_table
from kelvinlab.formats.table import Table, parse_table, read_text
from kelvinlab.formats.text import read_bytes
from kelvinlab.formats.vendors import (
    jcamp,
    lecroy,
    npy,
    omnic,
    opus,
    ptw,
    spe,
    tdms,
    tektronix_isf,
    tektronix_wfm,
    tiff,
)

_VENDORS = (opus, omnic, jcamp, lecroy, tektronix_wfm, tektronix_isf, tdms, ptw, tiff, npy, spe)
_HEAD_BYTES = 4096


def _checked(contents: Contents) -> Contents:
    if not contents.channels or not all(channel.values.size for channel in contents.channels):
        raise ValueError("it holds no data")
    for channel in contents.channels:
        if (axis := channel.axis) is not None and not (
            np.isfinite(axis).all() and len(axis) == channel.values.shape[-1]
        ):
            raise ValueError(f"the axis of {channel.name!r} makes no sense")
    if not np.isfinite(list(contents.facts.values())).all():
        raise ValueError("its header makes no sense")
    return contents


def read_any(path: Path, may_be_empty: Sequence[str] = ()) -> Contents | Table:
    """A vendor's file by its channels, and any other as a table."""
    head, name = read_bytes(path, MAX_BINARY_BYTES, "a data file", _HEAD_BYTES), "an oscilloscope's table"
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            if vendor := next((vendor for vendor in _VENDORS if vendor.recognises(head)), None):
                name = vendor.__name__.rpartition(".")[2].replace("_", " ").upper()
                return _checked(vendor.read(path, read_bytes(path, MAX_BINARY_BYTES, "a data file")))
            if contents := read_scope_table(path, text := read_text(path)):
                return _checked(contents)
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # damage can make a parser, ours or a library's, raise anything
        cause = f": {str(error)[:200]}" * (type(error) is ValueError)
        raise InputError(f"{path}: it starts as {name}, but is cut short or damaged{cause}") from None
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
