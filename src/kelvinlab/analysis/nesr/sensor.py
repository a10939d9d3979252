"""From the views' spectra to radiances and NESR (Huang 2023, section 1)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.nesr import band_mean, model, sensor_noise
from kelvinlab.analysis.nesr.conditions import NesrConditions
from kelvinlab.analysis.nesr.model import RADIANCE, TransferView
from kelvinlab.analysis.nesr.recording import NesrRun, RecordedViews, checked_run
from kelvinlab.analysis.nesr.scatter import Noise, PooledVariance
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import standard_deviation
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean, polynomial_fit, stack
from kelvinlab.errors import InputError

_DEFAULT_DRAWS = 10_000
_FEW_DOF = 30


def analyse(
    transfer: RecordedViews,
    sensor: RecordedViews | None,
    conditions: NesrConditions,
    draws: int | None,
    outcome: Outcome,
) -> None:
    """Add each level's radiance and the NESR, at the reported wavelength and as spectra.

    Without a `sensor`, the transfer spectrometer is the instrument under test. `draws` is the
    size of the Monte Carlo check: None for the default, and 0 for none.
    """
    run = checked_run(transfer, sensor, conditions, outcome)
    noises = _pooled_noises(run, _level_noises(run, outcome), outcome)
    run, noise_factor = _allowing_for_rounding(run, outcome)
    variances = {name: _reported_variance(run, noise) for name, noise in noises.items()}

    _add_results(run, variances, noise_factor, draws, outcome)
    _check_radiances(run.levels, outcome)
    if "nesr" in noises:
        outcome.add("nesr_u_eq11", _published_uncertainty(outcome.quantities), RADIANCE)
        _add_scans_for_target(run, variances["nesr"].dof, outcome)
        _add_band_mean(run, noises["nesr"], noise_factor, draws, outcome)
    else:
        outcome.warn("no NESR is given, because neither level was steady")
    if len(run.levels) > 3:
        _add_linearity(run, outcome)
    _add_spectra(run, noises.get("nesr"), noise_factor, outcome)
    outcome.warn_of_missing(conditions.missing_rows())


def _level_noises(run: NesrRun, outcome: Outcome) -> dict[str, Noise]:
    """Of each level whose noise can be told from its scene, under the name of its NESR."""
    blackbodies = [run.transfer.views["cold"], run.transfer.views["hot"]]
    smoothest = max(blackbodies, key=lambda scans: scans.smooth_excess)
    noises = {}
    for name in run.levels:
        scans = run.tested.views[name]
        if not np.ptp(scans.rows, axis=0).any():
            raise InputError(f"the scans of view {name} are identical, so they show no noise")
        if run.sensor:  # it has not seen the blackbody, but the spectrometer has seen this level
            varies = run.transfer.views[name].smoother_than(smoothest).significant
            noise = sensor_noise.own_noise(outcome.findings, name, scans, [], varies)
        else:
            noise = sensor_noise.own_noise(outcome.findings, name, scans, blackbodies, False)
        if noise:
            noises[f"{name}.nesr"] = noise
    return noises


def _pooled_noises(run: NesrRun, of_levels: dict[str, Noise], outcome: Outcome) -> dict[str, Noise]:
    """The noise behind each NESR. That of "nesr" is the two levels' together, where they agree."""
    near = run.tested.near
    pair = [of_levels[name] for name in ("high.nesr", "low.nesr") if name in of_levels]
    if not pair:
        return of_levels
    if len(pair) == 2 and sensor_noise.noises_differ(pair[0], pair[1], near):
        outcome.warn(
            "the noise differs between the two levels, so it is not pooled; "
            "nesr is the noisier level's"
        )
        noisier = max(pair, key=lambda noise: noise.pooled(near).variance)
        return {"nesr": noisier, **of_levels}
    if len(run.levels) > 2:
        return {"nesr": sensor_noise.joint_noise(pair), **of_levels}
    return {"nesr": sensor_noise.joint_noise(pair)}


def _allowing_for_rounding(run: NesrRun, outcome: Outcome) -> tuple[NesrRun, Uncertain | float]:
    """With the errors that a coarse scale leaves in the levels' means.

    Also a factor of 1 for the noise, which has the errors of rounding and of correlated scans.
    """
    views = dict(run.tested.views)
    noise_factor: Uncertain | float = 1.0
    for name in run.levels:
        scans = views[name]
        errors = sensor_noise.rounding(outcome.findings, name, scans, run.tested.near)
        views[name] = replace(scans, error=scans.error + errors.in_mean)
        in_noise = errors.in_noise + sensor_noise.memory_error(scans)
        noise_factor = noise_factor + in_noise / len(run.levels)
    return run.with_tested(replace(run.tested, views=views)), noise_factor


