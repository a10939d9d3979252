"""A run's streams and their events: which are the measurement's, and which only stand beside it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

PRIMARY = "primary"
BASELINE = "baseline"  # the room before and after
AXIS = "axis"  # of imported spectra
RETAKES = "retakes"  # each visit that a plan has taken again
INTERRUPTIONS = "interruptions"  # each pause, suspension and abort, and each safe step that failed
NOT_READINGS = (BASELINE, AXIS, RETAKES, INTERRUPTIONS)

# In a descriptor: the data keys that a user has added, by a baseline, a monitor or the like.
SUPPLEMENTAL = "supplemental"


def users_name(stream: str) -> str:
    """For a user's stream whose name kelvinlab needs."""
    return f"user_{stream}"


def holds_readings(descriptor: Mapping[str, Any]) -> bool:
    """Whether its events count as the run's."""
    return descriptor.get("name") not in NOT_READINGS and SUPPLEMENTAL not in descriptor


class Event(NamedTuple):
    """One event, whether it came alone or in a page."""

    descriptor: Mapping[str, Any]
    time: float
    data: Mapping[str, Any]

    @property
    def stream(self) -> str:
        return self.descriptor.get("name", PRIMARY)


class Events:
    """Turns the documents of one run, given in order, into events."""

    def __init__(self) -> None:
        self._descriptors: dict[str, Mapping[str, Any]] = {}

    def all_in(self, name: str, document: Any) -> list[Event]:
        """The events of one document. Most kinds have none."""
        if name == "descriptor":
            self._descriptors[document["uid"]] = document
        if name not in ("event", "event_page"):
            return []
        descriptor = self._descriptors[document["descriptor"]]
        data = document["data"]
        if name == "event":
            return [Event(descriptor, document["time"], data)]
        return [
            Event(descriptor, time, {key: column[row] for key, column in data.items()})
            for row, time in enumerate(document["time"])
        ]

    def own_in(self, name: str, document: Any) -> list[Event]:
        """As `all_in`, without what a user has added. An analysis sees only these."""
        events = []
        for event in self.all_in(name, document):
            added = event.descriptor.get(SUPPLEMENTAL)
            if added is None:
                events.append(event)
                continue
            own = {key: value for key, value in event.data.items() if key not in added}
            if own:
                events.append(event._replace(data=own))
        return events
