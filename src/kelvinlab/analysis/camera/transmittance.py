"""A path's mean transmittance, from a blackbody seen through it at two temperatures (Ji 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera import checks, stated_temperatures
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.camera.blackbody import AreaSource
from kelvinlab.analysis.camera.characteristic import radiance_at, without_errors
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.camera.levels import GrayLevels
from kelvinlab.analysis.camera.viewing import Viewing
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError, InputError

_LEAST_STEP_K = 0.5
_MOST_EXTINCTION_PER_KM = 300.0


def model(
    gray_high: Real,
    gray_low: Real,
    coefficients: Sequence[Real],
    band: Band,
    high_K: Real,
    low_K: Real,
    emissivity: Real = 1.0,
    share_seen: Real = 1.0,
    distance_m: Real = None,
) -> dict[str, Real]:
    """The step in radiance that arrives, over the step that leaves (Ji 2014, Eqs 3 and 7).

    `share_seen` is the part of a distant step that the camera would register through a perfect
    path. With a distance, there is an extinction in km⁻¹ too.
    """
    arriving = radiance_at(coefficients, gray_high) - radiance_at(coefficients, gray_low)
    leaving = emissivity * (band.radiance(high_K) - band.radiance(low_K))
    transmittance = arriving / (share_seen * leaving)
    if distance_m is None:
        return {"transmittance": transmittance}
    extinction = -1e3 * np.log(transmittance) / distance_m
    return {"transmittance": transmittance, "extinction": extinction}


def require_a_step(high_K: float, low_K: float) -> None:
    """Refuse two temperatures that are equal, or in the wrong order."""
    if not high_K - low_K >= _LEAST_STEP_K:
        relation = "equal" if abs(high_K - low_K) < _LEAST_STEP_K else "in the wrong order"
        raise InputError(
            f"the two temperatures, {high_K:.2f} K and {low_K:.2f} K, are {relation}; "
            f"the high one must be at least {_LEAST_STEP_K:g} K above the low one"
        )


@dataclass(frozen=True)
class FieldSetting:
    """What is known of the blackbody at one of its two temperatures.

    visits: those at this temperature; none if a table gives the gray levels.
    stated_K: replaces what the blackbody indicated in them.
    unrepeatable_K: the error of settling once.
    gray_error: a further error of the mean gray level.
    """

    visits: Sequence[CameraVisit]
    stated_K: Uncertain | None = None
    unrepeatable_K: Uncertain | float = 0.0
    gray_error: Uncertain | float = 0.0

    def true_K(self, source: AreaSource, levels: GrayLevels) -> Uncertain | float:
        """The face's mean temperature over the visits."""
        indicated_K: Uncertain | float
        if self.stated_K is not None:
            indicated_K = self.stated_K
        elif self.visits:
            indicated_K = float(np.mean([visit.blackbody_K for visit in self.visits]))
        else:
            raise InputError("with no frames, give high_temperature_K and low_temperature_K")
        if levels.holds_repeatability:
            return source.true_K(indicated_K)
        settlings = max(len(self.visits), 1)
        return source.true_K(indicated_K) + self.unrepeatable_K / settlings**0.5


@dataclass(frozen=True)
class FieldStep:
    """The blackbody's two true temperatures, and the gray levels that they gave."""

    high_K: Uncertain | float
    low_K: Uncertain | float
    gray_high: Uncertain
    gray_low: Uncertain

    def lacking(self) -> list[str]:
        """The settings that could give an uncertainty to what has none."""
        keys = []
        if not checks.has_errors(self.high_K):
            keys.append("high_temperature_K")
        if not checks.has_errors(self.low_K):
            keys.append("low_temperature_K")
        if not (self.gray_high - self.gray_low).u:
            keys.append("gray_u")
        return keys


def field_step(
    levels: GrayLevels, high: FieldSetting, low: FieldSetting, source: AreaSource
) -> FieldStep:
    """With the temperatures' three errors (Ji 2014, section 3.1), and those of the levels."""
    step = FieldStep(
        high_K=high.true_K(source, levels),
        low_K=low.true_K(source, levels),
        gray_high=levels.high + high.gray_error,
        gray_low=levels.low + low.gray_error,
    )
    require_a_step(nominal(step.high_K), nominal(step.low_K))
    return step


