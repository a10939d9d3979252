"""A run's raw readings in a NeXus file: a group a stream, and a row an event."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.errors import optional_import
from kelvinlab.history.export.nexus_fields import add_group, hdf5_text, label
from kelvinlab.history.names import plain, safe_keys
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import Event

_BATCH_BYTES = 2**24
_TIME = ""  # the key of an event's own time, which no reading can have

_Form = tuple[tuple[int, ...], str]


@dataclass
class Survey:
    """`irregular` has, for each stream, the keys whose readings differ in shape or kind."""

    irregular: dict[str, set[str]] = field(default_factory=dict)
    last_time: float | None = None


def _form_of(reading: object) -> _Form | None:
    """Its shape and its kind, if HDF5 has an array for it."""
    try:
        array = np.asarray(reading)
    except ValueError:  # it is ragged
        return None
    if not array.size or array.dtype.kind == "O":
        return None
    return array.shape, array.dtype.kind.replace("i", "f")


def surveyed(run: StoredRun) -> Survey:
    """What must be known of its events before the first is written."""
    survey = Survey()
    first_forms: dict[tuple[str, str], _Form] = {}
    for event in run.events():
        irregular = survey.irregular.setdefault(event.stream, set())
        survey.last_time = event.time
        for key, reading in event.data.items():
            form = _form_of(reading)
            if form is None or first_forms.setdefault((event.stream, key), form) != form:
                irregular.add(key)
    return survey


def _for_hdf5(rows: list[Any]) -> Any:
    values = np.array(rows)
    if values.dtype.kind not in "US":
        return values
    text = optional_import("h5py", "export").string_dtype()
    return np.array([hdf5_text(value) for value in values.flat], text).reshape(values.shape)


class _StreamWriter:
    """Writes a batch at a time. A key whose readings do not form an array is kept as JSON."""

    def __init__(self, group: Any, descriptor: Mapping[str, Any], irregular: set[str]) -> None:
        self._group = group
        self._keys = descriptor["data_keys"]
        self._irregular = irregular
        self._names = safe_keys(self._keys) | {_TIME: "time"}
        self._rows: defaultdict[str, list[Any]] = defaultdict(list)
        self._bytes = 0
        group.attrs["configuration"] = json.dumps(plain(descriptor.get("configuration", {})))

    def add(self, event: Event) -> None:
        for key, reading in {**event.data, _TIME: event.time}.items():
            self._bytes += getattr(reading, "nbytes", 8)
            if key in self._irregular:
                reading = json.dumps(plain(reading, whole=True))
            self._rows[key].append(reading)
        if self._bytes > _BATCH_BYTES:
            self.flush()

    def _add_field(self, key: str, values: Any) -> None:
        described = self._keys.get(key, {"units": "s"})
        # A number whose first readings were whole may not stay so.
        is_number = values.dtype.kind in "iu" and described.get("dtype") == "number"
        made = self._group.create_dataset(
            self._names[key],
            shape=(0, *values.shape[1:]),
            dtype=float if is_number else values.dtype,
            maxshape=(None,) * values.ndim,
        )
        label(made, key or "time since 1970", str(described.get("units") or ""))

    def flush(self) -> None:
        for key, rows in self._rows.items():
            values = _for_hdf5(rows)
            if self._names[key] not in self._group:
                self._add_field(key, values)
            stored = self._group[self._names[key]]
            stored.resize(len(stored) + len(values), axis=0)
            stored[-len(values) :] = values
        self._rows.clear()
        self._bytes = 0


def add_raw(entry: Any, run: StoredRun, survey: Survey) -> None:
    """As the entry's group `raw`."""
    raw = add_group(entry, "raw", "NXcollection")
    names = safe_keys(survey.irregular)
    writers: dict[str, _StreamWriter] = {}
    for event in run.events():
        stream = event.stream
        if stream not in writers:
            group = add_group(raw, names[stream], "NXcollection")
            writers[stream] = _StreamWriter(group, event.descriptor, survey.irregular[stream])
        writers[stream].add(event)
    for writer in writers.values():
        writer.flush()
