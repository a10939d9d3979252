"""Calibrating and checking the polarimeter (Boboridis 2001, section 3.8.2.5)."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.callbacks.pulse.optical import OpticalAnalysis
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import BK7_INDEX, MatrixSettings, Method, OpticalSettings, Polarimeter
from kelvinlab.settings.shared import Settings

_State = tuple[float, float | None]
GENERATOR = ("polarimeter_path", "polarizer", "retarder_slide")


def stated_polarimeter(lab: Lab) -> Polarimeter:
    """As the plans use it: with light polarised at 45°."""
    config = lab.configs["polarimeter"]
    return Polarimeter(
        **{
            key: value
            for key, value in config
            if key in Polarimeter.model_fields and key != "incident_stokes"
        }
    )


def light_at_45_degrees(lab: Lab, path: str) -> Messages:
    selector, polarizer, slide = lab.need(*GENERATOR)
    yield from settle(selector, path, polarizer, 45.0, slide, "out")


def _sweep(lab: Lab, states: Sequence[_State], settings: Settings) -> Messages:
    devices = lab.need("polarimeter", "retarder", *GENERATOR)
    polarimeter, retarder, path, polarizer, slide = devices
    observer = Observer(lab)

    def procedure() -> Messages:
        yield from settle(path, "straight")
        for polarizer_deg, retarder_deg in states:
            where = (
                (slide, "out")
                if retarder_deg is None
                else (slide, "in", retarder, retarder_deg % 360)
            )
            yield from settle(polarizer, polarizer_deg % 360, *where)
            yield from observer.observe("state", polarimeter, 1, also=[polarizer, retarder, slide])

    return (yield from measurement(devices, settings, len(states), procedure))


def _checked(lab: Lab, **chosen: float) -> OpticalSettings:
    lab.need("polarimeter")
    settings = OpticalSettings.model_validate({"polarimeter": stated_polarimeter(lab)} | chosen)
    OpticalAnalysis.of(settings, lab.calibrations).inverse_matrix()
    return settings


def polarimeter_calibration(
    lab: Lab,
    *,
    method: Method = "equator-poles",
    retardance_u_deg: Annotated[
        NonNegativeFloat, Field(description="how well the retarder is known, for four-point")
    ] = 2.0,
    valid_days: ValidDays = 30.0,
) -> Messages:
    """Find the polarimeter's instrument matrix from known states of polarisation."""
    states: list[_State] = [(angle, None) for angle in range(0, 360, 10)]
    states += [(angle, angle + lead) for lead in (45, -45) for angle in range(0, 360, 20)]
    if method == "four-point":  # a tetrahedron, with each element also turned half way round
        lead = math.degrees(math.asin(-1 / 3)) / 2
        corners = [(0.0, 45.0), *((azimuth - lead, azimuth) for azimuth in (0.0, 60.0, 120.0))]
        states = [(p + a, q + b) for (p, q), a, b in product(corners, (0, 180), (0, 180))]
    return (
        yield from _sweep(
            lab,
            states,
            MatrixSettings(method=method, retardance_u_deg=retardance_u_deg, valid_days=valid_days),
        )
    )


def polarimeter_verification(
    lab: Lab,
    *,
    states: Annotated[
        int, Field(ge=20, le=720, multiple_of=4, description="angles of the retarder in its turn")
    ] = 36,
) -> Messages:
    """Measure known elliptical states, to check the instrument matrix."""
    return (
        yield from _sweep(
            lab,
            [(p, 360 * step / states) for p in (0.0, 180.0) for step in range(states)],
            _checked(lab),
        )
    )


def prism_check(
    lab: Lab,
    *,
    readings: Annotated[int, Field(ge=4, description="readings through each filter")] = 32,
    prism_index: Annotated[
        PositiveFloat, Field(description="the glass's index; BK7's at 677 nm")
    ] = BK7_INDEX,
) -> Messages:
    """Measure a glass prism's optical constants, to check the polarimeter's alignment."""
    settings, observer = _checked(lab, prism_index=prism_index), Observer(lab)
    devices = lab.need("polarimeter", "filters", *GENERATOR)
    polarimeter, filters = devices[:2]

    def procedure() -> Messages:
        yield from light_at_45_degrees(lab, "prism")
        for position in filters.positions:
            yield from settle(filters, position)
            yield from observer.observe(position, polarimeter, readings)

    return (yield from measurement(devices, settings, readings * len(filters.positions), procedure))
