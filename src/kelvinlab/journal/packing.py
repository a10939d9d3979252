"""Journal files: a format mark, then `[name, document]` pairs in msgpack, each with its CRC-32."""

import os
import re
import stat
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgpack
import numpy as np

from kelvinlab.journal.damage import DamagedFile

FORMAT_VERSION = 1
_MARK = "kelvinlab-journal"
_ARRAY = 1
_COMPLEX = 2
_BIG_INTEGER = 3
_CHECKSUM_BYTES = 5
_BLOCK_BYTES = 2**16
# How a pair of a run begins: a list of two, and a document's name.
_PAIR = re.compile(rb"\x92[\xa4-\xaf](?:stop|event|descriptor|datum|resource|stream_)")

Document = tuple[str, Any]


def _extension(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufcSU":
        parts = [value.dtype.str, value.shape, value.tobytes()]
        return msgpack.ExtType(_ARRAY, msgpack.packb(parts))
    if isinstance(value, complex | np.complexfloating):
        return msgpack.ExtType(_COMPLEX, msgpack.packb([float(value.real), float(value.imag)]))
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, int):
        return msgpack.ExtType(_BIG_INTEGER, str(value).encode())
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset | range):
        return list(value)
    return str(value)


def _restore(code: int, data: bytes) -> Any:
    if code == _ARRAY:
        dtype, shape, raw = msgpack.unpackb(data)
        return np.frombuffer(raw, dtype).reshape(shape)
    if code == _COMPLEX:
        return complex(*msgpack.unpackb(data))
    return int(data)


def pack(name: str, document: Any) -> bytes:
    """One pair with its checksum. What msgpack and its extensions cannot hold becomes text."""
    pair = msgpack.packb([name, document], default=_extension, unicode_errors="backslashreplace")
    return pair + _checksum(pair)


def _checksum(pair: bytes | bytearray) -> bytes:
    return b"\xce" + zlib.crc32(pair).to_bytes(4, "big")  # a msgpack integer of fixed width


def header(**facts: Any) -> bytes:
    """The first pair of a file."""
    return pack(_MARK, {"version": FORMAT_VERSION} | facts)


HEADER = header()


class _Garbled(Exception):
    """Bytes that are no pair, or that do not match their checksum."""


class _Stretch:
    """Part of a file. It holds what has been read from it, until that is taken."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file = file
        self._left = max(end - file.seek(start), 0)
        self.held = bytearray()

    def read(self, count: int) -> bytes:
        block = self._file.read(min(count, self._left))
        self._left -= len(block)
        self.held += block
        return block


def _pairs(file: BinaryIO, start: int, size: int) -> Iterator[bytearray]:
    """Each pair that ends within `size`, once it has passed its check.

    Until then only its end is looked for, since a damaged length could claim any memory.
    """
    stretch = _Stretch(file, start, size)
    scanner = msgpack.Unpacker(stretch, max_buffer_size=0, read_size=_BLOCK_BYTES)
    while True:
        begin = scanner.tell()
        try:
            scanner.skip()
        except msgpack.OutOfData:
            return
        except (ValueError, msgpack.UnpackException):
            raise _Garbled from None
        pair = stretch.held[: scanner.tell() - begin]
        stored = scanner.read_bytes(_CHECKSUM_BYTES)
        if len(stored) < _CHECKSUM_BYTES:
            return
        if stored != _checksum(pair):
            raise _Garbled
        del stretch.held[: len(pair) + _CHECKSUM_BYTES]
        yield pair


def _has_a_pair(file: BinaryIO, start: int, size: int) -> bool:
    """Whether a whole pair lies anywhere after `start`, as none does in a torn tail."""
    for block in range(start, size, _BLOCK_BYTES):
        file.seek(block)
        for match in _PAIR.finditer(file.read(_BLOCK_BYTES + 16)):  # a name may span two blocks
            with suppress(_Garbled):
                if next(_pairs(file, block + match.start(), size), None):
                    return True
    return False


class Reader:
    """Reads the pairs of a file, and can be iterated again for those added since.

    A torn tail is skipped. Any other damage is an error, so that no loss goes unnoticed.
    """

    def __init__(self, path: Path, opener: Callable[[], BinaryIO] | None = None) -> None:
        self.path = path
        self.offset = 0
        self.header: Mapping[str, Any] = {}
        self.is_torn = False
        self.has_stopped = False
        self._open = opener or self._open_file

    def _open_file(self) -> BinaryIO:
        if not stat.S_ISREG(self.path.stat().st_mode):
            raise DamagedFile(self.path, "is damaged: it is not a file")
        return self.path.open("rb")

    def __iter__(self) -> Iterator[Document]:
        try:
            with self._open() as file:
                yield from self._documents(file)
        except OSError as error:
            raise DamagedFile.unreadable(self.path, error) from None
        except _Garbled:
            raise DamagedFile(self.path, f"is damaged at byte {self.offset}") from None

    def _documents(self, file: BinaryIO) -> Iterator[Document]:
        size = file.seek(0, os.SEEK_END)  # what is written from now on waits for the next pass
        try:
            for pair in _pairs(file, self.offset, size):
                name, document = self._unpack(pair)
                self.offset += len(pair) + _CHECKSUM_BYTES
                self.has_stopped = name == "stop"
                if name != _MARK:
                    yield name, document
        except _Garbled:
            file.seek(max(self.offset, size - _CHECKSUM_BYTES))
            # A power cut leaves zeros where data had not reached the disk.
            if file.read().strip(b"\0"):
                raise
        self.is_torn = self.offset < size
        if self.is_torn and (self.has_stopped or _has_a_pair(file, self.offset, size)):
            raise _Garbled

    def _unpack(self, pair: bytearray) -> Document:
        try:
            name, document = msgpack.unpackb(pair, ext_hook=_restore, strict_map_key=False)
        except (ValueError, TypeError):
            raise _Garbled from None
        is_mark = name == _MARK
        is_first = self.offset == 0
        if is_mark != is_first:
            raise _Garbled
        if is_mark:
            if document["version"] > FORMAT_VERSION:
                problem = "was written by a newer kelvinlab"
                raise DamagedFile(self.path, problem, "upgrade to read it")
            self.header = document
        return name, document

    def cut_short(self) -> DamagedFile:
        """For a file that has been read to its end, and is known to have held more."""
        problem = f"is damaged: it is cut short, or garbled, after byte {self.offset}"
        return DamagedFile(self.path, problem)
