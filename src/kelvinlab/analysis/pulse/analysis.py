"""From a shot's traces to the wire's properties: whatever the channels allow, and a word on what they do not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.noise import exceeds
from kelvinlab.analysis.outcome import Outcome, Table
from kelvinlab.analysis.pulse import channels, model, polarimetry
from kelvinlab.analysis.pulse.model import Phase, Shot, Thermometer
from kelvinlab.analysis.pulse.plateau import before_collapse, find_plateau
from kelvinlab.analysis.pulse.traces import Trace
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared
from kelvinlab.errors import InputError

HEAT_CAPACITY = "J mol⁻¹ K⁻¹"
UNITS = {
    "melting_temperature": "K",
    "melting_radiance_temperature": "K",
    "heat_of_fusion": "kJ/mol",
    "enthalpy_melt_start": "kJ/mol",
    "enthalpy_melt_end": "kJ/mol",
    "heat_capacity_solid": HEAT_CAPACITY,
    "heat_capacity_liquid": HEAT_CAPACITY,
    "resistivity_melt_start": "µΩ cm",
    "resistivity_melt_end": "µΩ cm",
    "emittance_liquid": "",
}
_NEED_TRUE_TEMPERATURE = ("melting_temperature", "heat_capacity_solid", "heat_capacity_liquid")
_TABLE_STEP_K = 50.0
_LEAST_RISE_K = 30.0
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Options:
    """`expansion` gives V/V₀ at true temperatures in a phase, with NaN where it is not known."""

    identity: str
    plateau_part: tuple[float, float] = (0.2, 0.9)
    ranges_K: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    known_melting_K: Real = None
    expansion: Callable[[Array, str], Real] | None = None
    lorenz_factor: Real = 1.0
    draws: int = 0


def _own_noise(quantity: Uncertain) -> Array:
    return np.maximum(quantity.independent_u, 1e-6)


def _phase(x: Array, kelvin: Uncertain, points: Array, degrees: range) -> tuple[Phase, float]:
    """The lowest degree that a higher one does not clearly beat, and the scatter beyond the noise, in K."""
    y, noise = kelvin.value[points], _own_noise(kelvin)[points]
    excess, squares = 0.0, {}
    allowed = [degree for degree in degrees if degree == degrees[0] or len(points) >= 3 * degree + 2]
    for _ in range(3):
        sigma = np.hypot(noise, excess)
        for degree in allowed:
            curve = np.polynomial.Polynomial.fit(x[points], y, degree, w=1 / sigma)
            squares[degree] = float(np.sum(((y - curve(x[points])) / sigma) ** 2))
        best = min(allowed, key=lambda degree: squares[degree] + 2 * degree)
        dof = len(points) - best - 1
        if not exceeds(squares[best] / dof, 1.0, dof, chance=0.05):
            break
        excess = float(np.sqrt(excess**2 + (squares[best] / dof - 1) / np.mean(sigma**-2.0)))
    return Phase(points, np.hypot(noise, excess) ** -2.0, best), excess


def _split(x: Array, kelvin: Array, options: Options) -> dict[str, Array]:
    """The points of each phase, clear of the corners between them."""
    parts = {"solid": np.arange(len(x))}
    if found := find_plateau(x, kelvin):
        first, end = found
        start, span = x[first], x[end - 1] - x[first]
        low, high = (start + share * span for share in options.plateau_part)
        level = np.median(kelvin[first:end])
        parts = {
            "solid": np.flatnonzero((x < start - 0.02 * span) & (kelvin < level)),
            "plateau": np.flatnonzero((x >= low) & (x <= high)),
            "liquid": np.flatnonzero(x > start + 1.04 * span),
        }
        if kelvin[parts["liquid"]].max(initial=0.0) < level + _LEAST_RISE_K:
            del parts["liquid"]
    for name, (low, high) in options.ranges_K.items():
        if name in parts:
            parts[name] = parts[name][(kelvin[parts[name]] >= low) & (kelvin[parts[name]] <= high)]
            if len(parts[name]) < _FEWEST_POINTS:
                raise InputError(
                    f"{name}_range_K holds {len(parts[name])} points of the {name}; it needs {_FEWEST_POINTS}"
                )
    return {name: points for name, points in parts.items() if len(points) >= _FEWEST_POINTS}


def _overshoot(x: Array, kelvin: Uncertain, phases: Mapping[str, Phase], identity: str) -> Real:
    """With no measured emittance, its fall on melting shows as a peak, which is then where melting starts."""
    if not {"solid", "plateau"} <= set(phases):
        return None
    plateau = phases["plateau"].points
    peak = int(np.argmax(kelvin.value[: plateau[0] + 1]))
    level = kelvin.value[plateau]
    if peak == plateau[0] or kelvin.value[peak] < level.mean() + 5 * max(level.std(), _own_noise(kelvin)[peak]):
        return None
    u = (x[peak + 1] - x[peak - 1]) / np.sqrt(12)
    return shared(x[peak], u, "start of melting", identity=f"{identity}:start")


def _add_tables(shot: Shot, wire: channels.Wire, options: Options, outcome: Outcome) -> None:
    """The fitted functions every 50 K, over the temperatures that were measured."""
    _, temperature, resistivity = model.fitted_curves(shot)
    for name, curve in temperature.items():
        x = shot.enthalpy_kJ[shot.phases[name].points]
        fitted_K = curve(x).value
        kelvin = np.arange(np.ceil(fitted_K[0] / _TABLE_STEP_K), fitted_K[-1] / _TABLE_STEP_K) * _TABLE_STEP_K
        if not kelvin.size or np.any(np.diff(fitted_K) < 0):
            continue
        at = curve.reaching(kelvin, np.interp(kelvin, fitted_K, x))
        heat_capacity, rho = 1000 * shot.enthalpy_scale / curve.slope(at) + 0 * kelvin, resistivity[name](at)
        diffusivity = model.thermal_diffusivity(kelvin, rho, heat_capacity, wire.molar_mass_kg / wire.density_kg_per_m3)
        columns = {
            "enthalpy": (shot.enthalpy_scale * at, "kJ/mol"),
            "heat_capacity": (heat_capacity, HEAT_CAPACITY),
            "resistivity": (rho, "µΩ cm"),
            "thermal_diffusivity": (options.lorenz_factor * diffusivity, "cm²/s"),
        }
        if options.expansion:
            corrected = rho * options.expansion(kelvin, name)
            columns["resistivity_corrected"] = corrected, "µΩ cm"
            columns["thermal_conductivity"] = (
                options.lorenz_factor * model.thermal_conductivity(kelvin, corrected),
                "W m⁻¹ K⁻¹",
            )
        for column, (values, unit) in columns.items():
            if (known := np.flatnonzero(np.isfinite(values.value))).size:
                outcome.tables[f"{name}.{column}"] = Table(kelvin[known], values[known], unit)


def _choose_thermometer(
    thermometer: Thermometer, traces: Mapping[str, Trace], points: Array, x: Array, outcome: Outcome
) -> tuple[Thermometer, Array]:
    """With the polarimeter's points if it saw the solid melt, and else without it."""
    if thermometer.reflection is None:
        return thermometer, points
    seen = points[channels.polarimeter_points(traces, thermometer.reflection)[points]]
    radiance_K = channels.at_points(thermometer, points).radiance_K().value
    found = find_plateau(x[points], radiance_K)
    needed = points[: found[1] + _FEWEST_POINTS + 2] if found else points
    if np.isin(needed, seen).mean() < 0.8 or (found and not np.isin(needed[-_FEWEST_POINTS:], seen).any()):
        outcome.warn("the polarimeter's signal was lost, saturated or depolarised, so there is no measured emittance")
        return replace(thermometer, reflection=None, emittance=None), points
    if len(seen) < 0.95 * len(points):
        outcome.warn(
            f"the polarimeter's signal was lost at {len(points) - len(seen)} of {len(points)} points; they are left out"
        )
    return thermometer, seen


