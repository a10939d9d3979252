"""The plans that characterise the sphere (Huang 2023, section 2.2): the whole, and each part."""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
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
from kelvinlab.plans.parameters import Messages, Plan, withdraw_parameters
from kelvinlab.plans.steps import measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.nesr import ReportAt, SpectralBand, SphereSettings

_Cavity = Annotated[PositiveFloat, Field(description="the cavity's temperature")]
_Duration = Annotated[PositiveFloat, Field(description="how long to follow u8 and u9")]
_Part = Callable[[SphereSetup], SphereSteps]

_USUAL_RADIANCE = 1085.0
_USUAL_CAVITY_K = 303.0
_USUAL_REPORT_UM = 10.0
_SPECTRAL = ("scans", "report_at_um", "band_um")
_OF_SOME_PARTS = ("sphere_radiance", "cavity_K", "duration_s", "grid", *_SPECTRAL)


def _plan(
    name: str, summary: str, parts: Sequence[_Part], uses: Sequence[str], roles: Sequence[str] = ()
) -> Plan:
    """A plan of these parts, which need these `roles` beside the facility's.

    It offers the parameters that it `uses`. The rest of the bench is held in its usual state.
    """

    def plan(
        lab: Lab,
        *,
        sphere_radiance: Annotated[float, radiance_field("the sphere's level")] = _USUAL_RADIANCE,
        cavity_K: _Cavity = _USUAL_CAVITY_K,
        chamber_K: ChamberTemperature = 153.0,
        scans: Annotated[int, Field(ge=4, description="scans in each view, for u4 to u7")] = 36,
        duration_s: _Duration = 1800.0,
        grid: Annotated[int, Field(ge=3, le=41, description="points across the port, for u10")] = 7,
        report_at_um: ReportAt = _USUAL_REPORT_UM,
        band_um: SpectralBand = PUBLISHED_BAND_UM,  # type: ignore[assignment]
        valid_days: ValidDays = 180.0,
    ) -> Messages:
        devices = lab.need(*FACILITY_ROLES, *roles)
        facility = Facility(lab, chamber_K)
        if "sphere_radiance" not in uses:
            sphere_radiance = _usual_radiance(facility)
        if "cavity_K" not in uses:
            cavity_K = float(np.clip(_USUAL_CAVITY_K, *facility.cavity.limits))
        if "band_um" not in uses:
            band_um = _usual_band_um(facility)
        if "report_at_um" not in uses:
            report_at_um = float(np.clip(_USUAL_REPORT_UM, band_um[0], band_um[1]))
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
    withdraw_parameters(plan, [key for key in _OF_SOME_PARTS if key not in uses])
    return plan


def _usual_radiance(facility: Facility) -> float:
    config = facility.sphere.config
    return float(np.clip(_USUAL_RADIANCE, config.min_radiance, config.max_radiance))


def _usual_band_um(facility: Facility) -> list[float]:
    """The paper's, if the spectrometer covers it, and else the spectrometer's own."""
    lowest_per_cm, highest_per_cm = facility.spectrometer.config.band_per_cm
    own_um = [1e4 / highest_per_cm, 1e4 / lowest_per_cm]
    is_covered = own_um[0] <= PUBLISHED_BAND_UM[0] and PUBLISHED_BAND_UM[1] <= own_um[1]
    return list(PUBLISHED_BAND_UM) if is_covered else own_um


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
    uses=_OF_SOME_PARTS,
    roles=RADIOMETER_ROLES,
)
sphere_repeatability = _plan(
    "sphere_repeatability",
    "Measure the transfer spectrometer's repeatability (u5, u6).",
    parts=[sphere_parts.repeatability],
    uses=["sphere_radiance", "cavity_K", *_SPECTRAL],
)
sphere_mirror_angle = _plan(
    "sphere_mirror_angle",
    "Measure the effect of the mirror's angle (u2, u3).",
    parts=[sphere_parts.mirror_angle],
    uses=["sphere_radiance", "cavity_K", "band_um"],
)
sphere_instability = _plan(
    "sphere_instability",
    "Measure the instability of spectrometer and sphere (u8, u9).",
    parts=[sphere_parts.instability],
    uses=["sphere_radiance", "cavity_K", "duration_s", "band_um"],
    roles=RADIOMETER_ROLES,
)
sphere_port_uniformity = _plan(
    "sphere_port_uniformity",
    "Measure the sphere's uniformity across its port (u10).",
    parts=[sphere_parts.port_uniformity],
    uses=["sphere_radiance", "grid"],
    roles=RADIOMETER_ROLES,
)
sphere_angular_uniformity = _plan(
    "sphere_angular_uniformity",
    "Measure the sphere's uniformity over ±20° (u11).",
    parts=[sphere_parts.angular_uniformity],
    uses=["sphere_radiance"],
    roles=RADIOMETER_ROLES,
)
sphere_nonlinearity = _plan(
    "sphere_nonlinearity",
    "Measure the transfer spectrometer's nonlinearity (u7).",
    parts=[sphere_parts.nonlinearity],
    uses=["cavity_K", *_SPECTRAL],
)
sphere_background = _plan(
    "sphere_background",
    "Measure the effect of the chamber's temperature (u4).",
    parts=[sphere_parts.background],
    uses=["cavity_K", *_SPECTRAL],
)
