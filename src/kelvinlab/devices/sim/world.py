"""The true state of one simulated bench."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from kelvinlab.analysis.uncertainty.monte_carlo import unit_errors
from kelvinlab.analysis.uncertainty.sources import Source
from kelvinlab.devices.clock import VirtualClock
from kelvinlab.errors import InputError
from kelvinlab.settings.quantity import Quantity

_Part = TypeVar("_Part")
DAY_S = 86400.0
_ROOM_K = 295.0


class Wander:
    """A random walk whose variance grows by 1 a second, until it levels off after `memory_s`.

    It is a fixed function of time, a sum of sines with a Lorentzian spectrum, so every process sees the same one.
    """

    def __init__(self, rng: np.random.Generator, memory_s: float = 2 * DAY_S) -> None:
        edges = np.geomspace(0.05 / memory_s, 2 * np.pi / 20.0, 301)
        self._rates = rng.uniform(edges[:-1], edges[1:])
        self._phases = rng.uniform(0.0, 2 * np.pi, len(self._rates))
        self._sizes = rng.rayleigh(np.sqrt(np.diff(np.arctan(edges * memory_s)) * memory_s / np.pi))

    def __call__(self, seconds: float) -> float:
        return float(self._sizes @ np.cos(self._rates * seconds + self._phases))


class World:
    """Systematic errors come from the seed alone; noise also from the number of the run."""

    def __init__(self, seed: int, clock: VirtualClock, configs: Mapping[str, Any]) -> None:
        self.seed, self.clock, self.configs = seed, clock, configs
        self.parts: dict[str, Any] = {}
        self._other_noise = np.random.default_rng([seed, 2])
        self.begin_run(0)

    def part(self, role: str, kind: type[_Part]) -> _Part:
        """The simulated back end of a role, with its type."""
        part = self.parts[role]
        if not isinstance(part, kind):
            raise InputError(f"the simulated bench needs [devices.{role}] to be simulated too")
        return part

    def begin_run(self, number: int) -> None:
        self.notes: dict[str, Any] = {}  # what a run's truth needs to remember
        self.noise = np.random.default_rng([self.seed, 1, number])

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Readings that are no part of a run's data take none of its noise."""
        own, self.noise = self.noise, self._other_noise
        try:
            yield
        finally:
            self.noise = own

    def fixed(self, name: str) -> np.random.Generator:
        """Random numbers that are the same whenever this bench asks for `name`."""
        return np.random.default_rng([self.seed, 0, zlib.crc32(name.encode())])

    def true_value(self, name: str, stated: Quantity | None, unstated: float = 0.0) -> float:
        """What the laboratory believes, wrong by one draw of the uncertainty that it states."""
        if stated is None:
            return unstated
        source = Source(name, name, distribution=stated.distribution)
        return (
            stated.value
            + (stated.u or 0.0) * unit_errors(source, 1, self.fixed(stated.source or name)).item()
        )

    @cached_property
    def _day_phase(self) -> float:
        return self.fixed("time of day").uniform(0.0, 2 * np.pi)

    def daily_cycle(self) -> float:
        return float(np.sin(2 * np.pi * self.clock.elapsed / DAY_S + self._day_phase))

    def room_K(self) -> float:
        return _ROOM_K + 0.3 * self.daily_cycle()
