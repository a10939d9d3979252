"""The slope and the scatter of the melting plateau (Boboridis 2001, section 6.1.1)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, independent, polynomial_fit, shared

_ROW = "scatter on the plateau"
_FEWEST_FOR_A_BEND = 6


@dataclass(frozen=True)
class _Roughness:
    """A plateau's noise, and what a bend does to its slope if the ends are a point off."""

    noise_K: float
    dof: int
    ends_K_per_us: float = 0.0


def _about(time_us: Array, values_K: Array, degree: int) -> _Roughness:
    residuals_K = values_K - Polynomial.fit(time_us, values_K, degree)(time_us)
    dof = len(values_K) - degree - 1
    return _Roughness(float(np.sqrt(residuals_K @ residuals_K / dof)), dof)


def _roughness(time_us: Array, temperature_K: Uncertain) -> _Roughness:
    """An alloy's plateau bends as the power falls, and that is no noise."""
    values_K = temperature_K.value
    line = _about(time_us, values_K, 1)
    if len(np.unique(values_K)) <= 2:  # the digitizer's steps hide the noise
        expected_K = float(np.mean(temperature_K.independent_u))
        return replace(line, noise_K=max(line.noise_K, expected_K))
    if len(values_K) < _FEWEST_FOR_A_BEND:
        return line
    parabola = _about(time_us, values_K, 2)
    explained = line.dof * line.noise_K**2 - parabola.dof * parabola.noise_K**2
    if not excess(explained, parabola.noise_K**2, 1, parabola.dof).significant:
        return line
    bend = polynomial_fit(time_us - time_us.mean(), values_K, 2)[2]
    return replace(parabola, ends_K_per_us=abs(bend) * np.diff(time_us).mean())


def add_plateau_trend(
    name: str, time_us: Array, temperature_K: Uncertain, outcome: Outcome
) -> None:
    """`name_slope` is of a line against time, and `name_scatter` is about the mean.

    The points' noise is taken from their residuals, in place of what the channels let one expect.
    """
    values_K = temperature_K.value
    count = len(values_K)
    rough = _roughness(time_us, temperature_K)
    common = {mode: size for mode, size in temperature_K.terms.items() if not mode.pointwise}
    own_K = independent(np.zeros(count), rough.noise_K, _ROW, dof=rough.dof, unit="K")
    _, slope = polynomial_fit(time_us - time_us.mean(), Uncertain(values_K, common) + own_K, 1)
    if rough.ends_K_per_us:
        slope = slope + shared(0.0, rough.ends_K_per_us, "ends of the plateau", unit="K/µs")
    outcome.add(f"{name}_slope", slope, "K/µs")

    scatter_K = values_K.std(ddof=1)
    u_K = max(scatter_K, rough.noise_K) / np.sqrt(2 * (count - 1))  # JCGM 100, E.4.3
    outcome.add(f"{name}_scatter", shared(scatter_K, u_K, _ROW, dof=count - 1, unit="K"), "K")
