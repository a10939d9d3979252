"""The manifest of the infrared camera, and the transmittance of the air."""

from kelvinlab.experiments.family import Family, Later
from kelvinlab.settings.calibrations import Calibrated

_EXPERIMENTS = ["transmittance", "blackbody-check", "camera-calibration", "thermogram"]
_ROLES = [
    "camera",
    "camera_enclosure",
    "area_blackbody",
    "distance",
    "weather",
    "reference_thermometer",
    "thermometer_aim",
]
_CALIBRATED = {
    "thermometer_slope": Calibrated("", "blackbody-check", -0.5, 0.5),
    "repeatability_K": Calibrated("K", "blackbody-check", 0.0, 100.0, needs_u=False),
    "non_uniformity": Calibrated("", "blackbody-check", 0.0, 1.0, needs_u=False),
    "gray_gain": Calibrated(
        "gray / (W m⁻² sr⁻¹)",
        "camera-calibration",
        1e-9,
        1e12,
        brings=r"(.*\.)?(gray_[a-z]+|housing|steps\.radiance)|band\..*|emissivity|response_tilt",
    ),
}

FAMILY = Family(
    "camera",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=50,
)
