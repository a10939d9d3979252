"""From a shot's traces to the wire's properties: whatever the channels allow, and a word on what they do not."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome, PropertyTable
from kelvinlab.analysis.pulse import (
    channel_checks,
    channels,
    model,
    phases,
    polarimetry,
    scale_checks,
)
from kelvinlab.analysis.pulse.model import Phase, Shot, Thermometer
from kelvinlab.analysis.pulse.plateau import before_collapse, find_plateau
from kelvinlab.analysis.pulse.resistivity_checks import with_electrical_errors
from kelvinlab.analysis.pulse.traces import Trace
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared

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
_HOTTEST_ROW_K = 20_000.0
_HEAT_CAPACITIES = (15.0, 100.0)  # per mole of atoms, any conductor's lies well within this
_MEAN_HEAT_CAPACITIES = (
    20.0,
    50.0,
)  # from room temperature to melting, about Dulong and Petit's 25
_ENTROPIES_OF_FUSION = (4.0, 35.0)  # about Richards's 9
_IMPOSSIBLE = (
    "no metal has that; check the specimen's units, and the monitors' and the pyrometer's scales"
)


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


def _overshoot(
    x: Array, kelvin: Uncertain, found: Mapping[str, Phase], error_kJ: Uncertain, identity: str
) -> Real:
    """With no measured emittance, its fall on melting shows as a peak, which is then where melting starts."""
    if not {"solid", "plateau"} <= set(found):
        return None
    plateau = found["plateau"].points
    peak = int(np.argmax(kelvin.value[: plateau[0] + 1]))
    level = kelvin.value[plateau]
    if peak == plateau[0] or kelvin.value[peak] < level.mean() + 5 * max(
        level.std(), phases.own_noise(kelvin)[peak]
    ):
        return None
    u = (x[peak + 1] - x[peak - 1]) / np.sqrt(12)
    return shared(x[peak], u, "start of melting", identity=f"{identity}:start") + error_kJ[peak]


def _add_tables(shot: Shot, wire: channels.Wire, options: Options, outcome: Outcome) -> None:
    """The fitted functions every 50 K, over the temperatures that were measured."""
    _, temperature, resistivity = model.fitted_curves(shot)
    for name in resistivity:
        curve = temperature[name]
        x = shot.enthalpy_kJ[shot.phases[name].points]
        fitted_K = curve(x).value
        first_K, last_K = np.clip(fitted_K[[0, -1]], 0.0, _HOTTEST_ROW_K)
        kelvin = np.arange(np.ceil(first_K / _TABLE_STEP_K), last_K / _TABLE_STEP_K) * _TABLE_STEP_K
        if not kelvin.size or np.any(np.diff(fitted_K) < 0):
            continue
        at = curve.reaching(kelvin, np.interp(kelvin, fitted_K, x))
        heat_capacity = 1000 * shot.enthalpy_scale / curve.slope(at) + 0 * kelvin
        rho = resistivity[name](at)
        diffusivity = model.thermal_diffusivity(
            kelvin, rho, heat_capacity, wire.molar_mass_kg / wire.density_kg_per_m3
        )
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
                outcome.tables[f"{name}.{column}"] = PropertyTable(
                    kelvin[known], values[known], unit
                )


def _choose_thermometer(
    thermometer: Thermometer, traces: Mapping[str, Trace], points: Array, x: Array, outcome: Outcome
) -> tuple[Thermometer, Array]:
    """With the polarimeter's points if it saw the solid melt, and else without it."""
    if thermometer.reflection is None:
        return thermometer, points
    kept = points[channels.polarimeter_points(traces, thermometer.reflection)[points]]
    radiance_K = channels.at_points(thermometer, points).radiance_K().value
    found = find_plateau(x[points], radiance_K)
    needed = points[: found[1] + phases.FEWEST_POINTS + 2] if found else points
    if np.isin(needed, kept).mean() < 0.8 or (
        found and not np.isin(needed[-phases.FEWEST_POINTS :], kept).any()
    ):
        seen = "the polarimeter's signal was lost, saturated or depolarised"
        outcome.findings.mend(
            "polarisation", Evidence.certain(True), seen, "so there is no measured emittance"
        )
        return replace(thermometer, reflection=None, emittance=None), points
    if len(kept) < 0.95 * len(points):
        outcome.warn(
            f"the polarimeter's signal was lost at {len(points) - len(kept)} of {len(points)} points; they are left out"
        )
    return thermometer, kept


