"""A run's raw readings, for a report or a CSV file."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import INTERRUPTIONS, PRIMARY, SUPPLEMENTAL, Event

_FEWEST_KEPT = 4  # spectra of a long run; at most twice as many are


def events_of(run: StoredRun, *, added_only: bool) -> Iterator[Event]:
    """All of its readings or, with `added_only`, those that a user has added beside its own."""
    return readings_among(run.events(), added_only=added_only)


def readings_among(events: Iterable[Event], *, added_only: bool) -> Iterator[Event]:
    """As `events_of`."""
    for event in events:
        if event.stream == INTERRUPTIONS:
            continue
        if not added_only:
            yield event
            continue
        keys = event.descriptor.get(SUPPLEMENTAL, ())
        added = {key: value for key, value in event.data.items() if key in keys}
        if added:
            yield event._replace(data=added)


def unit_of(event: Event, key: str) -> str:
    """As its device states it, or no text."""
    return str(event.descriptor["data_keys"].get(key, {}).get("units") or "")


def as_array(reading: object) -> Array | None:
    """The reading, if it is a regular array of real numbers."""
    if not isinstance(reading, np.ndarray | list):
        return None
    try:
        array = np.asarray(reading)
    except ValueError:  # it is ragged
        return None
    return array if array.dtype.kind in "biuf" and array.ndim and array.size else None


def size_of(array: Array) -> str:
    """In words."""
    return f"{' × '.join(map(str, array.shape))} values"


@dataclass
class ReadingColumn:
    """The readings of one data key. Of its arrays only a few are kept, spread through the run."""

    key: str
    unit: str
    device: str | None
    is_hinted: bool
    cells: list[object] = field(default_factory=list)  # an array's holds only its size
    arrays: dict[int, Array] = field(default_factory=dict)  # by the event's place, from 0
    _stride: int = 1

    @property
    def title(self) -> str:
        return f"{self.key} / {self.unit}" if self.unit else self.key

    def add(self, reading: object) -> None:
        array = as_array(reading)
        if array is None:
            self.cells.append(reading)
        elif array.size == 1:
            self.cells.append(array.item())
        else:
            self._keep(len(self.cells), np.squeeze(array))
            self.cells.append(size_of(array))

    def _keep(self, place: int, array: Array) -> None:
        """The newest is always kept, and of frames no other."""
        if array.ndim > 1:
            self.arrays.clear()
        elif place >= 2 * _FEWEST_KEPT * self._stride:
            self._stride *= 2
        self.arrays = {at: kept for at, kept in self.arrays.items() if at % self._stride == 0}
        self.arrays[place] = array

    def numbers(self) -> Array | None:
        """Its cells, with NaN for a missing one; or None if they are not all numbers."""
        stated = [cell for cell in self.cells if cell is not None]
        if not stated or not all(isinstance(cell, int | float) for cell in stated):
            return None
        return np.array(self.cells, dtype=float)


def _new_column(event: Event, key: str) -> ReadingColumn:
    """A device that gives no hints has all its readings hinted."""
    device = event.descriptor["data_keys"].get(key, {}).get("object_name")
    hinted = event.descriptor.get("hints", {}).get(device, {}).get("fields")
    return ReadingColumn(key, unit_of(event, key), device, is_hinted=not hinted or key in hinted)


@dataclass
class StreamReadings:
    """One stream. `times_s` count from the start of the run, on the wall clock."""

    name: str
    descriptor: Mapping[str, Any]
    times_s: list[float] = field(default_factory=list)
    columns: dict[str, ReadingColumn] = field(default_factory=dict)


def gathered(events: Iterable[Event], start_time: float) -> list[StreamReadings]:
    """By stream, with the primary one first."""
    streams: dict[str, StreamReadings] = {}
    for event in events:
        if event.stream not in streams:
            streams[event.stream] = StreamReadings(event.stream, event.descriptor)
        stream = streams[event.stream]
        if not stream.times_s:
            stream.columns = {key: _new_column(event, key) for key in event.data}
        stream.times_s.append(event.time - start_time)
        for key, column in stream.columns.items():
            column.add(event.data.get(key))
    return sorted(streams.values(), key=lambda stream: stream.name != PRIMARY)
