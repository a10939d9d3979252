"""Tektronix's ISF: the answers to WFMPRE? and CURVE?, with their keys in full or abbreviated."""

import re
from pathlib import Path

import numpy as np

from kelvinlab.formats.contents import Channel, Contents

_CURVE = re.compile(rb":?CURVE? +(?:#(\d)|(?=[-+\d]))", re.IGNORECASE)
_KEY = re.compile(r'([A-Z_]+) +("[^"]*"|[^;]*)', re.IGNORECASE)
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


def read(path: Path, raw: bytes) -> Contents:
    """An envelope, whose values are lowest and highest in turn, is a channel of its own."""
    channels, at = list[Channel](), 0
    while raw[at:].strip(b"\0\r\n ;"):
        if (curve := _CURVE.search(raw, at, at + 4096)) is None:
            raise ValueError("a header has no curve after it")
        pairs = _KEY.findall(raw[at : curve.start()].decode("latin-1"))
        keys = {
            s: value.strip('" ')
            for key, value in pairs
            for s in _SHORTEST
            if key.upper().startswith(s)
        }
        if curve[1]:
            at = curve.end() + int(curve[1])
            order, size = (
                "<>"[keys.get("BYT_O", "MSB").upper() == "MSB"],
                int(raw[curve.end() : at]),
            )
            kind = np.dtype(f"{order}{_KINDS[keys['BN_F'].upper()]}{int(keys['BYT_N'])}")
            codes, at = np.frombuffer(raw, kind, abs(size) // kind.itemsize, at), at + abs(size)
        else:
            codes, at = np.array(raw[curve.end() :].decode().split(","), dtype=float), len(raw)
        if len(codes) != int(keys["NR_P"]):
            raise ValueError(
                f"its header tells of {keys['NR_P']} points, and it holds {len(codes)}"
            )
        values = (codes.astype(float) - float(keys["YOF"])) * float(keys["YMU"]) + float(
            keys["YZE"]
        )
        start = float(keys["XZE"]) - float(keys["XIN"]) * float(keys.get("PT_O", 0))
        name = (keys.get("WFI", "").partition(",")[0] or "waveform") + " envelope" * (
            keys.get("PT_F") == "ENV"
        )
        units = keys.get("YUN", ""), keys.get("XUN", "s")
        channels.append(
            Channel(
                name, "waveform", values, units[0], start, float(keys["XIN"]), axis_unit=units[1]
            )
        )
    return Contents(path, "tektronix-isf", channels)
