"""The grating's wavelength scale and its slit's width, from the lines of an argon lamp."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    independent,
    polynomial_fit,
    shared,
    stack,
    weighted_sum,
)
from kelvinlab.errors import AnalysisError

_FAINT = 1e-4  # of a line's peak
_BLENDED = 0.01  # of a line's peak
_LIT = 100.0  # times the least uncertainty of a point
_ODD_LINE = 0.05  # of the slit's width
_TABLES_U_NM = 0.001  # of the lines' published wavelengths


class _ArgonLine(NamedTuple):
    """How much too high a line was read, its width, and the step of its sweep."""

    error_nm: Uncertain
    width_nm: float
    step_nm: float


def line_view(line_nm: float) -> str:
    """The name of the view in which a line is swept."""
    return f"argon {line_nm:g}"


def _own_part(line_nm: float, sweep: Sweep) -> Sweep:
    """Without the wing of a neighbour, which an error of the scale may bring into either end."""
    signal = sweep.signal.value
    peak = int(signal.argmax())
    first = 0
    last = len(signal) - 1
    if signal[first] > _FAINT * signal[peak]:
        first = int(signal[: peak + 1].argmin())
    if signal[last] > _FAINT * signal[peak]:
        last = peak + int(signal[peak:].argmin())
    if not signal[peak] > _LIT * sweep.signal.u.min():
        raise AnalysisError(f"the line at {line_nm:g} nm is dark; check that the lamp is lit")
    if max(signal[first], signal[last]) > _BLENDED * signal[peak]:
        raise AnalysisError(
            f"the line at {line_nm:g} nm is blended, or not wholly inside its window"
        )
    return sweep.at(np.arange(first, last + 1))


def _measured_line(line_nm: float, sweep: Sweep) -> _ArgonLine:
    """By its centroid and its variance, which assume no shape of the slit function."""
    nm, signal = _own_part(line_nm, sweep)
    total = weighted_sum(signal, np.ones(len(nm)))
    centroid_nm = weighted_sum(signal, nm - line_nm) / total
    variance_nm2 = weighted_sum(signal, (nm - line_nm) ** 2) / total - centroid_nm * centroid_nm
    width_nm = np.sqrt(6 * variance_nm2.value)  # at half height, of a triangle with that variance
    return _ArgonLine(centroid_nm, width_nm, step_nm=nm[1] - nm[0])


def _check_lines(findings: Findings, lines_nm: Array, left_nm: Array, widths_nm: Array) -> None:
    """Their scatter is in the budget. These limits are for a line that is taken for another."""
    usual_nm = np.median(widths_nm)
    worst = int(np.abs(widths_nm - usual_nm).argmax())
    findings.require(
        "line shape",
        Evidence.certain(abs(widths_nm[worst] - usual_nm) > _ODD_LINE * usual_nm),
        f"the line at {lines_nm[worst]:g} nm is {widths_nm[worst]:.3g} nm wide, "
        f"and most are {usual_nm:.3g} nm",
        "it is blended or clipped, or has a spike; choose another line",
    )
    farthest_nm = np.abs(left_nm).max()
    findings.require(
        "one scale",
        Evidence.certain(farthest_nm > _ODD_LINE * usual_nm / 2),
        f"the lines lie up to {farthest_nm:.2g} nm from a straight scale",
        "one is misidentified, or the grating's drive slipped; check lines_nm, and repeat this",
    )


def _with_scatter(errors_nm: Uncertain, left_nm: Array, uid: str) -> Uncertain:
    """With the lines' scatter about a straight scale, and the error of their wavelengths."""
    dof = len(left_nm) - 2
    scatter_nm = np.sqrt(left_nm @ left_nm / dof)
    zeros = np.zeros(len(left_nm))
    each = independent(
        zeros, scatter_nm, "scatter of the lines", identity=f"{uid}:lines", dof=dof, unit="nm"
    )
    common = shared(
        0.0, _TABLES_U_NM, "the lines' wavelengths", identity=f"{uid}:tables", unit="nm"
    )
    return errors_nm + each + common


def _slit_width_nm(widths_nm: Array, step_nm: float, uid: str) -> Uncertain:
    """A sweep in steps misses the corners of a triangle, which is an error of its own."""
    width_nm = type_a(widths_nm, "scatter of the lines", f"{uid}:widths")
    corners_u_nm = step_nm**2 / (2 * width_nm.value)
    return width_nm + shared(0.0, corners_u_nm, "step", identity=f"{uid}:step", unit="nm")


def add_wavelength_scale(views: SweptViews, lines_nm: Sequence[float], outcome: Outcome) -> None:
    """The straight line through the errors of the lines, and the mean of their widths."""
    lines = [_measured_line(nm, views.sweep(line_view(nm), outcome)) for nm in lines_nm]
    true_nm = np.array(lines_nm)
    errors_nm = stack([line.error_nm for line in lines])
    widths_nm = np.array([line.width_nm for line in lines])

    from_reference_nm = true_nm - REFERENCE_NM
    straight = np.polyfit(from_reference_nm, errors_nm.value, 1)
    left_nm = errors_nm.value - np.polyval(straight, from_reference_nm)
    _check_lines(outcome.findings, true_nm, left_nm, widths_nm)
    errors_nm = _with_scatter(errors_nm, left_nm, views.uid)
    offset_nm, slope = polynomial_fit(from_reference_nm, errors_nm, 1)

    outcome.add("wavelength_offset_nm", offset_nm, "nm")
    outcome.add("wavelength_slope", slope, "")
    outcome.add("slit_width_nm", _slit_width_nm(widths_nm, lines[-1].step_nm, views.uid), "nm")
    outcome.add("lines", true_nm, "nm")
    outcome.add("line_error", errors_nm, "nm")
