"""Keysight InfiniiVision oscilloscopes, as the digitizer."""

import time
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Link, Place
from kelvinlab.devices.drivers.visa import VisaDriver, VisaOptions, number
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.settings.model import Model

_RUNNING, _WAITING = 8, 32
_HOLE, _CLIPPED_LOW, _CLIPPED_HIGH = 0, 0x0100, 0xFF00  # a byte's codes 1 and 255, or a word's


class Input(Model):
    """The trace is the volts × `scale` + `offset`. `address` names a further oscilloscope."""

    channel: Annotated[int, Field(ge=1, le=8)]
    scale: float = 1.0
    offset: float = 0.0
    address: str | None = None


class ScopeOptions(VisaOptions):
    channels: dict[str, Input]


def _record(port: Any, channel: int) -> tuple[list[float], Array]:
    for setting in (
        f"SOUR CHAN{channel}",
        "FORM WORD",
        "BYT LSBF",
        "UNS 1",
        "POIN:MODE RAW",
        "POIN MAX",
    ):
        port.write(f":WAV:{setting}")
    preamble = [number(field) for field in port.query(":WAV:PRE?").split(",")]
    codes = port.query_binary_values(":WAV:DATA?", "H", container=np.array)
    if len(preamble) != 10 or len(codes) != preamble[2] or not preamble[4] > 0:
        raise ValueError("its samples do not match their preamble")
    return preamble, codes


def _on_grid(time_s: Array, values: Array, grid_s: Array) -> Array:
    """The mean over each step of the grid, where the record is finer."""
    half = (grid_s[1] - grid_s[0]) / 2
    if half < 0.75 * (step := time_s[1] - time_s[0]):
        return np.interp(grid_s, time_s, values)
    edges, total = (
        np.append(time_s, time_s[-1] + step) - step / 2,
        np.append(0.0, np.cumsum(values)) * step,
    )
    before, after = (np.clip(grid_s + side, edges[0], edges[-1]) for side in (-half, half))
    return (np.interp(after, edges, total) - np.interp(before, edges, total)) / (after - before)


class KeysightScope(VisaDriver):
    """It sets the time base and the kind of acquisition.

    The vertical ranges and the trigger's source and level stay as they were set by hand.
    """

    Options = ScopeOptions
    MODELS = r"(KEYSIGHT|AGILENT).*(DSO|MSO|EDU)"

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self._inputs = {
            name: self.link_to(one.address or options.address)
            for name, one in options.channels.items()
        }
        self._scopes: list[Link] = list(dict.fromkeys(self._inputs.values()))
        if set(options.channels) != set(getattr(place.config, "full_scale", None) or ()):
            raise InputError(
                "options.channels must name the same channels as the digitizer's full_scale"
            )
        config = place.config
        self._grid_s = (np.arange(config.samples) - config.pretrigger_samples) / config.rate_Hz

    def identity(self) -> str:
        return "; ".join(self.greet(link) for link in self._scopes)

    def _conditions(self) -> list[int]:
        return [int(self.ask_number(":OPER:COND?", link)) for link in self._scopes]

    def arm(self) -> None:
        span_s, middle_s = 1.05 * np.ptp(self._grid_s), self._grid_s.mean()
        base = (
            ":TIM:MODE MAIN",
            ":TIM:REF CENT",
            f":TIM:RANG {span_s:.6e}",
            f":TIM:POS {middle_s:.6e}",
        )
        for link in self._scopes:
            shown = (
                f":CHAN{one.channel}:DISP 1"
                for name, one in self.options.channels.items()
                if self._inputs[name] is link
            )
            self.send(":STOP", *base, *shown, ":TRIG:SWE NORM", ":ACQ:TYPE NORM", link=link)
            self.ask_number("*OPC?", link)
            self.ask_number(
                ":AER?", link
            )  # which clears the "waiting" bit that an earlier arming has latched
            self.send(":SING", link=link)

    def is_armed(self) -> bool:
        return all(
            condition & _RUNNING and condition & _WAITING for condition in self._conditions()
        )

    def _trace(self, name: str) -> Array:
        one, grid_s = self.options.channels[name], self._grid_s
        preamble, codes = self.ask(lambda port: _record(port, one.channel), self._inputs[name])
        step_s, first_s, first, volts_per_code, origin_V, origin = preamble[4:]
        time_s = first_s + step_s * (np.arange(len(codes)) - first)
        wanted_s = grid_s[1] - grid_s[0]
        if (
            step_s > 1.01 * wanted_s
            or time_s[0] > grid_s[0] + step_s
            or time_s[-1] < grid_s[-1] - step_s
        ):
            raise DeviceError(
                f"its record of {name} is shorter or coarser than lab.toml's samples and rate_Hz ask for"
            )
        if np.any(codes[(time_s >= grid_s[0]) & (time_s <= grid_s[-1])] == _HOLE):
            raise DeviceError(f"its record of {name} has gaps")
        trace = (
            _on_grid(time_s, (codes - origin) * volts_per_code + origin_V, grid_s) * one.scale
            + one.offset
        )
        # A sample that ran off the screen is marked as the analysis knows it: by standing at full scale.
        clipped = (
            _on_grid(time_s, 1.0 * ((codes <= _CLIPPED_LOW) | (codes >= _CLIPPED_HIGH)), grid_s)
            > 1e-3
        )
        return np.where(clipped, np.copysign(self.place.config.full_scale[name], trace), trace)

    def traces(self) -> dict[str, Array]:
        deadline = time.monotonic() + self.options.timeout_s
        while any(condition & _RUNNING for condition in self._conditions()):
            if time.monotonic() > deadline:
                raise DeviceError("an oscilloscope was not triggered")
            time.sleep(0.05)
        return {name: self._trace(name) for name in self.options.channels}
