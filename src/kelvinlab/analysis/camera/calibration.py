"""Gray level fitted to band radiance, for a region and for each pixel (Ji 2014, section 3.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import chdtri

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera import checks, stated_temperatures
from kelvinlab.analysis.camera.band import BAND_RADIANCE, Band
from kelvinlab.analysis.camera.blackbody import ERROR_AT_K
from kelvinlab.analysis.camera.characteristic import (
    COEFFICIENTS,
    Characteristic,
    Drift,
    Line,
    gray_at,
)
from kelvinlab.analysis.camera.frames import Visit, ceiling
from kelvinlab.analysis.camera.target import Target, find_target, given_target, good_pixels
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.misfit import wild_point
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean, nominal, shared, stack
from kelvinlab.errors import AnalysisError

UNITS = ("gray", f"gray / ({BAND_RADIANCE})", f"gray / ({BAND_RADIANCE})²")
_HOUSING_GAP_K = 2.0  # steps whose housings differ by more than this make separate lines
_ODD_RESPONSE = 0.3  # of its neighbours'
_CALM_BENCH = 2e-3  # of the steps' span: the scatter that is booked without a word
_NETD_AT_K = 298.15
ROOM_K = 295.0


@dataclass(frozen=True)
class Source:
    """The blackbody. Its thermometer reads too high by `error_K` at 25 °C, and by `slope` more for each kelvin."""

    emissivity: Real = 1.0
    error_K: Real = 0.0
    slope: Real = 0.0
    spot: Real = 0.0  # how much warmer the spot seen at close range is, for each kelvin above the surroundings
    surroundings_K: float | None = None

    def true_K(self, indicated_K: Real) -> Real:
        return indicated_K - self.error_K - self.slope * (nominal(indicated_K) - ERROR_AT_K)

    def close_radiance(self, band: Band, indicated_K: Real) -> Real:
        """Eq 6, with the reflection of the surroundings if their temperature is known."""
        kelvin = self.true_K(indicated_K) + self.spot * (
            nominal(indicated_K) - (self.surroundings_K or ROOM_K)
        )
        reflected = band.radiance(self.surroundings_K) if self.surroundings_K else 0.0
        return self.emissivity * band.radiance(kelvin) + (1 - self.emissivity) * reflected


@dataclass(frozen=True)
class Conditions:
    identity: str
    band: Band
    source: Source
    drift: Drift
    degree: int = 1
    region: Sequence[int] | None = None
    full_scale: float | None = None


def require_enough(temperatures_K: Sequence[float], degree: int) -> None:
    """One more than the coefficients, or the fit would show nothing of its own error."""
    if (count := len(set(np.round(temperatures_K, 1)))) < degree + 2:
        form = ("straight line", "quadratic")[degree - 1]
        raise AnalysisError(
            f"too few calibration points: a {form} needs {degree + 2} temperatures, not {count}"
        )


def least_squares(x: Real, y: Real, degree: int) -> list[Real]:
    """By orthogonal polynomials, in arithmetic that carries the errors of `x` as well as those of `y`."""
    first = x - mean(x)
    offset = mean(y)
    gain = mean(y * first) / mean(first * first)
    if degree == 1:
        return [offset - gain * mean(x), gain]
    lean = mean(x * x * first) / mean(first * first)
    second = x * x - mean(x * x) - lean * first
    curvature = mean(y * second) / mean(second * second)
    gain = gain - curvature * lean
    return [offset - gain * mean(x) - curvature * mean(x * x), gain, curvature]


def fit_line(
    radiance: Uncertain, gray: Uncertain, degree: int, identity: str
) -> tuple[list[Real], Uncertain]:
    """The coefficients and the residuals. Scatter that the points' stated errors do not explain is added to them."""
    residuals = gray - gray_at(least_squares(radiance, gray, degree), radiance)
    dof = len(gray.value) - degree - 1
    size = np.sqrt(unexplained(np.sum(residuals.value**2) / dof, np.sum(residuals.u**2) / dof, dof))
    scatter = independent(
        0 * gray.value, size, "scatter of the calibration", identity=identity, dof=dof
    )
    return least_squares(radiance, gray + scatter, degree), residuals


