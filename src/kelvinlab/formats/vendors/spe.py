"""Princeton Instruments' SPE: a header of 4100 bytes, frames, and from version 3 an XML footer.

The package spexread is not used: it allocates what the header asks for, and needs xarray.
"""

import struct
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.vendors.sizes import numbers, part

_HEADER = 4100
_COLUMNS_AT = 42
_TYPE_AT = 108
_ROWS_AT = 656
_FOOTER_AT = 678
_FRAMES_AT = 1446
_REGIONS_AT = 1510
_VERSION_AT = 1992
_MARK_AT = 2996
_CALIBRATION_AT = 3098
_POLYNOMIAL_AT = 3263
_MOST_REGIONS = 10
_NANOMETRES = (0, 4)  # programs other than WinSpec leave the unit's code at 0
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 5: "<f8", 6: "u1", 8: "<u4"}
_PIXELS = {
    "MonochromeUnsigned16": "<u2",
    "MonochromeUnsigned32": "<u4",
    "MonochromeFloating32": "<f4",
}


class _Region(NamedTuple):
    """`first` is its first column on the sensor, from 0."""

    rows: int
    columns: int
    first: int = 0
    binning: int = 1


def _version(raw: bytes) -> float:
    return float(numbers(raw, "<f4", 1, _VERSION_AT)[0])


def recognises(head: bytes) -> bool:
    if len(head) < _MARK_AT + 4:
        return False
    is_marked = head[_MARK_AT : _MARK_AT + 4] == struct.pack("<I", 0x01234567)
    is_closed = head[_HEADER - 2 : _HEADER] == b"\x55\x55"
    return is_marked or _version(head) == 3 or (is_closed and 1 <= _version(head) < 3)


def _channel(number: int, pixels: Array, axis: Array | None, unit: str = "nm") -> Channel:
    if axis is None:
        return Channel(f"region{number}", "frames", pixels, "counts")
    return Channel(f"region{number}", "spectrum", pixels, "counts", places=axis, axis_unit=unit)


def _old_regions(raw: bytes, rows: int, columns: int) -> list[_Region]:
    """Those that the header lists, if they make up a frame. A glued spectrum's do not."""
    (count,) = struct.unpack_from("<h", raw, _REGIONS_AT)
    table = numbers(raw, "<u2", 6 * _MOST_REGIONS, _REGIONS_AT + 2).reshape(-1, 6)
    regions = []
    for left, right, across, top, bottom, down in table[: max(count, 1)].tolist():
        height = (abs(bottom - top) + 1) // max(down, 1)
        width = (abs(right - left) + 1) // max(across, 1)
        regions.append(_Region(height, width, min(left, right) - 1, max(across, 1)))
    if len(regions) == 1 and regions[0].columns == columns and regions[0].first >= 0:
        return [regions[0]._replace(rows=rows)]
    if len(regions) > 1 and sum(one.rows * one.columns for one in regions) == rows * columns:
        return regions
    return [_Region(rows, columns)]


def _old_axis(path: Path, raw: bytes, region: _Region) -> tuple[Array | None, str]:
    """A polynomial in the sensor's column, which counts from 0, as a real file's neon lines show.

    Coefficients beyond its degree may be left from an earlier calibration.
    """
    is_valid, _, unit_code, degree = raw[_CALIBRATION_AT : _CALIBRATION_AT + 4]
    coefficients = numbers(raw, "<f8", 6, _POLYNOMIAL_AT)[: (degree or 5) + 1]
    polynomial = np.polynomial.Polynomial(coefficients).trim()
    columns = region.first + region.binning * (np.arange(region.columns) + 0.5) - 0.5
    if polynomial.degree() == 0 or polynomial.coef.tolist() == [0, 1]:
        return None, ""
    if not is_valid:
        remark(f"{path.name}: its calibration of wavelength is not marked as valid; check the axis")
    unit = "nm" if unit_code in _NANOMETRES else ""
    return polynomial(columns), unit


