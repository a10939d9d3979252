"""The frames that a detector has written to files of its own, where tiled knows their format."""

import warnings
from types import SimpleNamespace
from typing import Any

from bluesky_tiled_plugins.writing.consolidators import consolidator_factory
from bluesky_tiled_plugins.writing.tiled_writer import RunNormalizer
from bluesky_tiled_plugins.writing.validator import validate_data_source
from tiled.mimetypes import DEFAULT_ADAPTERS_BY_MIMETYPE
from tiled.structures.core import StructureFamily

from kelvinlab.errors import explain
from kelvinlab.history.catalogs.layout import RunLayout, StreamLayout, events_in

_OF_FILES = ("resource", "datum", "datum_page", "stream_resource", "stream_datum")


class _Frames:
    """Gathers one data key's resources, as tiled's own writer would."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._descriptors: dict[str, Any] = {}
        self._resources: dict[str, Any] = {}
        self._taken: set[str] = set()
        self.consolidator: Any = None

    def __call__(self, name: str, document: Any) -> None:
        if name == "descriptor":
            self._descriptors[document["uid"]] = document
        elif name == "stream_resource" and document["data_key"] == self._key:
            self._resources[document["uid"]] = document
        elif name == "stream_datum":
            self._take(document)

    def _take(self, datum: Any) -> None:
        resource = self._resources.get(datum["stream_resource"])
        descriptor = self._descriptors.get(datum["descriptor"])
        if resource is None or descriptor is None:
            return
        if self.consolidator is None:
            self.consolidator = consolidator_factory(resource, descriptor)
        elif resource["uid"] not in self._taken:
            self.consolidator.update_from_stream_resource(resource)
        self._taken.add(resource["uid"])
        self.consolidator.consume_stream_datum(datum)


def _only(key: str, event: Any) -> dict[str, Any]:
    parts = {part: event.get(part, {}) for part in ("data", "timestamps", "filled")}
    return {**event} | {part: {key: one[key]} if key in one else {} for part, one in parts.items()}


def _consolidator(layout: RunLayout, stream: StreamLayout, key: str) -> Any:
    frames = _Frames(key)
    normalizer = RunNormalizer()
    normalizer.subscribe(frames)
    own = {descriptor["uid"] for descriptor in stream.descriptors}
    for name, document in layout.documents():
        if name == "descriptor" and document["uid"] in own:
            alone = {"data_keys": {key: document["data_keys"][key]}, "object_keys": {}}
            normalizer(name, {**document, **alone, "configuration": {}})
        elif name in _OF_FILES:
            normalizer(name, document)
        for event in events_in(name, document):
            if event["descriptor"] in own:
                normalizer("event", _only(key, event))
    # Which gives out each datum that came after its event.
    normalizer("stop", {"uid": "", "run_start": "", "time": 0.0, "exit_status": "success"})
    return frames.consolidator


def _adapter(consolidator: Any) -> Any:
    if consolidator is None:
        raise LookupError("the run names no file for it")
    stated = consolidator.get_data_source()
    if stated.structure_family != StructureFamily.array:
        raise LookupError(f"tiled does not know the format of {consolidator.uri}")
    # The files, and not the descriptor, have the last word on type and shape.
    source, _ = validate_data_source(stated, fix_errors=True, metadata=consolidator.metadata)
    node = SimpleNamespace(metadata_=consolidator.metadata, specs=[])
    reader = DEFAULT_ADAPTERS_BY_MIMETYPE[source.mimetype]
    return reader.from_catalog(source, node, **source.parameters)


def _why(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError):
        return f"this needs {error.name}, from the 'detectors' extra"
    return explain(error)


def adapters_for_files(layout: RunLayout, stream: StreamLayout) -> tuple[dict[str, Any], list[str]]:
    """One for each of a stream's external keys that can be read, and a note for each other."""
    adapters = {}
    notes = []
    for key in stream.external:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                adapters[stream.names[key]] = _adapter(_consolidator(layout, stream, key))
        except Exception as error:
            notes.append(f"{key} is in the detector's own files, and is not served: {_why(error)}")
    return adapters, notes
