"""Instruments' own file formats. Each module has `recognises(head)` and `read(path, raw)`."""

import warnings
from pathlib import Path

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.contents import MAX_BINARY_BYTES, Contents
from kelvinlab.formats.text import read_bytes
from kelvinlab.formats.vendors import (
    jcamp,
    lecroy,
    npy,
    omnic,
    opus,
    ptw,
    spe,
    tdms,
    tektronix_isf,
    tektronix_wfm,
    tiff,
)

_VENDORS = (opus, omnic, jcamp, lecroy, tektronix_wfm, tektronix_isf, tdms, ptw, tiff, npy, spe)
_HEAD_BYTES = 4096


def _checked(contents: Contents) -> Contents:
    if not contents.channels or not all(channel.values.size for channel in contents.channels):
        raise ValueError("it holds no data")
    for channel in contents.channels:
        if (axis := channel.axis) is not None and not (
            np.isfinite(axis).all() and len(axis) == channel.values.shape[-1]
        ):
            raise ValueError(f"the axis of {channel.name!r} makes no sense")
    if not np.isfinite(list(contents.facts.values())).all():
        raise ValueError("its header makes no sense")
    return contents


def read_vendor(path: Path) -> Contents | None:
    """None for a file that is in no vendor's format."""
    head = read_bytes(path, MAX_BINARY_BYTES, "a data file", _HEAD_BYTES)
    vendor = next((vendor for vendor in _VENDORS if vendor.recognises(head)), None)
    if vendor is None:
        return None
    name = vendor.__name__.rpartition(".")[2].replace("_", " ").upper()
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return _checked(vendor.read(path, read_bytes(path, MAX_BINARY_BYTES, "a data file")))
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # damage can make a parser, ours or a library's, raise anything
        cause = f": {str(error)[:200]}" if type(error) is ValueError else ""
        raise InputError(f"{path}: it starts as {name}, but is cut short or damaged{cause}") from None
