"""A camera's gray level as a function of band radiance and of its housing's temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.camera.band import BAND_RADIANCE
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import InputError

# The coefficients from the constant up, with their units. The first two are B and K of Ji 2014.
COEFFICIENTS = {
    "gray_offset": "gray",
    "gray_gain": f"gray / ({BAND_RADIANCE})",
    "gray_curvature": f"gray / ({BAND_RADIANCE})²",
}
_RANGE_SLACK = 0.02  # of the calibrated range of radiance
_HOUSING_SLACK_K = 1.0
_SAME_HOUSING_K = 0.5


def gray_at(coefficients: Sequence[Real], radiance: Real) -> Real:
    """Ji 2014, Eq 1, for the radiance that reaches the camera; with a curvature if there is one."""
    offset, *others = coefficients
    terms = (coefficient * radiance**power for power, coefficient in enumerate(others, 1))
    return sum(terms) + offset


def radiance_at(coefficients: Sequence[Real], gray: Real) -> Real:
    """The inverse of `gray_at`. Of a quadratic's roots, it is the one that tends to the line's."""
    offset, gain, *curvature = coefficients
    straight = (gray - offset) / gain
    if not curvature:
        return straight
    return 2 * straight / (1 + np.sqrt(1 + 4 * curvature[0] * straight / gain))


def without_errors(coefficients: Sequence[Uncertain | float]) -> list[float]:
    return [nominal(coefficient) for coefficient in coefficients]


@dataclass(frozen=True)
class CalibrationLine:
    """The fit at one temperature of the housing.

    coefficients: of the region's mean.
    pixels: a map of each coefficient, with NaN for a bad pixel; none without frames.
    """

    housing_K: float | None
    coefficients: Sequence[Uncertain]
    pixels: Sequence[Array] = ()


@dataclass(frozen=True)
class HousingDrift:
    """For each kelvin of the housing: gray levels, and a share of the gain."""

    offset_per_K: Uncertain | float = 0.0
    gain_per_K: Uncertain | float = 0.0

    def applied(self, coefficients: Sequence[Real], warming_K: float) -> list[Real]:
        """The coefficients of a camera that is so much warmer."""
        offset, *others = coefficients
        scale = 1 + self.gain_per_K * warming_K
        return [offset + self.offset_per_K * warming_K, *(other * scale for other in others)]


@dataclass(frozen=True)
class Characteristic:
    """Several lines are interpolated; a single one is moved by the stated drift.

    `radiances` are those at which it was calibrated. A line that was only stated has none.
    """

    lines: Sequence[CalibrationLine]
    drift: HousingDrift
    radiances: Array | None = None

    @property
    def is_only_stated(self) -> bool:
        return self.radiances is None

    @property
    def housings_K(self) -> list[float]:
        """Those of its lines that are known, from the coolest."""
        return [line.housing_K for line in self.lines if line.housing_K]

    def _warming_K(self, housing_K: float | None) -> float:
        """Since the first line was calibrated; 0 if either temperature is unknown."""
        calibrated_K = self.lines[0].housing_K
        return housing_K - calibrated_K if housing_K and calibrated_K else 0.0

    def rests_on_drift(self, housing_K: float | None) -> bool:
        """Whether a single line must be moved to reach this temperature of the housing."""
        return len(self.lines) == 1 and abs(self._warming_K(housing_K)) > _SAME_HOUSING_K

    def _at(
        self, housing_K: float | None, of_lines: Sequence[Sequence[Real]], drift: HousingDrift
    ) -> list[Real]:
        """The coefficients at a temperature of the housing, from one set for each line."""
        if len(of_lines) == 1:
            return drift.applied(of_lines[0], self._warming_K(housing_K))
        if housing_K is None:
            raise InputError("the calibration depends on the housing's temperature; give housing_K")
        known_K = np.array([line.housing_K for line in self.lines])
        upper = int(np.clip(np.searchsorted(known_K, housing_K), 1, len(of_lines) - 1))
        lower = upper - 1
        share = float((housing_K - known_K[lower]) / (known_K[upper] - known_K[lower]))
        pairs = zip(of_lines[lower], of_lines[upper], strict=True)
        return [(1 - share) * cooler + share * warmer for cooler, warmer in pairs]

    def at(self, housing_K: float | None) -> list[Uncertain]:
        """The region's coefficients."""
        return self._at(housing_K, [line.coefficients for line in self.lines], self.drift)

    def moved(self, gray: Uncertain, from_K: float | None, to_K: float | None) -> Uncertain:
        """The level that the same radiance would give at another temperature of the housing."""
        of_lines = [without_errors(line.coefficients) for line in self.lines]
        radiance = radiance_at(self._at(from_K, of_lines, self.drift), gray)
        return gray_at(self._at(to_K, of_lines, self.drift), radiance)

    def has_maps_for(self, image: Array) -> bool:
        """Whether the pixels of frames of this size have coefficients of their own."""
        maps = self.lines[0].pixels
        return bool(maps) and maps[0].shape == image.shape

    def evened(self, image: Array, housing_K: float | None) -> Array:
        """The image as it would be if every pixel were like the region's mean.

        It is NaN at each pixel that has no calibration of its own.
        """
        if not self.has_maps_for(image):
            return np.full(image.shape, np.nan)
        drift = HousingDrift(nominal(self.drift.offset_per_K), nominal(self.drift.gain_per_K))
        with np.errstate(all="ignore"):
            maps = self._at(housing_K, [line.pixels for line in self.lines], drift)
            radiance = radiance_at(maps, image)
        return gray_at(without_errors(self.at(housing_K)), radiance)

    def objections(self, radiances: Sequence[float], housing_K: float | None) -> list[str]:
        """Why the calibration may not hold for these readings."""
        found = [self._beyond_its_range(radiances, housing_K), self._beyond_its_housings(housing_K)]
        return [objection for objection in found if objection]

    def _beyond_its_range(self, radiances: Sequence[float], housing_K: float | None) -> str | None:
        if self.radiances is None:
            return None
        least = self.radiances.min()
        most = self.radiances.max()
        slack = _RANGE_SLACK * (most - least)
        if min(radiances) < least - slack or max(radiances) > most + slack:
            ends = gray_at(without_errors(self.at(housing_K)), np.array([least, most]))
            return (
                f"gray levels lie outside the calibrated range, {ends[0]:.0f} to {ends[1]:.0f}; "
                "the error of extrapolating its form is not in the budget"
            )
        return None

    def _beyond_its_housings(self, housing_K: float | None) -> str | None:
        if not housing_K or len(self.housings_K) < 2:
            return None
        coolest_K = self.housings_K[0]
        warmest_K = self.housings_K[-1]
        if coolest_K - _HOUSING_SLACK_K <= housing_K <= warmest_K + _HOUSING_SLACK_K:
            return None
        return (
            f"the housing is at {housing_K:.1f} K, "
            f"outside the calibrated {coolest_K:.1f} to {warmest_K:.1f} K"
        )
