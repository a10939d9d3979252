"""What a trouble is, and the ways in which one changes the simulated world."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kelvinlab.devices.sim.world import World

Spoil = Callable[[World, float], None]


@dataclass(frozen=True)
class Trouble:
    """A fault that no analysis assumes.

    `sizes` run from one that barely matters to a gross one, in `experiment` with `parameters`.
    """

    spoil: Spoil
    experiment: str
    sizes: tuple[float, float]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    is_rarer: bool = False  # it was thought out without regard to the checks

    @property
    def summary(self) -> str:
        """What it does, and what its size means."""
        return " ".join(str(self.spoil.__doc__).split())

    @property
    def typical_size(self) -> float:
        """Three quarters of the way up its sizes on a logarithmic scale, to one digit."""
        least, most = self.sizes
        size = least**0.25 * most**0.75
        return float(f"{size:.1g}")


class Troubles(dict[str, Trouble]):
    """A bench's troubles by name, for a `Family`."""

    def __init__(self, *, rarer: bool = False) -> None:
        self._rarer = rarer

    def add(
        self, experiment: str, least: float, most: float, **parameters: object
    ) -> Callable[[Spoil], Spoil]:
        """Register a function that spoils a world, under its own name with hyphens."""

        def register(spoil: Spoil) -> Spoil:
            name = spoil.__name__.replace("_", "-")
            self[name] = Trouble(spoil, experiment, (least, most), parameters, self._rarer)
            return spoil

        return register


def alter(part: object, method: str, change: Callable[..., object]) -> None:
    """From now on a method of this part returns `change(what it returned, *its arguments)`."""
    original = getattr(part, method)

    def altered(*arguments: object) -> object:
        return change(original(*arguments), *arguments)

    setattr(part, method, altered)


def count(world: World, what: str) -> int:
    """How many times this has been asked in the present run, counting from 1."""
    world.notes[what] = world.notes.get(what, 0) + 1
    return world.notes[what]


def seconds_since_first(world: World, what: str) -> float:
    """Since this was first asked in the present run."""
    return world.clock.elapsed - world.notes.setdefault(what, world.clock.elapsed)


class Moves:
    """Follows a source's set points: their number in this run, and the last's way and age."""

    def __init__(self, world: World, role: str) -> None:
        self._world = world
        self._key = f"moves {id(self)}"
        self._kelvin: float = world.configs[role].standby_K
        self._since = world.clock.elapsed
        self.direction = 0.0  # 1 after a move up, and -1 after one down
        alter(world.parts[role], "set_point", self._note)

    def _note(self, nothing: None, kelvin: float) -> None:
        if kelvin != self._kelvin:
            self.direction = math.copysign(1.0, kelvin - self._kelvin)
            self._kelvin = kelvin
            self._since = self._world.clock.elapsed
            count(self._world, self._key)

    @property
    def number(self) -> int:
        return self._world.notes.get(self._key, 0)

    @property
    def age_s(self) -> float:
        return self._world.clock.elapsed - self._since


def lagging(world: World, role: str, size_K: float, after_s: float, lag_s: float) -> None:
    """A source is `size_K` behind its thermometer `after_s` after a move, and then catches up."""
    moves = Moves(world, role)

    def behind(kelvin: float, *spot: object) -> float:
        lags_to_go = min((after_s - moves.age_s) / lag_s, 2.0)  # bounded, just after a move
        return kelvin - moves.direction * size_K * math.exp(lags_to_go)

    alter(world.parts[role], "true_K", behind)
