"""A distant target, corrected by the transmittance that was measured just before."""

import tempfile

import numpy as np
from trials import Bench, Trial, alarm_of, run_quickly

from kelvinlab.devices.sim.camera.imager import SimulatedCamera
from kelvinlab.profile.session import Session

DISTANCE_M = 297.1
CHAIN = {
    "blackbody-check": {},
    "camera-calibration": {"frames": 4},
    "transmittance": {"frames": 4, "distance_m": DISTANCE_M},
    "thermogram": {"distance_m": DISTANCE_M, "blackbody_K": 303.0},
}


def true_images(data, leaving):
    """Of each pixel: its share of the target's radiance, and the rest of the air's."""
    with Session(data, experiment="thermogram") as session:
        camera = session.bench.world.part("camera", SimulatedCamera)
        air = camera.air_radiance()
        radiance = air + camera.cover(DISTANCE_M) * (leaving - air)
        table_K = np.arange(260.0, 320.0, 0.25)
        table = [camera.band_radiance(kelvin) for kelvin in table_K]
    return {"radiance": radiance, "temperature": np.interp(radiance, table, table_K)}


def along(result, name, true, pixels):
    values = result.series[name].values
    kept = pixels & np.isfinite(values)
    return Trial.along(values[kept], result.series[f"{name}.u"].values[kept], true[kept])


def distant_target(seed):
    trials = {}
    alarms = {}
    with tempfile.TemporaryDirectory() as data:
        for name, parameters in CHAIN.items():
            result = run_quickly(name, data=data, seed=seed, **parameters)
            if result.status != "success":
                return Bench({}, f"seed {seed}: {name}: {result.error}", alarms)
            if name == "transmittance":
                true_path = result.truth["path_radiance"]
                trials["path_radiance"] = Trial.of(result["path_radiance"], true_path)
        images = true_images(data, result.truth["radiance"])
    alarm = alarm_of(result)
    alarms["thermogram, corrected"] = f"seed {seed}: {alarm}" if alarm else None
    for name, true in result.truth.items():
        trials[name] = Trial.of(result[name], true)
    is_target = images["radiance"] > np.mean([images["radiance"].min(), images["radiance"].max()])
    for name, true in images.items():
        trials[f"image.{name}, the target"] = along(result, f"image.{name}", true, is_target)
    around = along(result, "image.temperature", images["temperature"], ~is_target)
    trials["image.temperature, around it"] = around
    return Bench(trials, None, alarms)


CASES = {"distant-target": distant_target}
