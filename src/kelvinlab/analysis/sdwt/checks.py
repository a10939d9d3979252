"""Whether a sweep holds light, and which of its points can be used."""

from collections.abc import Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import polynomials
from kelvinlab.analysis.checks.scatter import excess, robust_deviation
from kelvinlab.analysis.checks.traces import spikes
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.sdwt.readings import Sweep, wavelengths
from kelvinlab.errors import AnalysisError

_LEAST_NOISE = 1e-6  # of a curve's range
_FEWEST_TO_TELL = 12
_FEWEST_IN_AN_ARRAY = 128  # points; with fewer, a curve's own bends would pass for noise
_CLEAR = 10.0  # times the noise


def require_light(view: str, sweep: Sweep) -> None:
    """A source's signal varies with wavelength. One that is level is a detector's offset."""
    signal = sweep.signal.value
    points = len(signal)
    if points < _FEWEST_TO_TELL:
        return
    noise_variance = robust_deviation(np.diff(signal, 2)) ** 2 / 6
    # The mean of a quarter is surer than any one point, so a faint, noisy spectrum still counts.
    quarters = np.array([part.mean() for part in np.array_split(signal, 4)])
    in_quarters = excess(quarters.var(ddof=1) * points / 4, noise_variance, 3, points / 3)
    in_points = excess(float(np.var(signal)), 4 * noise_variance, points - 1)
    if not (in_quarters.significant or in_points.significant):
        raise AnalysisError(
            f"{view} holds no light: its signal is the same at every wavelength, "
            "as a dark level is; check the shutter, the alignment and the source"
        )


def lost_in_noise(findings: Findings, nm: Array, signal: Array, expected: Array) -> bool:
    """Whether relative weights would rest on noise. `expected` is the signal by a grey body."""
    count = max(len(nm) // 4, _FEWEST_TO_TELL)
    dimmest = np.sort(np.argsort(expected)[:count])
    noise = robust_deviation(np.diff((signal - expected)[dimmest])) / np.sqrt(2)
    is_lost = expected < _CLEAR * noise
    seen = f"the signal is mostly noise at {wavelengths(nm[is_lost])}" if is_lost.any() else ""
    advice = 'weighting = "relative" would rest on that, so equal weights are used; or set band_nm'
    return findings.mend("weighting", Evidence.certain(is_lost.any()), seen, advice)


def clear_of_noise(sweep: Sweep) -> Array:
    """A mask of where a standard is bright enough to be divided by.

    An array spectrometer's file runs on past where it sees anything.
    """
    signal = sweep.signal.value
    if len(signal) < _FEWEST_IN_AN_ARRAY:
        return np.ones(len(signal), dtype=bool)
    level = smooth(signal, _FEWEST_TO_TELL)
    dimmest = np.argsort(level[1:-1])[: len(signal) // 4]
    roughness = robust_deviation(np.diff(signal, 2)[dimmest]) / np.sqrt(6)
    least = _CLEAR * np.maximum(sweep.signal.independent_u, roughness)
    return (level > least) & (signal > least / 2)  # the second is for a filter's sharp edge


def without_spikes(findings: Findings, nm: Array, curves: Mapping[str, Array]) -> Array:
    """The places at which none of these curves, which should be smooth, has a spike."""
    # By Wien, the logarithm of a radiance is nearly straight in 1/λ.
    basis = polynomials(1 / nm, min(5, len(nm) // 3)).T
    is_kept = np.ones(len(nm), dtype=bool)
    for name, curve in curves.items():
        coefficients = np.linalg.lstsq(basis, curve, rcond=None)[0]
        evidence, heights = spikes(curve - basis @ coefficients, _LEAST_NOISE * np.ptp(curve))
        seen = f"{name} has a spike at {wavelengths(nm[heights != 0])}"
        findings.mend("outlier", evidence, seen, "that is left out")
        is_kept &= heights == 0
    return np.flatnonzero(is_kept)
