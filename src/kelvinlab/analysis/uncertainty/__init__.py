"""The uncertainty engine: a model written once gives the GUM budget and its Monte Carlo check."""

from kelvinlab.analysis.uncertainty.identities import identified_by
from kelvinlab.analysis.uncertainty.inputs import correlated, independent, quantity, shared, type_a
from kelvinlab.analysis.uncertainty.monte_carlo import MAX_DRAWS, MonteCarlo, monte_carlo
from kelvinlab.analysis.uncertainty.operations import (
    fit,
    mean,
    nominal,
    polynomial_fit,
    stack,
    weighted_sum,
)
from kelvinlab.analysis.uncertainty.uncertain import Uncertain, covariance

__all__ = [
    "MAX_DRAWS",
    "MonteCarlo",
    "Uncertain",
    "correlated",
    "covariance",
    "fit",
    "identified_by",
    "independent",
    "mean",
    "monte_carlo",
    "nominal",
    "polynomial_fit",
    "quantity",
    "shared",
    "stack",
    "type_a",
    "weighted_sum",
]
