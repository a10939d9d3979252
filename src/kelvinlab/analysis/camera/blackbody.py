"""A large blackbody checked with a reference radiation thermometer (Ji 2014, section 3.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.readings import sound_groups
from kelvinlab.analysis.checks.repeats import resolution
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import Uncertain, independent, polynomial_fit, shared
from kelvinlab.errors import AnalysisError, InputError

POINTS = ("middle", "up", "down", "left", "right")
ERROR_AT_K = 298.15
_POSSIBLE_ERROR_K = 100.0  # as for a certificate
_PLAUSIBLE_ERROR_K = 10.0
_PLAUSIBLE_ERROR_SHARE = 0.03  # of the temperature, for a hot source


@dataclass(frozen=True)
class Check:
    """At one temperature. `excess_K` is the thermometer's reading less the blackbody's, by test, setting and point."""

    indicated_K: float
    settings: Array
    excess_K: Array


def _check_stated(name: str, check: Check, outcome: Outcome) -> None:
    """Refuse what cannot be a check of a blackbody, and doubt what hardly could."""
    for setting in check.settings:
        if not 0 < setting <= 1:
            slip = "it may be in per cent" if 10 <= setting <= 100 else "check that column"
            raise InputError(f"an emissivity is above 0 and at most 1, not {setting:g}; {slip}")
    excess_K = float(np.median(check.excess_K))
    seen = f"{name}: the thermometer reads {excess_K:+.4g} K from the set {check.indicated_K:g} K"
    advice = "check that the readings are there, and in the unit of the temperature's column"
    if abs(abs(excess_K) - ZERO_CELSIUS_K) < _PLAUSIBLE_ERROR_K:
        advice = "one may be in °C and the other in kelvin; give both in one unit"
    if abs(excess_K) > _POSSIBLE_ERROR_K:
        raise InputError(f"{seen}; {advice}")
    most_K = max(_PLAUSIBLE_ERROR_K, _PLAUSIBLE_ERROR_SHARE * check.indicated_K)
    evidence = Evidence.certain(abs(excess_K) > most_K)
    outcome.findings.require("physical range", evidence, seen, advice)


def _sound(name: str, check: Check, outcome: Outcome) -> Check:
    """With each spike replaced by what the other tests read at that setting and point."""
    readings = check.excess_K
    outcome.findings.require(
        "resolution",
        Evidence.certain(not np.ptp(readings, axis=(0, 2)).any()),
        f"{name}: the thermometer's readings are identical at every point and in every test",
        "it is stuck, or its resolution hides the blackbody's scatter",
    )
    # Each test settles a little apart from the others.
    offsets = np.median(readings - np.median(readings, axis=0), axis=(1, 2), keepdims=True)
    groups = (readings - offsets).reshape(len(readings), -1).T
    expected = np.repeat(np.median(readings - offsets, axis=(0, 2)), readings.shape[2])
    masks = sound_groups(
        outcome.findings, name, list(groups), expected, unit="K", step=resolution(readings.round(6))
    )
    mended = [
        np.where(kept, group, group[kept].mean()) for group, kept in zip(groups, masks, strict=True)
    ]
    return replace(check, excess_K=np.transpose(mended).reshape(readings.shape) + offsets)


def _at_emissivity(check: Check, emissivity: Real, identity: str, outcome: Outcome) -> Real:
    """The mean reading that the thermometer would give if it were set to the blackbody's true emissivity."""
    means = check.excess_K.mean(axis=(0, 2))
    if len(means) == 1:
        outcome.warn(
            "one emissivity setting cannot show how much the emissivity matters; that is not in the budget"
        )
        return means[0]
    # What is left when the test, the setting and the point have each had their share is the thermometer's noise.
    left = check.excess_K - check.excess_K.mean(axis=0)
    left -= left.mean(axis=(1, 2), keepdims=True)
    noise = np.sum(left**2) / ((len(left) - 1) * (left[0].size - 1)) / left[:, 0].size
    offset, slope = polynomial_fit(check.settings, means, 1)
    dof = len(means) - 2
    misfit = np.sum((means - offset - slope * check.settings) ** 2) / max(dof, 1)
    seen = (
        f"at {check.indicated_K:.1f} K the readings do not follow the emissivity setting smoothly"
    )
    if outcome.findings.mend(
        "scatter", excess(misfit, noise + 1e-4, dof), seen, "their scatter is in the budget"
    ):
        means = independent(
            means, np.sqrt(misfit), "emissivity settings", identity=f"{identity}:settings", dof=dof
        )
        offset, slope = polynomial_fit(check.settings, means, 1)
    return offset + slope * emissivity


