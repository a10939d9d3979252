"""The spectrometers' views in a measurement of NESR, before and after their checks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.references import Reference, fit_their_signals
from kelvinlab.analysis.nesr.checks import SpectraVisit, screened
from kelvinlab.analysis.nesr.conditions import NesrConditions
from kelvinlab.analysis.nesr.model import component_row
from kelvinlab.analysis.nesr.scatter import RepeatedSpectra
from kelvinlab.analysis.nesr.spectra import (
    nearest_points,
    pooled_points,
    require_covered,
    resampled,
)
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.two_references import reference_levels
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import AnalysisError, InputError

_HUNTING = 1e-4  # of its radiance: a controller lets a blackbody wander by some 6 mK


@dataclass(frozen=True)
class RecordedViews:
    """One spectrometer's scans of each view, on rising wavelengths."""

    wavelength_um: Array
    views: Mapping[str, SpectraVisit]


@dataclass(frozen=True)
class CheckedViews:
    """The same after their checks, which were made at the points `near` the reported wavelength."""

    wavelength_um: Array
    views: Mapping[str, RepeatedSpectra]
    near: Array

    def signal(self, view: str, at_um: Array | float, row: str, run: str) -> Uncertain:
        """A view's mean, with its noise under this `row`, and the errors that the checks found."""
        scans = self.views[view]
        average = scans.mean(row, f"{run}:{row}:{view}")
        return resampled(average, self.wavelength_um, at_um) + scans.error


@dataclass(frozen=True)
class NesrRun:
    """Without a `sensor`, the transfer spectrometer is the instrument under test."""

    transfer: CheckedViews
    sensor: CheckedViews | None
    conditions: NesrConditions

    @property
    def tested(self) -> CheckedViews:
        """The instrument whose NESR is wanted."""
        return self.sensor or self.transfer

    def with_tested(self, tested: CheckedViews) -> "NesrRun":
        """With that instrument's views replaced."""
        return replace(self, sensor=tested) if self.sensor else replace(self, transfer=tested)

    @property
    def levels(self) -> list[str]:
        """The views of the sphere that both instruments have taken."""
        of_sphere = self.transfer.views.keys() - self.conditions.temperatures_K.keys()
        return [name for name in self.tested.views if name in of_sphere]

    @property
    def pool(self) -> Array:
        """The points whose noise is pooled."""
        conditions = self.conditions
        return pooled_points(self.tested.wavelength_um, conditions.report_at_um, conditions.pool_um)

    def transfer_signal(self, view: str, at_um: Array | float) -> Uncertain:
        """Its noise is u5 or u6, unless it is itself under test."""
        if not self.sensor:
            row = "noise of the means"
        elif view in self.conditions.temperatures_K:
            row = component_row("u5")
        else:
            row = component_row("u6")
        return self.transfer.signal(view, at_um, row, self.conditions.identity)

    def tested_signal(self, view: str, at_um: Array | float) -> Uncertain:
        """The mean signal of the instrument under test."""
        if not self.sensor:
            return self.transfer_signal(view, at_um)
        row = "noise of the sensor's means"
        return self.sensor.signal(view, at_um, row, self.conditions.identity)


def checked_run(
    transfer: RecordedViews,
    sensor: RecordedViews | None,
    conditions: NesrConditions,
    outcome: Outcome,
) -> NesrRun:
    """Refuse views that cannot give a NESR, and check the rest."""
    at_um = conditions.report_at_um
    if len(conditions.temperatures_K) == 2:  # they must differ
        reference_levels([kelvin.value for kelvin in conditions.temperatures_K.values()])
    _require_views(transfer, sensor or transfer, at_um)
    run = NesrRun(_checked(transfer, conditions, outcome), None, conditions)
    if sensor:
        run = replace(run, sensor=_checked(sensor, conditions, outcome, "the sensor's "))
    _require_difference(run.transfer, "hot", "cold", at_um)
    _require_difference(run.tested, "high", "low", at_um)
    _check_blackbodies(run.transfer, conditions, outcome)
    return run


def _require_views(transfer: RecordedViews, tested: RecordedViews, at_um: float) -> None:
    """Refuse to go on until each view that NESR needs has two scans that reach `at_um`."""
    missing = [name for name in ("cold", "hot", "high", "low") if name not in transfer.views]
    missing += [name for name in ("high", "low") if name not in tested.views]
    if missing:
        raise AnalysisError(f"the view {missing[0]} has not been taken")
    for recorded in (transfer, tested):
        require_covered(recorded.wavelength_um, at_um)
        for name, visit in recorded.views.items():
            if len(visit.rows) < 2:
                raise InputError(
                    f"view {name} has a single scan, which shows no noise; at least two are needed"
                )


def _checked(
    recorded: RecordedViews, conditions: NesrConditions, outcome: Outcome, prefix: str = ""
) -> CheckedViews:
    """With the stated instabilities, u8 and u9, as the bounds for a change through a view.

    In messages, the name of each view follows the `prefix`.
    """
    visits = {}
    of_sources = {}
    for name, visit in recorded.views.items():
        is_blackbody = name in conditions.temperatures_K
        visits[prefix + name] = visit
        of_sources[prefix + name] = _HUNTING if is_blackbody else conditions.reported_size("u9")
    of_gain = conditions.reported_size("u8")
    near = nearest_points(recorded.wavelength_um, conditions.report_at_um)
    found = screened(outcome, visits, recorded.wavelength_um, near, of_gain, of_sources)
    views = {name: found[prefix + name] for name in recorded.views}
    return CheckedViews(recorded.wavelength_um, views, near)


def _require_difference(instrument: CheckedViews, first: str, second: str, at_um: float) -> None:
    """Refuse two views that differ by less than three times their noise."""
    difference = instrument.views[first].mean("", "a") - instrument.views[second].mean("", "b")
    step = difference[instrument.near]
    if not np.abs(step.value).mean() > 3 * step.u.mean():
        raise InputError(
            f"the views {first} and {second} are equal within their noise at {at_um:g} µm; "
            "they must differ"
        )


def _check_blackbodies(
    transfer: CheckedViews, conditions: NesrConditions, outcome: Outcome
) -> None:
    """Test the blackbody's two stated temperatures against its signals."""
    references = []
    levels = {}
    for name, scans in transfer.views.items():
        signal = scans.rows[:, transfer.near].mean(axis=0)
        if name in conditions.temperatures_K:
            references.append(Reference(name, conditions.temperatures_K[name].value, signal))
        else:
            levels[name] = signal
    cold, hot = sorted(references, key=lambda reference: reference.kelvin)
    per_cm = 1e4 / transfer.wavelength_um[transfer.near]
    fit_their_signals(outcome.findings, per_cm, cold, hot, levels)
