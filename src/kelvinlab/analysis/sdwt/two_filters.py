"""The double-wavelength technique with two real filters (Briaudeau 2020, section 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.grating import assume_vacuum
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.solutions import LEAST_CONTRAST, TemperaturePair, lowest_root, no_root
from kelvinlab.analysis.sdwt.standards import CurveErrors
from kelvinlab.analysis.uncertainty import Uncertain, fit, nominal, stack, weighted_sum
from kelvinlab.errors import AnalysisError

_COLDEST_K = 50.0
_CURVE_POINTS = 60
_USUAL_DRAWS = 1000


@dataclass(frozen=True)
class FilterChannel:
    """A filter's response on the grid `nm`, and the hot signal over the cold through it."""

    optics: GratingOptics
    response: Real
    ratio: Real
    nm: Array

    @property
    def _steps_nm(self) -> Array:
        """The weights of the trapezoidal rule."""
        return np.convolve(np.diff(self.nm), [0.5, 0.5])

    def misfit(self, low_K: Real, high_K: Real) -> Real:
        """The logarithm of the modelled ratio over the measured (Briaudeau 2020, Eqs 7 to 12)."""

        def signal(kelvin: Real) -> Real:
            radiance = self.optics.planck(self.optics.wavelength_nm, kelvin)
            return weighted_sum(self.response * radiance, self._steps_nm)

        return np.log(signal(high_K) / signal(low_K) / self.ratio)

    def log_signals(self, kelvin: Array) -> Array:
        """At many temperatures at once, without uncertainties."""
        radiances = self.optics.planck(self.nm, kelvin[:, None])
        return np.log(radiances @ (nominal(self.response) * self._steps_nm))

    def cold_log_signals(self, high_K: Array) -> Array:
        """What the measured ratio makes of the cold source, for each temperature of the hot one."""
        return self.log_signals(high_K) - np.log(nominal(self.ratio))

    def cold_K(self, high_K: Array) -> Array:
        """The T1 that the measured ratio gives for each T2."""

        def above(kelvin: Array, log_signal: Array) -> Array:
            return self.log_signals(kelvin) - log_signal

        return lowest_root(
            above, (_COLDEST_K, high_K.max(initial=2 * _COLDEST_K)), self.cold_log_signals(high_K)
        )


def _pairs_that_fit(
    first: FilterChannel, second: FilterChannel, bracket_K: Sequence[float]
) -> list[TemperaturePair]:
    """The first ratio gives a T1 for any T2, and the second says which T2 are right."""
    grid_K = np.geomspace(bracket_K[0], bracket_K[1], 400)
    with np.errstate(all="ignore"):
        misfits = second.cold_log_signals(grid_K) - second.log_signals(first.cold_K(grid_K))
    before = np.flatnonzero(misfits[:-1] * misfits[1:] < 0)
    slopes_per_K = np.diff(misfits)[before] / np.diff(grid_K)[before]
    roots_K = grid_K[before] - misfits[before] / slopes_per_K
    return list(map(TemperaturePair, first.cold_K(roots_K), roots_K))


def _only_pair(
    first: FilterChannel, second: FilterChannel, bracket_K: Sequence[float]
) -> TemperaturePair:
    pairs = _pairs_that_fit(first, second, bracket_K)
    if not pairs:
        raise no_root(bracket_K)
    # The filters' widths and the −1 of Planck's law pull opposite ways, so two pairs often fit.
    if len(pairs) > 1:
        named = " and ".join(f"({pair.low_K:.0f}, {pair.high_K:.0f}) K" for pair in pairs)
        raise AnalysisError(
            f"both ratios fit {named} alike; narrow bracket_K to where T2 is known to lie"
        )
    return pairs[0]


def _solved_near(
    first: FilterChannel, second: FilterChannel, start: TemperaturePair
) -> dict[str, Real]:
    def residuals(low_K: Real, high_K: Real) -> Real:
        return stack([first.misfit(low_K, high_K), second.misfit(low_K, high_K)])

    low_K, high_K = fit(residuals, start)
    return {"T1": low_K, "T2": high_K}


def solve_two_filters(
    first: FilterChannel, second: FilterChannel, bracket_K: Sequence[float]
) -> dict[str, Real]:
    """`T1` and `T2` in K, for filters of any shape."""
    return _solved_near(first, second, _only_pair(first, second, bracket_K))


@dataclass(frozen=True)
class TwoFilterInputs:
    """`responses` and `ratios` each have a `first` and a `second`."""

    uid: str
    optics: GratingOptics
    is_medium_assumed: bool
    responses: Mapping[str, Array]
    response_errors: CurveErrors
    ratios: Mapping[str, Uncertain]
    bracket_K: Sequence[float]
    draws: int | None

    def channel(self, name: str, optics: GratingOptics) -> FilterChannel:
        nm = self.optics.wavelength_nm
        factor = self.response_errors.factor(nm, f"{name} response", f"{self.uid}:{name}")
        return FilterChannel(optics, self.responses[name] * factor, self.ratios[name], nm)


def _add_curves(
    first: FilterChannel, second: FilterChannel, bracket_K: Sequence[float], outcome: Outcome
) -> None:
    """The responses, and how far apart the two curves of Briaudeau 2020, figure 1, lie."""
    outcome.add("wavelength", first.nm, "nm")
    outcome.add("first.response", nominal(first.response), "")
    outcome.add("second.response", nominal(second.response), "")
    high_K = np.linspace(bracket_K[0], bracket_K[1], _CURVE_POINTS)
    outcome.add("crossing.T2", high_K, "K")
    outcome.add("crossing.difference", second.cold_K(high_K) - first.cold_K(high_K), "K")


def add_two_filter_temperatures(inputs: TwoFilterInputs, outcome: Outcome) -> None:
    """T1 and T2 from the two measured ratios."""
    if min(ratio.value for ratio in inputs.ratios.values()) < LEAST_CONTRAST:
        raise AnalysisError(
            "a ratio is the hot source's signal over the cold one's, and must be well above 1"
        )
    optics = inputs.optics
    if inputs.is_medium_assumed:
        nm = optics.wavelength_nm
        optics = replace(optics, wavelength_nm=nm + assume_vacuum(nm, outcome))
    first = inputs.channel("first", optics)
    second = inputs.channel("second", optics)
    model = partial(_solved_near, start=_only_pair(first, second, inputs.bracket_K))
    given = {"first": first, "second": second}
    draws = _USUAL_DRAWS if inputs.draws is None else inputs.draws
    outcome.evaluate(model, given, {"T1": "K", "T2": "K"}, draws)
    _add_curves(first, second, inputs.bracket_K, outcome)
    outcome.findings.cannot(
        "smooth misfit", "two ratios give two temperatures, and leave nothing to check"
    )
