"""A result as it is stored, and as users get it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypedDict

from kelvinlab.analysis.checks.findings import Check
from kelvinlab.analysis.outcome import Outcome, PropertyTable
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.journal.amendments import first_labels
from kelvinlab.journal.contents import ResultContents
from kelvinlab.journal.metadata import (
    COPY_CHANGES,
    Start,
    instruments_of,
    is_imported,
    measured_at,
    name_of,
    outside_plugin,
)
from kelvinlab.journal.presentation import as_html, as_text
from kelvinlab.journal.value import Value, finite
from kelvinlab.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNCHECKED = Check(
    "checks", "not possible", "this result was stored without checks; reanalyze adds them"
)
DAMAGE = "stored files"  # the name of the check that a damaged file fails


class Result(ResultContents):
    """A run and its newest analysis. It prints with its budgets; `result[name]` is a `Value`.

    uid, experiment, sample: which run it is. For a plan of your own, `experiment` is its name.
    copy_of: the run from whose exported record it was imported, or None.
    copy_changes: how it differs from the first result of that run, in words.
    operator, note: who measured it, and what they said of it; or None.
    hidden, amendments: whether searches leave it out; a dict for each change that `amend` has made.
    time: when it was measured, in ISO 8601.
    status: "success", "analysis-failed", "failed", "aborted", "interrupted" or "running".
    error: why the status is not "success", or None.
    events: the number of readings, without baselines and monitors.
    simulated, truth: whether the data are simulated, and the simulator's value for each result.
    results: each number, as a `Value`.
    series: each spectrum, trace or map, with its `values` and `unit`. `NAME.u` is an uncertainty.
    tables: each property against temperature.
    campaign: for a mean of runs, those `runs` and the `scatter` of each result; or else None.
    polynomials: a campaign's, each a property as a function of temperature.
    checks: a dict for each, with its `name`, `outcome`, `message` and what it `affects`.
    warnings, assumptions: texts. An assumption is what was taken as exact, with what it may cost.
    inputs: a dict for each value that the analysis used, with its `key`, `value` and `origin`.
    settings, calibrations: what the analysis was given. `inputs` says which of it was used.
    revision, revisions: which of the run's results it is, from 1, and how many there are.
    revised: for a re-analysis, its `time`, `reason`, `changes` and `shifts`; otherwise None.
    certificates: a dict for each that has been issued for the run, with its `number` and `state`.
    version: of the kelvinlab that analysed it.
    model: the method and its equations, in a few lines.
    instruments: the identity that each device gave.
    plugin: the `name` and `sha256` of its plug-in, or None for kelvinlab's own experiments.

        result = kelvinlab.run("ft-thermometry", scans=8)
        if result.status == "success" and not result.doubtful:
            print(result["sample.temperature"])
    """

    @classmethod
    def of(cls, start: Start, status: str, events: int, **analysis: Any) -> Self:
        """From a run's start document, with any other fields in `analysis`."""
        return cls(
            uid=start["uid"],
            experiment=name_of(start),
            status=status,
            simulated=bool(start.get("simulated")),
            events=events,
            time=measured_at(start).isoformat(timespec="seconds"),
            copy_of=start.get("copy_of") if is_imported(start) else None,
            copy_changes=list(start.get(COPY_CHANGES, ())) if is_imported(start) else [],
            instruments=instruments_of(start),
            plugin=outside_plugin(start),
            **first_labels(start).for_a_result() | analysis,
        )

    def to_json(self, budgets: bool = True) -> dict[str, Any]:
        """The dict that `--json` prints; without `budgets`, it has no budgets or tables.

        For example, `json.dumps(result.to_json())`.
        """
        first = ("uid", "experiment", "status", "simulated", "events", "time", "sample")
        whole = {key: getattr(self, key) for key in first}
        whole["operator"] = self.operator
        if self.copy_of:
            whole["copy_of"] = self.copy_of
            whole["copy_changes"] = list(self.copy_changes)
        whole["note"] = self.note
        whole["results"] = {name: value.to_json(budgets) for name, value in self.results.items()}
        if self.tables and budgets:
            whole["tables"] = {name: _table_as_json(table) for name, table in self.tables.items()}
        if self.campaign:
            whole |= self.campaign.to_json(budgets)
        if self.truth is not None:
            whole["truth"] = self.truth
        for key in ("checks", "assumptions", "instruments", "calibrations", "warnings", "error"):
            whole[key] = getattr(self, key)
        for key in ("revision", "revisions", "revised", "version", "hidden", "amendments"):
            whole[key] = getattr(self, key)
        if budgets:
            whole["inputs"] = self.inputs
            whole["certificates"] = self.certificates
        return finite(whole)

    def plot(self, lab: str | PathLike[str] | None = None) -> "list[Figure]":
        """Draw the experiment's figures, and return them as a list of matplotlib figures.

        lab: the lab.toml that lists the run's plug-in, unless this process has used it already.

            result.plot()[0].savefig("spectra.png")
        """
        # Only the layers above know each experiment's figures, so they are asked when needed.
        return import_module("kelvinlab.history.plotting").figures_of(self, lab)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def _table_as_json(table: PropertyTable) -> dict[str, Any]:
    whole = {
        "temperature_K": table.temperature_K.tolist(),
        "value": table.quantity.value.tolist(),
        "u": table.quantity.u.tolist(),
        "unit": table.unit,
        "doubtful": table.doubtful,
    }
    return whole if table.runs is None else whole | {"runs": table.runs.tolist()}


