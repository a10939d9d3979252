"""What can be calibrated, and a calibration as a measurement records it."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from kelvinlab.analysis.camera.band import BAND_RADIANCE
from kelvinlab.analysis.pulse.polarimetry import MATRIX_NAMES
from kelvinlab.settings.model import Model, by_rules
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Settings
from kelvinlab.settings.values import rule_for

ValidDays = Annotated[float, Field(gt=0, le=36500, description="how long the calibration holds")]


class Calibrated(NamedTuple):
    """A value that a measurement may take from a calibration, and the experiment that measures it, if any."""

    unit: str
    made_by: str | None
    low: float
    high: float
    brings: str = ""  # a pattern for the other results and arrays of its run that it cannot be used without


SPHERE_COMPONENTS = tuple(f"u{number}" for number in range(2, 12))
RESPONSE_TERMS = tuple(f"response_term{power}" for power in range(6))
RESPONSE_VALUES = (*RESPONSE_TERMS, "response_scatter", "response_assumed_K")
CALIBRATED = {
    "thermometer_error_K": Calibrated("K", None, -100.0, 100.0),
    "wavenumber_scale": Calibrated("", "ft-wavenumber-calibration", 0.99, 1.01),
    "nonlinearity": Calibrated("", "ft-linearity", -0.2, 0.2),
    "drift_in_1_h": Calibrated("", "ft-stability", 0.0, 0.5),
    "wavelength_nm": Calibrated("nm", "effective-wavelength", 100.0, 20000.0),
    "calibration_temperature_K": Calibrated("K", "pyrometer-calibration", 300.0, 5000.0),
    "calibration_signal_V": Calibrated("V", "pyrometer-calibration", 1e-9, 1000.0),
    "high_gain_temperature_K": Calibrated("K", "pyrometer-calibration", 300.0, 5000.0),
    "high_gain_signal_V": Calibrated("V", "pyrometer-calibration", 1e-9, 1000.0),
    "coil_deg": Calibrated("°", "coil-tuning", -360.0, 360.0),
    "wavelength_offset_nm": Calibrated("nm", "wavelength-calibration", -20.0, 20.0),
    "wavelength_slope": Calibrated("", "wavelength-calibration", -0.1, 0.1),
    "slit_width_nm": Calibrated("nm", "wavelength-calibration", 1e-3, 100.0),
    "stray_per_nm": Calibrated("nm⁻¹", "stray-light", 0.0, 1e-3),
    "stray_slope_per_nm": Calibrated("nm⁻¹", "stray-light", -0.1, 0.1),
    "second_order": Calibrated("", "stray-light", 0.0, 1.0),
    "second_order_slope_per_nm": Calibrated("nm⁻¹", "stray-light", -0.1, 0.1),
    "thermometer_slope": Calibrated("", "blackbody-check", -0.5, 0.5),
    "repeatability_K": Calibrated("K", "blackbody-check", 0.0, 100.0),
    "non_uniformity": Calibrated("", "blackbody-check", 0.0, 1.0),
    "gray_gain": Calibrated(
        f"gray / ({BAND_RADIANCE})",
        "camera-calibration",
        1e-9,
        1e12,
        r"(.*\.)?(gray_[a-z]+|housing|steps\.radiance)|band\..*|emissivity|response_tilt",
    ),
}
CALIBRATED |= dict.fromkeys(RESPONSE_VALUES, Calibrated("", "spectral-response", -1e9, 1e9))
CALIBRATED |= dict.fromkeys(MATRIX_NAMES, Calibrated("", "polarimeter-calibration", -1e9, 1e9))
CALIBRATED |= dict.fromkeys(SPHERE_COMPONENTS, Calibrated("%", "sphere-characterization", 0.0, 50.0))


class Calibration(Model):
    """Times are seconds since 1970 on the lab's clock. `values` are stored quantities, with their errors.

    `doubts` says, of each value that is doubtful, why.
    """

    uid: str
    experiment: str
    device: str
    simulated: bool
    valid_from: float
    valid_until: float
    values: dict[str, Any]
    series: dict[str, list[float]] = Field(default_factory=dict)
    attached: dict[str, Any] = Field(default_factory=dict)
    rests_on: list[dict[str, Any]] = Field(default_factory=list)
    doubts: dict[str, str] = Field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.experiment} {self.uid[:8]}"

    def brief(self) -> dict[str, Any]:
        """As results list it. `via` is the calibration through which a result rests on this one."""
        return {
            "uid": self.uid,
            "experiment": self.experiment,
            "device": self.device,
            "simulated": self.simulated,
            "values": list(self.values),
            "valid_from": as_text(self.valid_from),
            "valid_until": as_text(self.valid_until),
            "doubtful": any(name in self.doubts for name in self.values),
            "via": None,
        }

    def chain(self) -> list[dict[str, Any]]:
        return [self.brief(), *(link | {"via": link["via"] or self.uid} for link in self.rests_on)]


def lineage(calibrations: Sequence[Calibration]) -> list[dict[str, Any]]:
    """All that a result rests on, each calibration followed by its own."""
    return [link for calibration in calibrations for link in calibration.chain()]


def listed(names: Sequence[str]) -> str:
    """Calibrated values for a message, with the entries of a matrix or a response as one."""
    groups = dict.fromkeys(MATRIX_NAMES, "the instrument matrix") | dict.fromkeys(RESPONSE_VALUES, "the response")
    return ", ".join(dict.fromkeys(groups.get(name, name) for name in names))


def as_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().isoformat(timespec="seconds")


class CertificateSettings(Settings):
    """An outside laboratory's calibration."""

    valid_until: datetime | date
    valid_from: datetime | date | None = None
    issuer: str | None = None
    values: Annotated[dict[str, Quantity], Field(min_length=1)]

    @field_validator("values", mode="before")
    @classmethod
    def _known_names(cls, values: object) -> object:
        if not isinstance(values, Mapping):
            return values
        return by_rules(values, dict.fromkeys(CALIBRATED, rule_for(Quantity)))

    @model_validator(mode="after")
    def _possible_values(self) -> Self:
        for name, quantity in self.values.items():
            if not CALIBRATED[name].low <= quantity.value <= CALIBRATED[name].high:
                raise ValueError(f"values.{name}: must be from {CALIBRATED[name].low:g} to {CALIBRATED[name].high:g}")
            if quantity.u is None and name not in (
                *SPHERE_COMPONENTS,
                "drift_in_1_h",
                "repeatability_K",
                "non_uniformity",
            ):
                raise ValueError(f"values.{name}: a certificate must state the standard uncertainty, u")
        return self
