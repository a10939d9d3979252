"""The one reader of numeric tables, as text or as a workbook."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError, optional_import, unknown_name
from kelvinlab.formats.text import decode, read_bytes

MAX_TABLE_BYTES = 2**30

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SMALL_WHOLE = re.compile(r"[+-]?\d{1,3}")
_UNIT = re.compile(r"[(\[].*[)\]]|[^_]{0,5}")
_MAX_REMARKED_CHARACTERS = 2**24
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)|#.*|n/?a|null", re.IGNORECASE)
_SAMPLE_LINES = 400
_TYPED = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " "})


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold().replace("μ", "u")).strip("_")


@dataclass(frozen=True)
class Table:
    """`names` is empty when the file has no header."""

    path: Path
    names: list[str]
    values: Array

    def find(self, *names: str) -> int | None:
        """The column whose header is one of `names`, whatever its case, padding and punctuation."""
        found = [i for i, header in enumerate(self.names) if _key(header) in map(_key, names)]
        if len(found) > 1:
            raise InputError(f"{self.path}: two columns are named {names[0]!r}")
        return found[0] if found else None

    def column(self, name: str) -> Array:
        if (place := self.find(name)) is None:
            raise InputError(f"{self.path}: no column {name!r}: {unknown_name('column', name, self.names)}")
        return self.values[:, place]


def splitter(delimiter: str | None) -> Callable[[str], list[str]]:
    def split(line: str) -> list[str]:
        if delimiter is None:
            return [cell.strip('"') for cell in line.split()]
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
        except csv.Error:
            cells = None
        stripped = [cell.strip() for cell in cells or line.split(delimiter)]
        while stripped and not stripped[-1]:
            stripped.pop()
        return stripped

    return split


def _is_numeric(cells: Sequence[str]) -> bool:
    return any(cells) and all(_NUMBER.fullmatch(cell) for cell in cells if cell)


def _delimiter(lines: Sequence[str]) -> str | None:
    """The separator under which most lines are numbers; None is white space."""

    def score(delimiter: str | None) -> tuple[int, int]:
        widths = Counter(len(cells) for cells in map(splitter(delimiter), lines) if _is_numeric(cells))
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return count, width

    return max((";", "\t", None, "|", ","), key=score)


def _is_decimal_column(path: Path, header: list[str], sample: Sequence[str]) -> bool:
    """Whether lines such as `1,5` are one column with decimal commas, and not two columns."""
    if not all(_NUMBER.fullmatch(line.strip()) for line in sample):
        return False
    if len(header) not in (1, 2):
        raise InputError(
            f"{path}: {sample[0].strip()!r} could be one number or two; add a header that names the columns"
        )
    return len(header) == 1


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a row is numbers, perhaps with a bad cell, and so is not a title or a header."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    broken = sum(bool(_NOT_FINITE.fullmatch(cell)) for cell in cells)
    return numbers + broken > 0 and (numbers + broken >= len(cells) / 2 or bool(_NUMBER.fullmatch(cells[0])))


def _number(cell: str, decimal: str, place: str) -> float:
    if not cell:
        raise InputError(f"{place}: the cell is empty")
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"{place}: {cell[:40]!r} is not a number")
    if ("." if decimal == "," else ",") in cell:
        raise InputError(f"{place}: {cell!r} mixes decimal marks with the rest of the file; save it without grouping")
    if not math.isfinite(value := float(cell.replace(",", "."))):
        raise InputError(f"{place}: {cell!r} is too large")
    return value


def _decimal_mark(path: Path, rows: Sequence[list[str]], delimiter: str | None) -> str:
    """A mark that always precedes three digits, in a column that also has small whole numbers, may be grouping."""
    marked = {mark: [cell for row in rows for cell in row if mark in cell] for mark in ".,"}
    for mark, cells in marked.items():
        if cells and all(map(_GROUPED.fullmatch, cells)) and (mark, delimiter) != (".", ","):
            for column in zip(*rows, strict=False):
                if any(mark in cell for cell in column) and any(map(_SMALL_WHOLE.fullmatch, column)):
                    raise InputError(
                        f"{path}: in {cells[0]!r} the mark could be a decimal one or a thousands separator; "
                        "save the file without grouping, or with decimals in every cell"
                    )
    return "," if len(marked[","]) > len(marked["."]) else "."


def _quick(lines: Sequence[str], delimiter: str | None, decimal: str, width: int) -> Array | None:
    """numpy's reader, which is all that a clean table needs."""
    if decimal == ",":
        if delimiter == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == width and np.isfinite(values).all() else None