def _check_scales(
    electrical: channels.Electrical,
    thermometer: Thermometer,
    readable: Array,
    outcome: Outcome,
) -> None:
    """Before the finer checks, which would take a wrong unit for some fault of the bench."""
    if not electrical.usable.any():
        return
    seen = np.flatnonzero(electrical.usable & readable)
    if len(seen) >= 2 * phases.FEWEST_POINTS:
        radiance_K = channels.at_points(thermometer, seen).radiance_K().value
        scale_checks.heat_capacity(outcome.findings, electrical.enthalpy_kJ[seen], radiance_K)
    else:
        scale_checks.heated(outcome.findings, electrical.enthalpy_kJ)
    scale_checks.conductor(outcome.findings, electrical.resistivity.value[electrical.usable])


def _check_ranges(outcome: Outcome) -> None:
    for name in ("heat_capacity_solid", "heat_capacity_liquid"):
        outcome.require_within(name, *_HEAT_CAPACITIES, _IMPOSSIBLE, None)
    outcome.require_within("emittance_liquid", 0.0, 1.0, _IMPOSSIBLE, None)
    found = outcome.quantities
    melting_K = found.get("melting_temperature")
    for name, what, zero_K, limits in (
        (
            "enthalpy_melt_start",
            "the solid's mean heat capacity",
            channel_checks.ROOM_K,
            _MEAN_HEAT_CAPACITIES,
        ),
        ("heat_of_fusion", "the entropy of fusion", 0.0, _ENTROPIES_OF_FUSION),
    ):
        if melting_K is not None and name in found:
            value = 1000 * found[name] / (melting_K - zero_K)
            seen = f"{what} is {value.value:.3g} {HEAT_CAPACITY}"
            outcome.findings.require("physical range", outside(value, *limits), seen, _IMPOSSIBLE)


def _add_residuals(x: Array, kelvin: Array, found: Mapping[str, Phase], outcome: Outcome) -> None:
    curves = (
        (phase.points, model.Curve.through(x, kelvin, phase, phase.degree))
        for phase in found.values()
    )
    fitted = [(x[points], kelvin[points] - curve(x[points])) for points, curve in curves]
    if fitted:
        at, residuals = np.concatenate(fitted, axis=1)
        outcome.add_residuals("the temperature", at, "kJ/mol", residuals, "K")


