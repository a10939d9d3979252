"""Where a run's events lie in its file, by stream, under names that tiled takes."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from event_model import unpack_event_page

from kelvinlab.errors import StorageError
from kelvinlab.history.catalogs.columns import StreamColumn
from kelvinlab.history.names import plain, safe_keys
from kelvinlab.journal.packing import Document, Reader
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import PRIMARY

RESULT_STREAM = "result"
OF_TIMESTAMPS = ("ts_",)  # how bluesky's clients tell their columns from the data


def events_in(name: str, document: Any) -> list[Any]:
    """The events of one document. Most kinds have none."""
    if name == "event_page":
        return list(unpack_event_page(document))
    return [document] if name == "event" else []


def _stream_name(descriptor: Mapping[str, Any]) -> str:
    name = str(descriptor.get("name", PRIMARY)).replace("/", "_")
    return f"{name}_" if name in (RESULT_STREAM, "", ".", "..") else name


class StreamLayout:
    """`names` has tiled's name for each data key. `external` keys are in a detector's files."""

    def __init__(self, descriptor: Mapping[str, Any]) -> None:
        keys = descriptor["data_keys"]
        self.name = _stream_name(descriptor)
        self.descriptors: list[Mapping[str, Any]] = []
        self.names = safe_keys(keys, OF_TIMESTAMPS)
        self.external = [key for key in keys if "external" in keys[key]]
        self.columns = {key: StreamColumn(keys[key]) for key in keys if key not in self.external}
        self.stamps: dict[str, list[float]] = {key: [] for key in self.columns}
        self.times: list[float] = []
        self.places: list[tuple[int, int]] = []  # of each event: its document's byte, and its row

    def note(self, event: Mapping[str, Any], place: tuple[int, int]) -> None:
        self.times.append(event["time"])
        self.places.append(place)
        for key, column in self.columns.items():
            column.note(event["data"].get(key))
            self.stamps[key].append(float(event["timestamps"].get(key, event["time"])))

    def as_served(
        self, descriptor: Mapping[str, Any], with_external: bool = True
    ) -> dict[str, Any]:
        """One of its descriptors, with tiled's names and the data's own types."""
        keys = {key: column.data_key() for key, column in self.columns.items()}
        if with_external:
            keys |= {key: dict(self.descriptors[0]["data_keys"][key]) for key in self.external}
        owners = {}
        for owner, owned in descriptor.get("object_keys", {}).items():
            owners[owner] = [self.names[key] for key in owned if key in keys]
            for key in keys.keys() & set(owned):
                keys[key]["object_name"] = owner
        data_keys = {self.names[key]: one for key, one in keys.items()}
        changes = {"name": self.name, "data_keys": data_keys, "object_keys": owners}
        return plain({**descriptor, **changes})


class RunLayout:
    """From one pass through a run. It has what precedes any damage, which the result names."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run
        self.streams: dict[str, StreamLayout] = {}
        self.by_descriptor: dict[str, StreamLayout] = {}
        self._end = 0
        reader = Reader(run.path)
        with suppress(StorageError):
            run.start()  # which shows that the file is this run's
            for name, document in reader:
                self._note(name, document)
                self._end = reader.offset
        self.streams = {
            name: one for name, one in self.streams.items() if one.times or one.external
        }
        for stream in self.streams.values():
            for column in stream.columns.values():
                column.settle()

    def _note(self, name: str, document: Any) -> None:
        if name == "descriptor":
            stream = self.streams.setdefault(_stream_name(document), StreamLayout(document))
            stream.descriptors.append(document)
            self.by_descriptor[document["uid"]] = stream
        for row, event in enumerate(events_in(name, document)):
            self.by_descriptor[event["descriptor"]].note(event, (self._end, row))

    def documents(self) -> Iterator[Document]:
        """Those between its start and its stop, as they are stored."""
        reader = Reader(self.run.path)
        with suppress(StorageError):
            for name, document in reader:
                if reader.offset > self._end:
                    return
                if name not in ("start", "stop"):
                    yield name, document

    def events_at(self, places: Iterable[tuple[int, int]]) -> Iterator[Mapping[str, Any]]:
        """Each is checked again as it is read."""
        reader = Reader(self.run.path)
        events: list[Any] = []
        held = None
        for offset, row in places:
            if offset != held:
                reader.offset = held = offset
                document = next(iter(reader), None)
                if document is None:
                    raise reader.cut_short()
                events = events_in(*document)
            yield events[row]
