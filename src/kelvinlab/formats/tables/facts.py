"""The keys and values in a table's header, under the names that various makers give them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kelvinlab.formats.headings import key_of, split_bracket
from kelvinlab.formats.tables.blocks import Block
from kelvinlab.formats.tables.cells import WHITE_SPACE, first_written, split
from kelvinlab.settings.units import known_unit

# Each is matched with a key in lower case, without its spaces, punctuation and unit.
START = (
    r"(x|h)?start(time|x|wavelength|wavenumber|wl)?|t0|x0|xorg|xorigin|xzero"
    r"|first(x|wavelength|wavenumber)|hoffset"
)
STOP = r"x?(stop|end)(x|wavelength|wavenumber|wl)?|last(x|wavelength|wavenumber)"
STEP = (
    r"(x|wavelength|wavenumber|data)?(inc|incr|increment|step|stepsize|interval|spacing|pitch)"
    r"|delta(x|t)|dt|dx|tinc|(time|sample|sampling)(interval|period|step|increment)|hresolution"
)
RATE = r"(sample|sampling)(rate|frequency|freq)"
COUNT = r"recordlength|npoints|numberof(pixelsin(processed)?spectrum|pixelsinfile|(data)?points)"
X_UNIT = r"x(axis)?units?(label)?|horizontalunits?|hunit"
Y_UNIT = r"y(axis)?units?(label)?|verticalunits?|vunit"
SCALE = r"verticalscale"
CHANNEL = r"source|tracename|channelname"

_KEYED = re.compile(r"\W*(?P<key>[^\W\d][^:=]{0,60}?)\s*[:=]\s*(?P<value>.*)")
_AMOUNT = re.compile(
    r"(?:CH\d:|Analog:)?\s*"
    r"(?P<number>[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*"
    r"(?P<unit>[^\s\d:.,/-][^\s]*|1/cm)?"
    r"(?: CH.*)?"
)


class Fact(NamedTuple):
    """A key, the unit in its brackets, and the cells that follow it."""

    key: str
    unit: str
    cells: list[str]

    @property
    def text(self) -> str:
        """Its value."""
        return first_written(self.cells)


class Amount(NamedTuple):
    """A number in a header, with the key that it was under."""

    value: float
    unit: str
    key: str


def _fact(key: str, cells: list[str]) -> Fact:
    name, unit = split_bracket(key.strip(" :="))
    return Fact(key_of(name).replace("_", ""), unit, cells)


def _in_line(text: str, delimiter: str) -> Iterator[Fact]:
    cells = [text.strip()] if delimiter == WHITE_SPACE else split(text, delimiter)
    if len(cells) == 1 and not _KEYED.fullmatch(cells[0]):
        cells = re.split(r"\t|\s{2,}|[,;]| (?=[-+\d])", cells[0], maxsplit=1)
    for place, cell in enumerate(cells):
        keyed = _KEYED.fullmatch(cell)
        if keyed and keyed["value"]:
            yield _fact(keyed["key"], [keyed["value"]])
        elif cell and (keyed or place == 0):
            yield _fact(cell, [other.strip() for other in cells[place + 1 :]])


class HeaderFacts:
    """Those above a table, beside it, and in columns of their own that have one row."""

    def __init__(self, block: Block) -> None:
        shape = block.shape
        self._facts: list[Fact] = []
        for line in block.head:
            self._facts += _in_line(line.text[:2000], shape.delimiter)
        for place in shape.notes:
            self._facts += [_fact(row.at(place), [row.at(place + 1)]) for row in block.sample]
        further_names = block.header.names[shape.width :]
        under_them = block.header.units[shape.width :]
        for name, value in zip(further_names, under_them, strict=False):
            self._facts.append(_fact(name, [value]))

    def all(self, keys: str) -> list[Fact]:
        """Those with a value whose key matches this pattern."""
        return [fact for fact in self._facts if fact.text and re.fullmatch(keys, fact.key)]

    def text(self, keys: str) -> str:
        """The value of the last, if there is one."""
        facts = self.all(keys)
        return facts[-1].text if facts else ""

    def amount(self, keys: str) -> Amount | None:
        """The last that is a number."""
        for fact in reversed(self.all(keys)):
            if found := _AMOUNT.fullmatch(fact.text):
                value = float(found["number"].replace(",", "."))
                unit = found["unit"] or fact.unit
                return Amount(value, known_unit(unit) or unit, fact.key)
        return None
