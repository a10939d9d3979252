"""What each experiment should have found, by the simulated bench's hidden state."""

import numpy as np

from kelvinlab.analysis.radiometry import planck
from kelvinlab.devices.sim.nesr.facility import (
    SimulatedRadiometer,
    SimulatedSensor,
    SimulatedSphere,
    SimulatedTransferSpectrometer,
    per_micrometre,
)
from kelvinlab.devices.sim.thermal import SimulatedBlackbody
from kelvinlab.devices.sim.truth import Data, Spread
from kelvinlab.devices.sim.world import World


def nesr(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The level that the sensor has just seen, and the sensor's noise."""
    if "sensor_interferogram" not in data:
        return {}
    per_cm = 1e4 / settings["report_at_um"]
    source = world.part("sphere", SimulatedSphere)
    sensor = world.part("sensor", SimulatedSensor)
    radiance = per_micrometre(per_cm, source.radiance(per_cm)) * source.at_sensor
    return {
        f"{data['view']}.radiance": radiance,
        "nesr": per_micrometre(per_cm, sensor.noise_radiance(per_cm)),
        "nesr_mean": _mean_nesr(world, settings.get("mean_band_um") or settings["band_um"]),
    }


def _mean_nesr(world: World, band_um: list[float]) -> float:
    sensor = world.part("sensor", SimulatedSensor)
    edges_um = np.linspace(band_um[0], band_um[1], 501)
    per_cm = 2e4 / (edges_um[1:] + edges_um[:-1])
    return float(np.mean(per_micrometre(per_cm, sensor.noise_radiance(per_cm))))


def sphere(world: World, settings: Data, data: Data) -> dict[str, float]:
    """The component that this event's view serves, in percent."""
    per_cm = 1e4 / settings["report_at_um"]
    view = str(data.get("view"))
    match view:
        case "u2":
            return {view: 100 * _mirror_loss(world, settings, view, _cavity(world))}
        case "u3":
            return {view: 100 * _mirror_loss(world, settings, view, _sphere(world))}
        case "u4":
            return _background(world, per_cm, settings["chamber_band_K"])
        case "u5":
            return {view: 100 * _repeatability(world, per_cm, _cavity(world))}
        case "u6":
            return {view: 100 * _repeatability(world, per_cm, _sphere(world))}
        case "u7":
            return _nonlinearity(world, per_cm)
        case "u8":
            return {view: Spread(_spectrometer(world).gain() * _cavity(world).radiance(per_cm))}
        case "u9":
            return {view: Spread(_sphere(world).level())}
        case "u10" | "u11":
            return {view: Spread(world.part("radiometer", SimulatedRadiometer).seen())}
    return {}


_Source = SimulatedBlackbody | SimulatedSphere


def _cavity(world: World) -> SimulatedBlackbody:
    return world.part("cavity", SimulatedBlackbody)


def _sphere(world: World) -> SimulatedSphere:
    return world.part("sphere", SimulatedSphere)


def _spectrometer(world: World) -> SimulatedTransferSpectrometer:
    return world.part("transfer_spectrometer", SimulatedTransferSpectrometer)


def _signal(world: World, per_cm: float, source: _Source) -> float:
    """As a radiance, with the spectrometer's own emission."""
    spectrometer = _spectrometer(world)
    own_emission = spectrometer.self_emission * planck(per_cm, spectrometer.surroundings_K())
    return abs(source.radiance(per_cm) + own_emission)


def _repeatability(world: World, per_cm: float, source: _Source) -> float:
    return _spectrometer(world).noise_radiance(per_cm) / _signal(world, per_cm, source)


def _mirror_loss(world: World, settings: Data, key: str, source: _Source) -> float:
    """Of the signal in the band: what the mirror loses of the source, it gains of the wall."""
    spectrometer = _spectrometer(world)
    shortest_um, longest_um = settings["band_um"]
    in_band = (spectrometer.per_cm > 1e4 / longest_um) & (spectrometer.per_cm < 1e4 / shortest_um)
    per_cm = spectrometer.per_cm[in_band]
    weights = np.abs(spectrometer.response[in_band])
    radiance = source.radiance(per_cm)
    wall = planck(per_cm, spectrometer.surroundings_K())
    signal = weights @ np.abs(radiance + spectrometer.self_emission * wall)
    contrast = weights @ (radiance - wall)
    return _sphere(world).component(key) * contrast / signal


def _background(world: World, per_cm: float, band_K: float) -> dict[str, float]:
    """Answered at the second of the two temperatures, from what was noted at the first."""
    wall_K = _spectrometer(world).surroundings_K()
    signal = _signal(world, per_cm, _cavity(world))
    first_K, first_signal = world.notes.setdefault("u4", (wall_K, signal))
    step_K = wall_K - first_K
    if abs(step_K) <= 1:
        return {}
    return {"u4": 100 * abs((signal - first_signal) / signal * band_K / step_K)}


def _nonlinearity(world: World, per_cm: float) -> dict[str, float]:
    """Answered at the third of the three temperatures."""
    cavity = _cavity(world)
    radiance = cavity.radiance(per_cm)
    by_set_point = world.notes.setdefault("u7", {})
    by_set_point[cavity.set_point_K] = (radiance, radiance * _spectrometer(world).compression)
    if len(by_set_point) < 3:
        return {}
    radiances, signals = np.array(sorted(by_set_point.values())).T
    ends = [0, 2]
    on_the_line = np.interp(signals[1], signals[ends], radiances[ends])
    return {"u7": 100 * abs(on_the_line / radiances[1] - 1)}
