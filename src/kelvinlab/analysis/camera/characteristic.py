"""A camera's gray level as a function of band radiance and of its housing's temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import nominal
from kelvinlab.errors import InputError

COEFFICIENTS = ("gray_offset", "gray_gain", "gray_curvature")


def gray_at(coefficients: Sequence[Real], radiance: Real) -> Real:
    return (
        sum(coefficient * radiance**power for power, coefficient in enumerate(coefficients[1:], 1))
        + coefficients[0]
    )


def radiance_at(coefficients: Sequence[Real], gray: Real) -> Real:
    """The inverse of `gray_at`. For a quadratic, it is the root that tends to the straight line's."""
    offset, gain, *curvature = coefficients
    straight = (gray - offset) / gain
    return (
        2 * straight / (1 + np.sqrt(1 + 4 * curvature[0] * straight / gain))
        if curvature
        else straight
    )


@dataclass(frozen=True)
class Line:
    """The fit at one temperature of the housing, for the region and perhaps for each pixel (NaN for a bad one)."""

    housing_K: float | None
    coefficients: Sequence[Real]
    pixels: Sequence[Array] = ()


@dataclass(frozen=True)
class Drift:
    """For each kelvin of the housing: gray levels, and a share of the gain."""

    offset_per_K: Real = 0.0
    gain_per_K: Real = 0.0

    def applied(self, coefficients: Sequence[Real], step_K: float) -> list[Real]:
        scaled = (coefficient * (1 + self.gain_per_K * step_K) for coefficient in coefficients[1:])
        return [coefficients[0] + self.offset_per_K * step_K, *scaled]


@dataclass(frozen=True)
class Characteristic:
    """Several lines are interpolated; a single one is moved by the stated drift. `radiances` are those calibrated."""

    lines: Sequence[Line]
    drift: Drift
    radiances: Array | None = None

    def _at(
        self, housing_K: float | None, sets: Sequence[Sequence[Real]], drift: Drift
    ) -> list[Real]:
        known_K: list[Real] = [line.housing_K for line in self.lines]
        if len(sets) == 1:
            return drift.applied(
                sets[0], housing_K - known_K[0] if housing_K and known_K[0] else 0.0
            )
        if housing_K is None:
            raise InputError("the calibration depends on the housing's temperature; give housing_K")
        upper = int(np.clip(np.searchsorted(known_K, housing_K), 1, len(sets) - 1))
        share = (housing_K - known_K[upper - 1]) / (known_K[upper] - known_K[upper - 1])
        return [
            (1 - share) * low + share * high
            for low, high in zip(sets[upper - 1], sets[upper], strict=True)
        ]

    def at(self, housing_K: float | None) -> list[Real]:
        """The region's coefficients."""
        return self._at(housing_K, [line.coefficients for line in self.lines], self.drift)

    def moved(self, gray: Real, from_K: float | None, to_K: float | None) -> Real:
        """The level that the same radiance would give at another temperature of the housing."""
        sets = [[nominal(c) for c in line.coefficients] for line in self.lines]
        return gray_at(
            self._at(to_K, sets, self.drift), radiance_at(self._at(from_K, sets, self.drift), gray)
        )

    def pixel_radiance(self, image: Array, housing_K: float | None) -> Array | None:
        """By each pixel's own coefficients, if there are any for frames of this size."""
        if not self.lines[0].pixels or self.lines[0].pixels[0].shape != image.shape:
            return None
        drift = Drift(nominal(self.drift.offset_per_K), nominal(self.drift.gain_per_K))
        with np.errstate(all="ignore"):
            return radiance_at(
                self._at(housing_K, [line.pixels for line in self.lines], drift), image
            )

    def evened(self, image: Array, housing_K: float | None) -> Array | None:
        """The image as it would be if every pixel were like the region's mean."""
        radiance = self.pixel_radiance(image, housing_K)
        return (
            None
            if radiance is None
            else gray_at([nominal(c) for c in self.at(housing_K)], radiance)
        )

    def objections(self, radiances: Sequence[float], housing_K: float | None) -> list[str]:
        """Why the calibration may not hold for these readings."""
        found, known_K = [], [line.housing_K for line in self.lines if line.housing_K]
        if self.radiances is not None:
            low, high, slack = (
                self.radiances.min(),
                self.radiances.max(),
                0.02 * np.ptp(self.radiances),
            )
            if min(radiances) < low - slack or max(radiances) > high + slack:
                ends = gray_at([nominal(c) for c in self.at(housing_K)], np.array([low, high]))
                found.append(
                    f"gray levels lie outside the calibrated range, {ends[0]:.0f} to {ends[1]:.0f}; "
                    "the error of extrapolating its form is not in the budget"
                )
        if housing_K and len(known_K) > 1 and not known_K[0] - 1 <= housing_K <= known_K[-1] + 1:
            found.append(
                f"the housing is at {housing_K:.1f} K, outside the calibrated {known_K[0]:.1f} to {known_K[-1]:.1f} K"
            )
        return found


@dataclass(frozen=True)
class Viewing:
    """How to read a run's frames."""

    identity: str
    characteristic: Characteristic
    housing_K: float | None
    region: Sequence[int] | None
    full_scale: float | None
