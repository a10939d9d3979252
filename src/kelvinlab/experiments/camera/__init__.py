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
# The gain is of no use without the other coefficients, their maps, and what they were found with.
_WITH_THE_GAIN = (
    r"(.*\.)?(gray_[a-z]+|housing|steps\.radiance)|band\..*|emissivity|response_tilt|"
    r"unreflected_radiance"
)
# So is the path radiance without its transmittance, and the path and the weather that they are of.
_WITH_THE_PATH = (
    r"transmittance|gray_(high|low)|air_temperature|humidity|visibility|band\..*|path\.undated|"
    r"settings\.(distance_m|size_of_source|close_transmittance|"
    r"air_temperature_K|humidity_percent|visibility_m)"
)
_CALIBRATED = {
    "thermometer_slope": Calibrated(unit="", made_by="blackbody-check", low=-0.5, high=0.5),
    "repeatability_K": Calibrated(
        unit="K", made_by="blackbody-check", low=0.0, high=100.0, needs_u=False
    ),
    "non_uniformity": Calibrated(
        unit="", made_by="blackbody-check", low=0.0, high=1.0, needs_u=False
    ),
    "gray_gain": Calibrated(
        unit="gray / (W m⁻² sr⁻¹)",
        made_by="camera-calibration",
        low=1e-9,
        high=1e12,
        brings=_WITH_THE_GAIN,
    ),
    "path_radiance": Calibrated(
        unit="W m⁻² sr⁻¹",
        made_by="transmittance",
        low=0.0,
        high=1e9,
        group="the air of one path",
        brings=_WITH_THE_PATH,
        one_for_each=("settings.distance_m", "path.undated"),
    ),
}

FAMILY = Family(
    "camera",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=50,
    headlines={"blackbody-check": "thermometer_error_K", "camera-calibration": "gray_gain"},
)