def _reported_variance(run: NesrRun, noise: Noise) -> PooledVariance:
    """Pooled over `pool_um`, and taken at the reported wavelength."""
    pool = run.pool
    distances = np.log(run.tested.wavelength_um[pool] / run.conditions.report_at_um)
    return noise.pooled_at(pool, distances)


def _transfer_view(run: NesrRun, name: str, at_um: Array | float) -> TransferView:
    """One view with the components that act on it (Huang 2023, section 2.1).

    The background and the instabilities are each view's own, and the rest are shared.
    """
    error = run.conditions.error
    is_blackbody = name in run.conditions.temperatures_K
    mirror = error("u2" if is_blackbody else "u3", at_um)
    at_transfer = mirror + error("u4", at_um, name) + error("u8", at_um, name)
    signal = run.transfer_signal(name, at_um)
    if is_blackbody:
        return TransferView(signal, at_transfer)
    at_sensor = error("u9", at_um, name) + error("u10", at_um) + error("u11", at_um)
    return TransferView(signal, at_transfer, at_sensor)


def _model_inputs(
    run: NesrRun, at_um: Array | float, noise: Mapping[str, Uncertain], outcome: Outcome
) -> dict[str, Real]:
    """The arguments of `model.nesr`."""
    conditions = run.conditions
    sensor_signals = None
    if run.sensor:
        sensor_signals = {name: run.tested_signal(name, at_um) for name in run.sensor.views}
    return {
        "wavelength_um": at_um,
        "temperatures_K": conditions.temperatures_K,
        "emissivity": conditions.blackbody_emissivity(outcome),
        "views": {name: _transfer_view(run, name, at_um) for name in run.transfer.views},
        "nonlinearity": conditions.error("u7", at_um),
        "sensor": sensor_signals,
        "c2_m_K": conditions.c2_m_K,
        "reflected": conditions.reflected_radiance(at_um, outcome),
        "noise": noise,
    }


def _add_results(
    run: NesrRun,
    variances: Mapping[str, PooledVariance],
    noise_factor: Uncertain | float,
    draws: int | None,
    outcome: Outcome,
) -> None:
    """The radiances, and a NESR for each of these variances, at the reported wavelength."""
    noise = {}
    for name, (variance, dof) in variances.items():
        identity = f"{run.conditions.identity}:{name}"
        noise[name] = noise_factor * standard_deviation(variance, dof, identity)
    radiances = [f"{name}.radiance" for name in run.levels]
    units = dict.fromkeys([*radiances, *noise], RADIANCE)
    if "nesr" in noise:
        units["snr"] = ""
    inputs = _model_inputs(run, np.float64(run.conditions.report_at_um), noise, outcome)
    outcome.evaluate(model.nesr, inputs, units, _DEFAULT_DRAWS if draws is None else draws)


def _check_radiances(levels: Sequence[str], outcome: Outcome) -> None:
    high = outcome.quantities["high.radiance"].value
    low = outcome.quantities["low.radiance"].value
    outcome.findings.require(
        "physical range",
        Evidence.certain(high < low),
        "the view high is dimmer than the view low",
        "check that they, or the two blackbodies, have not been swapped",
    )
    advice = "check the blackbodies' files and temperatures"
    for name in levels:
        outcome.require_within(f"{name}.radiance", 0.0, np.inf, advice, None)


def _published_uncertainty(results: Mapping[str, Uncertain]) -> Real:
    """Huang 2023, Eq 11, at one wavelength or at each."""
    high = results["high.radiance"]
    return model.published_uncertainty(high.value, high.u / high.value, results["snr"].value)


