"""A run's documents, in forms that tiled neither refuses nor changes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import numpy as np
from event_model import unpack_event_page

from kelvinlab.errors import StorageError
from kelvinlab.history.names import plain, safe_keys
from kelvinlab.journal.metadata import measured_at, name_of
from kelvinlab.journal.packing import Document
from kelvinlab.journal.store import StoredRun

RESULT_STREAM = "result"


def described(key: Mapping[str, Any], example: Any) -> dict[str, Any]:
    """A data key that matches its data.

    A complex scalar becomes an array, and an unsigned integer a float.
    """
    value = np.asarray(example)
    if "external" in key or value.dtype.kind not in "iufc":
        return dict(key)
    if value.ndim or value.dtype.kind == "c":
        dtype = value.dtype
        if not isinstance(example, np.ndarray):  # a list's later numbers may not be whole
            dtype = np.result_type(dtype, float)
        shape = list(value.shape or (1,))
        return {**key, "dtype": "array", "shape": shape, "dtype_numpy": dtype.str}
    is_said_to_be_whole = key["dtype"] == "integer" and key.get("dtype_numpy") == "<i8"
    if is_said_to_be_whole and value.dtype != np.uint64:
        return dict(key)
    return {**key, "dtype": "number", "dtype_numpy": "<f8"}


def _converted(value: Any, key: Mapping[str, Any]) -> Any:
    if "external" in key:
        return value
    if key["dtype"] == "array" and "dtype_numpy" in key:
        return np.asarray(value, dtype=key["dtype_numpy"]).reshape(key["shape"])
    return float(value) if key["dtype"] == "number" else value


class _Layout:
    """One descriptor as tiled gets it. Its first event shows its types."""

    def __init__(self, descriptor: Mapping[str, Any], first: Mapping[str, Any]) -> None:
        self._original = descriptor
        self.stream = descriptor["name"]
        if self.stream == RESULT_STREAM:
            self.stream += "_"
        self._names = safe_keys(descriptor["data_keys"])
        self._keys = {
            self._names[name]: described(key, first[name])
            for name, key in descriptor["data_keys"].items()
        }

    def descriptor(self) -> dict[str, Any]:
        owners = {}
        for owner, keys in self._original.get("object_keys", {}).items():
            owners[owner] = [self._names[key] for key in keys if key in self._names]
        changes = {"name": self.stream, "data_keys": self._keys, "object_keys": owners}
        return plain({**self._original, **changes})

    def event(self, event: Mapping[str, Any], number: int) -> dict[str, Any]:
        data = {}
        for key, value in event["data"].items():
            name = self._names[key]
            data[name] = _converted(value, self._keys[name])
        stamps = {self._names[key]: float(stamp) for key, stamp in event["timestamps"].items()}
        return {**event, "seq_num": number, "data": data, "timestamps": stamps}


def _holds_its_data(descriptor: Mapping[str, Any]) -> bool:
    return not any("external" in key for key in descriptor["data_keys"].values())


def _sound_documents(run: StoredRun) -> Iterator[Document]:
    """What precedes damage is still worth having, and the result names the damage."""
    with suppress(StorageError):
        yield from run.documents()


def body(run: StoredRun) -> Iterator[Document]:
    """The documents between start and stop. Each descriptor waits for its first event."""
    waiting: dict[str, Any] = {}
    layouts: dict[str, _Layout] = {}
    numbers: Counter[str] = Counter()  # resuming a paused plan may have used one of its own twice
    for name, document in _sound_documents(run):
        if name == "descriptor" and _holds_its_data(document):
            waiting[document["uid"]] = document
        elif name in ("event", "event_page") and document["descriptor"] in waiting:
            uid = document["descriptor"]
            for event in [document] if name == "event" else unpack_event_page(document):
                if uid not in layouts:
                    layouts[uid] = _Layout(waiting[uid], event["data"])
                    yield "descriptor", layouts[uid].descriptor()
                layout = layouts[uid]
                numbers[layout.stream] += 1
                yield "event", layout.event(event, numbers[layout.stream])
        elif name not in ("start", "stop"):
            yield name, document


@dataclass(frozen=True)
class Outline:
    """A run's start and stop for the catalog. An interrupted run is given a stop."""

    start: dict[str, Any]
    stop: dict[str, Any]
    largest_event_bytes: int


def outline(run: StoredRun) -> Outline:
    """From one pass through its documents."""
    ends = {}
    largest_bytes = 1
    last_time = 0.0
    for name, document in _sound_documents(run):
        if name in ("start", "stop"):
            ends[name] = plain(document)
        if name in ("start", "event"):
            last_time = document["time"]
        if name == "event":
            size = sum(getattr(value, "nbytes", 8) for value in document["data"].values())
            largest_bytes = max(largest_bytes, size)
    start = ends["start"]
    searched = {
        "experiment": name_of(start).replace("_", "-"),
        "measured_at": measured_at(start).timestamp(),
    }
    interruption = {
        "uid": str(uuid4()),
        "run_start": run.uid,
        "time": last_time,
        "exit_status": "abort",
        "reason": "interrupted",
    }
    return Outline(start | searched, ends.get("stop", interruption), largest_bytes)
