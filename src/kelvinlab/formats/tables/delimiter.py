"""What separates the cells of a text's tables."""

import re
from collections.abc import Sequence

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.table import is_steady
from kelvinlab.formats.tables.cells import (
    ALIGNING_TABS,
    DELIMITERS,
    PLAIN,
    WHITE_SPACE,
    is_amount,
    is_blank,
    is_clock,
    is_number,
    leads_with_a_value,
    split,
)
from kelvinlab.formats.tables.lines import MOST_OTHER_LINES, Lines
from kelvinlab.formats.tables.notation import roughly

_FIRST_LINES = 1000
_SAMPLE_LINES = 100
_DIGIT = re.compile(r"\d")
_STARTS_WITH_A_DIGIT = re.compile(r'[\s,;|"+.-]*\d')


def _merits(line: str, delimiter: str) -> tuple[float, float]:
    """The share of a line's digits that fall into whole values: as a row of data, or else as a key's value."""
    cells = split(line, delimiter)
    numbers = list(filter(is_amount, cells))
    if delimiter == ",":  # '400,1 123,5' is not three numbers
        numbers = [cell for cell in numbers if not re.search(r"\d \d", cell)]
    if not numbers:
        return 0.0, 0.0
    values = "".join([*numbers, *filter(is_clock, cells)])
    share = len(_DIGIT.findall(values)) / len(_DIGIT.findall(line))
    if len(cells) == 1:
        return 0.5 * share, 0.0
    return (share, 0.0) if leads_with_a_value(cells) else (0.0, share)


def _likeliest(sample: Sequence[str]) -> str:
    """The one under which most digits are numbers. Spaces, which any title has, must be better for the rows."""
    lines = [line[:300] for line in sample if _DIGIT.search(line[:300])]

    def merit(delimiter: str) -> float:
        merits = [_merits(line, delimiter) for line in lines]
        as_rows = sum(row for row, _ in merits)
        as_keys = sum(key for _, key in merits)
        if delimiter == WHITE_SPACE:
            return 0.98 * as_rows if as_rows else 0.1 * as_keys
        return as_rows + 0.2 * as_keys if as_rows < 2 else as_rows + 1e-4 * as_keys

    best = max(DELIMITERS, key=lambda delimiter: round(merit(delimiter), 6))
    if best == "\t" and all("\t\t" in line.strip() for line in sample if "\t" in line.strip()):
        return ALIGNING_TABS
    return best


def _spread(texts: list[str], count: int) -> list[str]:
    return texts[:: len(texts) // count + 1]


def _sample_of(lines: Lines) -> list[str]:
    """In their order: some from the top, some of all kinds, and more of those that start with a digit."""
    texts = lines.ahead(_FIRST_LINES)
    while len(texts) < MOST_OTHER_LINES and not any(
        map(_STARTS_WITH_A_DIGIT.match, texts[-_FIRST_LINES:])
    ):
        if not (more := lines.ahead(_FIRST_LINES, len(texts))):
            break
        texts += more
    texts = [text for text in texts if not is_blank(text)]
    rows = list(filter(_STARTS_WITH_A_DIGIT.match, texts))
    chosen = {*texts[:20], *_spread(texts, _SAMPLE_LINES // 4), *_spread(rows, _SAMPLE_LINES)}
    return [text for text in dict.fromkeys(texts) if text in chosen]


def delimiter_of(lines: Lines) -> str:
    """Lines such as `1,5` are one column with decimal commas, or two; only a header can tell."""
    sample = _sample_of(lines)
    delimiter = _likeliest(sample)
    data = [text for text in sample if "," in text and is_number(split(text, ",")[0])]
    if delimiter != "," or not data or not all(PLAIN.fullmatch(text.strip()) for text in data):
        return delimiter
    above = [text for text in sample[: sample.index(data[0])] if any(map(str.isalpha, text))]
    if sum(text.strip("+- ").isdecimal() for text in sample[sample.index(data[0]) :]) > 1:
        return ";"  # whole numbers among them have no comma
    if not above or re.search("[:=]", above[-1]):
        if len(data) > 7 and is_steady(
            np.array([roughly(text.partition(",")[0]) for text in data])
        ):
            return ","  # an axis and whole counts
        cause = (
            f"{data[0].strip()!r} could be one number or two; add a header that names the columns"
        )
        raise InputError(f"{lines.path}: {cause}")
    return "," if any("," in text for text in above[-2:]) else ";"
