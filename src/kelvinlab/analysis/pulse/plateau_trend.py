"""The slope and the scatter of the melting plateau (Boboridis 2001, section 6.1.1)."""

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, independent, polynomial_fit, shared

_ROW = "scatter on the plateau"


def add_plateau_trend(
    name: str, time_us: Array, temperature_K: Uncertain, outcome: Outcome
) -> None:
    """`name_slope` is of a line against time, and `name_scatter` is about the mean.

    The points' noise is taken from their residuals, in place of what the channels let one expect.
    """
    values_K = temperature_K.value
    count = len(values_K)
    residuals_K = values_K - Polynomial.fit(time_us, values_K, 1)(time_us)
    noise_K = np.sqrt(residuals_K @ residuals_K / (count - 2))
    if len(np.unique(values_K)) <= 2:  # the digitizer's steps hide the noise
        noise_K = max(noise_K, float(np.mean(temperature_K.independent_u)))
    common = {mode: size for mode, size in temperature_K.terms.items() if not mode.pointwise}
    own_K = independent(np.zeros(count), noise_K, _ROW, dof=count - 2, unit="K")
    _, slope = polynomial_fit(time_us - time_us.mean(), Uncertain(values_K, common) + own_K, 1)
    outcome.add(f"{name}_slope", slope, "K/µs")

    scatter_K = values_K.std(ddof=1)
    u_K = max(scatter_K, noise_K) / np.sqrt(2 * (count - 1))  # JCGM 100, E.4.3
    outcome.add(f"{name}_scatter", shared(scatter_K, u_K, _ROW, dof=count - 1, unit="K"), "K")
