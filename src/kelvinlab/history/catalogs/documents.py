"""A run's metadata and documents, as a catalog gives them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any
from uuid import NAMESPACE_OID, uuid5

import numpy as np
from event_model import pack_datum_page

from kelvinlab.analysis.outcome import Series
from kelvinlab.history.catalogs.columns import StreamColumn
from kelvinlab.history.catalogs.layout import (
    OF_TIMESTAMPS,
    RESULT_STREAM,
    RunLayout,
    StreamLayout,
    events_in,
)
from kelvinlab.history.names import plain, safe_keys
from kelvinlab.history.summaries import as_summary, used_by
from kelvinlab.journal.metadata import Start, measured_at, name_of
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result
from kelvinlab.journal.revision_text import revision_lines
from kelvinlab.journal.value import finite


def _nested(result: Result) -> dict[str, Any]:
    """A dot nests, so that a query can reach `results.sample.temperature.value`."""
    tree: dict[str, Any] = {}
    for name, value in result.results.items():
        node = tree
        for part in plain(name).split("."):
            if not isinstance(node.get(part), dict):
                node[part] = {}
            node = node[part]
        node |= finite(value.to_json(budget=False))
    return tree


def _start_for_searches(start: Start, result: Result) -> dict[str, Any]:
    searched = {
        **start,
        "experiment": name_of(start).replace("_", "-"),
        "measured_at": measured_at(start).timestamp(),
    }
    for key in {change["key"] for change in result.amendments} - {"hidden"}:
        searched[key] = getattr(result, key)
        if searched[key] is None:
            del searched[key]
    return searched


def metadata_of(start: Start, stop: Mapping[str, Any] | None, result: Result) -> dict[str, Any]:
    """A run's start as it has been amended, and its stop with its newest result."""
    metadata = {"start": plain(_start_for_searches(start, result), large_numbers=True)}
    if stop is None:
        return metadata
    found = {
        "status": result.status,
        "revision": result.revision,
        "revised": revision_lines(result),
        "uses": used_by(result),
        "hidden": result.hidden,
        "amendments": result.amendments,
        "summary": as_summary(result),
    }
    metadata["stop"] = plain({**stop, **found}, large_numbers=True) | {"results": _nested(result)}
    return metadata


class ResultStream:
    """A result's arrays, as a stream of one event. `arrays` and `keys` are by tiled's names."""

    def __init__(self, series: Mapping[str, Series], run: str, stop: Mapping[str, Any]) -> None:
        self.time = stop["time"]
        self.uid = str(uuid5(NAMESPACE_OID, f"{run} {stop.get('revision')}"))
        self.arrays = {}
        self.keys = {}
        for name, key in safe_keys(series, OF_TIMESTAMPS).items():
            values = np.asarray(series[name].values)
            column = StreamColumn({"source": plain(name), "units": series[name].unit})
            column.note(values)
            column.settle()
            self.arrays[key] = values
            self.keys[key] = column.data_key()

    def metadata(self) -> dict[str, Any]:
        """Of its node."""
        empty: dict[str, Any] = {"configuration": {}, "hints": {}}
        return {"uid": self.uid, "time": self.time, "data_keys": self.keys, **empty}

    def row(self) -> dict[str, Any]:
        """The one of its table."""
        return {"seq_num": 1, "time": self.time} | {f"ts_{key}": self.time for key in self.keys}

    def dims(self, key: str) -> list[str]:
        """Axes of one length are taken for the same."""
        shape = self.arrays[key].shape
        return ["time", *(f"axis{axis}_of_{size}" for axis, size in enumerate(shape))]

    def documents(self, run: str) -> Iterator[Document]:
        """Its descriptor and its event."""
        named = {"name": RESULT_STREAM, "run_start": run, "object_keys": {}}
        yield "descriptor", self.metadata() | named
        event = {"uid": f"event-{self.uid}-1", "descriptor": self.uid, "seq_num": 1}
        stamps = dict.fromkeys(self.arrays, self.time)
        yield "event", event | {"time": self.time, "data": self.arrays, "timestamps": stamps}


def _renamed(event: Mapping[str, Any], stream: StreamLayout, number: int) -> dict[str, Any]:
    renamed = {**event, "seq_num": number}
    for part in ("data", "timestamps", "filled"):
        given = event.get(part, {})
        renamed[part] = {stream.names[key]: given[key] for key in given if key in stream.names}
    return renamed


def served_documents(layout: RunLayout) -> Iterator[Document]:
    """Those between start and stop. Only their keys' names and their numbering are changed."""
    numbers: Counter[str] = Counter()  # resuming a paused plan may have used one of its own twice
    for name, document in layout.documents():
        if name == "descriptor":
            stream = layout.by_descriptor[document["uid"]]
            if stream.name in layout.streams:
                yield name, stream.as_served(document)
        elif name in ("event", "event_page"):
            stream = layout.by_descriptor[document["descriptor"]]
            for event in events_in(name, document):
                numbers[stream.name] += 1
                yield "event", _renamed(event, stream, numbers[stream.name])
        elif name == "datum":  # bluesky's client knows them only in pages
            yield "datum_page", pack_datum_page(document)
        else:
            yield name, document
