"""What each experiment should have found, by the simulated bench's hidden state."""

import math

import numpy as np

from kelvinlab.devices.sim.ft.spectrometer import source_in_view, spectrometer_of
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World


def ft_thermometry(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The true temperature of the source in view, while that is an unknown."""
    view = data.get("view")
    if view in (None, "low", "high"):
        return {}
    source = source_in_view(world)
    truth = {f"{view}.temperature": source.true_K()}
    emissivity = source.emissivity(spectrometer_of(world).per_cm)
    if np.ndim(emissivity):
        truth[f"{view}.peak_emissivity"] = float(np.max(emissivity))
    elif settings["grey_body"]:
        truth[f"{view}.emissivity"] = emissivity
    truth[f"{view}.contact_temperature"] = source.true_K()
    truth[f"{view}.difference"] = 0.0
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
