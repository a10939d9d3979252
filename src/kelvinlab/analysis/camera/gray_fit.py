"""The least-squares fit of gray level to band radiance (Ji 2014, section 3.3), and its checks."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.characteristic import gray_at
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean

_CALM_BENCH = 2e-3  # of the steps' span: the scatter that is booked without a word
_LEAST_BEND = 1e-4  # of the steps' span: a line that leaves less is straight enough


def least_squares(x: Real, y: Real, degree: int) -> list[Real]:
    """The coefficients of a line or a parabola, from the constant up.

    It works by orthogonal polynomials, so that it carries the errors of `x` as well as of `y`.
    """
    linear = x - mean(x)
    level = mean(y)
    gain = mean(y * linear) / mean(linear * linear)
    if degree == 1:
        return [level - gain * mean(x), gain]
    lean = mean(x * x * linear) / mean(linear * linear)
    quadratic = x * x - mean(x * x) - lean * linear
    curvature = mean(y * quadratic) / mean(quadratic * quadratic)
    gain = gain - curvature * lean
    offset = level - gain * mean(x) - curvature * mean(x * x)
    return [offset, gain, curvature]


@dataclass(frozen=True)
class GrayFit:
    """The steps of a calibration, and the line or parabola through them."""

    radiance: Uncertain
    gray: Uncertain
    coefficients: list[Uncertain]
    residuals: Uncertain

    @property
    def gain(self) -> Uncertain:
        return self.coefficients[1]

    @property
    def dof(self) -> int:
        return len(self.gray.value) - len(self.coefficients)

    @property
    def rms_residual(self) -> float:
        """The RMSE of Ji 2014, section 4.3."""
        return np.sqrt(np.sum(self.residuals.value**2) / self.dof)

    @property
    def can_show_a_bend(self) -> bool:
        """Whether a parabola through these steps would leave anything."""
        shares = self.radiance.value / self.radiance.value.max()
        return len(set(np.round(shares, 3))) >= 4


def fit_gray(radiance: Uncertain, gray: Uncertain, degree: int, identity: str) -> GrayFit:
    """Scatter that the points' stated errors do not explain is added to them."""
    residuals = gray - gray_at(least_squares(radiance, gray, degree), radiance)
    dof = len(gray.value) - degree - 1
    observed = np.sum(residuals.value**2) / dof
    stated = np.sum(residuals.u**2) / dof
    scatter = independent(
        np.zeros_like(gray.value),
        np.sqrt(unexplained(observed, stated, dof)),
        "scatter of the calibration",
        identity=identity,
        dof=dof,
        unit="gray",
    )
    return GrayFit(radiance, gray, least_squares(radiance, gray + scatter, degree), residuals)


def _check_curvature(line: GrayFit, parabola: GrayFit, outcome: Outcome) -> None:
    """A line's scatter is booked as noise. If it is a bend, the gain is wrong at both ends."""
    curvature = parabola.coefficients[2]
    evidence = differs(curvature)
    gain_change = abs(curvature.value) * np.ptp(line.radiance.value)
    is_visible = line.rms_residual > _LEAST_BEND * np.ptp(line.gray.value)
    matters = gain_change > line.gain.u and is_visible

    seen = (
        f"the calibration shows curvature: a straight line leaves {line.rms_residual:.4g} "
        f"gray levels and a quadratic {parabola.rms_residual:.4g}"
    )
    advice = 'so the line\'s gain is wrong over parts of the range; consider fit = "quadratic"'
    if matters or not evidence.significant:
        outcome.findings.require("linearity", evidence, seen, advice)
    if matters and evidence.likely and not evidence.significant:
        outcome.warn(f"{seen}, {advice}")


def _check_scatter(fit: GrayFit, parabola: GrayFit, findings: Findings) -> None:
    """What makes steps scatter far more than on a calm bench need not average to nothing."""
    span = np.ptp(fit.gray.value)
    share = parabola.rms_residual / span
    # Gusts take more on average than they scatter by.
    matters = 3 * share > fit.gain.u / abs(fit.gain.value)
    if matters:
        stated = np.sum(parabola.residuals.u**2) / parabola.dof
        calm = stated + (_CALM_BENCH * span) ** 2
        evidence = excess(parabola.rms_residual**2, calm, parabola.dof)
    else:
        evidence = Evidence.certain(False)
    findings.require(
        "visits agree",
        evidence,
        f"the steps scatter about a parabola by {100 * share:.2g} % of their span",
        "a draught cools the blackbody's face, or the camera's offset jumps; "
        "shield the face, and calibrate again",
    )


def check_form(fit: GrayFit, outcome: Outcome) -> None:
    """Test the steps' scatter and, if the fit is a line, whether they bend."""
    is_a_line = len(fit.coefficients) == 2
    if fit.can_show_a_bend:
        parabola = fit_gray(fit.radiance, fit.gray, 2, "curvature")
        _check_scatter(fit, parabola, outcome.findings)
        if is_a_line:
            _check_curvature(fit, parabola, outcome)
    elif is_a_line:
        outcome.findings.cannot("linearity", "it needs four temperatures")
        outcome.warn("three temperatures cannot show whether the camera's response is curved")
