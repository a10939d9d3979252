"""The manifest of noise-equivalent spectral radiance (Huang 2023)."""

from kelvinlab.experiments.family import Family, Later
from kelvinlab.settings.calibrations import Calibrated

_EXPERIMENTS = [
    "nesr",
    "sphere-characterization",
    "sphere-repeatability",
    "sphere-mirror-angle",
    "sphere-instability",
    "sphere-port-uniformity",
    "sphere-angular-uniformity",
    "sphere-nonlinearity",
    "sphere-background",
]
_ROLES = [
    "sphere",
    "cavity",
    "mirror",
    "source_chamber",
    "work_chamber",
    "calibration_chamber",
    "stage_x",
    "stage_y",
    "stage_z",
    "stage_rotation",
    "radiometer",
    "transfer_spectrometer",
    "sensor",
]
_COMPONENT = Calibrated(
    unit="%", made_by="sphere-characterization", low=0.0, high=50.0, needs_u=False
)
_CALIBRATED = {f"u{number}": _COMPONENT for number in range(2, 12)}

FAMILY = Family(
    name="nesr",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=20,
    headlines={"nesr": "nesr", "sphere-characterization": "combined"},
)
