"""The cascaded integrating sphere: four lamps, each behind an iris (Huang 2023, section 1)."""

import math
from collections.abc import Iterator
from typing import Protocol

from ophyd import Component
from ophyd.status import StatusBase
from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.nesr.model import RADIANCE
from kelvinlab.devices.instrument import HasSafeState, Instrument
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.settings.nesr import ComponentsPercent

LAMPS = 4


class Lamps(Protocol):
    """The back end of a sphere. It may also offer `read_lamps`, the number that are lit."""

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
    components_percent: ComponentsPercent = Field(default_factory=dict)


class Sphere(Instrument):
    """`set` takes a radiance, and lights the fewest lamps that give it."""

    Config = SphereConfig
    config: SphereConfig
    backend: Lamps
    by_hand = "switch its lamps off"

    setpoint = Component(TypedSignal, units=RADIANCE, kind="hinted")
    lamps = Component(TypedSignal, value=0)
    iris = Component(TypedSignal)

    def check_value(self, radiance: float) -> None:
        self.require_within(radiance, self.config.min_radiance, self.config.max_radiance, RADIANCE)

    def set(self, radiance: float) -> StatusBase:
        """Finishes once the lamps have warmed up."""
        self.check_value(radiance)
        return self.command(self._warm_up(radiance))

    def _light(self, radiance: float) -> None:
        open_lamps = LAMPS * radiance / self.config.max_radiance  # that would give this radiance
        lamps = math.ceil(open_lamps)
        iris = open_lamps / lamps if lamps else 0.0
        self.backend.light(lamps, iris)
        self.setpoint.put(radiance)
        self.lamps.put(lamps)
        self.iris.put(iris)

    def _warm_up(self, radiance: float) -> Iterator[float]:
        self._light(radiance)
        yield self.config.warm_up_s

    def _wrong_lamps(self) -> str | None:
        """What is wrong, if the back end reads back another number of lamps than was commanded."""
        lit = self._if_offered("read_lamps")
        wanted = self.lamps.get()
        if lit is None or lit == wanted:
            return None
        return f"{lit:g} of its lamps are lit, not {wanted}"

    def _fault(self, is_relied_on: bool) -> str | None:
        return self._wrong_lamps() if is_relied_on else None

    def _go_safe(self) -> None:
        self._light(0.0)

    def _danger(self) -> str | None:
        return self._wrong_lamps()
