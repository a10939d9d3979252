"""tiled's view of a run, read from the journal in place."""

import json
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import anyio
import numpy as np
import pandas
from bluesky_tiled_plugins.exporters import json_seq_exporter
from numpy.typing import NDArray
from tiled.adapters.array import ArrayAdapter
from tiled.adapters.mapping import MapAdapter
from tiled.adapters.table import TableAdapter
from tiled.catalog.adapter import CatalogContainerAdapter
from tiled.server.core import NoEntry
from tiled.structures.array import ArrayStructure, BuiltinDtype
from tiled.structures.core import Spec
from tiled.structures.table import TableStructure

from kelvinlab.history.catalogs.documents import ResultStream, served_documents
from kelvinlab.history.catalogs.layout import RESULT_STREAM, RunLayout, StreamLayout
from kelvinlab.history.catalogs.own_files import adapters_for_files
from kelvinlab.history.index.files import stamp_of
from kelvinlab.history.results import series_of
from kelvinlab.journal.packing import Document
from kelvinlab.journal.store import Journal

_STREAM_SPECS = [Spec("BlueskyEventStream", version="3.0"), Spec("composite")]
_CHUNK_BYTES = 2**25
_RUNS_HELD = 8


class _ArrayInJournal(ArrayAdapter):
    """One data key's arrays. Only the events that are asked for are read."""

    def __init__(self, layout: RunLayout, stream: StreamLayout, key: str, dims: list[str]) -> None:
        self._layout = layout
        self._places = stream.places
        self._key = key
        self._column = column = stream.columns[key]
        events = len(stream.places)
        event_bytes = max(int(np.prod(column.shape)) * column.dtype.itemsize, 1)
        step = max(_CHUNK_BYTES // event_bytes, 1)
        by_event = tuple(min(step, events - first) for first in range(0, events, step))
        structure = ArrayStructure(
            data_type=BuiltinDtype.from_numpy_dtype(column.dtype),
            shape=(events, *column.shape),
            chunks=(by_event, *((size,) for size in column.shape)),
            dims=tuple(dims),
        )
        metadata = stream.as_served(stream.descriptors[0])["data_keys"][stream.names[key]]
        super().__init__(None, structure, metadata=metadata)

    def _rows(self, places: Sequence[tuple[int, int]]) -> NDArray[Any]:
        rows = np.empty((len(places), *self._column.shape), self._column.dtype)
        for row, event in enumerate(self._layout.events_at(places)):
            rows[row] = self._column.as_an_array(event["data"].get(self._key))
        return rows

    def read(self, slice: Any = ()) -> NDArray[Any]:
        first, *rest = tuple(slice or ()) or (...,)
        if first is ...:
            return self._rows(self._places)[(first, *rest)]
        if isinstance(first, int):
            return self._rows([self._places[first]])[(0, *rest)]
        return self._rows(self._places[first])[(np.s_[:], *rest)]

    def read_block(self, block: Any, slice: Any = ()) -> NDArray[Any]:
        whole = self.read(block.slice_from_chunks(self.structure().chunks))
        return whole[tuple(slice or ())]


def _table(columns: Mapping[str, Any], metadata: Mapping[str, Any]) -> TableAdapter:
    frame = pandas.DataFrame(columns)
    return TableAdapter([frame], TableStructure.from_pandas(frame), metadata=metadata)


def _dims(shape: Sequence[int], known: dict[tuple[int, int], str]) -> list[str]:
    """As tiled's own writer names them: a stream's axes of one length are taken for the same."""
    dims = ["time"]
    for axis, size in enumerate(shape):
        repeats = shape[:axis].count(size)  # the two sides of a square frame are two axes
        dims.append(known.setdefault((size, repeats), f"dim_int_{len(known) + 1}"))
    return dims


def _stream_metadata(stream: StreamLayout, notes: list[str]) -> dict[str, Any]:
    first, *later = map(stream.as_served, stream.descriptors)
    metadata = {key: first[key] for key in first.keys() - {"name", "object_keys", "run_start"}}
    if later:
        kept = ("uid", "time", "configuration")
        metadata["_config_updates"] = [
            {key: one[key] for key in kept if key in one} for one in later
        ]
    for key, column in stream.columns.items():
        if column.shape and column.is_padded:
            notes.append(f"{key} differs in size, and is padded; documents() has it as it was")
    return metadata | {"notes": notes} if notes else metadata


def _stream(layout: RunLayout, stream: StreamLayout) -> MapAdapter:
    parts, notes = adapters_for_files(layout, stream)
    metadata = _stream_metadata(stream, notes)
    if not stream.times:
        return MapAdapter(parts, metadata=metadata, specs=_STREAM_SPECS)
    scalars: dict[str, Any] = {"seq_num": np.arange(len(stream.times)) + 1, "time": stream.times}
    axes: dict[tuple[int, int], str] = {}
    for key, column in stream.columns.items():
        if column.shape:
            dims = _dims(column.shape, axes)
            parts[stream.names[key]] = _ArrayInJournal(layout, stream, key, dims)
        else:
            scalars[stream.names[key]] = column.all_scalars()
    keys = {name: key for name, key in metadata["data_keys"].items() if name in scalars}
    stamps = {f"ts_{stream.names[key]}": stamps for key, stamps in stream.stamps.items()}
    parts["internal"] = _table(scalars | stamps, keys)
    return MapAdapter(parts, metadata=metadata, specs=_STREAM_SPECS)


def _result(stream: ResultStream) -> MapAdapter:
    parts = {
        key: ArrayAdapter.from_array(
            values[None], dims=tuple(stream.dims(key)), metadata=stream.keys[key]
        )
        for key, values in stream.arrays.items()
    }
    parts["internal"] = _table({key: [one] for key, one in stream.row().items()}, {})
    return MapAdapter(parts, metadata=stream.metadata(), specs=_STREAM_SPECS)


class _Opened:
    """One state of a run's files."""

    def __init__(self, journal: Journal, uid: str, time: float, revision: int) -> None:
        run = journal.find(uid)
        self.layout = RunLayout(run)
        self.streams = {
            name: _stream(self.layout, one) for name, one in self.layout.streams.items()
        }
        self.result = ResultStream(series_of(run), uid, {"time": time, "revision": revision})
        if self.result.arrays:
            self.streams[RESULT_STREAM] = _result(self.result)


@lru_cache(_RUNS_HELD)
def _opened(journal: Journal, uid: str, stamp: int, time: float, revision: int) -> _Opened:
    """A client makes many requests for one table, and each comes here."""
    return _Opened(journal, uid, time, revision)


class _Streams(Mapping[str, Any]):
    """A run's, which are not looked for until one is wanted. One that is under way has none."""

    def __init__(self, journal: Journal, uid: str, stop: Mapping[str, Any] | None) -> None:
        self._journal = journal
        self._uid = uid
        self._stop = stop

    @cached_property
    def opened(self) -> _Opened | None:
        runs = self._journal.runs_with([self._uid]) if self._stop else []
        if not runs or not self._stop:
            return None
        ending = self._stop["time"], self._stop["revision"]
        return _opened(self._journal, self._uid, stamp_of(runs[0]), *ending)

    def _all(self) -> Mapping[str, Any]:
        return self.opened.streams if self.opened else {}

    def __getitem__(self, name: str) -> Any:
        return self._all()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())


