"""The spectra that a result keeps: signals, radiances and temperatures over the whole band."""

from collections.abc import Mapping, Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft.measurement import FtMeasurement
from kelvinlab.analysis.ft.model import RadianceScale, Unknown
from kelvinlab.analysis.uncertainty import Uncertain, nominal

_RADIANCE_UNIT = "W m⁻² sr⁻¹ cm"


def _used(window: Array, unknown: Unknown) -> Array:
    """The mask, over the band, of the points that were averaged."""
    used = np.zeros_like(window)
    used[np.flatnonzero(window)[unknown.points]] = True
    return used


def add_spectra(
    measurement: FtMeasurement, unknowns: Sequence[Unknown], results: Mapping[str, Uncertain]
) -> None:
    """Add what Dufour 1998 draws in Fig 3, and the steps before it. `results` are the model's."""
    outcome = measurement.outcome
    bench = measurement.bench
    per_cm = measurement.spectra.per_cm * bench.wavenumber_scale
    signals = measurement.band_signals()
    outcome.add("wavenumber", nominal(per_cm), "cm⁻¹")
    # Backwards, so that a source that was viewed several times keeps its first view.
    for view, signal in zip(reversed(measurement.views), reversed(signals), strict=True):
        outcome.add(f"{view.name}.signal", signal.spectrum.value, "")

    with np.errstate(all="ignore"):  # outside the window a radiance may be negative
        scale = RadianceScale(per_cm, signals, bench)
        for unknown in unknowns:
            name = unknown.name
            radiance = scale.radiance(unknown.visits)
            emissivity = 1.0 if unknown.grey_body else unknown.emissivity
            spectral_K = bench.temperature(per_cm, radiance, emissivity)
            outcome.add(f"{name}.radiance", radiance, _RADIANCE_UNIT)
            outcome.add(f"{name}.spectral_temperature", spectral_K, "K")
            outcome.add(f"{name}.used", _used(measurement.spectra.window, unknown), "")
            if unknown.grey_body:
                fitted_K = results[f"{name}.temperature"]
                spectral_emissivity = bench.spectral_emissivity(per_cm, radiance, fitted_K)
                outcome.add(f"{name}.spectral_emissivity", spectral_emissivity, "")