def analyse(
    time_s: Array,
    traces: Mapping[str, Trace],
    wire: channels.Wire,
    thermometer: Thermometer,
    outputs: Sequence[str],
    readable: Array,
    options: Options,
    outcome: Outcome,
) -> None:
    """Add a shot's results to `outcome`. `readable` marks the points that the pyrometer's `outputs` can read."""
    electrical = channels.electrical(time_s, traces, wire, options.identity, outcome)
    usable = np.flatnonzero(electrical.usable)
    x = electrical.enthalpy_kJ
    outcome.add("peak_current", electrical.peak_A / 1000, "kA")
    outcome.add("time", 1e6 * time_s, "µs")
    for name, key, unit in (("current", "current_A", "A"), ("voltage", "voltage_V", "V")):
        outcome.add(name, traces[key].values, unit)
    outcome.add("electrical.enthalpy", x[usable], "kJ/mol")
    outcome.add("electrical.resistivity", electrical.resistivity[usable], "µΩ cm")
    findings = outcome.findings
    by_gain = {name: traces[name] for name in outputs}
    _check_scales(electrical, thermometer, readable, outcome)
    thermometer, readable = channels.without_pickup(thermometer, by_gain, x, readable, outcome)
    points = np.flatnonzero(electrical.usable & readable)
    if points.size:
        points = points[
            : before_collapse(channels.at_points(thermometer, points).radiance_K().value)
        ]
    if len(points) < 2 * phases.FEWEST_POINTS:
        if len(points) < 2 or not phases.is_too_coarse(findings, x[points], {"solid": points}):
            outcome.warn(
                "the pyrometer was dark or saturated, so there is only resistivity against enthalpy"
            )
        return

    used = slice(points[-1] + 1)
    channel_checks.unbroken(
        findings, time_s[used], electrical.current_A[used], traces["current_A"].noise
    )
    gains_error = channel_checks.gains_error(findings, thermometer, list(by_gain.values()), points)
    thermometer = replace(thermometer, transmission=thermometer.transmission * (1 + gains_error))
    thermometer, points = _choose_thermometer(thermometer, traces, points, x, outcome)
    thermometer = channels.at_points(thermometer, points)
    x = x[points]
    radiance_K, emittance, kelvin = thermometer.temperatures()
    plateau = phases.split(x, kelvin.value, options.plateau_part).get("plateau", ())
    known_K = (
        options.known_melting_K
        if len(plateau) >= phases.FEWEST_POINTS and emittance is None
        else None
    )
    if known_K is not None:
        optics = thermometer.optics
        plateau_K = radiance_K.value[plateau].mean()
        scale_checks.melting_point(findings, known_K.value, plateau_K)
        emittance = optics.radiance(plateau_K) / optics.radiance(known_K)
        kelvin = optics.true_temperature(radiance_K, emittance)
    reached = phases.split(x, kelvin.value, options.plateau_part)
    is_coarse = phases.is_too_coarse(findings, x, reached)
    parts = phases.within(reached, kelvin.value, options.ranges_K)
    if thermometer.reflection:
        polarisation = _add_polarimetry(thermometer.reflection, outcome)
        error = channel_checks.depolarisation_error(
            findings, thermometer, polarisation, list(parts.values())
        )
        thermometer = replace(thermometer, emittance=thermometer.emittance * (1 + error))
    fitted = phases.fit_phases(findings, x, kelvin, parts, np.ptp(options.plateau_part))
    error_K = fitted.error_K
    if fitted.scatter_K.any():
        error_K += independent(
            0 * x,
            fitted.scatter_K,
            "scatter about the fits",
            identity=f"{options.identity}:scatter",
        )
    error_kJ = electrical.enthalpy_error_kJ[points]
    shot = Shot(
        enthalpy_kJ=x,
        enthalpy_scale=electrical.enthalpy_scale,
        resistivity=electrical.resistivity[points],
        thermometer=thermometer,
        phases=fitted.phases,
        error_K=error_K,
        melting_error_K=fitted.melting_error_K,
        known_melting_K=None if known_K is None else known_K + fitted.melting_error_K,
        melt_start_kJ=None
        if thermometer.reflection
        else _overshoot(x, kelvin, fitted.phases, error_kJ, options.identity),
    )
    shot = with_electrical_errors(shot, kelvin.value, time_s, electrical, points, outcome)
    results = model.melting(shot)
    units = {name: unit for name, unit in UNITS.items() if name in results}
    for name in (
        _NEED_TRUE_TEMPERATURE
        if emittance is None
        else ("melting_temperature",) * (known_K is not None)
    ):
        units.pop(name, None)
    diagnostics = outcome.estimates
    outcome.estimates = {}
    outcome.evaluate(model.melting, {"shot": shot}, units, options.draws)
    outcome.estimates |= diagnostics
    _check_ranges(outcome)
    _explain(shot, reached, is_coarse, emittance is not None, outcome)
    _add_residuals(x, kelvin.value, fitted.phases, outcome)
    if emittance is not None:
        _add_tables(shot, wire, options, outcome)
        outcome.add("hot.temperature", kelvin, "K")
    outcome.add("hot.time", 1e6 * time_s[points], "µs")
    outcome.add("hot.enthalpy", x, "kJ/mol")
    outcome.add("hot.radiance_temperature", radiance_K, "K")
    numbers = np.zeros(len(x))
    for name, phase in fitted.phases.items():
        numbers[phase.points] = 1 + ("solid", "plateau", "liquid").index(name)
    outcome.add("hot.phase", numbers, "")


def _add_polarimetry(reflection: model.Reflection, outcome: Outcome) -> Uncertain:
    """Returns the degree of polarisation."""
    surface = reflection.surface()
    for name, values in surface._asdict().items():
        outcome.add(f"hot.{name.removesuffix('_deg')}", values, "°" * name.endswith("_deg"))
    flux, *parts = polarimetry.stokes(reflection.inverse_matrix, reflection.signals)
    for number, part in enumerate(parts, 1):
        outcome.add(f"hot.s{number}", (part / flux).value, "")
    if np.median(outcome.series["hot.k"].values) < 0:
        outcome.warn(
            "k is negative: the sign of S3 in the instrument matrix is reversed; the emittance is unaffected"
        )
    return surface.polarisation


def _explain(
    shot: Shot, reached: Collection[str], is_coarse: bool, has_temperature: bool, outcome: Outcome
) -> None:
    if is_coarse:
        pass  # its check has named the cause of whatever is missing
    elif "plateau" not in shot.phases:
        outcome.warn(
            "no melting plateau was found, so all is taken as solid: the wire did not melt while it was measured"
        )
    elif "liquid" in reached and "liquid" not in shot.phases:
        outcome.warn(
            "the measurement ends with too few points of the liquid, so there is no heat of fusion"
        )
    elif "liquid" not in shot.phases:
        outcome.warn(
            "the measurement ends during melting, so there is no heat of fusion and nothing of the liquid"
        )
    if not has_temperature:
        outcome.warn(
            "with no emittance there is no true temperature and no heat capacity; "
            "give the specimen's emittance or its melting_temperature_K"
        )
    elif shot.thermometer.reflection is None:
        basis = (
            "the stated melting point"
            if shot.known_melting_K is not None
            else "the stated emittance"
        )
        outcome.warn(
            f"temperatures rest on {basis} and not on polarimetry; the emittance is taken as constant, and any "
            "change in it, as on melting, is not in the budget"
        )