def damage_in(result: Result) -> list[str]:
    """What is wrong with the files that it was read from."""
    return [check["message"] for check in result.checks if check["name"] == DAMAGE]


def is_lost(result: Result) -> bool:
    """Whether damage has left it with no values."""
    return not result.results and result.error in damage_in(result)


class Judged(TypedDict):
    """The fields of a `Result` that an analysis and its checks give."""

    results: dict[str, Value]
    tables: dict[str, PropertyTable]
    checks: list[dict[str, Any]]
    warnings: list[str]
    assumptions: list[str]


def judged(outcome: Outcome, checks: Sequence[Check]) -> Judged:
    """The outcome, with all that a failed check affects marked as doubtful."""
    failed = [check for check in checks if check.outcome == "failed"]
    doubtful = {name for check in failed for name in check.affects}
    estimates = outcome.estimates.items()
    tables = outcome.tables.items()
    return Judged(
        results={name: Value.of(estimate, name in doubtful) for name, estimate in estimates},
        tables={name: replace(table, doubtful=name in doubtful) for name, table in tables},
        checks=[asdict(check) for check in checks],
        warnings=[check.message for check in failed] + outcome.warnings,
        assumptions=outcome.assumptions,
    )


def _stored_table(name: str, table: PropertyTable) -> dict[str, Any]:
    return {
        "temperature_K": table.temperature_K,
        "unit": table.unit,
        "errors": table.quantity.condensed(name).to_stored(),
        "runs": table.runs,
        "doubtful": table.doubtful,
    }


def result_entry(
    run: str, settings: Mapping[str, Any], outcome: Outcome, error: str | None = None
) -> dict[str, Any]:
    """The documents of a result's entry. The spectra come second, so a reader can stop short."""
    parts = judged(outcome, outcome.checks())
    result = {
        "run": run,
        "time": time.time(),
        "version": __version__,
        "settings": dict(settings),
        "results": {name: value.to_stored() for name, value in parts["results"].items()},
        "tables": {name: _stored_table(name, table) for name, table in parts["tables"].items()},
        "checks": parts["checks"],
        "warnings": parts["warnings"],
        "assumptions": parts["assumptions"],
        "error": error,
    }
    series = {
        name: {"values": one.values, "unit": one.unit} for name, one in outcome.series.items()
    }
    return {"result": result, "series": series}


def checks_of(stored: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those of a stored result. One that predates them says so."""
    if "checks" in stored:
        return stored["checks"]
    return [asdict(UNCHECKED)] if stored.get("results") else []


def values_of(stored: Mapping[str, Mapping[str, Any]]) -> dict[str, Value]:
    """From the `results` of a stored result, or of its JSON."""
    return {name: Value.from_stored(value) for name, value in stored.items()}


def tables_of(stored: Mapping[str, Mapping[str, Any]]) -> dict[str, PropertyTable]:
    """From the `tables` of a stored result."""
    return {
        name: PropertyTable(
            table["temperature_K"],
            Uncertain.from_stored(table["errors"]),
            table["unit"],
            table.get("doubtful", False),
            table.get("runs"),
        )
        for name, table in stored.items()
    }
