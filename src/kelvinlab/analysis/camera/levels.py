"""The gray levels of a distant blackbody at its two temperatures (Ji 2014, section 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera import checks, distant_view, drift
from kelvinlab.analysis.camera.distant_view import SATURATED, DistantView
from kelvinlab.analysis.camera.drift import Alternation
from kelvinlab.analysis.camera.frames import CameraVisit, ceiling
from kelvinlab.analysis.camera.target import unevenness
from kelvinlab.analysis.camera.viewing import Viewing
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.traces import at_one_limit
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import Uncertain, stack
from kelvinlab.errors import AnalysisError

VIEWS = ("high", "low")


@dataclass(frozen=True)
class GrayLevels:
    """g_H and g_L of Ji 2014, Eqs 1 and 2.

    holds_repeatability: their errors come from the scatter between visits, which holds the
        blackbody's repeatability too.
    common_error: a further error of both, which cancels in their step.
    """

    high: Uncertain
    low: Uncertain
    holds_repeatability: bool = False
    common_error: Uncertain | float = 0.0


def _add_residuals(name: str, residuals: Array, outcome: Outcome) -> None:
    numbers = np.arange(1, len(residuals) + 1)
    outcome.add_residuals(name, numbers, "", residuals, "gray")


def levels_in_pairs(
    pairs: Sequence[tuple[float, float]], viewing: Viewing, outcome: Outcome
) -> GrayLevels:
    """From a table of high and low levels.

    The scatter of the differences is what counts: drift that a pair shares has cancelled.
    """
    highs, lows = np.transpose(pairs)
    are_whole = np.all(highs == highs.round())
    finest = 1.0 if are_whole else resolution(highs)
    is_clipped = at_one_limit(highs, max(highs.std(), lows.std()), finest).any()
    if is_clipped or highs.max() >= ceiling(highs.max(), viewing.full_scale):
        raise AnalysisError(SATURATED)
    if len(highs) == 1:
        return GrayLevels(Uncertain(highs[0]), Uncertain(lows[0]))

    identity = viewing.identity
    steps = highs - lows
    step = checked_mean(
        outcome.findings, "the step", steps, "noise", f"{identity}:step", noun="row", step=finest
    )
    unreported = Findings()  # the low level may drift, so long as the step does not
    low = checked_mean(unreported, "the low level", lows, "noise", f"{identity}:low", step=finest)
    _add_residuals("the steps", steps - step.value, outcome)
    return GrayLevels(low + step, low)


def _step_error(
    view: DistantView, grays: Sequence[Uncertain], viewing: Viewing, findings: Findings
) -> Uncertain | float:
    """All that the checks of the target and its surroundings add to the step."""
    signal = view.signal
    alternation = Alternation.of(view.visits)
    around = distant_view.surrounding_levels(view, viewing)
    error = drift.offset_error(findings, around, alternation, signal)
    error += signal * checks.target_size(findings, view.target, view.step, view.pixels)
    error += checks.movement(findings, view.visits, view.pixels, signal)
    if alternation.shows_scatter:
        error += drift.wavering_error(findings, grays, alternation, signal)
    else:
        error += drift.jump_error(findings, grays, around, alternation, signal)
    if not view.is_evened:
        error += unevenness(view.step, view.pixels, f"{viewing.identity}:pixels")
    return error


def _common_error(view: DistantView, viewing: Viewing) -> Uncertain | float:
    """From the offsets of pixels that have no calibration of their own."""
    if view.is_evened:
        return 0.0
    dim = next(visit for visit in view.visits if visit.view == "low")
    return unevenness(dim.frames.mean, view.pixels, f"{viewing.identity}:offsets")


def _add_series(
    view: DistantView, grays: Sequence[Uncertain], levels: GrayLevels, outcome: Outcome
) -> None:
    """What the figures show of the target, the visits and the frames."""
    outcome.series["step"] = Series(view.step.astype(np.float32), "gray")
    outcome.series["region"] = Series(view.pixels.astype(np.uint8), "")
    alternation = Alternation.of(view.visits)
    if alternation.is_timed:
        fitted = np.where(alternation.is_high, levels.high.value, levels.low.value)
        outcome.add("visits.time", (alternation.time_s - alternation.time_s[0]) / 3600, "h")
        outcome.add("visits.deviation", stack(grays).value - fitted, "gray")
        outcome.add("visits.is_high", alternation.is_high, "")
    by_visit = [visit.frames.levels(view.pixels) for visit in view.visits]
    residuals = np.concatenate([batches - batches.mean() for batches in by_visit])
    _add_residuals("the frames", residuals, outcome)


def levels_in_frames(
    visits: Sequence[CameraVisit], viewing: Viewing, outcome: Outcome
) -> GrayLevels:
    """As the calibrated region would read them, at the housing's mean temperature."""
    if {visit.view for visit in visits} != set(VIEWS):
        raise AnalysisError("the blackbody has not been seen at both temperatures")
    findings = outcome.findings
    view = distant_view.find_view(visits, viewing, outcome)
    grays = distant_view.target_levels(view, viewing)

    # A lag would show again as a trend in each visit, and must not be booked twice.
    lag_error = checks.lag(findings, view.visits, view.pixels, view.signal)
    if not isinstance(lag_error, Uncertain):
        errors = checks.steadiness(findings, view.visits, view.pixels, view.signal)
        grays = [gray + error for gray, error in zip(grays, errors, strict=True)]

    alternation = Alternation.of(view.visits)
    high, low = drift.without_drift(grays, alternation, f"{viewing.identity}:visits")
    high += lag_error + _step_error(view, grays, viewing, findings)
    if not alternation.degree:
        outcome.warn(
            "the temperatures were not alternated in time, "
            "so drift neither cancels nor is in the budget"
        )
    levels = GrayLevels(high, low, alternation.shows_scatter, _common_error(view, viewing))
    _add_series(view, grays, levels, outcome)
    return levels
