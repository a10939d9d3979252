"""From the views' accumulated spectra to radiances and NESR."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence, strongest
from kelvinlab.analysis.checks.references import Reference, fit_their_signals
from kelvinlab.analysis.checks.scatter import excess
from kelvinlab.analysis.nesr import checks, model
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, Noise, Scans
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import Uncertain, nominal, polynomial_fit, shared, stack
from kelvinlab.errors import AnalysisError, InputError

RADIANCE = "µW cm⁻² sr⁻¹ µm⁻¹"
_UNEQUAL_NOISE = 1.25  # a ratio of variances that is worth keeping apart
_FEW_DOF = 30
_HUNTING = 1e-4  # of its radiance: a controller lets a blackbody wander by some 6 mK


@dataclass(frozen=True)
class Recording:
    """One spectrometer's scans of each view, on rising wavelengths."""

    wavelength_um: Array
    views: Mapping[str, checks.Visit]


@dataclass(frozen=True)
class Instrument:
    """A recording that has been checked."""

    wavelength_um: Array
    views: Mapping[str, Scans]

    def near(self, at_um: float) -> Array:
        return nearest_points(self.wavelength_um, at_um)


def nearest_points(wavelength_um: Array, at_um: float) -> Array:
    return np.sort(np.argsort(np.abs(wavelength_um - at_um), kind="stable")[:SMOOTH_POINTS])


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
    reflected: Callable[[Real], Real]
    components: Mapping[str, Component]
    c2_m_K: float
    report_at_um: float
    pool_um: float
    target_relative_u: float


def resampled(spectrum: Real, own_um: Array, wanted_um: Real) -> Real:
    """By linear interpolation, which carries the errors of both neighbours."""
    place = np.interp(wanted_um, own_um, np.arange(len(own_um)))
    below = np.minimum(place.astype(int), len(own_um) - 2)
    share = place - below
    if not below.ndim:
        below = int(below)
    return spectrum[below] * (1 - share) + spectrum[below + 1] * share


def _inputs(
    transfer: Instrument, sensor: Instrument | None, at_um: Real, conditions: Conditions
) -> dict[str, Any]:
    """The model's inputs but the noise. An error named for a view is that view's own; the rest are shared."""

    def error(key: str, view: str = "") -> Real:
        if (component := conditions.components.get(key)) is None:
            return 0.0
        identity = f"{conditions.identity}:{key}:{view}" if view else component.identity
        return shared(0.0, component.size(at_um), component.row, identity=identity)

    def signal(instrument: Instrument, view: str, row: str) -> Real:
        average = instrument.views[view].mean(row, f"{conditions.identity}:{row}:{view}")
        return resampled(average, instrument.wavelength_um, at_um) + instrument.views[view].error

    views = {}
    for name in transfer.views:
        black = name in conditions.temperatures_K
        key = "u5" if black else "u6"
        views[name] = model.View(
            signal(
                transfer,
                name,
                f"{key} {model.COMPONENT_NAMES[key]}" if sensor else "noise of the means",
            ),
            at_transfer=error("u2" if black else "u3") + error("u4", name) + error("u8", name),
            at_sensor=0.0 if black else error("u9", name) + error("u10") + error("u11"),
        )
    return {
        "wavelength_um": at_um,
        "temperatures_K": conditions.temperatures_K,
        "emissivity": conditions.emissivity,
        "views": views,
        "nonlinearity": error("u7"),
        "sensor": sensor
        and {name: signal(sensor, name, "noise of the sensor's means") for name in sensor.views},
        "c2_m_K": conditions.c2_m_K,
        "reflected": conditions.reflected(at_um),
    }


def _require_difference(instrument: Instrument, first: str, second: str, at_um: float) -> None:
    near = instrument.near(at_um)
    step = (instrument.views[first].mean("", "a") - instrument.views[second].mean("", "b"))[near]
    if not np.abs(step.value).mean() > 3 * step.u.mean():
        raise InputError(
            f"the views {first} and {second} are equal within their noise at {at_um:g} µm; they must differ"
        )


def _checked(
    recording: Recording, conditions: Conditions, label: str, outcome: Outcome
) -> Instrument:
    """With the stated instabilities, u8 and u9, as the bounds for a change through a view."""
    sizes = {
        key: float(part.size(np.array(conditions.report_at_um)))
        for key, part in conditions.components.items()
    }
    views = {label + name: visit for name, visit in recording.views.items()}
    of_sphere = sizes.get("u9", 0.0)
    blackbodies = conditions.temperatures_K
    of_sources = {
        label + name: _HUNTING if name in blackbodies else of_sphere for name in recording.views
    }
    near = nearest_points(recording.wavelength_um, conditions.report_at_um)
    found = checks.screened(
        outcome, views, recording.wavelength_um, near, sizes.get("u8", 0.0), of_sources
    )
    return Instrument(
        recording.wavelength_um, {name: found[label + name] for name in recording.views}
    )


