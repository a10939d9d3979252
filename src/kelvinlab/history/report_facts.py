"""What a report says of a run's instruments, its room and its files."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.history.readings import StreamReadings, unit_of
from kelvinlab.history.report_inputs import value_in_words
from kelvinlab.journal.budget_table import with_unit
from kelvinlab.journal.digests import sha256_of
from kelvinlab.journal.metadata import Start, digests_in, equipment_in, instruments_of, is_imported
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import BASELINE, Event
from kelvinlab.journal.wording import key_in_words

NOT_RECORDED = "not recorded"
_DRIVERS_IN_WORDS = {"manual": "worked by hand"}
_MOST_CONDITIONS = 20


class InstrumentCells(NamedTuple):
    """`calibrated_as` is the `id` that lab.toml gives it, if that is not its role."""

    role: str
    driver: str
    identity: str
    calibrated_as: str


class ConditionCells(NamedTuple):
    name: str
    at_start: str
    at_end: str


class FileCells(NamedTuple):
    name: str
    holds: str
    sha256: str


def _devices_read(streams: Sequence[StreamReadings]) -> list[str]:
    devices = [column.device for stream in streams for column in stream.columns.values()]
    return [device for device in dict.fromkeys(devices) if device]


def _instrument(role: str, entry: Mapping[str, str], identity: str | None) -> InstrumentCells:
    drivers = [_DRIVERS_IN_WORDS.get(one, one) for one in entry.get("drivers", ())]
    if drivers[:1] == ["simulated"]:
        identity = "simulated"
    known_as = entry.get("id", role)
    return InstrumentCells(
        role=role.replace("_", " "),
        driver=", with ".join(drivers) or NOT_RECORDED,
        identity=identity or NOT_RECORDED,
        calibrated_as="" if known_as == role else known_as,
    )


def instrument_cells(start: Start, streams: Sequence[StreamReadings]) -> list[InstrumentCells]:
    """Those that an experiment's plan asked for, or that a user's own plan has read."""
    equipment = equipment_in(start)
    identities = instruments_of(start)
    roles = list(equipment or identities)
    if "settings" not in start and not is_imported(start):
        roles = _devices_read(streams)
    return [_instrument(role, equipment.get(role, {}), identities.get(role)) for role in roles]


def _condition(event: Event, key: str) -> str:
    reading = event.data.get(key)
    unit = unit_of(event, key)
    if isinstance(reading, float) and unit == "K":
        return f"{reading:.2f} K ({reading - ZERO_CELSIUS_K:.2f} °C)"
    return NOT_RECORDED if reading is None else with_unit(value_in_words(reading, 5), unit)


class RoomReadings:
    """The baseline's first and last event, seen on the way to the rest."""

    def __init__(self) -> None:
        self._events: list[Event] = []

    def noting(self, events: Iterable[Event]) -> Iterator[Event]:
        """The same events."""
        for event in events:
            if event.stream == BASELINE:
                self._events[1:] = [event]
            yield event

    def cells(self) -> list[ConditionCells]:
        """A run that was cut short has no reading at its end."""
        if not self._events:
            return []
        first, *later = self._events
        cells = []
        for key in list(first.data)[:_MOST_CONDITIONS]:
            at_end = _condition(later[0], key) if later else NOT_RECORDED
            cells.append(ConditionCells(key_in_words(key), _condition(first, key), at_end))
        return cells


def file_cells(run: StoredRun, start: Start, is_running: bool) -> list[FileCells]:
    """An import's own files, as they were when they were read, and then the journal's."""
    cells = []
    if is_imported(start):
        digests = digests_in(start)
        named = {start["record"]: "the record"} | dict.fromkeys(start.get("files", ()), "data")
        for name, holds in named.items():
            cells.append(FileCells(name, holds, digests.get(name) or NOT_RECORDED))
    digest = "it is still being written" if is_running else sha256_of(run.path)
    name = f"{run.folder.name}/{run.path.name}"
    return [*cells, FileCells(name, "the run, in the data folder", digest or "it cannot be read")]
