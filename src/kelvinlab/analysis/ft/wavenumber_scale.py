"""The spectrometer's wavenumber scale, from absorption lines (Dufour 1998, section 4 and Fig 7)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks import readings
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import Repeats, trends
from kelvinlab.analysis.fourier.transform import Transform, centre_burst
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.scans import Batches
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.errors import AnalysisError

FEWEST_LINES = 3
_LINE_REACH_PER_CM = 20.0  # to each side of a line, over which it is fitted
_FEWEST_LINE_POINTS = 8
_SHALLOWEST_LINE = 0.01  # in absorbance
_ZERO_FILL = 4
_MARGIN_PER_CM = 100.0  # of the spectrum that is kept, beyond the outermost lines


def relative_shift(wavenumber_scale: Real) -> Real:
    """By what share of its wavenumber a line appears too low: Ω/4π in Dufour 1998, section 4."""
    return 1 - 1 / wavenumber_scale


class _Lorentzian(NamedTuple):
    """A line's shape, about the position that the table gives it."""

    shift_per_cm: float
    height: float
    half_width_per_cm: float

    def at(self, offsets_per_cm: Array) -> Array:
        half_widths = (offsets_per_cm - self.shift_per_cm) / self.half_width_per_cm
        return self.height / (1 + half_widths**2)


def _fitted_line(offsets_per_cm: Array, absorbance: Array) -> _Lorentzian | None:
    """A Lorentzian on a straight baseline, or None if no line stands out."""
    from scipy.optimize import least_squares  # it is slow to load

    def residuals(parameters: Array) -> Array:
        *shape, level, slope = parameters
        line = _Lorentzian(*shape).at(offsets_per_cm)
        return line + level + slope * offsets_per_cm - absorbance

    guess = _Lorentzian(0.0, np.ptp(absorbance), _LINE_REACH_PER_CM / 4)
    fitted = least_squares(residuals, [*guess, absorbance.min(), 0.0], x_scale="jac")
    line = _Lorentzian(*fitted.x[:3])
    stands_out = line.height > max(_SHALLOWEST_LINE, 10 * np.std(fitted.fun))
    is_in_place = abs(line.shift_per_cm) < abs(line.half_width_per_cm) < _LINE_REACH_PER_CM
    return line if stands_out and is_in_place else None


def _line_at(
    per_cm: Array, spectrum: Array, line_per_cm: float, neighbours: dict[float, _Lorentzian]
) -> _Lorentzian | None:
    """Fit one line to the absorbance, less the wings of the others that have been found."""
    near = np.abs(per_cm - line_per_cm) <= _LINE_REACH_PER_CM
    if near.sum() < _FEWEST_LINE_POINTS or spectrum[near].min() <= 0:
        return None
    absorbance = -np.log(spectrum[near] / spectrum[near].max())
    wings = sum(shape.at(per_cm[near] - place) for place, shape in neighbours.items())
    return _fitted_line(per_cm[near] - line_per_cm, absorbance - wings)


def line_centres(
    per_cm: Array, spectrum: Array, lines_per_cm: Sequence[float]
) -> dict[float, float]:
    """Where each line appears, by its true position. Lines that are not there are left out."""
    found: dict[float, _Lorentzian] = {}
    for _ in range(2):  # in the second pass every line knows all its neighbours
        for line in lines_per_cm:
            found.pop(line, None)
            shape = _line_at(per_cm, spectrum, line, neighbours=found)
            if shape is not None:
                found[line] = shape
    if len(found) < FEWEST_LINES:
        raise AnalysisError(
            f"only {len(found)} of the {len(lines_per_cm)} lines were found, "
            f"and {FEWEST_LINES} are needed"
        )
    return {line: line + found[line].shift_per_cm for line in lines_per_cm if line in found}


def _fine_spectrum(scans: Batches, spacing_cm: float) -> tuple[Array, Array]:
    """The wavenumbers and the co-added spectrum, with enough points across a line to fit it."""
    total = scans.counts @ scans.rows
    centre = centre_burst(total)
    transform = Transform(len(total), centre, spacing_cm, "blackman-harris", _ZERO_FILL)
    return transform.per_cm, transform.spectra(total, phase_of=total)


def _sound_lines(
    per_cm: Array, spectrum: Array, lines_per_cm: Sequence[float], outcome: Outcome
) -> tuple[Array, Array]:
    """The true and the apparent positions of the lines that were found and are no outliers."""
    centres = line_centres(per_cm, spectrum, lines_per_cm)
    lost = [f"{line:g}" for line in lines_per_cm if line not in centres]
    if lost:
        outcome.warn(f"no line was found at {', '.join(lost)} cm⁻¹")
    true_per_cm = np.array(list(centres))
    seen_per_cm = np.array(list(centres.values()))
    scales = Repeats(true_per_cm / seen_per_cm)
    kept = readings.sound(outcome.findings, "the scale", scales, "line")
    return true_per_cm[kept], seen_per_cm[kept]


def _one_scale(scales: Array, identity: str, findings: Findings) -> Uncertain:
    """The mean of the lines' own scales, which should show no trend with the wavenumber."""
    scale = type_a(scales, "scatter of the lines", f"{identity}:lines")
    (trend,) = trends([Repeats(scales)])
    return scale + findings.weigh(
        "one scale",
        trend,
        f"the scale changes by {trend.size:+.2g} from the lowest line to the highest",
        "the shift is not in proportion to the wavenumber; "
        "check the table of lines, and the alignment",
    )


def analyse(
    scans: Batches,
    spacing_cm: float,
    lines_per_cm: Sequence[float],
    line_u_per_cm: float,
    identity: str,
    outcome: Outcome,
) -> None:
    """Add true over apparent wavenumber, and the solid angle that would cause it."""
    per_cm, spectrum = _fine_spectrum(scans, spacing_cm)
    true_per_cm, seen_per_cm = _sound_lines(per_cm, spectrum, lines_per_cm, outcome)
    scale = _one_scale(true_per_cm / seen_per_cm, identity, outcome.findings)
    residuals_per_cm = true_per_cm - seen_per_cm * scale.value
    outcome.add_residuals("the lines", true_per_cm, "cm⁻¹", residuals_per_cm, "cm⁻¹")

    table_u = line_u_per_cm * np.mean(1 / true_per_cm)  # as if all of its lines were off alike
    scale += shared(0.0, table_u, "table of lines", identity=f"{identity}:table")
    outcome.add("wavenumber_scale", scale, "")
    advice = "check sample_spacing_cm and the lines"
    outcome.require_within("wavenumber_scale", 0.99, 1.01, advice, None)
    outcome.add("solid_angle", 4e3 * np.pi * relative_shift(scale), "msr")

    first_per_cm = true_per_cm.min() - _MARGIN_PER_CM
    last_per_cm = true_per_cm.max() + _MARGIN_PER_CM
    shown = (per_cm > first_per_cm) & (per_cm < last_per_cm)
    outcome.add("wavenumber", per_cm[shown], "cm⁻¹")
    outcome.add("spectrum", spectrum[shown] / spectrum[shown].max(), "")
    outcome.add("line", true_per_cm, "cm⁻¹")
    outcome.add("line_shift", true_per_cm - seen_per_cm, "cm⁻¹")
