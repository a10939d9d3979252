"""What each experiment of this family should find on the simulated bench."""

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.radiometry import planck_wavelength
from kelvinlab.devices.sim.camera.bisection import temperature_giving
from kelvinlab.devices.sim.camera.blackbody import SimulatedAreaBlackbody
from kelvinlab.devices.sim.camera.imager import SimulatedCamera
from kelvinlab.devices.sim.truth import Data
from kelvinlab.devices.sim.world import World

_USUAL_STEP_K = 20.0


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


def _radiance_temperature(camera: SimulatedCamera, radiance: float) -> float:
    return temperature_giving(radiance, camera.band_radiance)


def _of_a_distant_target(camera: SimulatedCamera, settings: Data) -> dict[str, float]:
    """What leaves the blackbody, and what the camera sees of it."""
    leaving = camera.air_radiance() + float(camera.weights @ camera.excess())
    seen = camera.air_radiance() + camera.distant_contrast()
    found = {"radiance": leaving, "uncorrected.radiance": seen}
    if "target_emissivity" not in settings:
        found["temperature"] = _radiance_temperature(camera, leaving)
        found["uncorrected.temperature"] = _radiance_temperature(camera, seen)
    return found


def thermogram(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The blackbody's radiance temperature: at close range, or through a path that is corrected."""
    camera = world.part("camera", SimulatedCamera)
    if "camera_frame" not in data:
        return {}
    if camera.distance_m:
        is_corrected = "distance_m" in settings or "air_transmittance" in settings
        return _of_a_distant_target(camera, settings) if is_corrected else {}
    if "target_emissivity" in settings:
        return {}
    return {"temperature": _radiance_temperature(camera, camera.close_radiance())}


def transmittance(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The spectral transmittance, weighted by the response and by the blackbody's step.

    The path radiance is what arrives beyond that share of what leaves (Ji 2014, Eqs 1 and 2).
    """
    if "camera_frame" not in data:
        return {}
    seen_K = world.notes.setdefault("temperatures", {})
    seen_K[data["view"]] = data["area_blackbody_temperature"]
    camera = world.part("camera", SimulatedCamera)
    low_K = seen_K.get("low", seen_K["high"] - _USUAL_STEP_K)  # until it has been visited
    high = planck_wavelength(camera.wavelength_um, seen_K["high"])
    low = planck_wavelength(camera.wavelength_um, low_K)
    step = camera.weights * (high - low)
    mean = float(step @ camera.path() / step.sum())
    leaving = camera.air_radiance() + camera.weights @ camera.excess()
    arriving = camera.air_radiance() + camera.weights @ (camera.path() * camera.excess())
    found = {"path_radiance": float(arriving - mean * leaving)}
    if len(seen_K) < 2:
        return found
    extinction = -1e3 * np.log(mean) / camera.distance_m
    return found | {"transmittance": mean, "extinction": extinction}
