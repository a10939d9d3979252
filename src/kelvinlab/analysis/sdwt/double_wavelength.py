"""The synthetic double-wavelength technique, from two net sweeps to its results."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt import diagnostics
from kelvinlab.analysis.sdwt.checks import without_spikes
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.pair_misfit import with_misfit
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.solutions import (
    LEAST_CONTRAST,
    Method,
    SweepPair,
    TemperaturePair,
    first_guess,
    no_root,
    solve,
)
from kelvinlab.analysis.sdwt.tabulated import TabulatedErrors
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import AnalysisError, InputError

_MOST_NARROW_BANDS = 2000
_USUAL_DRAWS = 500
_EVEN_NOISE = 1e-4  # serves as a weight, where no noise is known


@dataclass(frozen=True)
class SdwtInputs:
    """What is stated beside the sweeps. `emissivity_ratio` is the hot source's over the cold's.

    `response_errors` are those that a supplier's table gives, which the response is without.
    """

    uid: str
    grating: KnownGrating
    emissivity_ratio: Uncertain | None
    method: Method | None
    narrowband_nm: float | None
    bracket_K: Sequence[float]
    draws: int | None
    response_errors: TabulatedErrors | None = None


def _sound_places(low: Sweep, high: Sweep, response: Real, findings: Findings) -> Array:
    """With no response, only the ratio of the sweeps is known to be smooth."""
    if response is None:
        curves = {"the ratio of the sweeps": np.log(high.signal.value / low.signal.value)}
    else:
        curves = {
            "low": np.log(low.signal.value / nominal(response)),
            "high": np.log(high.signal.value / nominal(response)),
        }
    return without_spikes(findings, low.nm, curves)


def _chosen_method(wanted: Method | None, has_response: bool, outcome: Outcome) -> Method:
    method = wanted or ("joint" if has_response else "ratio")
    if method == "ratio":
        outcome.warn(
            "this is the fit of ratios alone, "
            "which needs no response but magnifies every systematic error"
        )
    elif not has_response:
        raise InputError(
            f"the {method} method needs a response; run spectral-response, or give its column"
        )
    return method


def _narrowband_place(nm: Array, wanted_nm: float | None) -> int:
    if wanted_nm is None:
        return len(nm) // 2
    if not nm[0] <= wanted_nm <= nm[-1]:
        raise InputError(
            f"narrowband_nm is {wanted_nm:g}, outside the sweep, {nm[0]:g} to {nm[-1]:g} nm"
        )
    return int(np.abs(nm - wanted_nm).argmin())


def _relative_noise(sweep: Sweep) -> Array:
    noise = sweep.signal.independent_u / sweep.signal.value
    return noise if noise.all() else np.full(len(noise), _EVEN_NOISE)


def _paired(
    low: Sweep, high: Sweep, response: Real, inputs: SdwtInputs, outcome: Outcome
) -> SweepPair:
    narrowband = _narrowband_place(low.nm, inputs.narrowband_nm)
    if inputs.emissivity_ratio is None:
        outcome.warn_of_missing(["emissivity_ratio"])
        high_signal = high.signal
    else:
        high_signal = high.signal / inputs.emissivity_ratio
    return SweepPair(
        inputs.grating.optics(low.nm, outcome),
        low=low.signal,
        high=high_signal,
        response=response,
        low_noise=_relative_noise(low),
        high_noise=_relative_noise(high),
        narrowband=narrowband,
    )


def _require_contrast(sweeps: SweepPair) -> None:
    contrast = np.median(nominal(sweeps.high) / nominal(sweeps.low))
    if contrast < 1 / LEAST_CONTRAST:
        raise AnalysisError("the low source is the brighter one; the two sweeps seem to be swapped")
    if contrast < LEAST_CONTRAST:
        raise AnalysisError(
            "the two sources are at equal temperatures, or nearly, "
            "and the method needs them to differ"
        )


def _fit_to_all_signals(
    sweeps: SweepPair, method: Method, bracket_K: Sequence[float]
) -> tuple[SweepPair, TemperaturePair]:
    """The sweeps with their optics shaped, and the temperatures. Each refines the other."""
    kelvin = first_guess(sweeps.ideal(), method, bracket_K)
    for _ in range(3):
        optics = sweeps.optics.shaped_by(nominal(sweeps.high), kelvin.high_K)
        sweeps = replace(sweeps, optics=optics)
        found = solve(sweeps.nominal(), method, kelvin)
        kelvin = TemperaturePair(found["T1"], found["T2"])
    return sweeps, kelvin


def _add_temperatures(
    sweeps: SweepPair, method: Method, start: TemperaturePair, draws: int, outcome: Outcome
) -> None:
    """T1 and T2, which lead the results, and the paper's solution beside another method's."""

    def model(sweeps: SweepPair) -> dict[str, Real]:
        return solve(sweeps, method, start)

    units = {"T1": "K", "T2": "K"}
    outcome.evaluate(model, {"sweeps": sweeps}, units, draws)
    leading = {name: outcome.estimates[name] for name in units}
    outcome.estimates = leading | outcome.estimates
    if sweeps.response is not None and method != "narrowband":
        with suppress(AnalysisError):  # a missing root has been warned of
            for name, kelvin in solve(sweeps, "narrowband", start).items():
                outcome.add(f"narrowband.{name}", kelvin, "K")


def _with_response_errors(
    sweeps: SweepPair, errors: TabulatedErrors, outcome: Outcome
) -> SweepPair:
    """The temperatures rest on the response's tilt about the weighted middle of the band."""
    nm = nominal(sweeps.optics.wavelength_nm)
    pivot_nm = 1 / np.average(1 / nm, weights=sweeps.low_noise**-2.0 + sweeps.high_noise**-2.0)
    errors.say_what_is_assumed(outcome)
    return replace(sweeps, response=sweeps.response * (1 + errors.relative_error(nm, pivot_nm)))


