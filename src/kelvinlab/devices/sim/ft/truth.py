"""What each experiment should have found, by the simulated bench's hidden state."""

from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World


def ft_thermometry(world: World, settings: Data, data: Data) -> dict[str, float]:
    if data.get("view") in (None, "low", "high"):
        return {}
    emissivity = {f"{data['view']}.emissivity": 1.0} if settings["grey_body"] else {}
    return {f"{data['view']}.temperature": world.parts["blackbody"].true_K()} | emissivity


def ft_stability(world: World, settings: Data, data: Data) -> dict[str, float]:
    part = world.parts["spectrometer"]
    return {
        "noise": part.noise_counts,
        "phase_drift": 1e7 * part.jitter_cm,
        "drift_in_1_h": part.walk_size * 60.0,
    }


def ft_wavenumber_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"wavenumber_scale": world.parts["spectrometer"].wavenumber_scale}


def ft_linearity(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"nonlinearity": world.parts["spectrometer"].nonlinearity}
