"""One spectrometer's views in a measurement of NESR, before and after their checks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.references import Reference, fit_their_signals
from kelvinlab.analysis.nesr.checks import SpectraVisit, screened
from kelvinlab.analysis.nesr.conditions import NesrConditions
from kelvinlab.analysis.nesr.scatter import RepeatedSpectra
from kelvinlab.analysis.nesr.spectra import nearest_points, require_covered, resampled
from kelvinlab.analysis.outcome import Outcome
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


def require_views(transfer: RecordedViews, tested: RecordedViews, at_um: float) -> None:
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


def checked(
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


def require_difference(instrument: CheckedViews, first: str, second: str, at_um: float) -> None:
    """Refuse two views that differ by less than three times their noise."""
    difference = instrument.views[first].mean("", "a") - instrument.views[second].mean("", "b")
    step = difference[instrument.near]
    if not np.abs(step.value).mean() > 3 * step.u.mean():
        raise InputError(
            f"the views {first} and {second} are equal within their noise at {at_um:g} µm; "
            "they must differ"
        )


def check_blackbodies(transfer: CheckedViews, conditions: NesrConditions, outcome: Outcome) -> None:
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
