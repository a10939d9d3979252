"""A blackbody's stated temperatures against the gray levels that the camera read."""

from collections.abc import Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.camera.band import Band
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.references import CELSIUS_SLIPS
from kelvinlab.analysis.uncertainty import nominal

_CROOKED = 0.005  # of the levels' span
_FAR_STRAIGHTER = 5.0
_FAR_K = 100.0
_NEAR_K = 30.0
_HARDLY_SEEN = 0.05  # a transmittance


def _crookedness(band: Band, kelvin: Array, levels: Array) -> float:
    """What a straight line in radiance leaves, as a share of the levels' span."""
    radiance = np.array([nominal(band.radiance(one)) for one in kelvin])
    design = np.vander(radiance / (radiance.max() or 1.0), 2)
    left = levels - design @ np.linalg.lstsq(design, levels, rcond=None)[0]
    return float(left.std() / (np.ptp(levels) or 1.0))


def _slips_that_fit(band: Band, kelvin: Array, levels: Array) -> list[str]:
    """The mistakes whose mending would make a crooked calibration far straighter."""
    as_stated = _crookedness(band, kelvin, levels)
    if not as_stated > _CROOKED:
        return []
    if levels[-1] < levels[0]:
        mended = {"in reverse order": kelvin[::-1]}
    else:
        mended = {slip: kelvin + shift_K for slip, shift_K in CELSIUS_SLIPS.items()}
    slips = []
    for slip, other_K in mended.items():
        if other_K.min() > 0 and _FAR_STRAIGHTER * _crookedness(band, other_K, levels) < as_stated:
            slips.append(slip)
    return slips


def of_the_steps(findings: Findings, band: Band, kelvin: Array, levels: Array) -> None:
    """Steps rise in temperature. A camera may be curved, so only a slip that fits is named."""
    slips = _slips_that_fit(band, kelvin, levels)
    findings.require(
        "references",
        Evidence.certain(bool(slips)),
        f"the calibration's gray levels do not fit its {kelvin[0]:.5g} to {kelvin[-1]:.5g} K",
        f"they would if the temperatures were {' or '.join(slips)}",
    )


def _is_far(band: Band, kelvin: float, radiances: Array) -> bool:
    below = nominal(band.radiance(max(kelvin - _FAR_K, 1.0)))
    above = nominal(band.radiance(kelvin + _FAR_K))
    return bool(below > radiances.max() or above < radiances.min())


def _slip_into_range(kelvin: float, known_K: Array) -> str | None:
    """The slip between °C and K that would bring a temperature near the known ones, if any."""
    for slip, shift_K in CELSIUS_SLIPS.items():
        if known_K.min() - _NEAR_K < kelvin + shift_K < known_K.max() + _NEAR_K:
            return slip
    return None


def in_the_field(
    findings: Findings,
    band: Band,
    field_K: Mapping[str, float],
    radiances: Array,
    transmittance: float,
) -> None:
    """A source far beyond the calibration is believed if the camera saw it, and no slip fits.

    `radiances` are the calibration's or, with only a stated gain, those that were read.
    """
    far_K = {view: kelvin for view, kelvin in field_K.items() if _is_far(band, kelvin, radiances)}
    if not far_K:
        return
    known_K = band.temperatures(radiances)
    if not np.isfinite(known_K).all():
        return
    for view, kelvin in far_K.items():
        slip = _slip_into_range(kelvin, known_K)
        if slip:
            advice = f"it may be {slip}"
        else:
            advice = "the camera saw little of it; check the number and its unit"
        findings.require(
            "references",
            Evidence.certain(bool(slip) or transmittance < _HARDLY_SEEN),
            f"the {view} temperature, {kelvin:.5g} K, is far outside the calibration's "
            f"{known_K.min():.0f} to {known_K.max():.0f} K",
            advice,
            ["transmittance", "extinction"],
        )
