"""The results of the synthetic double-wavelength technique, and what to expect of it."""

from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.checks import pair_misfit
from kelvinlab.analysis.sdwt.optics import FAULTS, Optics
from kelvinlab.analysis.sdwt.solutions import (
    Method,
    Sweeps,
    at_every_wavelength,
    first_guess,
    no_root,
    solve,
)
from kelvinlab.analysis.uncertainty import Uncertain, covariance, independent, nominal, shared
from kelvinlab.analysis.uncertainty.draws import Draws
from kelvinlab.errors import AnalysisError, InputError

_LEAST_CONTRAST = 1.05
_MOST_NARROW_BANDS = 2000


def _solution(
    sweeps: Sweeps, method: Method, bracket_K: tuple[float, float]
) -> tuple[Sweeps, tuple[float, float]]:
    """The sweeps with their optics shaped, and the temperatures."""
    kelvin = first_guess(sweeps.plain(sweeps.optics.only()), method, bracket_K)
    for _ in range(3):
        sweeps = replace(sweeps, optics=sweeps.optics.shaped_by(nominal(sweeps.high), kelvin[1]))
        found = solve(sweeps.plain(sweeps.optics.only(*FAULTS)), method, kelvin)
        kelvin = found["T1"], found["T2"]
    return sweeps, kelvin


def _add_spectra(
    sweeps: Sweeps, kelvin: tuple[float, float], bracket_K: tuple[float, float], outcome: Outcome
) -> Array:
    """The paper's solution against λm, before and after the corrections, and the error that each fault makes."""
    plain = sweeps.plain(ideal := sweeps.optics.only())
    nm, response = ideal.wavelength_nm, plain.response
    low, high = (sweeps.optics.only(*FAULTS).excess(t) for t in kelvin)
    corrected = at_every_wavelength(ideal, plain.low / low, plain.high / high, response, bracket_K)
    raw = at_every_wavelength(ideal, plain.low, plain.high, response, bracket_K)
    for name, after, before in zip(("T1", "T2"), corrected, raw, strict=True):
        outcome.add(f"{name}.corrected", after, "K")
        outcome.add(f"{name}.uncorrected", before, "K")
    if lost := np.isnan(corrected[1]).sum():
        outcome.warn(
            f"the paper's solution has no root at {lost} of {len(nm)} narrowband wavelengths"
        )
    for name, fault in zip(("stray_light", "second_order", "bandwidth"), FAULTS, strict=True):
        if nominal(getattr(sweeps.optics, fault)):
            low, high = (response * sweeps.optics.only(fault).seen(t) for t in kelvin)
            error = at_every_wavelength(ideal, low, high, response, bracket_K)[1] - kelvin[1]
            outcome.add(f"{name}.error", error, "K")
            for i in np.flatnonzero(error[:-1] * error[1:] < 0)[:1]:
                zero = shared(nm[i : i + 2].mean(), (nm[i + 1] - nm[i]) / np.sqrt(12), "grid")
                outcome.add(f"{name}.cancels_at", zero, "nm")
    return np.array(corrected)[:, sweeps.narrowband]


def _add_valley(
    sweeps: Sweeps, method: Method, kelvin: tuple[float, float], outcome: Outcome
) -> None:
    """χ² around the solution. The valley is too thin to see unless T1 is counted from its floor."""
    plain = sweeps.plain(sweeps.optics.only(*FAULTS))
    found = solve(_noisy(plain), method, kelvin)
    slope = covariance(found["T1"], found["T2"]) / found["T2"].u ** 2
    steps = np.linspace(-4.0, 4.0, 21)
    along, across = (
        steps * min(found["T2"].u, 0.1 * kelvin[1]),
        steps * (found["T1"] - slope * found["T2"]).u,
    )
    shifts, offsets = (Draws(grid.reshape(-1, 1)) for grid in np.meshgrid(along, across))
    squares = (
        plain.residuals(method, kelvin[0] + slope * shifts + offsets, kelvin[1] + shifts).rows ** 2
    ).sum(axis=1)
    outcome.add("valley.along", kelvin[1] + along, "K")
    outcome.add("valley.across", 1000 * across, "mK")
    outcome.add("valley.chi_square", (squares - squares.min()).reshape(len(steps), -1), "")


def _noisy(plain: Sweeps) -> Sweeps:
    low = independent(plain.low, plain.low * plain.low_noise, "noise")
    return replace(
        plain, low=low, high=independent(plain.high, plain.high * plain.high_noise, "noise")
    )


