"""Keithley's meters and electrometers."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Place
from kelvinlab.devices.drivers.visa import NUMBER, VisaDriver, VisaOptions, matched, number
from kelvinlab.errors import DeviceError, InputError, Overload

_FUNCTIONS = {
    "voltage": "VOLT:DC",
    "current": "CURR:DC",
    "resistance": "RES",
    "resistance-4w": "FRES",
}
_OVERFLOW = 9e37
_OVER_RANGE, _ZERO_CHECK = 1 << 0, 1 << 9  # in the status word of a 6514, 6485 or 6487
_FIRST_OF_A_2700 = 101


def _reading(port: Any, has_status_word: bool = False) -> float:
    """The first field. A 6517 adds a letter of status and then the unit; the others, at most a unit."""
    first, *others = port.query(":READ?").split(",")
    value, letters = matched(rf"({NUMBER})([NZOURL]?(?:ADC|VDC|OHM4?W?|A))?", first).groups("")
    status = 0
    if has_status_word:
        status = (
            int(number(others[1]))
            if len(others) > 1
            else _ZERO_CHECK * int(number(port.query(":SYST:ZCH?")))
        )
    if letters.startswith("Z") or status & _ZERO_CHECK:
        raise DeviceError("its zero check is on")
    if abs(float(value)) > _OVERFLOW or letters in ("OADC", "OVDC") or status & _OVER_RANGE:
        raise Overload("it is overloaded")
    return float(value)


class MeterOptions(VisaOptions):
    """`channels` are those of a scanner card, read in turn. The reading is the meter's × `scale` + `offset`."""

    function: Literal["voltage", "current", "resistance", "resistance-4w"] = "voltage"
    nplc: PositiveFloat = 1.0
    channels: list[PositiveInt] = Field(default_factory=list)
    scale: float = 1.0
    offset: float = 0.0


class KeithleyMeter(VisaDriver):
    """A 2000, 2010 or 2700. Each reading sets its function first, since roles may share one meter."""

    Options = MeterOptions
    SERIAL_HINT = "a Keithley 2000 leaves its maker at baud_rate = 4800"
    MODELS = r"KEITHLEY.*\b(2[017]\d\d|DMM\d+|DAQ\d+)"

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        meters = [user for user in self.link.users if isinstance(user, KeithleyMeter)]
        without = [meter.place.role for meter in meters if not meter.options.channels]
        if without and len(without) < len(meters):
            raise InputError(
                f"{without[0]} shares a scanner and names no channels, so it would read another role's; give it some"
            )

    def identity(self) -> str:
        identity = super().identity()
        if (
            "MODEL 27" in identity.upper()
            and min(self.options.channels, default=_FIRST_OF_A_2700) < _FIRST_OF_A_2700
        ):
            raise InputError(
                f"a 2700's channels start at {_FIRST_OF_A_2700}, for the first of the card in slot 1"
            )
        return identity

    def _read(self, channel: int | None) -> float:
        function = _FUNCTIONS[self.options.function]
        setup = [f":CONF:{function}", f":SENS:{function}:NPLC {self.options.nplc:g}"]

        def configured(port: Any) -> float:
            for command in setup + [f":ROUT:CLOS (@{channel})"] * bool(channel):
                port.write(command)
            return _reading(port)

        return self.ask(configured) * self.options.scale + self.options.offset

    def measure(self) -> float | Array:
        readings = [self._read(channel) for channel in self.options.channels or [None]]
        return np.array(readings) if len(readings) > 1 else readings[0]

    def temperature_K(self) -> float:
        return self._read(next(iter(self.options.channels), None))


class ElectrometerOptions(VisaOptions):
    nplc: PositiveFloat = 1.0


class KeithleyElectrometer(VisaDriver):
    """A 6517 or 6514, measuring current."""

    Options = ElectrometerOptions
    MODELS = r"KEITHLEY.*\b(651[47]|648[57])"
    _ready = False

    def _prepare(self) -> None:
        """The function changes under zero check, as the input requires."""
        if not self._ready:
            function = (
                ":SENS:FUNC 'CURR'",
                f":SENS:CURR:NPLC {self.options.nplc:g}",
                ":SENS:CURR:RANG:AUTO 1",
            )
            self.send(
                ":SYST:ZCH ON",
                *function,
                ":INIT:CONT OFF" if self._is_6517 else ":ABOR",
                ":SYST:ZCH OFF",
            )
            self._ready = True

    def identity(self) -> str:
        self._is_6517 = "6517" in (identity := super().identity())
        return identity

    def set_range(self, amperes: float) -> None:
        self._prepare()
        self.send(":SENS:CURR:RANG:AUTO 0", f":SENS:CURR:RANG {amperes:g}")

    def measure(self) -> float:
        self._prepare()
        return self.ask(lambda port: _reading(port, has_status_word=not self._is_6517))
