"""The components of the sphere's radiance uncertainty, each relative (Huang 2023, section 2.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.repeats import root
from kelvinlab.analysis.uncertainty import Uncertain, shared, type_a

SWEEP_STEPS = (-3, -2, -1, 0, 1, 2, 3)  # the mirror's angles, in tolerances


class MirrorSweep(NamedTuple):
    """The mean signal at each of the `SWEEP_STEPS`."""

    angles_deg: Array
    signals: Array


def mirror_loss(sweeps: Sequence[MirrorSweep], tolerance_deg: float, identity: str) -> Uncertain:
    """u2 and u3: the mean loss at ± the tolerance (Huang 2023, Eqs 6 and 7).

    It comes from a parabola through each sweep. The angles of a sweep are evenly spaced in time,
    so that a steady drift only tilts its parabola.
    """
    losses = []
    for angles_deg, signals in sweeps:
        bend, _, at_centre = np.polyfit(angles_deg - angles_deg.mean(), signals, 2)
        losses.append(-bend * tolerance_deg**2 / at_centre)
    return np.abs(type_a(losses, "scatter of the sweeps", identity=identity, unit=""))


def background(warm: Uncertain, cold: Uncertain, step_K: float, band_K: float) -> Uncertain:
    """u4, from the signals with the chamber at two temperatures (Huang 2023, Eq 8).

    They are `step_K` apart, and the chamber is controlled to `band_K`.
    """
    return np.abs((warm - cold) / warm * band_K / step_K)


def departure_from_line(signals: Sequence[Uncertain], radiances: Sequence[Uncertain]) -> Uncertain:
    """u7: how far the middle one of three blackbody views lies off the line through the others.

    Huang 2023, section 2.2.5, takes this as zero.
    """
    cold_signal, middle_signal, hot_signal = signals
    cold, middle, hot = radiances
    slope = (hot - cold) / (hot_signal - cold_signal)
    on_the_line = cold + slope * (middle_signal - cold_signal)
    return on_the_line / middle - 1


def variation(
    groups: Sequence[Array], references: Sequence[Array], identity: str
) -> tuple[Uncertain, Array]:
    """u8 to u11 (Huang 2023, Eq 10), and each group's relative departure from the mean of all.

    The readings' own noise is taken out. With `references`, each group is divided by the one read
    just after it, which removes the source's drift.
    """
    means = np.array([group.mean() for group in groups])
    variance_of_a_mean = np.mean([group.var(ddof=1) / len(group) for group in groups])
    noise_variance = variance_of_a_mean / means.mean() ** 2
    noise_dof = sum(len(group) - 1 for group in groups)
    if references:
        means = means / [reference.mean() for reference in references]
        noise_variance = 2 * noise_variance
    relative = means / means.mean()
    variance = _variance_beyond_noise(relative, noise_variance, noise_dof, identity)
    return root(variance), relative - 1


def _variance_beyond_noise(
    values: Array, noise_variance: float, noise_dof: float, identity: str
) -> Uncertain:
    """The variance of the true values behind some that have noise of the given variance."""
    count = len(values)
    beyond = np.var(values) - noise_variance * (count - 1) / count
    from_this_noise = (2 * noise_variance**2 + 4 * max(beyond, 0.0) * noise_variance) / count
    from_its_estimate = 2 * noise_variance**2 / noise_dof
    u = np.sqrt(from_this_noise + from_its_estimate)
    return shared(beyond, u, "noise", identity=identity, unit="")
