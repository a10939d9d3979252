"""Galactic's SPC, of GRAMS and many spectrometers, in its old and new forms.

The package spc-io reads only the new form with its low bytes first, and passes over the directory.
"""

import math
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents, header_text
from kelvinlab.formats.vendors.sizes import numbers
from kelvinlab.formats.vendors.spectra import as_series, axis_unit_in

_ORDERS = {0x4B: "<", 0x4C: ">", 0x4D: "<"}
_OLD = 0x4D
_OLD_HEADER = 224
_NEW_HEADER = 512
_SUBHEADER = 32
_FLOATS = -128  # in place of an exponent
_INTERFEROGRAM = 1

# The flags of the first byte.
_16_BITS = 0x01
_SEVERAL = 0x04
_LABELLED = 0x20
_X_IN_SUBFILES = 0x40
_X_LISTED = 0x80

_AXES = {
    1: "cm⁻¹",
    2: "µm",
    3: "nm",
    4: "s",
    5: "min",
    6: "Hz",
    13: "cm⁻¹ of Raman shift",
    14: "eV",
}
_UNITS = {2: "absorbance", 4: "counts", 5: "V", 11: "%", 128: "transmittance", 129: "reflectance"}


@dataclass(frozen=True)
class _SpcHeader:
    """If subfiles have their own x, `points` is where their directory is, or 0."""

    flags: int
    version: int
    exponent: int
    points: int
    first: float
    last: float
    subfiles: int
    x_type: int
    y_type: int

    @property
    def order(self) -> str:
        return _ORDERS[self.version]


def _header(raw: bytes) -> _SpcHeader:
    if raw[1] != _OLD:
        order = _ORDERS[raw[1]]
        return _SpcHeader(*struct.unpack_from(f"{order}BBxbIddIBB", raw))
    flags, version, exponent, points, first, last, *types = struct.unpack_from("<BBhfffBB", raw)
    points = int(points) if points.is_integer() else 0
    point_bytes = 2 if flags & _16_BITS else 4
    size = _SUBHEADER + max(points, 0) * point_bytes
    subfiles = math.ceil((len(raw) - _OLD_HEADER) / size)  # the old header does not count them
    return _SpcHeader(flags, version, exponent, points, first, last, subfiles, *types)


def recognises(head: bytes) -> bool:
    """Its mark is one letter, so the rest of the header must be plausible too."""
    if len(head) < _OLD_HEADER or head[1] not in _ORDERS or bytes(8) not in head[:_NEW_HEADER]:
        return False
    header = _header(head)
    has_points = 0 < header.points < 2**30 or bool(header.flags & _X_IN_SUBFILES)
    has_an_axis = all(end == 0 or 1e-30 < abs(end) < 1e30 for end in (header.first, header.last))
    is_listed = bool(header.flags & _X_LISTED)
    is_known = header.x_type <= 30 or header.x_type == 255
    return has_points and (has_an_axis or is_listed) and is_known and header.subfiles < 2**24


def _ordinates(
    raw: bytes,
    at: int,
    points: int,
    header: _SpcHeader,
    exponent: int,
) -> tuple[Array, int]:
    """With the bytes that they take. Whole numbers are fractions of two to the exponent."""
    if _FLOATS in (exponent, header.exponent):
        return numbers(raw, f"{header.order}f4", points, at).astype(float), 4 * points
    if header.flags & _16_BITS:
        return numbers(raw, f"{header.order}i2", points, at) * 2.0 ** (exponent - 16), 2 * points
    codes = numbers(raw, f"{header.order}i4", points, at)
    if header.version == _OLD:  # its high word comes first
        words = codes.view("<u2").reshape(-1, 2)
        codes = words[:, ::-1].copy().view("<i4").ravel()
    return codes * 2.0 ** (exponent - 32), 4 * points


def _subfile(
    raw: bytes, at: int, header: _SpcHeader, shared_x: Array | None
) -> tuple[Channel, int]:
    """With the bytes that it takes."""
    exponent, points = struct.unpack_from(f"{header.order}xb14xI", raw, at)
    if not header.flags & _SEVERAL:
        exponent = header.exponent
    size = _SUBHEADER
    x = shared_x
    if header.flags & _X_IN_SUBFILES:
        x = numbers(raw, f"{header.order}f4", points, at + size).astype(float)
        size += 4 * points
    else:
        points = header.points
    y, y_size = _ordinates(raw, at + size, points, header, exponent)
    if x is None:
        channel = Channel.between("spectrum", "spectrum", y, "", header.first, header.last, "")
    else:
        channel = Channel("spectrum", "spectrum", y, places=x)
    return channel, size + y_size


def _subfiles(raw: bytes, header: _SpcHeader) -> list[Channel]:
    at = _OLD_HEADER if header.version == _OLD else _NEW_HEADER
    count = header.subfiles if header.flags & _SEVERAL else 1
    shared_x = None
    directory = None
    if header.flags & _X_IN_SUBFILES:
        if header.points and header.flags & _SEVERAL:
            entries = numbers(raw, f"{header.order}u4", 3 * count, header.points)
            directory = entries[::3].tolist()  # each is a place, a size and a z
    elif header.flags & _X_LISTED:
        shared_x = numbers(raw, f"{header.order}f4", header.points, at).astype(float)
        at += 4 * header.points
    spectra = []
    for number in range(count):
        start = directory[number] if directory else at
        spectrum, size = _subfile(raw, start, header, shared_x)
        at += size
        if at > len(raw):
            raise ValueError("its subfiles overlap")
        if spectrum.values.size:
            spectra.append(spectrum)
    if not spectra:
        raise ValueError("it holds no data")
    return spectra


def read(path: Path, raw: bytes) -> Contents:
    """Subfiles that share their x are the rows of one channel."""
    header = _header(raw)
    label = header_text(raw, 194 if header.version == _OLD else 218, 30)
    axis_unit = _AXES.get(header.x_type, "")
    if label and header.flags & _LABELLED:
        axis_unit = axis_unit_in(label)
    spectra = _subfiles(raw, header)
    if header.y_type == _INTERFEROGRAM:  # its x only counts
        scans = np.squeeze([one.values for one in spectra])
        channels = [Channel("interferogram", "interferogram", scans)]
    else:
        unit = _UNITS.get(header.y_type, "")
        channels = [replace(one, unit=unit, axis_unit=axis_unit) for one in as_series(spectra)]
    return Contents(path, "galactic-spc", channels)