def analyse(
    checks: Mapping[str, Check],
    emissivity: Real,
    error_K: Real,
    slope: Real,
    identity: str,
    outcome: Outcome,
) -> None:
    """`checks` are `low` and `high`. The reference reads too high by `error_K` at 25 °C, and by `slope` for each K."""
    tests = {}
    inherent = {}
    checks = dict(checks)
    for name, check in checks.items():
        if len(check.excess_K) < 2:
            raise AnalysisError(
                f"the {name} temperature needs two whole tests, or its repeatability is unknown"
            )
        _check_stated(name, check, outcome)
        checks[name] = check = _sound(name, check, outcome)
        tests[name], points = check.excess_K.mean(axis=(1, 2)), check.excess_K.mean(axis=(0, 1))
        count = len(tests[name])
        repeatability = standard_deviation(
            tests[name].var(ddof=1), count - 1, f"{identity}:{name}:repeatability"
        )
        seen_K = _at_emissivity(check, emissivity, f"{identity}:{name}", outcome)
        seen_K += shared(
            0.0,
            repeatability.value / count**0.5,
            "repeatability",
            identity=f"{identity}:{name}",
            dof=count - 1,
        )
        inherent[name] = (
            Uncertain(0.0) + seen_K - error_K - slope * (check.indicated_K - ERROR_AT_K)
        )
        outcome.add(f"{name}.inherent_error", inherent[name], "K")
        outcome.add(f"{name}.repeatability", repeatability, "K")
        outcome.add(
            f"{name}.non_uniformity",
            standard_deviation(points.var(ddof=1), 4, f"{identity}:face"),
            "K",
        )
        outcome.add(f"{name}.setting", check.settings, "")
        outcome.add(f"{name}.by_setting", check.excess_K.mean(axis=(0, 2)), "K")
        outcome.add(f"{name}.by_point", points - points.mean(), "K")
    low = checks["low"]
    high = checks["high"]
    step_K = high.indicated_K - low.indicated_K
    pattern = (high.excess_K.mean(axis=(0, 1)) - low.excess_K.mean(axis=(0, 1))) / step_K
    # Five points are a sample of the face, so their mean is not quite the face's.
    sampling = shared(
        0.0,
        pattern.std(ddof=1) / len(POINTS) ** 0.5,
        "five points",
        identity=f"{identity}:points",
        dof=4,
    )
    rise = (inherent["low"] - inherent["high"]) / step_K
    outcome.add("thermometer_error_K", rise * (ERROR_AT_K - low.indicated_K) - inherent["low"], "K")
    outcome.add("thermometer_slope", rise + sampling, "")
    dof = sum(len(means) - 1 for means in tests.values())
    pooled = sum(means.var() * len(means) for means in tests.values()) / dof
    outcome.add(
        "repeatability_K", standard_deviation(pooled, dof, f"{identity}:repeatability"), "K"
    )
    outcome.add(
        "non_uniformity", standard_deviation(pattern.var(ddof=1), 4, f"{identity}:face"), ""
    )
    outcome.require_within(
        "thermometer_slope", -0.5, 0.5, "the thermometer does not see the blackbody", None
    )
