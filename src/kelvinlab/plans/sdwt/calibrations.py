"""Calibrating the grating spectroradiometer: its wavelengths, unwanted light and response."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM
from kelvinlab.analysis.sdwt.wavelength_scale import line_view
from kelvinlab.devices.motion import Stage
from kelvinlab.devices.sdwt.spectroradiometer import Notch
from kelvinlab.devices.thermostat import Thermostat
from kelvinlab.errors import InputError
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.sdwt.freeze import Freeze
from kelvinlab.plans.sdwt.parameters import BAND_NM, BandNm, FurnaceK, Points, SweepCount
from kelvinlab.plans.sdwt.rig import SweepRig, require_lamp_across
from kelvinlab.plans.steps import measurement, settle
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.sdwt import Against, LinesSettings, ResponseSettings, StraySettings

_ISOLATED_ARGON_NM: Any = (738.398, 826.452, 866.794, 965.779)
_LEAST_DIFFERENCE_K = 500.0  # of the furnace above the fixed point, for the second order to show
_ORDER_FILTER = ["order_filter"]
_BOTH_FILTERS = ["order_filter", "notch_filter"]

_LinesNm = Annotated[
    list[PositiveFloat],
    Field(min_length=3, description="isolated lines of the argon lamp, in air"),
]
_WindowNm = Annotated[PositiveFloat, Field(description="the sweep on either side of a line")]
_Against = Annotated[Against, Field(description="the standard; a fixed point makes sdwt circular")]
_Sweep = Callable[[str, Array, Sequence[str]], Messages]  # of a view, a grid and some filters


def wavelength_calibration(
    lab: Lab,
    *,
    lines_nm: _LinesNm = _ISOLATED_ARGON_NM,
    window_nm: _WindowNm = 5.75,
    points: Points = 47,
    valid_days: ValidDays = 90.0,
) -> Messages:
    """Calibrate the grating's wavelength scale and its slit's width on the lines of an argon lamp.

    The lamp must have been lit by hand.
    """
    rig = SweepRig(lab)
    grids_nm = {nm: rig.grid([nm - window_nm, nm + window_nm], points) for nm in lines_nm}
    if len(grids_nm) < len(lines_nm):
        raise InputError("lines_nm names a line twice")
    settings = rig.settings(LinesSettings, lines_nm=lines_nm, valid_days=valid_days)

    def procedure() -> Messages:
        for line_nm, grid_nm in grids_nm.items():
            yield from rig.sweep(line_view(line_nm), "argon", grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))


def _response_by_lamp(
    lab: Lab, band_nm: Sequence[float], points: int, repeats: int, valid_days: float
) -> Messages:
    rig = SweepRig(lab)
    grid_nm = rig.grid(band_nm, points)
    settings = rig.settings(ResponseSettings, against="lamp", valid_days=valid_days)
    require_lamp_across(grid_nm, settings.lamp_spectrum)

    def procedure() -> Messages:
        for _ in range(repeats):
            yield from rig.sweep("lamp", "lamp", grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))


def _response_by_detector(
    lab: Lab, band_nm: Sequence[float], points: int, repeats: int, valid_days: float
) -> Messages:
    rig = SweepRig(lab, "tunable_source", "reference_detector")
    tunable_source = lab.device("tunable_source", Stage)
    grid_nm = rig.grid(band_nm, points)
    settings = rig.settings(ResponseSettings, against="detector", valid_days=valid_days)
    for limit_nm in band_nm:
        tunable_source.check_value(limit_nm)

    def procedure() -> Messages:
        for _ in range(repeats):
            yield from rig.sweep_tunable(tunable_source, grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))


def _response_by_fixed_point(
    lab: Lab, band_nm: Sequence[float], points: int, repeats: int, valid_days: float
) -> Messages:
    rig = SweepRig(lab, "fixed_point")
    freeze = Freeze(rig)
    grid_nm = rig.grid(band_nm, points)
    settings = rig.settings(ResponseSettings, against="fixed-point", valid_days=valid_days)

    def procedure() -> Messages:
        yield from freeze.begin(settings.plateau_tolerance)
        for _ in range(repeats):
            yield from freeze.sweep("low", grid_nm)

    return (yield from measurement(rig.devices, settings, None, procedure))


def spectral_response(
    lab: Lab,
    *,
    against: _Against = "lamp",
    band_nm: BandNm = BAND_NM,
    points: Points = 101,
    repeats: SweepCount = 2,
    valid_days: ValidDays = 30.0,
) -> Messages:
    """Calibrate the grating's relative response against a lamp, a detector or a fixed point."""
    plans = {
        "lamp": _response_by_lamp,
        "detector": _response_by_detector,
        "fixed-point": _response_by_fixed_point,
    }
    return (yield from plans[against](lab, band_nm, points, repeats, valid_days))


def stray_light(
    lab: Lab,
    *,
    furnace_K: FurnaceK = 2760.0,
    band_nm: BandNm = BAND_NM,
    repeats: SweepCount = 4,
    valid_days: ValidDays = 365.0,
) -> Messages:
    """Measure the grating's stray light and its second order, with a notch and an order filter."""
    rig = SweepRig(lab, "fixed_point", "furnace", *_BOTH_FILTERS)
    freeze = Freeze(rig)
    furnace = lab.device("furnace", Thermostat)
    notch_nm = lab.device("notch_filter", Notch).config.notch_nm
    grid_nm = np.unique([*rig.grid(band_nm, 4), REFERENCE_NM, notch_nm])
    furnace.check_value(furnace_K)
    least_K = freeze.freezing_K + _LEAST_DIFFERENCE_K
    if furnace_K < least_K:
        raise InputError(
            "the second order shows only in a hot source; "
            f"furnace_K must be {least_K:.0f} K or more"
        )
    temperatures_K = [freeze.freezing_K, furnace_K]
    settings = rig.settings(StraySettings, temperatures_K=temperatures_K, valid_days=valid_days)

    def sweep_the_furnace(view: str, grid_nm: Array, through: Sequence[str]) -> Messages:
        yield from rig.sweep(view, "furnace", grid_nm, through)

    def with_and_without_filters(source: str, sweep: _Sweep) -> Messages:
        yield from sweep(f"{source} whole", rig.grid(rig.grating.limits, 26), _ORDER_FILTER)
        for _ in range(repeats):
            yield from sweep(source, grid_nm, [])
            yield from sweep(f"{source} order", grid_nm, _ORDER_FILTER)
            yield from sweep(f"{source} notch", np.full(2, notch_nm), _BOTH_FILTERS)

    def procedure() -> Messages:
        yield from settle(furnace, furnace_K)
        yield from freeze.begin(settings.plateau_tolerance)
        yield from with_and_without_filters("low", freeze.sweep)
        yield from with_and_without_filters("high", sweep_the_furnace)

    return (yield from measurement(rig.devices, settings, None, procedure))
