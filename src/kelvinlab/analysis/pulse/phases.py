"""Which points belong to the solid, the plateau and the liquid, and whether each follows its curve."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.pulse.model import Phase
from kelvinlab.analysis.pulse.plateau import find_plateau
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import InputError

FEWEST_POINTS = 3
_LEAST_RISE_K = 30.0
_HIGHEST_DEGREE = 4
_FEWEST_IN_SOLID = 5
_FEWEST_ABOVE_A_STEP = 8
_COARSEST_KJ = 3.0  # per mole, from one sample to the next: a quarter of a small heat of fusion
_UNEVEN_SOLID_K = 0.4  # no solid follows a polynomial more closely, however little noise there is
_HIDDEN = 3.0  # a fit hides more of a smooth error than it shows
_BENDS = {
    "solid": "it has a solid transition, the start of melting is rounded, or the pyrometer picks something up; "
    "set solid_range_K clear of that",
    "plateau": "it is rounded or uneven: the pyrometer is slow, the wire melts unevenly, or its surface changes",
    "liquid": "the end of melting is rounded, the wire deforms or boils, or the pyrometer is clipped; "
    "set liquid_range_K clear of that",
}


def split(x: Array, kelvin: Array, plateau_part: tuple[float, float]) -> dict[str, Array]:
    """The points of each phase that was reached, clear of the corners between them."""
    if not (found := find_plateau(x, kelvin)):
        return {"solid": np.arange(len(x))}
    first, end = found
    start, span = x[first], x[end - 1] - x[first]
    low, high = (start + share * span for share in plateau_part)
    level = np.median(kelvin[first:end])
    parts = {
        "solid": np.flatnonzero((x < start - 0.02 * span) & (kelvin < level)),
        "plateau": np.flatnonzero((x >= low) & (x <= high)),
        "liquid": np.flatnonzero(x > start + 1.04 * span),
    }
    if kelvin[parts["liquid"]].max(initial=0.0) < np.median(kelvin[end - 3 : end]) + _LEAST_RISE_K:
        del parts["liquid"]
    return parts


def within(
    parts: Mapping[str, Array], kelvin: Array, ranges_K: Mapping[str, tuple[float, float]]
) -> dict[str, Array]:
    """In the user's ranges, and without the phases that have too few points."""
    parts = dict(parts)
    for name, (low, high) in ranges_K.items():
        if name in parts:
            parts[name] = parts[name][(kelvin[parts[name]] >= low) & (kelvin[parts[name]] <= high)]
            if (count := len(parts[name])) < FEWEST_POINTS:
                raise InputError(
                    f"{name}_range_K holds {count} points of the {name}; it needs {FEWEST_POINTS}"
                )
    return {name: points for name, points in parts.items() if len(points) >= FEWEST_POINTS}


def is_too_coarse(findings: Findings, x: Array, parts: Mapping[str, Array]) -> bool:
    """A phase may be short because the shot was. It is the sampling's fault if the samples lie far apart."""
    fewest = {name: _FEWEST_IN_SOLID if name == "solid" else FEWEST_POINTS for name in parts}
    is_sparse = (
        any(len(points) < fewest[name] for name, points in parts.items()) or "plateau" not in parts
    )
    step_kJ = float(np.median(np.diff(x)))
    counts = ", ".join(f"{len(points)} in the {name}" for name, points in parts.items())
    return findings.require(
        "sampling",
        Evidence.certain(is_sparse and step_kJ > _COARSEST_KJ),
        f"there are too few points ({counts}), since each sample brings {step_kJ:.2g} kJ/mol",
        "raise the sampling rate, or heat more slowly",
    )


def own_noise(quantity: Uncertain) -> Array:
    return np.maximum(quantity.independent_u, 1e-6)


def _degrees(name: str, count: int) -> list[int]:
    if name != "solid":
        return [1]
    return [
        degree for degree in range(1, _HIGHEST_DEGREE + 1) if degree == 1 or count >= 2 * degree + 1
    ]


def misfit_of(x: Array, values: Uncertain, points: Array, degree: int, noise: Array) -> Misfit:
    return Misfit(x[points], values[points], noise[points], polynomials(x[points], degree))


def _phase(
    x: Array, kelvin: Array, noise: Array, points: Array, degrees: list[int]
) -> tuple[Phase, float]:
    """The lowest degree that a higher one does not clearly beat, and the scatter beyond the noise, in K."""
    x, kelvin, noise = x[points], kelvin[points], noise[points]
    scatter, squares = 0.0, {}
    for _ in range(3):
        sigma = np.hypot(noise, scatter)
        for degree in degrees:
            squares[degree] = float(
                np.sum(((kelvin - Polynomial.fit(x, kelvin, degree, w=1 / sigma)(x)) / sigma) ** 2)
            )
        best = min(degrees, key=lambda degree: squares[degree] + 2 * degree)
        dof = len(points) - best - 1
        if not (more := unexplained(squares[best] / dof, 1.0, dof)):
            break
        scatter = float(np.sqrt(scatter**2 + more / np.mean(sigma**-2.0)))
    return Phase(points, np.hypot(noise, scatter) ** -2.0, best), scatter


