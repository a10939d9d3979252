"""A real back end among simulated ones, which see a simulated twin in its place."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from kelvinlab.devices.signals import a_reading


class Twinned:
    """Each call goes to the real back end, and only that one is ever read.

    The twin is then given each of the `commands`. It is told each reading for which it has a
    method `follow_NAME`, as a thermostat has `follow_temperature_K`.
    """

    def __init__(self, real: object, twin: object, commands: Collection[str]) -> None:
        self._real = real
        self._twin = twin
        self._commands = commands

    def _tell_twin(self, method: str, arguments: tuple[object, ...], answer: object) -> None:
        if method in self._commands:
            getattr(self._twin, method)(*arguments)
        elif follow := getattr(self._twin, f"follow_{method}", None):
            follow(a_reading(answer))

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._real, name)

        def call(*arguments: object) -> object:
            answer = method(*arguments)
            with suppress(Exception):  # no fault of a simulation may fail a real safe step
                self._tell_twin(name, arguments, answer)
            return answer

        return call if callable(method) else method
