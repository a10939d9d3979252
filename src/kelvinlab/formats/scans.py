"""Spectra and interferograms, from a table or from a spectrometer's own file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.columns import Column, renamed
from kelvinlab.formats.contents import Channel, Contents, Kind
from kelvinlab.formats.files import finite, read_any
from kelvinlab.formats.table import Table
from kelvinlab.settings.units import converted, unit_of

_HEADERS = {
    "wavenumber_per_cm": ("wavenumber", "wavenumber_cm-1", "wavenumbers", "cm-1", "per_cm"),
    "wavelength_um": ("wavelength",),
    "wavelength_nm": ("wavelength",),
}


class Scans(NamedTuple):
    """A scan a row. Spectra have a rising `axis`; interferograms, the `spacing_cm` that their file tells."""

    path: Path
    rows: Array
    axis: Array | None = None
    spacing_cm: float | None = None


def _chosen(contents: Contents, kind: Kind, name: str | None) -> Channel:
    channels = [contents.channel(name)] if name else contents.of_kind(kind)
    if not channels or channels[0].kind not in (kind, "waveform", "column"):
        raise InputError(f"{contents.path}: no {kind} is in {name or ', '.join(contents.names)}")
    if channels[0].unit == "absorbance":
        raise InputError(f"{contents.path}: absorbance says nothing of radiance; save the single beam")
    return channels[0]


def _one_column(table: Table, channel: str | None, others: Array) -> Array:
    return table.values[:, [Column(channel=channel).place_in(table, "the scan")]].T if channel else others


def holds_interferograms(path: Path, channel: str | None) -> bool:
    """Whether it is a vendor's file whose header also tells how they were sampled."""
    if isinstance(found := read_any(path), Table):
        return False
    channels = [found.channel(channel)] if channel else found.of_kind("interferogram")
    return any(one.kind == "interferogram" and one.step for one in channels)


def read_interferograms(path: Path, channel: str | None = None) -> Scans:
    found = read_any(path)
    if isinstance(found, Contents):
        if found.format == "numpy":
            return Scans(path, np.atleast_2d(finite(path, found.channels[0]).astype(float).T))
        one = _chosen(found, "interferogram", channel)
        rows = finite(path, one).reshape(-1, one.values.shape[-1]).astype(float)
        return Scans(path, rows, spacing_cm=one.step if one.kind == "interferogram" else None)
    rows = _one_column(found, channel, found.values.T)
    for column, steps in enumerate(np.diff(rows), 1):
        if np.all(steps > 0) or np.all(steps < 0):
            raise InputError(
                f"{path}: column {column} is an axis, not an interferogram; name the scan's column in channel, "
                "or leave out sample_spacing_cm if the file holds spectra"
            )
    return Scans(path, rows)


def read_spectra(
    path: Path,
    axis_name: str,
    channel: str | None = None,
    columns: Mapping[str, Column] | None = None,
    sensor_rows: Sequence[int] | None = None,
) -> Scans:
    """In a table the axis is the column of that name, or else the first. An image is averaged over `sensor_rows`."""
    found = read_any(path)
    if isinstance(found, Table):
        table = renamed(found, {name: column for name, column in (columns or {}).items() if name == axis_name})
        if table.values.shape[1] < 2:
            raise InputError(f"{path}: expected {axis_name} and at least one scan, but there is one column")
        place = table.find(axis_name, *_HEADERS[axis_name])
        if place is None and (other := next((name for name in _HEADERS if table.find(name) is not None), None)):
            place = table.find(other)
            axis = converted(table.column(other), unit_of(other), unit_of(axis_name))
        else:
            axis = table.values[:, place or 0]
        rows = _one_column(table, channel, np.delete(table.values, place or 0, axis=1).T)
    else:
        one = _chosen(found, "spectrum", channel)
        if one.axis is None:
            raise InputError(f"{path}: {one.name!r} has no spectral axis")
        rows, kept = finite(path, one), (one.axis > 0) | (one.axis_unit == unit_of(axis_name))
        if rows.ndim == 3:
            first, last = sensor_rows or (0, rows.shape[1] - 1)
            if not first <= last < rows.shape[1]:
                raise InputError(f"{path}: sensor_rows must rise, and lie within 0 to {rows.shape[1] - 1}")
            rows = rows[:, first : last + 1].mean(axis=1, dtype=float)
        try:
            axis, rows = converted(one.axis[kept], one.axis_unit, unit_of(axis_name)), np.atleast_2d(rows)[:, kept]
        except InputError as error:
            raise InputError(f"{path}: the axis of {one.name!r}: {error}") from None
    steps = np.diff(axis)
    if not len(steps) or axis.min() < 0 or not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError(f"{path}: there is no {axis_name} axis: it must rise or fall steadily")
    order = slice(None, None, 1 if steps[0] > 0 else -1)
    return Scans(path, np.ascontiguousarray(rows[:, order], dtype=float), np.ascontiguousarray(axis[order]))


def on_one_grid(parts: Sequence[Scans]) -> Scans:
    """All their scans together, once it is sure that they can be compared point by point."""
    first = parts[0]
    for part in parts:
        if part.rows.shape[1] != first.rows.shape[1]:
            raise InputError(
                f"{part.path} has {part.rows.shape[1]} points but {first.path} has {first.rows.shape[1]}; "
                "views must be of one length"
            )
        if first.axis is not None and np.abs(part.axis - first.axis).max() > 0.02 * np.diff(first.axis).min():
            raise InputError(f"{part.path} and {first.path} have different spectral axes; views must share one")
        if part.spacing_cm and first.spacing_cm and abs(part.spacing_cm / first.spacing_cm - 1) > 1e-5:
            raise InputError(f"{part.path} and {first.path} were sampled at different spacings")
    return first._replace(rows=np.concatenate([part.rows for part in parts]))


def require_spacing(scans: Scans, stated_cm: float) -> None:
    """A stated spacing may refine the header's, but not contradict it."""
    if scans.spacing_cm and abs(stated_cm / scans.spacing_cm - 1) > 0.005:
        raise InputError(
            f"{scans.path}: it was sampled at {scans.spacing_cm:.7g} cm, but sample_spacing_cm is {stated_cm:g}"
        )
