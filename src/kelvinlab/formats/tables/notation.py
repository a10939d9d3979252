"""Which mark in a column's numbers is the decimal one, and which groups thousands."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kelvinlab.formats.tables.cells import GROUPED, PLAIN, is_number

EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SMALL_WHOLE = re.compile(r"[+-]?\d{1,3}")
_OTHER_MARK = {".": ",", ",": "."}
_AS_PYTHON = str.maketrans(",dD", ".ee", " '")


def either_mark(cell: str) -> str:
    """The message about a cell such as '1,234', when nothing else in the file tells."""
    return (
        f"in {cell!r} the mark could be a decimal one or a thousands separator; "
        "save the file without grouping, or with other than three decimals"
    )


class Notation(NamedTuple):
    """How a column writes its numbers.

    decimal: its decimal mark; empty if nothing tells what a mark is.
    is_grouped: the other mark groups thousands.
    is_assumed: the marks might as well be the other way round.
    """

    decimal: str = ""
    is_grouped: bool = False
    is_assumed: bool = False

    def value(self, cell: str) -> float:
        """Raises ValueError with the cause."""
        if not is_number(cell):
            raise ValueError(f"{cell[:40]!r} is not a number")
        other = _OTHER_MARK.get(self.decimal, "")
        if not other and EITHER.fullmatch(cell):
            raise ValueError(either_mark(cell))
        plain = cell
        if grouped := GROUPED.fullmatch(cell):
            is_own_grouping = self.is_grouped and grouped["group"] == other
            if is_own_grouping or not PLAIN.fullmatch(cell):
                plain = cell.replace(grouped["group"], "")
        if other and other in plain:
            raise ValueError(
                f"{cell!r} mixes decimal marks with the rest of the file; save it without grouping"
            )
        value = float(plain.translate(_AS_PYTHON))
        if not math.isfinite(value):
            raise ValueError(f"{cell[:40]!r} is too large")
        return value


def roughly(cell: str) -> float:
    """A number, or NaN, before its column's notation is known. A doubtful mark is decimal."""
    guess = "," if "," in cell else "."
    try:
        return Notation(_sure_decimal(cell) or guess).value(cell)
    except ValueError:
        return math.nan


def _sure_decimal(cell: str) -> str:
    """The decimal mark that this number alone proves, if any."""
    if EITHER.fullmatch(cell):
        return ""
    grouped = None if PLAIN.fullmatch(cell) else GROUPED.fullmatch(cell)
    if grouped and grouped["group"] in _OTHER_MARK:
        return _OTHER_MARK[grouped["group"]]
    return next((mark for mark in ".," if mark in cell), "")


def _commonest(marks: Sequence[str]) -> str:
    counts = Counter(filter(None, marks))
    return max(counts, key=counts.__getitem__, default="")


def _doubtful_marks(cells: Sequence[str]) -> list[str]:
    matches = map(EITHER.fullmatch, cells)
    return [found[1] for found in matches if found]


def _with_no_proof(columns: Sequence[Sequence[str]], delimiter: str) -> Notation:
    """Each mark in the file has three digits after it, and at most three before."""
    marks = {mark for cells in columns for mark in _doubtful_marks(cells)}
    if delimiter == ",":
        return Notation("") if "," in marks else Notation(".")
    beside_small_ones = any(
        _doubtful_marks(cells) and any(map(_SMALL_WHOLE.fullmatch, cells)) for cells in columns
    )
    if len(marks) != 1 or beside_small_ones:
        return Notation("")
    (mark,) = marks
    return Notation(mark, is_assumed=mark == "," or delimiter == ";")


def _of_column(cells: Sequence[str], decimal: str) -> Notation:
    """Where the file has this `decimal` mark. A column needs two proofs to have the other."""
    proofs = [_sure_decimal(cell) for cell in cells]
    own = _commonest(proofs)
    if own == decimal or (own and proofs.count(own) > 1):
        return Notation(own, is_grouped=not all(map(PLAIN.fullmatch, cells)))
    marks = _doubtful_marks(cells)
    is_grouped = len(marks) > 1 and decimal not in marks
    return Notation(decimal, is_grouped, is_assumed=is_grouped)


def notations(columns: Mapping[int, Sequence[str]], delimiter: str) -> dict[int, Notation]:
    """Of each column, from a sample of its cells."""
    numbers = {place: list(filter(is_number, cells)) for place, cells in columns.items()}
    decimal = _commonest([_sure_decimal(cell) for cells in numbers.values() for cell in cells])
    if not decimal:
        return dict.fromkeys(numbers, _with_no_proof(list(numbers.values()), delimiter))
    return {place: _of_column(cells, decimal) for place, cells in numbers.items()}