def analyse(
    time_s: Array,
    traces: Mapping[str, Trace],
    wire: channels.Wire,
    thermometer: Thermometer,
    readable: Array,
    options: Options,
    outcome: Outcome,
) -> None:
    """Add a shot's results to `outcome`. `readable` marks the points that the pyrometer can read."""
    electrical = channels.electrical(time_s, traces, wire, options.identity, outcome)
    usable, x = np.flatnonzero(electrical.usable), electrical.enthalpy_kJ
    outcome.add("peak_current", electrical.peak_A / 1000, "kA")
    outcome.add("time", 1e6 * time_s, "µs")
    for name, key, unit in (("current", "current_A", "A"), ("voltage", "voltage_V", "V")):
        outcome.add(name, traces[key].values, unit)
    outcome.add("electrical.enthalpy", x[usable], "kJ/mol")
    outcome.add("electrical.resistivity", electrical.resistivity[usable], "µΩ cm")
    points = np.flatnonzero(electrical.usable & readable)
    if points.size:
        points = points[: before_collapse(channels.at_points(thermometer, points).radiance_K().value)]
    if len(points) < 2 * _FEWEST_POINTS:
        outcome.warn("the pyrometer was dark or saturated, so there is only resistivity against enthalpy")
        return

    thermometer, points = _choose_thermometer(thermometer, traces, points, x, outcome)
    thermometer, x = channels.at_points(thermometer, points), x[points]
    radiance_K, emittance, kelvin = thermometer.temperatures()
    parts = _split(x, kelvin.value, replace(options, ranges_K={}))
    known_K = options.known_melting_K if "plateau" in parts and emittance is None else None
    if known_K is not None:
        optics = thermometer.optics
        emittance = optics.radiance(radiance_K.value[parts["plateau"]].mean()) / optics.radiance(known_K)
        kelvin = optics.true_temperature(radiance_K, emittance)
    parts = _split(x, kelvin.value, options)
    scatter_K, phases = np.zeros(len(x)), {}
    for name, part in parts.items():
        degrees = {"solid": range(1, 5), "plateau": range(1), "liquid": range(1, 2)}[name]
        phases[name], scatter_K[part] = _phase(x, kelvin, part, degrees)
    shot = Shot(
        enthalpy_kJ=x,
        enthalpy_scale=electrical.enthalpy_scale,
        resistivity=electrical.resistivity[points],
        thermometer=thermometer,
        phases=phases,
        scatter_K=independent(0 * x, scatter_K, "scatter about the fits", identity=f"{options.identity}:scatter")
        if scatter_K.any()
        else 0.0,
        known_melting_K=known_K,
        melt_start_kJ=None if thermometer.reflection else _overshoot(x, kelvin, phases, options.identity),
    )
    units = {name: unit for name, unit in UNITS.items() if name in model.melting(shot)}
    for name in _NEED_TRUE_TEMPERATURE if emittance is None else ("melting_temperature",) * (known_K is not None):
        units.pop(name, None)
    diagnostics, outcome.estimates = outcome.estimates, {}
    outcome.evaluate(model.melting, {"shot": shot}, units, options.draws)
    outcome.estimates |= diagnostics
    _explain(shot, emittance is not None, outcome)
    if emittance is not None:
        _add_tables(shot, wire, options, outcome)
        outcome.add("hot.temperature", kelvin, "K")
    outcome.add("hot.time", 1e6 * time_s[points], "µs")
    outcome.add("hot.enthalpy", x, "kJ/mol")
    outcome.add("hot.radiance_temperature", radiance_K, "K")
    outcome.add(
        "hot.phase",
        sum(n * np.isin(np.arange(len(x)), parts.get(p, ())) for n, p in enumerate(("solid", "plateau", "liquid"), 1)),
        "",
    )
    if thermometer.reflection:
        _add_polarimetry(thermometer.reflection, outcome)