@dataclass(frozen=True)
class FieldOptics:
    """What lies between the blackbody's temperature and the camera's signal, the path apart.

    size_of_source: the share of a small target's signal that the optics keep on it.
    close_transmittance: of the air during the calibration; None if nobody stated it.
    """

    band: Band
    emissivity: Uncertain | float = 1.0
    size_of_source: Uncertain | float = 1.0
    close_transmittance: Uncertain | None = None
    distance_m: Uncertain | None = None

    def close_path(self, outcome: Outcome) -> Uncertain:
        """The `close_transmittance`, or else 1, which the outcome then lists as an assumption."""
        if self.close_transmittance is not None:
            return self.close_transmittance
        taken = "the air is taken as clear while the camera is calibrated"
        return 1 + outcome.assume(taken, "a loss of 1 %", -0.01)


def _arriving_radiances(step: FieldStep, viewing: Viewing, findings: Findings) -> list[float]:
    """At the high temperature and the low one, which must differ in the right way."""
    coefficients = without_errors(viewing.coefficients)
    with np.errstate(invalid="ignore"):
        high = radiance_at(coefficients, step.gray_high)
        low = radiance_at(coefficients, step.gray_low)
    rise = high - low
    if not np.isfinite(rise.value):
        raise AnalysisError(
            "the gray levels lie so far outside the calibrated range that the quadratic has no root"
        )
    if abs(rise.value) <= 3 * findings.without_doubts(rise).u:
        raise AnalysisError(
            "the gray levels at the two temperatures do not differ: the target is missing or hidden"
        )
    if rise.value < 0:
        raise AnalysisError(
            "the high temperature shows less radiance than the low one; are the two swapped?"
        )
    return [high.value, low.value]


def _with_emissivity_error(
    coefficients: Sequence[Uncertain], emissivity: Uncertain | float
) -> list[Uncertain]:
    """The coefficients, with the error of the field's emissivity moved into them.

    An emissivity that calibration and field share then cancels, before Monte Carlo could see it as
    two errors.
    """
    relative = emissivity / nominal(emissivity)
    return [coefficient * relative**power for power, coefficient in enumerate(coefficients)]


def _evaluate(
    step: FieldStep, optics: FieldOptics, viewing: Viewing, outcome: Outcome, draws: int
) -> Uncertain:
    """Add the results of `model`, and return the transmittance."""
    inputs = {
        "coefficients": _with_emissivity_error(viewing.coefficients, optics.emissivity),
        "band": optics.band,
        "emissivity": nominal(optics.emissivity),
        "high_K": step.high_K,
        "gray_high": step.gray_high,
        "low_K": step.low_K,
        "gray_low": step.gray_low,
        "share_seen": optics.size_of_source / optics.close_path(outcome),
        "distance_m": optics.distance_m,
    }
    units = {"transmittance": ""}
    if optics.distance_m is not None:
        units["extinction"] = "km⁻¹"
    return outcome.evaluate(model, inputs, units, draws)["transmittance"]


def _check_range(transmittance: Uncertain, outcome: Outcome) -> None:
    advice = "no path can give that; check the calibration and the two temperatures"
    affected = ["transmittance", "extinction", "path_radiance"]
    outcome.require_within("transmittance", 0.0, 1.0, advice, affected)
    advice = "not even fog takes so much; distance_m may be in km"
    outcome.require_within("extinction", -np.inf, _MOST_EXTINCTION_PER_KM, advice, ["extinction"])
    if 1 < transmittance.value < 2 and not outside(transmittance, high=1.0).significant:
        outcome.warn(
            "the transmittance is above 1, though near enough; "
            "check the calibration and the two temperatures"
        )


def analyse(
    step: FieldStep, optics: FieldOptics, viewing: Viewing, outcome: Outcome, draws: int
) -> None:
    """Add the results of `model`, and whatever speaks against them."""
    characteristic = viewing.characteristic
    arriving = _arriving_radiances(step, viewing, outcome.findings)
    transmittance = _evaluate(step, optics, viewing, outcome, draws)
    outcome.add("gray_high", step.gray_high, "gray")
    outcome.add("gray_low", step.gray_low, "gray")

    known = np.array(arriving) if characteristic.radiances is None else characteristic.radiances
    stated_temperatures.in_the_field(
        outcome.findings,
        optics.band,
        {"high": nominal(step.high_K), "low": nominal(step.low_K)},
        known / nominal(optics.emissivity),
        transmittance.value,
    )
    _check_range(transmittance, outcome)
    for objection in characteristic.objections(arriving, viewing.housing_K):
        outcome.warn(objection)
