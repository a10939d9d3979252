"""Keithley's meters and electrometers."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.visa import NUMBER, VisaDriver, VisaOptions, matched
from kelvinlab.errors import DeviceError, Overload

_FUNCTIONS = {"voltage": "VOLT:DC", "current": "CURR:DC", "resistance": "RES", "resistance-4w": "FRES"}
_OVERFLOW = 9e37


def _reading(port: Any) -> float:
    """The first field. A 6517 adds a letter of status and then the unit; the others, at most a unit."""
    value, letters = matched(rf"({NUMBER})([NZOURL]?(?:ADC|VDC|OHM4?W?))?(?:,.*)?", port.query(":READ?")).groups("")
    if letters.startswith("Z"):
        raise DeviceError("its zero check is on")
    if abs(float(value)) > _OVERFLOW or letters in ("OADC", "OVDC"):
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
    _ready = False

    def _prepare(self) -> None:
        """The function changes under zero check, as the input requires."""
        if not self._ready:
            function = (":SENS:FUNC 'CURR'", f":SENS:CURR:NPLC {self.options.nplc:g}", ":SENS:CURR:RANG:AUTO 1")
            self.send(":SYST:ZCH ON", *function, ":INIT:CONT OFF" if self._is_6517 else ":ABOR", ":SYST:ZCH OFF")
            self._ready = True

    def identity(self) -> str:
        self._is_6517 = "6517" in (identity := super().identity())
        return identity

    def set_range(self, amperes: float) -> None:
        self._prepare()
        self.send(":SENS:CURR:RANG:AUTO 0", f":SENS:CURR:RANG {amperes:g}")

    def measure(self) -> float:
        self._prepare()
        return self.ask(_reading)
