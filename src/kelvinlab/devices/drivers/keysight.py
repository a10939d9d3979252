"""Keysight InfiniiVision oscilloscopes, as the digitizer."""

import time
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Link, Place
from kelvinlab.devices.drivers.visa import Port, VisaDriver, VisaOptions, number
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.settings.model import Model

# Bits of its operation's condition.
_RUNNING = 8
_WAITING = 32
# Codes of a sample. Those of clipping are a byte's 1 and 255, as a word gives them.
_HOLE = 0
_CLIPPED_LOW = 0x0100
_CLIPPED_HIGH = 0xFF00
_TRANSFER = ("FORM WORD", "BYT LSBF", "UNS 1", "POIN:MODE RAW", "POIN MAX")


class ScopeInput(Model):
    """The trace is the volts × `scale` + `offset`. `address` names a further oscilloscope."""

    channel: Annotated[int, Field(ge=1, le=8)]
    scale: float = 1.0
    offset: float = 0.0
    address: str | None = None


class ScopeOptions(VisaOptions):
    """`channels` has an input for each of the digitizer's traces."""

    channels: dict[str, ScopeInput]


class _Preamble(NamedTuple):
    """The ten fields that describe a record, in the order in which they come."""

    format: float
    acquisition: float
    points: float
    averages: float
    step_s: float
    origin_s: float
    origin_sample: float
    volts_per_code: float
    origin_V: float
    origin_code: float


class _ScopeRecord(NamedTuple):
    preamble: _Preamble
    codes: Array

    @property
    def time_s(self) -> Array:
        samples = np.arange(len(self.codes)) - self.preamble.origin_sample
        return self.preamble.origin_s + self.preamble.step_s * samples

    @property
    def volts(self) -> Array:
        codes = self.codes - self.preamble.origin_code
        return codes * self.preamble.volts_per_code + self.preamble.origin_V

    @property
    def is_clipped(self) -> Array:
        return (self.codes <= _CLIPPED_LOW) | (self.codes >= _CLIPPED_HIGH)


def _fetch(port: Port, channel: int) -> _ScopeRecord:
    port.write(f":WAV:SOUR CHAN{channel}")
    for setting in _TRANSFER:
        port.write(f":WAV:{setting}")
    fields = [number(field) for field in port.query(":WAV:PRE?").split(",")]
    codes = port.query_binary_values(":WAV:DATA?", "H", container=np.array)
    if len(fields) == len(_Preamble._fields):
        preamble = _Preamble(*fields)
        if len(codes) == preamble.points and preamble.step_s > 0:
            return _ScopeRecord(preamble, codes)
    raise ValueError("its samples do not match their preamble")


def _require_cover(name: str, record: _ScopeRecord, grid_s: Array) -> None:
    """A record must span the grid, be as fine, and have no gaps within it."""
    time_s = record.time_s
    step_s = record.preamble.step_s
    is_coarse = step_s > 1.01 * (grid_s[1] - grid_s[0])
    is_short = time_s[0] > grid_s[0] + step_s or time_s[-1] < grid_s[-1] - step_s
    if is_coarse or is_short:
        raise DeviceError(
            f"its record of {name} is shorter or coarser "
            "than lab.toml's samples and rate_Hz ask for"
        )
    is_wanted = (time_s >= grid_s[0]) & (time_s <= grid_s[-1])
    if np.any(record.codes[is_wanted] == _HOLE):
        raise DeviceError(f"its record of {name} has gaps")


def _on_grid(time_s: Array, values: Array, grid_s: Array) -> Array:
    """The mean over each step of the grid where the record is finer, and else an interpolation."""
    step_s = time_s[1] - time_s[0]
    half_grid_step_s = (grid_s[1] - grid_s[0]) / 2
    if half_grid_step_s < 0.75 * step_s:
        return np.interp(grid_s, time_s, values)
    edges_s = np.append(time_s, time_s[-1] + step_s) - step_s / 2
    integral = np.append(0.0, np.cumsum(values)) * step_s
    start_s = np.clip(grid_s - half_grid_step_s, edges_s[0], edges_s[-1])
    end_s = np.clip(grid_s + half_grid_step_s, edges_s[0], edges_s[-1])
    area = np.interp(end_s, edges_s, integral) - np.interp(start_s, edges_s, integral)
    return area / (end_s - start_s)


class KeysightScope(VisaDriver):
    """It sets the time base and the kind of acquisition.

    The vertical ranges and the trigger's source and level stay as they were set by hand.
    """

    Options = ScopeOptions
    options: ScopeOptions

    MODELS = r"(KEYSIGHT|AGILENT).*(DSO|MSO|EDU)"

    def __init__(self, options: ScopeOptions, place: Place) -> None:
        super().__init__(options, place)
        self._scope_of = {
            name: self.link_to(wiring.address or options.address)
            for name, wiring in options.channels.items()
        }
        self._scopes = list(dict.fromkeys(self._scope_of.values()))
        config = place.config
        self._full_scale: dict[str, float] = getattr(config, "full_scale", None) or {}
        if set(options.channels) != set(self._full_scale):
            raise InputError(
                "options.channels must name the same channels as the digitizer's full_scale"
            )
        self._grid_s = (np.arange(config.samples) - config.pretrigger_samples) / config.rate_Hz

    def identity(self) -> str:
        return "; ".join(self.greet(scope) for scope in self._scopes)

    def _conditions(self) -> list[int]:
        return [int(self.ask_number(":OPER:COND?", scope)) for scope in self._scopes]

    def _set_up(self, scope: Link) -> None:
        span_s = 1.05 * np.ptp(self._grid_s)
        middle_s = self._grid_s.mean()
        displays = [
            f":CHAN{wiring.channel}:DISP 1"
            for name, wiring in self.options.channels.items()
            if self._scope_of[name] is scope
        ]
        self.send(
            ":STOP",
            ":TIM:MODE MAIN",
            ":TIM:REF CENT",
            f":TIM:RANG {span_s:.6e}",
            f":TIM:POS {middle_s:.6e}",
            *displays,
            ":TRIG:SWE NORM",
            ":ACQ:TYPE NORM",
            link=scope,
        )

    def arm(self) -> None:
        for scope in self._scopes:
            self._set_up(scope)
            self.ask_number("*OPC?", scope)
            self.ask_number(":AER?", scope)  # clears the "waiting" bit of an earlier arming
            self.send(":SING", link=scope)

    def is_armed(self) -> bool:
        armed = _RUNNING | _WAITING
        return all((condition & armed) == armed for condition in self._conditions())

    def _trace(self, name: str) -> Array:
        wiring = self.options.channels[name]
        record = self.ask(lambda port: _fetch(port, wiring.channel), self._scope_of[name])
        _require_cover(name, record, self._grid_s)
        time_s = record.time_s
        trace = _on_grid(time_s, record.volts, self._grid_s) * wiring.scale + wiring.offset
        # The analysis knows a sample that ran off the screen by its standing at full scale.
        share_clipped = _on_grid(time_s, record.is_clipped.astype(float), self._grid_s)
        at_full_scale = np.copysign(self._full_scale[name], trace)
        return np.where(share_clipped > 1e-3, at_full_scale, trace)

    def traces(self) -> dict[str, Array]:
        deadline = time.monotonic() + self.options.timeout_s
        while any(condition & _RUNNING for condition in self._conditions()):
            if time.monotonic() > deadline:
                raise DeviceError("an oscilloscope was not triggered")
            time.sleep(0.05)
        return {name: self._trace(name) for name in self.options.channels}
