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
_RESPONSE = Calibrated(
    "", "spectral-response", low=-1e9, high=1e9, group="the response", brings=r"table\..*"
)
_CALIBRATED = {
    "wavelength_offset_nm": Calibrated("nm", "wavelength-calibration", low=-20.0, high=20.0),
    "wavelength_slope": Calibrated("", "wavelength-calibration", low=-0.1, high=0.1),
    "slit_width_nm": Calibrated("nm", "wavelength-calibration", low=1e-3, high=100.0),
    "stray_per_nm": Calibrated("nm⁻¹", "stray-light", low=0.0, high=1e-3),
    "stray_slope_per_nm": Calibrated("nm⁻¹", "stray-light", low=-0.1, high=0.1),
    "second_order": Calibrated("", "stray-light", low=0.0, high=1.0),
    "second_order_slope_per_nm": Calibrated("nm⁻¹", "stray-light", low=-0.1, high=0.1),
    # The logarithm of the response is a polynomial with six terms.
    **{f"response_term{power}": _RESPONSE for power in range(6)},
    "response_scatter": _RESPONSE,
    "response_assumed_K": _RESPONSE,
}

FAMILY = Family(
    name="sdwt",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=40,
)