def _add_scans_for_target(run: NesrRun, dof: float, outcome: Outcome) -> None:
    """The scans of each level that the target needs, where the noise now has so many `dof`."""
    nesr = outcome.quantities["nesr"]
    if dof < _FEW_DOF:
        least, most = nesr.value * np.sqrt(dof / chdtri(dof, np.array([0.025, 0.975])))
        outcome.warn(
            "nesr: with so few scans its 95 % interval is lopsided, "
            f"from about {least:.2g} to {most:.2g}"
        )
    # These are relative variances. That of a standard deviation is 1 / (2 dof).
    target = run.conditions.target_relative_u
    not_from_scans = (nesr.u / nesr.value) ** 2 - 0.5 / dof
    left_for_scans = target**2 - not_from_scans
    if left_for_scans > 0:
        scans_now = run.tested.views["high"].count
        scans = 1 + (scans_now - 1) * 0.5 / left_for_scans / dof
        outcome.add("scans_for_target", math.ceil(scans), "scans of each level")
    else:
        outcome.warn(
            f"a relative uncertainty of {target:g} is out of reach: "
            "the radiances' errors alone exceed it"
        )


def _add_linearity(run: NesrRun, outcome: Outcome) -> None:
    """How far the sensor's response bows, midway through the levels, as a share of their span."""
    at_um = run.conditions.report_at_um
    radiance = stack([outcome.quantities[f"{name}.radiance"] for name in run.levels])
    signal = stack([run.tested_signal(name, at_um) for name in run.levels])
    place = (signal.value - signal.value.min()) / np.ptp(signal.value) - 0.5
    # An error in a signal acts as one in its radiance, through the response's slope.
    radiance_per_signal = np.polyfit(signal.value, radiance.value, 1)[0]
    with_all_errors = radiance - (signal - signal.value) * radiance_per_signal

    _, span, bend = polynomial_fit(place, with_all_errors, 2)
    outcome.add("linearity_error", 100 * bend / 4 / np.abs(span), "%")
    outcome.add("level_radiance", radiance, RADIANCE)
    offset, slope = polynomial_fit(place, with_all_errors, 1)
    departure = offset + slope * place - with_all_errors
    outcome.add("level_departure", 100 * departure / np.abs(span.value), "%")


def _add_band_mean(
    run: NesrRun, noise: Noise, noise_factor: Uncertain | float, draws: int | None, outcome: Outcome
) -> None:
    """Its Monte Carlo draws whole spectra, so it is made only on request."""
    band = band_mean.chosen_band(run, outcome)
    deviations = band_mean.unbiased_deviations(noise, band, f"{run.conditions.identity}:nesr_mean")
    at_um = run.tested.wavelength_um[band.points]
    inputs = _model_inputs(run, at_um, {"nesr": noise_factor * deviations}, outcome)
    with_widths = {"widths_um": band.widths_um, **inputs}
    outcome.evaluate(band_mean.mean_nesr, with_widths, {"nesr_mean": RADIANCE}, draws or 0)
    published = _published_uncertainty(model.nesr(**inputs))
    outcome.add("nesr_u_eq11_mean", mean(published, band.widths_um), RADIANCE)
    outcome.add("nesr_mean.band", np.array(band.ends_um), "µm")


def _add_spectra(
    run: NesrRun, noise: Noise | None, noise_factor: Uncertain | float, outcome: Outcome
) -> None:
    """The same model at every wavelength, with the noise smoothed over the pool's width."""
    wavelength_um = run.tested.wavelength_um
    deviations = {}
    if noise:
        variance = smooth(noise.variance, len(run.pool))
        dof = noise.pooled(run.pool).dof
        # Towards the ends of the spectra, the pool has fewer points.
        dofs = np.maximum(dof * _share_of_pool(len(variance), len(run.pool)), noise.dof)
        deviation = np.sqrt(variance)
        u = deviation / np.sqrt(2 * dofs)
        deviations["nesr"] = noise_factor * independent(deviation, u, "number of repeats", dof=dof)
    inputs = _model_inputs(run, wavelength_um, deviations, outcome)
    outcome.add("wavelength", wavelength_um, "µm")
    with np.errstate(all="ignore"):  # beyond an instrument's band the views do not differ
        spectra = model.nesr(**inputs)
        for name, spectrum in spectra.items():
            outcome.add(f"{name}.spectrum", spectrum, "" if name == "snr" else RADIANCE)
        if noise:
            outcome.add("nesr_u_eq11.spectrum", _published_uncertainty(spectra), RADIANCE)


def _share_of_pool(points: int, pool: int) -> Array:
    """Of a pool around each point, the share that lies within the spectra."""
    is_inside = np.pad(np.ones(points), pool)
    return smooth(is_inside, pool)[pool:-pool]
