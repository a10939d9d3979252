"""The callbacks that calibrate a grating spectroradiometer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.misfit import Misfit
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.repeats import type_a
from kelvinlab.analysis.sdwt.optics import REFERENCE_NM
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.solutions import grey_body
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    fit,
    independent,
    mean,
    polynomial_fit,
    shared,
    stack,
    weighted_sum,
)
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.sdwt.sweeps import (
    SweepAnalysis,
    known_spectrum,
    nearest_places,
    standard_error,
)
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.settings.calibrations import Calibration
from kelvinlab.settings.sdwt import RESPONSE_TERMS, LinesSettings, ResponseSettings, StraySettings

_FAINT = 1e-4  # of a line's peak
_ODD_LINE = 0.05  # of the slit's width


def _across(nm: Array, band_nm: Array) -> Array:
    return (2 * nm - band_nm[0] - band_nm[-1]) / (band_nm[-1] - band_nm[0])


def calibrated_response(analysis: Analysis, calibration: Calibration, nm: Array) -> Real:
    """A polynomial carries the logarithm's shared errors, and a spectrum the fine structure that it leaves."""
    if "wavelength" not in calibration.series:
        raise InputError(
            f"{calibration.label} holds no spectrum; a response comes from spectral-response or a record"
        )
    known_nm = np.array(calibration.series["wavelength"])
    if nm[0] < known_nm[0] - 0.02 or nm[-1] > known_nm[-1] + 0.02:
        raise InputError(f"{calibration.label} covers only {known_nm[0]:g} to {known_nm[-1]:g} nm")
    smooth = sum(
        analysis.input(key, "response") * _across(nm, known_nm) ** n
        for n, key in enumerate(RESPONSE_TERMS)
    )
    noise = independent(
        0 * known_nm,
        analysis.input("response_scatter", "response").value,
        f"response ({calibration.label})",
        identity=f"{calibration.uid}:scatter",
    )
    fine = scipy.interpolate.CubicSpline(known_nm, calibration.series["response_scatter.spectrum"])(
        nm
    )
    return np.exp(smooth + fine + noise[nearest_places(nm, known_nm)])


def _own_part(line_nm: float, sweep: Sweep) -> Sweep:
    """A line's sweep without the wing of a neighbour, which an error of the scale may bring into either end."""
    signal = sweep.signal.value
    peak = int(signal.argmax())
    first, last = 0, len(signal) - 1
    if signal[first] > _FAINT * signal[peak]:
        first = int(signal[: peak + 1].argmin())
    if signal[last] > _FAINT * signal[peak]:
        last = peak + int(signal[peak:].argmin())
    if not signal[peak] > 100 * sweep.signal.u.min():
        raise AnalysisError(f"the line at {line_nm:g} nm is dark; check that the lamp is lit")
    if max(signal[first], signal[last]) > 0.01 * signal[peak]:
        raise AnalysisError(
            f"the line at {line_nm:g} nm is blended, or not wholly inside its window"
        )
    return sweep.at(np.arange(first, last + 1))


def _check_lines(outcome: Outcome, lines_nm: Array, left_nm: Array, widths_nm: Array) -> None:
    """Their scatter is in the budget. These limits are for a line that is not the one that it is taken for."""
    usual_nm = np.median(widths_nm)
    worst = int(np.abs(widths_nm - usual_nm).argmax())
    outcome.findings.require(
        "line shape",
        Evidence.certain(abs(widths_nm[worst] - usual_nm) > _ODD_LINE * usual_nm),
        f"the line at {lines_nm[worst]:g} nm is {widths_nm[worst]:.3g} nm wide, and most are {usual_nm:.3g} nm",
        "it is blended or clipped, or has a spike; choose another line",
    )
    outcome.findings.require(
        "one scale",
        Evidence.certain(np.abs(left_nm).max() > _ODD_LINE * usual_nm / 2),
        f"the lines lie up to {np.abs(left_nm).max():.2g} nm from a straight scale",
        "one is misidentified, or the grating's drive slipped; check lines_nm, and repeat this",
    )


