"""The air between a target and the camera: what it takes, and what it adds (Ji 2014, Eq 2)."""

from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.blackbody import ROOM_K
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared

# Beyond these, the air is no longer that which was measured.
_MOST_WARMING_K = 5.0
_MOST_THICKENING = 0.25


@dataclass(frozen=True)
class KnownPath:
    """All that lies between a target and the radiance that the camera reads. It is in the band.

    radiance: the path radiance.
    background: the radiance of what surrounds the target.
    size_of_source: the share of the signal that the optics take from the target, and not from that.
    close_transmittance, close_radiance: of the air in which the camera was calibrated, and of a
        blackbody as warm.
    """

    transmittance: Real
    radiance: Real = 0.0
    background: Real = 0.0
    size_of_source: Real = 1.0
    close_transmittance: Real = 1.0
    close_radiance: Real = 0.0

    def _arriving(self, read: Real) -> Real:
        """The calibration has credited to the blackbody what its own air took and gave."""
        close = self.close_transmittance
        return close * read + (1 - close) * self.close_radiance

    def _from_background(self) -> Real:
        return (1 - self.size_of_source) * self.background

    def leaving(self, read: Real) -> Real:
        """The radiance that leaves a target: Eq 2, solved for L."""
        beyond_the_path = (self._arriving(read) - self.radiance) / self.transmittance
        return (beyond_the_path - self._from_background()) / self.size_of_source

    def radiance_from(self, read: Real, leaving: Real) -> Real:
        """The path radiance, from a target that is known: Eq 2, solved for L_path."""
        beyond_the_path = self.size_of_source * leaving + self._from_background()
        return self._arriving(read) - self.transmittance * beyond_the_path


def emitted_by_air(transmittance: Real, band: Band, air_K: Real) -> Real:
    """The path radiance of air that is evenly warm, and scatters nothing in (Kirchhoff's law)."""
    return (1 - transmittance) * band.radiance(air_K)


@dataclass(frozen=True)
class AirState:
    """The weather at one time; None for what is not known."""

    temperature_K: Uncertain | float | None = None
    humidity_percent: float | None = None
    visibility_m: float | None = None

    @property
    def vapour(self) -> float | None:
        """In proportion to the density of water vapour, by Magnus's formula."""
        if self.temperature_K is None or self.humidity_percent is None:
            return None
        kelvin = nominal(self.temperature_K)
        celsius = kelvin - ZERO_CELSIUS_K
        return self.humidity_percent * np.exp(17.62 * celsius / (243.12 + celsius)) / kelvin


def _thickening(then: AirState, now: AirState) -> float | None:
    """The larger relative change of water vapour and of haze; None if neither is known."""
    changes = []
    if then.vapour is not None and now.vapour is not None:
        changes.append(abs(now.vapour - then.vapour) / (then.vapour or now.vapour or 1.0))
    if then.visibility_m and now.visibility_m:
        changes.append(abs(then.visibility_m / now.visibility_m - 1))
    return max(changes, default=None)


def _warming_K(then: AirState, now: AirState) -> float | None:
    if then.temperature_K is None or now.temperature_K is None:
        return None
    return nominal(now.temperature_K) - nominal(then.temperature_K)


def check_the_weather(then: AirState, now: AirState, label: str, outcome: Outcome) -> None:
    """Whether the air is still that of the measurement with this label."""
    warming_K = _warming_K(then, now)
    thickening = _thickening(then, now)
    advice = "measure the transmittance again"
    affects = ["temperature", "radiance"]
    if warming_K is None and thickening is None:
        outcome.findings.cannot("same air", "it needs the weather of both runs")
    if warming_K is not None:
        seen = f"the air's temperature has changed by {warming_K:+.1f} K since {label}"
        evidence = Evidence.certain(abs(warming_K) > _MOST_WARMING_K)
        outcome.findings.require("same air", evidence, seen, advice, affects)
    if thickening is not None:
        seen = f"the air's water vapour or haze has changed by {thickening:.0%} since {label}"
        evidence = Evidence.certain(thickening > _MOST_THICKENING)
        outcome.findings.require("same air", evidence, seen, advice, affects)


def _present_air_K(then: AirState, now: AirState, label: str, outcome: Outcome) -> Real:
    """Of air whose temperature `then` is known. Either way, the outcome says what was done."""
    warming_K = _warming_K(then, now)
    if warming_K is None:
        taken = f"the air is taken to be as warm as in {label}"
        return then.temperature_K + outcome.assume(taken, "2 K more", 2.0)
    taken = f"the path radiance of {label} is scaled for air that has changed by {warming_K:+.2f} K"
    return now.temperature_K + outcome.assume(taken, "0.5 K more along the path", 0.5)


def _depth_error(then: AirState, now: AirState, identity: str, outcome: Outcome) -> Uncertain:
    """The relative change of the path's optical depth.

    Nobody knows which share of it is water's and which the haze's, so their change is a bound.
    """
    thickening = _thickening(then, now)
    if thickening is None:
        taken = "the air's water vapour and haze are taken as unchanged"
        return outcome.assume(taken, "10 % more absorption", 0.1)
    u = thickening / np.sqrt(3)
    row = "change of the air"
    return shared(0.0, u, row, identity=f"{identity}:air", distribution="rectangular", unit="")


def in_present_air(
    path: KnownPath,
    band: Band,
    then: AirState,
    now: AirState,
    label: str,
    identity: str,
    outcome: Outcome,
) -> KnownPath:
    """A measured path, carried from the weather `then` to that `now`."""
    transmittance = path.transmittance
    if then.temperature_K is None:
        outcome.warn(
            f"{label} has no air temperature, so what its blackbody reflected is not allowed for, "
            "nor is a change of the air; reanalyze it with air_temperature_K"
        )
        air_K = ROOM_K
    else:
        air_K = _present_air_K(then, now, label, outcome)
        before = emitted_by_air(transmittance, band, then.temperature_K)
        warming = emitted_by_air(transmittance, band, air_K) - before
        path = replace(path, radiance=path.radiance + warming, background=band.radiance(air_K))

    depth = -np.log(nominal(transmittance))
    loss = nominal(transmittance) * depth * _depth_error(then, now, identity, outcome)
    gained = loss * nominal(band.radiance(air_K))  # what absorbs more emits more
    return replace(path, transmittance=transmittance - loss, radiance=path.radiance + gained)
