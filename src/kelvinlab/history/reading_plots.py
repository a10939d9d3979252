"""Pictures of raw readings: against what was scanned, or else against time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from kelvinlab.analysis.arrays import Array
from kelvinlab.callbacks.plot import Plot
from kelvinlab.history.readings import ReadingColumn, StreamReadings, as_array
from kelvinlab.journal.metadata import Start, is_imported
from kelvinlab.journal.streams import AXIS, BASELINE, RETAKES

_MOST_PLOTS = 12
_MOST_PLOTS_A_STREAM = 6
_MOST_MARKED_POINTS = 300
_MOST_DRAWN_POINTS = 5000  # beyond which a curve goes into the page as a bitmap
_MOST_CATEGORIES = 30
_LAB_TIME = "time_s"
_LABELS = (_LAB_TIME, "visit")
_UNITS_OF_AN_AXIS = ("nm", "µm", "um", "cm⁻¹", "cm-1", "1/cm", "Hz", "s", "ms", "µs", "us")


class _Axis(NamedTuple):
    name: str
    title: str
    values: Array


def _scanned_keys(start: Start, stream: StreamReadings) -> list[str]:
    """A key for each dimension of the scan, the slowest first."""
    keys = []
    for fields, of_stream in start.get("hints", {}).get("dimensions", ()):
        if fields and of_stream == stream.name and fields[0] in stream.columns:
            keys.append(fields[0])
    if keys:
        return keys
    motors = start.get("motors", ())
    of_motors = [key for key, column in stream.columns.items() if column.device in motors]
    return of_motors[:1]


def _axis_of(column: ReadingColumn) -> _Axis | None:
    """A selector's positions are words."""
    values = column.numbers()
    if values is None:
        values = np.array([str(cell) for cell in column.cells])
        if column.arrays or len(set(values)) > _MOST_CATEGORIES:
            return None
    return _Axis(column.key, column.title, values)


def _time_axis(stream: StreamReadings, start: Start) -> _Axis:
    """On the lab's clock if the readings have it."""
    seconds = stream.columns[_LAB_TIME].numbers() if _LAB_TIME in stream.columns else None
    if seconds is None and is_imported(start):
        return _Axis("event", "event", np.arange(1.0, len(stream.times_s) + 1))
    if seconds is None:
        return _Axis("time", "time / s", np.array(stream.times_s))
    return _Axis("time", "time / s", seconds - seconds[0])


def _draw_curve(x: Array, y: Array, axes: Axes) -> None:
    """Points are joined only if they were taken in order along the axis."""
    is_in_order = x.dtype.kind == "f" and (np.all(np.diff(x) >= 0) or np.all(np.diff(x) <= 0))
    is_marked = len(x) <= _MOST_MARKED_POINTS or not is_in_order
    axes.plot(
        x,
        y,
        linestyle="-" if is_in_order else "none",
        marker="." if is_marked else "none",
        rasterized=len(x) > _MOST_DRAWN_POINTS,
    )


def _draw_map(x: Array, y: Array, values: Array, label: str, axes: Axes) -> None:
    area = np.clip(10_000 / len(values), 1, 200)
    is_dense = len(values) > _MOST_DRAWN_POINTS
    points = axes.scatter(x, y, s=area, c=values, marker="s", rasterized=is_dense)
    axes.margins(0.1)
    axes.figure.colorbar(points, label=label)


def _scalar_plot(column: ReadingColumn, values: Array, against: Sequence[_Axis]) -> Plot:
    fast = against[-1]
    if len(against) == 1:
        draw = partial(_draw_curve, fast.values, values)
        return Plot(f"{column.key} against {fast.name}", fast.title, column.title, draw)
    slow = against[-2]
    draw_map = partial(_draw_map, fast.values, slow.values, values, column.title)
    return Plot(f"{column.key} over {fast.name} and {slow.name}", fast.title, slow.title, draw_map)