def _check_curvature(
    radiance: Uncertain, gray: Uncertain, residuals: Uncertain, gain: Uncertain, outcome: Outcome
) -> None:
    """A line's scatter is in the budget as if it were noise. If it is a bend, the gain is wrong at both ends."""
    if len(set(np.round(radiance.value / radiance.value.max(), 3))) < 4:
        outcome.findings.cannot("linearity", "it needs four temperatures")
        outcome.warn("three temperatures cannot show whether the camera's response is curved")
        return
    (*_, curvature), left = fit_line(radiance, gray, 2, "curvature")
    before, after = (
        np.sqrt(np.sum(r.value**2) / (len(r.value) - p)) for r, p in ((residuals, 2), (left, 3))
    )
    evidence = differs(curvature)
    seen = f"the calibration shows curvature: a straight line leaves {before:.4g} gray levels and a quadratic {after:.4g}"
    advice = 'so the line\'s gain is wrong over parts of the range; consider fit = "quadratic"'
    matters = abs(curvature.value) * np.ptp(radiance.value) > gain.u and before > 1e-4 * np.ptp(
        gray.value
    )
    if matters or not evidence.significant:
        outcome.findings.require("linearity", evidence, seen, advice)
    if matters and evidence.likely and not evidence.significant:
        outcome.warn(f"{seen}, {advice}")


def _check_scatter(radiance: Uncertain, gray: Uncertain, gain: Uncertain, outcome: Outcome) -> None:
    """What makes steps scatter far more than on a calm bench need not average to nothing."""
    if len(set(np.round(radiance.value / radiance.value.max(), 3))) < 4:
        return
    left = gray - gray_at(least_squares(radiance, gray, 2), radiance)
    span = np.ptp(gray.value)
    dof = len(gray.value) - 3
    variance = np.sum(left.value**2) / dof
    stated = np.sum(left.u**2) / dof
    share = np.sqrt(variance) / span
    matters = 3 * share > gain.u / abs(
        gain.value
    )  # gusts take more on average than they scatter by
    outcome.findings.require(
        "visits agree",
        excess(variance, stated + (_CALM_BENCH * span) ** 2, dof)
        if matters
        else Evidence.certain(False),
        f"the steps scatter about a parabola by {100 * share:.2g} % of their span",
        "a draught cools the blackbody's face, or the camera's offset jumps; shield the face, and calibrate again",
    )


def _by_housing(steps: Sequence[Visit]) -> list[list[Visit]]:
    groups: list[list[Visit]] = []
    for step in sorted(steps, key=lambda step: step.housing or 0.0):
        if not groups or (step.housing or 0.0) - (groups[-1][-1].housing or 0.0) > _HOUSING_GAP_K:
            groups.append([])
        groups[-1].append(step)
    return [sorted(group, key=lambda step: float(step.blackbody_K.mean)) for group in groups]


def _step_image(group: Sequence[Visit]) -> Array:
    return group[-1].frames.mean - group[0].frames.mean


def _target(group: Sequence[Visit], region: Sequence[int] | None) -> Target:
    step = _step_image(group)
    if region:
        return given_target(step, region, background=0.0)
    if (target := find_target(step, background=0.0)) is None:
        raise AnalysisError(
            "no blackbody was found: no part of the frame follows its temperature; "
            "it is out of view, or the camera is saturated at every step"
        )
    return target


def _bad_pixels(group: Sequence[Visit], lit: Array, full_scale: float | None) -> Array:
    """Those that respond unlike their neighbours, saturate, or are more than twice as noisy as most."""
    step = _step_image(group).astype(np.float32)
    usual = scipy.ndimage.median_filter(step, 3)
    bad = ~(np.abs(step - usual) <= _ODD_RESPONSE * np.abs(usual)) | (
        np.abs(step) < 0.3 * abs(np.median(step[lit]))
    )
    for visit in group:
        bad |= visit.frames.saturated(full_scale)
    if dof := sum(visit.frames.dof for visit in group):
        variance = _variance(group)
        bad |= (
            variance
            > np.median(variance[lit]) * max(4.0, chdtri(dof, 1e-7) / chdtri(dof, 0.5)) + 1.0
        )
    return bad & lit


def _variance(group: Sequence[Visit]) -> Real:
    return sum(visit.frames.dof * visit.frames.variance for visit in group) / sum(
        visit.frames.dof for visit in group
    )


