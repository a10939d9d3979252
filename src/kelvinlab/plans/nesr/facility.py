"""What the plans of the NESR facility share."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.nesr.analysis import RADIANCE
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, settle

ChamberTemperature = Annotated[
    PositiveFloat, Field(description="the temperature of the three chambers")
]
_CHAMBERS = ("source_chamber", "work_chamber", "calibration_chamber")


def radiance(description: str) -> Any:
    return Field(
        gt=0, description=f"{description}, nominal at 10 µm", json_schema_extra={"unit": RADIANCE}
    )


class Facility:
    """The sphere, the cavity, and the spectrometer that compares them through the mirror, in three chambers."""

    def __init__(self, lab: Lab, chamber_K: float) -> None:
        roles = ("sphere", "cavity", "mirror", "transfer_spectrometer", *_CHAMBERS)
        self.devices = lab.need(*roles)
        self.sphere, self.cavity, self.mirror, self.spectrometer, *self.chambers = self.devices
        self.lab, self.chamber_K, self.observer = lab, chamber_K, Observer(lab)
        self.config = lab.configs["sphere"]
        for chamber in self.chambers:
            chamber.check_value(chamber_K)

    def settings(
        self, band_um: Sequence[float], report_at_um: float, *others: str
    ) -> dict[str, Any]:
        """What the analysis needs to know of the spectrometers and the cavity."""
        configs = {role: self.lab.configs[role] for role in ("transfer_spectrometer", *others)}
        for role, config in configs.items():
            shortest, longest = 1e4 / config.band_per_cm[1], 1e4 / config.band_per_cm[0]
            if band_um[0] < shortest or band_um[1] > longest:
                raise InputError(
                    f"band_um is outside the {role}'s band, {shortest:.3g} to {longest:.3g} µm"
                )
        if not band_um[0] <= report_at_um <= band_um[1]:
            raise InputError(
                f"report_at_um = {report_at_um:g} is outside band_um, {band_um[0]:g} to {band_um[1]:g}"
            )
        return {
            "band_um": band_um,
            "report_at_um": report_at_um,
            "sample_spacing_cm": {
                role: c.sample_spacing_cm for role, c in configs.items() if c.sample_spacing_cm
            },
            "full_scale": {
                role: config.full_scale for role, config in configs.items() if config.full_scale
            },
            "thermometer_error_K": self.lab.configs["cavity"].thermometer_error_K,
        }

    def cool_down(self) -> Messages:
        yield from settle(
            *(target for chamber in self.chambers for target in (chamber, self.chamber_K))
        )

    def view(self, name: str, facing: str, scans: int, offset_deg: float = 0.0) -> Messages:
        """Turn the mirror to the cavity or the sphere, and scan."""
        angle = (
            self.config.mirror_to_cavity_deg
            if facing == "cavity"
            else self.config.mirror_to_sphere_deg
        )
        yield from settle(self.mirror, angle + offset_deg)
        yield from self.observer.observe(
            name, self.spectrometer, scans, also=[self.mirror, self.cavity, self.chambers[-1]]
        )
