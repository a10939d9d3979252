"""Gray level fitted to band radiance, for a region and for each pixel (Ji 2014, section 3.3)."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera import checks, gray_fit, pixel_maps, stated_temperatures
from kelvinlab.analysis.camera.band import BAND_RADIANCE
from kelvinlab.analysis.camera.calibration_steps import (
    CalibrationSetup,
    CloseView,
    SoundSteps,
    by_housing,
    sound_steps,
)
from kelvinlab.analysis.camera.characteristic import COEFFICIENTS, CalibrationLine, Characteristic
from kelvinlab.analysis.camera.frames import CameraVisit
from kelvinlab.analysis.camera.gray_fit import GrayFit
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Outcome, Series
from kelvinlab.analysis.uncertainty import Uncertain, nominal, shared, stack
from kelvinlab.errors import AnalysisError

_LEAST_SPAN = 5.0  # standard deviations of the residuals


def _radiances(steps: SoundSteps, setup: CalibrationSetup, identity: str) -> Uncertain:
    """What reaches the camera at each step (Ji 2014, Table 5)."""
    radiances = []
    for place, step in enumerate(steps.visits):
        indicated_K = Uncertain(step.blackbody_K)
        if step.blackbody_u_K:
            row = "calibration temperatures"
            indicated_K += shared(
                0.0, step.blackbody_u_K, row, identity=f"{identity}{place}", unit="K"
            )
        radiances.append(setup.source.close_radiance(setup.band, indicated_K))
    return stack(radiances)


def _rough_gain(steps: SoundSteps, radiance: Uncertain) -> float:
    _, gain = gray_fit.least_squares(radiance.value, steps.levels, 1)
    return gain


def _housing_shifts(
    steps: SoundSteps, radiance: Uncertain, setup: CalibrationSetup
) -> Uncertain | Array:
    """The gray levels that each step owes to a housing warmer than the steps' mean."""
    drift = setup.drift
    warming_K = steps.housings_K - steps.housings_K.mean()
    by_gain_per_K = drift.gain_per_K * _rough_gain(steps, radiance) * radiance.value
    return (drift.offset_per_K + by_gain_per_K) * warming_K


def _errors_in_frames(steps: SoundSteps, view: CloseView, findings: Findings) -> Uncertain | Array:
    """Of each step's level: from unsteady frames, and from the blackbody's blurred edge."""
    visits = steps.visits
    checks.quiet_when_bright(findings, visits[0].frames, visits[-1].frames, view.pixels)
    errors = stack(checks.steadiness(findings, visits, view.pixels, view.signal))
    if view.target.fill is None:
        return errors
    response = pixel_maps.span_image(visits)
    loss = checks.target_size(findings, view.target, response, view.pixels)
    levels = steps.levels
    return errors + (levels - levels.mean()) * loss


def _require_a_response(fit: GrayFit, steps: SoundSteps) -> None:
    span = abs(_rough_gain(steps, fit.radiance)) * np.ptp(fit.radiance.value)
    if not span > _LEAST_SPAN * np.std(fit.residuals.value):
        raise AnalysisError("no blackbody was found: the gray levels do not follow its temperature")


def _add_coefficients(coefficients: Sequence[Uncertain], prefix: str, outcome: Outcome) -> None:
    for (name, unit), coefficient in zip(COEFFICIENTS.items(), coefficients, strict=False):
        outcome.add(prefix + name, coefficient, unit)


def _add_fit(fit: GrayFit, steps: SoundSteps, prefix: str, outcome: Outcome) -> None:
    _add_coefficients(fit.coefficients, prefix, outcome)
    outcome.add(f"{prefix}residual", fit.rms_residual, "gray")
    if steps.mean_housing_K:
        outcome.add(f"{prefix}housing", steps.mean_housing_K, "K")
    outcome.add(f"{prefix}steps.temperature", steps.indicated_K, "K")
    outcome.add(f"{prefix}steps.radiance", fit.radiance, BAND_RADIANCE)
    outcome.add(f"{prefix}steps.gray", fit.gray.value, "gray")
    outcome.add(f"{prefix}steps.residual", fit.residuals.value, "gray")


def _calibrate_region(
    steps: SoundSteps, setup: CalibrationSetup, prefix: str, outcome: Outcome
) -> GrayFit:
    identity = f"{setup.identity}:{prefix}"
    stated_temperatures.of_the_steps(outcome.findings, setup.band, steps.indicated_K, steps.levels)
    radiance = _radiances(steps, setup, identity)
    gray = Uncertain(steps.levels) - _housing_shifts(steps, radiance, setup)
    if steps.view:
        gray += _errors_in_frames(steps, steps.view, outcome.findings)
    fit = gray_fit.fit_gray(radiance, gray, setup.degree, f"{identity}scatter")
    _require_a_response(fit, steps)
    gray_fit.check_form(fit, outcome)
    _add_fit(fit, steps, prefix, outcome)
    return fit


def _calibrate_pixels(
    steps: SoundSteps,
    view: CloseView,
    fit: GrayFit,
    setup: CalibrationSetup,
    prefix: str,
    outcome: Outcome,
) -> CalibrationLine:
    """Returns the region's fit, together with each pixel's."""
    shifts = nominal(_housing_shifts(steps, fit.radiance, setup))
    images = [step.frames.mean - shift for step, shift in zip(steps.visits, shifts, strict=True)]
    good = view.target.lit & ~view.bad
    fits = pixel_maps.fit_pixels(images, fit.radiance.value, setup.degree, good)
    line = CalibrationLine(steps.mean_housing_K, fit.coefficients, fits.coefficients)

    maps = fits.series()
    maps["bad"] = Series(view.bad.astype(np.uint8), "")
    maps["region"] = Series(view.pixels.astype(np.uint8), "")
    outcome.add(f"{prefix}bad_pixels", view.bad.sum(), "")
    if pixel_maps.noise_dof(steps.visits):
        netd_mK, each_mK = pixel_maps.netd_mK(
            steps.visits, line, setup.band, view.pixels, setup.identity
        )
        outcome.add(f"{prefix}netd", netd_mK, "mK")
        maps["netd"] = Series(each_mK, "mK")
    for name, series in maps.items():
        outcome.series[f"{prefix}pixel.{name}"] = series
    return line


def calibrate(
    visits: Sequence[CameraVisit], setup: CalibrationSetup, outcome: Outcome
) -> Characteristic:
    """Fit the steps, and add the results.

    With several temperatures of the housing, each has its results under `housing1.`,
    `housing2.`, …, and the plain names have those at their mean.
    """
    groups = by_housing(visits)
    lines = []
    radiances = []
    for number, group in enumerate(groups, 1):
        prefix = f"housing{number}." if len(groups) > 1 else ""
        steps = sound_steps(group, setup, outcome)
        fit = _calibrate_region(steps, setup, prefix, outcome)
        if steps.view:
            lines.append(_calibrate_pixels(steps, steps.view, fit, setup, prefix, outcome))
        else:
            lines.append(CalibrationLine(steps.mean_housing_K, fit.coefficients))
        radiances.append(fit.radiance.value)

    characteristic = Characteristic(lines, setup.drift, np.concatenate(radiances))
    if len(lines) > 1:
        middle_K = float(np.mean(characteristic.housings_K))
        _add_coefficients(characteristic.at(middle_K), "", outcome)
        outcome.add("housing", middle_K, "K")
    return characteristic
