"""The uncertainty engine: a model written once gives the GUM budget and its Monte Carlo check."""

from kelvinlab.analysis.uncertainty.inputs import correlated, independent, shared
from kelvinlab.analysis.uncertainty.monte_carlo import MAX_DRAWS, MonteCarlo, monte_carlo
from kelvinlab.analysis.uncertainty.operations import (
    fit,
    mean,
    nominal,
    polynomial_fit,
    stack,
    weighted_sum,
)
from kelvinlab.analysis.uncertainty.quantity import Uncertain, covariance

__all__ = [
    "MAX_DRAWS",
    "MonteCarlo",
    "Uncertain",
    "correlated",
    "covariance",
    "fit",
    "independent",
    "mean",
    "monte_carlo",
    "nominal",
    "polynomial_fit",
    "shared",
    "stack",
    "weighted_sum",
]