class RunInJournal(MapAdapter):
    """Its metadata are the catalog's, and its streams the journal's."""

    @classmethod
    def of(cls, journal: Journal, node: Any) -> "RunInJournal":
        """For a node of the catalog."""
        metadata = node.metadata()
        run = cls({}, metadata=metadata, specs=node.specs)
        run._mapping = _Streams(journal, node.key, metadata.get("stop"))
        return run

    def __dask_tokenize__(self) -> object:
        """From which tiled makes an ETag."""
        return self.metadata()

    async def approx_len(self) -> int:
        """So that a list of runs opens none of them."""
        return len(self.metadata().get("stop", {}).get("num_events", ()))

    async def lookup_adapter(self, segments: Sequence[str]) -> Any:
        """In a thread, so that a large run holds up no other request."""
        found: Any = self
        for segment in segments:
            found = await anyio.to_thread.run_sync(found.get, segment)
            if found is None:
                raise NoEntry(segments)
        return found

    def documents(self) -> Iterator[Document]:
        """As `run.documents()` gives them to a client."""
        metadata = self.metadata()
        yield "start", metadata["start"]
        if opened := getattr(self._mapping, "opened", None):
            yield from served_documents(opened.layout)
            if opened.result.arrays:
                yield from opened.result.documents(metadata["start"]["uid"])
        if "stop" in metadata:
            yield "stop", metadata["stop"]


class JournalTree(CatalogContainerAdapter):
    """tiled's own catalog, which holds each run's metadata and answers every search.

    Each run that it gives out is read from `context.journal`.
    """

    def _run(self, node: Any) -> RunInJournal:
        return RunInJournal.of(self.context.journal, node)

    async def lookup_adapter(self, segments: list[str]) -> Any:
        if not segments:
            return self
        run = self._run(await super().lookup_adapter(segments[:1]))
        return await run.lookup_adapter(segments[1:])

    async def items_page(self, *arguments: Any, **options: Any) -> Any:
        items, cursor = await super().items_page(*arguments, **options)
        return [(key, self._run(node)) for key, node in items], cursor

    async def items_range(self, *arguments: Any, **options: Any) -> Any:
        items = await super().items_range(*arguments, **options)
        return [(key, self._run(node)) for key, node in items]


def _for_json(value: Any) -> Any:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _as_json(documents: Iterator[Document]) -> Iterator[str]:
    """RFC 7464. NaN stays NaN, which bluesky's client reads."""
    for name, document in documents:
        yield f"\x1e{json.dumps({'name': name, 'doc': document}, default=_for_json)}\n"


def export_documents(
    mimetype: str, run: Any, metadata: Any, filter_for_access: Callable[..., Any]
) -> Iterator[str] | AsyncIterator[str]:
    """tiled has one exporter for a whole process, so another catalog's run gets the stock one."""
    if isinstance(run, RunInJournal):
        return _as_json(run.documents())
    return json_seq_exporter(mimetype, run, metadata, filter_for_access)
