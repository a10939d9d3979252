"""What the analysis of NESR is told beside the spectra, and what it assumes where it is not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.nesr.model import blackbody_radiance, component_row
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, shared

# Repeatability, u5 and u6, is measured afresh in every run, and u1 is the blackbody's own.
STATED_COMPONENTS = ("u2", "u3", "u4", "u7", "u8", "u9", "u10", "u11")
_ROOM_K = 295.0
_ROOM_U_K = 3.0


@dataclass(frozen=True)
class SphereComponent:
    """One relative uncertainty of Huang 2023, Table 2, with its budget row and its identity.

    With a single entry in `percent`, it is the same at all wavelengths.
    """

    row: str
    identity: str
    percent: Sequence[float]
    wavelength_um: Sequence[float] = (0.0,)

    @classmethod
    def measured(cls, row: str, identity: str, percent: Uncertain) -> Self:
        """Enlarged by its own uncertainty: one that is lost in noise is not thereby zero."""
        return cls(row, identity, [np.hypot(percent.value, percent.u)])

    def size(self, at_um: Array | float) -> Array | float:
        """As a share of the radiance."""
        return np.interp(at_um, self.wavelength_um, np.divide(self.percent, 100))


@dataclass(frozen=True)
class NesrConditions:
    """All that is known of a run but its spectra.

    identity: of the run, and so of the errors that are its own.
    temperatures_K: of the blackbody in each of its views.
    emissivity, surroundings_K: the blackbody's, or None where they were not stated.
    components: those of the `STATED_COMPONENTS` that are known.
    """

    identity: str
    temperatures_K: Mapping[str, Uncertain]
    emissivity: Uncertain | None
    surroundings_K: Uncertain | None
    components: Mapping[str, SphereComponent]
    c2_m_K: float
    report_at_um: float
    pool_um: float
    target_relative_u: float
    band_um: Sequence[float] | None = None
    mean_band_um: Sequence[float] | None = None

    def reported_size(self, key: str) -> float:
        """A component at the reported wavelength, or 0 if it is not known."""
        if key not in self.components:
            return 0.0
        return float(self.components[key].size(self.report_at_um))

    def error(self, key: str, at_um: Array | float, view: str = "") -> Uncertain | float:
        """A component as a relative error. With a `view` it is that view's own, else shared."""
        if key not in self.components:
            return 0.0
        component = self.components[key]
        identity = f"{self.identity}:{key}:{view}" if view else component.identity
        return shared(0.0, component.size(at_um), component.row, identity=identity, unit="")

    def blackbody_emissivity(self, outcome: Outcome) -> Uncertain:
        """As stated, or else 1. With no uncertainty, the outcome lists it as an assumption."""
        if self.emissivity is None:
            return 1 + outcome.assume("the blackbody's emissivity is taken as 1", "0.995", -0.005)
        if self.emissivity.terms:
            return self.emissivity
        taken = f"the blackbody's emissivity is taken as exactly {self.emissivity.value:g}"
        return self.emissivity + outcome.assume(taken, "0.001 less", -0.001)

    def reflected_radiance(self, at_um: Array | float, outcome: Outcome) -> Real:
        """Of what the blackbody faces: its stated surroundings, or else a room."""
        if self.surroundings_K is not None:
            return blackbody_radiance(at_um, self.surroundings_K, self.c2_m_K)
        if self.emissivity is None:  # it serves only to price the assumed emissivity
            return blackbody_radiance(at_um, _ROOM_K, self.c2_m_K)
        room_K = shared(
            _ROOM_K, _ROOM_U_K, "surroundings", identity=f"{self.identity}:surroundings", unit="K"
        )
        assumption = (
            f"the blackbody reflects a room at {_ROOM_K:g} ± {_ROOM_U_K:g} K, "
            "since no surroundings_K is given"
        )
        share_of_room = 1 + outcome.assume(assumption, "a cold chamber", -1.0)
        return blackbody_radiance(at_um, room_K, self.c2_m_K) * share_of_room

    def missing_rows(self) -> list[str]:
        """The rows of the budget for which no uncertainty was given."""
        exact = [name for name, kelvin in self.temperatures_K.items() if not kelvin.terms]
        unknown = [key for key in STATED_COMPONENTS if key not in self.components]
        return [f"{name} blackbody" for name in exact] + [component_row(key) for key in unknown]


def true_temperature_K(
    indicated_K: Real, thermometer_error_K: Real, reading_error_K: Real = 0.0
) -> Real:
    """Of the blackbody. Each error is what its thermometer reads too high."""
    return indicated_K - reading_error_K - thermometer_error_K
