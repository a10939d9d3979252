"""Fourier-transform thermometry (Dufour 1998)."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.fourier.windows import AIR_WINDOWS_PER_CM, FEWEST_POINTS
from kelvinlab.analysis.ft.thermometry import best_case
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.ft.thermometry import FtThermometry, lasting
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement, reading_error, settle
from kelvinlab.settings.ft import ApodisationChoice, FtSettings, FtView, GreyBody, Windows
from kelvinlab.settings.model import OneOrMore
from kelvinlab.settings.shared import MAX_EVENTS, Draws

_MAX_ROUNDS = 12


def ft_thermometry(
    lab: Lab,
    *,
    unknown_K: Annotated[
        OneOrMore[PositiveFloat],
        Field(min_length=1, max_length=100, description="set points to measure"),
    ] = (752.3,),  # type: ignore[assignment]
    low_K: Annotated[PositiveFloat, Field(description="the low reference")] = 492.8,
    high_K: Annotated[PositiveFloat, Field(description="the high reference")] = 1000.0,
    scans: Annotated[int, Field(ge=1, description="scans in each view")] = 256,
    bracket: Annotated[
        bool, Field(description="view the references before and after, to remove drift")
    ] = False,
    reference_visits: Annotated[
        int | None,
        Field(
            ge=1, le=20, description="visits to each reference; unset, 4 with bracket and 1 without"
        ),
    ] = None,
    target_u_K: Annotated[
        PositiveFloat | None,
        Field(description="add scans until each standard uncertainty is below this"),
    ] = None,
    max_scans: Annotated[
        int, Field(ge=1, description="the most scans of each source that a target may take")
    ] = 4096,
    window_per_cm: Windows = ((2400.0, 2900.0),),  # type: ignore[assignment]
    apodisation: ApodisationChoice = "blackman-harris",
    grey_body: GreyBody = False,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure temperatures against two reference blackbodies with a Fourier-transform spectrometer."""
    blackbody, spectrometer = lab.need("blackbody", "spectrometer")
    unknowns = {
        f"sample{i}" if len(unknown_K) > 1 else "sample": kelvin
        for i, kelvin in enumerate(unknown_K, 1)
    }
    set_points = {"low": low_K, "high": high_K} | unknowns
    order = visiting_order(list(unknowns), reference_visits or (4 if bracket else 1))
    if bracket and reference_visits == 1:
        raise InputError("bracket needs at least two reference_visits")
    reference_levels([low_K, high_K])
    if low_K > high_K:
        raise InputError(f"low_K ({low_K:g}) must be below high_K ({high_K:g})")
    for kelvin in set_points.values():
        blackbody.check_value(kelvin)
    check_windows(window_per_cm, lab.configs["spectrometer"])
    settings = _settings(
        lab,
        set_points,
        window_per_cm=window_per_cm,
        apodisation=apodisation,
        grey_body=grey_body,
        monte_carlo_draws=monte_carlo_draws,
        target_u_K=target_u_K,
    )
    if target_u_K:
        _check_reachable(FtThermometry.of(settings, lab.calibrations), set_points, target_u_K)
    observer = Observer(lab)
    retakes = Retakes(lab, observer)

    def visit(views: Sequence[str], scans: int) -> Messages:
        for view in views:
            look = partial(observer.observe, view, spectrometer, scans, also=[blackbody])
            yield from retakes.take(partial(settle, blackbody, set_points[view]), look)

    def until_target(target_K: float) -> Messages:
        done = scans
        limit = min(max_scans, MAX_EVENTS // len(order))
        for _ in range(_MAX_ROUNDS):
            more = min(_scans_still_needed(lab.estimate(), target_K, done, scans), limit - done)
            if more <= 0:
                return
            yield from visit([*unknowns, "high", "low"], more)
            done += more

    def procedure() -> Messages:
        yield from visit(order, scans)
        yield from retakes.mend()
        if target_u_K:
            yield from until_target(target_u_K)

    return (
        yield from measurement([blackbody, spectrometer], settings, len(order) * scans, procedure)
    )


def visiting_order(unknowns: Sequence[str], visits: int) -> list[str]:
    """The references first and, if they are repeated, last, with the other visits spread among the unknowns."""
    before = [round(i * len(unknowns) / (visits - 1)) for i in range(visits)] if visits > 1 else [0]
    order = []
    for place, unknown in enumerate(unknowns):
        order += ["low", "high"] * before.count(place) + [unknown]
    return order + ["high", "low"] * before.count(len(unknowns))


def check_windows(windows: Sequence[Sequence[float]] | None, config: Any) -> None:
    low, high = config.band_per_cm
    for start, end in windows or ():
        if start < low or end > high:
            raise InputError(
                f"window_per_cm {start:g} to {end:g} is outside the spectrometer's band, {low:g} to {high:g} cm⁻¹"
            )
    needed = (FEWEST_POINTS + 1) / (config.points * (config.sample_spacing_cm or math.inf))
    if windows and sum(end - start for start, end in windows) < needed:
        raise InputError(
            f"window_per_cm must be at least {needed:.0f} cm⁻¹ wide at this resolution"
        )


def _settings(lab: Lab, set_points: dict[str, float], **chosen: Any) -> FtSettings:
    source = lab.configs["blackbody"]
    views = [
        FtView(name=name, reading_error_K=reading_error(lab, "blackbody", kelvin))
        if name in ("low", "high")
        else FtView(name=name)
        for name, kelvin in set_points.items()
    ]
    constants = {
        key: value for key, value in lab.configs["spectrometer"] if key in FtSettings.model_fields
    }
    return FtSettings(
        view=views, thermometer_error_K=source.thermometer_error_K, **constants, **chosen
    )


def _check_reachable(
    analysis: FtThermometry, set_points: dict[str, float], target_K: float
) -> None:
    low, high, *unknowns = analysis.settings.view
    references = [
        analysis.reference_K(view, Uncertain(set_points[view.name])) for view in (low, high)
    ]
    per_cm = np.concatenate(
        [np.linspace(w[0], w[1], 9) for w in analysis.settings.window_per_cm or AIR_WINDOWS_PER_CM]
    )
    for view in unknowns:
        floor = best_case(
            per_cm, references[0], references[1], set_points[view.name], analysis.instrument()
        )
        if floor.u > target_K:
            component, part = next(iter(floor.budget().items()))
            raise InputError(
                f"target_u_K = {target_K:g} is unreachable at {set_points[view.name]:g} K: no number of scans gives "
                f"less than {floor.u:.2g} K, of which {component} gives {part:.2g} K"
            )


def _scans_still_needed(outcome: Outcome | None, target_K: float, done: int, least: int) -> int:
    """For the next round; 0 once the target is met, or if what does not average down already exceeds it."""
    needed = 0
    for estimate in outcome.estimates.values() if outcome else ():
        budget = estimate.quantity.budget()
        room = target_K**2 - sum(part**2 for part in lasting(budget).values())
        if estimate.unit == "K" and estimate.quantity.u > target_K and room > 0:
            needed = max(
                needed, least, math.ceil(done * (1.2 * budget.get("noise", 0.0) ** 2 / room - 1))
            )
    return needed
