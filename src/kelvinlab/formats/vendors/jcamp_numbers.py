"""JCAMP-DX's tables of numbers: plain, or in the squeezed, difference and repeat forms."""

import math
import re

import numpy as np

from kelvinlab.analysis.arrays import Array

_MANTISSA = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)"
_NUMBER = re.compile(rf"{_MANTISSA}(?:[Ee][+-]?\d{{1,3}})?", re.ASCII)
# Among packed numbers, an E with no sign after it is the digit 5.
_TOKEN = re.compile(
    rf"{_MANTISSA}(?:[Ee][+-]\d{{1,3}}(?![\d.]))?|[@%A-Za-s]\d*\.?\d*|[^\s,;]", re.ASCII
)
_ABSOLUTE = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))


def _tokens(line: str) -> list[str]:
    words = line.replace(",", " ").split()
    if len(words) > 1 and all(_NUMBER.fullmatch(word) for word in words):
        return words
    return _TOKEN.findall(line)


def abscissa(line: str) -> float:
    """The number that a line starts with."""
    return float(_tokens(line)[0])


def _ordinates(line: str, room: int) -> tuple[list[float], bool]:
    """A line's values after its abscissa, and whether the last of them is a difference."""
    values: list[float] = []
    step = None
    for token in _tokens(line)[1:]:
        lead = token[0]
        rest = token[1:]
        if lead in _REPEAT:
            times = int(f"{_REPEAT[lead]}{rest}") - 1
            if times + len(values) > room + 1:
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


def evenly_spaced(lines: list[str], points: int | None, most: int) -> Array:
    """After a line that ends in a difference, the next repeats its last value as a check."""
    values: list[float] = []
    checks: dict[int, str] = {}  # the lines that should start with one, by its place
    is_checked = False
    for line in lines:
        if is_checked:
            checks[len(values)] = line
        room = (points or most) - len(values) + len(checks)
        own, is_checked = _ordinates(line, room)
        values += own
    if len(values) == points:  # some programs write no checks
        return np.array(values)
    for place, line in checks.items():
        is_closing_zero = place == len(values) - 1 and values[place] == 0  # as Spectrafile writes
        is_repeated = math.isclose(values[place], values[place - 1], abs_tol=1e-8)
        if not (is_repeated or is_closing_zero):
            raise ValueError(f"the check value at the start of {line[:30]!r} does not match")
    return np.delete(values, list(checks))


def pairs(lines: list[str], width: int) -> tuple[Array, Array]:
    """The first two of each group of `width`; a peak may have its width as a third."""
    words = re.split(r"[\s,;()]+", " ".join(lines).strip(" \t,;()"))
    if len(words) % width:
        raise ValueError("its last pair is not whole")
    x = np.array(words[::width], dtype=float)
    y = np.array(["nan" if word == "?" else word for word in words[1::width]], dtype=float)
    return x, y
