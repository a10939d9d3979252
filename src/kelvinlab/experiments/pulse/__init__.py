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
    "current-calibration",
    "voltage-calibration",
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
    "current_standard",
    "voltage_standard",
]
_LAMP_TEMPERATURE = Calibrated(unit="K", made_by="pyrometer-calibration", low=300.0, high=5000.0)
_LAMP_SIGNAL = Calibrated(unit="V", made_by="pyrometer-calibration", low=1e-9, high=1000.0)
_MATRIX_ENTRY = Calibrated(
    made_by="polarimeter-calibration", low=-1e9, high=1e9, group="the instrument matrix"
)
_MATRIX = {f"F{row}{column}": _MATRIX_ENTRY for row in range(4) for column in range(4)}
_MONITOR = Calibrated(low=0.1, high=10.0, is_expected=False)  # its maker's accuracy may do
_CALIBRATED = {
    "wavelength_nm": Calibrated(unit="nm", made_by="effective-wavelength", low=100.0, high=20000.0),
    "calibration_temperature_K": _LAMP_TEMPERATURE,
    "calibration_signal_V": _LAMP_SIGNAL,
    "high_gain_temperature_K": _LAMP_TEMPERATURE,
    "high_gain_signal_V": _LAMP_SIGNAL,
    "coil_deg": Calibrated(unit="°", made_by="coil-tuning", low=-360.0, high=360.0),
    "current_factor": _MONITOR._replace(made_by="current-calibration"),
    "voltage_factor": _MONITOR._replace(made_by="voltage-calibration"),
    **_MATRIX,
}

FIRED_SPECIMEN = "fired/" + "[0-9a-f]" * 32

FAMILY = Family(
    name="pulse",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    files=Later(f"{__name__}.files:FILES", [FIRED_SPECIMEN]),
    rank=30,
    headlines={"preheat": "temperature", "polarimeter-calibration": "condition_number"},
)
