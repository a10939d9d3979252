"""Realising the fixed point, and sweeping it for as long as its plateau lasts."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.fixed_point import fall_K, is_on_plateau
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM
from kelvinlab.devices.sdwt.spectroradiometer import FixedPoint
from kelvinlab.errors import DeviceError
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.sdwt.rig import SweepRig
from kelvinlab.plans.steps import settle, wait_until

_ABOVE_K = 10.0  # the furnace above the freezing point, to melt the cell
_BELOW_K = 5.0  # and below it, to freeze it
_MOST_FALL_K = _ABOVE_K + 0.7 * _BELOW_K  # a cell that falls further has followed the furnace
_WATCH_S = 30.0
_LEVEL_READINGS = 8
_POINTS_PER_CHECK = 10


class Freeze:
    """One freeze of the fixed point's cell."""

    def __init__(self, rig: SweepRig) -> None:
        self._rig = rig
        self._cell = rig.lab.device("fixed_point", FixedPoint)
        self.freezing_K = self._cell.config.freezing_K.value
        self._cell.check_value(self.freezing_K + _ABOVE_K)
        self._cell.check_value(self.freezing_K - _BELOW_K)
        self._tolerance = 0.0
        self._plateau_A = 0.0
        self._is_on_plateau = False

    def begin(self, tolerance: float) -> Messages:
        """Melt the cell, and let it cool until its radiance stays within a relative tolerance."""
        rig = self._rig
        self._tolerance = tolerance
        yield from settle(self._cell, self.freezing_K + _ABOVE_K, rig.grating, REFERENCE_NM)
        yield from rig.face("fixed_point")
        molten_A = yield from rig.read("cooling", is_acted_on=True)
        yield from settle(self._cell, self.freezing_K - _BELOW_K)
        level_A = yield from self._wait_until_level()
        has_fallen = 0 < level_A < molten_A
        if not has_fallen or fall_K(molten_A, level_A, self.freezing_K) > _MOST_FALL_K:
            raise DeviceError(
                "fixed_point: its radiance followed the furnace, with no plateau; check freezing_K"
            )
        self._plateau_A = yield from rig.read("plateau")
        self._is_on_plateau = True

    def _wait_until_level(self) -> Messages:
        """Returns the last reading."""
        lab = self._rig.lab
        timeout_s = self._cell.config.timeout_s
        deadline = lab.clock.now() + timeout_s
        recent_A: deque[float] = deque(maxlen=_LEVEL_READINGS)
        while len(recent_A) < _LEVEL_READINGS or np.ptp(recent_A) > self._tolerance * recent_A[-1]:
            if lab.clock.now() > deadline:
                raise DeviceError(f"fixed_point: its radiance found no plateau in {timeout_s:g} s")
            yield from wait_until(lab, lab.clock.now() + _WATCH_S)
            reading_A = yield from self._rig.read("cooling", is_acted_on=True)
            recent_A.append(reading_A)
        return recent_A[-1]

    def _check_plateau(self) -> Messages:
        rig = self._rig
        yield from settle(rig.grating, REFERENCE_NM, *rig.filters_for(through=()))
        reading_A = yield from rig.read("plateau")
        self._is_on_plateau = is_on_plateau(reading_A, self._plateau_A, self._tolerance)

    def sweep(self, view: str, grid_nm: Array, through: Sequence[str] = ()) -> Messages:
        """As the rig's sweep, but with checks of the plateau. It stops once that has ended."""
        rig = self._rig
        if not self._is_on_plateau:
            return
        yield from rig.face("fixed_point", through)
        for number, nm in enumerate(grid_nm, start=1):
            yield from settle(rig.grating, nm)
            yield from rig.read(view)
            # A check takes the filters out, so a sweep through them is checked only at its end.
            is_due = number % _POINTS_PER_CHECK == 0 and not through
            if is_due or number == len(grid_nm):
                yield from self._check_plateau()
            if not self._is_on_plateau:
                return
