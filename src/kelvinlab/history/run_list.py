"""Runs as a list shows them: a headline result each, and what to know before trusting it."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

from kelvinlab.experiments.registry import Registry
from kelvinlab.journal.result import Result, damage_in
from kelvinlab.journal.revision_text import revision_mark
from kelvinlab.journal.text_table import text_table
from kelvinlab.journal.wording import to_the_minute

_COLUMNS = ("uid", "measured", "experiment", "sample", "status", "result")
_MOST_PRINTED = 50


@cache
def _patterns() -> dict[str, str]:
    """A list runs no plug-in's code."""
    families = Registry(outside=False).families
    return {name: pattern for one in families for name, pattern in one.headlines.items()}


def headline(result: Result) -> str | None:
    """The name of its first result, unless its family names another."""
    experiment = result.campaign.experiment if result.campaign else result.experiment
    pattern = _patterns().get(experiment, "")
    if named := [name for name in result.results if fnmatchcase(name, pattern)]:
        return max(named, key=lambda name: abs(result[name].value or 0.0))
    return next(iter(result.results), None)


def headline_text(result: Result) -> str:
    """With its value; no text for a run that has no result."""
    name = headline(result)
    return f"{name} = {result[name]}" if name else ""


def marks_of(result: Result) -> list[str]:
    """What a list says of it, beside its status."""
    marks = []
    if result.hidden:
        marks.append("HIDDEN")
    if revision := revision_mark(result):
        marks.append(revision)
    if damage_in(result):
        marks.append("DAMAGED")
    if result.doubtful:
        marks.append("DOUBTFUL")
    if any(used["withdrawn"] for used in result.calibrations):
        marks.append("WITHDRAWN calibration")
    if result.warnings:
        marks.append(f"{len(result.warnings)} warning(s)")
    return marks


class RunList(list[Result]):
    """It prints as a table. `asked` names the results to show beside each headline."""

    def __init__(self, runs: Iterable[Result] = (), asked: Sequence[str] = ()) -> None:
        super().__init__(runs)
        self._asked = asked

    def _row(self, result: Result) -> list[str | list[str]]:
        experiment = [result.experiment]
        if result.simulated:
            experiment.append("(simulated)")
        names = dict.fromkeys([headline(result), *self._asked])
        return [
            result.uid[:8],
            to_the_minute(result.time),
            experiment,
            result.sample or "",
            ", ".join([result.status, *marks_of(result)]),
            [f"{name} = {result[name]}" for name in names if name and name in result.results],
        ]

    def as_table(self, most: int | None = None) -> str:
        """Of all its runs, or of the first `most`."""
        if not self:
            return "no runs found"
        table = text_table(_COLUMNS, map(self._row, self[:most]))
        rest = len(self) - (most or len(self))
        return f"{table}\n… and {rest} older runs" if rest > 0 else table

    def __repr__(self) -> str:
        return self.as_table(_MOST_PRINTED)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
