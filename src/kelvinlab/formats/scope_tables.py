"""Oscilloscopes' own layouts of CSV: Tektronix's two, and Rigol's three."""

import re
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.table import parse_table, splitter

_RIGOL = re.compile(r'"?(X|Time\(s\))"?\s*[,;\t]\s*"?CH ?\d|"?CH\d\(?\w?\)?"?[,;\t].*t0 ?=', re.IGNORECASE)
_TEKTRONIX_HEADER = re.compile(r'^"?TIME"?[,;\t]', re.MULTILINE)
_NAME_AND_UNIT = re.compile(r"(CH ?\d+) ?\(?([VAW])\)?")


def _number(cell: str) -> float:
    return float(cell.rpartition("=")[2].strip(" s").replace(",", "."))


def _values(path: Path, lines: list[str], first: int, delimiter: str, columns: list[int]) -> Array:
    """These columns from line `first` on, through the reader of tables, which then names a bad line rightly."""
    rows = (cells + [""] * (columns[-1] + 1 - len(cells)) for cells in map(splitter(delimiter), lines[first:]))
    text = "\n" * first + "\n".join(";".join(cells[column] for column in columns) for cells in rows)
    return parse_table(path, text).values


def _waveforms(names: list[str], units: list[str], columns: Array, time_s: Array) -> list[Channel]:
    channels = []
    for name, unit, values in zip(names, units, columns.T, strict=True):
        name, unit = found.groups() if (found := _NAME_AND_UNIT.fullmatch(name)) else (name, unit)
        unit = "V" if unit.lower().startswith("volt") else unit
        channels.append(Channel(name, "waveform", values, unit, places=time_s, axis_unit="s"))
    return channels


def _require_length(stated: str | None, count: int) -> None:
    if stated and _number(stated) != count:
        raise ValueError(f"its header tells of {_number(stated):.0f} points, and it holds {count}")


def _tektronix_beside(path: Path, lines: list[str], delimiter: str) -> list[Channel]:
    """Keys and their values stand in the first columns, beside time and signal. Each channel repeats the block."""
    rows, channels = list(map(splitter(delimiter), lines[:20])), list[Channel]()
    for left in (place for place, cell in enumerate(rows[0]) if cell == "Record Length"):
        keys = {cells[left]: cells[left + 1] for cells in rows if len(cells) > left + 1}
        values = _values(path, lines, 0, delimiter, [left + 3, left + 4])
        _require_length(keys["Record Length"], len(values))
        name = keys.get("Source") or f"waveform{len(channels) + 1}"
        channels += _waveforms([name], [keys.get("Vertical Units", "V")], values[:, 1:], values[:, 0])
    return channels


def _tektronix_above(path: Path, lines: list[str], delimiter: str) -> list[Channel]:
    split = splitter(delimiter)
    at = next(number for number, line in enumerate(lines) if _TEKTRONIX_HEADER.match(line))
    keys, header = {cells[0]: cells for cells in map(split, lines[:at]) if len(cells) > 1}, split(lines[at])
    columns = [place for place, name in enumerate(header) if name and name != "TIME"]
    values, units = _values(path, lines, at + 1, delimiter, [0, *columns]), keys.get("Vertical Units", [])
    _require_length(keys.get("Record Length", [None, None])[1], len(values))
    units = [units[place] if place < len(units) else "V" for place in columns]
    return _waveforms([header[place] for place in columns], units, values[:, 1:], values[:, 0])


def _rigol(path: Path, lines: list[str], delimiter: str) -> list[Channel]:
    """Time is a column of seconds; or a count, with Start and Increment; or absent, with t0 and tInc."""
    header, second = map(splitter(delimiter), lines[:2])
    has_units, has_axis = second[0].strip('"').isalpha(), not header[0].upper().startswith("CH")
    timing = [place for place, name in enumerate(header) if name in ("Start", "Increment") or "=" in name]
    columns = [place for place in range(has_axis, len(header)) if place not in timing]
    values = _values(path, lines, 1 + has_units, delimiter, [0] * has_axis + columns)
    time_s = values[:, 0] if has_axis else np.arange(len(values))
    if timing:
        start, step = (_number(second[place] if has_axis else header[place]) for place in timing)
        time_s = start + step * time_s
    units = [second[place] if has_units else "V" for place in columns]
    return _waveforms([header[place] for place in columns], units, values[:, int(has_axis) :], time_s)


def read_scope_table(path: Path, text: str) -> Contents | None:
    """None for text that is not an oscilloscope's."""
    head = text[:4096].lstrip("\n")
    if head.lstrip('"').startswith("Record Length") and not _TEKTRONIX_HEADER.search(head):
        name, layout = "tektronix-csv", _tektronix_beside
    elif _TEKTRONIX_HEADER.search(head) and "Sample Interval" in head:
        name, layout = "tektronix-csv", _tektronix_above
    elif _RIGOL.match(head):
        name, layout = "rigol-csv", _rigol
    else:
        return None
    first = head.partition("\n")[0]
    delimiter = next((mark for mark in ";\t" if mark in first), ",")
    if not (channels := layout(path, text.lstrip("\n").split("\n"), delimiter)):
        raise InputError(f"{path}: it starts as an oscilloscope's table, but has no channel")
    return Contents(path, name, channels)
