"""Whatever is not motorised: the operator is told what to set or read, and the answer is recorded."""

import math
import os
import select
import sys
import threading
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.errors import DeviceError, Stopped
from kelvinlab.settings.model import Model
from kelvinlab.settings.units import converted

_ONE_QUESTION_AT_A_TIME = threading.Lock()


class ManualOptions(Model):
    """`display` is the unit in which a temperature is shown to the operator, and typed."""

    display: Literal["C", "K", "F"] = "K"


def _line(stopped: threading.Event) -> str:
    """From standard input, in a way that an abort can interrupt where the system allows."""
    descriptor = None
    with suppress(OSError, ValueError, AttributeError):
        descriptor = (
            None if sys.platform == "win32" or "ipykernel" in sys.modules else sys.stdin.fileno()
        )
    if descriptor is None:
        return input()
    typed = b""
    while not typed.endswith(b"\n"):
        if stopped.is_set():
            raise Stopped("it was stopped")
        if select.select([descriptor], [], [], 0.1)[0]:
            if not (byte := os.read(descriptor, 1)):
                raise EOFError
            typed += byte
    return typed.decode(errors="replace")


class Manual(Driver):
    """An instruction waits until the device asks for the operator, so that making it safe never blocks."""

    Options = ManualOptions

    def __init__(self, options: Any, place: Place) -> None:
        super().__init__(options, place)
        self._stopped = threading.Event()
        self._instruction: tuple[str, float | None, bool] | None = None
        self._value: float | None = None
        self._last_told = ""

    def identity(self) -> str:
        return "the operator"

    def _ask(self, question: str, count: int = 1, default: float | None = None) -> list[float]:
        """Until the answer is `count` numbers. A decimal comma is fine."""
        self._stopped = stopped = threading.Event()
        with _ONE_QUESTION_AT_A_TIME:
            while not stopped.is_set():
                print(f"\n{self.place.role}: {question} ", end="", file=sys.stderr, flush=True)
                try:
                    words = (
                        _line(stopped)
                        .replace(";", " ")
                        .replace(", ", " ")
                        .replace(",", ".")
                        .split()
                    )
                except (EOFError, OSError):
                    raise DeviceError(
                        "it is worked by hand, and there is no operator to answer"
                    ) from None
                if not count or (not words and default is not None):
                    return [default or 0.0]
                with suppress(ValueError):
                    if len(numbers := list(map(float, words))) == count and all(
                        map(math.isfinite, numbers)
                    ):
                        return numbers
                print(
                    f"That is not {'a number' if count == 1 else f'{count} numbers'}.",
                    file=sys.stderr,
                )
        raise Stopped("it was stopped")

    def stop_waiting(self) -> None:
        self._stopped.set()

    def await_operator(self) -> None:
        if self._instruction is None:
            return
        (text, target, is_temperature), self._instruction = self._instruction, None
        if target is None and text != self._last_told:
            self._ask(f"{text}, then press Enter.", count=0)
        elif target is not None:
            self._value = self._reading(text, target, is_temperature)
        self._last_told = text

    def _reading(self, text: str, target: float, is_temperature: bool) -> float:
        """One that is too far from the target is asked for again. A temperature must be read, never just accepted."""
        config = self.place.config
        while True:
            if is_temperature:
                value = self._kelvin(f"{text}. Once it is steady, type its reading")
            else:
                (value,) = self._ask(
                    f"{text}. Press Enter, or type where it stands:", default=target
                )
            if abs(value - target) <= (
                allowed := config.band_K if is_temperature else config.tolerance
            ):
                return value
            print(f"That is more than {allowed:g} from what was asked for.", file=sys.stderr)

    def remind_operator(self) -> None:
        """Of the safe state, unless that is what the operator was last told to set."""
        if self._instruction and self._last_told != self._instruction[0]:
            print(
                f"\n{self.place.role}: {self._instruction[0]}, to leave it safe.", file=sys.stderr
            )
        self._instruction, self._last_told = None, ""

    def _tell(self, text: str, target: float | None = None, is_temperature: bool = False) -> None:
        self._instruction = text, target, is_temperature
        self._value = self._value if target is None else None

    @property
    def _unit(self) -> str:
        return "°" * (self.options.display != "K") + self.options.display

    def _kelvin(self, question: str) -> float:
        return converted(self._ask(f"{question} in {self._unit}:")[0], self.options.display, "K")

    def set_point(self, kelvin: float) -> None:
        self._tell(
            f"set it to {converted(kelvin, 'K', self.options.display):.2f} {self._unit}",
            kelvin,
            True,
        )

    def temperature_K(self) -> float:
        """As it was last typed."""
        self.await_operator()
        self._value = self._kelvin("type its temperature") if self._value is None else self._value
        return self._value

    def move_to(self, position: float) -> None:
        self._tell(f"set it to {position:.7g} {self.place.config.units}", position)

    def position(self) -> float:
        self.await_operator()
        self._value = (
            self._ask(f"type where it stands, in {self.place.config.units}:")[0]
            if self._value is None
            else self._value
        )
        return self._value

    def halt(self) -> None:
        """The operator needs no telling."""

    def select(self, position: str) -> None:
        self._tell(f"set it to {position!r}")

    def light(self, lamps: int, iris: float) -> None:
        self._tell(f"light {lamps} lamps, with their irises {iris:.1%} open")

    def set_emissivity(self, emissivity: float) -> None:
        self._tell(f"set its emissivity to {emissivity:g}")

    def measure(self) -> Any:
        if self.place.config.units == "K":
            return self._kelvin("type its reading")
        values = self._ask(f"type its reading in {self.place.config.units}:", self.place.channels)
        return np.array(values) if len(values) > 1 else values[0]

    def air_temperature_K(self) -> float:
        return self._kelvin("type the air's temperature")

    def humidity_percent(self) -> float:
        return self._ask("type the relative humidity in %:")[0]

    def pressure_hPa(self) -> float:
        return self._ask("type the pressure in hPa:")[0]

    def visibility_m(self) -> float:
        return self._ask("type the visibility in m:")[0]
