"""Whether the residuals of a laboratory's own fit are what its data's uncertainties explain."""

import math

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.repeats import serial_correlation
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.uncertainty import Uncertain

_ROUND_OFF = 1e-7  # of the fitted curve, within which a fit is exact
_FEWEST_FOR_NOISE = 16  # fewer residuals cannot be seen to be independent


def _left_over(residuals: Uncertain, basis: Array) -> Uncertain:
    """Without all that the parameters can take up, of their values and of their errors."""
    left = residuals
    for shape in basis:
        left = left - residuals.weighted_sum(shape) * shape
    return left


def _against_its_errors(left: Uncertain, free: int) -> Evidence:
    """The sum of squares, with degrees of freedom by Satterthwaite's rule over its sources."""
    expected = 0.0
    spread = 0.0  # the variance of the sum of squares, over two
    doubt = 0.0  # that of what is expected, since an uncertainty is itself estimated
    for source, variances in left.variances().items():
        total = float(np.sum(variances))
        if not total:
            continue
        errors = min(source.size, total**2 / np.sum(variances**2))
        expected += total
        spread += total**2 / errors
        doubt += total**2 / (errors * source.dof)
    observed = float(left.value @ left.value)
    if not expected:
        return excess(observed, 0.0, free)
    expected_dof = expected**2 / doubt if doubt else math.inf
    return excess(observed, expected, min(expected**2 / spread, free), expected_dof)


def checked_fit(
    findings: Findings, subject: str, residuals: Uncertain, slopes: Array, size: float
) -> Real:
    """The error to add to a fit's residuals, for what their own errors do not explain.

    `slopes` has a row for each parameter, and `size` is the length of the fitted curve.
    """
    free = len(residuals.value) - len(slopes)
    basis = np.linalg.qr(slopes.T)[0].T
    left = _left_over(findings.without_doubts(residuals), basis)
    misfit = float(np.linalg.norm(left.value))
    if misfit <= _ROUND_OFF * size:
        return findings.weigh("misfit", Evidence.certain(False), "", "")
    evidence = _against_its_errors(left, free)
    seen = f"{subject}: the residuals are {evidence.size:.2g} times what the data's u explains"
    if evidence.size > 1 / _ROUND_OFF:
        seen = f"{subject}: the data scatter about it, and have no uncertainty that explains that"
    advice = (
        "that is now in the budget; either the model does not fit, or each point needs its own "
        "uncertainty, from type_a or independent"
    )
    # Smooth misfit does not average down, as noise does.
    is_noise = free >= _FEWEST_FOR_NOISE and not serial_correlation(left.value)[0].likely
    error = misfit / math.sqrt(free) if is_noise else misfit
    return findings.weigh("misfit", evidence, seen, advice, error=error * basis)
