"""The readings that characterise the sphere, and their checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.readings import sound_groups
from kelvinlab.analysis.drift import DriftBound
from kelvinlab.analysis.nesr.checks import SpectraVisit, screened
from kelvinlab.analysis.nesr.scatter import RepeatedSpectra
from kelvinlab.analysis.nesr.spectra import nearest_points
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.scans import Moments

_SPECTRAL_VIEWS = ("u4", "u5", "u6", "u7")  # the rest are taken as equal at all wavelengths


@dataclass
class SphereVisit:
    """Readings at one setting of the bench, and that setting as it was read with them.

    A view is named for the component that it serves, as "u10" or "u10 centre". A signal is the
    radiometer's reading, or a spectrum's mean.
    """

    view: str
    signals: list[float] = field(default_factory=list)
    spectra: list[Array] = field(default_factory=list)
    time_s: Moments = field(default_factory=Moments)
    mirror_deg: Moments = field(default_factory=Moments)
    x_mm: Moments = field(default_factory=Moments)
    y_mm: Moments = field(default_factory=Moments)
    angle_deg: Moments = field(default_factory=Moments)
    cavity_K: Moments = field(default_factory=Moments)
    chamber_K: Moments = field(default_factory=Moments)

    def add_spectrum(self, spectrum: Array) -> None:
        """Its mean is kept, and all of it only where the component depends on wavelength."""
        self.signals.append(spectrum.mean())
        if self.view in _SPECTRAL_VIEWS:
            self.spectra.append(np.array(spectrum))

    @property
    def duration_s(self) -> float:
        """From the variance of evenly spaced times."""
        return float(np.sqrt(12 * self.time_s.variance))


@dataclass(frozen=True)
class SphereReadings:
    """Each view's visits in the order taken. With no spectra, `wavelength_um` is empty."""

    wavelength_um: Array
    visits: Mapping[str, Sequence[SphereVisit]]

    def of(self, view: str) -> list[SphereVisit]:
        """The visits that have readings enough to show their noise."""
        return [visit for visit in self.visits.get(view, ()) if len(visit.signals) > 1]

    def sound_signals(self, view: str, outcome: Outcome) -> list[Array]:
        """Each visit's signals, without their spikes."""
        groups = [np.array(visit.signals) for visit in self.of(view)]
        are_identical = bool(groups) and not any(np.ptp(group) for group in groups)
        component = view.removesuffix(" centre")
        outcome.findings.require(
            "resolution",
            Evidence.certain(are_identical),
            f"{view}: the readings of each visit are identical",
            "the detector is stuck or clipped, or its resolution hides its noise; "
            "use another range",
            affects=[component, "combined"],
        )
        masks = sound_groups(outcome.findings, view, groups)
        return [group[kept] for group, kept in zip(groups, masks, strict=True)]

    def sound_spectra(
        self, view: str, at_um: float, drift: DriftBound | None, outcome: Outcome
    ) -> list[RepeatedSpectra]:
        """Each visit's spectra, checked against the drift that is stated for so long a visit."""
        visits = {}
        instabilities = {}
        for number, visit in enumerate(self.of(view), 1):
            name = f"visit {number} for {view}"
            middle_s = float(visit.time_s.mean)
            ends_s = [middle_s - visit.duration_s / 2, middle_s + visit.duration_s / 2]
            visits[name] = SpectraVisit(number, visit.spectra, ends_s)
            instabilities[name] = drift.change_in(visit.duration_s) / np.sqrt(2) if drift else 0.0
        if not visits:
            return []
        near = nearest_points(self.wavelength_um, at_um)
        of_gain = max(instabilities.values())
        checked = screened(outcome, visits, self.wavelength_um, near, of_gain, instabilities)
        return list(checked.values())
