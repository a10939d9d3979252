"""Emulated instruments on loopback sockets and pseudo-terminals.

Behind each is a `part`, such as one of the simulated bench.
"""

from instruments.modbus import Eurotherm, Modbus, Plc
from instruments.text import (
    Dg645,
    Electrometer,
    Electrometer6514,
    Esp300,
    Meter,
    Scope,
    SpectraPro,
    Supply,
    Text,
)
from instruments.wire import Wire

__all__ = [
    "Dg645",
    "Electrometer",
    "Electrometer6514",
    "Esp300",
    "Eurotherm",
    "Meter",
    "Modbus",
    "Plc",
    "Scope",
    "SpectraPro",
    "Supply",
    "Text",
    "Wire",
]
