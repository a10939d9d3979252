"""What each experiment should have found, by the simulated bench's hidden state."""

import numpy as np

from kelvinlab.devices.sim.pulse.chamber import SimulatedPreheater
from kelvinlab.devices.sim.pulse.polarimeter import SimulatedPolarimeter
from kelvinlab.devices.sim.pulse.pyrometer import SimulatedLamp, SimulatedPyrometer
from kelvinlab.devices.sim.pulse.rig import SimulatedDigitizer
from kelvinlab.devices.sim.pulse.wire import emittance
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.pulse import BK7_INDEX


def current_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"current_factor": world.part("digitizer", SimulatedDigitizer).factors["current_A"]}


def voltage_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"voltage_factor": world.part("digitizer", SimulatedDigitizer).factors["voltage_V"]}


def coil_tuning(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"coil_deg": world.part("digitizer", SimulatedDigitizer).tuned_deg}


def preheat(world: World, settings: Data, data: Data) -> dict[str, float]:
    """Of the surface as the polarimeter sees it."""
    view = data.get("view")
    if view not in ("cold", "holding", "cooled"):
        return {}
    now = emittance(world.part("preheater", SimulatedPreheater).state().index)
    last = world.notes.setdefault("emittance", {})
    last[view] = now
    if view == "cold":
        return {"emittance_before": now}
    if view == "holding":
        return {}
    return {
        "emittance_held": last["holding"],
        "emittance_after": now,
        "emittance_change": now - last["cold"],
    }


def pyrometer_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    """Of the gain whose view this is."""
    if data.get("view") not in ("pyrometer_V", "pyrometer_high_V"):
        return {}
    lamp_K = world.part("lamp", SimulatedLamp).radiance_K()
    low_V, high_V = world.part("pyrometer", SimulatedPyrometer).net_V(lamp_K)
    if data["view"] == "pyrometer_V":
        return {"calibration_temperature_K": lamp_K, "calibration_signal_V": low_V}
    return {"high_gain_temperature_K": lamp_K, "high_gain_signal_V": high_V}


def effective_wavelength(world: World, settings: Data, data: Data) -> dict[str, float]:
    """Boboridis 2001, Eq 2.47."""
    pyrometer = world.part("pyrometer", SimulatedPyrometer)
    calibration_nm = pyrometer.limiting_nm(settings["calibration_K"])
    target_nm = pyrometer.limiting_nm(settings["target_K"])
    return {"wavelength_nm": 2 / (1 / calibration_nm + 1 / target_nm)}


def polarimeter_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    matrix = world.part("polarimeter", SimulatedPolarimeter).matrix
    return {f"F{row}{column}": value for (row, column), value in np.ndenumerate(matrix)}


def polarimeter_verification(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"retardance": world.part("polarimeter", SimulatedPolarimeter).retardance_deg}


def prism_check(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"n": BK7_INDEX, "k": 0.0}