def _parse(path: Path, text: str, may_be_empty: Sequence[str]) -> Table:
    lines = (text if text.isascii() else text.translate(_TYPED)).split("\n")
    filled = (line for line in lines if line.strip(' \t,;"'))
    sample = list(islice(filled, _SAMPLE_LINES))
    delimiter = _delimiter(sample)
    if delimiter == "\t" and all("\t\t" in line.strip() for line in sample):  # tabs that only align the columns
        return _parse(path, re.sub("\t+", "\t", text), may_be_empty)
    split = splitter(delimiter)
    numeric = [cells for cells in map(split, sample) if _is_numeric(cells)]
    if not numeric:
        cause = f"each has text or gaps, as in {sample[-1][:60]!r}" if sample else "the file is empty"
        raise InputError(f"{path}: no row holds only numbers; {cause}")
    width = max(map(len, numeric)) if may_be_empty else Counter(map(len, numeric)).most_common(1)[0][0]

    # The data start at the first full row of numbers, or at the damaged rows just above it.
    first = next(i for i, line in enumerate(lines) if len(cells := split(line)) >= width and _is_numeric(cells))
    names: list[str] = []
    for above in range(first - 1, -1, -1):
        cells = split(lines[above].lstrip("# "))
        if (
            cells
            and not lines[above].startswith("# ")
            and _is_data(cells)
            and (len(cells) >= width or _is_numeric(cells))
        ):
            first = above
        elif cells:
            names = cells
            upper = split(lines[above - 1].lstrip("# ")) if above and delimiter else []
            if len(upper) == width and not _is_data(upper) and all(map(_UNIT.fullmatch, cells)):
                names = upper
            elif delimiter and lines[first].count(delimiter) >= len(names) - 1:
                names = names[:width]  # the last columns have names and no values
            break
    if delimiter == "," and width == 2 and _is_decimal_column(path, names, lines[first : first + 1] + sample[-50:][1:]):
        delimiter, split, width = ";", splitter(";"), 1
        numeric = [split(line) for line in sample if _NUMBER.fullmatch(line.strip())]
    if delimiter != "," and not any("." in cell or "," in cell for cells in numeric for cell in cells):
        later = (split(line) for line in lines[first:] if "." in line or "," in line)
        numeric += filter(_is_numeric, islice(later, _SAMPLE_LINES))
    decimal = _decimal_mark(path, [cells for cells in numeric if len(cells) == width], delimiter)

    values = _quick(lines[first:], delimiter, decimal, width)
    if values is None:
        rows, optional = [], [i for i, name in enumerate(names) if _key(name) in map(_key, may_be_empty)]
        for number, line in enumerate(lines[first:], first + 1):
            cells = split(line)
            if not any(cells) or line.startswith("# "):
                continue
            cells += [""] * (len(cells) == width - 1 and width - 1 in optional)
            if len(cells) != width:
                raise InputError(
                    f"{path}, line {number}: {len(cells)} cells where the other rows have {width}: {line[:40]!r}"
                )
            rows.append(
                [
                    np.nan if not c and i in optional else _number(c, decimal, f"{path}, line {number}, column {i + 1}")
                    for i, c in enumerate(cells)
                ]
            )
        values = np.array(rows)
    return Table(path, names if len(names) == width else [], values)


def _without_remarks(text: str) -> str:
    """Without the named columns that hold words and never a digit."""
    lines = text.split("\n")
    for delimiter in ";\t,":
        rows = list(map(splitter(delimiter), lines))
        data = [i for i, cells in enumerate(rows) if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 2]
        if data and data[0]:
            columns = ([cell for i in data for cell in rows[i][n : n + 1]] for n in range(len(rows[data[0] - 1])))
            remarks = {
                n
                for n, cells in enumerate(columns)
                if any(cells) and not any(re.search(r"\d", cell) or _NOT_FINITE.fullmatch(cell) for cell in cells)
            }
            kept = ([f'"{cell}"' for n, cell in enumerate(cells) if n not in remarks] for cells in rows)
            return "\n".join(map(delimiter.join, kept)) if remarks else text
    return text


def _workbook_text(path: Path, raw: bytes) -> str:
    """The first sheet that holds anything, a row a line."""
    openpyxl = optional_import("openpyxl", "formats")
    try:
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True):
            sheet.reset_dimensions()
            lines, size = [], 0
            for row in sheet.iter_rows(values_only=True):
                lines.append(";".join("" if cell is None else re.sub(r'[;"\s]', " ", str(cell)) for cell in row))
                if (size := size + len(lines[-1]) + 1) > MAX_TABLE_BYTES:
                    raise InputError(f"{path}: a table may be at most 1 GiB")
            if any(line.strip(";") for line in lines):
                return "\n".join(lines)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None
    return ""


def read_table(path: Path, may_be_empty: Sequence[str] = ()) -> Table:
    """Finite numbers under an optional header; anything else is an error that names the line.

    An empty cell of a column named in `may_be_empty` is NaN.
    """
    return parse_table(path, read_text(path), may_be_empty)


def read_text(path: Path) -> str:
    raw = read_bytes(path, MAX_TABLE_BYTES, "a text table")
    return _workbook_text(path, raw) if raw.startswith(b"PK\x03\x04") else decode(raw, path)


def parse_table(path: Path, text: str, may_be_empty: Sequence[str] = ()) -> Table:
    try:
        return _parse(path, text, may_be_empty)
    except InputError:
        if len(text) > _MAX_REMARKED_CHARACTERS or (plain := _without_remarks(text)) == text:
            raise
    return _parse(path, plain, may_be_empty)
