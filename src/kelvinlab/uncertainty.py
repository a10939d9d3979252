"""Quantities that carry their uncertainty through a calculation (docs/reference/quantities.md).

Example:
    >>> import numpy as np
    >>> from kelvinlab.uncertainty import quantity, type_a
    >>> signal = type_a([0.921, 0.918, 0.923, 0.920], "noise")
    >>> -np.log10(signal * quantity(1.0, 0.002, "linearity"))
    0.0360 ± 0.0010
"""

from collections.abc import Callable, Sequence

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    correlated,
    covariance,
    fitting,
    independent,
    monte_carlo,
    quantity,
    type_a,
)

__all__ = [
    "Uncertain",
    "correlated",
    "covariance",
    "fit",
    "independent",
    "monte_carlo",
    "quantity",
    "type_a",
]


def fit(residuals: Callable[..., Real], start: Sequence[float]) -> list[Real]:
    """The parameters that make the sum of the squared residuals least.

    Their errors are those of the quantities that the residuals use, and never come from the scatter
    about the fit. With one residual and one parameter, this solves an equation.

    Args:
        residuals: A function of the parameters, which returns data minus model. Divide by the
            data's `u` to weight the points.
        start: A guess at each parameter.

    Returns:
        The parameters, as quantities that are correlated with each other and with the data. From
        plain data they are plain numbers.

    Raises:
        KelvinlabError: If the fit does not converge, or has no single solution.

    Example:
        >>> import numpy as np
        >>> from kelvinlab.uncertainty import fit, independent
        >>> time_s = np.array([0.0, 1.0, 2.0, 3.0])
        >>> volts = independent([8.0, 4.0, 2.0, 1.0], 0.05, "noise")
        >>> fit(lambda size, decay_s: volts - size * np.exp(-time_s / decay_s), [5, 1])
        [8.000 ± 0.049, 1.443 ± 0.018]
    """
    near, scale = fitting.approach(residuals, start)
    return fitting.fit(residuals, near, scale)
