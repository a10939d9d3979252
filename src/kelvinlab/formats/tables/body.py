"""A table's rows as numbers: by numpy's reader where they are clean, and cell by cell where they are not."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.headings import names_a_statistic, role_of
from kelvinlab.formats.tables.cells import (
    ALIGNING_TABS,
    WHITE_SPACE,
    filled,
    is_blank,
    is_comment,
    is_no_reading,
    is_number,
    is_spoiled_number,
    is_spoiled_row,
    leads_with_a_value,
    may_be_a_comment,
    split,
    split_row,
)
from kelvinlab.formats.tables.header import Header, names_by_numbers
from kelvinlab.formats.tables.lines import Lines
from kelvinlab.formats.tables.notation import Notation, notations
from kelvinlab.formats.tables.shape import Cells, Shape, holds_values, stretch_ahead
from kelvinlab.formats.tables.summaries import remarks_on, summaries_among

_FEW_LINES = 32
_AS_EMPTY = ("", "na", "nan")  # as R and NumPy write an empty cell


class Body:
    """`places` are the columns that may hold numbers. A cell that holds none is NaN.

    Of each such column, `gaps` tells of the first empty cell and `faults` of the first other bad one.
    `damage` tells of the first row whose cells cannot be told apart.
    `is_labelled` says that each row starts with a word, as a header's keys do.
    `title` is the line above it; another comment like it starts the next table.
    """

    def __init__(
        self, lines: Lines, shape: Shape, header: Header, sample: Sequence[Cells], title: str
    ) -> None:
        self.shape = shape
        self.width = max(shape.width, filled(header.names))
        self.places = sorted({*shape.core, *self._sparse_columns(sample)})
        self.is_labelled = not shape.notes and not any(
            leads_with_a_value(row.cells) for row in sample
        )
        self.may_be_keys = self.is_labelled and (len(shape.core) == 1 or not header.names)
        self.gaps: dict[int, str] = {}
        self.faults: dict[int, str] = {}
        self.damage = ""
        self.notations = self._notations(sample)
        self._lines = lines
        self._sample = sample
        self._pieces: list[Array] = []
        self._line_numbers: list[range | NDArray[np.int64]] = []
        self._follows_a_gap = False
        self._filled = shape.width
        self._has_ended = False
        self._count = 0
        self._labels: dict[int, str] = {}  # of the rows that may be summaries
        self._skipped: list[str] = []
        self._title = title
        first_name = Cells(0, list(header.names)).at(shape.core[0])
        self._starts_with_an_index = bool(header.names) and (
            not first_name or role_of(first_name) == "index"
        )
        count = _FEW_LINES
        while not self._has_ended and (texts := lines.at_hand(count)):
            self._read(texts)
            count = 2 * max(count // 2, len(texts))
        self.values = np.concatenate(self._pieces)
        self._pieces.clear()
        self.last_line = self.line_of(len(self.values) - 1)
        self._drop_summaries()

    def _drop_summaries(self) -> None:
        summaries = summaries_among(self.values, self._labels)
        told = {
            row: f"{label!r} in line {self.line_of(row)}" for row, label in self._labels.items()
        }
        kept = [told[row] for row in told if row not in summaries]
        self.remarks = remarks_on(
            self._lines.path, self._skipped + [told[row] for row in summaries], kept
        )
        if summaries:
            self._line_numbers = [np.delete(np.concatenate(self._line_numbers), summaries)]
            self.values = np.delete(self.values, summaries, axis=0)
            for place, column in zip(self.places, self.values.T, strict=True):
                if not np.isnan(column).any():
                    self.faults.pop(place, None)
                    self.gaps.pop(place, None)

    def line_of(self, row: int) -> int:
        for numbers in self._line_numbers:
            if row < len(numbers):
                return int(numbers[row])
            row -= len(numbers)
        raise IndexError(row)

    def _sparse_columns(self, sample: Sequence[Cells]) -> Iterator[int]:
        """Those beside the core that are mostly empty, and hold no words."""
        for place in set(range(self.width)) - set(self.shape.core):
            written = [
                row.at(place)
                for row in sample
                if row.at(place) and not is_no_reading(row.at(place))
            ]
            if 2 * sum(map(is_number, written)) >= len(written) and not self.shape.is_note(place):
                yield place

    def _notations(self, rows: Sequence[Cells]) -> dict[int, Notation]:
        return notations(
            {place: [self.shape.bare(row, place) for row in rows] for place in self.places},
            self.shape.delimiter,
        )

    def _read(self, texts: list[str]) -> None:
        """Halves a piece that is not clean, so that a footer or one bad cell costs little."""
        if self._has_ended:
            return
        if len(texts) <= _FEW_LINES:
            self._read_by_cell(texts)
        elif not self._read_quickly(texts):
            self._read(texts[: len(texts) // 2])
            self._read(texts[len(texts) // 2 :])

    def _decimal_mark(self, texts: Sequence[str]) -> str | None:
        """The one that all columns share, if they do. Whole numbers at the top leave it open until a mark comes."""
        if not any(notation.decimal for notation in self.notations.values()):
            marked = [text for text in texts if "." in text or "," in text][: 8 * _FEW_LINES]
            if not marked:
                return "."
            later = [Cells(0, split(text, self.shape.delimiter)) for text in marked]
            self.notations = self._notations([*self._sample, *filter(self.shape.fits, later)])
        marks = {notation.decimal for notation in self.notations.values()}
        return marks.pop() or None if len(marks) == 1 else None

    def _with_points(self, texts: list[str]) -> list[str] | None:
        """As numpy reads numbers, if they can be made so."""
        decimal = self._decimal_mark(texts)
        if decimal == ".":
            return texts
        if decimal is None or self.shape.delimiter == ",":
            return None
        # A point becomes something that no number holds.
        return "\n".join(texts).replace(".", "_").replace(",", ".").split("\n")

    def _read_quickly(self, texts: list[str]) -> bool:
        numbers: range | NDArray[np.int64] = range(
            self._lines.number, self._lines.number + len(texts)
        )
        prepared = self._with_points(texts)
        values = None if prepared is None else self._loaded(prepared)
        if values is None:
            return False
        if not (is_finite := np.isfinite(values)).all():
            if not all(
                self.shape.core[at] in self.faults | self.gaps
                for at in np.flatnonzero(~is_finite.all(axis=0))
            ):
                return False  # a column's first is named
            values[~is_finite] = np.nan
        if len(values) != len(texts):
            numbers = np.array(
                [number for number, text in zip(numbers, texts, strict=True) if text.strip()]
            )
        if len(self.places) > len(self.shape.core):
            for place in set(self.places) - set(self.shape.core):
                self.gaps.setdefault(place, self.at(int(numbers[0]), place, "the cell is empty"))
            whole = np.full((len(values), len(self.places)), np.nan)
            whole[:, np.isin(self.places, self.shape.core)] = values
            values = whole
        self._pieces.append(values)
        self._count += len(values)
        self._line_numbers.append(numbers)
        self._follows_a_gap = not texts[-1].strip()
        self._filled = self.shape.width
        self._lines.skip(len(texts))
        return True

    def _loaded(self, texts: list[str]) -> Array | None:
        """The core's columns, if the other cells hold nothing that needs a closer look."""
        core = self.shape.core
        count = len(split(next(filter(str.strip, texts), ""), self.shape.delimiter))
        if count <= core[-1]:
            return None
        others = sorted(set(range(count)) - set(core))
        fields = (
            [(str(place), "U12" if place in others else "f8") for place in range(count)]
            if others
            else "f8"
        )
        delimiter = (
            None if self.shape.delimiter in (WHITE_SPACE, ALIGNING_TABS) else self.shape.delimiter
        )
        try:
            rows: Any = np.loadtxt(
                texts, fields, None, delimiter, quotechar='"', ndmin=1 if others else 2
            )
        except ValueError:
            return None
        if not others:
            return rows
        for place in others:
            written = {cell.strip() for cell in set(rows[str(place)].tolist())} - {""}
            if written and (
                place in self.places or place >= self.width or not self._sample[0].at(place)
            ):
                return None
            if len(self._labels) < 100 and any(map(names_a_statistic, written)):
                return None
            if place == 0 and (
                any(map(self._ends_the_labels, written)) or (self.is_labelled and not written)
            ):
                return None
        return np.column_stack([rows[str(place)] for place in core])

    def _ends_the_labels(self, cell: str) -> bool:
        return is_comment(cell) or (self.may_be_keys and cell[0] in "+-.0123456789")

    def _read_by_cell(self, texts: Sequence[str]) -> None:
        self._decimal_mark(texts)
        rows = []
        numbers = []
        for text in texts:
            row = Cells(
                self._lines.number, split_row(text, self.shape.delimiter), self._follows_a_gap
            )
            label = self._label(row)
            if self._count and self._is_the_next_title(text):
                self._has_ended = True
            elif (
                is_blank(text)
                or is_comment(text)
                or (may_be_a_comment(text) and not self.shape.fits(row))
            ):
                self._follows_a_gap = True
            elif (
                names_a_statistic(label)
                and label == row.at(self.shape.core[0])
                and holds_values(row.cells)
            ):
                self._skipped.append(f"{label!r} in line {row.number}")
            elif not self._belongs(row):
                self._has_ended = True
            else:
                self._require_its_cells(row, text)
                if label:
                    self._labels[self._count] = label
                rows.append([self._value(row, place) for place in self.places])
                numbers.append(row.number)
                self._count += 1
                self._follows_a_gap = False
                self._filled = filled(row.cells)
            if self._has_ended:
                break
            self._lines.skip(1)
        if rows:
            self._pieces.append(np.array(rows))
            self._line_numbers.append(np.array(numbers))

    def _label(self, row: Cells) -> str:
        """A statistic's name in place of the first number or among words; or any word in place of an index."""
        first = self.shape.bare(row, self.shape.core[0])
        if first and not is_number(first):
            is_a_word = self._starts_with_an_index and not is_spoiled_number(first)
            return first if is_a_word or names_a_statistic(first) else ""
        if self.shape.notes or len(row.cells) == len(self.shape.core):
            return ""
        words = (cell for place, cell in enumerate(row.cells) if place not in self.notations)
        return next(filter(names_a_statistic, words), "")

    def _is_the_next_title(self, text: str) -> bool:
        """Such as '# scan 2' under '# scan 1'."""
        is_another = may_be_a_comment(text) and text != self._title and any(map(str.isalpha, text))
        return is_another and re.sub(r"[\d.]", "", text) == re.sub(r"[\d.]", "", self._title)

    def _belongs(self, row: Cells) -> bool:
        """Whether a line is one of the table's rows, sound or damaged, and not a footer or the next table."""
        shape = self.shape
        if row.number <= self._sample[0].number:
            return True
        if names_a_statistic(row.at(0)) and not shape.notes and not shape.fits(row):
            return False
        if (self.may_be_keys or (self.is_labelled and row.follows_a_gap)) and leads_with_a_value(
            row.cells
        ):
            return False
        if row.follows_a_gap and self._starts_another_table(row):
            return False
        first = shape.bare(row, shape.core[0])
        if is_number(first):
            return True
        is_as_wide = filled(row.cells) == self._filled
        is_spoiled = is_spoiled_row(first) or (is_as_wide and is_spoiled_number(first))
        if is_spoiled and not row.follows_a_gap:
            return True
        if not holds_values(row.cells) or (
            row.follows_a_gap and row.at(0) and names_by_numbers(row.cells)
        ):
            return False
        if is_no_reading(first) or (not first and leads_with_a_value(row.cells)):
            return True
        # A word, and then numbers: a damaged row if the table goes on, or if it is the very last line.
        following = [text for text in self._lines.ahead(3, 1) if not is_blank(text)]
        if following and shape.fits(Cells(0, split(following[0], shape.delimiter))):
            return True
        return (
            is_as_wide
            and not row.follows_a_gap
            and not following
            and not first.endswith((":", "="))
        )

    def _starts_another_table(self, row: Cells) -> bool:
        is_a_key = row.at(0)[:1].isalpha() and not self._sample[0].at(0)
        if not is_a_key and (
            filled(row.cells) == self._filled or len(row.cells) == len(self._sample[0].cells)
        ):
            return False
        following = stretch_ahead(self._lines, self.shape.delimiter)[1:2]
        if is_a_key:
            return any(other.at(0)[:1].isalpha() for other in following)
        return any(len(other.cells) == len(row.cells) for other in following)

    def _require_its_cells(self, row: Cells, text: str) -> None:
        """A lost or an added separator moves numbers into other columns."""
        is_short = len(row.cells) <= self.shape.core[-1]
        is_long = is_number(row.at(self.width))
        if (is_short or is_long) and not self.damage:
            counts = f"{filled(row.cells)} cells where the other rows have {self.shape.width}"
            self.damage = f"{self._lines.path}, line {row.number}: {counts}: {text[:40]!r}"

    def at(self, line: int, place: int, cause: str) -> str:
        return f"{self._lines.path}, line {line}, column {place + 1}: {cause}"

    def _value(self, row: Cells, place: int) -> float:
        cell = row.at(place)
        if cell.lower() in _AS_EMPTY:
            if place not in self.gaps:
                self.gaps[place] = self.at(
                    row.number, place, f"{cell!r} is not a number" if cell else "the cell is empty"
                )
            return np.nan
        try:
            return self.notations[place].value(self.shape.bare(row, place))
        except ValueError as error:
            self.faults.setdefault(place, self.at(row.number, place, str(error)))
            return np.nan
