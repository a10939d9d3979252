"""The cascaded integrating sphere: four lamps, each behind an iris."""

import math
from collections.abc import Iterator
from typing import Protocol

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.nesr.analysis import RADIANCE
from kelvinlab.devices.instrument import HasSafeState, Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.settings.nesr import Components

LAMPS = 4


class Lamps(Protocol):
    def light(self, lamps: int, iris: float) -> None:
        """Switch on this many lamps, with their irises open by this fraction."""


class SphereConfig(HasSafeState):
    """Radiances are nominal, at 10 µm. The mirror's two angles face the cavity and the sphere."""

    min_radiance: PositiveFloat
    max_radiance: PositiveFloat
    warm_up_s: NonNegativeFloat = 600.0
    port_diameter_mm: PositiveFloat = 250.0
    viewing_distance_mm: float = 100.0
    mirror_to_cavity_deg: float = 0.0
    mirror_to_sphere_deg: float = 90.0
    cavity_tolerance_deg: PositiveFloat = 0.2
    sphere_tolerance_deg: PositiveFloat = 0.1
    components_percent: Components = Field(default_factory=dict)


class Sphere(Instrument):
    """`set` takes a radiance, and lights the fewest lamps that give it."""

    Config = SphereConfig
    backend: Lamps
    by_hand = "switch its lamps off"

    setpoint = Component(TypedSignal, units=RADIANCE, kind="hinted")
    lamps = Component(TypedSignal, value=0)
    iris = Component(TypedSignal)

    def check_value(self, radiance: float) -> None:
        self.require_within(radiance, self.config.min_radiance, self.config.max_radiance, RADIANCE)

    def set(self, radiance: float) -> StatusBase:
        self.check_value(radiance)
        return self.command(self._warm_up(radiance))

    def _light(self, radiance: float) -> None:
        wanted = LAMPS * radiance / self.config.max_radiance
        lamps = math.ceil(wanted)
        self.backend.light(lamps, iris := wanted / lamps if lamps else 0.0)
        for signal, value in ((self.setpoint, radiance), (self.lamps, lamps), (self.iris, iris)):
            signal.put(value)

    def _warm_up(self, radiance: float) -> Iterator[float]:
        self._light(radiance)
        yield self.config.warm_up_s

    def _other_lamps(self) -> str | None:
        lit, wanted = self._if_offered("read_lamps"), self.lamps.get()
        return None if lit in (None, wanted) else f"{lit:g} of its lamps are lit, not {wanted}"

    def _fault(self, is_relied_on: bool) -> str | None:
        return self._other_lamps() if is_relied_on else None

    def _go_safe(self) -> None:
        self._light(0.0)

    def _danger(self) -> str | None:
        return self._other_lamps()
