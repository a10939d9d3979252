"""What each experiment should have found, by the simulated bench's hidden state."""

import numpy as np

from kelvinlab.devices.sim.pulse.optics import emittance
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.pulse import BK7_INDEX


def pulse_heating(world: World, settings: Data, data: Data) -> dict[str, float]:
    if "shot_time_s" not in data:
        return {}
    chamber = world.parts["shot_chamber"]
    wire, (start, end) = chamber.wire, chamber.wire.melting_J
    return {
        "melting_temperature": wire.metal.melting_K,
        "heat_of_fusion": wire.metal.fusion_kJ_per_mol,
        "enthalpy_melt_start": start / 1000,
        "enthalpy_melt_end": end / 1000,
        "heat_capacity_liquid": wire.metal.liquid_heat_capacity,
        "resistivity_melt_start": wire.resistivity(start),
        "resistivity_melt_end": wire.resistivity(end),
        "emittance_liquid": emittance(wire.index(end)) * chamber.emittance_factor,
    }


def coil_tuning(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"coil_deg": world.parts["digitizer"].tuned_deg}


def preheat(world: World, settings: Data, data: Data) -> dict[str, float]:
    return (
        {"emittance_before": emittance(world.parts["preheater"].state()[1])}
        if data.get("view") == "cold"
        else {}
    )


def pyrometer_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    names = {"pyrometer_V": (0, "calibration"), "pyrometer_high_V": (1, "high_gain")}
    if data.get("view") not in names:
        return {}
    (gain, name), kelvin = names[data["view"]], world.parts["lamp"].radiance_K()
    return {
        f"{name}_temperature_K": kelvin,
        f"{name}_signal_V": world.parts["pyrometer"].volts(kelvin, gain),
    }


def effective_wavelength(world: World, settings: Data, data: Data) -> dict[str, float]:
    inverses = [
        1 / world.parts["pyrometer"].limiting_nm(settings[key])
        for key in ("calibration_K", "target_K")
    ]
    return {"wavelength_nm": 2 / sum(inverses)}


def polarimeter_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {
        f"F{row}{column}": value
        for (row, column), value in np.ndenumerate(world.parts["polarimeter"].matrix)
    }


def polarimeter_verification(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"retardance": world.parts["polarimeter"].retardance_deg}


def prism_check(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"n": BK7_INDEX, "k": 0.0}
