"""Spectra and interferograms, from a table or from a spectrometer's own file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column, spectral_axis
from kelvinlab.formats.column_units import signal_unit
from kelvinlab.formats.contents import Channel, Contents, Kind
from kelvinlab.formats.files import as_table, finite, read_any
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.scan_columns import scan_columns
from kelvinlab.formats.table import Table, TableColumn, is_counter, is_steady
from kelvinlab.settings.units import SIGNAL_BASES, base_of, converted, unit_of

# In other formats, the first channel of a kind is plainly the sample's.
_WITH_EQUAL_CHANNELS = ("spe", "jcamp-dx", "galactic-spc")


class Scans(NamedTuple):
    """A scan a row.

    Spectra have a rising `axis`, and interferograms the `spacing_cm` that their file tells, if any.
    """

    path: Path
    rows: Array
    axis: Array | None = None
    spacing_cm: float | None = None
    unit: str = ""
    names: Sequence[str] = ()  # a table's own, of its axis and then of its scans


def _chosen(contents: Contents, kind: Kind, name: str | None) -> Channel:
    channels = [contents.channel(name)] if name else contents.of_kind(kind)
    if not channels or channels[0].kind not in (kind, "waveform", "column"):
        raise InputError(f"{contents.path}: no {kind} is in {name or ', '.join(contents.names)}")
    if channels[0].unit == "absorbance":
        raise InputError(
            f"{contents.path}: absorbance says nothing of radiance; save the single beam"
        )
    if len(channels) > 1 and contents.format in _WITH_EQUAL_CHANNELS:
        others = ", ".join(channel.name for channel in channels[1:6])
        remark(f"{contents.path}: {channels[0].name!r} is read; channel may name another: {others}")
    return channels[0]


def _read(path: Path, channel: str | None, kind: Kind, axis_name: str = "") -> Contents | Table:
    """Plain arrays are read as a table is."""
    found = read_any(path, [channel or axis_name])
    if isinstance(found, Contents) and found.is_plain_arrays and not found.of_kind(kind):
        return as_table(found)
    return found


def _in_base_unit(path: Path, rows: Array, unit: str) -> Scans:
    """So that a view in mV can be compared with one in V."""
    base = base_of(unit)
    if base in SIGNAL_BASES:
        return Scans(path, converted(rows, unit, base), unit=base)
    return Scans(path, rows, unit=unit)


def _scans_in(table: Table, channel: str | None, axis: TableColumn | None) -> Scans:
    columns = scan_columns(table, channel, axis)
    parts = [
        _in_base_unit(table.path, column.numbers()[np.newaxis], signal_unit(table, column))
        for column in columns
    ]
    axis_label = axis.label if axis else ""
    labels = [column.label for column in columns]
    return on_one_grid(parts)._replace(names=[axis_label, *labels])


def holds_interferograms(path: Path, channel: str | None) -> bool:
    """Whether it is a vendor's file whose header also tells how they were sampled."""
    found = _read(path, channel, "interferogram", "wavenumber")
    if isinstance(found, Table):
        return False
    channels = [found.channel(channel)] if channel else found.of_kind("interferogram")
    return any(one.kind == "interferogram" and one.step for one in channels)


def read_interferograms(path: Path, channel: str | None = None) -> Scans:
    """Those in the `channel`, or else all that are the sample's."""
    found = _read(path, channel, "interferogram")
    if isinstance(found, Contents):
        one = _chosen(found, "interferogram", channel)
        rows = finite(path, one).reshape(-1, one.values.shape[-1]).astype(float)
        return Scans(path, rows, spacing_cm=one.step if one.kind == "interferogram" else None)
    axis = found.axis
    if axis is not None and (not channel or axis is found.chosen(channel)):
        is_a_count = axis.role in ("time", "axis") or axis.number is None or is_counter(axis.values)
        if not is_a_count or channel:
            raise InputError(
                f"{path}: column {axis.number} is an axis, not an interferogram; "
                "name the scan's column in channel, "
                "or leave out sample_spacing_cm if the file holds spectra"
            )
    return _scans_in(found, channel, axis)


def _table_spectra(table: Table, axis_name: str, channel: str | None, mapping: Column) -> Scans:
    axis = spectral_axis(table, axis_name, mapping)
    scans = _scans_in(table, channel, axis)
    if channel and not mapping.channel and not table.is_called(channel) and axis is table.axis:
        axis = table.axis_of(table.chosen(channel)) or axis
    with np.errstate(divide="ignore"):
        places = mapping.applied_to(table, axis_name, axis)
    has_a_unit = axis.unit or mapping.unit
    if unit_of(axis_name) == "µm" and not has_a_unit and places.min() > 200:
        raise InputError(
            f"{table.path}: its wavelengths state no unit, and are too long for µm; "
            "give it in [columns]"
        )
    kept = np.isfinite(places)  # a wavenumber of 0 has no wavelength
    return scans._replace(rows=scans.rows[:, kept], axis=places[kept])


