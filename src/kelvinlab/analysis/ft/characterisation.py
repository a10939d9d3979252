"""The spectrometer's own errors (Dufour 1998, section 4)."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.fft import dct

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError

_LINE_REACH_PER_CM = 20.0
_SHALLOWEST_LINE = 0.01
_FEWEST_DOF = 3.0  # the fewest at which Student's t has a variance


def phase_drift_loss(per_cm: Real, rms_cm: Real) -> Real:
    """The relative change of a co-added spectrum when the zero of path difference wanders (Eq 11)."""
    return np.expm1(-2 * np.pi**2 * per_cm**2 * rms_cm**2)


def allan_deviation(values: Array) -> tuple[Array, Array]:
    """Numbers of scans averaged, and the overlapping Allan deviation at each."""
    sizes = np.unique(np.geomspace(1, len(values) // 4, 24).astype(int))
    total = np.concatenate([[0.0], np.cumsum(values - values.mean())])
    steps = ((total[2 * n :] - 2 * total[n:-n] + total[: -2 * n]) / n for n in sizes)
    return sizes, np.array([np.sqrt(np.mean(step**2) / 2) for step in steps])


def noise_and_walk(values: Array, identity: str) -> tuple[Uncertain, Uncertain]:
    """The variance of one scan's white noise, and the variance that a random walk gains in a scan.

    A cosine transform makes both uncorrelated, so maximum likelihood is a weighted fit to its squares. The
    first two terms, which hold the mean and most of any straight line, are left out.
    """
    squares, orders = dct(values, norm="ortho")[2:] ** 2, np.arange(2, len(values))
    shapes = np.array(
        [np.ones(len(orders)), 0.25 / np.sin(np.pi * orders / (2 * len(values))) ** 2]
    )
    variances = np.array([np.median(squares) + 1e-300, squares[:4].mean() / shapes[1, :4].mean()])
    for _ in range(50):
        weighted = shapes / (variances @ shapes) ** 2
        inverse = np.linalg.inv(weighted @ shapes.T)
        variances = (variances + np.maximum(inverse @ weighted @ squares, 0.0)) / 2
    # Each u grows with its estimate, so it has the degrees of freedom of a χ² that is as wide (JCGM 100, G.3).
    dofs = np.maximum(variances**2 / np.diag(inverse), _FEWEST_DOF)
    white, walk = (
        shared(
            variance,
            np.sqrt(2 * inverse[i, i]),
            "number of scans",
            identity=f"{identity}:{i}",
            dof=dofs[i],
        )
        for i, variance in enumerate(variances)
    )
    return white, walk


def _lorentzian(per_cm: Array, centre: float, height: float, half_width: float) -> Array:
    return height / (1 + ((per_cm - centre) / half_width) ** 2)


def line_centres(
    per_cm: Array, spectrum: Array, lines_per_cm: Sequence[float]
) -> dict[float, float]:
    """Where each line appears: a Lorentzian on a straight baseline, fitted to the absorbance.

    A second pass takes out the wings of the neighbours. Lines that are not there are left out.
    """
    from scipy.optimize import least_squares

    def misfit(p: Array, offsets: Array, absorbance: Array) -> Array:
        return _lorentzian(offsets, *p[:3]) + p[3] + p[4] * offsets - absorbance

    found: dict[float, Array] = {}
    for _ in range(2):
        for line in lines_per_cm:
            near = np.abs(per_cm - line) <= _LINE_REACH_PER_CM
            found.pop(line, None)
            if near.sum() < 8 or spectrum[near].min() <= 0:
                continue
            wings = sum(_lorentzian(per_cm[near] - other, *shape) for other, shape in found.items())
            absorbance = -np.log(spectrum[near] / spectrum[near].max()) - wings
            start = [0.0, np.ptp(absorbance), _LINE_REACH_PER_CM / 4, absorbance.min(), 0.0]
            fitted = least_squares(
                misfit, start, args=(per_cm[near] - line, absorbance), x_scale="jac"
            )
            shift, height, half_width = fitted.x[:3]
            stands_out = height > max(_SHALLOWEST_LINE, 10 * np.std(fitted.fun))
            if stands_out and abs(shift) < abs(half_width) < _LINE_REACH_PER_CM:
                found[line] = fitted.x[:3]
    if len(found) < 3:
        raise AnalysisError(
            f"only {len(found)} of the {len(lines_per_cm)} lines were found, and 3 are needed"
        )
    return {line: line + found[line][0] for line in lines_per_cm if line in found}


APERTURE_SIGNS = {"both": 1.0, "a": -1.0, "b": -1.0, "closed": 1.0}


def aperture_nonlinearity(signals: Mapping[str, float], levels: Mapping[str, float]) -> float:
    """The q for which signal/(1 + q × level) adds up: both apertures give what the two give apart."""
    signed = np.array([sign * signals[name] for name, sign in APERTURE_SIGNS.items()])
    level, q = np.array([levels[name] for name in APERTURE_SIGNS]), 0.0
    for _ in range(5):
        q += np.sum(signed / (1 + q * level)) / np.sum(signed * level / (1 + q * level) ** 2)
    return float(q)
