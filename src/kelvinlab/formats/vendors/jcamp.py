"""JCAMP-DX: single spectra, linked blocks, the pages of NTUPLES, and tables of peaks.

The package jcamp is not used: it prints its failed checks, and carries on.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.text import decode
from kelvinlab.formats.vendors import jcamp_numbers
from kelvinlab.formats.vendors.spectra import as_series, axis_unit_in, numbered

_START = re.compile(rb"[\xef\xbb\xbf\xff\xfe\s]*(\$\$[^\r\n]*[\r\n]\s*)*##")
_OWN_LABEL = re.compile(rb"##\s*(JCAMP[-_ ]?DX|XYDATA|XYPOINTS|FIRSTX|NPOINTS)\s*=", re.IGNORECASE)
_SPECTRA = ("XYDATA", "XYPOINTS")
_TABLES = (*_SPECTRA, "DATATABLE", "PEAKTABLE")
_MOST_POINTS = 2**22  # or one for each byte of a larger file; a repeat count has no bound

Labels = dict[str, str]


def recognises(head: bytes) -> bool:
    text = head.replace(b"\0", b"")
    return bool(_START.match(text) and _OWN_LABEL.search(text))


def _entries(text: str) -> list[tuple[str, str]]:
    """Each label, in capitals and without its separators, with its value."""
    without_comments = re.sub(r"\$\$.*", "", text)
    entries = []
    for entry in re.split(r"^[ \t]*##", without_comments, flags=re.MULTILINE)[1:]:
        label, _, value = entry.partition("=")
        entries.append((re.sub(r"[\s/_-]", "", label).upper(), value.strip()))
    return entries


def _require_whole(entries: list[tuple[str, str]]) -> None:
    labels = [label for label, _ in entries]
    if labels[-1] != "END":
        raise ValueError("it does not close with ##END=")
    blocks = dict(entries).get("BLOCKS", "")
    if blocks.isdigit() and labels.count("END") < int(blocks):
        raise ValueError(f"it tells of {blocks} blocks, and holds {labels.count('END')}")


def _tables(entries: list[tuple[str, str]]) -> Iterator[tuple[str, Labels]]:
    """Each table's label, with the labels that hold for it: those before it, or else after it."""
    labels: Labels = {}
    tables: list[tuple[str, Labels]] = []
    for label, value in entries:
        if label == "END" or (label == "TITLE" and tables):
            yield from ((kind, labels | before) for kind, before in tables)
            labels = {}
            tables = []
        elif label in _TABLES:
            tables.append((label, labels | {"TABLE": value}))
        elif value and not label.startswith("$"):
            labels[label] = value


def _of_page(labels: Labels) -> Labels:
    """NTUPLES list each label for all variables at once. This gives a page those of a spectrum."""
    form = re.match(r"\(\s*([A-Z]\d*)\s*(?:\+\+\s*\(\s*)?([A-Z]\d*)", labels["TABLE"].upper())
    symbols = labels["SYMBOL"].upper().replace(" ", "").split(",")
    if not form or not set(form.groups()) <= set(symbols):
        raise ValueError("a page's variables are not among those of ##SYMBOL=")

    def listed(label: str, symbol: str) -> str:
        items = dict(zip(symbols, labels.get(label, "").split(","), strict=False))
        return items.get(symbol, "").strip()

    x, y = form.groups()
    own = {
        "NAME": listed("VARNAME", y).lower(),
        "XUNITS": listed("UNITS", x),
        "YUNITS": listed("UNITS", y),
        "XFACTOR": listed("FACTOR", x),
        "YFACTOR": listed("FACTOR", y),
        "FIRSTX": listed("FIRST", x),
        "LASTX": listed("LAST", x),
        "NPOINTS": labels.get("NPOINTS") or listed("VARDIM", x),
    }
    return labels | {label: value for label, value in own.items() if value}


def _number(labels: Labels, label: str, unstated: float | None = None) -> float:
    if label in labels:
        return float(labels[label].replace(",", "."))
    if unstated is None:
        raise ValueError(f"it has no ##{label}=")
    return unstated


def _ends(labels: Labels, first_line: str, count: int) -> tuple[float, float]:
    listed = jcamp_numbers.abscissa(first_line) * _number(labels, "XFACTOR", 1)
    first = _number(labels, "FIRSTX", listed)
    if "LASTX" not in labels and "DELTAX" in labels:
        return first, first + (count - 1) * _number(labels, "DELTAX")
    last = _number(labels, "LASTX")
    if "NPOINTS" not in labels and "DELTAX" in labels:
        points = abs((last - first) / _number(labels, "DELTAX")) + 1
        if abs(points - count) > 0.5:
            raise ValueError(f"its axis has {points:.0f} points, and it holds {count}")
    return first, last


def _spectrum(labels: Labels, name: str, most: int) -> Channel:
    form, *lines = filter(str.strip, labels["TABLE"].split("\n"))
    points = int(_number(labels, "NPOINTS")) if "NPOINTS" in labels else None
    if points is not None and not 0 < points <= most:
        raise ValueError(f"NPOINTS is {points}, and may be from 1 to {most}")
    unit = labels.get("YUNITS", "").lower()
    axis_unit = axis_unit_in(labels.get("XUNITS", ""))
    factor = _number(labels, "YFACTOR", 1)
    if "++" in form:
        values = jcamp_numbers.evenly_spaced(lines, points, most) * factor
        first, last = _ends(labels, lines[0], len(values))
        channel = Channel.between(name, "spectrum", values, unit, first, last, axis_unit)
    else:
        width = 3 if re.search("XY[WM]", form) else 2
        x, y = jcamp_numbers.pairs(lines, width)
        places = x * _number(labels, "XFACTOR", 1)
        channel = Channel(name, "spectrum", y * factor, unit, places=places, axis_unit=axis_unit)
    if points and len(channel.values) != points:
        raise ValueError(f"NPOINTS is {points}, and it holds {len(channel.values)}")
    if "INTERFEROGRAM" in labels.get("DATATYPE", "").upper():
        step_cm = channel.step if axis_unit.lower() == "cm" else None
        return replace(channel, kind="interferogram", step=step_cm, places=None)
    return channel


def read(path: Path, raw: bytes) -> Contents:
    """Tables of peaks are read only where there is nothing else."""
    entries = _entries(decode(raw, path))
    _require_whole(entries)
    tables = list(_tables(entries))
    tables = [(kind, labels) for kind, labels in tables if kind != "PEAKTABLE"] or tables
    if not tables:
        raise NotImplementedError("this JCAMP-DX file holds no spectrum; export one as XYDATA")
    room = max(_MOST_POINTS, len(raw))
    blocks = []
    pages = defaultdict(list)
    for kind, labels in tables:
        if kind == "DATATABLE":
            labels = _of_page(labels)
            channel = _spectrum(labels, labels.get("NAME", "page"), room)
            pages[channel.name].append(channel)
        else:
            channel = _spectrum(labels, "spectrum" if kind in _SPECTRA else "peaks", room)
            blocks.append(channel)
        room -= len(channel.values)
    series = [channel for spectra in pages.values() for channel in as_series(spectra)]
    return Contents(path, "jcamp-dx", numbered(blocks) + series)
