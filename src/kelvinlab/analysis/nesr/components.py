"""The components of the sphere's radiance uncertainty (Huang 2023, section 2.2), each as a relative value."""

from collections.abc import Sequence

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.nesr.scatter import spread
from kelvinlab.analysis.repeats import root, type_a
from kelvinlab.analysis.uncertainty import Uncertain


def mirror_loss(
    sweeps: Sequence[tuple[Array, Array]], tolerance_deg: float, identity: str
) -> Uncertain:
    """u2 and u3 (Eqs 6 and 7): the mean loss at ± the tolerance, from a parabola through each sweep of angles.

    The angles of a sweep are evenly spaced in time, so that a steady drift only tilts its parabola.
    """
    parabolas = [np.polyfit(angles - angles.mean(), signals, 2) for angles, signals in sweeps]
    losses = [-bend * tolerance_deg**2 / centre for bend, _, centre in parabolas]
    return np.abs(type_a(losses, "scatter of the sweeps", identity))


def background(warm: Real, cold: Real, step_K: float, band_K: float) -> Real:
    """u4 (Eq 8), from the signals with the chamber at two temperatures `step_K` apart."""
    return np.abs((warm - cold) / warm * band_K / step_K)


def departure_from_line(signals: Sequence[Real], radiances: Sequence[Real]) -> Real:
    """u7: how far the middle one of three blackbody views lies off the line through the other two."""
    slope = (radiances[2] - radiances[0]) / (signals[2] - signals[0])
    return (radiances[0] + slope * (signals[1] - signals[0])) / radiances[1] - 1


def variation(
    groups: Sequence[Array], references: Sequence[Array], identity: str
) -> tuple[Uncertain, Array]:
    """u8 to u11 (Eq 10), with the readings' own noise taken out, and the relative value of each group.

    With `references`, each group is divided by the one read just after it, which removes the source's drift.
    """
    means = np.array([group.mean() for group in groups])
    noise = np.mean([group.var(ddof=1) / len(group) for group in groups]) / means.mean() ** 2
    if references:
        means, noise = means / [reference.mean() for reference in references], 2 * noise
    relative = means / means.mean()
    return root(
        spread(relative, noise, sum(len(group) - 1 for group in groups), identity)
    ), relative - 1