def _differ(high: Noise, low: Noise, points: Array) -> bool:
    first, first_dof = high.pooled(points)
    second, second_dof = low.pooled(points)
    evidence = strongest(
        excess(first, second, first_dof, second_dof), excess(second, first, second_dof, first_dof)
    )
    return evidence.significant and evidence.size**2 > _UNEQUAL_NOISE


def _level_noises(
    transfer: Instrument, tested: Instrument, levels: list[str], outcome: Outcome
) -> dict[str, Noise]:
    """Of each level whose noise can be told from its scene."""
    blackbodies = [transfer.views[name] for name in ("cold", "hot")]
    smoothest = max(blackbodies, key=lambda scans: scans.smooth_excess)
    noises = {}
    for name in levels:
        if not np.ptp(tested.views[name].rows, axis=0).any():
            raise InputError(f"the scans of view {name} are identical, so they show no noise")
        varies = (
            tested is not transfer and transfer.views[name].smoother_than(smoothest).significant
        )
        steady = blackbodies if tested is transfer else []
        if noise := checks.own_noise(outcome.findings, name, tested.views[name], steady, varies):
            noises[f"{name}.nesr"] = noise
    return noises


def _pooled_noises(
    noises: dict[str, Noise], near: Array, outcome: Outcome, keep_each: bool
) -> dict[str, Noise]:
    """The noise behind each NESR: of the two levels together where it agrees, and of each level that has its own."""
    pair = [noises[key] for key in ("high.nesr", "low.nesr") if key in noises]
    if len(pair) == 2 and _differ(pair[0], pair[1], near):
        outcome.warn(
            "the noise differs between the two levels, so it is not pooled; nesr is the noisier level's"
        )
        return {"nesr": max(pair, key=lambda noise: noise.pooled(near)[0])} | noises
    if not pair:
        return noises
    dof = sum(noise.dof for noise in pair)
    variance = sum(noise.variance * noise.dof for noise in pair) / np.array(dof)
    both = Noise(variance, dof, np.mean([noise.correlation for noise in pair], axis=0))
    return {"nesr": both} | (noises if keep_each else {})


def _rounded(
    tested: Instrument, levels: list[str], at_um: float, outcome: Outcome
) -> tuple[Instrument, Real]:
    """With the errors that a coarse scale leaves in the levels' means, and the factor that it leaves in the noise."""
    views = dict(tested.views)
    factor = 1.0
    for name in levels:
        in_mean, in_noise = checks.rounding(outcome.findings, name, views[name], tested.near(at_um))
        if isinstance(in_mean, Uncertain):
            views[name] = replace(views[name], error=views[name].error + in_mean)
        # A correction for correlated scans rests on a guess at its form, so it is trusted to half its size.
        correction = np.sqrt(views[name].memory.variance) - 1
        guess = shared(0.0, correction / 2, "correlation of the scans") if correction else 0.0
        factor = factor + (in_noise + guess) / len(levels)
    return replace(tested, views=views), factor


def _add_planning(outcome: Outcome, dof: float, scans: int, target: float) -> None:
    """The paper's uncertainty, and the scans of each level that a target needs."""
    value, ratio, high = (
        outcome.estimates[name].quantity for name in ("nesr", "snr", "high.radiance")
    )
    outcome.add("nesr_u_eq11", model.eq_11(high.value, high.u / high.value, ratio.value), RADIANCE)
    if dof < _FEW_DOF:
        low, most = value.value * np.sqrt(dof / chdtri(dof, np.array([0.025, 0.975])))
        outcome.warn(
            f"nesr: with so few scans its 95 % interval is lopsided, from about {low:.2g} to {most:.2g}"
        )
    room = target**2 - ((value.u / value.value) ** 2 - 0.5 / dof)
    if room > 0:
        outcome.add(
            "scans_for_target", math.ceil(1 + (scans - 1) * 0.5 / room / dof), "scans of each level"
        )
    else:
        outcome.warn(
            f"a relative uncertainty of {target:g} is out of reach: the radiances' errors alone exceed it"
        )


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
    outcome.add(
        "level_departure", 100 * (line[0] + line[1] * x - residual) / np.abs(slope.value), "%"
    )


