"""Measuring temperatures with the grating spectroradiometer (Briaudeau 2020)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.pyrometry import Weighting
from kelvinlab.analysis.sdwt.solutions import Method
from kelvinlab.devices.sdwt.spectroradiometer import FixedPoint
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.sdwt.freeze import Freeze
from kelvinlab.plans.sdwt.parameters import BAND_NM, BandNm, FurnaceK, Points, SweepCount
from kelvinlab.plans.sdwt.rig import SweepRig, require_lamp_across
from kelvinlab.plans.steps import measurement, settle
from kelvinlab.settings.sdwt import (
    Its90Settings,
    PyrometrySettings,
    SdwtSettings,
    SpectralStandard,
    SweepSettings,
)
from kelvinlab.settings.shared import Draws

_LEAST_DIFFERENCE_K = 50.0  # of the furnace above the fixed point

_Method = Annotated[
    Method | None,
    Field(
        description="unset for the joint fit if a response is calibrated, and else that of ratios"
    ),
]
_NarrowbandNm = Annotated[
    PositiveFloat | None, Field(description="the paper's λm; unset for the middle")
]
_Standard = Annotated[
    Literal["lamp", "fixed-point", "response"],
    Field(description="the standard; with the calibrated response, none is swept"),
]
_Weighting = Annotated[Weighting, Field(description="of the wavelengths in the fit")]


def _both_sources(
    rig: SweepRig,
    freeze: Freeze,
    settings: SweepSettings,
    grid_nm: Array,
    repeats: int,
    furnace_K: float,
) -> Messages:
    """One run that sweeps the fixed point, and then the furnace."""
    furnace = rig.lab.device("furnace", Thermostat)
    furnace.check_value(furnace_K)
    retakes = Retakes(rig.lab, rig.observer)

    def heat_the_furnace() -> Messages:
        yield from settle(furnace, furnace_K)

    def sweep_the_furnace() -> Messages:
        for _ in range(repeats):
            yield from rig.sweep("high", "furnace", grid_nm)

    def procedure() -> Messages:
        yield from heat_the_furnace()
        yield from freeze.begin(settings.plateau_tolerance)
        for _ in range(repeats):  # at once, since the plateau does not wait
            yield from freeze.sweep("low", grid_nm)
        yield from retakes.look(heat_the_furnace, sweep_the_furnace)
        yield from retakes.mend()

    return (yield from measurement(rig.devices, settings, None, procedure))


def _responses(lab: Lab) -> list[Mapping[str, Any]]:
    return [used for used in lab.calibrations if "response_scatter" in used["values"]]


def _require_response(lab: Lab, needed_by: str | None, grid_nm: Array) -> None:
    """There must be one if something needs it, and any that there is must cover the sweep."""
    responses = _responses(lab)
    if not responses:
        if needed_by:
            raise InputError(
                f"{needed_by} needs a response; run spectral-response first, or import a table"
            )
        return
    known_nm = responses[0]["series"].get("wavelength")
    if known_nm and not known_nm[0] <= grid_nm[0] < grid_nm[-1] <= known_nm[-1]:
        raise InputError(
            f"the response is calibrated only from {known_nm[0]:g} to {known_nm[-1]:g} nm "
            f"(by {responses[0]['uid'][:8]}); set band_nm within that, or calibrate a wider band"
        )


def sdwt(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: BandNm = BAND_NM,
    points: Points = 101,
    repeats: SweepCount = 2,
    method: _Method = None,
    narrowband_nm: _NarrowbandNm = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Find the thermodynamic temperatures of a fixed point and a furnace, with no reference."""
    rig = SweepRig(lab, "fixed_point", "furnace")
    freeze = Freeze(rig)
    grid_nm = rig.grid(band_nm, points)
    least_K = freeze.freezing_K + _LEAST_DIFFERENCE_K
    if furnace_K < least_K:
        raise InputError(
            f"equal temperatures give no result; furnace_K must be {least_K:.0f} K or more"
        )
    if narrowband_nm and not band_nm[0] <= narrowband_nm <= band_nm[1]:
        raise InputError("narrowband_nm must lie within band_nm")
    needed_by = f"the {method} method" if method in ("joint", "narrowband") else None
    _require_response(lab, needed_by, grid_nm)
    settings = rig.settings(
        SdwtSettings,
        method=method,
        narrowband_nm=narrowband_nm,
        monte_carlo_draws=monte_carlo_draws,
    )
    return (yield from _both_sources(rig, freeze, settings, grid_nm, repeats, furnace_K))


def its90(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: BandNm = BAND_NM,
    points: Points = 51,
    repeats: SweepCount = 2,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure a furnace on the ITS-90 against the silver, gold or copper point, across a sweep."""
    rig = SweepRig(lab, "fixed_point", "furnace")
    freeze = Freeze(rig)
    settings = rig.settings(Its90Settings, monte_carlo_draws=monte_carlo_draws)
    grid_nm = rig.grid(band_nm, points)
    return (yield from _both_sources(rig, freeze, settings, grid_nm, repeats, furnace_K))


def _without_a_lamp(lab: Lab, against: str) -> dict[str, object]:
    """The settings of pyrometry against another standard, which lacks the lamp's errors."""
    stated: dict[str, object] = dict.fromkeys([*SpectralStandard.model_fields, "lamp_spectrum"])
    if against == "fixed-point":
        cell = lab.device("fixed_point", FixedPoint)
        stated["standard_K"] = cell.config.freezing_K.from_lab(f"{cell.name}.freezing_K")
    return stated


def spectral_pyrometry(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: BandNm = BAND_NM,
    points: Points = 51,
    repeats: SweepCount = 2,
    against: _Standard = "lamp",
    weighting: _Weighting = "relative",
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Find one source's temperature from the shape of its spectrum, against a standard."""
    sources = ["fixed_point", "furnace"] if against == "fixed-point" else ["furnace"]
    rig = SweepRig(lab, *sources)
    furnace = lab.device("furnace", Thermostat)
    grid_nm = rig.grid(band_nm, points)
    stated = {} if against == "lamp" else _without_a_lamp(lab, against)
    settings = rig.settings(
        PyrometrySettings, weighting=weighting, monte_carlo_draws=monte_carlo_draws, **stated
    )
    if against != "response" and _responses(lab):
        raise InputError("a response is named among the calibrations; set against=response too")
    if against == "fixed-point":
        return (yield from _both_sources(rig, Freeze(rig), settings, grid_nm, repeats, furnace_K))
    if against == "lamp":
        require_lamp_across(grid_nm, settings.lamp_spectrum)
    else:
        _require_response(lab, 'against = "response"', grid_nm)
    furnace.check_value(furnace_K)

    def procedure() -> Messages:
        yield from settle(furnace, furnace_K)
        for _ in range(repeats):
            if against == "lamp":
                yield from rig.sweep("lamp", "lamp", grid_nm)
            yield from rig.sweep("high", "furnace", grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))