def _add_polarimetry(reflection: model.Reflection, outcome: Outcome) -> None:
    for name, values in reflection.surface()._asdict().items():
        outcome.add(f"hot.{name.removesuffix('_deg')}", values, "°" * name.endswith("_deg"))
    flux, *parts = polarimetry.stokes(reflection.inverse_matrix, reflection.signals)
    for number, part in enumerate(parts, 1):
        outcome.add(f"hot.s{number}", (part / flux).value, "")
    if np.median(outcome.series["hot.k"].values) < 0:
        outcome.warn("k is negative: the sign of S3 in the instrument matrix is reversed; the emittance is unaffected")


def _explain(shot: Shot, has_temperature: bool, outcome: Outcome) -> None:
    if "plateau" not in shot.phases:
        outcome.warn(
            "no melting plateau was found, so all is taken as solid: the wire did not melt while it was measured"
        )
    elif "liquid" not in shot.phases:
        outcome.warn("the measurement ends during melting, so there is no heat of fusion and nothing of the liquid")
    if not has_temperature:
        outcome.warn(
            "with no emittance there is no true temperature and no heat capacity; "
            "give the specimen's emittance or its melting_temperature_K"
        )
    elif shot.thermometer.reflection is None:
        basis = "the stated melting point" if shot.known_melting_K is not None else "the stated emittance"
        outcome.warn(
            f"temperatures rest on {basis} and not on polarimetry; the emittance is taken as constant, and any "
            "change in it, as on melting, is not in the budget"
        )
