"""Fourier-transform thermometry (Dufour 1998)."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.ft import target
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.ft.thermometry import FtThermometry
from kelvinlab.devices.spectrometer import Spectrometer
from kelvinlab.errors import InputError
from kelvinlab.plans.ft.sources import SourceChoice, Sources
from kelvinlab.plans.ft.windows import check_tables, check_windows
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.steps import Observer, measurement
from kelvinlab.settings.ft import ApodisationChoice, FtSettings, GreyBody, Windows
from kelvinlab.settings.model import OneOrMore
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import MAX_EVENTS, Draws

_PAPERS_UNKNOWN_K = [752.3]
_PAPERS_WINDOW_PER_CM = [[2400.0, 2900.0]]
_MOST_ROUNDS = 12  # that a target may add
# The keys of the spectrometer in lab.toml that are settings of the analysis too.
_SPECTROMETER_CONSTANTS = (
    "sample_spacing_cm",
    "resolution_per_cm",
    "full_scale",
    "wavenumber_scale",
    "nonlinearity",
    "drift_bound",
    "drift_period_h",
)


def ft_thermometry(
    lab: Lab,
    *,
    unknown_K: Annotated[
        OneOrMore[PositiveFloat],
        Field(min_length=1, max_length=100, description="set points to measure"),
    ] = _PAPERS_UNKNOWN_K,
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
    window_per_cm: Windows = _PAPERS_WINDOW_PER_CM,
    apodisation: ApodisationChoice = "blackman-harris",
    grey_body: GreyBody = False,
    source: SourceChoice = "blackbody",
    peak_emissivity: Annotated[
        Quantity | None,
        Field(description="the unknown's highest emissivity in the window; unset, lab.toml's"),
    ] = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure temperatures against two reference blackbodies with a Fourier-transform spectrometer.

    Each view settles its source at a set point, and takes `scans` scans of it.
    """
    lab.need("blackbody", "spectrometer")
    spectrometer = lab.device("spectrometer", Spectrometer)
    unknowns_K = _named(unknown_K)
    set_points_K = {"low": low_K, "high": high_K, **unknowns_K}
    order = visiting_order(list(unknowns_K), _visits_to_each(bracket, reference_visits))

    _check_references(low_K, high_K)
    sources = Sources.of(lab, source, set_points_K)
    check_windows(window_per_cm, spectrometer.config)
    constants = {key: getattr(spectrometer.config, key) for key in _SPECTROMETER_CONSTANTS}
    settings = FtSettings(
        view=sources.views(lab, grey_body, peak_emissivity),
        window_per_cm=window_per_cm,
        apodisation=apodisation,
        grey_body=grey_body,
        target_u_K=target_u_K,
        monte_carlo_draws=monte_carlo_draws,
        **sources.constants(),
        **constants,
    )
    check_tables(settings)
    if target_u_K:
        _check_reachable(lab, settings, set_points_K, target_u_K)
    observer = Observer(lab)
    retakes = Retakes(lab, observer)

    def visit(views: Sequence[str], scans: int) -> Messages:
        for view in views:
            prepare = partial(sources.show, view)
            look = partial(observer.observe, view, spectrometer, scans, also=sources.devices)
            yield from retakes.take(prepare, look)

    def procedure() -> Messages:
        yield from visit(order, scans)
        yield from retakes.mend()
        if target_u_K:
            most_scans = min(max_scans, MAX_EVENTS // len(order))
            for more_scans in _further_rounds(lab, target_u_K, scans, most_scans):
                yield from visit([*unknowns_K, "high", "low"], more_scans)

    events = len(order) * scans
    return (yield from measurement([*sources.devices, spectrometer], settings, events, procedure))


def _named(unknown_K: Sequence[float]) -> dict[str, float]:
    if len(unknown_K) == 1:
        return {"sample": unknown_K[0]}
    return {f"sample{number}": kelvin for number, kelvin in enumerate(unknown_K, 1)}


def _visits_to_each(bracket: bool, reference_visits: int | None) -> int:
    if bracket and reference_visits == 1:
        raise InputError("bracket needs at least two reference_visits")
    if reference_visits:
        return reference_visits
    return 4 if bracket else 1


def visiting_order(unknowns: Sequence[str], visits: int) -> list[str]:
    """The references first and, if they are repeated, last. Other visits lie among the unknowns."""
    gaps = max(visits - 1, 1)
    # For each visit to the references, how many unknowns come before it.
    places = [round(visit * len(unknowns) / gaps) for visit in range(visits)]
    order = []
    for place, unknown in enumerate(unknowns):
        order += ["low", "high"] * places.count(place)
        order.append(unknown)
    order += ["high", "low"] * places.count(len(unknowns))
    return order


def _check_references(low_K: float, high_K: float) -> None:
    reference_levels([low_K, high_K])  # refuses two that are too close
    if low_K > high_K:
        raise InputError(f"low_K ({low_K:g}) must be below high_K ({high_K:g})")


def _check_reachable(
    lab: Lab, settings: FtSettings, set_points_K: Mapping[str, float], target_K: float
) -> None:
    """Refuse a target that the references and the wavenumber scale alone rule out."""
    analysis = FtThermometry.of(settings, lab.calibrations)
    low, high, *unknowns = settings.view
    low_K = analysis.temperature_K(low, Uncertain(set_points_K["low"]))
    high_K = analysis.temperature_K(high, Uncertain(set_points_K["high"]))
    bench = analysis.bench()
    for view in unknowns:
        unknown_K = set_points_K[view.name]
        best_K = target.best_case(settings.window_per_cm, low_K, high_K, unknown_K, bench)
        target.require_reachable(best_K, unknown_K, target_K)


def _further_rounds(lab: Lab, target_K: float, scans: int, most_scans: int) -> Iterator[int]:
    """The scans of each source in each further round, by the running estimate after the last."""
    done = scans
    for _ in range(_MOST_ROUNDS):
        outcome = lab.estimate()
        if outcome is None:
            return
        needed = target.scans_still_needed(outcome, target_K, done, least=scans)
        more = min(needed, most_scans - done)
        if more <= 0:
            return
        yield more
        done += more
