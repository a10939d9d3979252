"""The general layout of an experiment's record, in words: for its help, and for comments."""

from collections.abc import Sequence
from typing import Any

from kelvinlab.formats.records.readings import TRACES, Reading, Stream, table_keys
from kelvinlab.formats.records.record import Record


def _holds(reading: Reading) -> str:
    if reading.kind == "frame":
        return "a file of frames"
    if reading.kind == "scan":
        axis = f"{reading.axis.name}, then " if reading.axis else ""
        return f"a file with {axis}a column a scan"
    if reading.kind == "word" and not callable(reading.words):
        return ", ".join(reading.words)
    return ""


def _need(reading: Reading, stream: Stream) -> str:
    if reading.key in stream.one_of:
        others = [one.name for one in stream.readings if one.key in stream.one_of]
        return " or ".join(others)
    if reading.default is not None:
        return f"optional; else {reading.default}"
    if reading.spare_parts:
        return f"the first {len(reading.parts) - reading.spare_parts}"
    return "needed" if reading.is_required else "optional"


def column_of(reading: Reading, stream: Stream) -> dict[str, Any]:
    """As `kelvinlab experiments` lists it."""
    in_traces = f"in each file of {TRACES}" if reading.kind == "trace" else ""
    details = filter(None, [reading.about, _holds(reading), in_traces])
    return {
        "name": ", ".join(reading.columns),
        "kind": reading.kind,
        "unit": "" if reading.kind in ("scan", "frame") else reading.unit,
        "required": reading.is_required,
        "need": _need(reading, stream),
        "help": ": ".join(details),
    }


def columns_of(stream: Stream, readings: Sequence[Reading]) -> list[dict[str, Any]]:
    """Of these readings, with the column that names the files of any traces."""
    in_table = [column_of(one, stream) for one in readings if one.kind != "trace"]
    traces = [column_of(one, stream) for one in readings if one.kind == "trace"]
    if traces:
        naming = Reading(TRACES, "", "a file with a column for each trace", kind="word")
        in_table.append(column_of(naming, stream))
    return in_table + traces


def needed_keys(record: type[Record]) -> list[str]:
    """Those that have no default."""
    return [key for key, field in record.model_fields.items() if field.is_required()]


def tables_of(streams: Sequence[Stream]) -> list[dict[str, Any]]:
    """Each with the record's `key` that names its file."""
    return [
        {
            "key": key,
            "row": stream.about,
            "required": not stream.optional,
            "columns": columns_of(stream, stream.readings),
        }
        for key, stream in table_keys(streams).items()
    ]