def _fit_pixels(
    group: Sequence[Visit], radiance: Array, shifts: Array, degree: int, good: Array
) -> tuple[list[Array], dict[str, Series]]:
    """Each pixel's coefficients. Their covariance is the pixel's residual squared, times a matrix common to all."""
    design = np.vander(radiance, degree + 1, increasing=True)
    solver = np.linalg.pinv(design)
    grays = np.array(
        [visit.frames.mean - shift for visit, shift in zip(group, shifts, strict=True)], np.float32
    )
    grays[:, ~good] = np.nan
    coefficients = np.tensordot(solver, grays, 1)
    squares = sum(
        (gray - gray_at(list(coefficients), x)) ** 2
        for gray, x in zip(grays, radiance, strict=True)
    )
    residual = np.sqrt(squares / (len(group) - degree - 1)).astype(np.float32)
    common = solver @ solver.T
    maps = {"residual": Series(residual, "gray"), "covariance_factor": Series(common, "")}
    for name, unit, values, factor in zip(
        COEFFICIENTS, UNITS, coefficients, np.diag(common), strict=False
    ):
        maps[name] = Series(values.astype(np.float32), unit)
        maps[f"{name}.u"] = Series(residual * float(np.sqrt(factor)), unit)
    return [maps[name].values for name in COEFFICIENTS[: degree + 1]], maps


def _usable(
    group: list[Visit], target: Target | None, conditions: Conditions, outcome: Outcome
) -> list[Visit]:
    if target:
        stuck = np.all([step.frames.saturated(conditions.full_scale) for step in group], axis=0)
        alive = target.region & ~stuck & (_step_image(group) != 0)
        alive = alive if alive.any() else target.region

    def saturates(step: Visit) -> bool:
        if target:
            return checks.is_saturated(
                checks.saturated(step.frames, alive, conditions.full_scale), alive
            )
        return bool(
            step.gray.mean >= ceiling(max(float(s.gray.mean) for s in group), conditions.full_scale)
        )

    kept = [step for step in group if not saturates(step)]
    if lost := [f"{step.blackbody_K.mean:.1f}" for step in group if saturates(step)]:
        outcome.warn(
            f"the camera is saturated at {', '.join(lost)} K, which is left out of the calibration"
        )
    try:
        require_enough([float(step.blackbody_K.mean) for step in kept], conditions.degree)
    except AnalysisError as error:
        cause = "; the others are saturated" if lost else ""
        raise AnalysisError(f"{error}{cause}") from None
    return kept


def _netd(
    group: Sequence[Visit], line: Line, pixels: Array, conditions: Conditions
) -> tuple[Uncertain, Array]:
    """Of the region's pixels, and of each: one frame's noise as a step in a blackbody's temperature at 25 °C."""
    below, above = (nominal(conditions.band.radiance(_NETD_AT_K + step)) for step in (-0.5, 0.5))
    variance = _variance(group)
    dof = sum(visit.frames.dof for visit in group) * pixels.sum()
    noise = standard_deviation(
        variance[pixels].mean(dtype=float), dof, f"{conditions.identity}:netd"
    )
    region, each = (gray_at(c, above) - gray_at(c, below) for c in (line.coefficients, line.pixels))
    return 1e3 * noise / np.abs(region), (1e3 * np.sqrt(variance) / np.abs(each)).astype(np.float32)


def _without_a_wild_step(
    group: list[Visit], pixels: Array | None, conditions: Conditions, outcome: Outcome
) -> list[Visit]:
    """Each step is judged by a parabola through the others, so that a bend is not taken for one."""
    levels = np.array(
        [step.gray.mean if pixels is None else step.frames.mean[pixels].mean() for step in group]
    )
    radiance = np.array(
        [nominal(conditions.band.radiance(step.blackbody_K.mean)) for step in group]
    )
    evidence, place = wild_point(np.vander(radiance / radiance.max(), 3), levels)
    seen = f"the step at {group[place].blackbody_K.mean:.1f} K lies {evidence.size:+.3g} gray levels off the others' curve"
    if outcome.findings.mend(
        "outlier", evidence, seen, "it is left out; was the blackbody settled, and in view?"
    ):
        return group[:place] + group[place + 1 :]
    return group


