"""A result for people: in a terminal, and as HTML for a notebook or a report."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.uncertainty.formatting import rounded
from kelvinlab.journal.amendments import amendment_line
from kelvinlab.journal.budget_table import (
    budget_cells,
    degrees_of_freedom,
    expanded,
    footnotes,
    to_digits,
)
from kelvinlab.journal.campaign_tables import (
    as_lines,
    campaign_tables,
    covariance_table,
    runs_by_temperature,
)
from kelvinlab.journal.certificates.issues import certificate_line
from kelvinlab.journal.contents import ResultContents, array_results, is_doubted
from kelvinlab.journal.display import DOUBTFUL, printable
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.revision_text import revision_lines
from kelvinlab.journal.value import Value, stated
from kelvinlab.journal.verdicts import verdict_notes, verdict_rows
from kelvinlab.journal.wording import moment

_BAR_LENGTH = 20
_LEGEND = "± is the standard uncertainty u; U = k u has a coverage probability of 95 %"


class Share(NamedTuple):
    component: str
    contribution: str
    share_of_variance: float


class PrintedTable(NamedTuple):
    """A table as it is printed."""

    headings: list[list[str]]
    rows: list[list[str]]


def interval(value: Value) -> str:
    """The coverage interval, in words."""
    low, high = (rounded(end, value.u)[0] for end in value.interval95)
    return f"95 % interval {low} to {high}"


def _coverage(value: Value) -> str:
    dof = degrees_of_freedom(value.dof) if value.dof else "infinite"
    return f"U = {expanded(value)}, k = {value.k:.2f}, {dof} degrees of freedom"


def check(value: Value) -> str:
    """What Monte Carlo says of the interval, if it was asked."""
    if not value.monte_carlo:
        return ""
    verdict = "confirms" if value.monte_carlo["agrees"] else "does not confirm"
    return f"Monte Carlo ({value.monte_carlo['draws']:,} draws) {verdict} the interval"


def truth(result: ResultContents, name: str) -> str:
    """The simulator's own value for a result, if it has one, and how far off the result is."""
    if not result.truth or name not in result.truth:
        return ""
    value = result[name]
    true = result.truth[name]
    text = f"simulated truth {rounded(true, value.u)[0]} {value.unit}".rstrip()
    if value.u:
        text += f" (error {(value.value - true) / value.u:+.1f} u)"
    return text


def shares(value: Value) -> list[Share]:
    """Its budget."""
    rows = []
    for name, part in value.budget.items():
        share = (part / value.u) ** 2 if value.u else 0.0
        rows.append(Share(name, f"{part:#.2g}".rstrip("."), share))
    return rows


def calibration(used: Mapping[str, Any]) -> str:
    """One of the calibrations behind a result, in a line."""
    label = f"{used['experiment']} {used['uid'][:8]}"
    if used["simulated"]:
        label += " (simulated)"
    if used.get("withdrawn"):
        label += " WITHDRAWN"
    if used.get("doubtful"):
        label += f" {DOUBTFUL}"
    gives = used.get("gives") or ", ".join(used["values"])
    text = f"{label}: {gives} of {used['device']}, valid until {used['valid_until'][:10]}"
    if used.get("number"):
        text += f", no. {used['number']}"
    if used.get("issuer"):
        text += f", from {used['issuer']}"
    if used["via"]:
        text += f", through {used['via'][:8]}"
    return text


def _by_temperature(table: PropertyTable) -> dict[float, str]:
    points = zip(table.temperature_K, table.quantity.value, table.quantity.u, strict=True)
    return {kelvin: " ± ".join(rounded(value, u)) for kelvin, value, u in points}


def _side_by_side(group: str, properties: Mapping[str, PropertyTable]) -> PrintedTable:
    titles = [group]
    units = ["K"]
    for name, table in properties.items():
        title = name.replace("_", " ")
        titles.append(f"{title} {DOUBTFUL}" if table.doubtful else title)
        units.append(table.unit)
    columns = [_by_temperature(table) for table in properties.values()]
    if counts := runs_by_temperature(properties.values()):
        titles.append("runs")
        units.append("")
        columns.append(counts)
    rows = []
    for kelvin in sorted(set().union(*columns)):
        rows.append([f"{kelvin:g}", *(column.get(kelvin, "") for column in columns)])
    return PrintedTable([titles, units], rows)


def tables(result: ResultContents) -> list[PrintedTable]:
    """Those named `GROUP.PROPERTY` stand side by side, a table for each group."""
    groups: defaultdict[str, dict[str, PropertyTable]] = defaultdict(dict)
    for name, table in result.tables.items():
        group, dot, rest = name.partition(".")
        if dot:
            groups[group][rest] = table
        else:
            groups["temperature"][name] = table
    return [_side_by_side(group, properties) for group, properties in groups.items()]


def _span(values: Any, digits: int, unit: str) -> str:
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "iuf" or not np.isfinite(numbers).any():
        return "no finite number"
    numbers = numbers[np.isfinite(numbers)]
    ends = dict.fromkeys(f"{end:.{digits}g}" for end in (numbers.min(), numbers.max()))
    return f"{' to '.join(ends)} {unit}".rstrip()


def arrays(result: ResultContents) -> dict[str, str]:
    """Each of a plug-in's array results, in a few words.

    The series of kelvinlab's own experiments are for their figures, and are not listed.
    """
    if result.results and not result.plugin:
        return {}
    described = {}
    for name, series in array_results(result).items():
        size = " × ".join(map(str, np.shape(series.values))) or "1"
        text = f"{size} values, {_span(series.values, 5, series.unit)}"
        if f"{name}.u" in result.series:
            text += f", with u of {_span(result.series[f'{name}.u'].values, 2, series.unit)}"
        described[name] = f"{text} {DOUBTFUL}" if is_doubted(result, name) else text
    return described


