"""Princeton Instruments' SPE 3: a 4100-byte header, frames of pixels, and an XML footer."""

import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents, Kind

_HEADER, _FOOTER_AT, _VERSION_AT, _MARK_AT = 4100, 678, 1992, 2996
_PIXELS = {"MonochromeUnsigned16": "<u2", "MonochromeUnsigned32": "<u4", "MonochromeFloating32": "<f4"}


def recognises(head: bytes) -> bool:
    is_version_3 = head[_VERSION_AT : _VERSION_AT + 4] == struct.pack("<f", 3.0)
    return is_version_3 or head[_MARK_AT : _MARK_AT + 4] == struct.pack("<I", 0x01234567)


def _wavelengths(footer: ElementTree.Element, region: ElementTree.Element, width: int) -> Array | None:
    text = footer.findtext(".//{*}WavelengthMapping/{*}Wavelength") or footer.findtext(".//{*}WavelengthError")
    if not text:
        return None
    nm = np.array([float(entry.split(",")[0]) for entry in (text.split() if " " in text.strip() else text.split(","))])
    if len(nm) != width:  # the calibration is of the whole sensor
        mappings, own = footer.findall(".//{*}SensorMapping"), region.get("calibrations", "").split(",")
        mapping = next((mapping for mapping in mappings if mapping.get("id") in own), mappings[0]).attrib
        first, binning = int(mapping["x"]), int(mapping["xBinning"])
        nm = nm[first : first + width * binning].reshape(width, binning).mean(axis=1)
    return nm


def read(path: Path, raw: bytes) -> Contents:
    """A channel a region of interest, with its pixels by frame, row and column."""
    if not 3 <= struct.unpack_from("<f", raw, _VERSION_AT)[0] < 4:
        raise NotImplementedError("it is an SPE file of before version 3; save it again with LightField, or as text")
    (end,) = struct.unpack_from("<Q", raw, _FOOTER_AT)
    footer = ElementTree.fromstring(raw[end:].rstrip(b"\0"))
    frame = footer.findall("{*}DataFormat/{*}DataBlock")[0]
    kind, channels, start = np.dtype(_PIXELS[frame.attrib["pixelFormat"]]), [], 0
    for number, region in enumerate(frame, 1):
        width, height = (int(region.attrib[key]) for key in ("width", "height"))
        size, count, stride = width * height * kind.itemsize, int(frame.attrib["count"]), int(frame.attrib["stride"])
        if not 0 < size <= stride:
            raise ValueError("its footer does not describe its pixels")
        strides = (stride, width * kind.itemsize, kind.itemsize)
        pixels = np.ndarray((count, height, width), kind, memoryview(raw)[_HEADER:end], start, strides)
        nm, start = _wavelengths(footer, region, width), start + int(region.get("stride", size))
        what: Kind = "frames" if nm is None else "spectrum"
        channels.append(
            Channel(f"region{number}", what, pixels, "counts", places=nm, axis_unit="nm" * (nm is not None))
        )
    return Contents(path, "spe", channels)
