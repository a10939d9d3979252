"""What a run on the simulated bench should have found. No analysis ever sees the answers."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kelvinlab.devices.sim.truth import Spread, Truth
from kelvinlab.devices.sim.world import World
from kelvinlab.journal.streams import RETAKES, Events


class _Answer(NamedTuple):
    visit: int
    value: float


class TrueValues:
    """A subscriber that asks the simulated world at each event, and averages its answers."""

    def __init__(self, truth: Truth, world: World, settings: Mapping[str, Any]) -> None:
        self._truth = truth
        self._world = world
        self._settings = settings
        self._events = Events()
        self._answers: defaultdict[str, list[_Answer]] = defaultdict(list)

    def __call__(self, name: str, document: Any) -> None:
        for event in self._events.own_in(name, document):
            data = event.data
            if event.stream == RETAKES:
                self._forget(range(data["first_visit"], data["last_visit"] + 1))
                continue
            for result, value in self._truth(self._world, self._settings, data).items():
                self._answers[result].append(_Answer(data.get("visit", 0), value))

    def _forget(self, visits: range) -> None:
        for answers in self._answers.values():
            answers[:] = [answer for answer in answers if answer.visit not in visits]

    def averages(self) -> dict[str, float]:
        """By the name of the result."""
        found = {}
        for result, answers in self._answers.items():
            values = [answer.value for answer in answers]
            if not values:
                continue
            if isinstance(values[0], Spread):
                found[result] = float(100 * np.std(values) / np.mean(values))
            else:
                found[result] = float(np.mean(values))
        return found
