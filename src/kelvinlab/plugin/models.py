"""For a family's measurement models and their results (docs/reference/plugin-parts.md)."""

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.band_integral import BandIntegral
from kelvinlab.analysis.conformity import DecisionRule
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.radiometry import C2_BY_SCALE, air_index
from kelvinlab.analysis.sakuma_hattori import moments_um
from kelvinlab.analysis.uncertainty import as_quantity, nominal
from kelvinlab.analysis.uncertainty.identities import new_identity
from kelvinlab.journal.certificates.content import Adjustment
from kelvinlab.settings.calibrations import Calibration

__all__ = [
    "C2_BY_SCALE",
    "Adjustment",
    "Array",
    "BandIntegral",
    "Calibration",
    "DecisionRule",
    "PropertyTable",
    "Real",
    "air_index",
    "as_quantity",
    "moments_um",
    "new_identity",
    "nominal",
]
