"""JCAMP-DX spectra, in plain numbers or the squeezed, difference and repeat forms. The jcamp package prints its
failed checks and carries on, so it is not used."""

import re
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.text import decode

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]\d\d?\d?(?![\d.]))?"
_TOKEN = re.compile(rf"{_PLAIN}|[@%A-Za-s]\d*\.?\d*|[^\s,;]", re.ASCII)
_ABSOLUTE = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))
_AXES = {"1/CM": "cm⁻¹", "CM-1": "cm⁻¹", "MICROMETERS": "µm", "NANOMETERS": "nm"}
_MOST_POINTS = 2**22


def recognises(head: bytes) -> bool:
    return bool(re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*##\s*(TITLE|JCAMP)", head.replace(b"\0", b""), re.IGNORECASE))


def _ordinates(line: str, room: int) -> tuple[list[float], bool]:
    """A line's values after its abscissa, and whether the next line repeats the last of them as a check."""
    values, step = list[float](), None
    for token in _TOKEN.findall(line)[1:]:
        lead, rest = token[0], token[1:]
        if lead in _REPEAT:
            if (times := int(f"{_REPEAT[lead]}{rest}") - 1) + len(values) > room + 1:
                raise ValueError("it holds more values than NPOINTS says")
            for _ in range(times):
                values.append(values[-1] + (step or 0.0))
        elif lead in _DIFFERENCE:
            step = float(f"{_DIFFERENCE[lead]}{rest}")
            values.append(values[-1] + step)
        else:
            step = None
            values.append(np.nan if token == "?" else float(f"{_ABSOLUTE.get(lead, lead)}{rest}"))
    return values, step is not None


def _evenly_spaced(lines: list[str], points: int) -> list[float]:
    values, checked = list[float](), False
    for line in filter(str.strip, lines):
        own, checks_next = _ordinates(line, points - len(values))
        if checked and not np.isclose(own.pop(0), values[-1]):
            raise ValueError(f"the check value at the start of {line[:30]!r} does not match")
        values += own
        checked = checks_next
    return values


def _spectrum(labels: dict[str, str], name: str) -> Channel:
    def number(label: str, unstated: str | None = None) -> float:
        return float((labels.get(label, unstated) if unstated else labels[label]).strip().replace(",", "."))

    form, *lines = (labels.get("XYDATA") or labels["XYPOINTS"]).split("\n")
    axis, unit = labels.get("XUNITS", "").strip(), labels.get("YUNITS", "").strip().lower()
    axis_unit, points = _AXES.get(axis.upper(), axis), int(number("NPOINTS"))
    if not 1 < points <= _MOST_POINTS:
        raise ValueError(f"NPOINTS is {points}, and may be from 2 to {_MOST_POINTS}")
    if "++" in form:
        values = np.array(_evenly_spaced(lines, points)) * number("YFACTOR", "1")
        channel = Channel.between(name, "spectrum", values, unit, number("FIRSTX"), number("LASTX"), axis_unit)
    else:
        x, y = np.array(re.split(r"[\s,;]+", " ".join(lines).strip(" \t,;")), dtype=float).reshape(-1, 2).T
        places = x * number("XFACTOR", "1")
        channel = Channel(name, "spectrum", y * number("YFACTOR", "1"), unit, places=places, axis_unit=axis_unit)
    if len(channel.values) != points:
        raise ValueError(f"NPOINTS is {points}, and it holds {len(channel.values)}")
    return channel


def read(path: Path, raw: bytes) -> Contents:
    blocks, labels = [], dict[str, str]()
    for entry in re.split(r"^[ \t]*##", re.sub(r"\$\$.*", "", decode(raw, path)), flags=re.MULTILINE)[1:]:
        label, _, value = entry.partition("=")
        labels[label := re.sub(r"[\s/_-]", "", label).upper()] = value
        if label == "NTUPLES":
            raise NotImplementedError("JCAMP-DX's NTUPLES are not read; export each spectrum as XYDATA")
        if label == "END":
            blocks += [labels] * ("XYDATA" in labels or "XYPOINTS" in labels)
            labels = {}
    if labels:
        raise ValueError("it does not close with ##END=")
    names = [f"spectrum{number}" for number in range(1, len(blocks) + 1)] if len(blocks) > 1 else ["spectrum"]
    return Contents(path, "jcamp-dx", [_spectrum(block, name) for block, name in zip(blocks, names, strict=False)])