def sensitivities(
    plain: Sweeps, method: Method, kelvin: tuple[float, float]
) -> dict[str, dict[str, float]]:
    """K for 0.01 % in the hot source's signals, 0.01 nm in every wavelength, and 0.01 % of tilt over 200 nm."""
    error, nm = shared(0.0, 1.0, "unit"), plain.optics.wavelength_nm
    changed = {
        "signal": replace(plain, high=plain.high * (1 + 1e-4 * error)),
        "wavelength": replace(plain, optics=replace(plain.optics, wavelength_nm=nm + 0.01 * error)),
    }
    if method != "ratio":
        changed["response"] = replace(
            plain, response=plain.response * (1 + 1e-4 * error * (nm - nm.mean()) / 200)
        )
    return {
        cause: {
            name: float(covariance(t, error)) for name, t in solve(sweeps, method, kelvin).items()
        }
        for cause, sweeps in changed.items()
    }


def analyse(
    sweeps: Sweeps,
    method: Method,
    bracket_K: tuple[float, float],
    draws: int | None,
    uid: str,
    outcome: Outcome,
) -> None:
    contrast = np.median(nominal(sweeps.high / sweeps.low))
    if contrast < 1 / _LEAST_CONTRAST:
        raise AnalysisError("the low source is the brighter one; the two sweeps seem to be swapped")
    if contrast < _LEAST_CONTRAST:
        raise AnalysisError(
            "the two sources are at equal temperatures, or nearly, and the method needs them to differ"
        )
    overall: Method = "ratio" if method == "ratio" else "joint"
    sweeps, kelvin = _solution(sweeps, overall, bracket_K)
    sweeps = pair_misfit(sweeps, overall, kelvin, uid, outcome)
    if sweeps.response is not None and len(sweeps.low_noise) <= _MOST_NARROW_BANDS:
        root = _add_spectra(sweeps, kelvin, bracket_K, outcome)
        if method == "narrowband" and np.isnan(root).any():
            raise AnalysisError(no_root(bracket_K))
    # Every method starts from the fit to all the signals: the paper's two equations may have a second root nearby.
    inputs = {"sweeps": sweeps, "method": method}
    draws = 500 if draws is None else draws
    outcome.evaluate(
        lambda **given: solve(**given, start=kelvin), inputs, {"T1": "K", "T2": "K"}, draws
    )
    outcome.estimates = {
        name: outcome.estimates[name] for name in sorted(outcome.estimates, key=str.islower)
    }
    if sweeps.response is not None and method != "narrowband":
        with suppress(AnalysisError):  # a missing root has been warned of
            for name, quantity in solve(sweeps, "narrowband", kelvin).items():
                outcome.add(f"narrowband.{name}", quantity, "K")
    table = sensitivities(sweeps.plain(sweeps.optics.only(*FAULTS)), method, kelvin)
    for cause, effects in table.items():
        outcome.add(f"{cause}.sensitivity", np.array(list(effects.values())), "K")
    _add_valley(sweeps, method, kelvin, outcome)


def sdwt_design(
    band_nm: tuple[float, float] = (730.0, 930.0),
    points: int = 101,
    noise: float = 1e-4,
    temperatures_K: tuple[float, float] = (1357.77, 2760.0),
) -> dict[str, dict[str, float]]:
    """The standard uncertainties of T1 and T2 in K, by method, that this relative noise on every signal would give."""
    if not (300 <= band_nm[0] < band_nm[1] and 300 <= temperatures_K[0] < temperatures_K[1]):
        raise InputError(
            "band_nm and temperatures_K are each [from, to], from 300 up and with the second larger"
        )
    if not (4 <= points <= 10**5 and 0 < noise < 1):
        raise InputError("points must be from 4 to 100,000, and noise above 0 and below 1")
    optics, ones = Optics(np.linspace(band_nm[0], band_nm[1], points)), np.ones(points)
    low, high = map(optics.seen, temperatures_K)
    sweeps = _noisy(Sweeps(optics, low, high, ones, noise * ones, noise * ones, points // 2))
    found: dict[str, dict[str, Uncertain]] = {
        m: solve(sweeps, m, temperatures_K) for m in get_args(Method)
    }
    return {
        method: {name: float(t.u) for name, t in both.items()} for method, both in found.items()
    }