class WavelengthCalibration(SweepAnalysis):
    """Each line is a view. Its centroid and its variance assume no shape of the slit function."""

    Settings = LinesSettings
    settings: LinesSettings

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        lines_nm, centres, widths = np.array(self.settings.lines_nm), [], []
        for line in lines_nm:
            nm, signal = _own_part(line, self.sweep(f"argon {line:g}", outcome))
            total = weighted_sum(signal, np.ones(len(nm)))
            centres.append(centre := weighted_sum(signal, nm - line) / total)
            variance = weighted_sum(signal, (nm - line) ** 2) / total - centre * centre
            widths.append(np.sqrt(6 * variance))
        errors, x, step = stack(centres), lines_nm - REFERENCE_NM, nm[1] - nm[0]
        left = errors.value - np.polyval(np.polyfit(x, errors.value, 1), x)
        _check_lines(outcome, lines_nm, left, np.array([width.value for width in widths]))
        scatter = np.sqrt(left @ left / (len(x) - 2))
        errors += independent(
            0 * x, scatter, "scatter of the lines", identity=f"{self.uid}:lines", dof=len(x) - 2
        )
        errors += shared(0.0, 0.001, "the lines' wavelengths", identity=f"{self.uid}:tables")
        offset, slope = polynomial_fit(x, errors, 1)
        width = type_a([w.value for w in widths], "scatter of the lines", f"{self.uid}:widths")
        sampling = shared(
            0.0, step**2 / (2 * width.value), "step", identity=f"{self.uid}:step"
        )  # a triangle's corners
        outcome.add("wavelength_offset_nm", offset, "nm")
        outcome.add("wavelength_slope", slope, "")
        outcome.add("slit_width_nm", width + sampling, "nm")
        outcome.add("lines", lines_nm, "nm")
        outcome.add("line_error", errors, "nm")


class SpectralResponse(SweepAnalysis):
    Settings = ResponseSettings
    settings: ResponseSettings

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if "reference_detector" in data and data["view"] != "dark":
            self._readings["power"].append(
                (round(data["grating"], 2), data["reference_detector"], 0.0, 0.0, data["visit"], 0)
            )
        super().take(stream, data)

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        settings, assumed_K = self.settings, Uncertain(0.0)
        view = {"lamp": "lamp", "detector": "tunable", "fixed-point": "low"}[settings.against]
        ((nm, signal),) = self.aligned([view], outcome)
        if len(nm) < 2 * len(RESPONSE_TERMS):
            raise AnalysisError(
                f"a response needs {2 * len(RESPONSE_TERMS)} wavelengths, and there are {len(nm)}"
            )
        if settings.against == "detector":
            read_nm, power = np.array(self._readings["power"])[:, :2].T
            known: Real = np.array([power[read_nm == place].mean() for place in nm])
        elif settings.against == "lamp":
            optics = self.optics(nm, outcome)
            known = Uncertain(0.0) + known_spectrum(settings.lamp_spectrum, optics.wavelength_nm)
            colour_K = grey_body(optics.only(), known.value, np.ones(len(nm)))[0]
            known = known * optics.shaped_by(signal.value, colour_K).excess(colour_K)
        else:
            assumed_K = self.stated(settings.freezing_K, "assumed temperature")
            known = (
                self.optics(nm, outcome).shaped_by(signal.value, assumed_K.value).seen(assumed_K)
            )  # Eq 27
            outcome.warn(
                "this response rests on an assumed temperature, so what uses it is not thermodynamic"
            )
        if settings.against != "fixed-point":
            known = known * standard_error(settings, nm, settings.against, f"{self.uid}:standard")
            outcome.warn_of_missing(["response_tilt_u"] * (settings.response_tilt_u is None))
        log = np.log(signal / known)
        log = log - log.value.max()
        common = Uncertain(
            log.value, {mode: c for mode, c in log.terms.items() if not mode.pointwise}
        )
        terms = polynomial_fit(x := _across(nm, nm), common, len(RESPONSE_TERMS) - 1)
        outcome.add("response_ratio", np.exp(log[-1] - log[0]), "")
        for name, term in zip(RESPONSE_TERMS, terms, strict=True):
            outcome.add(name, term, "")
        outcome.add("response_scatter", np.sqrt(np.mean(log.independent_u**2)), "")
        outcome.add("response_assumed_K", assumed_K, "K")
        outcome.add(
            "response_scatter.spectrum",
            log.value - np.polyval([t.value for t in terms[::-1]], x),
            "",
        )
        outcome.add("wavelength", nm, "nm")
        outcome.add("response", np.exp(log), "")


