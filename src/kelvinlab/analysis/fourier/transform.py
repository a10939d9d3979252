"""From interferograms to spectra: apodisation and Mertz phase correction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import fft, next_fast_len, rfft, rfftfreq

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import AnalysisError

Apodisation: TypeAlias = Literal[
    "boxcar",
    "triangular",
    "happ-genzel",
    "blackman-harris",
    "norton-beer-weak",
    "norton-beer-medium",
    "norton-beer-strong",
]

# Each takes the distance from the centre burst, as a fraction of the longer arm.
APODISATIONS: dict[str, Callable[[Array], Array]] = {
    "boxcar": np.ones_like,
    "triangular": lambda x: 1.0 - x,
    "happ-genzel": lambda x: 0.54 + 0.46 * np.cos(np.pi * x),
    "blackman-harris": lambda x: (
        0.42323 + 0.49755 * np.cos(np.pi * x) + 0.07922 * np.cos(2 * np.pi * x)
    ),
    "norton-beer-weak": lambda x: polyval(1.0 - x**2, [0.384093, -0.087577, 0.703484]),
    "norton-beer-medium": lambda x: polyval(1.0 - x**2, [0.152442, -0.136176, 0.983734]),
    "norton-beer-strong": lambda x: polyval(1.0 - x**2, [0.045335, 0.0, 0.554883, 0.0, 0.399782]),
}

_SHORTEST_ARM = 8  # points
_PHASE_ARM = 256  # the most points, on each side of the centre burst, that give the phase
_SINGLE_SIDED_SHARE = 0.4  # of the points: a scan with a shorter arm is single-sided
# On a shorter arm the phase is too coarse: at 1e-3 cm, tests show errors of 0.3 K.
_SURE_PHASE_CM = 3e-3
_CORRELATION_LAGS = 12
_LEAST_CORRELATION = 2e-3
_BURST_WIDTH_CM = 3e-4  # the path difference over which a thermal continuum stays coherent


def centre_burst(interferogram: Array) -> int:
    """The index of the sample that is farthest from the mean, of either sign."""
    return int(np.argmax(np.abs(interferogram - interferogram.mean())))


@dataclass(frozen=True)
class Transform:
    """One linear transform for all of a measurement's views, so that it commutes with differences.

    points: the length of an interferogram.
    centre: the index of its centre burst.
    spacing_cm: the path difference between two samples.
    zero_fill: by how many times zeros lengthen it.
    """

    points: int
    centre: int
    spacing_cm: float
    apodisation: Apodisation
    zero_fill: int = 1

    def __post_init__(self) -> None:
        if self._short_arm < _SHORTEST_ARM:
            raise AnalysisError(
                f"the centre burst is {self._short_arm} points from the end of the interferogram; "
                f"phase correction needs {_SHORTEST_ARM} on each side"
            )

    @cached_property
    def offsets(self) -> Array:
        """Each sample's distance from the centre burst, in samples and with its sign."""
        return np.arange(self.points) - self.centre

    @property
    def _short_arm(self) -> int:
        return min(self.centre, self.points - 1 - self.centre)

    @property
    def single_sided(self) -> bool:
        """Whether one arm is much the longer, and so is used to its end."""
        return self._short_arm < _SINGLE_SIDED_SHARE * self.points

    @property
    def has_sure_phase(self) -> bool:
        """Whether enough was measured on both sides of the centre burst to correct the phase."""
        return not self.single_sided or self._short_arm * self.spacing_cm >= _SURE_PHASE_CM

    @property
    def _arm(self) -> int:
        """The points that are used beyond the centre burst."""
        return self.points - 1 - self._short_arm if self.single_sided else self._short_arm

    @cached_property
    def _length(self) -> int:
        return int(self.zero_fill * next_fast_len(2 * self._arm + 1, real=True))

    @cached_property
    def per_cm(self) -> Array:
        """The apparent wavenumber of each spectral point."""
        return rfftfreq(self._length, self.spacing_cm)

    def _taper(self, apodisation: Apodisation, arm: int) -> Array:
        distance = np.abs(self.offsets) / arm
        return np.where(distance <= 1.0, APODISATIONS[apodisation](distance), 0.0)

    def _mertz_ramp(self) -> Array:
        """Weights that count once the part that was measured on both sides."""
        towards_long_arm = self.offsets if self.centre < self.points / 2 else -self.offsets
        return np.clip(1.0 + towards_long_arm / self._short_arm, 0.0, 2.0)

    @cached_property
    def _weights(self) -> Array:
        weights = self._taper(self.apodisation, self._arm)
        if self.single_sided:
            weights *= self._mertz_ramp()
        return weights

    @cached_property
    def _coarse_weights(self) -> Array:
        return self._taper("blackman-harris", min(self._short_arm, _PHASE_ARM))

    def _transform(self, interferograms: Array, weights: Array) -> Array:
        level = interferograms.mean(axis=-1, keepdims=True)
        before = min(self.centre, self._arm)
        after = min(self.points - self.centre, self._arm + 1)
        # The transform wants the centre burst first, and what came before it wrapped to the end.
        wrapped = np.zeros((*interferograms.shape[:-1], self._length))
        for taken, arm in (
            (slice(self.centre, self.centre + after), wrapped[..., :after]),
            (slice(self.centre - before, self.centre), wrapped[..., -before:]),
        ):
            np.subtract(interferograms[..., taken], level, out=arm)
            arm *= weights[taken]
        return rfft(wrapped)

    def coarse(self, interferograms: Array) -> Array:
        """Complex spectra at low resolution, from the double-sided part around the centre burst."""
        return self._transform(interferograms, self._coarse_weights)

    def complex_spectra(self, interferograms: Array) -> Array:
        """Apodised spectra at full resolution, before any phase correction."""
        return self._transform(interferograms, self._weights)

    def spectra(self, interferograms: Array, phase_of: Array) -> Array:
        """Real spectra: the part that is in phase with the interferogram `phase_of`."""
        return (self.complex_spectra(interferograms) * self.rotation(phase_of)).real

    def rotation(self, phase_of: Array) -> Array:
        """The factor at each spectral point that takes this interferogram's phase away."""
        return np.exp(-1j * np.angle(self.coarse(phase_of)))

    @property
    def noise_correlation(self) -> list[float]:
        """The correlation that white noise gets, at 1, 2, … spectral points apart."""
        lags = np.arange(1, _CORRELATION_LAGS + 1)
        power = self._weights**2
        # The transform of the power, with the centre burst first.
        wrapped = np.bincount(self.offsets % self._length, power, self._length)
        correlation = fft(wrapped).real.take(lags, mode="wrap") / np.sum(power)
        felt = lags[np.abs(correlation) > _LEAST_CORRELATION]
        return correlation[: felt.max(initial=0)].tolist()

    @property
    def line_variance_per_cm2(self) -> float:
        """The variance of the instrument line shape, as a thermal continuum feels it.

        It follows from how far the apodisation falls across the centre burst.
        """
        burst_width = _BURST_WIDTH_CM / self._arm / self.spacing_cm
        top, beside = APODISATIONS[self.apodisation](np.array([0.0, burst_width]))
        return float((1.0 - beside / top) / (2 * np.pi**2 * _BURST_WIDTH_CM**2))