def _old_channels(path: Path, raw: bytes) -> list[Channel]:
    (columns,) = struct.unpack_from("<H", raw, _COLUMNS_AT)
    (rows,) = struct.unpack_from("<H", raw, _ROWS_AT)
    (count,) = struct.unpack_from("<I", raw, _FRAMES_AT)
    (code,) = struct.unpack_from("<h", raw, _TYPE_AT)
    values = numbers(raw, _TYPES[code], count * rows * columns, _HEADER)
    frames = values.reshape(count, rows, columns)
    regions = _old_regions(raw, rows, columns)
    if all(region.rows == rows for region in regions):  # side by side
        flat: Array = frames
        sizes = [region.columns for region in regions]
    else:
        flat = frames.reshape(count, -1)
        sizes = [region.rows * region.columns for region in regions]
    pieces = np.split(flat, np.cumsum(sizes)[:-1], axis=-1)
    channels = []
    for number, (region, piece) in enumerate(zip(regions, pieces, strict=True), 1):
        pixels = piece.reshape(count, region.rows, region.columns)
        axis, unit = _old_axis(path, raw, region)
        channels.append(_channel(number, pixels, axis, unit))
    return channels


def _calibration(footer: Element, tag: str, blocks: list[Element]) -> Element | None:
    """The one of this kind that the blocks name, or else the first."""
    found = footer.findall(f".//{{*}}{tag}")
    listed = ",".join(block.get("calibrations", "") for block in blocks)
    named = listed.replace(" ", "").split(",")
    for calibration in found:
        if calibration.get("id") in named:
            return calibration
    return found[0] if found else None


def _wavelengths(footer: Element, blocks: list[Element], width: int) -> Array | None:
    mapping = _calibration(footer, "WavelengthMapping", blocks)
    if mapping is None:
        return None
    if text := mapping.findtext("{*}Wavelength"):
        nm = np.array(text.replace(",", " ").split(), dtype=float)
    elif text := mapping.findtext("{*}WavelengthError"):
        nm = np.array([pair.split(",")[0] for pair in text.split()], dtype=float)
    else:
        return None
    if len(nm) == width:
        return nm
    sensor = _calibration(footer, "SensorMapping", blocks)  # the calibration is of the whole sensor
    if sensor is None:
        raise ValueError(f"it has {len(nm)} wavelengths for {width} columns")
    first = int(sensor.attrib["x"])
    binning = int(sensor.attrib["xBinning"])
    return nm[first : first + width * binning].reshape(width, binning).mean(axis=1)


def _new_channels(raw: bytes) -> list[Channel]:
    """A frame's stride passes over what is noted after its regions, such as its time."""
    (end,) = struct.unpack_from("<Q", raw, _FOOTER_AT)
    data = part(raw, _HEADER, end - _HEADER)
    footer = ElementTree.fromstring(raw[end:].rstrip(b"\0"))
    frame = footer.findall("{*}DataFormat/{*}DataBlock")[0]
    kind = np.dtype(_PIXELS[frame.attrib["pixelFormat"]])
    count = int(frame.attrib["count"])
    stride = int(frame.attrib["stride"])
    channels = []
    start = 0
    for number, region in enumerate(frame.findall("{*}DataBlock"), 1):
        width = int(region.attrib["width"])
        height = int(region.attrib["height"])
        size = width * height * kind.itemsize
        if not 0 < size <= stride - start:
            raise ValueError("its footer does not describe its pixels")
        strides = (stride, width * kind.itemsize, kind.itemsize)
        pixels = np.ndarray((count, height, width), kind, data, start, strides)
        channels.append(_channel(number, pixels, _wavelengths(footer, [region, frame], width)))
        start += max(int(region.get("stride", size)), size)
    return channels


def read(path: Path, raw: bytes) -> Contents:
    """A channel a region of interest, with its pixels by frame, row and column."""
    channels = _new_channels(raw) if _version(raw) >= 3 else _old_channels(path, raw)
    return Contents(path, "spe", channels)