def _above_a_transition(
    findings: Findings, x: Array, kelvin: Uncertain, noise: Array, points: Array
) -> Array:
    """The solid's points from its last step up, if that leaves a sound curve."""

    def misfit(part: Array) -> Misfit:
        return misfit_of(x, kelvin, part, _degrees("solid", len(part))[-1], noise)

    step = misfit(points).step()
    if not step.significant or step.place is None:
        return points
    above = points[step.place][2:]
    if len(above) < _FEWEST_ABOVE_A_STEP or misfit(above).any_shape().likely:
        return points
    findings.mend(
        "solid transition",
        step,
        f"the solid's temperature steps by {step.size:+.2g} K near {kelvin.value[points[step.place][0]]:.0f} K",
        "that is a solid transition, or a change of the pyrometer's gain; the solid is fitted only above it",
    )
    return above


@dataclass(frozen=True)
class Fitted:
    """The phases, what their temperatures scatter by beyond the noise, and the errors that the checks add."""

    phases: dict[str, Phase]
    scatter_K: Array
    error_K: Real
    melting_error_K: Real


def _slope_error(
    findings: Findings, x: Array, misfit: Misfit, points: Array, share: float
) -> tuple[Real, bool]:
    """By how much the plateau rises from end to end, as an error, and whether to fit that slope."""
    evidence = misfit.along(x[points] - x[points].mean())
    rise_K = evidence.size * np.ptp(x[points]) / share
    error = findings.weigh(
        "level plateau",
        evidence,
        f"the plateau slopes by {rise_K:+.2g} K from end to end",
        "the wire melts over a range, as an alloy does, or its surface changes; melting is taken to start and "
        "end on that slope, and the melting temperature is the plateau's mean",
        error=abs(rise_K),
    )
    return error, evidence.likely


def fit_phases(
    findings: Findings, x: Array, kelvin: Uncertain, parts: Mapping[str, Array], share: float
) -> Fitted:
    """Test each phase's curve, and only then book what is left as scatter. `share` is the plateau's fitted part."""
    noise, phases, scatter_K = own_noise(kelvin), {}, np.zeros(len(x))
    error_K: Real = 0.0
    melting_error_K: Real = 0.0
    for name, points in parts.items():
        allowed = noise
        if name == "solid":
            allowed = np.hypot(noise, _UNEVEN_SOLID_K)
            points = _above_a_transition(findings, x, kelvin, allowed, points)
        degrees = _degrees(name, len(points))
        misfit = misfit_of(x, kelvin, points, degrees[-1], allowed)
        evidence = misfit.any_shape()
        shapes = np.zeros((_HIGHEST_DEGREE + 1, len(x)))
        shapes[:, points] = evidence.size * polynomials(x[points], _HIGHEST_DEGREE)
        seen = f"the {name}'s temperature leaves its curve by {evidence.size:.2g} K"
        check = "solid transition" if name == "solid" else f"straight {name}"
        error_K = error_K + findings.weigh(
            check, evidence, seen, _BENDS[name], error=shapes, reach=_HIDDEN
        )
        if name == "plateau":
            rise_K, slopes = _slope_error(
                findings, x, misfit_of(x, kelvin, points, 0, noise), points, share
            )
            # The slope may be the surface's and not the wire's, so its effect on the ends is trusted to half its size.
            across = np.zeros(len(x))
            across[points] = (x[points] - x[points].mean()) * share / np.ptp(x[points])
            error_K, melting_error_K = error_K + rise_K * across / 2, rise_K / np.sqrt(12)
            degrees = [1] if slopes else [0]
        phase, scatter = _phase(x, kelvin.value, noise, points, degrees)
        if evidence.significant:  # only what is rough counts as noise
            scatter = min(
                scatter,
                float(np.median(allowed[points]) * np.sqrt(max(misfit.rough_variance - 1, 0.0))),
            )
        phases[name], scatter_K[points] = phase, scatter
    return Fitted(phases, scatter_K, error_K, melting_error_K)


def slopes_of(x: Array, values: Array, phases: Mapping[str, Phase]) -> Array:
    """Of each phase's curve, at its points."""
    slopes = np.zeros(len(x))
    for phase in phases.values():
        at = x[phase.points]
        slopes[phase.points] = Polynomial.fit(
            at, values[phase.points], min(phase.degree, 2)
        ).deriv()(at)
    return slopes


def delay_evidence(
    time_s: Array, x: Array, resistivity: Uncertain, melting_kJ: tuple[float, float]
) -> Evidence:
    """By how many seconds the resistivity's corners follow those of the temperature, which are at `melting_kJ`."""
    span = melting_kJ[1] - melting_kJ[0]
    near = np.flatnonzero((x > melting_kJ[0] - span) & (x < melting_kJ[1] + span))
    if len(near) < 16 or span <= 0:
        return Evidence()
    noise = np.hypot(resistivity.independent_u[near], 3e-4 * resistivity.value[near])
    moments_s = np.interp(melting_kJ, x, time_s)
    delays_s = np.ptp(moments_s) * np.linspace(-0.6, 0.6, 49)

    def squares(delay_s: float) -> float:
        before, after = (x[near] - corner for corner in np.interp(moments_s + delay_s, time_s, x))
        solid, liquid = before.clip(max=0.0), after.clip(0.0)
        design = np.array([np.ones(len(near)), before, solid, solid**2, liquid]).T / noise[:, None]
        scaled = resistivity.value[near] / noise
        return float(
            np.sum((scaled - design @ np.linalg.lstsq(design, scaled, rcond=None)[0]) ** 2)
        )

    profile = np.array([squares(delay_s) for delay_s in delays_s])
    dof = len(near) - 6
    evidence = excess(
        profile[len(profile) // 2] - profile.min(), max(profile.min() / dof, 1.0), 1, dof
    )
    return replace(evidence, size=float(delays_s[profile.argmin()])).among(4)
