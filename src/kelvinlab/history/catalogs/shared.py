"""A group's tiled server. It cannot read this journal, so it gets a copy of each run."""

import hashlib
import logging
import socket
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pyarrow
from bluesky_tiled_plugins import TiledWriter
from tiled.client import from_uri
from tiled.client.container import Container
from tiled.queries import KeyLookup
from tiled.structures.core import Spec

from kelvinlab.errors import explain
from kelvinlab.history.catalogs.columns import StreamColumn
from kelvinlab.history.catalogs.documents import ResultStream, served_documents
from kelvinlab.history.catalogs.following import Catalog, CatalogLedger, OwnClients
from kelvinlab.history.catalogs.layout import RESULT_STREAM, RunLayout, StreamLayout
from kelvinlab.history.locations import ServerAccess
from kelvinlab.history.names import plain
from kelvinlab.history.results import series_of
from kelvinlab.history.summaries import PARTIAL, RUNNING
from kelvinlab.journal.packing import Document
from kelvinlab.journal.store import Journal, StoredRun

_USUAL_PORTS = {"http": 80, "https": 443}
_CONNECTING_S = 3
_BATCH_BYTES = 2**26
_MOST_EVENTS_A_BATCH = 10_000
_OF_A_STOP = ("uid", "run_start", "time", "exit_status")
_log = logging.getLogger("kelvinlab")


def _for_the_writer(column: StreamColumn, value: Any) -> Any:
    array = column.as_an_array(value)
    if column.shape:
        return array
    return float(array) if array.dtype == np.uint64 else array.item()  # SQL has no such type


def _own_event(event: Mapping[str, Any], stream: StreamLayout) -> dict[str, Any]:
    data = {}
    stamps = {}
    for key, column in stream.columns.items():
        name = stream.names[key]
        data[name] = _for_the_writer(column, event["data"].get(name))
        stamps[name] = float(event["timestamps"].get(name, event["time"]))
    return {**event, "data": data, "timestamps": stamps, "filled": {}}


def copied_documents(layout: RunLayout) -> Iterator[Document]:
    """Without what is in a detector's own files, which the server cannot reach."""
    for name, document in served_documents(layout):
        if name == "descriptor":
            stream = layout.by_descriptor[document["uid"]]
            (own,) = (one for one in stream.descriptors if one["uid"] == document["uid"])
            if stream.times:
                yield name, stream.as_served(own, with_external=False)
        elif name == "event":
            yield name, _own_event(document, layout.by_descriptor[document["descriptor"]])


def _batch_size(layout: RunLayout) -> int:
    def event_bytes(stream: StreamLayout) -> int:
        return sum(one.dtype.itemsize * int(np.prod(one.shape)) for one in stream.columns.values())

    largest = max([1, *map(event_bytes, layout.streams.values())])
    return min(max(_BATCH_BYTES // largest, 1), _MOST_EVENTS_A_BATCH)


class SharedCatalog(Catalog):
    """It keeps its copy of a run that has left the journal."""

    def __init__(self, journal: Journal, server: ServerAccess) -> None:
        digest = hashlib.sha256(server.address.encode()).hexdigest()[:12]
        super().__init__(journal, f"shared-{digest}")
        self._server = server

    def _require_an_answer(self) -> None:
        """tiled's client would retry a dead server for most of a minute."""
        place = urlsplit(self._server.address)
        port = place.port or _USUAL_PORTS[place.scheme]
        socket.create_connection((place.hostname, port), _CONNECTING_S).close()

    def _holds(self, uid: str) -> bool:
        return len(self.client.search(KeyLookup(uid))) > 0

    def _node(self, uid: str) -> Any:
        """By its exact key. On a miss, the bluesky client would search for part of a uid."""
        return Container.__getitem__(self.client, uid)

    def _connect(self, ledger: CatalogLedger) -> None:
        self._require_an_answer()
        if self.client is None:
            self.client = from_uri(self._server.address, OwnClients(), api_key=self._server.key)
        oldest = next(iter(ledger["runs"]), None)
        if oldest and not self._holds(oldest):
            ledger["runs"] = {}  # the server has been set up afresh

    def _delete(self, uid: str) -> None:
        with suppress(KeyError):
            self._node(uid).delete(recursive=True, external_only=False)

    def _write_heading(self, uid: str, metadata: Mapping[str, Any]) -> None:
        self._delete(uid)
        specs = [Spec("BlueskyRun", version="3.0")]
        self.client.create_container(key=uid, metadata=metadata, specs=specs)

    def _copy(self, run: StoredRun, metadata: Mapping[str, Any]) -> None:
        self._delete(run.uid)
        layout = RunLayout(run)
        writer = TiledWriter(self.client, max_array_size=0, batch_size=_batch_size(layout))
        writer("start", plain(metadata["start"]))
        for name, document in copied_documents(layout):
            writer(name, document)
        writer("stop", {key: metadata["stop"][key] for key in _OF_A_STOP})

    def _write_documents(self, run: StoredRun, metadata: Mapping[str, Any]) -> None:
        """A run whose data tiled refuses twice is listed without them, and holds no other up."""
        for _ in range(2):
            try:
                self._copy(run, metadata)
                return
            except Exception as error:
                note = (
                    f"the data of run {run.uid[:8]} are in the journal only: {explain(error)[:200]}"
                )
                # This fails too if the server, and not the run, is at fault.
                self._write_heading(run.uid, {"start": metadata["start"], "notes": [note]})
        _log.warning(note)

    def _write_result(self, run: StoredRun, metadata: Mapping[str, Any]) -> None:
        node = self._node(run.uid)
        if RESULT_STREAM in node.base.keys():  # noqa: SIM118 (a tiled container)
            node.base[RESULT_STREAM].delete(recursive=True, external_only=False)
        result = ResultStream(series_of(run), run.uid, metadata["stop"])
        if result.arrays:
            specs = [Spec("BlueskyEventStream", version="3.0"), Spec("composite")]
            stream = node.base.create_container(
                key=RESULT_STREAM, metadata=result.metadata(), specs=specs
            ).base
            for key, values in result.arrays.items():
                dims = result.dims(key)
                stream.write_array(values[None], key=key, metadata=result.keys[key], dims=dims)
            table = pyarrow.Table.from_pylist([result.row()])
            stream.create_appendable_table(table.schema, key="internal").append_partition(0, table)
        node.replace_metadata(metadata={**node.metadata, **metadata}, drop_revision=True)

    def _write(self, run: StoredRun, metadata: dict[str, Any], earlier: str | None) -> None:
        if "stop" not in metadata:
            self._write_heading(run.uid, metadata)
            return
        has_them_all = earlier not in (None, RUNNING) and not str(earlier).startswith(PARTIAL)
        if not (has_them_all and self._holds(run.uid)):
            self._write_documents(run, metadata)
        self._write_result(run, metadata)
