"""MATLAB's MAT files of versions 4 to 7 (MathWorks, "MAT-File Format").

scipy's reader is not used: one changed byte can make it crash the interpreter.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Contents
from kelvinlab.formats.vendors.sizes import Bytes, numbers, part, require_room
from kelvinlab.formats.vendors.variables import contents_of

_HEADER = 128
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_VERSION_7_3 = (b"\0\2IM", b"\2\0MI")
_STORED = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_MATRIX = 14
_COMPRESSED = 15
_STRUCT = 2
_OBJECT = 17  # a table, a string or a date, whose name stands where others have their shape
_COMPLEX = 0x800
_OLD_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_OLD_HEADER = 20


class _Element(NamedTuple):
    type: int
    data: memoryview


class _Variable(NamedTuple):
    """MATLAB stores whole numbers in fewer bytes than their `kind` has."""

    name: str
    values: Array | None = None
    kind: str = "f8"


def _old_order(head: Bytes) -> str | None:
    """Version 4 has no mark. Its first number tells the byte order; a name soon follows."""
    if len(head) <= _OLD_HEADER:
        return None
    for order, machine in (("<", 0), (">", 1000)):
        code, _, _, is_complex, name_size = struct.unpack_from(f"{order}5I", head)
        name = bytes(head[_OLD_HEADER : _OLD_HEADER + min(name_size, 256)])
        if 0 <= code - machine <= 52 and is_complex <= 1 and re.fullmatch(rb"[A-Za-z]\w*\0+", name):
            return order
    return None


def recognises(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") or head[124:_HEADER] in _ORDERS or bool(_old_order(head))


def _text(data: Bytes) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")


def _old_variables(raw: bytes, order: str) -> Iterator[_Variable]:
    at = 0
    while at < len(raw):
        code, rows, columns, is_complex, name_size = struct.unpack_from(f"{order}5I", raw, at)
        name = _text(part(raw, at + _OLD_HEADER, name_size))
        at += _OLD_HEADER + name_size
        kind = order + _OLD_TYPES[code % 1000 // 10]
        parts = 2 if is_complex else 1
        values = numbers(raw, kind, parts * rows * columns, at)
        at += values.nbytes
        if is_complex or code % 10:  # text, or a sparse matrix
            yield _Variable(name)
        else:
            yield _Variable(name, values.reshape((rows, columns), order="F"))


def _elements(raw: Bytes, order: str) -> Iterator[_Element]:
    at = 0
    while at < len(raw):
        code, size = struct.unpack_from(f"{order}II", raw, at)
        small_size = code >> 16  # up to 4 bytes of data may share 8 with their tag
        if small_size:
            yield _Element(code & 0xFFFF, part(part(raw, at + 4, 4), 0, small_size))
            at += 8
        else:
            yield _Element(code, part(raw, at + 8, size))
            padding = 0 if code == _COMPRESSED else -size % 8
            at += 8 + size + padding


def _unpacked_size(element: _Element, order: str) -> int:
    if element.type != _COMPRESSED:
        return len(element.data)
    tag = zlib.decompressobj().decompress(element.data[:1024], 8)
    return 8 + int(struct.unpack(f"{order}II", tag)[1])


def _unpacked(element: _Element, order: str) -> _Element:
    if element.type != _COMPRESSED:
        return element
    stream = zlib.decompressobj()
    data = stream.decompress(element.data, _unpacked_size(element, order) + 8)
    if not stream.eof:
        raise ValueError("a compressed variable does not end where it should")
    return next(_elements(data, order))


def _variables(matrix: _Element, order: str, name: str = "") -> Iterator[_Variable]:
    """The variable itself, or the fields of a single struct as `name.field`."""
    if matrix.type != _MATRIX:
        raise ValueError("it holds something that is no variable")
    if not matrix.data:
        return
    parts = _elements(matrix.data, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts).data)
    class_ = flags & 0xFF
    shape = () if class_ == _OBJECT else np.frombuffer(next(parts).data, f"{order}u4").tolist()
    name += _text(next(parts).data)
    if class_ == _STRUCT and math.prod(shape) == 1:
        (width,) = struct.unpack(f"{order}I", next(parts).data)
        fields = next(parts).data
        for start, field in zip(range(0, len(fields), width), parts, strict=True):
            field_name = _text(fields[start : start + width])
            yield from _variables(field, order, f"{name}.{field_name}")
    elif class_ in _CLASSES and not flags & _COMPLEX:
        stored = next(parts)
        values = np.frombuffer(stored.data, order + _STORED[stored.type])
        yield _Variable(name, values.reshape(shape, order="F"), _CLASSES[class_])
    else:
        yield _Variable(name)


def _new_variables(raw: bytes) -> Iterator[_Variable]:
    if raw[124:_HEADER] in _VERSION_7_3:
        raise NotImplementedError(
            "it is a MAT file of version 7.3, which is not read; save it with '-v7'"
        )
    order = _ORDERS[raw[124:_HEADER]]
    elements = list(_elements(memoryview(raw)[_HEADER:], order))
    require_room(sum(_unpacked_size(element, order) for element in elements))
    for element in elements:
        yield from _variables(_unpacked(element, order), order)


def _arranged(variable: _Variable) -> Array | None:
    """A row or a column is a list, and rows × columns × frames has its frames first."""
    if variable.values is None:
        return None
    values = variable.values.astype(variable.kind, copy=False)
    if values.size == max(values.shape):
        return values.ravel()
    return np.moveaxis(values, 2, 0) if values.ndim == 3 else values


def read(path: Path, raw: bytes) -> Contents:
    """A channel for each array of real numbers."""
    order = _old_order(raw)
    variables = _old_variables(raw, order) if order else _new_variables(raw)
    named = [one for one in variables if one.name]  # a nameless one holds MATLAB's objects
    arrays = [(one.values, np.dtype(one.kind)) for one in named if one.values is not None]
    require_room(sum(values.size * kind.itemsize for values, kind in arrays))
    return contents_of(path, "matlab", {one.name: _arranged(one) for one in named})
