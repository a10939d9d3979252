"""What a fit leaves of a spectrum: its shape, the likely cause, and the error that it adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit, polynomials
from kelvinlab.analysis.checks.scatter import unexplained
from kelvinlab.analysis.noise import neighbour_correlation, points_per_error, smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.readings import wavelengths
from kelvinlab.analysis.uncertainty import Uncertain, independent, nominal

# A fit hides the tilt of a smooth error, which is usually some times the bend that shows.
_HIDDEN = 3.0
_BENDS = 3  # of each of two spectra: an offset, a tilt and a bow
_SMOOTHED_POINTS = 15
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
    """A spectrum and its fit. `free` holds the change that each fitted parameter would make."""

    nm: Array
    measured: Uncertain
    fitted: Real
    free: Sequence[Array]
    weights: Array


def spectrum_misfit(
    spectrum: FittedSpectrum, causes: Mapping[str, Array], subject: str, outcome: Outcome
) -> tuple[Uncertain | float, Array]:
    """A spectrum's error for the shape of what its fit leaves, and the rough part of that."""
    nm = spectrum.nm
    left = spectrum.measured - spectrum.fitted
    curve = nominal(spectrum.fitted)
    is_known = bool(left.independent_u.all())
    noise = left.independent_u if is_known else spectrum.weights**-0.5
    misfit = Misfit(nm, left, noise, spectrum.free, known=is_known)
    level = float(np.sqrt(np.average(curve**2, weights=spectrum.weights)))
    found = smooth_misfit(outcome.findings, nm, misfit, causes, 1 / level, subject)

    percent = 100 * left.value / np.maximum(curve, level / 10)
    outcome.add_residuals("the spectrum", nm, "nm", percent, "%")
    if found is None:
        return 0.0, left.value
    error = found.bends(nm) * curve + found.by_its_cause(causes)
    return error, left.value - smooth(left.value, _SMOOTHED_POINTS)


def unexplained_scatter(
    rough: Array, noise: Array, weights: Array, identity: str
) -> Uncertain | float:
    """An error at each point of a spectrum, for what it scatters by beyond its `noise`."""
    left = rough * np.sqrt(weights)
    dof = len(rough) - 2
    variance = unexplained(left @ left / dof, np.mean(noise**2 * weights), dof)
    if not variance:
        return 0.0
    size = np.sqrt(variance * points_per_error(neighbour_correlation(left)) / weights)
    zeros = np.zeros(len(rough))
    return independent(zeros, size, "scatter about the fit", identity=identity, dof=dof)
