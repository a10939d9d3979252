"""What a fit leaves of a spectrum: its shape, the likely cause, and the error that it adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.readings import wavelengths
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal

# A fit hides the tilt of a smooth error, which is usually some times the bend that shows.
_HIDDEN = 3.0
_BENDS = 3  # of each of two spectra: an offset, a tilt and a bow
_SMOOTHED_POINTS = 15
_FEWEST_IN_A_PART = 5
_PARTS = 4
_FEWEST_FOR_A_SHAPE = 60
_NOISE_DEGREE = 3
_ANY_CAUSE = "drift, absorption, a dark offset or a wrong response"


@dataclass(frozen=True)
class SmoothMisfit:
    """The errors of a significant misfit, and the `cause` whose own shape it has, if any.

    `amplitudes` are those of the bends of a first and a second spectrum, and then of the cause.
    """

    amplitudes: Uncertain
    cause: str | None

    def bends(self, nm: Array, spectrum: int = 0) -> Uncertain:
        """The relative error of the first spectrum, or of the second."""
        first = _BENDS * spectrum
        offset, tilt, bow = polynomials(nm, _BENDS - 1)
        sizes = self.amplitudes
        return sizes[first] * offset + sizes[first + 1] * tilt + sizes[first + 2] * bow

    def by_its_cause(self, shapes: Mapping[str, Array]) -> Uncertain | float:
        """The error that its cause makes, from the shape that each cause would have."""
        if self.cause is None:
            return 0.0
        return self.amplitudes[2 * _BENDS] * shapes[self.cause]


def _local_fault(nm: Array, place: slice) -> tuple[str, str]:
    """Where a step or a band lies, as words to end a sentence, and its usual cause."""
    place_nm = nm[place]
    is_step = place.stop == len(nm) and len(place_nm) > 1
    if is_step:
        return f", with a step at {place_nm[0]:g} nm", "a change of range or gain"
    return f", most at {wavelengths(place_nm)}", "absorption in the path, or a line in the source"


def smooth_misfit(
    findings: Findings,
    nm: Array,
    misfit: Misfit,
    causes: Mapping[str, Array],
    scale: float,
    subject: str,
) -> SmoothMisfit | None:
    """Test for any shape, and for each cause's own. Returns None if nothing is significant.

    A residual times `scale` is a relative error. `subject` begins the message.
    """
    any_shape = misfit.any_shape()
    along = {name: misfit.along(shape) for name, shape in causes.items()}
    evidence = strongest(any_shape, strongest(*along.values()))

    where = ""
    suspects: list[str] = []
    cause = None
    if any_shape.significant and any_shape.place is not None:
        where, suspect = _local_fault(nm, any_shape.place)
        suspects = [suspect]
    elif evidence.significant:
        suspects = misfit.likeliest(causes)
        cause = suspects[0] if suspects else None

    size = any_shape.size * scale
    of_the_cause = along[cause].size if cause else 0.0
    amplitudes = findings.weigh(
        "smooth misfit",
        replace(evidence, size=size),
        f"{subject} by {100 * size:.2g} %{where}",
        "this misfit is smooth and does not average down. "
        f"It looks like {'; or '.join(suspects) or _ANY_CAUSE}; mend that, and measure again",
        error=np.diag([size] * (2 * _BENDS) + [of_the_cause / _HIDDEN]),
        reach=_HIDDEN,
    )
    return SmoothMisfit(amplitudes, cause) if evidence.significant else None


@dataclass(frozen=True)
class FittedSpectrum:
    """A spectrum and its fit. `free` holds the change that each fitted parameter would make.

    With `noise_may_vary`, the shape of the noise along the spectrum is not taken on trust.
    """

    nm: Array
    measured: Uncertain
    fitted: Real
    free: Sequence[Array]
    weights: Array
    noise_may_vary: bool = False


def _is_uneven(left: Array) -> bool:
    """Whether some part of a spectrum's residuals scatters more than is usual among them."""
    if len(left) < _PARTS * _FEWEST_IN_A_PART:
        return False
    dof = len(left) / _PARTS
    variances = [np.mean(part**2) for part in np.array_split(left, _PARTS)]
    return excess(max(variances), float(np.median(variances)), dof, 2 * dof).likely


