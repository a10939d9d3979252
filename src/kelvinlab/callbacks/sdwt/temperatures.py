"""The callbacks that give temperatures from a spectroradiometer's sweeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE
from kelvinlab.analysis.sdwt.double_wavelength import SdwtInputs, add_both_temperatures
from kelvinlab.analysis.sdwt.its90 import Its90Inputs, add_scale_temperature
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.response import (
    stated_response,
    with_assumed_temperature,
)
from kelvinlab.analysis.sdwt.two_filters import TwoFilterInputs, add_two_filter_temperatures
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.sdwt.responses import calibrated_response
from kelvinlab.callbacks.sdwt.sweeps import SweepAnalysis
from kelvinlab.settings.sdwt import (
    Its90Settings,
    SdwtSettings,
    TwoFilterSettings,
)


class Sdwt(SweepAnalysis):
    """Its views are `low` and `high`. A record may add `response`."""

    MODEL = """\
The synthetic double-wavelength technique (Briaudeau 2020), with no reference temperature.
Each net signal is I(λ, T) = k R(λ) P(λ, T): R is the relative response, and P is Planck's law.
P includes the grating's slit, stray light and second order (Eqs 32 and 37).
Method joint: T1, T2 and k are fitted to the logarithms of all signals, weighted by their noise.
Method narrowband: T1 and T2 match I2/I1 at λm (Eq 21) and ΣI2/ΣI1 (Eqs 22 and 23).
Method ratio: T1 and T2 are fitted to I2/I1 at all wavelengths, which needs no response."""

    Settings = SdwtSettings
    settings: SdwtSettings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        if "response" in views.readings:
            low, high, column = views.aligned(["low", "high", "response"], outcome)
        else:
            low, high = views.aligned(["low", "high"], outcome)
            column = None

        response: Real
        if calibrated := calibrated_response(self):
            response = calibrated.for_sweep(low.nm, self.grating(), outcome)
            self._assumed_K(calibrated.label, outcome)  # its error is in the calibration's
        elif column is not None:
            response = self._response_of_the_record(column, outcome)
        else:
            response = None

        inputs = SdwtInputs(
            uid=self.uid,
            grating=self.grating(),
            emissivity_ratio=self.stated(self.settings.emissivity_ratio, "ratio of emissivities"),
            method=self.settings.method,
            narrowband_nm=self.settings.narrowband_nm,
            bracket_K=self.settings.bracket_K,
            draws=draws,
            response_errors=calibrated.errors if calibrated else None,
        )
        add_both_temperatures(low, high, response, inputs, outcome)

    def _response_of_the_record(self, column: Sweep, outcome: Outcome) -> Real:
        errors = self.settings.curve_errors()
        response = stated_response(column, errors, self.settings.response_scatter_u, self.uid)
        self.warn_of_unstated(outcome, "response_tilt_u")
        assumed_K = self._assumed_K("the record", outcome)
        if assumed_K is None:
            return response
        return with_assumed_temperature(response, self.grating().ideal_optics(column.nm), assumed_K)

    def _assumed_K(self, origin: str, outcome: Outcome) -> Uncertain | None:
        """The temperature on which the response rests, if the method uses it. It is warned of."""
        assumed_K = self.input("response_assumed_K", "assumed temperature", Uncertain(0.0))
        if not assumed_K.value or self.settings.method == "ratio":
            return None
        outcome.warn(
            f"NOT THERMODYNAMIC: the response ({origin}) came from a blackbody assumed to be at "
            f"{assumed_K.value:.2f} ± {assumed_K.u:.2g} K, and these temperatures rest on that"
        )
        return assumed_K


class Its90(SweepAnalysis):
    """Its views are `low`, the fixed point, and `high`."""

    MODEL = """\
The ITS-90 above the silver point: P(λ, T90) / P(λ, Tref) = I(λ) / Iref(λ), with Planck's law P.
Tref is the freezing point of silver, gold or copper, plus the error of its realisation.
The net signals I are corrected for the grating's slit, stray light and second order.
T90 is the mean over wavelength (Briaudeau 2020, Eq 28), and its spread is in the budget whole."""

    Settings = Its90Settings
    settings: Its90Settings

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        inputs = Its90Inputs(
            uid=self.uid,
            grating=self.grating(),
            metal=settings.metal,
            realisation_error_K=self.stated(settings.realisation_error_K, "fixed point", 0.0),
            emissivity_ratio=self.stated(settings.emissivity_ratio, "ratio of emissivities", 1.0),
            may_be_swapped="record" in self.start and "plan_args" not in self.start,  # by hand
            draws=draws,
        )
        low, high = views.aligned(["low", "high"], outcome)
        add_scale_temperature(low, high, inputs, outcome)
        self.warn_of_unstated(outcome, "realisation_error_K", "emissivity_ratio")


class TwoFilter(Analysis):
    """Its one event holds the two filters' responses. The measured ratios are settings."""

    MODEL = """\
The double-wavelength technique with two filters (Briaudeau 2020, Eqs 7 to 12).
Through each, the hot source's signal over the cold one's is β = ∫S P(λ, T2) dλ / ∫S P(λ, T1) dλ.
S(λ) is that filter's relative response, and P is Planck's law.
T1 and T2 are the one pair within the bracket that gives both measured ratios."""

    Settings = TwoFilterSettings
    settings: TwoFilterSettings

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        self._nm = np.asarray(data["sweep_nm"])
        self._responses = {name: np.asarray(data[name]) for name in ("first", "second")}

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        inputs = TwoFilterInputs(
            uid=self.uid,
            optics=GratingOptics(self._nm, settings.medium == "air", C2_BY_SCALE[settings.c2]),
            is_medium_assumed=self.is_default("medium"),
            responses=self._responses,
            response_errors=settings.curve_errors(),
            ratios={
                "first": self.stated(settings.first_ratio, "first ratio"),
                "second": self.stated(settings.second_ratio, "second ratio"),
            },
            bracket_K=settings.bracket_K,
            draws=draws,
        )
        add_two_filter_temperatures(inputs, outcome)
        uncertainties = {
            "response_tilt_u": settings.response_tilt_u,
            "first_ratio": settings.first_ratio.u,
            "second_ratio": settings.second_ratio.u,
        }
        outcome.warn_of_missing([name for name, u in uncertainties.items() if u is None])
