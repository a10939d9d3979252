"""The keys and values in a table's header, under the names that various makers give them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kelvinlab.formats.headings import key_of, split_bracket
from kelvinlab.formats.tables.blocks import Block
from kelvinlab.formats.tables.cells import WHITE_SPACE, split
from kelvinlab.settings.units import known_unit

# Each is matched with a key in lower case, without its spaces, punctuation and unit.
START = r"(x|h)?start(time|x|wavelength|wavenumber|wl)?|t0|x0|xorg|xorigin|xzero|first(x|wavelength|wavenumber)|hoffset"
STOP = r"x?(stop|end)(x|wavelength|wavenumber|wl)?|last(x|wavelength|wavenumber)"
STEP = (
    r"(x|wavelength|wavenumber|data)?(inc|incr|increment|step|stepsize|interval|spacing|pitch)|delta(x|t)|dt|dx|tinc"
    r"|(time|sample|sampling)(interval|period|step|increment)|hresolution"
)
RATE = r"(sample|sampling)(rate|frequency|freq)"
COUNT = r"recordlength|npoints|numberof(pixelsin(processed)?spectrum|pixelsinfile|(data)?points)"
X_UNIT = r"x(axis)?units?(label)?|horizontalunits?|hunit"
Y_UNIT = r"y(axis)?units?(label)?|verticalunits?|vunit"
SCALE = r"verticalscale"
CHANNEL = r"source|tracename|channelname"

_KEYED = re.compile(r"\W*([^\W\d][^:=]{0,60}?)\s*[:=]\s*(.*)")
_AMOUNT = re.compile(
    r"(?:CH\d:|Analog:)?\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\s\d:.,/-][^\s]*|1/cm)?(?: CH.*)?"
)


class Fact(NamedTuple):
    """A key, the unit in its brackets, and the cells that follow it."""

    key: str
    unit: str
    cells: list[str]

    @property
    def text(self) -> str:
        return next(filter(None, self.cells), "")


class Amount(NamedTuple):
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
        if keyed and keyed[2]:
            yield _fact(keyed[1], [keyed[2]])
        elif cell and (keyed or place == 0):
            yield _fact(cell, [other.strip() for other in cells[place + 1 :]])


class Facts:
    """Those above a table, beside it, and in columns of their own that have one row."""

    def __init__(self, block: Block) -> None:
        shape = block.body.shape
        self._facts = [
            fact for line in block.head for fact in _in_line(line.text[:2000], shape.delimiter)
        ]
        for place in shape.notes:
            self._facts += [_fact(row.at(place), [row.at(place + 1)]) for row in block.sample]
        pairs = zip(
            block.header.names[shape.width :], block.header.units[shape.width :], strict=False
        )
        self._facts += [_fact(name, [value]) for name, value in pairs]

    def all(self, keys: str) -> list[Fact]:
        return [fact for fact in self._facts if fact.text and re.fullmatch(keys, fact.key)]

    def text(self, keys: str) -> str:
        return next((fact.text for fact in reversed(self.all(keys))), "")

    def amount(self, keys: str) -> Amount | None:
        """The last that is a number."""
        for fact in reversed(self.all(keys)):
            if found := _AMOUNT.fullmatch(fact.text):
                unit = found[2] or fact.unit
                return Amount(float(found[1].replace(",", ".")), known_unit(unit) or unit, fact.key)
        return None
