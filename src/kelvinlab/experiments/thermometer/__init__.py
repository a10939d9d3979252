"""The manifest of the radiation thermometers' calibrations."""

from kelvinlab.experiments.family import Family, Later
from kelvinlab.settings.calibrations import Calibrated

_EXPERIMENTS = [
    "thermometer-calibration",
    "fixed-point-plateau",
    "sakuma-hattori",
    "thermometer-reading",
    "size-of-source",
    "linearity",
]
_ROLES = [
    "calibration_source",
    "source_probe",
    "thermometer",
    "thermometer_stage",
    "standard_pyrometer",
    "pyrometer_aim",
    "point_furnace",
    "source_aperture",
    "black_spot",
    "flux_adder",
    "first_shutter",
    "second_shutter",
]
# What `fixed-point-plateau` finds that the pyrometer gives for an ideal blackbody at each point.
_AT_A_POINT = Calibrated(
    low=0.0,
    is_expected=False,
    brings=r"settings\.(source_diameter_mm|surround_\w+|profile|signal_unit)",
)
_METALS = ["Ga", "In", "Sn", "Zn", "Al", "Ag", "Au", "Cu"]
_EUTECTICS = ["FeC", "CoC", "PdC", "PtC", "RuC", "ReC", "WCC"]
# A scale keeps the corrections that its points had.
_CORRECTIONS = r"(size_curve|linearity_curve|corrected_at)\..*|settings\.\w+_per_doubling"
_OF_A_SCALE = Calibrated(
    made_by="sakuma-hattori",
    group="the scale",
    brings=rf"scale\.(points|grid|interpolation)|settings\.(c2|signal_unit)|{_CORRECTIONS}",
)
_CALIBRATED = {
    **{f"{cell}_signal": _AT_A_POINT for cell in _METALS + _EUTECTICS},
    "source_size_effect": Calibrated(
        made_by="size-of-source", low=-1.0, high=1e3, brings=r"size_curve\..*", is_expected=False
    ),
    "linearity_correction": Calibrated(
        made_by="linearity", low=-1.0, high=10.0, brings=r"linearity_curve\..*", is_expected=False
    ),
    "scale_a_um": _OF_A_SCALE._replace(unit="µm", low=0.05, high=100.0),
    "scale_b_um_K": _OF_A_SCALE._replace(unit="µm K", low=-1e4, high=1e4),
    "scale_c": _OF_A_SCALE._replace(low=1e-100, high=1e100),
}

FAMILY = Family(
    "thermometer",
    experiments=Later(f"{__name__}.table:EXPERIMENTS", _EXPERIMENTS),
    roles=Later(f"{__name__}.roles:ROLES", _ROLES),
    calibrated=_CALIBRATED,
    troubles=Later(f"{__name__}.troubles:TROUBLES"),
    rank=60,
    headlines={"thermometer-calibration": "point*.error"},
)