def _calibrate_one(
    group: list[Visit], conditions: Conditions, prefix: str, outcome: Outcome
) -> tuple[Line, Array]:
    findings = outcome.findings
    identity = f"{conditions.identity}:{prefix}"
    target = _target(group, conditions.region) if group[0].frames.count and len(group) > 1 else None
    usual = good_pixels(_step_image(group), target.region) if target else None
    if usual is not None:
        signal = float(_step_image(group)[usual].mean())
        group = checks.without_bad_frames(findings, group, usual, signal)
    group = _without_a_wild_step(
        _usable(group, target, conditions, outcome), usual, conditions, outcome
    )
    if target:
        bad = _bad_pixels(group, target.lit, conditions.full_scale)
        if not (pixels := target.region & ~bad).any():
            raise AnalysisError("every pixel of the region is bad")
    levels = np.array(
        [step.frames.mean[pixels].mean() if target else step.gray.mean for step in group]
    )
    stated_K = np.array([step.blackbody_K.mean for step in group])
    stated_temperatures.of_the_steps(findings, conditions.band, stated_K, levels)
    indicated_K = [
        shared(
            step.blackbody_K.mean,
            step.blackbody_u_K,
            "calibration temperatures",
            identity=f"{identity}{i}",
        )
        if step.blackbody_u_K
        else step.blackbody_K.mean
        for i, step in enumerate(group)
    ]
    radiance = Uncertain(0.0) + stack(
        [conditions.source.close_radiance(conditions.band, t) for t in indicated_K]
    )
    housings_K = np.array([step.housing or 0.0 for step in group])
    rough = least_squares(radiance.value, levels, 1)
    steps_K = housings_K - housings_K.mean()
    shifts = (
        conditions.drift.offset_per_K + conditions.drift.gain_per_K * rough[1] * radiance.value
    ) * steps_K
    gray = Uncertain(levels) - shifts
    if target:
        checks.quiet_when_bright(findings, group[0].frames, group[-1].frames, pixels)
        gray += stack(checks.steadiness(findings, group, pixels, signal))
        if target.fill is not None:
            gray += (levels - levels.mean()) * checks.target_size(
                findings, target, _step_image(group), pixels
            )
    coefficients, residuals = fit_line(radiance, gray, conditions.degree, f"{identity}scatter")
    if not abs(nominal(rough[1])) * np.ptp(radiance.value) > 5 * np.std(residuals.value):
        raise AnalysisError("no blackbody was found: the gray levels do not follow its temperature")
    _check_scatter(radiance, gray, coefficients[1], outcome)
    if conditions.degree == 1:
        _check_curvature(radiance, gray, residuals, coefficients[1], outcome)
    maps = dict[str, Series]()
    each = list[Array]()
    if target:
        each, maps = _fit_pixels(
            group, radiance.value, nominal(shifts), conditions.degree, target.lit & ~bad
        )
        maps |= {
            "bad": Series(bad.astype(np.uint8), ""),
            "region": Series(pixels.astype(np.uint8), ""),
        }
    line = Line(float(housings_K.mean()) or None, coefficients, each)
    for name, coefficient, unit in zip(COEFFICIENTS, coefficients, UNITS, strict=False):
        outcome.add(prefix + name, coefficient, unit)
    outcome.add(
        f"{prefix}residual",
        np.sqrt(np.sum(residuals.value**2) / (len(group) - conditions.degree - 1)),
        "gray",
    )
    if line.housing_K:
        outcome.add(f"{prefix}housing", line.housing_K, "K")
    if target:
        outcome.add(f"{prefix}bad_pixels", bad.sum(), "")
        if any(step.frames.dof for step in group):
            netd, each_netd = _netd(group, line, pixels, conditions)
            outcome.add(f"{prefix}netd", netd, "mK")
            maps["netd"] = Series(each_netd, "mK")
    outcome.add(f"{prefix}steps.temperature", stated_K, "K")
    outcome.add(f"{prefix}steps.radiance", radiance, BAND_RADIANCE)
    outcome.add(f"{prefix}steps.gray", gray.value, "gray")
    outcome.add(f"{prefix}steps.residual", residuals.value, "gray")
    outcome.series |= {f"{prefix}pixel.{name}": series for name, series in maps.items()}
    return line, radiance.value


def calibrate(steps: Sequence[Visit], conditions: Conditions, outcome: Outcome) -> Characteristic:
    """With several temperatures of the housing, each has its results under `housing1.`, `housing2.`, …"""
    groups = _by_housing(steps)
    prefixes = (
        [f"housing{number}." for number in range(1, len(groups) + 1)] if len(groups) > 1 else [""]
    )
    lines, radiances = zip(
        *(
            _calibrate_one(group, conditions, prefix, outcome)
            for group, prefix in zip(groups, prefixes, strict=True)
        ),
        strict=True,
    )
    characteristic = Characteristic(lines, conditions.drift, np.concatenate(radiances))
    if len(lines) > 1:
        middle_K = float(np.mean([line.housing_K for line in lines]))
        for name, coefficient, unit in zip(
            COEFFICIENTS, characteristic.at(middle_K), UNITS, strict=False
        ):
            outcome.add(name, coefficient, unit)
        outcome.add("housing", middle_K, "K")
    return characteristic
