"""The spectrometer's own characterisation (Dufour 1998, section 4), for `ft-thermometry` to use."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kelvinlab.analysis.ft.linearity import CYCLE
from kelvinlab.analysis.ft.stability import FEWEST_SCANS
from kelvinlab.analysis.ft.wavenumber_scale import FEWEST_LINES
from kelvinlab.devices.ft.apertures import Apertures
from kelvinlab.devices.spectrometer import Spectrometer, SpectrometerConfig
from kelvinlab.devices.thermostat import Blackbody
from kelvinlab.errors import InputError
from kelvinlab.plans.ft.windows import check_windows
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.ft import CharacterisationSettings
from kelvinlab.settings.model import OneOrMore
from kelvinlab.settings.shared import Bands

SourceKelvin = Annotated[PositiveFloat, Field(description="the blackbody's temperature")]
ClearWindow = Annotated[Bands, Field(description="a band that is clear of absorption, [from, to]")]
_CLEAR_PER_CM = [[2460.0, 2900.0]]


def ft_stability(
    lab: Lab,
    *,
    source_K: SourceKelvin = 1000.0,
    scans: Annotated[int, Field(ge=FEWEST_SCANS, description="single scans in a row")] = 1024,
    window_per_cm: ClearWindow = _CLEAR_PER_CM,
    valid_days: ValidDays = 90.0,
) -> Messages:
    """Measure the spectrometer's noise, phase drift and Allan deviation."""
    lab.need("blackbody", "spectrometer")
    blackbody = lab.device("blackbody", Blackbody)
    spectrometer = lab.device("spectrometer", Spectrometer)
    settings = _settings(spectrometer.config, window_per_cm, valid_days)
    blackbody.check_value(source_K)

    def procedure() -> Messages:
        yield from settle(blackbody, source_K)
        yield from Observer(lab).observe("source", spectrometer, scans, also=[blackbody])

    return (yield from measurement([blackbody, spectrometer], settings, scans, procedure))


def ft_wavenumber_calibration(
    lab: Lab,
    *,
    source_K: SourceKelvin = 1000.0,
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
    lab.need("blackbody", "spectrometer")
    blackbody = lab.device("blackbody", Blackbody)
    spectrometer = lab.device("spectrometer", Spectrometer)
    config = spectrometer.config
    lines = _checked_lines(lines_per_cm or config.lines_per_cm, config)
    settings = _settings(config, [config.band_per_cm], valid_days, lines, line_u_per_cm)
    blackbody.check_value(source_K)

    def procedure() -> Messages:
        yield from settle(blackbody, source_K)
        yield from Observer(lab).observe("source", spectrometer, scans, also=[blackbody])

    return (yield from measurement([blackbody, spectrometer], settings, scans, procedure))


def ft_linearity(
    lab: Lab,
    *,
    source_K: SourceKelvin = 1200.0,
    cycles: Annotated[
        int, Field(ge=3, description="each is both, a, b and closed, and then the reverse")
    ] = 24,
    scans: Annotated[int, Field(ge=1, description="scans in each state")] = 2,
    window_per_cm: ClearWindow = _CLEAR_PER_CM,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Measure the detector's nonlinearity with two apertures."""
    lab.need("blackbody", "apertures", "spectrometer")
    blackbody = lab.device("blackbody", Blackbody)
    apertures = lab.device("apertures", Apertures)
    spectrometer = lab.device("spectrometer", Spectrometer)
    if spectrometer.config.full_scale is None:
        raise InputError(
            "nonlinearity is stated at full scale; give the spectrometer's full_scale in lab.toml"
        )
    settings = _settings(spectrometer.config, window_per_cm, valid_days)
    blackbody.check_value(source_K)
    observer = Observer(lab)

    def procedure() -> Messages:
        yield from settle(blackbody, source_K)
        for _ in range(cycles):
            for state in CYCLE:
                yield from settle(apertures, state)
                yield from observer.observe(state, spectrometer, scans)

    devices = [blackbody, spectrometer, apertures]
    events = cycles * len(CYCLE) * scans
    return (yield from measurement(devices, settings, events, procedure))


def _checked_lines(lines_per_cm: Sequence[float], config: SpectrometerConfig) -> list[float]:
    """In rising order, and each once."""
    lines = sorted(set(lines_per_cm))
    if len(lines) < FEWEST_LINES:
        raise InputError(
            "give at least three lines_per_cm, here or in the spectrometer's table of lab.toml"
        )
    low, high = config.band_per_cm
    if lines[0] < low or lines[-1] > high:
        raise InputError(
            f"lines_per_cm must lie in the spectrometer's band, {config.band_per_cm} cm⁻¹"
        )
    return lines


def _settings(
    config: SpectrometerConfig,
    window_per_cm: list[list[float]],
    valid_days: float,
    lines_per_cm: Sequence[float] = (),
    line_u_per_cm: float = 0.0,
) -> CharacterisationSettings:
    """For a spectrometer that gives interferograms, and that covers the window."""
    if not config.sample_spacing_cm:
        raise InputError(
            "this needs interferograms; state the spectrometer's sample_spacing_cm in lab.toml"
        )
    check_windows(window_per_cm, config)
    return CharacterisationSettings(
        sample_spacing_cm=config.sample_spacing_cm,
        full_scale=config.full_scale,
        window_per_cm=window_per_cm,
        valid_days=valid_days,
        lines_per_cm=list(lines_per_cm),
        line_u_per_cm=line_u_per_cm,
    )
