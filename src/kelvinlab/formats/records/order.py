"""What a record need not state: the order of several tables' rows, and their visits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from kelvinlab.formats.records.readings import TIME, VIEW, VISIT, Reading, Stream

ORDER = "event_number"  # a column, for tables whose times do not give the order of their rows


@dataclass(frozen=True)
class TableEvent:
    """One event of a table. `row` is set if it is one of several that a row stands for."""

    stream: Stream
    data: dict[str, Any]
    row: int | None = None

    def continues(self, last: "TableEvent") -> bool:
        """Whether it belongs to the visit of the event before it."""
        is_alike = self.stream is last.stream and self.row == last.row
        if not is_alike or self.data.get(VIEW) != last.data.get(VIEW):
            return False
        marks = [one for one in self.stream.readings if one.marks_visit and one.key in self.data]
        return not any(_differ(one, self.data[one.key], last.data[one.key]) for one in marks)


def _differ(reading: Reading, first: Any, second: Any) -> bool:
    if reading.kind == "word":
        return bool(first != second)
    return bool(abs(first - second) > reading.steady_within)


def in_order(tables: Sequence[Sequence[TableEvent]]) -> list[TableEvent]:
    """By their numbers or their times, if all have them, and else table by table."""
    events = [event for table in tables for event in table]
    for key in (ORDER, TIME):
        if len(tables) > 1 and all(isinstance(one.data.get(key), int | float) for one in events):
            return sorted(events, key=lambda event: event.data[key])
    return events


def numbered(events: Sequence[TableEvent], first: int = 0) -> list[int]:
    """The visit of each."""
    visits = [first] if events else []
    for last, event in pairwise(events):
        visits.append(visits[-1] if event.continues(last) else visits[-1] + 1)
    return visits


def _keep_views_apart(events: Sequence[TableEvent]) -> None:
    """Someone who counts each view's visits from 1 does not mean that the first ones are one."""
    pairs = list(dict.fromkeys((event.data[VISIT], event.data.get(VIEW)) for event in events))
    if len(pairs) == len({visit for visit, _ in pairs}):
        return
    numbers = {pair: number for number, pair in enumerate(pairs)}
    for event in events:
        event.data[VISIT] = numbers[event.data[VISIT], event.data.get(VIEW)]


def add_visits(events: Sequence[TableEvent], *, may_renumber: bool) -> None:
    """To the events that should have one, and state none."""
    having = [event for event in events if event.stream.has_visits]
    stated = [event for event in having if VISIT in event.data]
    unstated = [event for event in having if VISIT not in event.data]
    if may_renumber:
        _keep_views_apart(stated)
    first = max((event.data[VISIT] + 1 for event in stated), default=0)
    for event, visit in zip(unstated, numbered(unstated, first), strict=True):
        event.data[VISIT] = visit


def with_retakes(events: Sequence[TableEvent], retakes: Sequence[TableEvent]) -> list[TableEvent]:
    """Each follows the visits that it withdraws, and so precedes those that replace them."""
    merged = []
    begin = 0
    for retake in retakes:
        visits = range(retake.data["first_visit"], retake.data["last_visit"] + 1)
        places = [place for place, one in enumerate(events) if one.data.get(VISIT, -1) in visits]
        end = max(begin, max(places, default=-1) + 1)
        merged += [*events[begin:end], retake]
        begin = end
    return [*merged, *events[begin:]]
