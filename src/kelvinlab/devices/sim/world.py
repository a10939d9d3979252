"""The true state of one simulated bench."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np

from kelvinlab.analysis.uncertainty.monte_carlo import unit_errors
from kelvinlab.analysis.uncertainty.sources import Source
from kelvinlab.devices.clock import VirtualClock
from kelvinlab.errors import InputError
from kelvinlab.settings.quantity import Quantity

_Part = TypeVar("_Part")
DAY_S = 86400.0
_ROOM_K = 295.0
_ROOM_SWING_K = 0.3
_SINES = 300
_SHORTEST_PERIOD_S = 20.0


class Wander:
    """A random walk whose variance grows by 1 a second, until it levels off after `memory_s`.

    It is a fixed function of time, so that every process sees the same one: a sum of sines with a
    Lorentzian spectrum.
    """

    def __init__(self, rng: np.random.Generator, memory_s: float = 2 * DAY_S) -> None:
        slowest = 0.05 / memory_s  # in radians a second, as all these rates are
        fastest = 2 * np.pi / _SHORTEST_PERIOD_S
        edges = np.geomspace(slowest, fastest, _SINES + 1)
        self._rates = rng.uniform(edges[:-1], edges[1:])
        self._phases = rng.uniform(0.0, 2 * np.pi, _SINES)
        variances = np.diff(np.arctan(edges * memory_s)) * memory_s / np.pi  # the Lorentzian's
        self._sizes = rng.rayleigh(np.sqrt(variances))

    def __call__(self, seconds: float) -> float:
        return float(self._sizes @ np.cos(self._rates * seconds + self._phases))


class MissingPart(InputError, KeyError):
    """A simulated device looks at another, which the lab does not simulate."""

    def __str__(self) -> str:
        return f"its simulator needs a simulated [devices.{self.args[0]}] too; add that to lab.toml"


class _Parts(dict[str, Any]):
    def __missing__(self, role: str) -> NoReturn:
        raise MissingPart(role)


class World:
    """Systematic errors come from the seed alone; noise also from the number of the run."""

    def __init__(self, seed: int, clock: VirtualClock, configs: Mapping[str, Any]) -> None:
        self.seed = seed
        self.clock = clock
        self.configs = configs
        self.parts = _Parts()  # each role's simulated back end
        self._other_noise = np.random.default_rng([seed, 2])
        self.begin_run(0)

    def part(self, role: str, kind: type[_Part]) -> _Part:
        """The simulated back end of a role, with its type."""
        part = self.parts[role]
        if not isinstance(part, kind):
            raise InputError(f"the simulated bench needs [devices.{role}] to be simulated too")
        return part

    def begin_run(self, number: int) -> None:
        """Give this run its own noise."""
        self.notes: dict[str, Any] = {}  # what a run's truth needs to remember
        self.noise = np.random.default_rng([self.seed, 1, number])

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Readings that are no part of a run's data take none of its noise."""
        own = self.noise
        self.noise = self._other_noise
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
        draw = unit_errors(source, 1, self.fixed(stated.source or name)).item()
        return stated.value + (stated.u or 0.0) * draw

    @cached_property
    def _day_phase(self) -> float:
        return self.fixed("time of day").uniform(0.0, 2 * np.pi)

    def daily_cycle(self) -> float:
        """From -1 to 1, with a period of a day."""
        return float(np.sin(2 * np.pi * self.clock.elapsed / DAY_S + self._day_phase))

    def room_K(self) -> float:
        """The true temperature of the room."""
        return _ROOM_K + _ROOM_SWING_K * self.daily_cycle()
