"""From evidence to verdicts. A check fails when its evidence is significant and its effect could matter beside u.

The effect is found by the budget's own engine: a significant finding becomes an error of the model's input, and
so reaches just those results that depend on that input.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Literal
from uuid import uuid4

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.sources import Mode, Source


@dataclass(frozen=True)
class Check:
    """A verdict. `affects` names the results and tables that it makes doubtful; a mended fault affects none."""

    name: str
    outcome: Literal["passed", "failed", "not possible"]
    message: str
    affects: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Finding:
    name: str
    evidence: Evidence
    seen: str
    advice: str
    affects: Collection[str] | None = None
    source: Source | None = None
    reach: float = 1.0
    visits: Sequence[int] = ()

    @property
    def message(self) -> str:
        return f"{self.seen}; {self.advice}"


def _is_named(name: str, names: Collection[str] | None) -> bool:
    if names is None:
        return True
    within = any(one.endswith(".") and name.startswith(one) for one in names)
    return name in names or within or any(fnmatchcase(name, one) for one in names if "*" in one)


class Findings:
    """What the tests of one analysis found. `seen` says what and how large, and `advice` the causes and remedy."""

    def __init__(self) -> None:
        self._findings: list[_Finding] = []

    def require(
        self,
        name: str,
        evidence: Evidence,
        seen: str,
        advice: str,
        affects: Collection[str] | None = None,
    ) -> bool:
        """For a fault that matters whenever it is significant. Returns whether it is.

        It affects every result, or those named; a name that ends in a dot stands for all that
        start so, and a star for any text.
        """
        self._findings.append(_Finding(name, evidence, seen, advice, affects))
        return evidence.significant

    def mend(self, name: str, evidence: Evidence, seen: str, advice: str) -> bool:
        """For a fault that the analysis takes out or allows for. Returns whether it is significant."""
        return self.require(name, evidence, seen, advice, affects=())

    def weigh(
        self,
        name: str,
        evidence: Evidence,
        seen: str,
        advice: str,
        *,
        error: Real = None,
        reach: float = 2.0,
        visits: Sequence[int] = (),
    ) -> Real:
        """For a fault that may be too small to matter. Returns an error to add to the input that it touches.

        That is 0 unless the evidence is significant. Then it has the evidence's size, or is `error`: a number, a
        shape, or rows of independent shapes. The fault could be `reach` times as large; with a reach of 0 the
        budget holds all of it. Taking these `visits` again may mend it.
        """
        if not evidence.significant:
            self._findings.append(_Finding(name, evidence, seen, advice))
            return 0.0
        error = abs(evidence.size) if error is None else error
        shapes = list(error) if np.ndim(error) == 2 else [error]
        source = Source(uuid4().hex, f"check: {name}", len(shapes))
        self._findings.append(_Finding(name, evidence, seen, advice, None, source, reach, visits))
        return Uncertain(
            0.0 * shapes[0], {Mode(source, i): shape for i, shape in enumerate(shapes)}
        )

    def cannot(self, name: str, reason: str) -> None:
        self._findings.append(_Finding(name, Evidence(), "", reason))

    def suspicions(self) -> list[str]:
        """What has been found and not mended, for when the analysis cannot go on."""
        significant = (finding for finding in self._findings if finding.evidence.significant)
        return [
            finding.message for finding in significant if finding.reach and finding.affects != ()
        ]

    def without_doubts(self, quantity: Uncertain) -> Uncertain:
        """With only the errors that a sound record would have."""
        ours = {finding.source for finding in self._findings}
        return Uncertain(
            quantity.value, {m: size for m, size in quantity.terms.items() if m.source not in ours}
        )

    def _affected(self, finding: _Finding, quantities: Mapping[str, Uncertain]) -> list[str] | None:
        """What a finding makes doubtful, or None if it is not significant or cannot matter."""
        if not finding.evidence.significant:
            return None
        if finding.source is None:
            return [name for name in quantities if _is_named(name, finding.affects)]
        ours = {other.source for other in self._findings}
        touched = []
        for name, quantity in quantities.items():
            variances = quantity.variances()
            if finding.source in variances:
                sound = sum(part for source, part in variances.items() if source not in ours)
                effect = (finding.reach or 1.0) ** 2 * variances[finding.source]
                if np.any(effect > sound + (1e-9 * quantity.value) ** 2):
                    touched.append(name)
        if not touched:
            return None
        return touched if finding.reach else []

    def visits_to_repeat(self, quantities: Mapping[str, Uncertain]) -> dict[int, str]:
        """The visits that make a result doubtful and may be sound if taken again, each with what was seen."""
        curable = (
            finding
            for finding in self._findings
            if finding.visits and self._affected(finding, quantities)
        )
        return {visit: finding.seen for finding in curable for visit in finding.visits}

    def verdicts(self, quantities: Mapping[str, Uncertain]) -> list[Check]:
        """Every failure, and then one verdict for each other check."""
        failed: dict[str, Check] = {}
        others: dict[str, list[_Finding]] = {}
        for finding in self._findings:
            affected = self._affected(finding, quantities)
            if affected is None:
                others.setdefault(finding.name, []).append(finding)
            else:
                failed[finding.message] = Check(finding.name, "failed", finding.message, affected)
        names = {check.name for check in failed.values()}
        return [
            *failed.values(),
            *(_summary(group) for name, group in others.items() if name not in names),
        ]


def _summary(findings: Sequence[_Finding]) -> Check:
    """Of tests of one kind that did not fail: the one that came nearest."""
    made = [finding for finding in findings if finding.evidence.possible]
    if not made:
        reason = (
            findings[0].advice if not findings[0].seen else "there are too few readings to tell"
        )
        return Check(findings[0].name, "not possible", reason)
    nearest = min(made, key=lambda finding: finding.evidence.chance)
    check = Check(nearest.name, "passed", "nothing found")
    if nearest.evidence.significant:
        return replace(
            check, message=f"{nearest.seen}, which is in the budget and too small to matter"
        )
    if nearest.evidence.chance < 1 and nearest.evidence.size:
        return replace(
            check,
            message=f"{nearest.seen}, which chance explains ({nearest.evidence.sigmas:.1f} σ)",
        )
    return check
