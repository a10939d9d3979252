"""The checks that a laboratory's own analysis gets without asking."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.fits import checked_fit
from kelvinlab.analysis.checks.readings import checked_mean, sound_scans, steady
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, type_a
from kelvinlab.analysis.uncertainty.examiner import EXAMINER, Examiner

_FEWEST_SCANS = 4  # with which one can be told from the rest
_MEANS_AT_FULL_STRENGTH = 8
_MOST_FITS_DRAWN = 4


@contextmanager
def _examined_by(examiner: Examiner | None) -> Iterator[None]:
    token = EXAMINER.set(examiner)
    try:
        yield
    finally:
        EXAMINER.reset(token)


def _mean_scan(
    findings: Findings, scans: Array, name: str, identity: str, unit: str | None
) -> Uncertain:
    """A scan's level is the factor by which it differs from the typical one."""
    typical = np.median(scans, axis=0)
    if len(scans) < _FEWEST_SCANS or not typical.any() or not np.ptp(scans, axis=0).any():
        findings.cannot("steady", f"{name}: the scans are too few or too alike to tell")
        return type_a(scans, name, identity=identity, unit=unit)
    levels = Repeats(scans @ typical / (typical @ typical))
    kept = sound_scans(findings, name, levels, scans, scans.shape[1])
    (trend,) = steady(findings, [(name, levels.kept(kept))], "scan")
    return type_a(scans[kept], name, identity=identity, unit=unit) + trend * typical


def _checked(
    findings: Findings, repeats: Array, name: str, identity: str, unit: str | None
) -> Uncertain:
    if repeats.ndim == 1:
        return checked_mean(findings, name, repeats, name, identity, unit=unit)
    return _mean_scan(findings, repeats, name, identity, unit)


class _GeneralChecks:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._fits = 0
        self.means = 0

    def _is_chance_among_many(self, repeats: Array, name: str, identity: str) -> bool:
        """Later means need ever stronger evidence, so that a long scan raises no more alarms."""
        if self.means <= _MEANS_AT_FULL_STRENGTH:
            return False
        trial = Findings()
        _checked(trial, repeats, name, identity, None)
        tests = (self.means / _MEANS_AT_FULL_STRENGTH) ** 2
        return not Evidence(chance=trial.least_chance()).among(tests).significant

    def mean(self, repeats: Array, name: str, identity: str, unit: str | None) -> Uncertain:
        self.means += 1
        with _examined_by(None):
            if self._is_chance_among_many(repeats, name, identity):
                return type_a(repeats, name, identity=identity, unit=unit)
            return _checked(self._outcome.findings, repeats, name, identity, unit)

    def misfit(self, residuals: Real, slopes: Array, size: float) -> Real:
        self._fits += 1
        name = f"fit {self._fits}"
        if not isinstance(residuals, Uncertain):
            residuals = Uncertain(residuals)
        if self._fits <= _MOST_FITS_DRAWN:
            places = np.arange(1, len(residuals.value) + 1)
            self._outcome.add_residuals(name, places, "", residuals.value, "")
        with _examined_by(None):
            return checked_fit(self._outcome.findings, name, residuals, slopes, size)


@contextmanager
def general_checks(outcome: Outcome) -> Iterator[None]:
    """Within this, `type_a` tests its repeats and a fit its residuals, for this outcome."""
    checks = _GeneralChecks(outcome)
    with _examined_by(checks):
        yield
    if not checks.means:
        outcome.findings.cannot("repeats", "no input is a type_a mean, so no readings were tested")
