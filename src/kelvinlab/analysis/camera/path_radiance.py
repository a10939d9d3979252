"""The path radiance, from the low view of a measurement of transmittance (Ji 2014, Eq 2)."""

from collections.abc import Sequence

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.camera.band import BAND_RADIANCE, Band
from kelvinlab.analysis.camera.blackbody import ROOM_K
from kelvinlab.analysis.camera.characteristic import radiance_at
from kelvinlab.analysis.camera.path import KnownPath
from kelvinlab.analysis.camera.transmittance import FieldOptics, FieldStep
from kelvinlab.analysis.camera.viewing import Viewing
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, nominal


def model(
    gray_low: Real,
    coefficients: Sequence[Real],
    band: Band,
    low_K: Real,
    emissivity: Real,
    path: KnownPath,
) -> dict[str, Real]:
    """What arrives, less what the path passes of the blackbody, which reflects its background."""
    leaving = emissivity * band.radiance(low_K) + (1 - emissivity) * path.background
    return {"path_radiance": path.radiance_from(radiance_at(coefficients, gray_low), leaving)}


def _background(band: Band, air_K: Real | None, outcome: Outcome) -> Real:
    if air_K is None:
        taken = "the distant blackbody reflects nothing, since no air_temperature_K is given"
        size = nominal(band.radiance(ROOM_K))
        return outcome.assume(taken, f"surroundings at {ROOM_K:g} K", size)
    taken = "all around the distant blackbody is taken to be as warm as the air"
    return band.radiance(air_K + outcome.assume(taken, "5 K more", 5.0))


def _follow_the_transmittance(outcome: Outcome) -> None:
    """A thermogram takes the two together, so neither may be trusted without the other."""
    failed = [check for check in outcome.checks() if check.outcome == "failed"]
    doubtful = {name for check in failed for name in check.affects}
    if "transmittance" in doubtful and "path_radiance" not in doubtful:
        seen = "the path radiance rests on the doubtful transmittance"
        advice = "mend that before it corrects a thermogram"
        outcome.findings.require(
            "calibration", Evidence.certain(True), seen, advice, ["path_radiance"]
        )


def analyse(
    step: FieldStep,
    offset_error: Uncertain | float,
    optics: FieldOptics,
    viewing: Viewing,
    air_K: Real | None,
    outcome: Outcome,
    draws: int,
) -> None:
    """Add it to an outcome that has the transmittance.

    `offset_error` is in gray levels: all that both levels share, and that cancels in their step.
    """
    band = optics.band
    path = KnownPath(
        transmittance=outcome.quantities["transmittance"],
        background=_background(band, air_K, outcome),
        size_of_source=optics.size_of_source,
        close_transmittance=optics.close_path(outcome),
        close_radiance=band.radiance(ROOM_K),
    )
    inputs = {
        "gray_low": step.gray_low + offset_error,
        "coefficients": viewing.coefficients,
        "band": band,
        "low_K": step.low_K,
        "emissivity": optics.emissivity,
        "path": path,
    }
    outcome.evaluate(model, inputs, {"path_radiance": BAND_RADIANCE}, draws)
    _follow_the_transmittance(outcome)
