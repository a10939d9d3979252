"""From evidence to verdicts.

A check fails when its evidence is significant and its effect could matter beside u. The effect is
found by the budget's own engine: a significant finding becomes an error of the model's input, and
so reaches just those results that depend on that input.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.identities import new_identity
from kelvinlab.analysis.uncertainty.sources import Mode, Source


@dataclass(frozen=True)
class Check:
    """A verdict. `affects` names the results and tables that it makes doubtful.

    A fault that was mended affects none.
    """

    name: str
    outcome: Literal["passed", "failed", "not possible"]
    message: str
    affects: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Finding:
    """`source` is that of the error which stands for it in the model, if it has one."""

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


def _matches(name: str, pattern: str) -> bool:
    if pattern.endswith(".") and name.startswith(pattern):
        return True
    if "*" in pattern and fnmatchcase(name, pattern):
        return True
    return name == pattern


def _is_named(name: str, patterns: Collection[str] | None) -> bool:
    return patterns is None or any(_matches(name, pattern) for pattern in patterns)


class Findings:
    """What the tests of one analysis found.

    In each method, `seen` says what and how large, and `advice` the causes and the remedy.
    """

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
        """For a fault that the analysis takes out or allows for. Returns whether there is one."""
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
        """For a fault that may be too small to matter. Returns an error to add to its input.

        That is a plain 0 unless the evidence is significant. Then it has the evidence's size, or is
        `error`: a number, a shape, or rows of independent shapes. The fault could be `reach` times
        as large; with a reach of 0 the budget holds all of it. Taking these `visits` again may
        mend it.
        """
        if not evidence.significant:
            self._findings.append(_Finding(name, evidence, seen, advice))
            return 0.0
        if error is None:
            error = abs(evidence.size)
        shapes = list(error) if np.ndim(error) == 2 else [error]
        # An identity that began with a calibration's uid would be folded into that one's row.
        source = Source(f"check:{new_identity(name)}", f"check: {name}", len(shapes))
        self._findings.append(
            _Finding(name, evidence, seen, advice, source=source, reach=reach, visits=visits)
        )
        terms = {Mode(source, number): shape for number, shape in enumerate(shapes)}
        return Uncertain(0.0 * shapes[0], terms)

    def cannot(self, name: str, reason: str) -> None:
        """For a check that the data do not allow."""
        self._findings.append(_Finding(name, Evidence(), seen="", advice=reason))

    def least_chance(self) -> float:
        """That of the strongest evidence so far."""
        chances = [one.evidence.chance for one in self._findings if one.evidence.possible]
        return min(chances, default=1.0)

    def suspicions(self) -> list[str]:
        """What has been found and not mended, for when the analysis cannot go on."""
        return [
            finding.message
            for finding in self._findings
            if finding.evidence.significant and finding.reach and finding.affects != ()
        ]

    def _sources(self) -> set[Source | None]:
        return {finding.source for finding in self._findings}

    def without_doubts(self, quantity: Uncertain) -> Uncertain:
        """With only the errors that a sound record would have."""
        doubts = self._sources()
        terms = {mode: size for mode, size in quantity.terms.items() if mode.source not in doubts}
        return Uncertain(quantity.value, terms)

    def _could_matter(self, finding: _Finding, quantity: Uncertain) -> bool:
        """Whether its error, at its full reach, outweighs all that a sound record would have."""
        variances = quantity.variances()
        if finding.source not in variances:
            return False
        doubts = self._sources()
        sound = sum(part for source, part in variances.items() if source not in doubts)
        round_off = (1e-9 * quantity.value) ** 2
        effect = (finding.reach or 1.0) ** 2 * variances[finding.source]
        return bool(np.any(effect > sound + round_off))

    def _affected(self, finding: _Finding, quantities: Mapping[str, Uncertain]) -> list[str] | None:
        """What a finding makes doubtful, or None if it is not significant or cannot matter."""
        if not finding.evidence.significant:
            return None
        if finding.source is None:
            return [name for name in quantities if _is_named(name, finding.affects)]
        touched = [name for name in quantities if self._could_matter(finding, quantities[name])]
        if not touched:
            return None
        return touched if finding.reach else []

    def visits_to_repeat(self, quantities: Mapping[str, Uncertain]) -> dict[int, str]:
        """The visits that make a result doubtful and may be sound if taken again.

        Each comes with what was seen.
        """
        reasons: dict[int, str] = {}
        for finding in self._findings:
            if finding.visits and self._affected(finding, quantities):
                reasons |= dict.fromkeys(finding.visits, finding.seen)
        return reasons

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
        failed_names = {check.name for check in failed.values()}
        summaries = [_summary(group) for name, group in others.items() if name not in failed_names]
        return [*failed.values(), *summaries]


def _summary(findings: Sequence[_Finding]) -> Check:
    """Of tests of one kind that did not fail: the one that came nearest."""
    made = [finding for finding in findings if finding.evidence.possible]
    if not made:
        first = findings[0]
        reason = "there are too few readings to tell" if first.seen else first.advice
        return Check(first.name, "not possible", reason)
    nearest = min(made, key=lambda finding: finding.evidence.chance)
    evidence = nearest.evidence
    if evidence.significant:
        message = f"{nearest.seen}, which is in the budget and too small to matter"
    elif evidence.chance < 1 and evidence.size:
        message = f"{nearest.seen}, which chance explains ({evidence.sigmas:.1f} σ)"
    else:
        message = "nothing found"
    return Check(nearest.name, "passed", message)