def tally(result: ResultContents) -> str:
    """How the checks came out, in one line."""
    counts = Counter(check["outcome"] for check in result.checks)
    if set(counts) == {"not possible"}:
        return result.checks[0]["message"]
    outcomes = [one for one in ("failed", "passed", "not possible") if counts[one]]
    return ", ".join(f"{counts[one]} {one}" for one in outcomes)


def as_a_copy(result: ResultContents) -> str:
    """Of a run that was imported from an export."""
    original = str(result.copy_of)[:8]
    if not result.copy_changes:
        return f"a copy of {original}"
    return f"a CHANGED copy of {original} ({'; '.join(result.copy_changes)})"


def _heading(result: ResultContents) -> str:
    uids = "+".join(uid[:8] for uid in result.uid.split("+"))
    marks = [result.experiment, uids, result.status, f"{result.events} events"]
    if result.doubtful:
        marks.append("DOUBTFUL")
    if result.simulated:
        marks.append("SIMULATED")
    if result.hidden:
        marks.append("HIDDEN")
    if result.sample:
        marks.append(f"sample: {result.sample}")
    if result.copy_of:
        marks.append(as_a_copy(result))
    if result.operator:
        marks.append(f"operator: {result.operator}")
    return "  ".join(marks)


def _opening_lines(result: ResultContents) -> list[str]:
    lines = [_heading(result)]
    if result.note:
        lines += [f"note: {line}" for line in result.note.split("\n")]
    lines += map(amendment_line, result.amendments)
    if revision := revision_lines(result):
        lines += [revision[0], *(f"  {line}" for line in revision[1:])]
    if result.error:
        lines.append(f"error: {result.error}")
    return lines


def _budget_lines(result: ResultContents, name: str) -> list[str]:
    value = result[name]
    covered = f"{interval(value)}: {_coverage(value)}" if value.u else ""
    notes = [covered, check(value), truth(result, name)]
    lines = [f"  {note}" for note in notes if note]
    width = max(len(fitted(component)) for component in value.budget)
    for component, part, share in shares(value):
        bar = "█" * round(_BAR_LENGTH * share)
        line = f"    {fitted(component):<{width}}  {part:>8} {value.unit}  {share:4.0%}  {bar}"
        lines.append(line.rstrip())
    return lines


def has_a_budget_to_show(result: ResultContents, value: Value) -> bool:
    """kelvinlab's own experiments have many minor results of one component, which get a line."""
    return len(value.budget) > (0 if result.plugin else 1)


def _value_lines(result: ResultContents) -> list[str]:
    """One with a budget is a paragraph. Those without follow each other, a line each."""
    lines: list[str] = []
    for name, value in result.results.items():
        if has_a_budget_to_show(result, value):
            lines += ["", f"{name} = {value}", *_budget_lines(result, name)]
            continue
        if not lines or lines[-1].startswith(" "):
            lines.append("")
        notes = [_coverage(value) if value.u else "", truth(result, name)]
        lines.append("   ".join(filter(None, [f"{name} = {value}", *notes])))
    return lines[1:]


def _table_lines(table: PrintedTable) -> list[str]:
    rows = [list(map(fitted, row)) for row in (*table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def _verdict_lines(result: ResultContents) -> list[str]:
    rows = verdict_rows(result)
    if not rows:
        return []
    return [*_table_lines(PrintedTable(rows[:1], rows[1:])), *verdict_notes(result)]


def _lineage_lines(result: ResultContents) -> list[str]:
    lines = ["rests on:"] if result.calibrations else []
    for used in result.calibrations:
        indent = "        " if used["via"] else "    "
        lines.append(indent + calibration(used))
    return lines


def _note_lines(result: ResultContents) -> list[str]:
    lines = [f"assumed: {assumption}" for assumption in result.assumptions]
    if result.checks:
        lines.append(f"checks: {tally(result)}")
    lines += [f"warning: {warning}" for warning in result.warnings if warning != result.error]
    return lines


def as_text(result: ResultContents) -> str:
    """For a terminal."""
    lines = _opening_lines(result)
    paragraphs = [
        _value_lines(result),
        [f"{name}: {text}" for name, text in arrays(result).items()],
        *map(_table_lines, tables(result)),
        [_LEGEND] if result.results or result.tables else [],
        _verdict_lines(result),
        *map(as_lines, campaign_tables(result)),
        _lineage_lines(result),
        [f"certificate {certificate_line(one)}" for one in result.certificates],
        _note_lines(result),
    ]
    for paragraph in filter(None, paragraphs):
        lines += ["", *paragraph]
    return fitted("\n".join(map(printable, lines)))


def _for_a_page(shown: object) -> object:
    """A character in a user's text could turn the rest of its line round. Markup is our own."""
    if type(shown) is not str:
        return shown
    return "\n".join(map(printable, shown.split("\n")))


@cache
def templates() -> Any:
    """The Jinja environment of the pages."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kelvinlab"),
        autoescape=True,
        finalize=_for_a_page,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for function in (
        has_a_budget_to_show,
        amendment_line,
        arrays,
        as_a_copy,
        calibration,
        budget_cells,
        campaign_tables,
        certificate_line,
        covariance_table,
        check,
        degrees_of_freedom,
        expanded,
        footnotes,
        interval,
        moment,
        revision_lines,
        stated,
        tables,
        tally,
        to_digits,
        truth,
        verdict_notes,
        verdict_rows,
    ):
        environment.globals[function.__name__] = function
    return environment


def as_html(result: ResultContents) -> str:
    """For a notebook."""
    return templates().get_template("summary.html").render(result=result)
