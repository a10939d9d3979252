"""The radiometer that maps the sphere's port, on its stages."""

from typing import NamedTuple

from kelvinlab.devices.meter import Meter
from kelvinlab.devices.motion import Stage
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.nesr.facility import Facility
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import settle

RADIOMETER_ROLES = ("radiometer", "stage_x", "stage_y", "stage_rotation", "stage_z")


class PortAim(NamedTuple):
    """Where on the port the radiometer looks, and from what angle. The default is the centre."""

    x_mm: float = 0.0
    y_mm: float = 0.0
    angle_deg: float = 0.0


class PortRadiometer:
    """It always stands at the sphere's `viewing_distance_mm`."""

    def __init__(self, lab: Lab, facility: Facility) -> None:
        self._meter = lab.device("radiometer", Meter)
        self._x = lab.device("stage_x", Stage)
        self._y = lab.device("stage_y", Stage)
        self._rotation = lab.device("stage_rotation", Stage)
        self._z = lab.device("stage_z", Stage)
        self._observer = facility.observer
        self._distance_mm = facility.sphere.config.viewing_distance_mm
        self._z.check_value(self._distance_mm)

    def check_aim(self, aim: PortAim) -> None:
        """Refuse one that the stages cannot reach."""
        self._x.check_value(aim.x_mm)
        self._y.check_value(aim.y_mm)
        self._rotation.check_value(aim.angle_deg)

    def aim(self, aim: PortAim) -> Messages:
        """Move all the stages together."""
        yield from settle(
            *(self._x, aim.x_mm),
            *(self._y, aim.y_mm),
            *(self._rotation, aim.angle_deg),
            *(self._z, self._distance_mm),
        )

    def read(self, view: str, readings: int) -> Messages:
        """Each with the position of the stages."""
        also = [self._x, self._y, self._rotation]
        yield from self._observer.observe(view, self._meter, readings, also=also)
