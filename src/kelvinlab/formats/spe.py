"""Princeton Instruments' SPE 3: a 4100-byte header, frames of pixels, and an XML footer."""

import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.text import read_bytes

_HEADER, _FOOTER_AT, _VERSION_AT, _MAX_BYTES = 4100, 678, 1992, 2**30
_PIXELS = {"MonochromeUnsigned16": "<u2", "MonochromeUnsigned32": "<u4", "MonochromeFloating32": "<f4"}


def read_spe(path: Path) -> tuple[Array, Array]:
    """Each column's wavelength in nm, and the pixels by frame, row and column."""
    raw = read_bytes(path, _MAX_BYTES, "an SPE file")
    if len(raw) < _HEADER or not 3 <= struct.unpack_from("<f", raw, _VERSION_AT)[0] < 4:
        raise InputError(f"{path}: this is not an SPE file of version 3")
    (end,) = struct.unpack_from("<Q", raw, _FOOTER_AT)
    try:
        return _contents(path, raw[_HEADER:end], ElementTree.fromstring(raw[end:].rstrip(b"\0")))
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError, TypeError, OverflowError):
        raise InputError(f"{path}: the file is cut short or damaged; its footer does not describe its pixels") from None


def _contents(path: Path, pixels: bytes, footer: ElementTree.Element) -> tuple[Array, Array]:
    frame = footer.findall("{*}DataFormat/{*}DataBlock")[0]
    if len(frame) != 1:
        raise InputError(f"{path}: it has {len(frame)} regions of interest, and only files with one are read")
    kind, width, height = (
        np.dtype(_PIXELS[frame.attrib["pixelFormat"]]),
        *(int(frame[0].attrib[k]) for k in ("width", "height")),
    )
    shape, strides = (
        (int(frame.attrib["count"]), height, width),
        (int(frame.attrib["stride"]), width * kind.itemsize, kind.itemsize),
    )
    frames = np.ndarray(shape, kind, pixels, strides=strides)
    text = footer.findtext(".//{*}WavelengthMapping/{*}Wavelength") or footer.findtext(".//{*}WavelengthError")
    if not text:
        raise InputError(f"{path}: it has no wavelength calibration")
    nm = np.array([float(entry.split(",")[0]) for entry in (text.split() if " " in text.strip() else text.split(","))])
    if len(nm) != width:  # the calibration is of the whole sensor
        mapping = footer.findall(".//{*}SensorMapping")[0].attrib
        first, binning = int(mapping["x"]), int(mapping["xBinning"])
        nm = nm[first : first + width * binning].reshape(width, binning).mean(axis=1)
    if not (frames.size and np.isfinite(nm).all()):
        raise ValueError
    return nm, frames
