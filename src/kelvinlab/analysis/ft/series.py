"""The spectra that a result keeps, over the whole band (Dufour 1998, Figs 2 to 4 and 6)."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft.measurement import FtMeasurement
from kelvinlab.analysis.ft.model import RadianceScale, Unknown
from kelvinlab.analysis.ft.roughness import point_noise
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, nominal

_RADIANCE_UNIT = "W m⁻² sr⁻¹ cm"
U_FROM = "u_from_"  # begins the name of a series that is one cause's part of u


def _over_the_band(window: Array, points: Array) -> Array:
    """The mask, over the band, of these points of the window."""
    mask = np.zeros_like(window)
    mask[np.flatnonzero(window)[points]] = True
    return mask


def _with_noise(measurement: FtMeasurement, name: str, radiance: Uncertain) -> Uncertain:
    """Single scans show theirs only as the roughness of the window."""
    if measurement.has_scatter:
        return radiance
    spectra = measurement.spectra
    window = spectra.window
    shape = 1 / np.abs(smooth(measurement.band_response, 9))
    seen = point_noise(radiance.value[window], shape[window], spectra.noise_correlation)
    identity = f"{measurement.options.identity}:band:roughness:{name}"
    known = np.nan_to_num(radiance.independent_u)
    return radiance + seen.beyond(known, np.nan_to_num(shape, posinf=0.0), "noise", identity)


def _add_causes(outcome: Outcome, name: str, spectral_K: Uncertain) -> None:
    """Each row of the budget at each wavenumber (Dufour 1998, Figs 4 and 6)."""
    for row, part_K in outcome.without_assumptions(spectral_K).budget().items():
        cause = re.sub(r"\W+", "_", row).strip("_")
        key = f"{name}.{U_FROM}{cause}"
        while key in outcome.series:  # a user's sources may differ only in their punctuation
            key += "_"
        if np.any(part_K > 0):
            outcome.add(key, part_K, "K")


def _add_unknown(
    measurement: FtMeasurement,
    unknown: Unknown,
    scale: RadianceScale,
    results: Mapping[str, Uncertain],
) -> None:
    outcome = measurement.outcome
    bench = measurement.bench
    name = unknown.name
    window = measurement.spectra.window
    per_cm = measurement.spectra.per_cm * bench.wavenumber_scale
    emissivity = measurement.views[unknown.visits[0].view].emissivity_at(nominal(per_cm))
    radiance = _with_noise(measurement, name, scale.radiance(unknown.visits))
    spectral_K = bench.temperature(per_cm, radiance, emissivity)
    outcome.add(f"{name}.radiance", radiance, _RADIANCE_UNIT)
    outcome.add(f"{name}.spectral_temperature", spectral_K, "K")
    outcome.add(f"{name}.used", _over_the_band(window, unknown.points), "")
    outcome.add(f"{name}.ratio", scale.ratio(radiance, unknown.visits), "")
    _add_causes(outcome, name, spectral_K)

    found_K = results[f"{name}.temperature"]
    if unknown.grey_body or unknown.has_peak:
        spectral_emissivity = bench.spectral_emissivity(per_cm, radiance, found_K)
        outcome.add(f"{name}.spectral_emissivity", spectral_emissivity, "")
    elif unknown.contact_K is not None:
        by_contact = bench.leaving(per_cm, unknown.contact_K, emissivity)
        outcome.add(f"{name}.ratio_by_contact", scale.ratio(by_contact, unknown.visits), "")
    if unknown.has_peak:
        at_peak = unknown.points[np.flatnonzero(unknown.peak_weights)]
        outcome.add(f"{name}.at_peak", _over_the_band(window, at_peak), "")


def add_spectra(
    measurement: FtMeasurement, unknowns: Sequence[Unknown], results: Mapping[str, Uncertain]
) -> None:
    """Add each view's signal, and each unknown's spectra. `results` are the model's."""
    outcome = measurement.outcome
    per_cm = measurement.spectra.per_cm * measurement.bench.wavenumber_scale
    signals = measurement.band_signals()
    outcome.add("wavenumber", nominal(per_cm), "cm⁻¹")
    # Backwards, so that a source that was viewed several times keeps its first view.
    for view, signal in zip(reversed(measurement.views), reversed(signals), strict=True):
        outcome.add(f"{view.name}.signal", signal.spectrum.value, "")

    with np.errstate(all="ignore"):  # outside the window a radiance may be negative
        scale = RadianceScale(per_cm, signals, measurement.bench)
        for unknown in unknowns:
            _add_unknown(measurement, unknown, scale, results)
