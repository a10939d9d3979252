"""Formats that are recognised and not read, each with the way to one that is."""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from kelvinlab.errors import InputError

_SPECTRUM = "export the spectrum as text or JCAMP-DX"
_WAVEFORM = "save the waveform as CSV"
_FRAMES = "export the frames as CSV or 16-bit TIFF"
_TABLE = "save the table as CSV or .xlsx"
_ARRAYS = "save the arrays as CSV or .npz"
_UNPACK = "unpack it first"


class _Format(NamedTuple):
    """`start` is a pattern of its first bytes. One that has none is known by its name's ending."""

    name: str
    remedy: str
    start: bytes = b""
    endings: str = ""


# These two may begin with a long stretch of text.
_TEXT_FIRST = (
    _Format("an XML or HTML file", _TABLE, rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)"),
    _Format("a PDF document", _TABLE, rb"%PDF-\d\.\d"),
    _Format("a FITS file", _FRAMES, rb"SIMPLE  = {20}T"),
)
# The containers come last, since several makers' files are containers too.
_BINARY = (
    _Format("a PNG picture", _FRAMES, rb"\x89PNG\r\n"),
    _Format("a GIF picture", _FRAMES, rb"GIF8[79]a"),
    _Format("a BMP picture", _FRAMES, rb"BM.{4}\0{4}"),
    _Format("a FLIR ATS recording", _FRAMES, rb"FLIR ATS-US File"),
    _Format("a FLIR FPF picture", _FRAMES, rb"FPF Public Image Format\0"),
    _Format("an old FLIR sequence (AFF)", _FRAMES, rb"AFF\0"),
    _Format("an InfraTec IRB file", _FRAMES, rb"\xffIRB\0"),
    _Format("an Optris RAVI recording", _FRAMES, endings=".ravi"),
    _Format("a Fluke IS2 or IS3 file", _FRAMES, endings=".is2 .is3"),
    _Format("an AVI video", _FRAMES, rb"RIFF.{4}AVI "),
    _Format("an Andor SIF file", _SPECTRUM, rb"Andor Technology Multi-Channel File"),
    _Format("an Avantes AvaSoft 8 file", _SPECTRUM, rb"AVS8\d"),
    _Format("an Avantes AvaSoft 7 file", _SPECTRUM, endings=".roh .trm .abs .drk .ref"),
    _Format("an Ocean Optics ProcSpec file", _SPECTRUM, endings=".procspec"),
    _Format("an OMNIC series or map (SRS)", "save each spectrum as SPA", rb"Spectral Exte File"),
    _Format("a PerkinElmer SP or FSM file", _SPECTRUM, rb"PEPE"),
    _Format("a Renishaw WDF file", _SPECTRUM, rb"WDF1"),
    _Format("a Shimadzu SPC file, or another that is not Galactic's", _SPECTRUM, endings=".spc"),
    _Format("a Keysight binary waveform", _WAVEFORM, rb"AG(01|03|10)"),
    _Format("a Rigol binary waveform", _WAVEFORM, rb"RG0[13]|[\xa1\xa5]\xa5(\0\0|\x38\0|\xa4\x01)"),
    _Format("a Rigol binary waveform", _WAVEFORM, rb"\x01\xff\xff\xff"),
    _Format("a waveform of another maker than Tektronix", _WAVEFORM, endings=".wfm"),
    _Format("a PicoScope file", _WAVEFORM, endings=".psdata"),
    _Format("an Origin project", _TABLE, rb"CPYU?A \d"),
    _Format("an Igor Pro file", _TABLE, endings=".ibw .pxp"),
    _Format("an OpenDocument file", _TABLE, rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis"),
    _Format("a binary Excel workbook", _TABLE, endings=".xlsb"),
    _Format("a Parquet file", _TABLE, rb"PAR1"),
    _Format("an SQLite database", _TABLE, rb"SQLite format 3\0"),
    _Format("a Python pickle", _ARRAYS, rb"\x80[\x02\x03][\](}c]|\x80[\x04\x05]\x95"),
    _Format("an HDF5 or netCDF file", _ARRAYS, rb"\x89HDF\r\n|CDF[\x01\x02\x05]"),
    _Format(
        "an OLE file, such as an old .xls workbook or a Shimadzu SPC",
        "save it as CSV, text or .xlsx",
        rb"\xd0\xcf\x11\xe0",
    ),
    _Format("a gzip archive", _UNPACK, rb"\x1f\x8b\x08"),
    _Format("a bzip2 archive", _UNPACK, rb"BZh\d1AY&SY"),
    _Format("an xz archive", _UNPACK, rb"\xfd7zXZ\0"),
    _Format("a 7z archive", _UNPACK, rb"7z\xbc\xaf\x27\x1c"),
    _Format("a RAR archive", _UNPACK, rb"Rar!\x1a\x07"),
    _Format("a zip archive that is no .xlsx workbook", _UNPACK, rb"PK\x03\x04"),
    _Format("a raw binary file, such as a Siglent waveform", _WAVEFORM, endings=".bin"),
)


def _may_be_a_workbook(path: Path) -> bool:
    """A zip file that cannot be opened is left for the reader of workbooks to name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(re.fullmatch(r"xl/workbook.*\.xml", name) for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return True


def refuse_if_known(path: Path, head: bytes, is_binary: bool) -> None:
    """Raise an error with the remedy, if the file is in one of these formats."""
    if head.startswith(b"PK\x03\x04") and _may_be_a_workbook(path):
        return
    formats = (*_TEXT_FIRST, *_BINARY) if is_binary else _TEXT_FIRST
    for known in formats:
        if known.start and re.match(known.start, head, re.DOTALL):
            raise InputError(f"{path}: it is {known.name}, which is not read; {known.remedy}")
        if path.suffix.lower() in known.endings.split():
            raise InputError(
                f"{path}: by its name it is {known.name}, which is not read; {known.remedy}"
            )
