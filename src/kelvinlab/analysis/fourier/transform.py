"""From interferograms to spectra: apodisation and Mertz phase correction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import next_fast_len, rfft, rfftfreq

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

_SHORTEST_ARM = 8
_SURE_PHASE_CM = (
    3e-3  # on a shorter arm the phase is too coarse: at 1e-3 cm, tests show errors of 0.3 K
)
_PHASE_ARM = 256
_CORRELATION_LAGS = 12
_BURST_WIDTH_CM = 3e-4  # the path difference over which a thermal continuum stays coherent


def centre_burst(interferogram: Array) -> int:
    return int(np.argmax(np.abs(interferogram - interferogram.mean())))


@dataclass(frozen=True)
class Transform:
    """One linear transform for all the views of a measurement, so that it commutes with their differences."""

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
    def _offsets(self) -> Array:
        return np.arange(self.points) - self.centre

    @property
    def _short_arm(self) -> int:
        return min(self.centre, self.points - 1 - self.centre)

    @property
    def single_sided(self) -> bool:
        return self._short_arm < 0.4 * self.points

    @property
    def has_sure_phase(self) -> bool:
        return not self.single_sided or self._short_arm * self.spacing_cm >= _SURE_PHASE_CM

    @property
    def _arm(self) -> int:
        return self.points - 1 - self._short_arm if self.single_sided else self._short_arm

    @cached_property
    def _length(self) -> int:
        return int(self.zero_fill * next_fast_len(2 * self._arm + 1, real=True))

    @cached_property
    def per_cm(self) -> Array:
        return rfftfreq(self._length, self.spacing_cm)

    def _taper(self, apodisation: str, arm: int) -> Array:
        distance = np.abs(self._offsets) / arm
        return np.where(distance <= 1.0, APODISATIONS[apodisation](distance), 0.0)

    @cached_property
    def _weights(self) -> Array:
        weights = self._taper(self.apodisation, self._arm)
        if self.single_sided:  # Mertz's ramp counts the part that was measured on both sides once
            towards_long_arm = self._offsets * (1 if self.centre < self.points / 2 else -1)
            weights *= np.clip(1.0 + towards_long_arm / self._short_arm, 0.0, 2.0)
        return weights

    @cached_property
    def _coarse_weights(self) -> Array:
        return self._taper("blackman-harris", min(self._short_arm, _PHASE_ARM))

    def _transform(self, interferograms: Array, weights: Array) -> Array:
        wrapped = np.zeros((*interferograms.shape[:-1], self._length))
        tapered = (interferograms - interferograms.mean(axis=-1, keepdims=True)) * weights
        before, after = min(self.centre, self._arm), min(self.points - self.centre, self._arm + 1)
        wrapped[..., :after] = tapered[..., self.centre : self.centre + after]
        wrapped[..., -before:] = tapered[..., self.centre - before : self.centre]
        return rfft(wrapped)

    def coarse(self, interferograms: Array) -> Array:
        """Complex spectra at low resolution, from the double-sided part around the centre burst."""
        return self._transform(interferograms, self._coarse_weights)

    def complex_spectra(self, interferograms: Array) -> Array:
        return self._transform(interferograms, self._weights)

    def spectra(self, interferograms: Array, phase_of: Array) -> Array:
        """Real spectra: the part that is in phase with the interferogram `phase_of`."""
        rotation = np.exp(-1j * np.angle(self.coarse(phase_of)))
        return (self.complex_spectra(interferograms) * rotation).real

    @property
    def noise_correlation(self) -> list[float]:
        """The correlation that the transform gives to white noise, at 1, 2, … spectral points apart."""
        turns = np.outer(np.arange(1, _CORRELATION_LAGS + 1), self._offsets) / self._length
        lags = np.cos(2 * np.pi * turns) @ self._weights**2 / np.sum(self._weights**2)
        matter = np.flatnonzero(np.abs(lags) > 2e-3)
        return lags[: matter[-1] + 1].tolist() if matter.size else []

    @property
    def line_variance_per_cm2(self) -> float:
        """The variance of the instrument line shape, as a thermal continuum feels it."""
        top, beside = APODISATIONS[self.apodisation](
            np.array([0.0, _BURST_WIDTH_CM / self._arm / self.spacing_cm])
        )
        return float((1.0 - beside / top) / (2 * np.pi**2 * _BURST_WIDTH_CM**2))
