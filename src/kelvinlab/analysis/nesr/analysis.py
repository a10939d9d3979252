"""From the views' accumulated spectra to radiances and NESR."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtr

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.nesr import model
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, Noise, Scatter, pooled
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import polynomial_fit, shared, stack
from kelvinlab.errors import AnalysisError, InputError

RADIANCE = "µW cm⁻² sr⁻¹ µm⁻¹"
_UNEQUAL_NOISE = 1.25  # a ratio of variances that is worth keeping apart
_NOTABLE_SCENE = 0.5  # of the noise's variance; a smaller change is left out without a word
_FEW_DOF = 30


@dataclass(frozen=True)
class Instrument:
    """One spectrometer's views, on rising wavelengths."""

    wavelength_um: Array
    views: Mapping[str, Scatter]


@dataclass(frozen=True)
class Component:
    """One of the paper's relative uncertainties, with its budget row and the identity of its error."""

    row: str
    identity: str
    size: Callable[[Array], Real]


@dataclass(frozen=True)
class Conditions:
    identity: str
    temperatures_K: Mapping[str, Real]
    emissivity: Real
    components: Mapping[str, Component]
    c2_m_K: float
    report_at_um: float
    pool_um: float
    target_relative_u: float


def resampled(spectrum: Real, own_um: Array, wanted_um: Real) -> Real:
    """By linear interpolation, which carries the errors of both neighbours."""
    place = np.interp(wanted_um, own_um, np.arange(len(own_um)))
    below = np.minimum(place.astype(int), len(own_um) - 2)
    below, share = below if below.ndim else int(below), place - below
    return spectrum[below] * (1 - share) + spectrum[below + 1] * share


def _inputs(transfer: Instrument, sensor: Instrument | None, at_um: Real, conditions: Conditions) -> dict[str, Any]:
    """The model's inputs but the noise. An error named for a view is that view's own; the rest are shared."""

    def error(key: str, view: str = "") -> Real:
        if (component := conditions.components.get(key)) is None:
            return 0.0
        identity = f"{conditions.identity}:{key}:{view}" if view else component.identity
        return shared(0.0, component.size(at_um), component.row, identity=identity)

    def signal(instrument: Instrument, view: str, row: str) -> Real:
        average = instrument.views[view].mean(row, f"{conditions.identity}:{row}:{view}")
        return resampled(average, instrument.wavelength_um, at_um)

    views = {}
    for name in transfer.views:
        black = name in conditions.temperatures_K
        key = "u5" if black else "u6"
        views[name] = model.View(
            signal(transfer, name, f"{key} {model.COMPONENT_NAMES[key]}" if sensor else "noise of the means"),
            at_transfer=error("u2" if black else "u3") + error("u4", name) + error("u8", name),
            at_sensor=0.0 if black else error("u9", name) + error("u10") + error("u11"),
        )
    return {
        "wavelength_um": at_um,
        "temperatures_K": conditions.temperatures_K,
        "emissivity": conditions.emissivity,
        "views": views,
        "nonlinearity": error("u7"),
        "sensor": sensor and {name: signal(sensor, name, "noise of the sensor's means") for name in sensor.views},
        "c2_m_K": conditions.c2_m_K,
    }


def _require_difference(instrument: Instrument, first: str, second: str, at_um: float) -> None:
    near = np.argsort(np.abs(instrument.wavelength_um - at_um))[:SMOOTH_POINTS]
    step = (instrument.views[first].mean("", "a") - instrument.views[second].mean("", "b"))[near]
    if not np.abs(step.value).mean() > 3 * step.u.mean():
        raise InputError(
            f"the views {first} and {second} are equal within their noise at {at_um:g} µm; they must differ"
        )


def _agree(high: Noise, low: Noise, points: Array) -> bool:
    (first, first_dof), (second, second_dof) = pooled(high, points), pooled(low, points)
    ratio = first / second
    return 1 / _UNEQUAL_NOISE < ratio < _UNEQUAL_NOISE or 0.001 < fdtr(first_dof, second_dof, ratio) < 0.999


def _noises(tested: Instrument, levels: list[str], near: Array, outcome: Outcome) -> dict[str, Noise]:
    """The noise behind each NESR: of the two levels together where it agrees, and of each level that has its own."""
    noises = {}
    for name in levels:
        noise = tested.views[name].noise()
        if not noise.variance.any():
            raise InputError(f"the scans of view {name} are identical, so they show no noise")
        if noise.scene > _NOTABLE_SCENE or not noise.separable:
            change = (
                f"{name}: the scene changed between scans, so they scatter {np.sqrt(1 + noise.scene):.1f} times as "
            )
            fate = "that smooth change is left out of the noise" if noise.separable else "its noise cannot be told"
            outcome.warn(f"{change}much as they are rough; {fate}")
        if noise.separable:
            noises[f"{name}.nesr"] = noise
    pair = [noises[key] for key in ("high.nesr", "low.nesr") if key in noises]
    if len(pair) == 2 and not _agree(pair[0], pair[1], near):
        outcome.warn("the noise differs between the two levels, so it is not pooled; nesr is the noisier level's")
        return {"nesr": max(pair, key=lambda noise: pooled(noise, near)[0])} | noises
    if not pair:
        return noises
    dof = sum(noise.dof for noise in pair)
    variance = sum(noise.variance * noise.dof for noise in pair) / np.array(dof)
    both = Noise(variance, dof, max(noise.points_per_error for noise in pair), 0.0, True)
    return {"nesr": both} | (noises if len(levels) > 2 else {})


