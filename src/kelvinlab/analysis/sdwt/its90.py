"""A furnace's temperature on the ITS-90, at each wavelength (Briaudeau 2020, section 4)."""

from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.checks import without_spikes
from kelvinlab.analysis.sdwt.fixed_point import FREEZES_AT_T90_K
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.misfit import FittedSpectrum, spectrum_misfit
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.solutions import other_temperature
from kelvinlab.analysis.uncertainty import Uncertain, mean, shared

_BELOW_SILVER_K = 20.0  # so that a silver cell can be measured against another point
_USUAL_DRAWS = 1000


@dataclass(frozen=True)
class Its90Inputs:
    """What is stated beside the sweeps.

    The realisation's error is how far the cell lies above the pure metal. Sweeps `may_be_swapped`
    if they came from a file, whereas a plan knows which source it viewed.
    """

    uid: str
    grating: KnownGrating
    metal: str
    realisation_error_K: Uncertain | float
    emissivity_ratio: Uncertain | float
    may_be_swapped: bool
    draws: int | None


def scale_temperatures(optics: GratingOptics, ratio: Real, reference_K: Real) -> Real:
    """Briaudeau 2020, Eq 28, with the faults taken out at the temperature that it gives."""
    kelvin = other_temperature(optics, optics.wavelength_nm, reference_K, ratio)
    for _ in range(2):
        corrected = ratio * optics.excess(reference_K) / optics.excess(mean(kelvin))
        kelvin = other_temperature(optics, optics.wavelength_nm, reference_K, corrected)
    return kelvin


def _model(
    optics: GratingOptics, ratio: Real, reference_K: Real, spread_K: Real
) -> dict[str, Real]:
    return {"T90": mean(scale_temperatures(optics, ratio, reference_K)) + spread_K}


def _check_not_swapped(findings: Findings, uncorrected_K: Array) -> None:
    findings.require(
        "references",
        Evidence.certain(uncorrected_K.mean() < FREEZES_AT_T90_K["silver"] - _BELOW_SILVER_K),
        "the fixed point is the brighter source, and T90 is below the silver point",
        "signal_low and signal_high may be swapped",
    )


def _spread_K(kelvin: Uncertain, low: Sweep, uid: str, outcome: Outcome) -> Uncertain:
    """What varies with wavelength is of unknown origin, so it is not taken to average away."""
    deviation_K = np.std(kelvin.value, ddof=1)
    spread_K = shared(
        0.0, deviation_K, "spread across wavelength", identity=f"{uid}:spread", unit="K"
    )
    even = np.ones(len(low.nm))
    level = FittedSpectrum(low.nm, kelvin, kelvin.value.mean() * even, free=[even], weights=even)
    causes = {
        "unequal emissivities or gains": low.nm,
        "a dark offset in the low signal": low.nm / low.signal.value,
    }
    misfit_K, _ = spectrum_misfit(level, causes, "T90 varies with wavelength", outcome)
    return spread_K + mean(misfit_K * even)


def add_scale_temperature(low: Sweep, high: Sweep, inputs: Its90Inputs, outcome: Outcome) -> None:
    """T90, as the mean over wavelength, from the fixed point's sweep and the furnace's."""
    log_ratio = np.log(high.signal.value / low.signal.value)
    kept = without_spikes(outcome.findings, low.nm, {"the ratio of the sweeps": log_ratio})
    low = low.at(kept)
    high = high.at(kept)

    optics = inputs.grating.optics(low.nm, outcome)
    pure_metal_K = FREEZES_AT_T90_K[inputs.metal]
    signal_ratio = high.signal / low.signal
    uncorrected_K = other_temperature(optics.ideal(), low.nm, pure_metal_K, signal_ratio.value)
    if inputs.may_be_swapped:
        _check_not_swapped(outcome.findings, uncorrected_K)

    optics = optics.shaped_by(high.signal.value, uncorrected_K.mean())
    ratio = signal_ratio / inputs.emissivity_ratio
    reference_K = pure_metal_K + inputs.realisation_error_K
    corrected_K = scale_temperatures(optics, ratio, reference_K)
    spread_K = _spread_K(corrected_K, low, inputs.uid, outcome)

    given = {"optics": optics, "ratio": ratio, "reference_K": reference_K, "spread_K": spread_K}
    draws = _USUAL_DRAWS if inputs.draws is None else inputs.draws
    outcome.evaluate(_model, given, {"T90": "K"}, draws)
    outcome.add("wavelength", low.nm, "nm")
    outcome.add("T90.corrected", corrected_K, "K")
    outcome.add("T90.uncorrected", uncorrected_K, "K")
