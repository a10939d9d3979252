"""Quantities that carry their uncertainty through a calculation (docs/uncertainty.md)."""

from kelvinlab.analysis.uncertainty import (
    Uncertain,
    correlated,
    covariance,
    fit,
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
