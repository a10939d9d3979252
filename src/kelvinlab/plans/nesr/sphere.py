"""The plans that characterise the sphere (Huang 2023, section 2.2): the whole, and each part."""

from collections.abc import Callable, Sequence
from typing import Annotated

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.nesr.spectra import PUBLISHED_BAND_UM
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.nesr import sphere_parts
from kelvinlab.plans.nesr.facility import (
    FACILITY_ROLES,
    ChamberTemperature,
    Facility,
    radiance_field,
)
from kelvinlab.plans.nesr.radiometer import RADIOMETER_ROLES
from kelvinlab.plans.nesr.sphere_parts import SphereSetup, SphereSteps
from kelvinlab.plans.parameters import Messages, Plan
from kelvinlab.plans.steps import measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.nesr import ReportAt, SpectralBand, SphereSettings

_Duration = Annotated[PositiveFloat, Field(description="how long to follow u8 and u9")]
_Part = Callable[[SphereSetup], SphereSteps]


def _plan(name: str, summary: str, parts: Sequence[_Part], roles: Sequence[str] = ()) -> Plan:
    """A plan of these parts, which need these `roles` beside the facility's."""

    def plan(
        lab: Lab,
        *,
        sphere_radiance: Annotated[float, radiance_field("the sphere's level")] = 1085.0,
        cavity_K: Annotated[PositiveFloat, Field(description="the cavity's temperature")] = 303.0,
        chamber_K: ChamberTemperature = 153.0,
        scans: Annotated[int, Field(ge=4, description="scans in each view, for u4 to u7")] = 36,
        duration_s: _Duration = 1800.0,
        grid: Annotated[int, Field(ge=3, le=41, description="points across the port, for u10")] = 7,
        report_at_um: ReportAt = 10.0,
        band_um: SpectralBand = PUBLISHED_BAND_UM,  # type: ignore[assignment]
        valid_days: ValidDays = 180.0,
    ) -> Messages:
        devices = lab.need(*FACILITY_ROLES, *roles)
        facility = Facility(lab, chamber_K)
        facility.sphere.check_value(sphere_radiance)
        facility.cavity.check_value(cavity_K)
        setup = SphereSetup(lab, facility, cavity_K, scans, duration_s, grid)
        prepared = [prepare(setup) for prepare in parts]
        settings = _settings(setup, band_um, report_at_um, valid_days)

        def procedure() -> Messages:
            yield from facility.cool_down()
            yield from settle(facility.sphere, sphere_radiance, facility.cavity, cavity_K)
            for part in prepared:
                yield from part.steps

        events = sum(part.events for part in prepared)
        return (yield from measurement(devices, settings, events, procedure))

    plan.__name__ = name
    plan.__doc__ = summary
    return plan


def _settings(
    setup: SphereSetup, band_um: Sequence[float], report_at_um: float, valid_days: float
) -> SphereSettings:
    facility = setup.facility
    return SphereSettings(
        valid_days=valid_days,
        cavity_K=setup.cavity_K,
        reading_error_K=facility.cavity.config.reading_error_K,
        cavity_tolerance_deg=facility.sphere.config.cavity_tolerance_deg,
        sphere_tolerance_deg=facility.sphere.config.sphere_tolerance_deg,
        chamber_band_K=facility.calibration_chamber.config.band_K,
        drift_bound=facility.spectrometer.config.drift_bound,
        drift_period_h=facility.spectrometer.config.drift_period_h,
        **facility.transfer_settings(band_um, report_at_um),
    )


sphere_characterization = _plan(
    "sphere_characterization",
    "Measure all the components of the sphere's radiance uncertainty.",
    parts=[
        sphere_parts.repeatability,
        sphere_parts.mirror_angle,
        sphere_parts.instability,
        sphere_parts.port_uniformity,
        sphere_parts.angular_uniformity,
        sphere_parts.nonlinearity,
        sphere_parts.background,
    ],
    roles=RADIOMETER_ROLES,
)
sphere_repeatability = _plan(
    "sphere_repeatability",
    "Measure the transfer spectrometer's repeatability (u5, u6).",
    parts=[sphere_parts.repeatability],
)
sphere_mirror_angle = _plan(
    "sphere_mirror_angle",
    "Measure the effect of the mirror's angle (u2, u3).",
    parts=[sphere_parts.mirror_angle],
)
sphere_instability = _plan(
    "sphere_instability",
    "Measure the instability of spectrometer and sphere (u8, u9).",
    parts=[sphere_parts.instability],
    roles=RADIOMETER_ROLES,
)
sphere_port_uniformity = _plan(
    "sphere_port_uniformity",
    "Measure the sphere's uniformity across its port (u10).",
    parts=[sphere_parts.port_uniformity],
    roles=RADIOMETER_ROLES,
)
sphere_angular_uniformity = _plan(
    "sphere_angular_uniformity",
    "Measure the sphere's uniformity over ±20° (u11).",
    parts=[sphere_parts.angular_uniformity],
    roles=RADIOMETER_ROLES,
)
sphere_nonlinearity = _plan(
    "sphere_nonlinearity",
    "Measure the transfer spectrometer's nonlinearity (u7).",
    parts=[sphere_parts.nonlinearity],
)
sphere_background = _plan(
    "sphere_background",
    "Measure the effect of the chamber's temperature (u4).",
    parts=[sphere_parts.background],
)
