"""Measuring with the grating spectroradiometer, and calibrating it (Briaudeau 2020)."""

from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM
from kelvinlab.callbacks.sdwt.sweeps import known_spectrum
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.retakes import Retakes
from kelvinlab.plans.sdwt.sweeps import BAND_NM, Band, FurnaceK, Points, Repeats, SweepRig
from kelvinlab.plans.steps import measurement, settle
from kelvinlab.settings import sdwt as stated
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.shared import Draws

_ISOLATED_ARGON_NM: Any = (738.398, 826.452, 866.794, 965.779)


def _both_sources(
    rig: SweepRig, settings: Any, grid_nm: Array, repeats: int, furnace_K: float
) -> Messages:
    (furnace := rig.lab.devices["furnace"]).check_value(furnace_K)

    retakes = Retakes(rig.lab, rig.observer)

    def sweeps(view: str) -> Messages:
        for _ in range(repeats):
            yield from rig.sweep(view, grid_nm)

    def procedure() -> Messages:
        yield from settle(furnace, furnace_K)
        yield from rig.freeze()
        yield from sweeps("low")  # the plateau does not wait
        yield from retakes.look(partial(settle, furnace, furnace_K), partial(sweeps, "high"))
        yield from retakes.mend()

    return (yield from measurement(rig.devices, settings, None, procedure))


def _require_lamp(settings: Any, grid_nm: Array) -> None:
    if not settings.lamp_spectrum:
        raise InputError(
            "this needs the standard lamp's spectrum; add lamp_spectrum to [devices.source_stage]"
        )
    known_spectrum(settings.lamp_spectrum, grid_nm[[0, -1]] + [-1.0, 1.0])


def sdwt(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: Band = BAND_NM,
    points: Points = 101,
    repeats: Repeats = 2,
    method: Annotated[
        Literal["joint", "ratio", "narrowband"] | None,
        Field(
            description="unset for the joint fit if a response is calibrated, and else that of ratios"
        ),
    ] = None,
    narrowband_nm: Annotated[
        PositiveFloat | None, Field(description="the paper's λm; unset for the middle")
    ] = None,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Find the thermodynamic temperatures of a fixed point and a furnace, with no reference temperature."""
    rig = SweepRig(lab, "fixed_point", "furnace")
    grid_nm = rig.grid(band_nm, points)
    if furnace_K < rig.freezing_K + 50:
        raise InputError(
            f"equal temperatures give no result; furnace_K must be {rig.freezing_K + 50:.0f} K or more"
        )
    if narrowband_nm and not band_nm[0] <= narrowband_nm <= band_nm[1]:
        raise InputError("narrowband_nm must lie within band_nm")
    known = [
        used["series"].get("wavelength")
        for used in lab.calibrations
        if "response_scatter" in used["values"]
    ]
    if not known and method in ("joint", "narrowband"):
        raise InputError(f"the {method} method needs a response; run spectral-response first")
    if known and known[0] and not known[0][0] <= grid_nm[0] < grid_nm[-1] <= known[0][-1]:
        raise InputError(
            f"the response is calibrated only from {known[0][0]:g} to {known[0][-1]:g} nm"
        )
    settings = rig.settings(
        stated.SdwtSettings,
        method=method,
        narrowband_nm=narrowband_nm,
        monte_carlo_draws=monte_carlo_draws,
    )
    return (yield from _both_sources(rig, settings, grid_nm, repeats, furnace_K))


def its90(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: Band = BAND_NM,
    points: Points = 51,
    repeats: Repeats = 2,
    monte_carlo_draws: Draws = None,
) -> Messages:
    """Measure a furnace on the ITS-90 against the silver, gold or copper point, at every wavelength of a sweep."""
    rig = SweepRig(lab, "fixed_point", "furnace")
    settings = rig.settings(stated.Its90Settings, monte_carlo_draws=monte_carlo_draws)
    return (yield from _both_sources(rig, settings, rig.grid(band_nm, points), repeats, furnace_K))


def spectral_pyrometry(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: Band = BAND_NM,
    points: Points = 51,
    repeats: Repeats = 2,
) -> Messages:
    """Find one source's temperature from the shape of its spectrum, against the standard lamp."""
    rig = SweepRig(lab, "furnace")
    grid_nm, settings = (
        rig.grid(band_nm, points),
        rig.settings(stated.PyrometrySettings, weighting="relative"),
    )
    _require_lamp(settings, grid_nm)
    (furnace := lab.devices["furnace"]).check_value(furnace_K)

    def procedure() -> Messages:
        yield from settle(furnace, furnace_K)
        for view in ["lamp", "high"] * repeats:
            yield from rig.sweep(view, grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))