def _add_planning(outcome: Outcome, dof: float, scans: int, target: float) -> None:
    """The paper's uncertainty, and the scans of each level that a target needs."""
    value, ratio, high = (outcome.estimates[name].quantity for name in ("nesr", "snr", "high.radiance"))
    outcome.add("nesr_u_eq11", model.eq_11(high.value, high.u / high.value, ratio.value), RADIANCE)
    if dof < _FEW_DOF:
        low, most = value.value * np.sqrt(dof / chdtri(dof, np.array([0.025, 0.975])))
        outcome.warn(f"nesr: with so few scans its 95 % interval is lopsided, from about {low:.2g} to {most:.2g}")
    room = target**2 - ((value.u / value.value) ** 2 - 0.5 / dof)
    if room > 0:
        outcome.add("scans_for_target", math.ceil(1 + (scans - 1) * 0.5 / room / dof), "scans of each level")
    else:
        outcome.warn(f"a relative uncertainty of {target:g} is out of reach: the radiances' errors alone exceed it")


def _add_linearity(outcome: Outcome, signals: Mapping[str, Real], levels: list[str]) -> None:
    """How far the sensor's response bows, midway through the levels, as a share of their span."""
    radiance = stack([outcome.estimates[f"{name}.radiance"].quantity for name in levels])
    signal = stack([signals[name] for name in levels])
    x = (signal.value - signal.value.min()) / np.ptp(signal.value) - 0.5
    # An error in a signal acts as one in its radiance, through the response's slope.
    residual = radiance - (signal - signal.value) * np.polyfit(signal.value, radiance.value, 1)[0]
    _, slope, bend = polynomial_fit(x, residual, 2)
    outcome.add("linearity_error", 100 * bend / 4 / np.abs(slope), "%")
    outcome.add("level_radiance", radiance, RADIANCE)
    line = polynomial_fit(x, residual, 1)
    outcome.add("level_departure", 100 * (line[0] + line[1] * x - residual) / np.abs(slope.value), "%")


def analyse(transfer: Instrument, sensor: Instrument | None, conditions: Conditions, draws: int) -> Outcome:
    """Without a `sensor`, the transfer spectrometer is the instrument under test."""
    outcome, tested, at_um = Outcome(), sensor or transfer, conditions.report_at_um
    if missing := [n for n in ("cold", "hot", "high", "low") if n not in transfer.views] + [
        n for n in ("high", "low") if n not in tested.views
    ]:
        raise AnalysisError(f"the view {missing[0]} has not been taken")
    levels = [name for name in tested.views if name in transfer.views and name not in conditions.temperatures_K]
    grid = tested.wavelength_um
    for instrument in (transfer, tested):
        if not instrument.wavelength_um[0] <= at_um <= instrument.wavelength_um[-1]:
            raise InputError(f"report_at_um = {at_um:g} is outside the spectra, {grid[0]:.4g} to {grid[-1]:.4g} µm")
        if single := [name for name, view in instrument.views.items() if view.count < 2]:
            raise InputError(f"view {single[0]} has a single scan, which shows no noise; at least two are needed")
    _require_difference(transfer, "hot", "cold", at_um)
    _require_difference(tested, "high", "low", at_um)

    nearest = np.argsort(np.abs(grid - at_um), kind="stable")
    pool = nearest[: max(np.count_nonzero(np.abs(grid - at_um) <= conditions.pool_um / 2), 1)]
    noises = _noises(tested, levels, nearest[:SMOOTH_POINTS], outcome)
    inputs = _inputs(transfer, sensor, np.float64(at_um), conditions)
    inputs["noise"] = {
        n: standard_deviation(*pooled(noise, pool), f"{conditions.identity}:{n}") for n, noise in noises.items()
    }
    units = dict.fromkeys([f"{name}.radiance" for name in levels] + list(noises), RADIANCE)
    results = outcome.evaluate(model.nesr, inputs, units | ({"snr": ""} if "nesr" in noises else {}), draws)
    if results["high.radiance"].value < results["low.radiance"].value:
        outcome.warn("the view high is dimmer than the view low; check that they have not been swapped")
    if "nesr" in noises:
        _add_planning(
            outcome, pooled(noises["nesr"], pool)[1], tested.views["high"].count, conditions.target_relative_u
        )
    else:
        outcome.warn("no NESR is given, because neither level was steady")
    if len(levels) > 3:
        signals = inputs["sensor"] or {name: view.signal for name, view in inputs["views"].items()}
        _add_linearity(outcome, signals, levels)

    inputs = _inputs(transfer, sensor, grid, conditions)
    inputs["noise"] = {
        name: standard_deviation(smooth(noise.variance, len(pool) | 1), pooled(noise, pool)[1], name)
        for name, noise in noises.items()
        if name == "nesr"
    }
    outcome.add("wavelength", grid, "µm")
    with np.errstate(all="ignore"):  # beyond an instrument's band the views do not differ
        for name, spectrum in model.nesr(**inputs).items():
            outcome.add(f"{name}.spectrum", spectrum, "" if name == "snr" else RADIANCE)
    return outcome
