"""What each experiment should have found. A function is asked at every event, and its answers are averaged."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.nesr import per_micrometre
from kelvinlab.devices.sim.optics import emittance
from kelvinlab.devices.sim.world import World
from kelvinlab.settings.pulse import BK7_INDEX

Data = Mapping[str, Any]


class Spread(float):
    """An answer of which the relative standard deviation, in percent, is wanted instead of the average."""


def ft_thermometry(world: World, settings: Data, data: Data) -> dict[str, float]:
    if data.get("view") in (None, "low", "high"):
        return {}
    emissivity = {f"{data['view']}.emissivity": 1.0} if settings["grey_body"] else {}
    return {f"{data['view']}.temperature": world.parts["blackbody"].true_K()} | emissivity


def ft_stability(world: World, settings: Data, data: Data) -> dict[str, float]:
    part = world.parts["spectrometer"]
    return {"noise": part.noise_counts, "phase_drift": 1e7 * part.jitter_cm, "drift_in_1_h": part.walk_size * 60.0}


def ft_wavenumber_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"wavenumber_scale": world.parts["spectrometer"].wavenumber_scale}


def ft_linearity(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"nonlinearity": world.parts["spectrometer"].nonlinearity}


def nesr(world: World, settings: Data, data: Data) -> dict[str, float]:
    if "sensor_interferogram" not in data:
        return {}
    per_cm, sphere = 1e4 / settings["report_at_um"], world.parts["sphere"]
    radiance = per_micrometre(per_cm, sphere.radiance(per_cm)) * sphere.at_sensor
    return {
        f"{data['view']}.radiance": radiance,
        "nesr": per_micrometre(per_cm, world.parts["sensor"].noise_radiance(per_cm)),
    }


def sphere(world: World, settings: Data, data: Data) -> dict[str, float]:
    key, parts, per_cm = str(data.get("view")), world.parts, 1e4 / settings["report_at_um"]
    if key in ("u2", "u3"):
        return {key: 100 * _mirror_loss(world, settings, key)}
    if key in ("u9", "u10", "u11"):
        return {key: Spread(parts["sphere"].level() if key == "u9" else parts["radiometer"].seen())}
    if key not in ("u4", "u5", "u6", "u7", "u8"):
        return {}
    part = parts["transfer_spectrometer"]
    source, wall = parts["sphere" if key == "u6" else "cavity"].radiance(per_cm), part.surroundings_K()
    signal = abs(source + part.self_emission * planck(per_cm, wall))
    if key == "u8":
        return {key: Spread(part.gain() * source)}
    if key == "u4":
        return _background(world, settings, per_cm, signal)
    if key == "u7":
        return _nonlinearity(world, per_cm)
    return {key: 100 * part.noise_radiance(per_cm) / signal}


def _mirror_loss(world: World, settings: Data, key: str) -> float:
    """Of the signal in the band: what the mirror loses of the source, it gains of the wall."""
    part = world.parts["transfer_spectrometer"]
    band = (part.per_cm > 1e4 / settings["band_um"][1]) & (part.per_cm < 1e4 / settings["band_um"][0])
    source = world.parts["cavity" if key == "u2" else "sphere"].radiance(part.per_cm[band])
    wall, weights = planck(part.per_cm[band], part.surroundings_K()), np.abs(part.response[band])
    share = weights @ (source - wall) / (weights @ np.abs(source + part.self_emission * wall))
    return world.parts["sphere"].size.get(key, 0.0) * share


def _background(world: World, settings: Data, per_cm: float, signal: float) -> dict[str, float]:
    """Answered at the second of the two temperatures, from what was noted at the first."""
    part = world.parts["transfer_spectrometer"]
    first_K, first = world.notes.setdefault("u4", (part.surroundings_K(), signal))
    step_K = part.surroundings_K() - first_K
    return {"u4": 100 * abs((signal - first) / signal * settings["chamber_band_K"] / step_K)} if abs(step_K) > 1 else {}


def _nonlinearity(world: World, per_cm: float) -> dict[str, float]:
    """Answered at the third of the three temperatures."""
    part, cavity = world.parts["transfer_spectrometer"], world.parts["cavity"]
    seen = world.notes.setdefault("u7", {})
    seen[cavity.set_point_K] = cavity.radiance(per_cm), cavity.radiance(per_cm) * part.compression
    if len(seen) < 3:
        return {}
    true, read = np.array(sorted(seen.values())).T
    return {"u7": 100 * abs(np.interp(read[1], read[::2], true[::2]) / true[1] - 1)}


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
    return {"emittance_before": emittance(world.parts["preheater"].state()[1])} if data.get("view") == "cold" else {}


def pyrometer_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    names = {"pyrometer_V": (0, "calibration"), "pyrometer_high_V": (1, "high_gain")}
    if data.get("view") not in names:
        return {}
    (gain, name), kelvin = names[data["view"]], world.parts["lamp"].radiance_K()
    return {f"{name}_temperature_K": kelvin, f"{name}_signal_V": world.parts["pyrometer"].volts(kelvin, gain)}


def effective_wavelength(world: World, settings: Data, data: Data) -> dict[str, float]:
    inverses = [1 / world.parts["pyrometer"].limiting_nm(settings[key]) for key in ("calibration_K", "target_K")]
    return {"wavelength_nm": 2 / sum(inverses)}


def polarimeter_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {f"F{row}{column}": value for (row, column), value in np.ndenumerate(world.parts["polarimeter"].matrix)}


def polarimeter_verification(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"retardance": world.parts["polarimeter"].retardance_deg}


def prism_check(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"n": BK7_INDEX, "k": 0.0}