def wavelength_calibration(
    lab: Lab,
    *,
    lines_nm: Annotated[
        list[PositiveFloat],
        Field(min_length=3, description="isolated lines of the argon lamp, in air"),
    ] = _ISOLATED_ARGON_NM,
    window_nm: Annotated[
        PositiveFloat, Field(description="the sweep on either side of a line")
    ] = 5.75,
    points: Points = 47,
    valid_days: ValidDays = 90.0,
) -> Messages:
    """Calibrate the grating's wavelength scale and its slit's width on the lines of an argon lamp."""
    rig = SweepRig(lab)
    if len(
        grids := {nm: rig.grid([nm - window_nm, nm + window_nm], points) for nm in lines_nm}
    ) < len(lines_nm):
        raise InputError("lines_nm names a line twice")
    settings = rig.settings(stated.LinesSettings, lines_nm=lines_nm, valid_days=valid_days)

    def procedure() -> Messages:
        for line, grid_nm in grids.items():
            yield from rig.sweep(f"argon {line:g}", grid_nm, "argon")

    return (yield from measurement(rig.devices, settings, None, procedure))


def spectral_response(
    lab: Lab,
    *,
    against: Annotated[
        stated.Against, Field(description="the standard; a fixed point makes sdwt circular")
    ] = "lamp",
    band_nm: Band = BAND_NM,
    points: Points = 101,
    repeats: Repeats = 2,
    valid_days: ValidDays = 30.0,
) -> Messages:
    """Calibrate the spectroradiometer's relative response against a lamp, a detector or a fixed point."""
    view, *roles = {
        "lamp": ["lamp"],
        "detector": ["tunable", "tunable_source", "reference_detector"],
        "fixed-point": ["low", "fixed_point"],
    }[against]
    rig = SweepRig(lab, *roles)
    grid_nm = rig.grid(band_nm, points)
    settings = rig.settings(stated.ResponseSettings, against=against, valid_days=valid_days)
    if against == "lamp":
        _require_lamp(settings, grid_nm)
    for limit in band_nm if against == "detector" else ():
        lab.devices["tunable_source"].check_value(limit)

    def procedure() -> Messages:
        if against == "fixed-point":
            yield from rig.freeze()
        for _ in range(repeats):
            yield from rig.sweep(view, grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))


def stray_light(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: Band = BAND_NM,
    repeats: Repeats = 4,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Measure the grating's stray light with a notch filter, and its second order with an order filter."""
    rig, (furnace, *_) = (
        SweepRig(lab, "fixed_point", "furnace", "order_filter", "notch_filter"),
        lab.need("furnace"),
    )
    notch_nm = lab.configs["notch_filter"].notch_nm
    grid_nm = np.unique([*rig.grid(band_nm, 4), REFERENCE_NM, notch_nm])
    furnace.check_value(furnace_K)
    if furnace_K < rig.freezing_K + 500:
        raise InputError(
            f"the second order shows only in a hot source; furnace_K must be {rig.freezing_K + 500:.0f} K or more"
        )
    settings = rig.settings(
        stated.StraySettings, temperatures_K=[rig.freezing_K, furnace_K], valid_days=valid_days
    )

    def procedure() -> Messages:
        yield from settle(furnace, furnace_K)
        yield from rig.freeze()
        for view in ("low", "high"):
            yield from rig.sweep(
                f"{view} whole", rig.grid(rig.grating.limits, 26), through=["order_filter"]
            )
            for _ in range(repeats):
                yield from rig.sweep(view, grid_nm)
                yield from rig.sweep(f"{view} order", grid_nm, through=["order_filter"])
                yield from rig.sweep(
                    f"{view} notch", np.full(2, notch_nm), through=["order_filter", "notch_filter"]
                )

    return (yield from measurement(rig.devices, settings, None, procedure))
