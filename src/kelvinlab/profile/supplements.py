"""The streams that a user adds to a run: baselines, monitors, flyers and extra readings.

Each is marked in its descriptor, so that the live analysis and a replay both pass it over.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bluesky.utils import Msg

from kelvinlab.journal.streams import (
    AXIS,
    BASELINE,
    INTERRUPTIONS,
    PRIMARY,
    RETAKES,
    SUPPLEMENTAL,
    users_name,
)
from kelvinlab.plans.ownership import OwnMsg, facts_in, into_stream, stream_of


@dataclass
class _Run:
    is_experiment: bool = False
    names_its_detectors: bool = False  # as `count` and bluesky's scans do
    own_streams: set[str] = field(default_factory=set)
    added_streams: set[str] = field(default_factory=set)
    added_flyers: set[str] = field(default_factory=set)

    def is_added(self, message: Msg) -> bool:
        """A user's own plan bears no marks, so there the kind of stream decides."""
        if isinstance(message, OwnMsg):
            return False
        stream = stream_of(message)
        if self.is_experiment or stream == BASELINE:
            return True
        if stream == PRIMARY:
            return False
        if message.command == "collect":
            return PRIMARY in self.own_streams
        return message.command == "monitor" or self.names_its_detectors


class Supplements:
    """Sees each message on its way to the RunEngine, and each document that comes of it."""

    def __init__(self, devices: Collection[str], ambient: Collection[str]) -> None:
        # An experiment gives each detector but its first a stream of that detector's name.
        self._kept_for_experiments = {PRIMARY, AXIS, RETAKES, *devices}
        self._ambient = ambient
        self._by_key: dict[Hashable, _Run] = {}
        self._by_uid: dict[str, _Run] = {}
        self._opening = _Run()

    def sorted_message(self, message: Msg) -> Msg:
        """Note whose stream it fills. A user's is renamed, if the experiment may need that name."""
        if message.command == "open_run":
            self._opening = _Run(facts_in(message) is not None, "detectors" in message.kwargs)
            self._by_key[message.run] = self._opening
            return message
        run = self._by_key.get(message.run)
        if run is None:
            return message
        if message.command == "collect" and run.is_added(message):
            run.added_flyers.add(message.obj.name)
        if message.command == "monitor" and "name" not in message.kwargs:
            message = into_stream(message, f"{message.obj.name}_monitor")
        stream = stream_of(message)
        if stream is None:
            return message
        if not run.is_added(message):
            run.own_streams.add(stream)
            return message
        is_needed = stream in self._kept_for_experiments or stream in run.own_streams
        if run.is_experiment and is_needed:
            stream = users_name(stream)
            message = into_stream(message, stream)
        run.added_streams.add(stream)
        return message

    def marked_document(self, name: str, document: Any) -> Any:
        """The document, or a marked copy if it describes a user's stream."""
        if name == "start":
            self._by_uid[document["uid"]] = self._opening
            self._opening = _Run()
        elif name == "stop":
            self._by_uid.pop(document["run_start"], None)
        elif name == "descriptor":
            return self._marked_descriptor(document)
        return document

    def _marked_descriptor(self, descriptor: Mapping[str, Any]) -> Mapping[str, Any]:
        run = self._by_uid.get(descriptor["run_start"], _Run())
        stream = descriptor["name"]
        keys = list(descriptor["data_keys"])
        objects = descriptor.get("object_keys", {})
        if stream == INTERRUPTIONS:  # ours does not come through the RunEngine
            return {**descriptor, "name": users_name(stream), SUPPLEMENTAL: keys}
        if stream not in run.added_streams and run.added_flyers.isdisjoint(objects):
            return descriptor
        if stream == BASELINE:
            ours = {key for device in self._ambient for key in objects.get(device, ())}
            keys = [key for key in keys if key not in ours]
        return {**descriptor, SUPPLEMENTAL: keys}