class StrayLight(SweepAnalysis):
    """Views are `low` and `high`, alone or followed by `order`, `whole` (the grating's range) or `notch`."""

    Settings = StraySettings
    settings: StraySettings

    def conclude_sweeps(self, outcome: Outcome, draws: int | None) -> None:
        settings, kelvin = self.settings, self.settings.temperatures_K
        views = ["low", "low order", "high", "high order"]
        (nm, low), (_, low_order), (_, high), (_, high_order) = self.aligned(views, outcome)
        optics = self.optics(nm, Outcome()).only().shaped_by(high.value, kelvin[1])
        blue = [optics.planck(nm / 2, t) / optics.seen(t) / optics.gain for t in kelvin]
        # The cold source has almost no second order, so it gives the order filter's own transmittance.
        share = (high / high_order / (low / low_order) - 1) / (blue[1] - blue[0])
        misfit = Misfit(nm, share, share.independent_u, [nm * 0 + 1, nm - REFERENCE_NM])
        evidence = misfit.any_shape()
        share += outcome.findings.weigh(
            "smooth misfit",
            evidence,
            f"the second order's share leaves a straight line by {evidence.size:.2g}",
            "a source drifted, or the order filter did not move; repeat this",
            error=misfit.shapes(evidence.size),
        )
        level, slope = polynomial_fit(nm - REFERENCE_NM, share, 1, share.independent_u**-2.0)
        at = int(np.abs(nm - settings.notch_nm).argmin())
        transmittance, stray = self.stated(settings.notch_transmittance, "notch filter"), []
        for name, bare in (("low", low_order), ("high", high_order)):
            through = mean(self.sweep(f"{name} notch", outcome).signal) / transmittance
            whole_nm, whole = self.sweep(f"{name} whole", outcome)
            blocked = settings.notch_width_nm * bare.value[at] / np.trapezoid(whole.value, whole_nm)
            through = through / (
                1 - blocked
            )  # the notch also stops its own band from being scattered
            stray.append(through / (bare[at] - through))
        if min(part.value / part.u for part in stray) < 5:
            raise AnalysisError(
                "too little light passed the notch to be measured; state a bound as stray_per_nm"
            )

        def residuals(per_nm: Real, tilt: Real) -> Real:
            tilted = replace(optics, stray_slope_per_nm=tilt - 0.01)
            shares = (
                per_nm * tilted.scattered(t) / optics.gain[at] / optics.planck(nm[at], t)
                for t in kelvin
            )
            return np.log(stack(list(shares)) / stack(stray))

        per_nm, tilt = fit(
            residuals, [stray[1].value / 500, 0.01]
        )  # the tilt is offset, since it may be zero
        outcome.add("stray_per_nm", per_nm, "nm⁻¹")
        outcome.add("stray_slope_per_nm", tilt - 0.01, "nm⁻¹")
        outcome.add("second_order", level, "")
        outcome.add("second_order_slope_per_nm", slope, "nm⁻¹")
        for name in ("stray_per_nm", "second_order"):
            advice = "a filter did not move, or a source drifted; repeat this"
            outcome.require_within(
                name, self.calibrated[name].low, self.calibrated[name].high, advice, None
            )
        for name, part in zip(("low", "high"), stray, strict=True):
            outcome.add(f"{name}.stray_light", 100 * part, "%")
        outcome.add("wavelength", nm, "nm")
        outcome.add("second_order_share", share, "")
