"""Whether sweeps hold light, and whether they follow Planck's law as the fit takes them to."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import excess, robust_deviation, unexplained
from kelvinlab.analysis.checks.traces import spikes
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.optics import FAULTS
from kelvinlab.analysis.sdwt.readings import Sweep, wavelengths
from kelvinlab.analysis.sdwt.solutions import Method, Sweeps
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal, shared
from kelvinlab.errors import AnalysisError

_WATER_NM = 935.0  # the middle of its strongest band in silicon's range
_WATER_WIDTH_NM = 15.0
_LEAST_NOISE = 1e-6  # of a curve's range
_APPROXIMATION = (
    5e-6  # of a signal: two points stand in for the slit, and simple curves for the unwanted light
)
_FEWEST_TO_TELL = 12
_CLEAR = 10.0  # times the noise
_HIDDEN = 3.0  # a fit hides the tilt of a smooth error, which is usually some times larger than the bend that shows


def require_light(view: str, sweep: Sweep) -> None:
    """A source's signal always varies with wavelength. What is level within its noise is a detector's offset."""
    signal = sweep.signal.value
    if len(signal) < _FEWEST_TO_TELL:
        return
    # The mean of each quarter is surer than any one point, so a faint spectrum in much noise still counts.
    quarters = np.array([part.mean() for part in np.array_split(signal, 4)])
    noise = robust_deviation(np.diff(signal, 2)) ** 2 / 6
    varies = excess(quarters.var(ddof=1) * len(signal) / 4, noise, 3, len(signal) / 3)
    if (
        not varies.significant
        and not excess(float(np.var(signal)), 4 * noise, len(signal) - 1).significant
    ):
        raise AnalysisError(
            f"{view} holds no light: its signal is the same at every wavelength, as a dark level is; "
            "check the shutter, the alignment and the source"
        )


def lost_in_noise(findings: Findings, nm: Array, signal: Array, expected: Array) -> bool:
    """Whether relative weights would rest on noise. `expected` is the signal by a grey body."""
    dimmest = np.argsort(expected)[: max(len(nm) // 4, _FEWEST_TO_TELL)]
    noise = robust_deviation(np.diff((signal - expected)[np.sort(dimmest)])) / np.sqrt(2)
    lost = expected < _CLEAR * noise
    seen = f"the signal is mostly noise at {wavelengths(nm[lost])}" if lost.any() else ""
    advice = 'weighting = "relative" would rest on that, so equal weights are used; or set band_nm'
    return findings.mend("weighting", Evidence.certain(lost.any()), seen, advice)


def without_spikes(findings: Findings, nm: Array, curves: Mapping[str, Array]) -> Array:
    """The places at which none of these curves, which should be smooth, has a spike."""
    kept = np.ones(len(nm), dtype=bool)
    for name, curve in curves.items():
        basis = polynomials(
            1 / nm, min(5, len(nm) // 3)
        ).T  # by Wien, a logarithm is nearly straight in 1/λ
        left = curve - basis @ np.linalg.lstsq(basis, curve, rcond=None)[0]
        evidence, heights = spikes(left, _LEAST_NOISE * np.ptp(curve))
        seen = f"{name} has a spike at {wavelengths(nm[heights != 0])}"
        findings.mend("outlier", evidence, seen, "that is left out")
        kept &= heights == 0
    return np.flatnonzero(kept)


def _misfit_error(
    findings: Findings,
    nm: Array,
    misfit: Misfit,
    causes: Mapping[str, Array],
    scale: float,
    subject: str,
) -> tuple[Real, str | None]:
    """Test for any shape and for each cause's own. Returns the errors of `Misfit.shapes` and of the likeliest cause.

    They are the rows of one error: the shapes' amplitudes in units of `scale`, and then that cause's amplitude.
    """
    any_shape = misfit.any_shape()
    along = {name: misfit.along(shape) for name, shape in causes.items()}
    evidence = strongest(any_shape, strongest(*along.values()))
    likeliest = misfit.likeliest(causes) if evidence.significant else []
    where = ""
    if any_shape.significant and any_shape.place is not None:
        place = nm[any_shape.place]
        is_step = any_shape.place.stop == len(nm) and len(place) > 1
        where = (
            f", with a step at {place[0]:g} nm" if is_step else f", most at {wavelengths(place)}"
        )
        likeliest = [
            "a change of range or gain"
            if is_step
            else "absorption in the path, or a line in the source"
        ]
    size = any_shape.size * scale
    amplitude = along[likeliest[0]].size if likeliest and likeliest[0] in along else 0.0
    suspects = "; or ".join(likeliest) or "drift, absorption, a dark offset or a wrong response"
    error = findings.weigh(
        "smooth misfit",
        replace(evidence, size=size),
        f"{subject} by {100 * size:.2g} %{where}",
        f"this misfit is smooth and does not average down. It looks like {suspects}; mend that, and measure again",
        error=np.diag([size] * 6 + [amplitude / _HIDDEN]),
        reach=_HIDDEN,
    )
    return error, likeliest[0] if amplitude else None


def _pair_causes(sweeps: Sweeps, kelvin: tuple[float, float]) -> dict[str, tuple[Real, Real]]:
    """How each known fault would change the logarithms of the two sweeps."""
    optics = sweeps.optics.only(*FAULTS)
    nm = optics.wavelength_nm
    low = nominal(sweeps.low)
    high = nominal(sweeps.high)
    ramp = (nm - nm.mean()) / nm
    none = np.zeros(len(nm))
    water = np.exp(-0.5 * ((nm - _WATER_NM) / _WATER_WIDTH_NM) ** 2)
    moved = replace(optics, wavelength_nm=nm + 0.1)
    cold_shift, hot_shift = (np.log(moved.seen(t) / optics.seen(t)) for t in kelvin)
    cold_stray, hot_stray = (optics.scattered(t) / optics.gain / optics.seen(t) for t in kelvin)
    return {
        "a dark offset in the low signal": (low.min() / low, none),
        "a dark offset in the high signal": (none, high.min() / high),
        "drift of the high source in its sweep": (none, ramp),
        "drift of the low source in its sweep": (ramp, none),
        "an error of the wavelengths": (cold_shift, hot_shift),
        "absorption by water in the path": (water, water),
        "absorption by water before the high source": (none, water),
        "stray light": (cold_stray, hot_stray),
        "a nonlinear detector": (low / high.max(), high / high.max()),
        "unequal emissivities or gains": (none, none + 1),
    }


def _approximation(plain: Sweeps, method: Method) -> Real:
    """Smooth errors in the residuals, for what the model of the optics leaves out. They are no fault of the bench."""
    curves = _APPROXIMATION * polynomials(plain.optics.wavelength_nm, 4)
    changes = [change for curve in curves for change in ((curve, 0 * curve), (0 * curve, curve))]
    return sum(shared(0.0, 1.0, "optics") * plain.scaled(method, *change) for change in changes)


def pair_misfit(
    sweeps: Sweeps, method: Method, kelvin: tuple[float, float], uid: str, outcome: Outcome
) -> Sweeps:
    """Two sweeps with errors for what their fit leaves: first for its shape, and only then for its scatter."""
    plain = sweeps.plain(sweeps.optics.only(*FAULTS))
    left = sweeps.residuals(method, *kelvin)
    nm = plain.optics.wavelength_nm
    count = len(sweeps.low_noise)
    nudged = ([kelvin[0] + 0.01, kelvin[1]], [kelvin[0], kelvin[1] + 0.01])
    fitted = [plain.residuals(method, *pair) - left.value for pair in nudged]
    if method != "ratio":
        fitted.append(
            np.concatenate([np.zeros(count), np.hypot(1 / sweeps.low_noise, 1 / sweeps.high_noise)])
        )
    noise = left.independent_u
    is_known = bool(noise.all())
    allowed = left + _approximation(plain, method)
    misfit = Misfit(
        nm,
        allowed,
        noise if is_known else 1 + 0 * noise,
        fitted,
        known=is_known,
        parts=len(noise) // count,
    )
    causes = _pair_causes(sweeps, kelvin)
    shapes = {name: plain.scaled(method, *changes) for name, changes in causes.items()}
    scale = float(np.mean(np.hypot(sweeps.low_noise, sweeps.high_noise)) / np.sqrt(2))
    error, cause = _misfit_error(
        outcome.findings, nm, misfit, shapes, scale, "the sweeps leave Planck's law"
    )
    outcome.add("misfit", left.value[:count] * np.hypot(sweeps.low_noise, sweeps.high_noise), "")
    if method != "ratio":
        outcome.add_residuals(
            "the sweeps' common shape", nm, "nm", 100 * left.value[count:] * scale / np.sqrt(2), "%"
        )

    dof = len(noise) - len(fitted)
    expected = float(np.mean(noise**2))
    observed = misfit.rough_variance if isinstance(error, Uncertain) else misfit.whole_variance
    size = np.sqrt(unexplained(observed * (expected if is_known else 1.0), expected, dof))
    signals = []
    for side, (name, signal, weight) in enumerate(
        [("low", sweeps.low, sweeps.low_noise), ("high", sweeps.high, sweeps.high_noise)]
    ):
        if size:
            row = "scatter about the fit"
            identity = f"{uid}:misfit:{name}"
            signal = signal * independent(
                np.ones(count), size * weight, row, identity=identity, dof=dof
            )
        if isinstance(error, Uncertain):
            bends = sum(error[3 * side + i] * shape for i, shape in enumerate(polynomials(nm, 2)))
            signal = signal * (1 + bends + (error[6] * causes[cause][side] if cause else 0.0))
        signals.append(signal)
    if is_known:
        seen = f"the signals scatter about the fit {np.sqrt(observed):.1f} times as widely as their errors explain"
        outcome.findings.mend(
            "scatter", excess(observed, 4.0, dof), seen, "that is rough, and is counted as noise"
        )
    return replace(sweeps, low=signals[0], high=signals[1])


def curve_misfit(
    outcome: Outcome,
    nm: Array,
    measured: Uncertain,
    fitted: Real,
    free: list[Array],
    weights: Array,
    causes: Mapping[str, Array],
    subject: str,
) -> tuple[Real, Array]:
    """The error of one spectrum for the shape of what its fit leaves, and the rough part of that."""
    left = measured - fitted
    curve = nominal(fitted)
    noise = left.independent_u
    is_known = bool(noise.all())
    misfit = Misfit(nm, left, noise if is_known else weights**-0.5, free, known=is_known)
    level = float(np.sqrt(np.average(curve**2, weights=weights)))
    error, cause = _misfit_error(outcome.findings, nm, misfit, causes, 1 / level, subject)
    outcome.add_residuals(
        "the spectrum", nm, "nm", 100 * left.value / np.maximum(curve, level / 10), "%"
    )
    if not isinstance(error, Uncertain):
        return 0.0, left.value
    bends = sum(error[i] * shape for i, shape in enumerate(polynomials(nm, 2)))
    return bends * curve + (error[6] * causes[cause] if cause else 0.0), left.value - smooth(
        left.value, 15
    )


def scatter(rough: Array, noise: Array, weights: Array, identity: str) -> Real:
    """An error at each point of a spectrum, for what it scatters by beyond its `noise`."""
    left = rough * np.sqrt(weights)
    dof = len(rough) - 2
    if not (variance := unexplained(left @ left / dof, np.mean(noise**2 * weights), dof)):
        return 0.0
    size = np.sqrt(variance * points_per_error(neighbour_correlation(left)) / weights)
    return independent(0 * rough, size, "scatter about the fit", identity=identity, dof=dof)
