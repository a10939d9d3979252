"""Keithley's meters and electrometers."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Place
from kelvinlab.devices.drivers.visa import (
    NUMBER,
    OVERFLOW,
    Port,
    VisaDriver,
    VisaOptions,
    matched,
    number,
)
from kelvinlab.errors import DeviceError, InputError, Overload

_FUNCTIONS = {
    "voltage": "VOLT:DC",
    "current": "CURR:DC",
    "resistance": "RES",
    "resistance-4w": "FRES",
}
# Bits in the status word of a 6514, 6485 or 6487.
_OVER_RANGE = 1 << 0
_ZERO_CHECK = 1 << 9
# A 6517 follows the number with a letter of status and the unit; the others, at most with a unit.
_READING = rf"({NUMBER})([NZOURL]?(?:ADC|VDC|OHM4?W?|A))?"
_FIRST_OF_A_2700 = 101


def _status_word(port: Port, fields: list[str]) -> int:
    """It is a reading's third field. If the meter leaves that out, its zero check is asked for."""
    if len(fields) > 2:
        return int(number(fields[2]))
    return _ZERO_CHECK * int(number(port.query(":SYST:ZCH?")))


def _reading(port: Port, has_status_word: bool = False) -> float:
    """One reading, unless the meter says that it is none."""
    fields = port.query(":READ?").split(",")
    digits, letters = matched(_READING, fields[0]).groups("")
    value = float(digits)
    status = _status_word(port, fields) if has_status_word else 0
    if letters.startswith("Z") or status & _ZERO_CHECK:
        raise DeviceError("its zero check is on")
    if abs(value) > OVERFLOW or letters in ("OADC", "OVDC") or status & _OVER_RANGE:
        raise Overload("it is overloaded")
    return value


class MeterOptions(VisaOptions):
    """`channels` are those of a scanner card, read in turn.

    The reading is the meter's × `scale` + `offset`. `nplc` is its time, in cycles of the mains.
    """

    function: Literal["voltage", "current", "resistance", "resistance-4w"] = "voltage"
    nplc: PositiveFloat = 1.0
    channels: list[PositiveInt] = Field(default_factory=list)
    scale: float = 1.0
    offset: float = 0.0


class KeithleyMeter(VisaDriver):
    """A 2000, 2010 or 2700. Each reading sets its function first, since roles may share a meter."""

    Options = MeterOptions
    options: MeterOptions

    SERIAL_HINT = "a Keithley 2000 leaves its maker at baud_rate = 4800"
    MODELS = r"KEITHLEY.*\b(2[017]\d\d|DMM\d+|DAQ\d+)"

    def __init__(self, options: MeterOptions, place: Place) -> None:
        super().__init__(options, place)
        meters = [user for user in self.link.users if isinstance(user, KeithleyMeter)]
        without = [meter.place.role for meter in meters if not meter.options.channels]
        if without and len(without) < len(meters):
            raise InputError(
                f"{without[0]} shares a scanner and names no channels, "
                "so it would read another role's; give it some"
            )

    def identity(self) -> str:
        identity = super().identity()
        is_a_2700 = "MODEL 27" in identity.upper()
        if is_a_2700 and any(channel < _FIRST_OF_A_2700 for channel in self.options.channels):
            raise InputError(
                f"a 2700's channels start at {_FIRST_OF_A_2700}, "
                "for the first of the card in slot 1"
            )
        return identity

    def _read(self, channel: int | None) -> float:
        function = _FUNCTIONS[self.options.function]

        def exchange(port: Port) -> float:
            port.write(f":CONF:{function}")
            port.write(f":SENS:{function}:NPLC {self.options.nplc:g}")
            if channel is not None:
                port.write(f":ROUT:CLOS (@{channel})")
            return _reading(port)

        return self.ask(exchange) * self.options.scale + self.options.offset

    def _read_the_first(self) -> float:
        channels = self.options.channels
        return self._read(channels[0] if channels else None)

    def measure(self) -> float | Array:
        if len(self.options.channels) > 1:
            return np.array([self._read(channel) for channel in self.options.channels])
        return self._read_the_first()

    def temperature_K(self) -> float:
        return self._read_the_first()


class ElectrometerOptions(VisaOptions):
    """`nplc` is the time of a reading, in cycles of the mains."""

    nplc: PositiveFloat = 1.0


class KeithleyElectrometer(VisaDriver):
    """A 6517 or 6514, measuring current."""

    Options = ElectrometerOptions
    options: ElectrometerOptions

    MODELS = r"KEITHLEY.*\b(651[47]|648[57])"
    _is_6517: bool  # known from its identity
    _is_prepared = False

    def _prepare(self) -> None:
        """The function changes under zero check, as the input requires."""
        if self._is_prepared:
            return
        stop_reading = ":INIT:CONT OFF" if self._is_6517 else ":ABOR"
        self.send(
            ":SYST:ZCH ON",
            ":SENS:FUNC 'CURR'",
            f":SENS:CURR:NPLC {self.options.nplc:g}",
            ":SENS:CURR:RANG:AUTO 1",
            stop_reading,
            ":SYST:ZCH OFF",
        )
        self._is_prepared = True

    def identity(self) -> str:
        identity = super().identity()
        self._is_6517 = "6517" in identity
        return identity

    def set_range(self, amperes: float) -> None:
        self._prepare()
        self.send(":SENS:CURR:RANG:AUTO 0", f":SENS:CURR:RANG {amperes:g}")

    def measure(self) -> float:
        self._prepare()
        return self.ask(lambda port: _reading(port, has_status_word=not self._is_6517))