def _axes_for_spectra(stream: StreamReadings, streams: Sequence[StreamReadings]) -> list[_Axis]:
    """Arrays of wavelength, wavenumber or time, among the readings or the devices' settings."""
    found = []
    for source in (stream, *(other for other in streams if other.name == AXIS)):
        for column in source.columns.values():
            if column.arrays and column.unit in _UNITS_OF_AN_AXIS:
                found.append(_Axis(column.key, column.title, column.arrays[max(column.arrays)]))
    for device in stream.descriptor.get("configuration", {}).values():
        for key, setting in device.get("data", {}).items():
            unit = device.get("data_keys", {}).get(key, {}).get("units")
            array = as_array(setting)
            if array is not None and unit in _UNITS_OF_AN_AXIS:
                found.append(_Axis(key, f"{key} / {unit}", array))
    return found


def _draw_spectra(x: Array | None, spectra: Mapping[int, Array], axes: Axes) -> None:
    for place, spectrum in spectra.items():
        axes.plot(
            np.arange(len(spectrum)) if x is None else x,
            spectrum,
            label=f"event {place + 1}",
            rasterized=len(spectrum) > _MOST_DRAWN_POINTS,
        )


def _draw_frame(frame: Array, label: str, axes: Axes) -> None:
    while frame.ndim > 2:  # the last of a stack, or the mean of its colours
        frame = frame.mean(axis=-1) if frame.shape[-1] in (3, 4) else frame[-1]
    axes.grid(False)
    axes.figure.colorbar(axes.imshow(frame.astype(float)), label=label)


def _array_plot(column: ReadingColumn, axes: Sequence[_Axis]) -> Plot:
    place = max(column.arrays)
    last = column.arrays[place]
    if last.ndim > 1:
        draw_frame = partial(_draw_frame, last, column.title)
        return Plot(f"{column.key}, event {place + 1}", "column", "row", draw_frame)
    shapes = {array.shape for array in column.arrays.values()}
    fitting = [axis for axis in axes if axis.name != column.key and {axis.values.shape} == shapes]
    draw = partial(_draw_spectra, fitting[0].values if fitting else None, column.arrays)
    return Plot(column.key, fitting[0].title if fitting else "point", column.title, draw)


def _worth_plotting(stream: StreamReadings, scanned: Sequence[str]) -> list[ReadingColumn]:
    """What the devices hint at, and their arrays; but not the motors."""
    motors = {stream.columns[key].device for key in scanned}
    return [
        column
        for column in stream.columns.values()
        if (column.is_hinted or column.arrays)
        and column.key not in (*_LABELS, *scanned)
        and (column.device is None or column.device not in motors)
    ]


def _plots_of(
    stream: StreamReadings, start: Start, streams: Sequence[StreamReadings]
) -> Iterator[Plot]:
    scanned = _scanned_keys(start, stream)
    columns = _worth_plotting(stream, scanned)
    against = list(filter(None, (_axis_of(stream.columns[key]) for key in scanned)))
    if not columns:  # only motors were read
        columns = [stream.columns[key] for key in scanned]
        against = []
    against = against or [_time_axis(stream, start)]
    axes = _axes_for_spectra(stream, streams)
    arrays = [column for column in columns if column.arrays]
    spectra = [column for column in arrays if column.unit not in _UNITS_OF_AN_AXIS]
    for column in spectra or arrays:
        yield _array_plot(column, axes)
    for column in columns:
        values = column.numbers()
        if values is not None:
            yield _scalar_plot(column, values, against)


def reading_plots(streams: Sequence[StreamReadings], start: Start) -> list[Plot]:
    """A bounded number, those of the primary stream first."""
    plots: list[Plot] = []
    for stream in streams:
        if stream.name not in (AXIS, BASELINE, RETAKES):
            plots += islice(_plots_of(stream, start, streams), _MOST_PLOTS_A_STREAM)
    return plots[:_MOST_PLOTS]
