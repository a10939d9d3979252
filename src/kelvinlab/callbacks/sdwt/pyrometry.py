"""The callback of spectral pyrometry."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.sdwt.comparison import Comparer, SpectralComparison, StandardBlackbody
from kelvinlab.analysis.sdwt.frames import RepeatedFrames, at_another_exposure
from kelvinlab.analysis.sdwt.pyrometry import PyrometryInputs, add_grey_body_temperature
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.views import SweptViews
from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.callbacks.sdwt.responses import calibrated_response, certified_errors
from kelvinlab.callbacks.sdwt.sweeps import SweepAnalysis
from kelvinlab.errors import InputError
from kelvinlab.settings.sdwt import PyrometrySettings, required_lamp

_FRAMES = {
    "high": "the source",
    "high_dark": "the dark",
    "lamp": "the standard",
    "lamp_dark": "the standard's dark",
}
_USUAL_OFFSET = 1e-3  # of the highest signal


class SpectralPyrometry(SweepAnalysis):
    """Its views are `high`, the source, and a standard: `lamp`, or the fixed point's `low`.

    A record has an event for each frame. It may add `high_dark`, `lamp_dark`, and the standard's
    `certificate` with `certificate_u`.
    """

    MODEL = """\
The source is taken as grey, and its temperature follows from the shape of its spectrum.
Its radiance is L(λ) = [S(λ) − dark] / [S₀(λ) − dark] × L₀(λ), where S₀ is a standard's signal.
L₀ is a lamp's certified radiance, or ε₀(λ) P(λ, T₀) for a blackbody; P is Planck's law.
With a calibrated response R and no standard, L(λ) = [S(λ) − dark] / R(λ).
T and a scale a minimise Σ w(λ) [L(λ) − a P(λ, T)]², with equal or relative weights, or 1/u².
P includes the grating's slit, stray light and second order (Briaudeau 2020, Eqs 32 and 37)."""

    CALLED: ClassVar[Mapping[str, str]] = _FRAMES
    Settings = PyrometrySettings
    settings: PyrometrySettings

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._frames: defaultdict[str, list[Array]] = defaultdict(list)
        self._grids_nm: dict[str, Array] = {}

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "sweep_nm" in data and data["view"] in _FRAMES:
            self._grids_nm[data["view"]] = np.asarray(data["sweep_nm"], dtype=float)
            self._frames[data["view"]].append(data["sweep_signal"])
        else:
            super().take(stream, data)

    def _frames_of(self, view: str) -> RepeatedFrames:
        rows = np.array(self._frames[view], dtype=float)
        return RepeatedFrames(_FRAMES[view], self._grids_nm[view], rows, f"{self.uid}:{view}")

    def _dark(self, view: str, outcome: Outcome) -> Real:
        served = [view.removesuffix("_dark")]
        if "lamp_dark" not in self._frames and not self.settings.standard_is_net:
            served.append("lamp")
        lit = [self._frames_of(name) for name in served if name in self._frames]
        return self._frames_of(view).as_a_dark(outcome.findings, lit)

    def _exposed(self, dark: Real, taken_s: float | None, wanted_s: float | None) -> Real:
        """A dark, as it would be at the exposure of the spectrum that it is taken from."""
        if taken_s is None or wanted_s is None or taken_s == wanted_s:
            return dark
        if self.settings.dark_bias is None:
            raise InputError(
                f"a dark of {taken_s:g} s is to serve a spectrum of {wanted_s:g} s; state "
                "dark_bias, what is read at no exposure, or give a dark of the same exposure"
            )
        bias = self.stated(self.settings.dark_bias, "dark bias")
        return at_another_exposure(dark, bias, wanted_s / taken_s)

    def _standards_dark(self, sources_dark: Real, outcome: Outcome) -> Real:
        """Its own, or else the source's, unless it is said to be net already."""
        settings = self.settings
        wanted_s = settings.standard_exposure_s
        if "lamp_dark" in self._frames:
            if settings.standard_is_net:
                raise InputError(
                    "standard_is_net says that the standard needs no dark, yet it has one"
                )
            dark = self._dark("lamp_dark", outcome)
            return self._exposed(dark, settings.standard_dark_exposure_s, wanted_s)
        if settings.standard_is_net or "high_dark" not in self._frames:
            return 0.0
        nm = self._grids_nm["lamp"]
        dark_nm = self._grids_nm["high_dark"]
        if len(nm) != len(dark_nm) or not np.allclose(nm, dark_nm, rtol=1e-5):
            raise InputError(
                "the standard is on another grid than the dark; "
                "name its own in standard_dark_file, or state standard_is_net = true"
            )
        dark = self._exposed(
            sources_dark, settings.dark_exposure_s or settings.exposure_s, wanted_s
        )
        if settings.standard_is_net is not None:
            return dark
        what = "the source's dark is taken from the standard too, which has none of its own"
        if not wanted_s:
            what += " and is taken to have had the same exposure"
        return dark + outcome.assume(what, "a standard that was net already", nominal(dark))

    def _net_sweeps(self, outcome: Outcome) -> dict[str, Sweep]:
        """Of a record's frames, with the standard as if it had the source's exposure."""
        settings = self.settings
        findings = outcome.findings
        relative_u = settings.signal_relative_u or 0.0
        source = self._frames_of("high")
        dark: Real = None
        if "high_dark" in self._frames:
            dark = self._dark("high_dark", outcome)
            own = self._exposed(dark, settings.dark_exposure_s, settings.exposure_s)
        else:
            what = "the source's signal is taken as net of the dark, since no dark is given"
            offset = _USUAL_OFFSET * np.abs(source.rows).max()
            own = outcome.assume(what, "an offset of 0.1 % of its peak", offset)
        sweeps = {"high": source.net(own, relative_u, findings)}
        if "lamp" in self._frames:
            dark = self._standards_dark(dark, outcome)
            nm, signal = self._frames_of("lamp").net(dark, relative_u, findings)
            if settings.exposure_s and settings.standard_exposure_s:
                signal = signal * (settings.exposure_s / settings.standard_exposure_s)
            sweeps["lamp"] = Sweep(nm, signal)
        return sweeps

    def _blackbody(self, views: SweptViews, outcome: Outcome) -> StandardBlackbody:
        settings = self.settings
        if settings.standard_K and settings.standard_K.u is None:
            outcome.warn_of_missing(["standard_K"])
        return StandardBlackbody(
            view="lamp" if views.has("lamp") else "low",
            kelvin=self.stated(settings.standard_K, "standard's temperature"),
            emissivity=self.stated(settings.standard_emissivity, "standard's emissivity", 1.0),
            emissivity_tilt=self.stated(settings.standard_emissivity_tilt, "standard's greyness"),
        )

    def _compared(self, views: SweptViews, outcome: Outcome) -> SpectralComparison:
        settings = self.settings
        comparer = Comparer(views, self.grating(), settings.band_nm, outcome)
        if response := calibrated_response(self):
            if views.has("lamp") or views.has("low"):
                outcome.warn(f"the standard's spectrum is not used, since {response.label} is")
            return comparer.with_response(response)
        if not (views.has("lamp") or settings.standard_K):
            raise InputError("no lamp was read, and no calibration gives the response")
        source = settings.response_source or self.uid
        errors = certified_errors(views, settings, source, outcome)
        if settings.standard_K:
            return replace(comparer.with_blackbody(self._blackbody(views, outcome)), errors=errors)
        if errors is None:
            self.warn_of_unstated(outcome, "response_tilt_u")
        spectrum = settings.lamp_spectrum
        if not views.has("certificate"):
            spectrum = required_lamp(spectrum)
        return replace(comparer.with_lamp(spectrum), errors=errors)

    def conclude_sweeps(self, views: SweptViews, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        if self._frames:
            views = replace(views, net=self._net_sweeps(outcome))
        compared = self._compared(views, outcome)
        inputs = PyrometryInputs(
            uid=self.uid,
            curve_errors=settings.curve_errors(),
            weighting=settings.weighting,
            has_repeats=len(self._frames.get("high", ())) != 1,
            emissivity_tilt_u=settings.emissivity_tilt_u or 0.0,
            draws=draws,
        )
        add_grey_body_temperature(compared, inputs, outcome)
        self.warn_of_unstated(outcome, "emissivity_tilt_u")