def _solve_pair(sweeps: SweepPair, method: Method, inputs: SdwtInputs, outcome: Outcome) -> None:
    _require_contrast(sweeps)
    # The paper's two equations may have a second root nearby, so they too start from this fit.
    overall: Method = "ratio" if method == "ratio" else "joint"
    sweeps, kelvin = _fit_to_all_signals(sweeps, overall, inputs.bracket_K)
    leeway: Real = 0.0
    if inputs.response_errors and method != "ratio":
        sweeps = _with_response_errors(sweeps, inputs.response_errors, outcome)
        leeway = inputs.response_errors.leeway(nominal(sweeps.optics.wavelength_nm))
    sweeps = with_misfit(sweeps, overall, kelvin, leeway, inputs.uid, outcome)
    plain = sweeps.nominal()

    if plain.response is not None and plain.points <= _MOST_NARROW_BANDS:
        has_root = diagnostics.add_narrowband_curves(plain, kelvin, inputs.bracket_K, outcome)
        diagnostics.add_errors_of_faults(plain, kelvin, inputs.bracket_K, outcome)
        if method == "narrowband" and not has_root[plain.narrowband]:
            raise no_root(inputs.bracket_K)

    draws = _USUAL_DRAWS if inputs.draws is None else inputs.draws
    _add_temperatures(sweeps, method, kelvin, draws, outcome)
    diagnostics.add_sensitivities(plain, method, kelvin, outcome)
    diagnostics.add_valley(plain, method, kelvin, outcome)


def add_both_temperatures(
    low: Sweep, high: Sweep, response: Real, inputs: SdwtInputs, outcome: Outcome
) -> None:
    """T1 and T2 from two sweeps and a response on one grid. The response may be None."""
    kept = _sound_places(low, high, response, outcome.findings)
    if len(kept) < len(low.nm):
        low = low.at(kept)
        high = high.at(kept)
        response = None if response is None else response[kept]
    method = _chosen_method(inputs.method, response is not None, outcome)
    sweeps = _paired(low, high, response, inputs, outcome)
    _solve_pair(sweeps, method, inputs, outcome)
    outcome.add("wavelength", low.nm, "nm")
    outcome.add("low", low.signal, "")
    outcome.add("high", high.signal, "")