def _reshaped(nm: Array, left: Array, noise: Array) -> Array | None:
    """The noise as the bends between neighbours show it, or None if it has the shape given."""
    bends = np.pad(np.diff(left / noise, 2), 1, mode="edge")
    if len(nm) < _FEWEST_FOR_A_SHAPE or not bends.all() or not _is_uneven(bends):
        return None
    basis = polynomials(nm, _NOISE_DEGREE).T
    logarithm = np.log(smooth(np.abs(bends), 3))
    shape = basis @ np.linalg.lstsq(basis, logarithm, rcond=None)[0]
    return noise * np.exp(shape - shape.mean())


def spectrum_misfit(
    spectrum: FittedSpectrum, causes: Mapping[str, Array], subject: str, outcome: Outcome
) -> tuple[Uncertain | float, Array]:
    """A spectrum's error for the shape of what its fit leaves, and the rough part of that."""
    nm = spectrum.nm
    left = spectrum.measured - spectrum.fitted
    curve = nominal(spectrum.fitted)
    is_known = bool(left.independent_u.all())
    noise = left.independent_u if is_known else spectrum.weights**-0.5
    reshaped = _reshaped(nm, left.value, noise) if spectrum.noise_may_vary else None
    if reshaped is not None:  # then at most a part of the noise was known
        noise = reshaped
        is_known = False
    misfit = Misfit(nm, left, noise, spectrum.free, known=is_known)
    level = float(np.sqrt(np.average(curve**2, weights=spectrum.weights)))
    found = smooth_misfit(outcome.findings, nm, misfit, causes, 1 / level, subject)

    percent = 100 * left.value / np.maximum(curve, level / 10)
    outcome.add_residuals("the spectrum", nm, "nm", percent, "%")
    if found is None:
        return 0.0, misfit.left
    error = found.bends(nm) * curve + found.by_its_cause(causes)
    return error, misfit.left - smooth(misfit.left, _SMOOTHED_POINTS)


def _local_variance(left: Array) -> Array:
    """Of the residuals near each point."""
    width = max(len(left) // 16, _FEWEST_IN_A_PART)
    return smooth(left**2, width) * len(left) / (len(left) - 2)


def _dof_of_uneven(spectrum: FittedSpectrum, variance: Array) -> float:
    """A fit's last parameter may rest on a few noisy points (JCGM 100, Eq G.2b)."""
    shapes = np.array(spectrum.free) * np.sqrt(spectrum.weights)
    lever = np.linalg.qr(shapes.T)[0][:, -1]
    parts = lever**2 * variance
    return float(parts.sum() ** 2 / (parts @ parts))


def unexplained_scatter(spectrum: FittedSpectrum, rough: Array, identity: str) -> Uncertain | float:
    """An error at each point of a spectrum, for what it scatters by beyond its known noise.

    The weights need not follow that scatter, so its size is found along the spectrum.
    """
    weights = spectrum.weights
    left = rough * np.sqrt(weights)
    known = spectrum.measured.independent_u**2 * weights
    dof: float = len(rough) - 2
    variance: Real = unexplained(left @ left / dof, np.mean(known), dof)
    if not variance:
        return 0.0
    if _is_uneven(left):
        local = _local_variance(left)
        variance = np.maximum(local - known, 0.0)
        dof = min(dof, _dof_of_uneven(spectrum, local))
        left = left / np.sqrt(np.maximum(local, 1e-300))
    size = np.sqrt(variance * points_per_error(neighbour_correlation(left)) / weights)
    zeros = np.zeros(len(rough))
    return independent(zeros, size, "scatter about the fit", identity=identity, dof=dof, unit="")
