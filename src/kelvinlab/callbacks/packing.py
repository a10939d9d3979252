"""Journal files: a format mark, then `[name, document]` pairs in msgpack, each followed by its CRC-32."""

import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import msgpack
import numpy as np

from kelvinlab.errors import StorageError

FORMAT_VERSION = 1
_MARK = "kelvinlab-journal"
_ARRAY, _COMPLEX, _BIG_INTEGER = 1, 2, 3

Document = tuple[str, Any]


def _extension(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufcSU":
        return msgpack.ExtType(_ARRAY, msgpack.packb([value.dtype.str, value.shape, value.tobytes()]))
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
    return list(value) if isinstance(value, set | frozenset | range) else str(value)


def _restore(code: int, data: bytes) -> Any:
    if code == _ARRAY:
        dtype, shape, raw = msgpack.unpackb(data)
        return np.frombuffer(raw, dtype).reshape(shape)
    return complex(*msgpack.unpackb(data)) if code == _COMPLEX else int(data)


def pack(name: str, document: Any) -> bytes:
    pair = msgpack.packb([name, document], default=_extension, unicode_errors="backslashreplace")
    return pair + _checksum(pair)


def _checksum(pair: bytes) -> bytes:
    return b"\xce" + zlib.crc32(pair).to_bytes(4, "big")  # a msgpack integer of fixed width


HEADER = pack(_MARK, {"version": FORMAT_VERSION})


class Reader:
    """Reads the pairs of a file, and can be iterated again for those added since.

    A torn tail is skipped. Any other damage is an error, so that no loss goes unnoticed.
    """

    def __init__(self, path: Path, opener: Callable[[], BinaryIO] | None = None) -> None:
        self.path, self.offset = path, 0
        self._open = opener or (lambda: path.open("rb"))

    def __iter__(self) -> Iterator[Document]:
        with self._open() as file, self._open() as raw:
            start = raw.seek(file.seek(self.offset))
            pairs = msgpack.Unpacker(file, ext_hook=_restore, strict_map_key=False, max_buffer_size=0, read_size=2**16)
            try:
                for name, document in pairs:
                    expected, stored = _checksum(raw.read(start + pairs.tell() - self.offset)), pairs.read_bytes(5)
                    if len(stored) < 5:
                        return
                    if stored != expected or (name == _MARK) != (not self.offset):
                        raise ValueError("not a whole document")
                    if name == _MARK and document["version"] > FORMAT_VERSION:
                        raise StorageError(f"{self.path} was written by a newer kelvinlab; upgrade to read it")
                    self.offset = raw.seek(start + pairs.tell())
                    if name != _MARK:
                        yield name, document
            except (ValueError, TypeError, msgpack.UnpackException):
                raw.seek(max(self.offset, raw.seek(0, os.SEEK_END) - 5))
                if raw.read().strip(b"\0"):  # a power cut leaves zeros where data had not reached the disk
                    raise StorageError(f"{self.path} is damaged at byte {self.offset}") from None
