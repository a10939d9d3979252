"""What a mean takes over from its runs, and what it doubts of their independence."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.journal.result import UNCHECKED, Result


class _StatedInput(NamedTuple):
    key: str
    value: float
    u: float


def _unlinked_inputs(node: Any, scales: Collection[str], key: str = "") -> Iterator[_StatedInput]:
    """The stated quantities that have an uncertainty and no source."""
    if isinstance(node, Mapping) and "value" in node:
        if isinstance(node["value"], float) and node.get("u") and not node.get("source"):
            yield _StatedInput(key, node["value"], node["u"])
    elif isinstance(node, Mapping):
        for name, item in node.items():
            if name in scales and item and not node.get("source"):
                yield _StatedInput(f"{name.removesuffix('_relative_u')} scale", 1.0, item)
            yield from _unlinked_inputs(item, scales, name)
    elif isinstance(node, list):
        for item in node:
            yield from _unlinked_inputs(item, scales, key)


def _made_in_its_code(run: Result) -> set[str]:
    """The names of the type B inputs whose identity holds in this run alone."""
    sources = {mode.source for value in run.results.values() for mode in value.quantity.terms}
    return {
        source.name
        for source in sources
        if source.identity.startswith(f"{run.copy_of or run.uid}:{source.name}:")
        and source.size == 1
        and math.isinf(source.dof)
    }


def inherit_doubts(outcome: Outcome, run: Result) -> None:
    """What is doubtful in a run is doubtful in the mean."""
    for check in run.checks:
        if check["name"] == UNCHECKED.name:
            outcome.findings.cannot(check["name"], f"run {run.uid[:8]}: {check['message']}")
        elif check["affects"]:
            outcome.findings.require(
                check["name"],
                Evidence.certain(True),
                f"run {run.uid[:8]} is doubtful: {check['message']}",
                "or leave that run out",
                check["affects"],
            )


def assumptions_of(runs: Sequence[Result]) -> list[str]:
    """Each once, though what it could cost differs from run to run."""
    by_subject = {text.partition(";")[0]: text for run in runs for text in run.assumptions}
    return list(by_subject.values())


def doubts_of_independence(runs: Sequence[Result], scales: Collection[str]) -> Iterator[str]:
    """A warning for each error that averages down, though the runs may share it."""
    inputs: Counter[_StatedInput] = Counter()
    for run in runs:
        inputs.update(set(_unlinked_inputs(run.settings, scales)))
    for (key, value, u), count in inputs.items():
        if count > 1:
            yield (
                f"{count} runs state {key} = {value:g} ± {u:g} with no identity in common, "
                "so its error averages down; if it is one error, give it one `source`"
            )
    rows = Counter(name for run in runs if run.plugin for name in _made_in_its_code(run))
    for name, count in rows.items():
        if count > 1:
            yield (
                f"{count} runs make the input {name!r} with no identity in common, so its error "
                "averages down; if it is one error, give it an `identity`, or make it a constant"
            )
    distinct = {tuple(value.value for value in run.results.values()) for run in runs}
    if len(distinct) < len(runs):
        yield (
            "some runs have identical results; "
            "if they are the same data, their noise does not average down"
        )


def inherited_warnings(runs: Sequence[Result]) -> list[str]:
    """Without their doubts, which the mean takes over as checks of its own."""
    counts: Counter[str] = Counter()
    for run in runs:
        doubts = {check["message"] for check in run.checks if check["affects"]}
        counts.update(warning for warning in run.warnings if warning not in doubts)
    return [f"in {count} of {len(runs)} runs: {warning}" for warning, count in counts.items()]
