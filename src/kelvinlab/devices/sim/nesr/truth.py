"""What each experiment should have found, by the simulated bench's hidden state."""

import numpy as np

from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.nesr.facility import per_micrometre
from kelvinlab.devices.sim.truth import Data, Spread
from kelvinlab.devices.sim.world import World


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
    source, wall = (
        parts["sphere" if key == "u6" else "cavity"].radiance(per_cm),
        part.surroundings_K(),
    )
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
    band = (part.per_cm > 1e4 / settings["band_um"][1]) & (
        part.per_cm < 1e4 / settings["band_um"][0]
    )
    source = world.parts["cavity" if key == "u2" else "sphere"].radiance(part.per_cm[band])
    wall, weights = planck(part.per_cm[band], part.surroundings_K()), np.abs(part.response[band])
    share = weights @ (source - wall) / (weights @ np.abs(source + part.self_emission * wall))
    return world.parts["sphere"].size.get(key, 0.0) * share


def _background(world: World, settings: Data, per_cm: float, signal: float) -> dict[str, float]:
    """Answered at the second of the two temperatures, from what was noted at the first."""
    part = world.parts["transfer_spectrometer"]
    first_K, first = world.notes.setdefault("u4", (part.surroundings_K(), signal))
    step_K = part.surroundings_K() - first_K
    return (
        {"u4": 100 * abs((signal - first) / signal * settings["chamber_band_K"] / step_K)}
        if abs(step_K) > 1
        else {}
    )


def _nonlinearity(world: World, per_cm: float) -> dict[str, float]:
    """Answered at the third of the three temperatures."""
    part, cavity = world.parts["transfer_spectrometer"], world.parts["cavity"]
    seen = world.notes.setdefault("u7", {})
    seen[cavity.set_point_K] = cavity.radiance(per_cm), cavity.radiance(per_cm) * part.compression
    if len(seen) < 3:
        return {}
    true, read = np.array(sorted(seen.values())).T
    return {"u7": 100 * abs(np.interp(read[1], read[::2], true[::2]) / true[1] - 1)}