def _binned(path: Path, images: Array, sensor_rows: Sequence[int] | None) -> Array:
    """Each image's mean over its rows from the first of `sensor_rows` to the last, or over all."""
    height = images.shape[1]
    first = sensor_rows[0] if sensor_rows else 0
    last = sensor_rows[1] if sensor_rows else height - 1
    if not first <= last < height:
        raise InputError(f"{path}: sensor_rows must rise, and lie within 0 to {height - 1}")
    return images[:, first : last + 1].mean(axis=1, dtype=float)


def _vendors_spectra(
    contents: Contents, axis_name: str, channel: str | None, sensor_rows: Sequence[int] | None
) -> Scans:
    path = contents.path
    one = _chosen(contents, "spectrum", channel)
    if one.axis is None:
        raise InputError(f"{path}: {one.name!r} has no spectral axis")
    rows = finite(path, one)
    if rows.ndim == 3:
        rows = _binned(path, rows, sensor_rows)
    needs_no_conversion = one.axis_unit == unit_of(axis_name)
    kept = (one.axis > 0) | needs_no_conversion
    try:
        axis = converted(one.axis[kept], one.axis_unit, unit_of(axis_name))
    except InputError as error:
        raise InputError(f"{path}: the axis of {one.name!r}: {error}") from None
    return Scans(path, np.atleast_2d(rows)[:, kept], axis)


def read_spectra(
    path: Path,
    axis_name: str,
    channel: str | None = None,
    columns: Mapping[str, Column] | None = None,
    sensor_rows: Sequence[int] | None = None,
) -> Scans:
    """On a rising axis, in the unit of `axis_name`. An image is averaged over `sensor_rows`."""
    found = _read(path, channel, "spectrum", axis_name)
    if isinstance(found, Table):
        return spectra_in_table(found, axis_name, channel, columns or {})
    return _rising(_vendors_spectra(found, axis_name, channel, sensor_rows), axis_name)


def spectra_in_table(
    table: Table, axis_name: str, channel: str | None, columns: Mapping[str, Column]
) -> Scans:
    """As `read_spectra`, for a table that has been read."""
    mapping = columns.get(axis_name, Column())
    return _rising(_table_spectra(table, axis_name, channel, mapping), axis_name)


def _rising(scans: Scans, axis_name: str) -> Scans:
    path = scans.path
    axis = np.asarray(scans.axis)
    if not is_steady(axis) or axis.min() < 0:
        raise InputError(f"{path}: there is no {axis_name} axis: it must rise or fall steadily")
    direction = 1 if axis[1] > axis[0] else -1
    rows = np.ascontiguousarray(scans.rows[:, ::direction], dtype=float)
    return scans._replace(rows=rows, axis=np.ascontiguousarray(axis[::direction]))


def on_one_grid(parts: Sequence[Scans]) -> Scans:
    """All their scans together, once it is sure that they can be compared point by point."""
    first = parts[0]
    for part in parts:
        _require_comparable(part, first)
    return first._replace(rows=np.concatenate([part.rows for part in parts]))


def _require_comparable(part: Scans, first: Scans) -> None:
    if part.rows.shape[1] != first.rows.shape[1]:
        raise InputError(
            f"{part.path} has {part.rows.shape[1]} points but {first.path} has "
            f"{first.rows.shape[1]}; views must be of one length"
        )
    if first.axis is not None:
        shift = np.abs(part.axis - first.axis).max()
        if shift > 0.02 * np.diff(first.axis).min():
            raise InputError(
                f"{part.path} and {first.path} have different spectral axes; views must share one"
            )
    if part.spacing_cm and first.spacing_cm and abs(part.spacing_cm / first.spacing_cm - 1) > 1e-5:
        raise InputError(f"{part.path} and {first.path} were sampled at different spacings")
    if base_of(part.unit) in SIGNAL_BASES and first.unit not in ("", part.unit):
        raise InputError(
            f"{part.path} is in {part.unit} but {first.path} is in {first.unit}; "
            "views must share one"
        )


def require_spacing(scans: Scans, stated_cm: float) -> None:
    """A stated spacing may refine the header's, but not contradict it."""
    if scans.spacing_cm and abs(stated_cm / scans.spacing_cm - 1) > 0.005:
        raise InputError(
            f"{scans.path}: it was sampled at {scans.spacing_cm:.7g} cm, "
            f"but sample_spacing_cm is {stated_cm:g}"
        )
