"""What each experiment should have found, by the simulated bench's hidden state."""

import math

from kelvinlab.devices.sim.ft.spectrometer import blackbody_of, spectrometer_of
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World


def ft_thermometry(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The blackbody's true temperature, while it is viewed as an unknown."""
    view = data.get("view")
    if view in (None, "low", "high"):
        return {}
    truth = {f"{view}.temperature": blackbody_of(world).true_K()}
    if settings["grey_body"]:
        truth[f"{view}.emissivity"] = 1.0
    return truth


def ft_stability(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The noise in counts, the phase drift in nm, and the gain's random walk over an hour."""
    spectrometer = spectrometer_of(world)
    return {
        "noise": spectrometer.noise_counts,
        "phase_drift": 1e7 * spectrometer.jitter_cm,
        "drift_in_1_h": spectrometer.walk_size * math.sqrt(3600),
    }


def ft_wavenumber_calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"wavenumber_scale": spectrometer_of(world).wavenumber_scale}


def ft_linearity(world: World, settings: Data, data: Data) -> dict[str, float]:
    return {"nonlinearity": spectrometer_of(world).nonlinearity}
