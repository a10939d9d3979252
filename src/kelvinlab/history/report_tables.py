"""The tables of a report: metadata and raw readings, as text of a bounded size."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from kelvinlab.history.readings import StreamReadings

_LONGEST_NOTE = 5000
_LONGEST_CELL = 60
_ROWS_AT_EACH_END = 100
_MOST_COLUMNS = 30


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[:longest]}…"


def _dotted(key: str, name: object) -> str:
    return f"{key}.{name}".lstrip(".")


def metadata_rows(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """A user's own metadata, with a dot for each level of nesting."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from metadata_rows(item, _dotted(key, name))
    elif value is not None:
        yield key, _cut(str(value), _LONGEST_NOTE)


@dataclass(frozen=True)
class ReadingsTable:
    """Of one stream. A long one has only its two ends, and `left_out` says so."""

    stream: str
    titles: list[str]
    rows: list[list[str]]
    left_out: list[str]


def _cell(reading: object) -> str:
    if isinstance(reading, float):
        return f"{reading:.7g}" if abs(reading) < 1e7 else f"{reading:.12g}"
    return "" if reading is None else _cut(str(reading), _LONGEST_CELL)


def readings_table(stream: StreamReadings, is_timed: bool) -> ReadingsTable:
    """A row an event, and a column a data key."""
    columns = list(stream.columns.values())[:_MOST_COLUMNS]
    leading = ["event", "time / s"] if is_timed else ["event"]
    titles = [*leading, *(column.title for column in columns)]

    def row(place: int) -> list[str]:
        cells = [_cell(column.cells[place]) for column in columns]
        times = [f"{stream.times_s[place]:.2f}"] if is_timed else []
        return [str(place + 1), *times, *cells]

    places = range(len(stream.times_s))
    left_out = []
    if len(places) > 2 * _ROWS_AT_EACH_END:
        first = map(row, places[:_ROWS_AT_EACH_END])
        last = map(row, places[-_ROWS_AT_EACH_END:])
        rows = [*first, ["…" for _ in titles], *last]
        left_out.append(f"{len(places) - 2 * _ROWS_AT_EACH_END:,} of {len(places):,} events")
    else:
        rows = [row(place) for place in places]
    if len(columns) < len(stream.columns):
        left_out.append(f"{len(stream.columns) - len(columns):,} columns")
    return ReadingsTable(stream.name, titles, rows, left_out)
