"""The grating's unwanted light: stray light and the second order (Briaudeau 2020, section 6).

Each source, `low` and `high`, has four views: bare, `order` (through the order filter), `notch`
(through both filters) and `whole` (through the order filter, over the grating's whole range).
"""

from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import Misfit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM, GratingOptics
from kelvinlab.analysis.sdwt.solutions import TemperaturePair
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.uncertainty import Uncertain, fit, mean, polynomial_fit, stack
from kelvinlab.errors import AnalysisError

_CLEAR = 5.0  # standard uncertainties, by which the light through the notch must exceed zero
_USUAL_SPAN_NM = 500.0  # of the light that is scattered, for a first guess
_SLOPE_OFFSET_PER_NM = 0.01  # a fitted parameter must not be zero, and the slope may be


@dataclass(frozen=True)
class NotchFilter:
    """It stops a band around `centre_nm`, and passes `transmittance` of all other light."""

    centre_nm: float
    width_nm: float
    transmittance: Uncertain


def _second_order_share(
    optics: GratingOptics,
    nm: Array,
    kelvin: TemperaturePair,
    low_ratio: Uncertain,
    high_ratio: Uncertain,
) -> Uncertain:
    """R(λ/2) / R(808 nm), from each source's bare signal over that through the order filter.

    The cold source has almost no second order, so it gives the filter's own transmittance.
    """

    def excess_for_each_share(source_K: float) -> Array:
        """Briaudeau 2020, Eq 38, for a share of 1."""
        return optics.planck(nm / 2, source_K) / optics.seen(source_K) / optics.gain

    contrast = excess_for_each_share(kelvin.high_K) - excess_for_each_share(kelvin.low_K)
    return (high_ratio / low_ratio - 1) / contrast


def _with_misfit(nm: Array, share: Uncertain, findings: Findings) -> Uncertain:
    """The second order's share, with an error for how far it is from a straight line."""
    straight = [np.ones(len(nm)), nm - REFERENCE_NM]
    misfit = Misfit(nm, share, share.independent_u, straight)
    evidence = misfit.any_shape()
    return share + findings.weigh(
        "smooth misfit",
        evidence,
        f"the second order's share leaves a straight line by {evidence.size:.2g}",
        "a source drifted, or the order filter did not move; repeat this",
        error=misfit.shapes(evidence.size),
    )


def _stray_share(
    views: SweptViews, source: str, notch: NotchFilter, without_notch: Uncertain, outcome: Outcome
) -> Uncertain:
    """The stray light at the notch, over the wanted light: OOB of Briaudeau 2020, Eq 32."""
    through_notch = mean(views.sweep(f"{source} notch", outcome).signal) / notch.transmittance
    whole = views.sweep(f"{source} whole", outcome)
    # The notch also stops its own band from being scattered.
    stopped = notch.width_nm * without_notch.value / np.trapezoid(whole.signal.value, whole.nm)
    stray = through_notch / (1 - stopped)
    return stray / (without_notch - stray)


def _fit_stray_light(
    optics: GratingOptics,
    kelvin: TemperaturePair,
    wanted: list[float],
    shares: list[Uncertain],
) -> tuple[Uncertain, Uncertain]:
    """D₀ and the slope that give both sources' shares (Briaudeau 2020, Eqs 33 and 34).

    `wanted` is each source's radiance at the notch, times the gain there.
    """
    if min(share.value / share.u for share in shares) < _CLEAR:
        raise AnalysisError(
            "too little light passed the notch to be measured; state a bound as stray_per_nm"
        )

    def residuals(stray_per_nm: Real, offset_slope: Real) -> Real:
        sloped = replace(optics, stray_slope_per_nm=offset_slope - _SLOPE_OFFSET_PER_NM)
        scattered = stack([sloped.scattered(source_K) for source_K in kelvin])
        return np.log(stray_per_nm * scattered / np.array(wanted) / stack(shares))

    start = [shares[1].value / _USUAL_SPAN_NM, _SLOPE_OFFSET_PER_NM]
    stray_per_nm, offset_slope = fit(residuals, start)
    return stray_per_nm, offset_slope - _SLOPE_OFFSET_PER_NM


def add_unwanted_light(
    views: SweptViews,
    grating: KnownGrating,
    notch: NotchFilter,
    kelvin: TemperaturePair,
    outcome: Outcome,
) -> None:
    """The stray light and the second order, as `GratingOptics` takes them."""
    names = ["low", "low order", "high", "high order"]
    low, low_order, high, high_order = views.aligned(names, outcome)
    nm = low.nm
    optics = grating.ideal_optics(nm).shaped_by(high.signal.value, kelvin.high_K)

    low_ratio = low.signal / low_order.signal
    high_ratio = high.signal / high_order.signal
    share = _second_order_share(optics, nm, kelvin, low_ratio, high_ratio)
    share = _with_misfit(nm, share, outcome.findings)
    weights = share.independent_u**-2.0
    second_order, second_slope_per_nm = polynomial_fit(nm - REFERENCE_NM, share, 1, weights)

    place = int(np.abs(nm - notch.centre_nm).argmin())
    low_stray = _stray_share(views, "low", notch, low_order.signal[place], outcome)
    high_stray = _stray_share(views, "high", notch, high_order.signal[place], outcome)
    wanted = [(optics.gain * optics.planck(nm, source_K))[place] for source_K in kelvin]
    stray_per_nm, slope_per_nm = _fit_stray_light(optics, kelvin, wanted, [low_stray, high_stray])

    outcome.add("stray_per_nm", stray_per_nm, "nm⁻¹")
    outcome.add("stray_slope_per_nm", slope_per_nm, "nm⁻¹")
    outcome.add("second_order", second_order, "")
    outcome.add("second_order_slope_per_nm", second_slope_per_nm, "nm⁻¹")
    outcome.add("low.stray_light", 100 * low_stray, "%")
    outcome.add("high.stray_light", 100 * high_stray, "%")
    outcome.add("wavelength", nm, "nm")
    outcome.add("second_order_share", share, "")
