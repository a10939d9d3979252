"""All the views of one run, as net sweeps on one grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.checks import require_light
from kelvinlab.analysis.sdwt.fixed_point import PlateauChecks
from kelvinlab.analysis.sdwt.net_sweep import ElectrometerErrors, net_sweep
from kelvinlab.analysis.sdwt.readings import (
    FEWEST_POINTS,
    DarkLevel,
    Sweep,
    SweepReadings,
    nearest_places,
)
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import AnalysisError

_KNOWN_CURVES = ("response", "certificate", "certificate_u")  # stated in files, and not measured
_SAME_NM = 1e-6
_NO_PLATEAU = (
    "the fixed point's signal had changed at its first check, so either the plateau ended before "
    "anything was read on it, or the detector drifts or remembers a brighter source"
)


@dataclass(frozen=True)
class SweptViews:
    """The readings of each view of a run, and what they all share.

    A view whose name starts with `low` is of the fixed point. `called` holds the views that the
    user knows by another name, and `net` those that came as frames and are net sweeps already.
    """

    uid: str
    readings: Mapping[str, SweepReadings]
    dark: DarkLevel
    plateau: PlateauChecks
    meter: ElectrometerErrors
    called: Mapping[str, str] = field(default_factory=dict)
    net: Mapping[str, Sweep] = field(default_factory=dict)

    def has(self, view: str) -> bool:
        return view in self.readings or view in self.net

    def _usable_readings(self, view: str, outcome: Outcome) -> SweepReadings:
        """A fixed point's readings count once a later check has found it still on its plateau."""
        readings = self.readings.get(view)
        if view.startswith("low") and self.plateau.made:
            if readings is not None:
                readings = readings.kept(readings.plateau_checks < self.plateau.passed)
            if self.plateau.has_ended:
                outcome.warn("the plateau ended in mid-sweep; only what was read on it is used")
        if readings is None or not len(readings.nm):
            raise AnalysisError(_NO_PLATEAU if self.plateau.has_ended else f"{view} was not read")
        return readings

    def sweep(self, view: str, outcome: Outcome) -> Sweep:
        """A view's mean at each wavelength, net of the dark."""
        if view in self.net:
            return self.net[view]
        readings = self._usable_readings(view, outcome)
        if view in _KNOWN_CURVES:
            nm, places, counts = np.unique(readings.nm, return_inverse=True, return_counts=True)
            return Sweep(nm, Uncertain(np.bincount(places, readings.signal) / counts))
        return net_sweep(view, readings, self.dark, self.meter, f"{self.uid}:{view}", outcome)

    def aligned(
        self, views: Sequence[str], outcome: Outcome, *, first_may_be_dark: bool = False
    ) -> list[Sweep]:
        """These views on the grid of the first, at the points where each has a positive signal."""
        sweeps = {view: self.sweep(view, outcome) for view in views}
        for view, sweep in sweeps.items():
            if view not in _KNOWN_CURVES:
                require_light(self.called.get(view, view), sweep)
        first = _within_all(views[0], sweeps, outcome)
        others = [_on_grid(first.nm, view, sweeps[view], outcome) for view in views[1:]]
        must_be_positive = others if first_may_be_dark else [first, *others]
        if not must_be_positive:
            return [first]
        places = _positive_places(must_be_positive, outcome)
        return [sweep.at(places) for sweep in (first, *others)]


def _within_all(view: str, sweeps: Mapping[str, Sweep], outcome: Outcome) -> Sweep:
    """The part of one view's sweep that all the others cover."""
    nm = sweeps[view].nm
    start_nm = max(sweep.nm[0] for sweep in sweeps.values())
    end_nm = min(sweep.nm[-1] for sweep in sweeps.values())
    is_inside = (nm >= start_nm - _SAME_NM) & (nm <= end_nm + _SAME_NM)
    if not is_inside.all():
        outcome.warn(
            f"{np.sum(~is_inside)} points of {view} lie beyond another sweep, and are left out"
        )
    return sweeps[view].at(np.flatnonzero(is_inside))


def _on_grid(nm: Array, view: str, sweep: Sweep, outcome: Outcome) -> Sweep:
    """The nearest points with their errors, moved along a spline of the logarithm."""
    nearest = sweep.at(nearest_places(nm, sweep.nm))
    if np.allclose(nearest.nm, nm, rtol=0, atol=_SAME_NM):
        return nearest
    positive = sweep.at(np.flatnonzero(sweep.signal.value > 0))
    if len(positive.nm) < FEWEST_POINTS:
        raise AnalysisError(
            f"{view} is on another grid, and has too few positive points to be interpolated"
        )
    outcome.warn(f"{view} is on a different grid, and has been interpolated")
    logarithm = scipy.interpolate.CubicSpline(positive.nm, np.log(positive.signal.value))
    return Sweep(nm, nearest.signal * np.exp(logarithm(nm) - logarithm(nearest.nm)))


def _positive_places(sweeps: Sequence[Sweep], outcome: Outcome) -> Array:
    is_positive = np.all([sweep.signal.value > 0 for sweep in sweeps], axis=0)
    if is_positive.sum() < FEWEST_POINTS:
        raise AnalysisError(
            f"the sweeps share {is_positive.sum()} wavelengths with signals above zero, "
            f"and {FEWEST_POINTS} are needed"
        )
    if not is_positive.all():
        outcome.warn(
            f"{np.sum(~is_positive)} wavelengths have a signal that is zero or negative, "
            "and are left out"
        )
    return np.flatnonzero(is_positive)
