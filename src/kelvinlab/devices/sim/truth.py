"""What each experiment should have found. A function is asked at every event, and its answers are averaged."""

from collections.abc import Mapping
from typing import Any

from kelvinlab.devices.sim.world import World


def ft_thermometry(world: World, settings: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, float]:
    if data.get("view") in (None, "low", "high"):
        return {}
    emissivity = {f"{data['view']}.emissivity": 1.0} if settings["grey_body"] else {}
    return {f"{data['view']}.temperature": world.parts["blackbody"].true_K()} | emissivity
