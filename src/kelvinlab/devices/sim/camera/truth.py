"""What each experiment of this family should find on the simulated bench."""

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.sim.camera.blackbody import SimulatedAreaBlackbody
from kelvinlab.devices.sim.camera.imager import SimulatedCamera
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World


def blackbody_check(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The errors of the blackbody's own thermometer."""
    if "view" not in data:
        return {}
    blackbody = world.part("area_blackbody", SimulatedAreaBlackbody)
    return {"thermometer_error_K": blackbody.error_K, "thermometer_slope": blackbody.slope}


def _in_region(image: Array, region: list[int] | None) -> Array:
    """With no region, the middle half each way."""
    rows, columns = image.shape
    middle = [rows // 4, rows - 1 - rows // 4, columns // 4, columns - 1 - columns // 4]
    top, bottom, left, right = region or middle
    return image[top : bottom + 1, left : right + 1]


def calibration(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The mean gain of the region's live pixels; nothing for a curved response, which has none."""
    camera = world.part("camera", SimulatedCamera)
    if "camera_frame" not in data or camera.config.simulated.nonlinearity:
        return {}
    gains = _in_region(camera.gains, settings.get("region"))
    return {"gray_gain": camera.true_gain() * float(gains[gains > 0].mean())}


def thermogram(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The blackbody's radiance temperature, when it is at close range."""
    camera = world.part("camera", SimulatedCamera)
    if "camera_frame" not in data or camera.distance_m or "target_emissivity" in settings:
        return {}
    radiance = camera.close_radiance()
    kelvin = scipy.optimize.brentq(
        lambda trial_K: camera.band_radiance(trial_K) - radiance, 100.0, 2000.0
    )
    return {"temperature": kelvin}


def transmittance(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The spectral transmittance, weighted by the response and by the blackbody's step."""
    if "camera_frame" not in data:
        return {}
    seen_K = world.notes.setdefault("temperatures", {})
    seen_K[data["view"]] = data["area_blackbody_temperature"]
    if len(seen_K) < 2:
        return {}
    camera = world.part("camera", SimulatedCamera)
    high = planck_wavelength(camera.wavelength_um, seen_K["high"])
    low = planck_wavelength(camera.wavelength_um, seen_K["low"])
    step = camera.weights * (high - low)
    mean = float(step @ camera.path() / step.sum())
    return {"transmittance": mean, "extinction": -1e3 * np.log(mean) / camera.distance_m}
