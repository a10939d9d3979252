"""The callbacks that give temperatures from a spectroradiometer's sweeps."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import C2_BY_SCALE, air_index
from kelvinlab.analysis.sdwt import checks
from kelvinlab.analysis.sdwt.analysis import analyse
from kelvinlab.analysis.sdwt.optics import Optics
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.solutions import Sweeps, grey_body, other_temperature, two_filters
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean, nominal, shared
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.sdwt.calibrations import calibrated_response
from kelvinlab.callbacks.sdwt.sweeps import IN_VACUUM, SweepAnalysis, known_spectrum, standard_error
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.sdwt import (
    FREEZES_AT_T90_K,
    Its90Settings,
    PyrometrySettings,
    SdwtSettings,
    TwoFilterSettings,
)

_BELOW_SILVER_K = 20.0  # so that a silver cell can be measured against another point


def _weights(sweep: Sweep) -> Array:
    """The relative noise, or an even one if none is known."""
    noise = sweep.signal.independent_u / sweep.signal.value
    return noise if noise.all() else np.full(len(noise), 1e-4)


class Sdwt(SweepAnalysis):
    Settings = SdwtSettings
    settings: SdwtSettings

    def _response(self, nm: Array, stated: list[Sweep], outcome: Outcome) -> Real:
        settings = self.settings
        if calibration := self.calibration_of("response_scatter"):
            response = calibrated_response(self, calibration, nm)
            origin = calibration.label
        elif stated:
            response = stated[0].signal.value * standard_error(
                settings, nm, "response", f"{self.uid}:response"
            )
            if scatter := settings.response_scatter_u:
                response = response * independent(
                    1 + 0 * nm, scatter, "response", identity=f"{self.uid}:scatter"
                )
            origin = "the record"
            outcome.warn_of_missing(["response_tilt_u"] * (settings.response_tilt_u is None))
        else:
            return None
        assumed = self.input("response_assumed_K", "assumed temperature", Uncertain(0.0))
        if assumed.value and settings.method != "ratio":
            outcome.warn(
                f"NOT THERMODYNAMIC: the response ({origin}) came from a blackbody assumed to be at "
                f"{assumed.value:.2f} ± {assumed.u:.2g} K, and these temperatures rest on that"
            )
            if not calibration:
                optics = self.optics(nm, Outcome()).only()
                response = response * optics.seen(assumed.value) / optics.seen(assumed)
        return response

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        low, high, *stated = self.aligned(
            ["low", "high", *["response"] * ("response" in self._readings)], outcome
        )
        nm = low.nm
        response = self._response(low.nm, stated, outcome)
        curves = {"the ratio of the sweeps": high.signal.value / low.signal.value}
        if response is not None:
            curves = {
                "low": low.signal.value / nominal(response),
                "high": high.signal.value / nominal(response),
            }
        kept = checks.without_spikes(
            outcome.findings, nm, {name: np.log(curve) for name, curve in curves.items()}
        )
        if len(kept) < len(nm):
            nm = nm[kept]
            low = low.at(kept)
            high = high.at(kept)
            response = None if response is None else response[kept]
        if response is None and settings.method not in (None, "ratio"):
            raise InputError(
                f"the {settings.method} method needs a response; run spectral-response, or give its column"
            )
        method = settings.method or ("ratio" if response is None else "joint")
        if method == "ratio":
            outcome.warn(
                "this is the fit of ratios alone, which needs no response but magnifies every systematic error"
            )
        narrow_nm = settings.narrowband_nm or nm[len(nm) // 2]
        if not nm[0] <= narrow_nm <= nm[-1]:
            raise InputError(
                f"narrowband_nm is {narrow_nm:g}, outside the sweep, {nm[0]:g} to {nm[-1]:g} nm"
            )
        outcome.warn_of_missing(["emissivity_ratio"] * (settings.emissivity_ratio is None))
        hot = high.signal / self.stated(settings.emissivity_ratio, "ratio of emissivities", 1.0)
        narrow = int(np.abs(nm - narrow_nm).argmin())
        sweeps = Sweeps(
            self.optics(nm, outcome),
            low.signal,
            hot,
            response,
            _weights(low),
            _weights(high),
            narrow,
        )
        analyse(
            sweeps, method, (settings.bracket_K[0], settings.bracket_K[1]), draws, self.uid, outcome
        )
        for name, values, unit in (
            ("wavelength", nm, "nm"),
            ("low", low.signal, ""),
            ("high", high.signal, ""),
        ):
            outcome.add(name, values, unit)


def _scale_temperatures(optics: Optics, ratio: Real, reference_K: Real) -> Real:
    """Eq 28, with the faults taken out at the temperature that it gives."""
    kelvin = other_temperature(optics, optics.wavelength_nm, reference_K, ratio)
    for _ in range(2):
        corrected = ratio * optics.excess(reference_K) / optics.excess(mean(kelvin))
        kelvin = other_temperature(optics, optics.wavelength_nm, reference_K, corrected)
    return kelvin


class Its90(SweepAnalysis):
    Settings = Its90Settings
    settings: Its90Settings

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        low, high = self.aligned(["low", "high"], outcome)
        ratios = {"the ratio of the sweeps": np.log(high.signal.value / low.signal.value)}
        kept = checks.without_spikes(outcome.findings, low.nm, ratios)
        low = low.at(kept)
        high = high.at(kept)
        optics = self.optics(low.nm, outcome)
        ratio = high.signal / low.signal
        raw_K = other_temperature(
            optics.only(), low.nm, FREEZES_AT_T90_K[settings.metal], ratio.value
        )
        if self.start.get("plan_name") == "import":  # a plan knows which source it viewed
            outcome.findings.require(
                "references",
                Evidence.certain(raw_K.mean() < FREEZES_AT_T90_K["silver"] - _BELOW_SILVER_K),
                "the fixed point is the brighter source, and T90 is below the silver point",
                "signal_low and signal_high may be swapped",
            )
        inputs = {
            "optics": optics.shaped_by(high.signal.value, raw_K.mean()),
            "ratio": ratio / self.stated(settings.emissivity_ratio, "ratio of emissivities", 1.0),
            "reference_K": FREEZES_AT_T90_K[settings.metal]
            + self.stated(settings.realisation_error_K, "fixed point", 0.0),
        }
        kelvin = Uncertain(0.0) + _scale_temperatures(**inputs)
        # What varies with wavelength is of unknown origin, so it is not taken to average away.
        spread = shared(
            0.0,
            np.std(kelvin.value, ddof=1),
            "spread across wavelength",
            identity=f"{self.uid}:spread",
        )
        even = np.ones(len(low.nm))
        causes = {
            "unequal emissivities or gains": low.nm,
            "a dark offset in the low signal": low.nm / low.signal.value,
        }
        subject = "T90 varies with wavelength"
        error, _ = checks.curve_misfit(
            outcome, low.nm, kelvin, kelvin.value.mean() * even, [even], even, causes, subject
        )
        spread += mean(error * even)
        outcome.evaluate(
            lambda spread, **given: {"T90": mean(_scale_temperatures(**given)) + spread},
            inputs | {"spread": spread},
            {"T90": "K"},
            1000 if draws is None else draws,
        )
        outcome.add("wavelength", low.nm, "nm")
        outcome.add("T90.corrected", kelvin, "K")
        outcome.add("T90.uncorrected", raw_K, "K")
        outcome.warn_of_missing(
            [k for k in ("realisation_error_K", "emissivity_ratio") if getattr(settings, k) is None]
        )


class SpectralPyrometry(SweepAnalysis):
    """`high` is the source, `lamp` the standard as it was read, and `certificate` its known spectrum."""

    CALLED: ClassVar[Mapping[str, str]] = {"high": "the source"}
    Settings = PyrometrySettings
    settings: PyrometrySettings

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        source, lamp = self.aligned(["high", "lamp"], outcome, positive=False)
        first, last = settings.band_nm or (0.0, np.inf)
        if (band := np.flatnonzero((source.nm >= first) & (source.nm <= last))).size < 4:
            raise InputError(
                f"band_nm holds {band.size} points; the sweep is {source.nm[0]:g} to {source.nm[-1]:g} nm"
            )
        relative = {"the source over the lamp": source.signal.value[band] / lamp.signal.value[band]}
        band = band[checks.without_spikes(outcome.findings, source.nm[band], relative)]
        (nm, signal), lamp = source.at(band), lamp.at(band)
        optics = self.optics(nm, outcome)
        even = np.ones(len(nm))
        if settings.lamp_spectrum:
            known = Uncertain(0.0) + known_spectrum(settings.lamp_spectrum, optics.wavelength_nm)
        else:
            certificate = self.sweep("certificate", outcome)
            if nm[0] < certificate.nm[0] or nm[-1] > certificate.nm[-1]:
                raise InputError(
                    f"the lamp is known from {certificate.nm[0]:g} to {certificate.nm[-1]:g} nm; set band_nm"
                )
            known = Uncertain(np.interp(nm, certificate.nm, certificate.signal.value))
        lamp_K = grey_body(optics.only(), known.value, even)[0]
        optics = optics.shaped_by(lamp.signal.value, lamp_K)
        tilt = shared(
            0.0, settings.emissivity_tilt_u or 0.0, "greyness", identity=f"{self.uid}:greyness"
        )
        radiance = (
            signal
            / lamp.signal
            * known
            * optics.excess(lamp_K)
            * (1 + tilt * (nm - nm.mean()) / 200)
        )
        radiance = radiance * standard_error(settings, nm, "lamp", f"{self.uid}:lamp")
        curve = grey_body(optics.only(), radiance.value, even)[1]
        weights = even
        if settings.weighting == "relative":
            expected = curve * lamp.signal.value / known.value
            if not checks.lost_in_noise(outcome.findings, nm, signal.value, expected):
                weights = curve**-2.0
        kelvin = grey_body(optics, radiance, weights)[0]
        seen = optics.seen(kelvin).value
        curve = seen * (weights @ (seen * radiance.value)) / (weights @ seen**2)
        shape = optics.seen(kelvin.value) * (curve / seen)
        per_K = nominal(optics.seen(kelvin.value + 0.01)) / seen - 1
        causes = {
            "a dark offset in the source's signal, or no light": known.value / lamp.signal.value,
            "a dark offset in the lamp's signal": curve / lamp.signal.value,
        }
        subject = "the spectrum is not a grey body's: it leaves the best one"
        error, rough = checks.curve_misfit(
            outcome, nm, radiance, shape, [curve, curve * per_K], weights, causes, subject
        )
        error = error + checks.scatter(rough, radiance.independent_u, weights, f"{self.uid}:misfit")
        if isinstance(error, Uncertain):
            radiance += error
            kelvin = grey_body(optics, radiance, weights)[0]
        outcome.add("temperature", kelvin, "K")
        outcome.add("wavelength", nm, "nm")
        outcome.add("radiance", radiance.value, "")
        outcome.add("grey_body", curve, "")
        outcome.warn_of_missing(
            [k for k in ("response_tilt_u", "emissivity_tilt_u") if getattr(settings, k) is None]
        )


class TwoFilter(Analysis):
    Settings = TwoFilterSettings
    settings: TwoFilterSettings

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        self._curves = data

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        settings = self.settings
        nm = np.asarray(self._curves["sweep_nm"])
        ratios = [
            self.stated(ratio, f"{n} ratio")
            for n, ratio in (("first", settings.first_ratio), ("second", settings.second_ratio))
        ]
        if min(ratio.value for ratio in ratios) < 1.05:
            raise AnalysisError(
                "a ratio is the hot source's signal over the cold one's, and must be well above 1"
            )
        filters = [
            np.asarray(self._curves[name])
            * standard_error(settings, nm, f"{name} response", f"{self.uid}:{name}")
            for name in ("first", "second")
        ]
        optics = Optics(nm, settings.medium == "air", C2_BY_SCALE[settings.c2])
        bracket_K = (settings.bracket_K[0], settings.bracket_K[1])
        found = two_filters(optics, filters, ratios, bracket_K)
        # Only the product of the index and the wavelength matters, so air would lower both temperatures alike.
        in_air = (
            outcome.assume(IN_VACUUM, "air", 1 - air_index(nm.mean() / 1000))
            if self.is_default("medium")
            else 0.0
        )
        for name, kelvin in found.items():
            outcome.add(name, kelvin * (1 + in_air), "K")
        outcome.findings.cannot(
            "smooth misfit", "two ratios give two temperatures, and leave nothing to check"
        )
        lacking = {
            "response_tilt_u": settings.response_tilt_u,
            "first_ratio": settings.first_ratio.u,
            "second_ratio": settings.second_ratio.u,
        }
        outcome.warn_of_missing([name for name, u in lacking.items() if u is None])
