"""Instruments' own file formats. Each module has `recognises(head)` and `read(path, raw)`.

A reader raises ValueError for damage, and NotImplementedError for a variant that is not read.
"""

import re
import warnings
from pathlib import Path

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.contents import MAX_BINARY_BYTES, Contents
from kelvinlab.formats.text import read_bytes
from kelvinlab.formats.vendors import (
    flir,
    galactic_spc,
    jcamp,
    lecroy,
    matlab,
    npy,
    npz,
    omnic,
    opus,
    ptw,
    spe,
    tdms,
    tektronix_isf,
    tektronix_wfm,
    tiff,
    unread,
)

_TEXT = (jcamp, tektronix_isf)
_MARKED = (opus, omnic, lecroy, tektronix_wfm, tdms, ptw, flir, tiff, npy, npz, spe)
_UNMARKED = (matlab, galactic_spc)  # known by a plausible header, so they are asked last
_HEAD_BYTES = 4100
_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")
_NOT_IN_TEXT = re.compile(rb"[^\0]{3}\0|\0{4}")  # zeros, but not as in UTF-16 or UTF-32


def _is_binary(head: bytes) -> bool:
    return not head.startswith(_BYTE_ORDER_MARKS) and bool(_NOT_IN_TEXT.search(head))


def _checked(contents: Contents) -> Contents:
    if not contents.channels or not all(channel.values.size for channel in contents.channels):
        raise ValueError("it holds no data")
    for channel in contents.channels:
        axis = channel.axis
        if axis is None:
            continue
        if len(axis) != channel.values.shape[-1] or not np.isfinite(np.ptp(axis)):
            raise ValueError(f"the axis of {channel.name!r} makes no sense")
    if not np.isfinite(list(contents.facts.values())).all():
        raise ValueError("its header makes no sense")
    return contents


def read_vendor(path: Path) -> Contents | None:
    """None for what may be a table: text, a workbook, or a file of no known kind."""
    head = read_bytes(path, MAX_BINARY_BYTES, "a data file", _HEAD_BYTES)
    is_binary = _is_binary(head)
    vendors = (*_TEXT, *_MARKED, *_UNMARKED) if is_binary else _TEXT
    vendor = next((vendor for vendor in vendors if vendor.recognises(head)), None)
    if vendor is None:
        unread.refuse_if_known(path, head, is_binary)
        return None
    name = vendor.__name__.rpartition(".")[2].replace("_", " ").upper()
    raw = read_bytes(path, MAX_BINARY_BYTES, "a data file")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return _checked(vendor.read(path, raw))
    except (InputError, MemoryError):
        raise
    except NotImplementedError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # damage can make a parser, ours or a library's, raise anything
        cause = f": {str(error)[:200]}" if type(error) is ValueError else ""
        raise InputError(
            f"{path}: it starts as {name}, but is cut short or damaged{cause}; "
            "copy or save it again"
        ) from None
