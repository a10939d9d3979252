"""The uncertainty engine: a model written once gives the GUM budget and its Monte Carlo check."""

# Importing these four makes numpy's functions work on quantities.
from kelvinlab.analysis.uncertainty import arranging, curves, pointwise, reductions  # noqa: F401
from kelvinlab.analysis.uncertainty.arithmetic import HoldsQuantity
from kelvinlab.analysis.uncertainty.fitting import fit
from kelvinlab.analysis.uncertainty.identities import identified_by
from kelvinlab.analysis.uncertainty.inputs import correlated, independent, quantity, shared, type_a
from kelvinlab.analysis.uncertainty.monte_carlo import MAX_DRAWS, MonteCarlo, monte_carlo
from kelvinlab.analysis.uncertainty.operands import as_numbers, as_quantity, covariance
from kelvinlab.analysis.uncertainty.operations import mean, polynomial_fit, stack, weighted_sum
from kelvinlab.analysis.uncertainty.uncertain import Uncertain, nominal

__all__ = [
    "MAX_DRAWS",
    "HoldsQuantity",
    "MonteCarlo",
    "Uncertain",
    "as_numbers",
    "as_quantity",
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
