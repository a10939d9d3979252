"""One run of the journal, written to tiled in forms that it neither refuses nor changes."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from uuid import uuid4

import numpy as np
import pyarrow
from bluesky_tiled_plugins import TiledWriter
from event_model import unpack_event_page
from tiled.client.container import Container
from tiled.queries import KeyLookup
from tiled.structures.core import Spec

from kelvinlab.errors import StorageError
from kelvinlab.history.names import plain, safe_keys
from kelvinlab.journal.metadata import measured_at, name_of
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.value import finite

RESULT_STREAM = "result"
_BATCH_BYTES = 2**26


def _describe(key: Mapping[str, Any], sample: Any) -> dict[str, Any]:
    """A data key that matches its data: a complex scalar becomes an array, and an unsigned integer a float."""
    value = np.asarray(sample)
    if "external" in key or value.dtype.kind not in "iufc":
        return dict(key)
    if value.ndim or value.dtype.kind == "c":
        dtype = (
            value.dtype if isinstance(sample, np.ndarray) else np.result_type(value.dtype, float)
        )
        return {
            **key,
            "dtype": "array",
            "shape": list(value.shape or (1,)),
            "dtype_numpy": dtype.str,
        }
    whole = (
        key["dtype"] == "integer" and value.dtype != np.uint64 and key.get("dtype_numpy") == "<i8"
    )
    return {
        **key,
        "dtype": "integer" if whole else "number",
        "dtype_numpy": "<i8" if whole else "<f8",
    }


def _convert(value: Any, key: Mapping[str, Any]) -> Any:
    if "external" in key:
        return value
    if key["dtype"] == "array" and "dtype_numpy" in key:
        return np.asarray(value, dtype=key["dtype_numpy"]).reshape(key["shape"])
    return float(value) if key["dtype"] == "number" else value


def _body(run: StoredRun) -> Iterator[Document]:
    """The documents between start and stop. Each descriptor waits for its first event, which shows its types."""
    waiting: dict[str, Any] = {}
    sent: dict[str, tuple[str, dict[str, str], dict[str, Any]]] = {}
    numbers: Counter[str] = Counter()
    with suppress(
        StorageError
    ):  # what precedes damage is still worth having, and the result names the damage
        for name, document in run.documents():
            if name == "descriptor" and not any(
                "external" in key for key in document["data_keys"].values()
            ):
                waiting[document["uid"]] = document
            elif name in ("event", "event_page") and document["descriptor"] in waiting:
                for event in [document] if name == "event" else unpack_event_page(document):
                    uid = event["descriptor"]
                    data = event["data"]
                    if uid not in sent:
                        old = waiting[uid]
                        stream = old["name"] + "_" * (old["name"] == RESULT_STREAM)
                        names = safe_keys(old["data_keys"])
                        keys = {
                            names[k]: _describe(key, data[k]) for k, key in old["data_keys"].items()
                        }
                        sent[uid] = stream, names, keys
                        owners = {
                            o: [names[k] for k in ks if k in names]
                            for o, ks in old.get("object_keys", {}).items()
                        }
                        yield (
                            "descriptor",
                            plain(old | {"name": stream, "data_keys": keys, "object_keys": owners}),
                        )
                    stream, names, keys = sent[uid]
                    numbers[stream] += 1  # resuming a paused plan may have used a number twice
                    yield (
                        "event",
                        event
                        | {
                            "seq_num": numbers[stream],
                            "data": {
                                names[k]: _convert(value, keys[names[k]])
                                for k, value in data.items()
                            },
                            "timestamps": {
                                names[k]: float(stamp) for k, stamp in event["timestamps"].items()
                            },
                        },
                    )
            elif name not in ("start", "stop"):
                yield name, document


def _ends(run: StoredRun) -> tuple[dict[str, Any], dict[str, Any], int]:
    """The start and stop for the catalog, and the size of the largest event."""
    ends = {}
    largest = 1
    last_time = 0.0
    with suppress(StorageError):
        for name, document in run.documents():
            if name in ("start", "stop"):
                ends[name] = plain(document)
            if name == "event":
                largest = max(
                    largest, sum(getattr(value, "nbytes", 8) for value in document["data"].values())
                )
            if name in ("start", "event"):
                last_time = document["time"]
    start = ends["start"] | {
        "experiment": name_of(ends["start"]).replace("_", "-"),
        "measured_at": measured_at(ends["start"]).timestamp(),
    }
    cut = {
        "uid": str(uuid4()),
        "run_start": run.uid,
        "time": last_time,
        "exit_status": "abort",
        "reason": "interrupted",
    }
    return start, ends.get("stop", cut), largest


def _node(client: Any, uid: str) -> Any:
    """By its exact key: on a miss, the bluesky client would go on to search every run for a part of a uid."""
    return Container.__getitem__(client, uid)


def holds(client: Any, uid: str) -> bool:
    return len(client.search(KeyLookup(uid))) > 0


def delete(client: Any, uid: str) -> None:
    with suppress(KeyError):
        _node(client, uid).delete(recursive=True, external_only=False)


def write_heading(client: Any, run: StoredRun, note: str | None = None) -> None:
    """A run without its data: one that is still running or, with a `note` of why, one that tiled refuses."""
    delete(client, run.uid)
    start, stop, _ = _ends(run)
    metadata = {"start": start} | ({"stop": stop, "notes": [note]} if note else {})
    client.create_container(
        key=run.uid, metadata=metadata, specs=[Spec("BlueskyRun", version="3.0")]
    )


def write_documents(client: Any, run: StoredRun) -> None:
    delete(client, run.uid)
    start, stop, largest = _ends(run)
    writer = TiledWriter(
        client, max_array_size=0, batch_size=min(max(_BATCH_BYTES // largest, 1), 10_000)
    )
    writer("start", start)
    for document in _body(run):
        writer(*document)
    writer("stop", stop)


def _nested(result: Result) -> dict[str, Any]:
    """A dot nests, so that a query can reach `results.sample.temperature.value`.

    Large numbers stay numbers, since only tiled's writer of documents would clip them.
    """
    tree: dict[str, Any] = {}
    for name, value in result.results.items():
        node = tree
        for part in plain(name).split("."):
            if not isinstance(node.get(part), dict):
                node[part] = {}
            node = node[part]
        node |= finite(value.to_json(budget=False))
    return tree


def write_result(client: Any, result: Result) -> None:
    """Replace the result: its values under `stop.results`, its arrays as one more stream."""
    node = _node(client, result.uid)
    if RESULT_STREAM in node.base.keys():  # noqa: SIM118 (a tiled container)
        node.base[RESULT_STREAM].delete(recursive=True, external_only=False)
    metadata = dict(node.metadata)
    if result.series:
        _write_series(node, result, metadata["stop"]["time"])
    found = {
        "status": result.status,
        "uses": sorted({used["uid"] for used in result.calibrations}),
        "summary": json.dumps(
            result.to_json(budgets=False)
        ),  # as text, it comes back to the last digit
    }
    stop = dict(metadata["stop"]) | plain(found) | {"results": _nested(result)}
    node.replace_metadata(metadata=metadata | {"stop": stop}, drop_revision=True)


def _write_series(node: Any, result: Result, time: float) -> None:
    names = safe_keys(result.series)
    keys = {
        names[name]: _describe({"source": plain(name), "units": series.unit}, series.values)
        for name, series in result.series.items()
    }
    metadata = {
        "uid": str(uuid4()),
        "time": time,
        "data_keys": keys,
        "configuration": {},
        "hints": {},
    }
    specs = [Spec("BlueskyEventStream", version="3.0"), Spec("composite")]
    stream = node.base.create_container(key=RESULT_STREAM, metadata=metadata, specs=specs).base
    for name, series in result.series.items():
        dims = ["time", *(f"axis{axis}_of_{size}" for axis, size in enumerate(series.values.shape))]
        stream.write_array(
            series.values[None], key=names[name], metadata=keys[names[name]], dims=dims
        )
    table = pyarrow.Table.from_pylist(
        [{"seq_num": 1, "time": time} | {f"ts_{key}": time for key in keys}]
    )
    stream.create_appendable_table(table.schema, key="internal").append_partition(0, table)
