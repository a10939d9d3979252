"""NESR averaged over a band of wavelengths, as in the conclusion of Huang 2023."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.nesr import model
from kelvinlab.analysis.nesr.recording import NesrRun
from kelvinlab.analysis.nesr.scatter import SMOOTH_POINTS, Noise
from kelvinlab.analysis.noise import smooth
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, independent, mean
from kelvinlab.errors import InputError

# A step that the model divides by. At ten times its noise, that biases a point by 1 %.
_LEAST_STEP_TO_NOISE = 10.0


def require_mean_band(
    mean_band_um: Sequence[float], spectra_um: Sequence[float], slack_um: float = 0.0
) -> None:
    """Refuse a band that the spectra, from their first wavelength to their last, do not span."""
    if mean_band_um[0] < spectra_um[0] - slack_um or mean_band_um[1] > spectra_um[1] + slack_um:
        raise InputError(
            f"mean_band_um, {mean_band_um[0]:g} to {mean_band_um[1]:g}, reaches beyond the "
            f"spectra, {spectra_um[0]:.4g} to {spectra_um[1]:.4g} µm"
        )


@dataclass(frozen=True)
class AveragedBand:
    """The places of a band's points in the spectra, and the width that each has within it."""

    ends_um: Sequence[float]
    points: Array
    widths_um: Array

    @classmethod
    def of(cls, wavelength_um: Array, ends_um: Sequence[float]) -> "AveragedBand":
        """A point stands for the wavelengths that are nearer to it than to any other."""
        between_um = (wavelength_um[1:] + wavelength_um[:-1]) / 2
        edges_um = np.clip([-np.inf, *between_um, np.inf], ends_um[0], ends_um[1])
        widths_um = np.diff(edges_um)
        points = np.flatnonzero(widths_um > 0)
        return cls(ends_um, points, widths_um[points])


def _is_clear(step: Uncertain) -> Array:
    """A mask of the points at which a difference of two views stands clear of its noise."""
    noise = np.sqrt(smooth(step.independent_u**2, SMOOTH_POINTS).clip(0.0))
    return np.abs(step.value) > _LEAST_STEP_TO_NOISE * noise


def _clear_points(run: NesrRun) -> Array:
    """A mask of those at which the model divides by no step that is lost in noise."""
    at_um = run.tested.wavelength_um
    is_clear = _is_clear(run.transfer_signal("hot", at_um) - run.transfer_signal("cold", at_um))
    if run.sensor:  # else the levels' step cancels
        is_clear &= _is_clear(run.tested_signal("high", at_um) - run.tested_signal("low", at_um))
    return is_clear


def _clear_stretch_um(wavelength_um: Array, is_clear: Array, around_um: float) -> list[float]:
    """The ends of the clear points around a wavelength; with too few, those of the spectra."""
    lost_um = wavelength_um[~is_clear]
    below_um = lost_um[lost_um <= around_um].max(initial=-np.inf)
    above_um = lost_um[lost_um >= around_um].min(initial=np.inf)
    clear_um = wavelength_um[(wavelength_um > below_um) & (wavelength_um < above_um)]
    kept_um = clear_um if len(clear_um) > 1 else wavelength_um
    return kept_um[[0, -1]].tolist()


def chosen_band(run: NesrRun, outcome: Outcome) -> AveragedBand:
    """The stated one, or else as much of the spectra as has signal."""
    wavelength_um = run.tested.wavelength_um
    is_clear = _clear_points(run)
    ends_um = run.conditions.mean_band_um
    if ends_um:
        one_step_um = np.diff(wavelength_um).max()
        require_mean_band(ends_um, wavelength_um[[0, -1]].tolist(), slack_um=one_step_um)
    else:
        clear_um = _clear_stretch_um(wavelength_um, is_clear, run.conditions.report_at_um)
        shortest_um, longest_um = run.conditions.band_um or clear_um
        ends_um = np.clip(clear_um, shortest_um, longest_um).tolist()
    band = AveragedBand.of(wavelength_um, ends_um)

    lost = np.count_nonzero(~is_clear[band.points])
    if not (lost or is_clear.all() or run.conditions.mean_band_um):
        outcome.assumptions.append(
            f"nesr_mean is taken over {ends_um[0]:.4g} to {ends_um[1]:.4g} µm, beyond which the "
            "views differ too little; mean_band_um gives another band"
        )
    outcome.findings.require(
        "signal in the band",
        Evidence.certain(bool(lost)),
        f"the views differ by less than {_LEAST_STEP_TO_NOISE:g} times their noise at {lost} of "
        f"the {len(band.points)} points from {ends_um[0]:.4g} to {ends_um[1]:.4g} µm",
        "give a narrower mean_band_um, or take more scans or a larger step",
        affects=["nesr_mean", "nesr_u_eq11_mean"],
    )
    return band


def _expected_share(dof: float) -> float:
    """The mean of a standard deviation with so many degrees of freedom, over the true one: c₄."""
    return float(np.sqrt(2 / dof) * np.exp(gammaln((dof + 1) / 2) - gammaln(dof / 2)))


def _points_alike(noise: Noise, count: int) -> float:
    """How many of `count` neighbouring standard deviations count as one independent one.

    They are correlated by the square of the noise's correlation. Chance adds to each estimate of
    that square, in proportion to the answer (Bartlett's formula), which over a band would add up.
    """
    lags = np.arange(1, count)
    pairs = len(noise.correlation) - lags
    weights = 2 * (1 - lags / count)
    observed = 1 + weights @ noise.correlation[lags] ** 2
    by_chance = np.sum(weights / (noise.dof * pairs))
    return max(float(observed / (1 + by_chance)), 1.0)


def unbiased_deviations(noise: Noise, band: AveragedBand, identity: str) -> Uncertain:
    """One scan's standard deviation at each point, with the errors that their mean keeps.

    Each is low on average, by 11 % for two scans of each level. No mean would remove that.
    """
    share = _expected_share(noise.dof)
    deviations = np.sqrt(noise.variance[band.points]) / share
    count = len(band.points)
    points_alike = _points_alike(noise, count)
    u = deviations * np.sqrt((1 - share**2) * points_alike)
    dof = noise.dof * count / points_alike
    return independent(deviations, u, "number of repeats", identity=identity, dof=dof)


def mean_nesr(widths_um: Array, **at_each_point: Real) -> dict[str, Real]:
    """∫ NESR dλ / Δλ, from the arguments of `model.nesr`."""
    spectrum = model.nesr(**at_each_point)["nesr"]
    return {"nesr_mean": mean(spectrum, widths_um)}
