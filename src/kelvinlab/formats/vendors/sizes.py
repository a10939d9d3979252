"""No size that a file declares is believed before it is checked."""

import numpy as np
from numpy.typing import DTypeLike

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import MAX_BINARY_BYTES

Bytes = bytes | memoryview


def part(raw: Bytes, start: int, size: int) -> memoryview:
    """Unlike a slice, it is never shorter than what was asked for."""
    if start < 0 or size < 0 or start + size > len(raw):
        raise ValueError("its header tells of more data than it holds")
    return memoryview(raw)[start : start + size]


def numbers(raw: Bytes, kind: DTypeLike, count: int, start: int = 0) -> Array:
    """So many numbers of one kind, without a copy."""
    return np.frombuffer(part(raw, start, count * np.dtype(kind).itemsize), kind)


def require_room(unpacked_bytes: int) -> None:
    """The limit of a file's size holds for what it unpacks to."""
    if unpacked_bytes > MAX_BINARY_BYTES:
        raise NotImplementedError(
            f"it would unpack to {unpacked_bytes / 2**30:.3g} GiB, and a data file may be at most "
            f"{MAX_BINARY_BYTES // 2**30} GiB; split it"
        )
