"""What the plans of the NESR facility share."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.nesr.model import RADIANCE
from kelvinlab.devices.motion import Stage
from kelvinlab.devices.nesr.sphere import Sphere
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.devices.thermostat import Blackbody, Chamber
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, settle

ChamberTemperature = Annotated[
    PositiveFloat, Field(description="the temperature of the three chambers")
]
_CHAMBERS = ("source_chamber", "work_chamber", "calibration_chamber")
FACILITY_ROLES = ("sphere", "cavity", "mirror", "transfer_spectrometer", *_CHAMBERS)


def radiance_field(description: str) -> Any:
    """For a parameter that is a level of the sphere."""
    return Field(
        gt=0, description=f"{description}, nominal at 10 µm", json_schema_extra={"unit": RADIANCE}
    )


class Facility:
    """The sphere, the cavity, and the spectrometer that compares them by way of the mirror.

    They stand in three chambers (Huang 2023, Fig 2).
    """

    def __init__(self, lab: Lab, chamber_K: float) -> None:
        self.sphere = lab.device("sphere", Sphere)
        self.cavity = lab.device("cavity", Blackbody)
        self.mirror = lab.device("mirror", Stage)
        self.spectrometer = lab.device("transfer_spectrometer", Spectrometer)
        self.calibration_chamber = lab.device("calibration_chamber", Chamber)
        self.chamber_K = chamber_K
        self.observer = Observer(lab)
        self._chambers = [lab.device(role, Chamber) for role in _CHAMBERS]
        for chamber in self._chambers:
            chamber.check_value(chamber_K)

    def transfer_settings(
        self, band_um: Sequence[float], report_at_um: float, sensor: Spectrometer | None = None
    ) -> dict[str, Any]:
        """The keys of `TransferSettings`, once it is sure that the spectrometers cover the band."""
        configs = {"transfer_spectrometer": self.spectrometer.config}
        if sensor is not None:
            configs["sensor"] = sensor.config
        sample_spacing_cm = {}
        full_scale = {}
        for role, config in configs.items():
            _require_covered(band_um, role, config.band_per_cm)
            if config.sample_spacing_cm:
                sample_spacing_cm[role] = config.sample_spacing_cm
            if config.full_scale:
                full_scale[role] = config.full_scale
        shortest_um, longest_um = band_um
        if not shortest_um <= report_at_um <= longest_um:
            raise InputError(
                f"report_at_um = {report_at_um:g} is outside band_um, "
                f"{shortest_um:g} to {longest_um:g}"
            )
        return {
            "band_um": band_um,
            "report_at_um": report_at_um,
            "sample_spacing_cm": sample_spacing_cm,
            "full_scale": full_scale,
            "thermometer_error_K": self.cavity.config.thermometer_error_K,
            # A cavity of one's own `kind` has no such key.
            "emissivity": getattr(self.cavity.config, "emissivity", None),
        }

    def cool_down(self) -> Messages:
        """Pump and cool the three chambers together."""
        targets: list[Chamber | float] = []
        for chamber in self._chambers:
            targets += [chamber, self.chamber_K]
        yield from settle(*targets)

    def view_cavity(self, name: str, scans: int, offset_deg: float = 0.0) -> Messages:
        """Turn the mirror to the cavity, or so far beside it, and scan."""
        yield from self._view(name, self.sphere.config.mirror_to_cavity_deg + offset_deg, scans)

    def view_sphere(self, name: str, scans: int, offset_deg: float = 0.0) -> Messages:
        """Turn the mirror to the sphere, or so far beside it, and scan."""
        yield from self._view(name, self.sphere.config.mirror_to_sphere_deg + offset_deg, scans)

    def _view(self, name: str, mirror_deg: float, scans: int) -> Messages:
        also = [self.mirror, self.cavity, self.calibration_chamber]
        yield from settle(self.mirror, mirror_deg)
        yield from self.observer.observe(name, self.spectrometer, scans, also=also)


def _require_covered(band_um: Sequence[float], role: str, own_band_per_cm: Sequence[float]) -> None:
    shortest_um = 1e4 / own_band_per_cm[1]
    longest_um = 1e4 / own_band_per_cm[0]
    if band_um[0] < shortest_um or band_um[1] > longest_um:
        raise InputError(
            f"band_um is outside the {role}'s band, {shortest_um:.3g} to {longest_um:.3g} µm"
        )
