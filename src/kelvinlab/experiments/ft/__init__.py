"""The manifest of Fourier-transform thermometry (Dufour 1998)."""

from kelvinlab.experiments.family import Family, Later
from kelvinlab.settings.calibrations import Calibrated

_EXPERIMENTS = ["ft-thermometry", "ft-stability", "ft-wavenumber-calibration", "ft-linearity"]
_ROLES = ["blackbody", "spectrometer", "apertures", "sample_source", "view_mirror"]
_CALIBRATED = {
    "wavenumber_scale": Calibrated(made_by="ft-wavenumber-calibration", low=0.99, high=1.01),
    "nonlinearity": Calibrated(made_by="ft-linearity", low=-0.2, high=0.2),
    "drift_in_1_h": Calibrated(made_by="ft-stability", low=0.0, high=0.5, needs_u=False),
}

FAMILY = Family(
    "ft",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=10,
)
