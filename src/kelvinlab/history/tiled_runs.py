"""One run of the journal, and its newest result, written to tiled."""

import json
from contextlib import suppress
from typing import Any
from uuid import uuid4

import pyarrow
from bluesky_tiled_plugins import TiledWriter
from tiled.client.container import Container
from tiled.queries import KeyLookup
from tiled.structures.core import Spec

from kelvinlab.history.names import plain, safe_keys
from kelvinlab.history.tiled_documents import RESULT_STREAM, body, described, outline
from kelvinlab.journal.result import Result
from kelvinlab.journal.revision_text import revision_lines
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.value import finite

_BATCH_BYTES = 2**26
_MOST_EVENTS_A_BATCH = 10_000


def _node(client: Any, uid: str) -> Any:
    """By its exact key. On a miss, the bluesky client would search every run for part of a uid."""
    return Container.__getitem__(client, uid)


def holds(client: Any, uid: str) -> bool:
    """Whether the catalog has this run."""
    return len(client.search(KeyLookup(uid))) > 0


def delete(client: Any, uid: str) -> None:
    """With its data, if it is there."""
    with suppress(KeyError):
        _node(client, uid).delete(recursive=True, external_only=False)


def write_heading(client: Any, run: StoredRun, note: str | None = None) -> None:
    """A run without its data: one that is running or, with a `note` of why, that tiled refuses."""
    delete(client, run.uid)
    ends = outline(run)
    metadata: dict[str, Any] = {"start": ends.start}
    if note:
        metadata |= {"stop": ends.stop, "notes": [note]}
    specs = [Spec("BlueskyRun", version="3.0")]
    client.create_container(key=run.uid, metadata=metadata, specs=specs)


def write_documents(client: Any, run: StoredRun) -> None:
    """In place of whatever the catalog has of the run."""
    delete(client, run.uid)
    ends = outline(run)
    fitting = max(_BATCH_BYTES // ends.largest_event_bytes, 1)
    writer = TiledWriter(client, max_array_size=0, batch_size=min(fitting, _MOST_EVENTS_A_BATCH))
    writer("start", ends.start)
    for name, document in body(run):
        writer(name, document)
    writer("stop", ends.stop)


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
    combined = [run.uid for run in result.campaign.runs] if result.campaign else []
    found = {
        "status": result.status,
        "revision": result.revision,
        "revised": revision_lines(result),
        "uses": sorted({*combined, *(used["uid"] for used in result.calibrations)}),
        # As text, it comes back to the last digit.
        "summary": json.dumps(result.to_json(budgets=False)),
    }
    stop = dict(metadata["stop"]) | plain(found) | {"results": _nested(result)}
    node.replace_metadata(metadata=metadata | {"stop": stop}, drop_revision=True)


def _write_series(node: Any, result: Result, time: float) -> None:
    names = safe_keys(result.series)
    keys = {
        names[name]: described({"source": plain(name), "units": series.unit}, series.values)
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
        key = names[name]
        axes = [f"axis{axis}_of_{size}" for axis, size in enumerate(series.values.shape)]
        stream.write_array(series.values[None], key=key, metadata=keys[key], dims=["time", *axes])
    stamps = {f"ts_{key}": time for key in keys}
    table = pyarrow.Table.from_pylist([{"seq_num": 1, "time": time, **stamps}])
    stream.create_appendable_table(table.schema, key="internal").append_partition(0, table)
