"""Journal files: a format mark, then `[name, document]` pairs in msgpack."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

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
    return msgpack.packb([name, document], default=_extension, unicode_errors="backslashreplace")


HEADER = pack(_MARK, {"version": FORMAT_VERSION})


class Reader:
    """Reads the pairs of a file, and can be iterated again for those added since.

    A torn tail is skipped. Damage with whole data after it is an error, so that no loss goes unnoticed.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.offset = path, 0

    def __iter__(self) -> Iterator[Document]:
        with self.path.open("rb") as file:
            start = file.seek(self.offset)
            pairs = msgpack.Unpacker(
                file, ext_hook=_restore, strict_map_key=False, max_buffer_size=0, read_size=2**16
            )
            try:
                for name, document in pairs:
                    if (
                        not isinstance(name, str)
                        or not isinstance(document, dict)
                        or (name == _MARK) != (not self.offset)
                    ):
                        raise ValueError("not a document")
                    if name == _MARK and document["version"] > FORMAT_VERSION:
                        raise StorageError(
                            f"{self.path} was written by a newer kelvinlab; upgrade to read it"
                        )
                    self.offset = start + pairs.tell()
                    if name != _MARK:
                        yield name, document
            except (ValueError, TypeError, KeyError, msgpack.UnpackException):
                file.seek(max(self.offset, file.seek(0, os.SEEK_END) - 16))
                if file.read().strip(b"\0"):  # a power cut leaves zeros where data had not reached the disk
                    raise StorageError(f"{self.path} is damaged at byte {self.offset}") from None
