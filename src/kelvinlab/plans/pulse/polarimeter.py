"""Calibrating and checking the polarimeter (Boboridis 2001, section 3.8.2.5)."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.pulse.generated_states import (
    GeneratorSetting,
    equator_and_poles,
    tetrahedron,
    two_turns_of_the_retarder,
)
from kelvinlab.callbacks.pulse.instruments import OpticalAnalysis
from kelvinlab.devices.motion import Stage
from kelvinlab.devices.pulse.optics import Filters, Polarimeter
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.pulse.instruments import stated_polarimeter
from kelvinlab.plans.pulse.state_generator import GENERATOR_ROLES, StateGenerator
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.pulse import BK7_INDEX, MatrixSettings, Method, OpticalSettings
from kelvinlab.settings.shared import Draws, Settings

_RetardanceU = Annotated[
    NonNegativeFloat, Field(description="how well the retarder is known, for four-point")
]
_Steps = Annotated[
    int, Field(ge=20, le=720, multiple_of=4, description="angles of the retarder in its turn")
]
_GlassIndex = Annotated[PositiveFloat, Field(description="the glass's index; BK7's at 677 nm")]


def _sweep(lab: Lab, states: Sequence[GeneratorSetting], settings: Settings) -> Messages:
    """A run that sends each of these states straight into the polarimeter."""
    devices = lab.need("polarimeter", "retarder", *GENERATOR_ROLES)
    polarimeter = lab.device("polarimeter", Polarimeter)
    retarder = lab.device("retarder", Stage)
    generator = StateGenerator(lab)
    polarizer = generator.polarizer
    slide = generator.slide
    observer = Observer(lab)

    def generate(state: GeneratorSetting) -> Messages:
        polarizer_deg = state.polarizer_deg % 360
        if state.retarder_deg is None:
            yield from settle(polarizer, polarizer_deg, slide, "out")
        else:
            retarder_deg = state.retarder_deg % 360
            yield from settle(polarizer, polarizer_deg, slide, "in", retarder, retarder_deg)

    def procedure() -> Messages:
        yield from settle(generator.path, "straight")
        for state in states:
            yield from generate(state)
            yield from observer.observe("state", polarimeter, 1, also=[polarizer, retarder, slide])

    return (yield from measurement(devices, settings, len(states), procedure))


def _require_matrix(lab: Lab, settings: OpticalSettings) -> None:
    """Raise before anything moves, if the matrix is neither calibrated nor stated."""
    OpticalAnalysis.of(settings, lab.calibrations).inverse_matrix()


def polarimeter_calibration(
    lab: Lab,
    *,
    method: Method = "equator-poles",
    retardance_u_deg: _RetardanceU = 2.0,
    valid_days: ValidDays = 30.0,
) -> Messages:
    """Find the polarimeter's instrument matrix from known states of polarisation."""
    states = tetrahedron() if method == "four-point" else equator_and_poles()
    settings = MatrixSettings(
        method=method, retardance_u_deg=retardance_u_deg, valid_days=valid_days
    )
    return (yield from _sweep(lab, states, settings))


def polarimeter_verification(lab: Lab, *, states: _Steps = 36) -> Messages:
    """Measure known elliptical states, to check the instrument matrix."""
    lab.need("polarimeter", "retarder", *GENERATOR_ROLES)
    polarimeter = lab.device("polarimeter", Polarimeter)
    settings = OpticalSettings(polarimeter=stated_polarimeter(polarimeter))
    _require_matrix(lab, settings)
    return (yield from _sweep(lab, two_turns_of_the_retarder(states), settings))


def prism_check(
    lab: Lab,
    *,
    readings: Annotated[int, Field(ge=4, description="readings through each filter")] = 32,
    prism_index: _GlassIndex = BK7_INDEX,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure a glass prism's optical constants, to check the polarimeter's alignment."""
    devices = lab.need("polarimeter", "filters", *GENERATOR_ROLES)
    polarimeter = lab.device("polarimeter", Polarimeter)
    filters = lab.device("filters", Filters)
    generator = StateGenerator(lab)
    settings = OpticalSettings(
        polarimeter=stated_polarimeter(polarimeter),
        prism_index=prism_index,
        monte_carlo_draws=monte_carlo_draws,
    )
    _require_matrix(lab, settings)
    observer = Observer(lab)

    def procedure() -> Messages:
        yield from generator.light_at_45_degrees("prism")
        for position in filters.positions:
            yield from settle(filters, position)
            yield from observer.observe(position, polarimeter, readings)

    events = readings * len(filters.positions)
    return (yield from measurement(devices, settings, events, procedure))
