"""What helps to judge a double-wavelength result: the paper's curves, sensitivities and χ²."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.fault_errors import TOTAL, before_zeros, errors_of_faults
from kelvinlab.analysis.sdwt.optics import TILT_SPAN_NM
from kelvinlab.analysis.sdwt.solutions import (
    Method,
    SweepPair,
    TemperaturePair,
    at_every_wavelength,
    solve,
)
from kelvinlab.analysis.uncertainty import covariance, shared
from kelvinlab.analysis.uncertainty.draws import Draws

_VALLEY_STEPS = np.linspace(-4.0, 4.0, 21)  # in standard uncertainties


def add_narrowband_curves(
    plain: SweepPair, kelvin: TemperaturePair, bracket_K: Sequence[float], outcome: Outcome
) -> Array:
    """T1 and T2 against λm, with and without the corrections (Briaudeau 2020, figures 6 and 7).

    Returns whether the corrected signals have a root, at each wavelength.
    """
    ideal = plain.optics.ideal()
    low = plain.low / plain.optics.excess(kelvin.low_K)
    high = plain.high / plain.optics.excess(kelvin.high_K)
    low_K, high_K = at_every_wavelength(ideal, low, high, plain.response, bracket_K)
    raw_low_K, raw_high_K = at_every_wavelength(
        ideal, plain.low, plain.high, plain.response, bracket_K
    )
    outcome.add("T1.corrected", low_K, "K")
    outcome.add("T1.uncorrected", raw_low_K, "K")
    outcome.add("T2.corrected", high_K, "K")
    outcome.add("T2.uncorrected", raw_high_K, "K")
    lost = np.isnan(high_K).sum()
    if lost:
        outcome.warn(
            f"the paper's solution has no root at {lost} of {plain.points} narrowband wavelengths"
        )
    return ~np.isnan(low_K + high_K)


def add_errors_of_faults(
    plain: SweepPair, kelvin: TemperaturePair, bracket_K: Sequence[float], outcome: Outcome
) -> None:
    """The errors that each fault makes and their total, and the λm at which each cancels in T2.

    These are Briaudeau 2020, figures 12 to 14, and the "magic" wavelength of section 6.1.
    """
    nm = plain.optics.wavelength_nm
    for name, errors_K in errors_of_faults(plain.optics, plain.response, kelvin, bracket_K).items():
        outcome.add(f"{name}.error", errors_K["T2"], "K")
        outcome.add(f"{name}.T1_error", errors_K["T1"], "K")
        outcome.add(f"{name}.T90_error", errors_K["T90"], "K")
        crossings = before_zeros(errors_K["T2"])
        # Where the total passes zero rests on the faults' sizes, which a grid's u would not show.
        if crossings.size and name != TOTAL:
            before_nm = nm[crossings[0]]
            after_nm = nm[crossings[0] + 1]
            u_nm = (after_nm - before_nm) / np.sqrt(12)
            middle_nm = shared((before_nm + after_nm) / 2, u_nm, "grid", unit="nm")
            outcome.add(f"{name}.cancels_at", middle_nm, "nm")


def sensitivities(
    plain: SweepPair, method: Method, kelvin: Sequence[float]
) -> dict[str, dict[str, float]]:
    """The changes of T1 and T2, in K, that each of three small errors makes.

    `signal` is 0.01 % in the hot source's signals, `wavelength` is 0.01 nm in every wavelength,
    and `response` is a tilt of 0.01 % over 200 nm.
    """
    error = shared(0.0, 1.0, "unit")
    nm = plain.optics.wavelength_nm
    shifted = replace(plain.optics, wavelength_nm=nm + 0.01 * error)
    changed = {
        "signal": replace(plain, high=plain.high * (1 + 1e-4 * error)),
        "wavelength": replace(plain, optics=shifted),
    }
    if method != "ratio":
        tilt = 1e-4 * error * (nm - nm.mean()) / TILT_SPAN_NM
        changed["response"] = replace(plain, response=plain.response * (1 + tilt))

    changes_K = {}
    for cause, sweeps in changed.items():
        found = solve(sweeps, method, kelvin)
        changes_K[cause] = {name: float(covariance(found[name], error)) for name in found}
    return changes_K


def add_sensitivities(
    plain: SweepPair, method: Method, kelvin: TemperaturePair, outcome: Outcome
) -> None:
    """Each of `sensitivities`, as a series of two numbers."""
    for cause, change_K in sensitivities(plain, method, kelvin).items():
        outcome.add(f"{cause}.sensitivity", np.array([change_K["T1"], change_K["T2"]]), "K")


def add_valley(plain: SweepPair, method: Method, kelvin: TemperaturePair, outcome: Outcome) -> None:
    """χ² around the solution. Its valley is too thin to see unless T1 is counted from the floor."""
    found = solve(plain.with_noise(), method, kelvin)
    floor_slope = covariance(found["T1"], found["T2"]) / found["T2"].u ** 2
    along_K = _VALLEY_STEPS * min(found["T2"].u, 0.1 * kelvin.high_K)
    across_K = _VALLEY_STEPS * (found["T1"] - floor_slope * found["T2"]).u

    # Each point of the map is handed to the model as one draw, so that all are worked at once.
    along_grid_K, across_grid_K = np.meshgrid(along_K, across_K)
    low_K = kelvin.low_K + floor_slope * along_grid_K + across_grid_K
    high_K = kelvin.high_K + along_grid_K
    left = plain.residuals(method, Draws(low_K.reshape(-1, 1)), Draws(high_K.reshape(-1, 1)))
    squares = np.sum(left.rows**2, axis=1).reshape(high_K.shape)

    outcome.add("valley.along", kelvin.high_K + along_K, "K")
    outcome.add("valley.across", 1000 * across_K, "mK")
    outcome.add("valley.chi_square", squares - squares.min(), "")
