"""FLIR's radiometric JPEG, and its FFF, SEQ and CSQ files. The layout is as ExifTool describes it.

Each frame is a header, a directory and records. A JPEG holds one frame, cut into APP1 segments.
"""

import logging
import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import optional_import
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.vendors import flir_constants
from kelvinlab.formats.vendors.sizes import numbers, part, require_room

_JPEG = b"\xff\xd8\xff"
_PNG = b"\x89PNG"
_MARK = b"FFF\0"
_APP1 = 0xE1
_PICTURE_STARTS = (0xDA, 0xD9)
_FRAME = re.compile(rb"FFF\0.{16}(?:(?P<low_first>[\x64-\xc7]\0\0\0)|\0\0\0[\x64-\xc7])", re.DOTALL)
_JPEG_LS_SHAPE = re.compile(rb"\xff\xf7\0\x0b[\x09-\x10](....)\x01", re.DOTALL)
_MOST_PADDING = 1024  # between frames; less than any frame takes
_IMAGE = 0x01
_CAMERA = 0x20
_PIXELS_AT = 32

Records = dict[int, memoryview]


def recognises(head: bytes) -> bool:
    """Any JPEG, since FLIR's segments may lie far into it."""
    return head.startswith((_MARK, _JPEG))


def _from_jpeg(raw: bytes) -> bytes:
    """The one frame, put together from its numbered segments."""
    pieces = []
    at = 2
    while True:
        lead, marker, size = struct.unpack(">BBH", raw[at : at + 4].ljust(4, b"\0"))
        if lead != 0xFF:
            raise ValueError("the segments of its JPEG picture break off")
        if marker in _PICTURE_STARTS:
            break
        if marker == 0xFF:  # a byte of filling
            at += 1
            continue
        segment = part(raw, at + 4, size - 2)
        if marker == _APP1 and segment[:5] == b"FLIR\0":
            pieces.append(segment)
        at += 2 + size
    if not pieces:
        raise NotImplementedError(
            "it is a JPEG picture without FLIR's radiometric data; "
            "use the camera's own file, or export the frames as CSV or 16-bit TIFF"
        )
    if any(piece[6] != number % 256 for number, piece in enumerate(pieces)):
        raise ValueError("one of its radiometric segments is missing")
    return b"".join(piece[8:] for piece in pieces)


def _frames(raw: bytes) -> Iterator[Records]:
    """Each starts where the last one's records end, since the mark also occurs among pixels."""
    at = 0
    while header := _FRAME.search(raw, at, at + _MOST_PADDING):
        frame = memoryview(raw)[header.start() :]
        order = "<" if header["low_first"] else ">"
        directory, count = struct.unpack_from(f"{order}II", frame, 24)
        entries = struct.iter_unpack(f"{order}H10xII12x", part(frame, directory, 32 * count))
        end = max(directory + 32 * count, 64)
        records: Records = {}
        for kind, start, size in entries:
            if kind:
                records.setdefault(kind, part(frame, start, size))
                end = max(end, start + size)
        yield records
        at = header.start() + end
    if len(raw) - at > _MOST_PADDING or raw[at : at + 1] == _MARK[:1]:
        raise ValueError(f"no whole frame starts at byte {at}")


def _order(record: memoryview) -> str:
    """Each record begins with a small number, in a byte order of its own."""
    return "<" if record[0] else ">"


def _shape(image: memoryview) -> tuple[int, int]:
    columns, rows = struct.unpack_from(f"{_order(image)}HH", image, 2)
    return rows, columns


def _roughness(pixels: Array) -> int:
    return int(np.abs(np.diff(pixels.astype(np.int32))).sum())


def _from_png(data: bytes, shape: tuple[int, int]) -> Array:
    """Most cameras put the low byte first, against PNG's rule. The right order is the smoother."""
    columns, rows, bits, colour_type = struct.unpack_from(">IIBB", data, 16)
    if (rows, columns) != shape or bits != 16 or colour_type != 0:
        raise ValueError("its PNG is not the image that its header describes")
    logging.getLogger("imagecodecs").setLevel(logging.CRITICAL)  # it would print damage too
    pixels = optional_import("imagecodecs", "formats").png_decode(data)
    return min(pixels.byteswap(), pixels, key=_roughness)


def _from_jpeg_ls(data: bytes, shape: tuple[int, int]) -> Array:
    header = _JPEG_LS_SHAPE.search(data, 0, 256)
    if not header or struct.unpack(">HH", header[1]) != shape:
        raise ValueError("its JPEG-LS is not the image that its header describes")
    return optional_import("imagecodecs", "formats").jpegls_decode(data)


def _pixels(image: memoryview) -> Array:
    shape = _shape(image)
    rows, columns = shape
    data = image[_PIXELS_AT:]
    if data[:4] == _PNG:
        return _from_png(bytes(data), shape)
    if len(data) == 2 * rows * columns:
        return numbers(data, f"{_order(image)}u2", rows * columns).reshape(shape)
    if data[:3] == _JPEG:
        return _from_jpeg_ls(bytes(data), shape)
    raise ValueError(f"an image of {columns} × {rows} pixels takes {len(data)} bytes")


def _stack(images: list[memoryview]) -> Array:
    if len({_shape(image) for image in images}) != 1:
        raise ValueError("it holds no image, or images of different sizes")
    rows, columns = _shape(images[0])
    require_room(2 * len(images) * rows * columns)
    first = _pixels(images[0])  # it bears out the shape, before that is allocated
    stack = np.empty((len(images), *first.shape), np.uint16)
    for number, image in enumerate(images):
        stack[number] = _pixels(image) if number else first
    return stack


def _facts(path: Path, cameras: list[memoryview]) -> dict[str, float]:
    """The first frame's, which must hold for the others."""
    if not cameras:
        return {}
    first, *others = [flir_constants.read(camera, _order(camera)) for camera in cameras]
    for number, facts in enumerate(others, 2):
        changed = [key for key in first | facts if facts.get(key) != first.get(key)]
        if any(key.startswith("planck") for key in changed):
            raise NotImplementedError(
                f"the camera's calibration changes at frame {number}; "
                "save each part as its own file"
            )
        if changed:
            remark(f"{path.name}: {changed[0]} changes between frames; the first frame's is used")
    return first


def read(path: Path, raw: bytes) -> Contents:
    """The raw gray levels; and for one picture its temperatures, as the camera would show them."""
    is_jpeg = raw.startswith(_JPEG)
    frames = [next(_frames(_from_jpeg(raw)))] if is_jpeg else list(_frames(raw))
    gray = _stack([records[_IMAGE] for records in frames if _IMAGE in records])
    facts = _facts(path, [records[_CAMERA] for records in frames if _CAMERA in records])
    channels = [Channel("frames", "frames", gray, "gray")]
    celsius = flir_constants.celsius(gray[0], facts) if len(gray) == 1 else None
    if celsius is not None:
        channels.insert(0, Channel("temperature", "frames", celsius, "°C", is_aside=True))
    return Contents(path, "flir-jpeg" if is_jpeg else "flir-seq", channels, facts)