def _require_views(transfer: Recording, tested: Recording, at_um: float) -> None:
    missing = [name for name in ("cold", "hot", "high", "low") if name not in transfer.views]
    missing += [name for name in ("high", "low") if name not in tested.views]
    if missing:
        raise AnalysisError(f"the view {missing[0]} has not been taken")
    for recording in (transfer, tested):
        first, last = recording.wavelength_um[[0, -1]]
        if not first <= at_um <= last:
            raise InputError(
                f"report_at_um = {at_um:g} is outside the spectra, {first:.4g} to {last:.4g} µm"
            )
        if single := [name for name, visit in recording.views.items() if len(visit.rows) < 2]:
            raise InputError(
                f"view {single[0]} has a single scan, which shows no noise; at least two are needed"
            )


def _check_blackbodies(transfer: Instrument, conditions: Conditions, outcome: Outcome) -> None:
    near = transfer.near(conditions.report_at_um)
    signals = {name: scans.rows[:, near].mean(axis=0) for name, scans in transfer.views.items()}
    stated_K = {name: nominal(kelvin) for name, kelvin in conditions.temperatures_K.items()}
    references = [Reference(name, kelvin, signals.pop(name)) for name, kelvin in stated_K.items()]
    cold, hot = sorted(references, key=lambda reference: reference.kelvin)
    fit_their_signals(outcome.findings, 1e4 / transfer.wavelength_um[near], cold, hot, signals)


def _check_radiances(outcome: Outcome, levels: list[str]) -> None:
    high, low = (outcome.estimates[f"{name}.radiance"].quantity.value for name in ("high", "low"))
    outcome.findings.require(
        "physical range",
        Evidence.certain(high < low),
        "the view high is dimmer than the view low",
        "check that they, or the two blackbodies, have not been swapped",
    )
    for name in levels:
        outcome.require_within(
            f"{name}.radiance", 0.0, np.inf, "check the blackbodies' files and temperatures", None
        )


def analyse(
    recorded: Recording,
    by_sensor: Recording | None,
    conditions: Conditions,
    draws: int,
    outcome: Outcome,
) -> None:
    """Without a recording `by_sensor`, the transfer spectrometer is the instrument under test."""
    at_um = conditions.report_at_um
    _require_views(recorded, by_sensor or recorded, at_um)
    transfer = _checked(recorded, conditions, "", outcome)
    tested = _checked(by_sensor, conditions, "the sensor's ", outcome) if by_sensor else transfer
    levels = [
        name
        for name in tested.views
        if name in transfer.views and name not in conditions.temperatures_K
    ]
    _require_difference(transfer, "hot", "cold", at_um)
    _require_difference(tested, "high", "low", at_um)
    _check_blackbodies(transfer, conditions, outcome)

    grid = tested.wavelength_um
    nearest = np.argsort(np.abs(grid - at_um), kind="stable")
    pool = nearest[: max(np.count_nonzero(np.abs(grid - at_um) <= conditions.pool_um / 2), 1)]
    noises = _level_noises(transfer, tested, levels, outcome)
    noises = _pooled_noises(noises, tested.near(at_um), outcome, keep_each=len(levels) > 2)
    tested, factor = _rounded(tested, levels, at_um, outcome)
    transfer, sensor = (transfer, tested) if by_sensor else (tested, None)
    inputs = _inputs(transfer, sensor, np.float64(at_um), conditions)
    pooled = {
        name: noise.pooled_at(pool, np.log(grid[pool] / at_um)) for name, noise in noises.items()
    }
    inputs["noise"] = {
        name: factor * standard_deviation(variance, dof, f"{conditions.identity}:{name}")
        for name, (variance, dof) in pooled.items()
    }
    units = dict.fromkeys([f"{name}.radiance" for name in levels] + list(noises), RADIANCE)
    outcome.evaluate(model.nesr, inputs, units | ({"snr": ""} if "nesr" in noises else {}), draws)
    _check_radiances(outcome, levels)
    if "nesr" in noises:
        _add_planning(
            outcome, pooled["nesr"][1], tested.views["high"].count, conditions.target_relative_u
        )
    else:
        outcome.warn("no NESR is given, because neither level was steady")
    if len(levels) > 3:
        signals = inputs["sensor"] or {name: view.signal for name, view in inputs["views"].items()}
        _add_linearity(outcome, signals, levels)

    inputs = _inputs(transfer, sensor, grid, conditions)
    inputs["noise"] = {
        name: standard_deviation(smooth(noise.variance, len(pool) | 1), noise.pooled(pool)[1], name)
        for name, noise in noises.items()
        if name == "nesr"
    }
    outcome.add("wavelength", grid, "µm")
    with np.errstate(all="ignore"):  # beyond an instrument's band the views do not differ
        for name, spectrum in model.nesr(**inputs).items():
            outcome.add(f"{name}.spectrum", spectrum, "" if name == "snr" else RADIANCE)
