"""What the callbacks of a grating spectroradiometer share: from readings to net sweeps, and the optics."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE, air_index
from kelvinlab.analysis.sdwt.checks import require_light
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM, Optics
from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS, Dark, Readings, Sweep, net_sweep
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError, InputError

FAULT_ROWS = {
    "wavelength_offset_nm": "wavelength",
    "wavelength_slope": "wavelength",
    "slit_width_nm": "bandwidth",
    "stray_per_nm": "stray light",
    "stray_slope_per_nm": "stray light",
    "second_order": "second order",
    "second_order_slope_per_nm": "second order",
}
IN_VACUUM = "the wavelengths are taken as in vacuum, since no medium is given"
_NO_PLATEAU = (
    "the fixed point's signal had changed at its first check, so either the plateau ended before anything was read "
    "on it, or the detector drifts or remembers a brighter source"
)
_KNOWN_CURVES = ("response", "certificate")  # stated in files, and not measured


def nearest_places(nm: Array, grid_nm: Array) -> Array:
    return np.rint(np.interp(nm, grid_nm, np.arange(len(grid_nm)))).astype(int)


def known_spectrum(pairs: Any, nm: Real) -> Real:
    """A certified spectrum between its points, at wavelengths that may be uncertain."""
    (known_nm, values), at = np.transpose(pairs), nominal(nm)
    if at.min() < known_nm[0] or at.max() > known_nm[-1]:
        raise InputError(
            f"the lamp's spectrum is known only from {known_nm[0]:g} to {known_nm[-1]:g} nm"
        )
    curve = scipy.interpolate.CubicSpline(known_nm, np.log(values))
    return np.exp(curve(at) + curve(at, 1) * (nm - at))


def standard_error(settings: Any, nm: Array, row: str, identity: str) -> Real:
    """The factor by which a known spectrum or response may be wrong. Runs that name one source share it."""
    identity = f"{settings.response_source}:{row}" if settings.response_source else identity
    x = (nm - (nm[0] + nm[-1]) / 2) / 100
    shapes = {
        "tilt": (settings.response_tilt_u, x / 2),
        "curvature": (settings.response_curvature_u, x * x),
    }
    return 1 + sum(
        shared(0.0, u, row, identity=f"{identity}:{key}") * y for key, (u, y) in shapes.items() if u
    )


class SweepAnalysis(Analysis):
    """A plan's view is a source, `dark`, `cooling` or `plateau`; a file gives whole sweeps."""

    CALLED: ClassVar[Mapping[str, str]] = {}  # views that the user knows by another name

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._darks: list[float] = []
        self._readings: defaultdict[str, list[tuple[float, ...]]] = defaultdict(
            list
        )  # `Readings`, and the plateau's checks
        self._plateau: list[float] = []
        self._plateau_ended = False
        self._dark = Dark(Uncertain(0.0), 0.0)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "sweep_nm" in data:
            pairs = zip(data["sweep_nm"], data["sweep_signal"], strict=True)
            self._readings[data["view"]] += [
                (nm, signal, 0.0, row, 0, 0) for row, (nm, signal) in enumerate(pairs)
            ]
        elif "electrometer" in data:
            view = data["view"]
            signal = data["electrometer"]
            if view == "dark":
                self._darks.append(signal)
            elif view == "plateau":
                if (
                    self._plateau
                    and abs(signal / self._plateau[0] - 1) > self.settings.plateau_tolerance
                ):
                    self._plateau_ended = True
                if not self._plateau_ended:
                    self._plateau.append(signal)
            else:
                place = round(data["grating"], 2)
                reading = (place, signal, data["electrometer_range"], data["time_s"], data["visit"])
                self._readings[view].append((*reading, len(self._plateau)))

    def forget(self, visits: range) -> None:
        for view, rows in self._readings.items():
            self._readings[view] = [row for row in rows if row[4] not in visits]

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        self._dark = Dark.of(np.array(self._darks), outcome.findings, f"{self.uid}:dark")
        self.conclude_sweeps(outcome, draws)

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        raise NotImplementedError

    def _sound_readings(self, view: str, outcome: Outcome) -> Readings:
        """A fixed point's readings count only once a later check has found it still on its plateau."""
        rows = np.array(self._readings.get(view, [])).reshape(-1, 6)
        if view.startswith("low") and self._plateau:
            rows = rows[rows[:, 5] < len(self._plateau)]
            if self._plateau_ended:
                outcome.warn("the plateau ended in mid-sweep; only what was read on it is used")
        if not len(rows):
            raise AnalysisError(_NO_PLATEAU if self._plateau_ended else f"{view} was not read")
        return Readings(*rows.T[:5])

    def sweep(self, view: str, outcome: Outcome) -> Sweep:
        """A view's mean at each wavelength, net of the dark."""
        readings = self._sound_readings(view, outcome)
        settings = self.settings
        relative = settings.signal_relative_u or 0.0
        range_u = settings.range_gain_u or 0.0
        if view in _KNOWN_CURVES:
            nm, places, counts = np.unique(readings.nm, return_inverse=True, return_counts=True)
            return Sweep(nm, Uncertain(np.bincount(places, readings.signal) / counts))
        return net_sweep(
            view, readings, self._dark, relative, range_u, f"{self.uid}:{view}", outcome
        )

    def aligned(self, views: list[str], outcome: Outcome, positive: bool = True) -> list[Sweep]:
        """On the first view's grid, at the points that all of them can give."""
        first, *others = sweeps = [self.sweep(view, outcome) for view in views]
        for view, sweep in zip(views, sweeps, strict=True):
            if view not in _KNOWN_CURVES:
                require_light(self.CALLED.get(view, view), sweep)
        inside = np.all(
            [(first.nm >= s.nm[0] - 1e-6) & (first.nm <= s.nm[-1] + 1e-6) for s in sweeps], axis=0
        )
        if not inside.all():
            outcome.warn(
                f"{np.sum(~inside)} points of {views[0]} lie beyond another sweep, and are left out"
            )
        sweeps = [first := first.at(np.flatnonzero(inside))]
        for view, other in zip(views[1:], others, strict=True):
            sweeps.append(self._onto(first.nm, other, view, outcome))
        good = np.all([s.signal.value > 0 for s in sweeps[0 if positive else 1 :]], axis=0)
        if good.sum() < FEWEST_POINTS:
            raise AnalysisError(
                f"the sweeps share {good.sum()} wavelengths with signals above zero, and {FEWEST_POINTS} are needed"
            )
        if not good.all():
            outcome.warn(
                f"{np.sum(~good)} wavelengths have a signal that is zero or negative, and are left out"
            )
        return [sweep.at(np.flatnonzero(good)) for sweep in sweeps]

    def _onto(self, nm: Array, sweep: Sweep, view: str, outcome: Outcome) -> Sweep:
        """The nearest points with their errors, moved along a spline."""
        nearest = sweep.at(nearest_places(nm, sweep.nm))
        if np.allclose(nearest.nm, nm, rtol=0, atol=1e-6):
            return nearest
        if (known := sweep.at(np.flatnonzero(sweep.signal.value > 0))).nm.size < FEWEST_POINTS:
            raise AnalysisError(
                f"{view} is on another grid, and has too few positive points to be interpolated"
            )
        outcome.warn(f"{view} is on a different grid, and has been interpolated")
        curve = scipy.interpolate.CubicSpline(known.nm, np.log(known.signal.value))
        return Sweep(nm, nearest.signal * np.exp(curve(nm) - curve(nearest.nm)))

    def optics(self, read_nm: Array, outcome: Outcome) -> Optics:
        given = {key: self.input(key, row) for key, row in FAULT_ROWS.items()}
        faults = {key: value for key, value in given.items() if value is not None}
        rows = {row for key, row in FAULT_ROWS.items() if key in faults and faults[key].terms}
        outcome.warn_of_missing(
            [row for row in dict.fromkeys(FAULT_ROWS.values()) if row not in rows]
        )
        if {"stray_per_nm", "second_order"} & set(faults) and not read_nm[
            0
        ] <= REFERENCE_NM <= read_nm[-1]:
            outcome.warn(
                "the sweep misses 808 nm, so the unwanted light is scaled by the response at its nearer end"
            )
        error = faults.pop("wavelength_offset_nm", 0.0) + faults.pop("wavelength_slope", 0.0) * (
            read_nm - REFERENCE_NM
        )
        if self.is_default("medium"):
            error = error + outcome.assume(
                IN_VACUUM, "air", read_nm * (1 - air_index(read_nm / 1000))
            )
        return Optics(
            read_nm - error, self.settings.medium == "air", C2_BY_SCALE[self.settings.c2], **faults
        )
