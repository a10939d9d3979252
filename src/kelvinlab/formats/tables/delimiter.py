"""What separates the cells of a text's tables."""

import re
from collections.abc import Sequence
from pathlib import Path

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
    """The share of a line's digits that fall into whole values.

    It is the first of the two for a row of data, and the second for a key's value.
    """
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
    """The one under which most digits are numbers.

    Spaces, which any title has, must be better than the others for the rows.
    """
    lines = [line[:300] for line in sample if _DIGIT.search(line[:300])]

    def merit(delimiter: str) -> float:
        merits = [_merits(line, delimiter) for line in lines]
        as_rows = sum(row for row, _ in merits)
        as_keys = sum(key for _, key in merits)
        if delimiter == WHITE_SPACE:
            return 0.98 * as_rows if as_rows else 0.1 * as_keys
        weight_of_keys = 0.2 if as_rows < 2 else 1e-4  # among many rows, they only break a tie
        return as_rows + weight_of_keys * as_keys

    best = max(DELIMITERS, key=lambda delimiter: round(merit(delimiter), 6))
    with_tabs = [line.strip() for line in sample if "\t" in line.strip()]
    if best == "\t" and all("\t\t" in line for line in with_tabs):
        return ALIGNING_TABS
    return best


def _spread(texts: list[str], count: int) -> list[str]:
    return texts[:: len(texts) // count + 1]


def _sample_of(lines: Lines) -> list[str]:
    """In their order: some from the top, some of all kinds, and more that start with a digit."""
    texts = lines.ahead(_FIRST_LINES)
    latest = texts
    while latest and len(texts) < MOST_OTHER_LINES:
        if any(map(_STARTS_WITH_A_DIGIT.match, latest)):
            break
        latest = lines.ahead(_FIRST_LINES, start=len(texts))
        texts = texts + latest
    texts = [text for text in texts if not is_blank(text)]
    rows = list(filter(_STARTS_WITH_A_DIGIT.match, texts))
    chosen = {*texts[:20], *_spread(texts, _SAMPLE_LINES // 4), *_spread(rows, _SAMPLE_LINES)}
    return [text for text in dict.fromkeys(texts) if text in chosen]


def delimiter_of(lines: Lines) -> str:
    """By a sample of the coming lines, none of which is taken."""
    sample = _sample_of(lines)
    delimiter = _likeliest(sample)
    if delimiter != ",":
        return delimiter
    rows = [text for text in sample if "," in text and is_number(split(text, ",")[0])]
    could_be_one_column = bool(rows) and all(PLAIN.fullmatch(text.strip()) for text in rows)
    if could_be_one_column and _has_decimal_commas(lines.path, sample, rows):
        return ";"  # or any other that these lines do not hold
    return ","


def _has_decimal_commas(path: Path, sample: list[str], rows: list[str]) -> bool:
    """Rows such as `1,5` are one column with decimal commas, or two; mostly a header tells."""
    start = sample.index(rows[0])
    whole_numbers = sum(text.strip("+- ").isdecimal() for text in sample[start:])
    if whole_numbers > 1:
        return True
    above = [text for text in sample[:start] if any(map(str.isalpha, text))]
    has_names = bool(above) and not re.search("[:=]", above[-1])
    if has_names:
        return not any("," in text for text in above[-2:])
    before_the_comma = np.array([roughly(text.partition(",")[0]) for text in rows])
    if len(rows) > 7 and is_steady(before_the_comma):
        return False  # an axis and whole counts
    raise InputError(
        f"{path}: {rows[0].strip()!r} could be one number or two; "
        "add a header that names the columns"
    )
