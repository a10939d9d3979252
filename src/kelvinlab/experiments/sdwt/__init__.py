"""The manifest of the synthetic double-wavelength technique (Briaudeau 2020)."""

from kelvinlab.experiments.family import Family, Later
from kelvinlab.settings.calibrations import Calibrated

_EXPERIMENTS = [
    "sdwt",
    "its90",
    "spectral-pyrometry",
    "wavelength-calibration",
    "stray-light",
    "spectral-response",
    "two-filter",
]
_ROLES = [
    "grating",
    "grating_shutter",
    "order_filter",
    "notch_filter",
    "electrometer",
    "source_stage",
    "fixed_point",
    "furnace",
    "tunable_source",
    "reference_detector",
]
_RESPONSE = Calibrated("", "spectral-response", -1e9, 1e9, group="the response")
_CALIBRATED = {
    "wavelength_offset_nm": Calibrated("nm", "wavelength-calibration", -20.0, 20.0),
    "wavelength_slope": Calibrated("", "wavelength-calibration", -0.1, 0.1),
    "slit_width_nm": Calibrated("nm", "wavelength-calibration", 1e-3, 100.0),
    "stray_per_nm": Calibrated("nm⁻¹", "stray-light", 0.0, 1e-3),
    "stray_slope_per_nm": Calibrated("nm⁻¹", "stray-light", -0.1, 0.1),
    "second_order": Calibrated("", "stray-light", 0.0, 1.0),
    "second_order_slope_per_nm": Calibrated("nm⁻¹", "stray-light", -0.1, 0.1),
    **{f"response_term{power}": _RESPONSE for power in range(6)},
    "response_scatter": _RESPONSE,
    "response_assumed_K": _RESPONSE,
}

FAMILY = Family(
    "sdwt",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=40,
)
