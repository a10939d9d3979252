"""Tektronix's ISF: the answers to WFMPRE? and CURVE?, with their keys in full or abbreviated."""

import re
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents

_CURVE = re.compile(rb":?CURVE? +(?:#(?P<size_digits>\d)|(?=[-+\d]))", re.IGNORECASE)
_KEY = re.compile(r'([A-Z_]+) +("[^"]*"|[^;]*)', re.IGNORECASE)
# The keys that are used, in their shortest forms.
_SHORTEST = (
    "BYT_N",
    "BN_F",
    "BYT_O",
    "NR_P",
    "PT_F",
    "PT_O",
    "XIN",
    "XZE",
    "XUN",
    "YMU",
    "YOF",
    "YZE",
    "YUN",
    "WFI",
)
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def recognises(head: bytes) -> bool:
    return bool(re.match(rb"\s*:?WFM(P|O)[A-Z]*:", head, re.IGNORECASE))


def _keys(header: bytes) -> dict[str, str]:
    keys = {}
    for key, value in _KEY.findall(header.decode("latin-1")):
        for shortest in _SHORTEST:
            if key.upper().startswith(shortest):
                keys[shortest] = value.strip('" ')
    return keys


def _codes(raw: bytes, curve: re.Match[bytes], keys: dict[str, str]) -> tuple[Array, int]:
    """A curve's numbers and its end. One that is written as text takes the rest of the file."""
    if not curve["size_digits"]:
        return np.array(raw[curve.end() :].decode().split(","), dtype=float), len(raw)
    start = curve.end() + int(curve["size_digits"])
    size = abs(int(raw[curve.end() : start]))
    order = ">" if keys.get("BYT_O", "MSB").upper() == "MSB" else "<"
    letter = _KINDS[keys["BN_F"].upper()]
    kind = np.dtype(f"{order}{letter}{int(keys['BYT_N'])}")
    return np.frombuffer(raw, kind, size // kind.itemsize, start), start + size


def _channel(codes: Array, keys: dict[str, str]) -> Channel:
    if len(codes) != int(keys["NR_P"]):
        raise ValueError(f"its header tells of {keys['NR_P']} points, and it holds {len(codes)}")
    from_zero = codes.astype(float) - float(keys["YOF"])
    values = from_zero * float(keys["YMU"]) + float(keys["YZE"])
    zero = float(keys["XZE"])
    step = float(keys["XIN"])
    name = keys.get("WFI", "").partition(",")[0] or "waveform"
    if keys.get("PT_F") == "ENV":
        name += " envelope"
    return Channel(
        name=name,
        kind="waveform",
        values=values,
        unit=keys.get("YUN", ""),
        start=zero - step * float(keys.get("PT_O", 0)),
        step=step,
        axis_unit=keys.get("XUN", "s"),
    )


def read(path: Path, raw: bytes) -> Contents:
    """An envelope, whose values are lowest and highest in turn, is a channel of its own."""
    channels = []
    at = 0
    while raw[at:].strip(b"\0\r\n ;"):
        curve = _CURVE.search(raw, at, at + 4096)
        if curve is None:
            raise ValueError("a header has no curve after it")
        keys = _keys(raw[at : curve.start()])
        codes, at = _codes(raw, curve, keys)
        channels.append(_channel(codes, keys))
    return Contents(path, "tektronix-isf", channels)
