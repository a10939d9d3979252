"""What each experiment of the simulated grating spectroradiometer should have found."""

from functools import partial

import numpy as np

from kelvinlab.analysis.radiometry import (
    C2_ITS90_M_K,
    air_index,
    planck_wavelength,
    radiance_temperature,
)
from kelvinlab.analysis.sdwt.fixed_point import FREEZES_AT_T90_K
from kelvinlab.devices.sim.sdwt.sources import SimulatedFixedPoint, blackbody
from kelvinlab.devices.sim.sdwt.spectroradiometer import SimulatedGrating
from kelvinlab.devices.sim.thermal import SimulatedThermostat
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World


def _true_K(world: World, role: str) -> float:
    return world.part(role, SimulatedThermostat).true_K()


def sdwt(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The cell's plateau, and the furnace while it is viewed."""
    if data.get("view") != "high":
        return {}
    cell = world.part("fixed_point", SimulatedFixedPoint)
    return {"T1": cell.freezing_K, "T2": _true_K(world, "furnace")}


def its90(world: World, settings: Data, data: Data) -> dict[str, float]:
    """By the scale's definition: the furnace's radiance over that of the pure metal's freeze."""
    if data.get("view") != "high":
        return {}
    nm = data["grating"]
    pure_K = world.part("fixed_point", SimulatedFixedPoint).pure_K
    ratio = blackbody(nm, _true_K(world, "furnace")) / blackbody(nm, pure_K)
    um = nm / 1000
    index = air_index(um)
    of_the_metal = planck_wavelength(um, FREEZES_AT_T90_K[settings["metal"]], C2_ITS90_M_K, index)
    return {"T90": radiance_temperature(um, ratio * of_the_metal, C2_ITS90_M_K, index)}


def pyrometry(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The furnace while it is viewed."""
    if data.get("view") != "high":
        return {}
    return {"temperature": _true_K(world, "furnace")}


def lines(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The grating's scale and slit."""
    grating = world.part("grating", SimulatedGrating)
    return {
        "wavelength_offset_nm": grating.offset_nm,
        "wavelength_slope": grating.slope,
        "slit_width_nm": grating.slit_nm,
    }


def response(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The response at the sweep's end over that at its start, once a repeat shows its ends."""
    if data.get("view") not in ("lamp", "tunable", "low"):
        return {}
    swept_nm = world.notes.setdefault("wavelengths", set())
    if data["grating"] not in swept_nm:
        swept_nm.add(data["grating"])
        return {}
    grating = world.part("grating", SimulatedGrating)
    first = grating.first_order(np.ones_like, grating.true_nm(min(swept_nm)))
    last = grating.first_order(np.ones_like, grating.true_nm(max(swept_nm)))
    return {"response_ratio": last / first}


def stray_light(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The second order, and each source's stray light in percent of its signal at the notch."""
    if data.get("view") == "low notch":
        name = "low.stray_light"
        kelvin = _true_K(world, "fixed_point")
    elif data.get("view") == "high notch":
        name = "high.stray_light"
        kelvin = _true_K(world, "furnace")
    else:
        return {}
    grating = world.part("grating", SimulatedGrating)
    light = partial(blackbody, kelvin=kelvin)
    wanted = grating.response(settings["notch_nm"]) * light(settings["notch_nm"])
    return {name: 100 * grating.stray(light) / wanted, "second_order": grating.second_order}
