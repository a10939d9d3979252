"""The mean of a spectrometer's repeated frames, with the noise and the wander that they show."""

from dataclasses import replace

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings as checks
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, copies, trends, wild_values
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.noise import mean_spectrum
from kelvinlab.analysis.sdwt.readings import wavelengths
from kelvinlab.analysis.uncertainty import Uncertain, shared

_WILD = 25.0  # times the usual variance, beyond which a point does not shape the noise's model
_LEAST_SHARE = 1e-3  # of the median variance: the least that a point is given
_ROUND_OFF = 1e-12
_FEWEST_FOR_WANDER = 12  # points
_UNSTEADY = "the source's temperature changed meanwhile; import fewer frames at a time"


def _sound_frames(findings: Findings, view: str, frames: Array) -> Array:
    """Without copies, and without frames that are far brighter or dimmer than the rest."""
    is_copy = copies(frames)
    findings.mend(
        "independent",
        Evidence.certain(is_copy.any()),
        f"{view}: {is_copy.sum()} of its {len(frames)} frames are identical to an earlier one",
        "copies tell nothing new, and are left out",
    )
    frames = frames[~is_copy]
    levels = frames.mean(axis=1)
    repeats = Repeats(levels, signal=float(np.median(levels)))
    return frames[checks.sound(findings, view, repeats, "frame")]


def _modelled_variance(level: Array, observed: Array) -> Array:
    """Read noise, shot noise and flicker, a + bS + cS², fitted to each point's own variance."""
    bright = np.maximum(level, 0.0) / (np.abs(level).max() or 1.0)
    design = np.vander(bright, 3)
    least = max(_LEAST_SHARE * np.median(observed), _ROUND_OFF * observed.mean())
    variance = np.full(len(level), observed.mean())
    for _ in range(6):
        shown = np.minimum(observed / variance, _WILD)
        weighted = design / variance[:, None]
        lengths = np.linalg.norm(weighted, axis=0) + 1e-300
        sizes = scipy.optimize.nnls(weighted / lengths, shown)[0] / lengths
        variance = np.maximum(design @ sizes, least)
    return variance


def _ways_to_wander(nm: Array, level: Array, noise: Array) -> Array:
    """Orthonormal rows, in units of the noise: a change of brightness, of colour, and of offset."""
    shapes = np.array([level, level * (nm.mean() / nm - 1), np.ones(len(nm))]) / noise
    return np.linalg.qr(shapes.T)[0].T


def _noise_of_one_frame(nm: Array, frames: Array) -> Array:
    """What the frames scatter by, once their wander as a whole has been taken out."""
    level = frames.mean(axis=0)
    noise = np.ones(len(nm))
    for _ in range(3):
        left = (frames - level) / noise
        ways = _ways_to_wander(nm, level, noise)
        left = (left - left @ ways.T @ ways) * noise
        noise = np.sqrt(_modelled_variance(level, left.var(axis=0, ddof=1)))
    return noise


def noise_of_the_dark(nm: Array, frames: Array, dark: Array) -> float:
    """What one dark adds to the roughness of the frames' mean, where they are dimmest.

    That is none if the dark is a mean of many, and at most the noise of one of these frames.
    Without repeats it cannot be told from theirs, and is left to the scatter about the fit.
    """
    net = frames[~copies(frames)] - dark
    if len(net) < 2 or len(nm) < _FEWEST_FOR_WANDER:
        return 0.0
    of_one_frame = _noise_of_one_frame(nm, net)[1:-1] ** 2
    expected = of_one_frame / len(net)
    most = of_one_frame.min()
    observed = np.minimum(np.diff(net.mean(axis=0), 2) ** 2 / 6, _WILD * (expected + most))
    weights = expected**-2.0
    surplus = np.average(observed - expected, weights=weights)
    by_chance = 2 / np.sqrt(weights.sum())  # its deviation; neighbouring differences overlap
    return float(np.sqrt(min(surplus, most))) if surplus > 2 * by_chance else 0.0


def _without_wild_values(findings: Findings, view: str, nm: Array, frames: Array) -> Array:
    """A wild value is replaced by what the other frames and the rest of its own frame suggest."""
    level = frames.mean(axis=0)
    noise = _noise_of_one_frame(nm, frames)
    ways = _ways_to_wander(nm, level, noise)
    left = (frames - level) / noise
    left -= left @ ways.T @ ways
    evidence, is_wild = wild_values(left, np.ones(len(nm)), left.size - len(nm))
    seen = f"{view}: single frames stand out by up to {evidence.size:.2g} times the noise"
    if is_wild.any():
        seen += f" at {wavelengths(nm[is_wild.any(axis=0)])}"
    findings.mend("outlier", evidence, seen, "those values are left out, as of a cosmic ray")
    of_the_others = np.sum(left * ~is_wild, axis=0) / np.sum(~is_wild, axis=0)
    return frames + is_wild * (of_the_others - left) * noise


def _drift_of_colour(findings: Findings, view: str, amounts: Array, shape: Array) -> Real:
    """The mean spectrum of a source that heats or cools stands for no one temperature."""
    (evidence,) = trends([Repeats(amounts, noise=1.0)])
    in_noise = abs(evidence.size)
    seen = f"{view}: its colour changes from the first frame to the last by {in_noise:.2g} "
    seen += "times the noise of one"
    error = evidence.size / np.sqrt(12) * shape
    return findings.weigh("steady", replace(evidence, size=in_noise), seen, _UNSTEADY, error=error)


def mean_of_frames(
    findings: Findings, view: str, nm: Array, frames: Array, identity: str
) -> Uncertain:
    """`frames` has a row for each, net of the dark's level. One frame gives no estimate of noise.

    A change of the whole spectrum from frame to frame does not average away over wavelength, so it
    is kept apart from the noise.
    """
    frames = _sound_frames(findings, view, frames)
    count = len(frames)
    if count < 2:
        return Uncertain(frames[0])
    if len(nm) < _FEWEST_FOR_WANDER:
        return mean_spectrum(frames, np.ones(count), identity)

    frames = _without_wild_values(findings, view, nm, frames)
    level = frames.mean(axis=0)
    noise = _noise_of_one_frame(nm, frames)
    ways = _ways_to_wander(nm, level, noise)
    left = (frames - level) / noise
    amounts = ways @ left.T
    rough = (left - amounts.T @ ways) * np.sqrt(len(nm) / (len(nm) - len(ways)))
    mean = mean_spectrum(rough + level / noise, np.ones(count), identity)

    wander: Real = 0.0
    for number, way in enumerate(ways):
        by_noise = mean.weighted_sum(way).u ** 2
        if excess := unexplained(amounts[number].var(ddof=1) / count, by_noise, count - 1):
            name = f"{identity}:wander {number}"
            size = shared(
                0.0, np.sqrt(excess), "wander between frames", identity=name, dof=count - 1
            )
            wander = wander + size * way
    return (mean + wander + _drift_of_colour(findings, view, amounts[1], ways[1])) * noise
