"""The mean of repeated runs."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Estimate, Outcome, PropertyTable
from kelvinlab.analysis.repeats import mean_of_repeats
from kelvinlab.analysis.uncertainty import stack
from kelvinlab.errors import InputError, PluginError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.results import read_result
from kelvinlab.journal.result import UNCHECKED, Result, judged


class _StatedInput(NamedTuple):
    key: str
    value: float
    u: float


def _scales_of(run: Result, lab: Location) -> Collection[str]:
    """Its experiment's `SCALES`. The runs of a plug-in that is gone can still be combined."""
    with suppress(PluginError):
        experiment = Registry(lab_at(lab), outside=bool(run.plugin)).find(run.experiment)
        if experiment and experiment.callback:
            return experiment.callback.Settings.SCALES
    return ()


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
        if source.identity.startswith(f"{run.uid}:{source.name}:")
        and source.size == 1
        and math.isinf(source.dof)
    }


def _require_repeats(runs: Sequence[Result]) -> None:
    if len({run.uid for run in runs}) < max(len(runs), 2):
        raise InputError("combine needs two or more runs, each named once")
    for run in runs:
        if not run.results:
            why = f": {run.error}" if run.error else ""
            raise InputError(f"run {run.uid[:8]} is {run.status} and has no result to combine{why}")
    experiments = sorted({run.experiment for run in runs})
    if len(experiments) > 1:
        names = ", ".join(experiments)
        raise InputError(f"runs of different experiments cannot be combined: {names}")
    if len({run.simulated for run in runs}) > 1:
        raise InputError("simulated and real runs cannot be combined")


def _in_all(groups: Sequence[Collection[str]]) -> list[str]:
    """The names that every group has, in the order of the first."""
    return [name for name in groups[0] if all(name in group for group in groups)]


def _mean_table(tables: Sequence[PropertyTable], identity: str) -> PropertyTable | None:
    """At the temperatures that every run reached, if there are any."""
    common_K = reduce(np.intersect1d, (table.temperature_K for table in tables))
    means = []
    for row, kelvin in enumerate(common_K):
        repeats = [one.quantity[int(np.searchsorted(one.temperature_K, kelvin))] for one in tables]
        mean, _ = mean_of_repeats(repeats, f"{identity}:{row}")
        means.append(mean)
    return PropertyTable(common_K, stack(means), tables[0].unit) if means else None


def _add_means(outcome: Outcome, runs: Sequence[Result], identity: str) -> None:
    for name in _in_all([run.tables for run in runs]):
        table = _mean_table([run.tables[name] for run in runs], f"{identity}:{name}")
        if table:
            outcome.tables[name] = table
    for name in _in_all([run.results for run in runs]):
        values = [run[name] for run in runs]
        mean, excess = mean_of_repeats([value.quantity for value in values], f"{identity}:{name}")
        outcome.estimates[name] = Estimate(mean, values[0].unit)
        if mean.terms and any(value.u for value in values):
            outcome.findings.mend(
                "runs agree",
                excess,
                f"{name}: the runs scatter {excess.size:.1f} times as much "
                "as their budgets explain",
                "they may not be repeats; the excess is in the budget",
            )


def _inherit_doubts(outcome: Outcome, run: Result) -> None:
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


def _assumptions(runs: Sequence[Result]) -> list[str]:
    """Each once, though what it could cost differs from run to run."""
    by_subject = {text.partition(";")[0]: text for run in runs for text in run.assumptions}
    return list(by_subject.values())


def _doubts_of_the_mean(runs: Sequence[Result], scales: Collection[str]) -> Iterator[str]:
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
    samples = sorted({str(run.sample) for run in runs})
    if len(samples) > 1:
        yield f"the runs are of different samples: {', '.join(samples)}"


def _inherited_warnings(runs: Sequence[Result]) -> list[str]:
    """Without their doubts, which the mean takes over as checks of its own."""
    counts: Counter[str] = Counter()
    for run in runs:
        doubts = {check["message"] for check in run.checks if check["affects"]}
        counts.update(warning for warning in run.warnings if warning not in doubts)
    return [f"in {count} of {len(runs)} runs: {warning}" for warning, count in counts.items()]


def _mean_outcome(runs: Sequence[Result], identity: str, scales: Collection[str]) -> Outcome:
    outcome = Outcome(assumptions=_assumptions(runs))
    _add_means(outcome, runs, identity)
    if not outcome.estimates:
        raise InputError("the runs have no result of the same name")
    for run in runs:
        _inherit_doubts(outcome, run)
    left_out = {name for run in runs for name in run.results} - set(outcome.estimates)
    if left_out:
        outcome.warn(f"left out, since not every run has them: {', '.join(sorted(left_out))}")
    outcome.warnings += _doubts_of_the_mean(runs, scales)
    outcome.warnings += _inherited_warnings(runs)
    return outcome


def _mean_truth(runs: Sequence[Result], names: Collection[str]) -> dict[str, float]:
    truths = [run.truth or {} for run in runs]
    return {name: fmean(truth[name] for truth in truths) for name in _in_all([names, *truths])}


def combine(uids: Sequence[str], *, data: Location = None, lab: Location = None) -> Result:
    """Average repeated runs of one experiment. Noise averages down, and shared errors do not.

    uids: two or more, each a uid, a unique prefix of one, or "last".
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: the lab.toml that lists their plug-in; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns a `Result` with the values and tables that all the runs have. It is not stored.

        repeats = [kelvinlab.run("ft-thermometry", scans=8) for _ in range(3)]
        print(kelvinlab.combine([run.uid for run in repeats]))
    """
    journal = journal_at(data)
    runs = [replace(read_result(journal.find(uid)), series={}) for uid in uids]
    _require_repeats(runs)
    first = runs[0]
    identity = "+".join(run.uid for run in runs)
    outcome = _mean_outcome(runs, identity, _scales_of(first, lab))
    calibrations = {(used["uid"], used["via"]): used for run in runs for used in run.calibrations}
    return Result(
        uid=identity,
        experiment=first.experiment,
        status="success",
        simulated=first.simulated,
        events=sum(run.events for run in runs),
        time=max(run.time for run in runs),
        sample=first.sample if all(run.sample == first.sample for run in runs) else None,
        truth=_mean_truth(runs, outcome.estimates) or None,
        calibrations=list(calibrations.values()),
        **judged(outcome, outcome.checks()),
    )
