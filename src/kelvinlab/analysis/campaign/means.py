"""The mean of one result over runs, and its scatter against the runs' independent errors."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.repeats import Repeats, outliers
from kelvinlab.analysis.checks.scatter import excess, unexplained
from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.analysis.uncertainty.sources import Source

BETWEEN_RUNS = "scatter between runs"  # its row in a budget
ROUND_OFF = 1e-12  # of a value


@dataclass(frozen=True)
class MeanOfRepeats:
    """The `mean` keeps shared errors whole, and holds any scatter that the others do not explain.

    deviations: each repeat less the mean. The errors that they share have cancelled.
    observed, expected: the variance between the repeats, and what their own errors would give.
    agreement: the evidence that they scatter more. Its size is the Birge ratio.
    """

    mean: Uncertain
    deviations: list[Uncertain]
    observed: float
    expected: float
    agreement: Evidence


def scatter_dof(variances: Array) -> float:
    """n − 1, or fewer if some of the runs' own variances make most of the scatter.

    This is Satterthwaite's approximation.
    """
    count = len(variances)
    if count < 2 or not variances.any():
        return count - 1
    shares = variances / variances.sum()
    return max((count - 1) / count / float(shares @ shares), 1.0)


def own_errors(repeats: Sequence[Uncertain]) -> list[Uncertain]:
    """Each repeat, with only the errors that no other has."""
    users = Counter(source for repeat in repeats for source in repeat.variances())
    owns = []
    for repeat in repeats:
        terms = {mode: size for mode, size in repeat.terms.items() if users[mode.source] == 1}
        owns.append(Uncertain(repeat.value, terms))
    return owns


def _expected_dof(deviations: Sequence[Uncertain]) -> float:
    """Of the runs' own errors, all together (JCGM 100, Eq G.2b)."""
    variances: Counter[Source] = Counter()
    for deviation in deviations:
        variances.update(deviation.variances())
    total = variances.total()
    inverse = sum((part / total) ** 2 / source.dof for source, part in variances.items() if part)
    return 1 / inverse if inverse > 1e-9 else math.inf


def _deviations(repeats: Sequence[Uncertain]) -> list[Uncertain]:
    """With each repeat's own errors as one, so that many repeats take little longer than few."""
    lumped = []
    for repeat, own in zip(repeats, own_errors(repeats), strict=True):
        common = {mode: size for mode, size in repeat.terms.items() if mode not in own.terms}
        lumped.append(Uncertain(repeat.value, common) + shared(0.0, own.u, "own", dof=own.dof))
    mean = sum(lumped, Uncertain(0.0)) / len(lumped)
    return [repeat - mean for repeat in lumped]


def mean_of_repeats(repeats: Sequence[Uncertain], identity: str) -> MeanOfRepeats:
    """Of two or more, with equal weights. `identity` is that of any unexplained scatter."""
    count = len(repeats)
    dof = count - 1
    mean = sum(repeats, Uncertain(0.0)) / count
    deviations = _deviations(repeats)
    observed = sum(deviation.value**2 for deviation in deviations) / dof
    expected = sum(deviation.u**2 for deviation in deviations) / dof
    expected += (ROUND_OFF * mean.value) ** 2
    if variance := unexplained(observed, expected, dof):
        mean += shared(0.0, np.sqrt(variance / count), BETWEEN_RUNS, identity=identity, dof=dof)
    variances = np.array([deviation.u**2 for deviation in deviations])
    agreement = excess(observed, expected, scatter_dof(variances), _expected_dof(deviations))
    return MeanOfRepeats(mean, deviations, float(observed), float(expected), agreement)


def _alone_at_fault(deviations: Sequence[Uncertain], sigmas: Array) -> list[int]:
    """The farthest, if it is too far for its own errors and the others agree without it."""
    farthest = int(np.argmax(sigmas))
    others = [one for place, one in enumerate(deviations) if place != farthest]
    is_too_far = differs(deviations[farthest]).among(len(deviations)).significant
    if is_too_far and not mean_of_repeats(others, "others").agreement.likely:
        return [farthest]
    return []


def outlying(found: MeanOfRepeats) -> list[int]:
    """The places of the repeats that lie too far from the rest. Of two, neither can be blamed."""
    values = np.array([deviation.value for deviation in found.deviations])
    u = np.array([deviation.u for deviation in found.deviations])
    if len(values) < 3 or not found.agreement.likely or not u.all():
        return []
    _, are_far = outliers(Repeats(values / u.mean(), counts=(u.mean() / u) ** 2, noise=1.0))
    return np.flatnonzero(are_far).tolist() or _alone_at_fault(found.deviations, np.abs(values) / u)
