"""What each experiment should have found. It is asked at every event, and the answers averaged."""

from collections.abc import Callable, Mapping
from typing import Any

from kelvinlab.devices.sim.world import World

Data = Mapping[str, Any]
# From the world, a run's settings and one event's data, the true value of each result.
Truth = Callable[[World, Data, Data], dict[str, float]]


class Spread(float):
    """An answer of which the relative standard deviation, in per cent, is wanted, not the mean."""
