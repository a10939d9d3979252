"""What a shot should have found, by the simulated wire and its discharge."""

import math

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.sim.pulse.chamber import SimulatedShotChamber
from kelvinlab.devices.sim.pulse.pyrometer import SimulatedPyrometer
from kelvinlab.devices.sim.pulse.rig import SimulatedDigitizer
from kelvinlab.devices.sim.pulse.wire import ROOM_K, SimulatedDischarge, SimulatedWire, emittance
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World

_RATE_BELOW_MELTING_K = 200.0
_LIQUID_STARTS = 1.04  # in lengths of the plateau from its start
_FLOWING = 0.05  # of the peak current


def _of_the_metal(wire: SimulatedWire) -> dict[str, float]:
    metal = wire.metal
    start_J, end_J = wire.melting_J
    truths = {
        "solidus_temperature": metal.melting_K,
        "liquidus_temperature": metal.liquidus_K or metal.melting_K,
        "heat_of_fusion": metal.fusion_kJ_per_mol,
        "enthalpy_melt_start": start_J / 1000,
        "enthalpy_melt_end": end_J / 1000,
        "heat_capacity_liquid": metal.liquid_heat_capacity,
        "resistivity_melt_start": wire.resistivity(start_J),
        "resistivity_melt_end": wire.resistivity(end_J),
    }
    if metal.liquidus_K is None:
        truths = {"melting_temperature": metal.melting_K} | truths
    return truths


def _of_a_transition(wire: SimulatedWire, data: Data, enthalpy_J: Array) -> dict[str, float]:
    """If the pyrometer's signal had begun to rise before it."""
    metal = wire.metal
    signal_V = data.get("pyrometer_high_V", data.get("pyrometer_V"))
    if metal.transition_K is None or signal_V is None:
        return {}
    before_V = signal_V[enthalpy_J < wire.enthalpy_J(metal.transition_K)]
    dark_V = signal_V[enthalpy_J == 0]
    if before_V[-1] - dark_V.mean() <= 25 * dark_V.std():
        return {}
    return {
        "transition1.temperature": metal.transition_K,
        "transition1.enthalpy": metal.transition_kJ_per_mol,
    }


def _corrected(world: World, wire: SimulatedWire, specimen: Data) -> dict[str, float]:
    """The resistivities at melting. The wire expands as the lab states, but for its one error."""
    stated = specimen.get("expansion", {})
    error = world.fixed(stated.get("source", "expansion")).standard_normal()
    scale = 1 + stated.get("relative_u", 0.0) * error
    truths = {}
    ends = zip(("solid", "liquid"), ("start", "end"), wire.melting_J, strict=True)
    for phase, end, enthalpy_J in ends:
        if phase in stated:
            curve = scipy.interpolate.make_interp_spline(*np.transpose(stated[phase]), k=1)
            ratio = scale * curve(wire.temperature_K(enthalpy_J))
            truths[f"resistivity_melt_{end}_corrected"] = ratio * wire.resistivity(enthalpy_J)
    return truths


def _heating_rate(wire: SimulatedWire, shot: SimulatedDischarge) -> dict[str, float]:
    if shot.enthalpy_J[-1] < wire.melting_J[0]:
        return {}
    temperature_K = wire.temperature_K(shot.enthalpy_J)
    place = np.searchsorted(temperature_K, wire.metal.melting_K - _RATE_BELOW_MELTING_K)
    return {"heating_rate": np.gradient(temperature_K, shot.time_s)[place]}


def _radiation(wire: SimulatedWire, enthalpy_J: float, current_A: float) -> dict[str, float]:
    """Of a black wire."""
    fourth_powers = wire.temperature_K(enthalpy_J) ** 4 - ROOM_K**4
    perimeter_m = 2 * math.sqrt(math.pi * wire.area_m2)
    radiated_W_per_m = scipy.constants.Stefan_Boltzmann * fourth_powers * perimeter_m
    supplied_W_per_m = current_A**2 * wire.ohm_per_m(enthalpy_J)
    return {
        "radiative_loss": radiated_W_per_m * wire.length_m,
        "radiative_loss_share": 100 * radiated_W_per_m / supplied_W_per_m,
    }


def _of_the_plateau(world: World, time_s: Array, enthalpy_J: Array) -> dict[str, float]:
    """Over these of its samples."""
    if len(time_s) < 2:
        return {}
    chamber = world.part("shot_chamber", SimulatedShotChamber)
    wire = chamber.mounted_wire()
    true_K = wire.temperature_K(enthalpy_J)
    emittances = emittance(wire.index(enthalpy_J)) * chamber.emittance_factor
    radiance_K = world.part("pyrometer", SimulatedPyrometer).radiance_K(true_K, emittances)
    return {
        "emittance_melting": emittances.mean(),
        "plateau_slope": np.polyfit(1e6 * time_s, true_K, 1)[0],
        "plateau_radiance_slope": np.polyfit(1e6 * time_s, radiance_K, 1)[0],
    }


def _is_seen(settings: Data, data: Data, current_A: Array) -> Array:
    """Marks the samples at which current flows, and the pyrometer is not saturated."""
    is_seen = current_A > _FLOWING * current_A.max()
    if "pyrometer_V" in data:
        is_seen &= np.asarray(data["pyrometer_V"]) < 0.999 * settings["full_scale"]["pyrometer_V"]
    return is_seen


def pulse_heating(world: World, settings: Data, data: Data) -> dict[str, float]:
    """Of the wire that was mounted."""
    shot = world.part("digitizer", SimulatedDigitizer).last_discharge
    if "shot_time_s" not in data or shot is None:
        return {}
    chamber = world.part("shot_chamber", SimulatedShotChamber)
    wire = chamber.mounted_wire()
    time_s = np.asarray(data["shot_time_s"])
    enthalpy_J = np.interp(time_s, shot.time_s, shot.enthalpy_J, left=0.0)
    current_A = np.interp(time_s, shot.time_s, shot.current_A, left=0.0)
    along_plateau = (enthalpy_J - wire.melting_J[0]) / np.ptp(wire.melting_J)

    truths = _of_the_metal(wire) | _of_a_transition(wire, data, enthalpy_J)
    truths |= _corrected(world, wire, settings["specimen"]) | _heating_rate(wire, shot)
    first_share, last_share = settings["plateau_part"]
    melting = (along_plateau >= first_share) & (along_plateau <= last_share)
    if along_plateau[-1] > 1:
        truths |= _of_the_plateau(world, time_s[melting], enthalpy_J[melting])

    low_K, high_K = settings.get("liquid_range_K", (0.0, np.inf))
    true_K = wire.temperature_K(enthalpy_J)
    liquid = _is_seen(settings, data, current_A) & (along_plateau > _LIQUID_STARTS)
    liquid &= (true_K >= low_K) & (true_K <= high_K)
    if liquid.any():
        emittances = emittance(wire.index(enthalpy_J[liquid])) * chamber.emittance_factor
        truths["emittance_liquid"] = emittances.mean()
        truths |= _radiation(wire, enthalpy_J[liquid][-1], current_A[liquid][-1])
    return truths
