"""The manifest of pulse heating with polarimetry (Boboridis 2001)."""

from kelvinlab.experiments.family import Family, Later
from kelvinlab.settings.calibrations import Calibrated

_EXPERIMENTS = [
    "pulse-heating",
    "pyrometer-calibration",
    "effective-wavelength",
    "polarimeter-calibration",
    "polarimeter-verification",
    "prism-check",
    "coil-tuning",
    "preheat",
]
_ROLES = [
    "bank",
    "shot_chamber",
    "digitizer",
    "coil",
    "preheater",
    "pyrometer",
    "pyrometer_view",
    "lamp",
    "monochromator",
    "shutter",
    "photodiode",
    "polarimeter",
    "polarimeter_path",
    "polarizer",
    "retarder",
    "retarder_slide",
    "filters",
]
_ENTRY = Calibrated("", "polarimeter-calibration", -1e9, 1e9, group="the instrument matrix")
_CALIBRATED = {
    "wavelength_nm": Calibrated("nm", "effective-wavelength", 100.0, 20000.0),
    "calibration_temperature_K": Calibrated("K", "pyrometer-calibration", 300.0, 5000.0),
    "calibration_signal_V": Calibrated("V", "pyrometer-calibration", 1e-9, 1000.0),
    "high_gain_temperature_K": Calibrated("K", "pyrometer-calibration", 300.0, 5000.0),
    "high_gain_signal_V": Calibrated("V", "pyrometer-calibration", 1e-9, 1000.0),
    "coil_deg": Calibrated("°", "coil-tuning", -360.0, 360.0),
    **{f"F{row}{column}": _ENTRY for row in range(4) for column in range(4)},
}

FIRED_SPECIMEN = "fired/" + "[0-9a-f]" * 32

FAMILY = Family(
    "pulse",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    files=Later(f"{__name__}.files:FILES", [FIRED_SPECIMEN]),
    rank=30,
)
