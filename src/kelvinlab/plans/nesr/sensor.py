"""Noise-equivalent spectral radiance (Huang 2023)."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.nesr.facility import ChamberTemperature, Facility, radiance
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import measurement, reading_error, settle
from kelvinlab.settings.nesr import Band, NesrSettings, NesrView, PoolWidth, ReportAt, Target
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Draws


def nesr(
    lab: Lab,
    *,
    high_radiance: Annotated[float, radiance("the sphere's high level")] = 1130.0,
    low_radiance: Annotated[float, radiance("the sphere's low level")] = 1040.0,
    scans: Annotated[
        int, Field(ge=1, description="scans of each level and of each blackbody view")
    ] = 36,
    steps: Annotated[
        int,
        Field(ge=0, le=50, description="further levels across the sphere's range, for linearity"),
    ] = 0,
    cold_K: Annotated[PositiveFloat, Field(description="the cavity's cold view")] = 293.0,
    hot_K: Annotated[PositiveFloat, Field(description="the cavity's hot view")] = 323.0,
    chamber_K: ChamberTemperature = 153.0,
    report_at_um: ReportAt = 10.0,
    band_um: Band = (6.0, 15.0),  # type: ignore[assignment]
    pool_um: PoolWidth = 0.0,
    target_relative_u: Target = 0.05,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure a sensor's noise-equivalent spectral radiance against the integrating sphere."""
    (sensor,), facility = lab.need("sensor"), Facility(lab, chamber_K)
    across = np.linspace(facility.config.min_radiance, facility.config.max_radiance, steps)
    levels = {"high": high_radiance, "low": low_radiance} | {
        f"level{i}": float(x) for i, x in enumerate(across, 1)
    }
    references = {"hot": hot_K, "cold": cold_K}
    if scans < 2:
        raise InputError("a single scan shows no noise; scans must be at least 2")
    if high_radiance <= low_radiance:
        raise InputError(
            f"high_radiance ({high_radiance:g}) must be above low_radiance ({low_radiance:g}): NESR needs a step"
        )
    if steps == 1:
        raise InputError("steps must be 0, or at least 2 to span the sphere's range")
    reference_levels([cold_K, hot_K])
    for level in levels.values():
        facility.sphere.check_value(level)
    for kelvin in references.values():
        facility.cavity.check_value(kelvin)
    settings = NesrSettings(
        view=[
            NesrView(name=name, reading_error_K=reading_error(lab, "cavity", t))
            for name, t in references.items()
        ]
        + [NesrView(name=name) for name in levels],
        components_percent=facility.config.components_percent,
        surroundings_K=Quantity(value=chamber_K),
        pool_um=pool_um,
        target_relative_u=target_relative_u,
        monte_carlo_draws=monte_carlo_draws,
        **facility.settings(band_um, report_at_um, "sensor"),
    )

    retakes = Retakes(lab, facility.observer)

    def look_at_sphere(name: str) -> Messages:
        yield from facility.view(name, "sphere", scans)
        yield from facility.observer.observe(name, sensor, scans, also=[facility.sphere])

    def procedure() -> Messages:
        yield from facility.cool_down()
        for name, kelvin in references.items():
            look = partial(facility.view, name, "cavity", scans)
            yield from retakes.take(partial(settle, facility.cavity, kelvin), look)
        for name, level in levels.items():
            yield from retakes.take(
                partial(settle, facility.sphere, level), partial(look_at_sphere, name)
            )
        yield from retakes.mend()

    return (
        yield from measurement(
            [sensor, *facility.devices], settings, 2 * (1 + len(levels)) * scans, procedure
        )
    )
