"""The spectrometer's own characterisation (Dufour 1998, section 4). Each result feeds `ft-thermometry`."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.callbacks.ft.characterisation import FEWEST_STABILITY_SCANS
from kelvinlab.errors import InputError
from kelvinlab.plans.ft.thermometry import check_windows
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.ft import CharacterisationSettings
from kelvinlab.settings.model import OneOrMore
from kelvinlab.settings.shared import Bands

Source = Annotated[PositiveFloat, Field(description="the blackbody's temperature")]
Window = Annotated[Bands, Field(description="a band that is clear of absorption, [from, to]")]
_CLEAR: Any = ((2460.0, 2900.0),)


def _on_a_steady_source(
    lab: Lab,
    source_K: float,
    events: int,
    steps: Callable[[], Messages],
    also: Sequence[Any] = (),
    **chosen: Any,
) -> Messages:
    blackbody, spectrometer = lab.need("blackbody", "spectrometer")
    config = lab.configs["spectrometer"]
    if not config.sample_spacing_cm:
        raise InputError(
            "this needs interferograms; state the spectrometer's sample_spacing_cm in lab.toml"
        )
    blackbody.check_value(source_K)
    check_windows(chosen["window_per_cm"], config)
    settings = CharacterisationSettings(
        sample_spacing_cm=config.sample_spacing_cm, full_scale=config.full_scale, **chosen
    )

    def procedure() -> Messages:
        yield from settle(blackbody, source_K)
        yield from steps()

    return (yield from measurement([blackbody, spectrometer, *also], settings, events, procedure))


def _stare(lab: Lab, scans: int) -> Callable[[], Messages]:
    blackbody, spectrometer = lab.need("blackbody", "spectrometer")
    return lambda: Observer(lab).observe("source", spectrometer, scans, also=[blackbody])


def ft_stability(
    lab: Lab,
    *,
    source_K: Source = 1000.0,
    scans: Annotated[
        int, Field(ge=FEWEST_STABILITY_SCANS, description="single scans in a row")
    ] = 1024,
    window_per_cm: Window = _CLEAR,
    valid_days: ValidDays = 90.0,
) -> Messages:
    """Measure the spectrometer's noise, phase drift and Allan deviation."""
    chosen = {"window_per_cm": window_per_cm, "valid_days": valid_days}
    return (yield from _on_a_steady_source(lab, source_K, scans, _stare(lab, scans), (), **chosen))


def ft_wavenumber_calibration(
    lab: Lab,
    *,
    source_K: Source = 1000.0,
    scans: Annotated[int, Field(ge=1, description="scans to co-add")] = 64,
    lines_per_cm: Annotated[
        OneOrMore[PositiveFloat] | None,
        Field(description="true positions of isolated lines; unset, those of lab.toml"),
    ] = None,
    line_u_per_cm: Annotated[
        NonNegativeFloat, Field(description="the table's standard uncertainty")
    ] = 0.001,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Find the spectrometer's wavenumber scale from absorption lines."""
    steps, config = _stare(lab, scans), lab.configs["spectrometer"]
    lines = sorted(set(lines_per_cm or config.lines_per_cm))
    if len(lines) < 3:
        raise InputError(
            "give at least three lines_per_cm, here or in the spectrometer's table of lab.toml"
        )
    if not config.band_per_cm[0] <= lines[0] < lines[-1] <= config.band_per_cm[1]:
        raise InputError(
            f"lines_per_cm must lie in the spectrometer's band, {config.band_per_cm} cm⁻¹"
        )
    chosen = {"lines_per_cm": lines, "line_u_per_cm": line_u_per_cm, "valid_days": valid_days}
    return (
        yield from _on_a_steady_source(
            lab, source_K, scans, steps, (), window_per_cm=[config.band_per_cm], **chosen
        )
    )


def ft_linearity(
    lab: Lab,
    *,
    source_K: Source = 1200.0,
    cycles: Annotated[
        int, Field(ge=3, description="each is both, a, b and closed, and then the reverse")
    ] = 24,
    scans: Annotated[int, Field(ge=1, description="scans in each state")] = 2,
    window_per_cm: Window = _CLEAR,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Measure the detector's nonlinearity with two apertures."""
    apertures, spectrometer = lab.need("apertures", "spectrometer")
    if lab.configs["spectrometer"].full_scale is None:
        raise InputError(
            "nonlinearity is stated at full scale; give the spectrometer's full_scale in lab.toml"
        )
    observer, states = Observer(lab), ["both", "a", "b", "closed"]

    def steps() -> Messages:
        for state in [*states, *reversed(states)] * cycles:  # a steady drift cancels in each cycle
            yield from settle(apertures, state)
            yield from observer.observe(state, spectrometer, scans)

    chosen = {"window_per_cm": window_per_cm, "valid_days": valid_days}
    return (
        yield from _on_a_steady_source(
            lab, source_K, 8 * cycles * scans, steps, [apertures], **chosen
        )
    )
