"""Noise-equivalent spectral radiance (Huang 2023, Fig 1)."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.nesr.band_mean import require_mean_band
from kelvinlab.analysis.nesr.spectra import PUBLISHED_BAND_UM
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.devices.nesr.sphere import Sphere
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.nesr.facility import (
    FACILITY_ROLES,
    ChamberTemperature,
    Facility,
    radiance_field,
)
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import measurement, reading_error, settle
from kelvinlab.settings.nesr import (
    MeanBand,
    NesrSettings,
    NesrView,
    PoolWidth,
    ReportAt,
    SpectralBand,
    TargetRelativeU,
)
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Draws

_Scans = Annotated[int, Field(ge=1, description="scans of each level and of each blackbody view")]
_FurtherLevels = Annotated[
    int, Field(ge=0, le=50, description="further levels across the sphere's range, for linearity")
]


def nesr(
    lab: Lab,
    *,
    high_radiance: Annotated[float, radiance_field("the sphere's high level")] = 1130.0,
    low_radiance: Annotated[float, radiance_field("the sphere's low level")] = 1040.0,
    scans: _Scans = 36,
    steps: _FurtherLevels = 0,
    cold_K: Annotated[PositiveFloat, Field(description="the cavity's cold view")] = 293.0,
    hot_K: Annotated[PositiveFloat, Field(description="the cavity's hot view")] = 323.0,
    chamber_K: ChamberTemperature = 153.0,
    report_at_um: ReportAt = 10.0,
    band_um: SpectralBand = PUBLISHED_BAND_UM,  # type: ignore[assignment]
    mean_band_um: MeanBand = None,
    pool_um: PoolWidth = 0.0,
    target_relative_u: TargetRelativeU = 0.05,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure a sensor's noise-equivalent spectral radiance against the integrating sphere."""
    devices = lab.need("sensor", *FACILITY_ROLES)
    sensor = lab.device("sensor", Spectrometer)
    facility = Facility(lab, chamber_K)
    if scans < 2:
        raise InputError("a single scan shows no noise; scans must be at least 2")
    if mean_band_um:
        require_mean_band(mean_band_um, band_um)
    levels = _levels(facility.sphere, high_radiance, low_radiance, steps)
    references_K = {"hot": hot_K, "cold": cold_K}
    _check_sources(facility, references_K, levels)
    settings = NesrSettings(
        view=_views(lab, references_K, levels),
        components_percent=facility.sphere.config.components_percent,
        surroundings_K=Quantity(value=chamber_K),
        mean_band_um=mean_band_um,
        pool_um=pool_um,
        target_relative_u=target_relative_u,
        monte_carlo_draws=monte_carlo_draws,
        **facility.transfer_settings(band_um, report_at_um, sensor),
    )
    retakes = Retakes(lab, facility.observer)

    def view_with_both(name: str) -> Messages:
        yield from facility.view_sphere(name, scans)
        yield from facility.observer.observe(name, sensor, scans, also=[facility.sphere])

    def procedure() -> Messages:
        yield from facility.cool_down()
        for name, kelvin in references_K.items():
            heat_cavity = partial(settle, facility.cavity, kelvin)
            yield from retakes.take(heat_cavity, partial(facility.view_cavity, name, scans))
        for name, radiance in levels.items():
            light_sphere = partial(settle, facility.sphere, radiance)
            yield from retakes.take(light_sphere, partial(view_with_both, name))
        yield from retakes.mend()

    events = (len(references_K) + 2 * len(levels)) * scans
    return (yield from measurement(devices, settings, events, procedure))


def _levels(sphere: Sphere, high: float, low: float, steps: int) -> dict[str, float]:
    """The radiance of each level, by its name."""
    if high <= low:
        raise InputError(
            f"high_radiance ({high:g}) must be above low_radiance ({low:g}): NESR needs a step"
        )
    if steps == 1:
        raise InputError("steps must be 0, or at least 2 to span the sphere's range")
    levels = {"high": high, "low": low}
    across_range = np.linspace(sphere.config.min_radiance, sphere.config.max_radiance, steps)
    for number, radiance in enumerate(across_range, 1):
        levels[f"level{number}"] = float(radiance)
    return levels


def _check_sources(
    facility: Facility, references_K: Mapping[str, float], levels: Mapping[str, float]
) -> None:
    """Refuse two references that do not differ, and whatever a source cannot reach."""
    reference_levels([references_K["cold"], references_K["hot"]])
    for radiance in levels.values():
        facility.sphere.check_value(radiance)
    for kelvin in references_K.values():
        facility.cavity.check_value(kelvin)


def _views(
    lab: Lab, references_K: Mapping[str, float], levels: Mapping[str, float]
) -> list[NesrView]:
    of_cavity = [
        NesrView(name=name, reading_error_K=reading_error(lab, "cavity", kelvin))
        for name, kelvin in references_K.items()
    ]
    return of_cavity + [NesrView(name=name) for name in levels]
