"""The mean of repeated runs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from statistics import fmean
from typing import Any

import numpy as np

from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Estimate, Outcome, PropertyTable
from kelvinlab.analysis.repeats import mean_of_repeats
from kelvinlab.analysis.uncertainty import stack
from kelvinlab.errors import InputError
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.results import read_result
from kelvinlab.journal.result import UNCHECKED, Result, judged

_SCALES = ("current_relative_u", "voltage_relative_u")


def _unlinked_inputs(node: Any, key: str = "") -> Iterator[tuple[str, float, float]]:
    """The stated quantities that have an uncertainty and no source."""
    if isinstance(node, Mapping) and "value" in node:
        if isinstance(node["value"], float) and node.get("u") and not node.get("source"):
            yield key, node["value"], node["u"]
    elif isinstance(node, Mapping):
        for name, item in node.items():
            if name in _SCALES and item and not node.get("source"):
                yield name.removesuffix("_relative_u") + " scale", 1.0, item
            yield from _unlinked_inputs(item, name)
    elif isinstance(node, list):
        for item in node:
            yield from _unlinked_inputs(item, key)


def _check(runs: Sequence[Result]) -> None:
    if len({run.uid for run in runs}) < max(len(runs), 2):
        raise InputError("combine needs two or more runs, each named once")
    for run in runs:
        if not run.results:
            why = f": {run.error}" if run.error else ""
            raise InputError(f"run {run.uid[:8]} is {run.status} and has no result to combine{why}")
    if len(experiments := {run.experiment for run in runs}) > 1:
        raise InputError(
            f"runs of different experiments cannot be combined: {', '.join(sorted(experiments))}"
        )
    if len({run.simulated for run in runs}) > 1:
        raise InputError("simulated and real runs cannot be combined")


def _own_warnings(run: Result) -> list[str]:
    """Without its doubts, which the mean takes over as checks of its own."""
    doubts = {check["message"] for check in run.checks if check["affects"]}
    return [warning for warning in run.warnings if warning not in doubts]


def _inherit_doubts(runs: Sequence[Result], outcome: Outcome) -> None:
    for run in runs:
        for check in run.checks:
            if check["name"] == UNCHECKED.name:
                outcome.findings.cannot(check["name"], f"run {run.uid[:8]}: {check['message']}")
            elif check["affects"]:
                seen = f"run {run.uid[:8]} is doubtful: {check['message']}"
                advice = "or leave that run out"
                outcome.findings.require(
                    check["name"], Evidence.certain(True), seen, advice, check["affects"]
                )


def _warnings(runs: Sequence[Result]) -> list[str]:
    inputs = Counter(stated for run in runs for stated in set(_unlinked_inputs(run.settings)))
    warnings = [
        f"{count} runs state {key} = {value:g} ± {u:g} with no identity in common, so its error averages down; "
        "if it is one error, give it one `source`"
        for (key, value, u), count in inputs.items()
        if count > 1
    ]
    if len({tuple(value.value for value in run.results.values()) for run in runs}) < len(runs):
        warnings.append(
            "some runs have identical results; if they are the same data, their noise does not average down"
        )
    if len(samples := {str(run.sample) for run in runs}) > 1:
        warnings.append(f"the runs are of different samples: {', '.join(sorted(samples))}")
    inherited = Counter(warning for run in runs for warning in _own_warnings(run))
    return warnings + [
        f"in {count} of {len(runs)} runs: {warning}" for warning, count in inherited.items()
    ]


def _tables(runs: Sequence[Result], identity: str) -> dict[str, PropertyTable]:
    """Each table, at the temperatures that every run reached."""
    tables = {}
    for name in (name for name in runs[0].tables if all(name in run.tables for run in runs)):
        own = [run.tables[name] for run in runs]
        kelvin = reduce(np.intersect1d, (table.temperature_K for table in own))
        rows = (
            [table.quantity[int(np.searchsorted(table.temperature_K, t))] for table in own]
            for t in kelvin
        )
        if means := [
            mean_of_repeats(row, f"{identity}:{name}:{i}")[0] for i, row in enumerate(rows)
        ]:
            tables[name] = PropertyTable(kelvin, stack(means), own[0].unit)
    return tables


def combine(uids: Sequence[str], *, data: Location = None) -> Result:
    """The mean of the results that the runs have in common, with their shared errors kept. It is not stored."""
    journal = journal_at(data)
    runs = [replace(read_result(journal.find(uid)), series={}) for uid in uids]
    _check(runs)
    first = runs[0]
    identity = "+".join(run.uid for run in runs)
    names = [name for name in first.results if all(name in run.results for run in runs)]
    if not names:
        raise InputError("the runs have no result of the same name")
    outcome = Outcome(tables=_tables(runs, identity))
    for name in names:
        average, excess = mean_of_repeats(
            [run[name].quantity for run in runs], f"{identity}:{name}"
        )
        outcome.estimates[name] = Estimate(average, first[name].unit)
        if average.terms and any(run[name].u for run in runs):
            seen = (
                f"{name}: the runs scatter {excess.size:.1f} times as much as their budgets explain"
            )
            outcome.findings.mend(
                "runs agree", excess, seen, "they may not be repeats; the excess is in the budget"
            )
    _inherit_doubts(runs, outcome)
    outcome.assumptions = list(
        {text.partition(";")[0]: text for run in runs for text in run.assumptions}.values()
    )
    if left := sorted({name for run in runs for name in run.results} - set(names)):
        outcome.warn(f"left out, since not every run has them: {', '.join(left)}")
    outcome.warnings += _warnings(runs)
    truths = [run.truth or {} for run in runs]
    truth = {
        name: fmean(t[name] for t in truths) for name in names if all(name in t for t in truths)
    }
    return Result(
        uid=identity,
        experiment=first.experiment,
        status="success",
        simulated=first.simulated,
        events=sum(run.events for run in runs),
        time=max(run.time for run in runs),
        sample=first.sample if all(run.sample == first.sample for run in runs) else None,
        truth=truth or None,
        calibrations=list(
            {(used["uid"], used["via"]): used for run in runs for used in run.calibrations}.values()
        ),
        **judged(outcome, outcome.checks()),
    )
