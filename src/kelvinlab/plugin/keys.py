"""For a family's settings and keys of lab.toml, with ranges (docs/reference/plugin-parts.md)."""

from kelvinlab.errors import unknown_name
from kelvinlab.experiments.role import limited_by
from kelvinlab.settings.bounds import (
    FREE,
    KELVIN,
    KELVIN_STEP,
    METRE,
    MICROMETRE,
    MILLIMETRE,
    NUMBER,
    PER_CENT,
    SHARE,
    Ranges,
)
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.certifying import CustomerDetails
from kelvinlab.settings.model import Model, OneOrMore, parse
from kelvinlab.settings.quantity import Fraction, Positive
from kelvinlab.settings.ranges.general import ABOVE_ZERO, GENERAL
from kelvinlab.settings.shared import Draws, Range

__all__ = [
    "ABOVE_ZERO",
    "FREE",
    "GENERAL",
    "KELVIN",
    "KELVIN_STEP",
    "METRE",
    "MICROMETRE",
    "MILLIMETRE",
    "NUMBER",
    "PER_CENT",
    "SHARE",
    "CustomerDetails",
    "Draws",
    "Fraction",
    "Model",
    "OneOrMore",
    "Positive",
    "Range",
    "Ranges",
    "ValidDays",
    "limited_by",
    "parse",
    "unknown_name",
]
