"""Whether two sweeps follow Planck's law as their fit takes them to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.misfit import smooth_misfit
from kelvinlab.analysis.sdwt.solutions import Method, SweepPair, TemperaturePair
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

_WATER_NM = 935.0  # the middle of its strongest band in silicon's range
_WATER_WIDTH_NM = 15.0
# Of a signal: two points stand in for the slit, and simple curves for the unwanted light.
_APPROXIMATION = 5e-6
_NUDGE_K = 0.01
_NUDGE_NM = 0.1


class _Change(NamedTuple):
    """How a fault would change the logarithms of the two sweeps."""

    low: Array
    high: Array


def _causes(plain: SweepPair, kelvin: TemperaturePair) -> dict[str, _Change]:
    optics = plain.optics
    nm = optics.wavelength_nm
    low = plain.low
    high = plain.high
    none = np.zeros(len(nm))
    ramp = (nm - nm.mean()) / nm
    water = np.exp(-0.5 * ((nm - _WATER_NM) / _WATER_WIDTH_NM) ** 2)

    def by_wavelength(source_K: float) -> Array:
        moved = replace(optics, wavelength_nm=nm + _NUDGE_NM)
        return np.log(moved.seen(source_K) / optics.seen(source_K))

    def by_stray_light(source_K: float) -> Array:
        return optics.scattered(source_K) / optics.gain / optics.seen(source_K)

    return {
        "a dark offset in the low signal": _Change(low.min() / low, none),
        "a dark offset in the high signal": _Change(none, high.min() / high),
        "drift of the high source in its sweep": _Change(none, ramp),
        "drift of the low source in its sweep": _Change(ramp, none),
        "an error of the wavelengths": _Change(*map(by_wavelength, kelvin)),
        "absorption by water in the path": _Change(water, water),
        "absorption by water before the high source": _Change(none, water),
        "stray light": _Change(*map(by_stray_light, kelvin)),
        "a nonlinear detector": _Change(low / high.max(), high / high.max()),
        "unequal emissivities or gains": _Change(none, np.ones(len(nm))),
    }


def _approximation(plain: SweepPair, method: Method) -> Uncertain:
    """Smooth errors for what the model of the optics leaves out, which is no fault of the bench."""
    none = np.zeros(plain.points)
    error = Uncertain(0.0)
    for curve in _APPROXIMATION * polynomials(plain.optics.wavelength_nm, 4):
        for change in (_Change(curve, none), _Change(none, curve)):
            error = error + shared(0.0, 1.0, "optics") * plain.scaled(method, *change)
    return error


def _free_shapes(
    plain: SweepPair, method: Method, kelvin: TemperaturePair, left: Array
) -> list[Array]:
    """How each fitted parameter would change the residuals `left`."""
    shapes = [
        plain.residuals(method, kelvin.low_K + _NUDGE_K, kelvin.high_K) - left,
        plain.residuals(method, kelvin.low_K, kelvin.high_K + _NUDGE_K) - left,
    ]
    if method != "ratio":  # the joint fit has a scale too, which leaves the ratios alone
        by_scale = np.hypot(1 / plain.low_noise, 1 / plain.high_noise)
        shapes.append(np.concatenate([np.zeros(plain.points), by_scale]))
    return shapes


def _usual_noise(plain: SweepPair) -> float:
    """The relative noise of one signal."""
    return float(np.mean(plain.ratio_noise) / np.sqrt(2))


def _add_residuals(plain: SweepPair, method: Method, left: Array, outcome: Outcome) -> None:
    outcome.add("misfit", left[: plain.points] * plain.ratio_noise, "")
    if method != "ratio":
        percent = 100 * left[plain.points :] * _usual_noise(plain) / np.sqrt(2)
        nm = plain.optics.wavelength_nm
        outcome.add_residuals("the sweeps' common shape", nm, "nm", percent, "%")


def _with_scatter(
    sweeps: SweepPair, variance: float, noise: Array, dof: int, uid: str, findings: Findings
) -> SweepPair:
    """With the scatter that `noise` leaves unexplained.

    The residuals' `variance` is in units of that noise, if the noise is known.
    """
    expected = float(np.mean(noise**2))
    observed = variance
    if noise.all():
        observed = variance * expected
        findings.mend(
            "scatter",
            excess(variance, 4.0, dof),
            f"the signals scatter about the fit {np.sqrt(variance):.1f} times as widely "
            "as their errors explain",
            "that is rough, and is counted as noise",
        )
    size = np.sqrt(unexplained(observed, expected, dof))
    if not size:
        return sweeps

    def scatter(view: str, weights: Array) -> Uncertain:
        ones = np.ones(sweeps.points)
        identity = f"{uid}:misfit:{view}"
        return independent(
            ones, size * weights, "scatter about the fit", identity=identity, dof=dof, unit=""
        )

    return replace(
        sweeps,
        low=sweeps.low * scatter("low", sweeps.low_noise),
        high=sweeps.high * scatter("high", sweeps.high_noise),
    )


def with_misfit(
    sweeps: SweepPair,
    method: Method,
    kelvin: TemperaturePair,
    leeway: Real,
    uid: str,
    outcome: Outcome,
) -> SweepPair:
    """The sweeps with errors for what their fit leaves. Its shape is tested before its scatter.

    `leeway` is a relative error that the response may have, beyond those in the budget.
    """
    plain = sweeps.nominal()
    nm = plain.optics.wavelength_nm
    left = sweeps.residuals(method, *kelvin)
    free = _free_shapes(plain, method, kelvin, left.value)
    noise = left.independent_u
    none = np.zeros(plain.points)
    is_known = bool(noise.all())
    misfit = Misfit(
        nm,
        left + _approximation(plain, method) + plain.scaled(method, none, none, 1 + leeway),
        noise if is_known else np.ones(len(noise)),
        free,
        known=is_known,
        parts=len(noise) // plain.points,
    )
    causes = _causes(plain, kelvin)
    shapes = {name: plain.scaled(method, *change) for name, change in causes.items()}
    subject = "the sweeps leave Planck's law"
    found = smooth_misfit(outcome.findings, nm, misfit, shapes, _usual_noise(plain), subject)
    _add_residuals(plain, method, left.value, outcome)

    variance = misfit.rough_variance if found else misfit.whole_variance
    dof = len(noise) - len(free)
    sweeps = _with_scatter(sweeps, variance, noise, dof, uid, outcome.findings)
    if found is None:
        return sweeps
    low_error = found.by_its_cause({name: change.low for name, change in causes.items()})
    high_error = found.by_its_cause({name: change.high for name, change in causes.items()})
    return replace(
        sweeps,
        low=sweeps.low * (1 + found.bends(nm, spectrum=0) + low_error),
        high=sweeps.high * (1 + found.bends(nm, spectrum=1) + high_error),
    )
