"""The checks that a laboratory's own analysis gets without asking."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean, sound_scans, steady
from kelvinlab.analysis.checks.repeats import Repeats
from kelvinlab.analysis.uncertainty import Uncertain, type_a
from kelvinlab.analysis.uncertainty.examiner import EXAMINER, Examiner

_FEWEST_SCANS = 4  # with which one can be told from the rest


@contextmanager
def _examined_by(examiner: Examiner | None) -> Iterator[None]:
    token = EXAMINER.set(examiner)
    try:
        yield
    finally:
        EXAMINER.reset(token)


class _GeneralChecks:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.has_seen_repeats = False

    def mean(self, repeats: Array, name: str, identity: str) -> Uncertain:
        self.has_seen_repeats = True
        with _examined_by(None):
            if repeats.ndim == 1:
                return checked_mean(self._findings, name, repeats, name, identity)
            return self._mean_scan(repeats, name, identity)

    def _mean_scan(self, scans: Array, name: str, identity: str) -> Uncertain:
        """A scan's level is the factor by which it differs from the typical one."""
        typical = np.median(scans, axis=0)
        if len(scans) < _FEWEST_SCANS or not typical.any() or not np.ptp(scans, axis=0).any():
            self._findings.cannot("steady", f"{name}: the scans are too few or too alike to tell")
            return type_a(scans, name, identity=identity)
        levels = Repeats(scans @ typical / (typical @ typical))
        kept = sound_scans(self._findings, name, levels, scans, scans.shape[1])
        (trend,) = steady(self._findings, [(name, levels.kept(kept))], "scan")
        return type_a(scans[kept], name, identity=identity) + trend * typical


@contextmanager
def general_checks(findings: Findings) -> Iterator[None]:
    """Within this, `type_a` tests its repeats, and adds what it finds to `findings`."""
    checks = _GeneralChecks(findings)
    with _examined_by(checks):
        yield
    if not checks.has_seen_repeats:
        findings.cannot("repeats", "no input is a type_a mean, so no readings were tested")
