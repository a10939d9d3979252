"""A text's lines, a chunk at a time, so that a large file is never in memory whole."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kelvinlab.errors import InputError

MOST_OTHER_LINES = 100_000  # those that are no table's rows

_LONGEST_LINE = 2**22
_TYPED = str.maketrans(
    "\u2212\u00a0\u202f\u2009\u2019０１２３４５６７８９．－", "-   '0123456789.-"
)
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}([\u00a0\u202f\u2009]\d{3})+(?!\d)")
_PADDED_WORDS = re.compile(r"^([^\W\d][^\0\n]*)\0[\0 ]*$", re.MULTILINE)


class Line(NamedTuple):
    """Lines are numbered from 1."""

    number: int
    text: str


class Lines:
    """Lines that can be looked at before they are taken. `number` is the next one's, from 1."""

    def __init__(self, path: Path, chunks: Iterator[str]) -> None:
        self.path = path
        self.number = 1
        self._chunks = chunks
        self._waiting: list[str] = []
        self._at = 0
        self._unfinished = ""

    def _plain(self, text: str) -> str:
        """With ASCII in place of the digits, signs and spaces that typesetting uses."""
        if not text.isascii():
            text = _SPACED_THOUSANDS.sub(lambda found: re.sub(r"\s", "'", found[0]), text)
            text = text.translate(_TYPED)
        if "\0" in text:
            text = _PADDED_WORDS.sub(r"\1", text)  # some programs pad a name in the header so
        if "\0" in text:
            raise InputError(
                f"{self.path}: this is not a text file, or it is damaged: it holds zero bytes"
            )
        return text

    def _read_more(self) -> bool:
        """One more chunk. False at the end of the text."""
        chunk = next(self._chunks, None)
        if chunk is None and not self._unfinished:
            return False
        text = self._unfinished + ("\n" if chunk is None else chunk)
        whole, newline, self._unfinished = text.rpartition("\n")
        if len(self._unfinished) > _LONGEST_LINE:
            raise InputError(f"{self.path}: a line of a table may be at most 4 MiB")
        if newline:
            self._waiting = self._waiting[self._at :] + self._plain(whole).split("\n")
            self._at = 0
        return True

    def ahead(self, count: int, start: int = 0) -> list[str]:
        """The lines from `start` lines on; fewer than `count` only at the end."""
        while len(self._waiting) < self._at + start + count and self._read_more():
            pass
        return self._waiting[self._at + start : self._at + start + count]

    def numbered(self, count: int) -> list[Line]:
        """As `ahead`, with their numbers."""
        return [Line(number, text) for number, text in enumerate(self.ahead(count), self.number)]

    def at_hand(self, most: int) -> list[str]:
        """Lines that have been read already: at least one, but for the end."""
        self.ahead(1)
        return self._waiting[self._at : self._at + most]

    def coming(self) -> Iterator[Line]:
        """One by one, without taking them."""
        start = 0
        while found := self.ahead(1, start):
            yield Line(self.number + start, found[0])
            start += 1

    def skip(self, count: int) -> None:
        """Take so many lines, which have been looked at."""
        self._at += count
        self.number += count

    def take_until(self, number: int) -> list[Line]:
        """Take the lines before the one with this number."""
        taken = self.numbered(number - self.number)
        self.skip(len(taken))
        return taken
