"""A result for people: in a terminal, and as HTML for a notebook or a report."""

import math
import re
from collections import Counter
from functools import cache
from typing import TYPE_CHECKING, Any

from kelvinlab.journal.encoding import fitted

if TYPE_CHECKING:
    from kelvinlab.journal.result import Result, Value

DOUBTFUL = "(DOUBTFUL)"
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")


def printable(text: object) -> str:
    """Users' text without the characters that would steer a terminal."""
    return _CONTROL.sub(" ", str(text))


def rounded(value: float, u: float) -> tuple[str, str]:
    """A value and its uncertainty, to the uncertainty's two digits."""
    if not u > 0:
        return f"{value:.6g}", "0"
    decimals = 1 - math.floor(math.log10(float(f"{u:.2g}")))
    if -4 <= decimals <= 9:
        return (
            f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}",
            f"{round(u, decimals):.{max(decimals, 0)}f}",
        )
    digits = math.floor(math.log10(max(abs(value), u))) + decimals
    return f"{value:.{min(digits, 16)}e}", f"{u:.1e}"


def stated(value: "Value") -> str:
    """With its uncertainty and its unit."""
    number = " ± ".join(rounded(value.value, value.u)) if value.u else format(value.value, ".4g")
    text = f"{number} {value.unit}".rstrip()
    return f"{text} {DOUBTFUL}" if value.doubtful else text


def interval(value: "Value") -> str:
    low, high = (rounded(end, value.u)[0] for end in value.interval95)
    dof = f", {value.dof:.0f} degrees of freedom" if value.dof and value.dof < 100 else ""
    return f"95 % interval {low} to {high}{dof}"


def check(value: "Value") -> str:
    if not value.monte_carlo:
        return ""
    verdict = "confirms" if value.monte_carlo["agrees"] else "does not confirm"
    return f"Monte Carlo ({value.monte_carlo['draws']:,} draws) {verdict} the interval"


def truth(result: "Result", name: str) -> str:
    if name not in (result.truth or {}):
        return ""
    value = result[name]
    true = (result.truth or {})[name]
    distance = f" (error {(value.value - true) / value.u:+.1f} u)" if value.u else ""
    return f"simulated truth {rounded(true, value.u)[0]} {value.unit}".rstrip() + distance


def shares(value: "Value") -> list[tuple[str, str, float]]:
    """Each component's name, contribution and share of the variance."""
    return [
        (name, f"{part:#.2g}".rstrip("."), (part / value.u) ** 2 if value.u else 0.0)
        for name, part in value.budget.items()
    ]


def calibration(used: dict[str, Any]) -> str:
    through = f", through {used['via'][:8]}" if used["via"] else ""
    marks = " (simulated)" * used["simulated"] + " WITHDRAWN" * used.get("withdrawn", False)
    if used.get("doubtful"):
        marks += f" {DOUBTFUL}"
    gives = f"{used.get('gives') or ', '.join(used['values'])} of {used['device']}"
    return f"{used['experiment']} {used['uid'][:8]}{marks}: {gives}, valid until {used['valid_until'][:10]}{through}"


def tables(result: "Result") -> list[tuple[list[list[str]], list[list[str]]]]:
    """Each phase's properties against temperature: two rows of headings, and the rows of cells."""
    phases: dict[str, dict[str, Any]] = {}
    for name, table in result.tables.items():
        phases.setdefault(name.partition(".")[0], {})[name.partition(".")[2]] = table
    made = []
    for phase, columns in phases.items():
        cells = [
            {
                t: " ± ".join(rounded(x, u))
                for t, x, u in zip(c.temperature_K, c.quantity.value, c.quantity.u, strict=True)
            }
            for c in columns.values()
        ]
        rows = [
            [f"{t:g}", *(column.get(t, "") for column in cells)]
            for t in sorted(set().union(*cells))
        ]
        titles = [
            name.replace("_", " ") + (f" {DOUBTFUL}" if c.doubtful else "")
            for name, c in columns.items()
        ]
        made.append(([[phase, *titles], ["K", *(c.unit for c in columns.values())]], rows))
    return made


def tally(result: "Result") -> str:
    """How the checks came out, in one line."""
    counts = Counter(check["outcome"] for check in result.checks)
    if set(counts) == {"not possible"}:
        return result.checks[0]["message"]
    return ", ".join(
        f"{counts[kind]} {kind}" for kind in ("failed", "passed", "not possible") if counts[kind]
    )


def as_text(result: "Result") -> str:
    marks = [
        result.experiment,
        "+".join(uid[:8] for uid in result.uid.split("+")),
        result.status,
        f"{result.events} events",
    ]
    if result.doubtful:
        marks.append("DOUBTFUL")
    marks += ["SIMULATED"] * result.simulated + [f"sample: {result.sample}"] * bool(result.sample)
    lines = ["  ".join(marks)]
    if result.error:
        lines.append(f"error: {result.error}")
    for name, value in result.results.items():
        if len(value.budget) < 2:
            lines += [""] * (len(lines) < 3 or lines[-1].startswith(" "))
            lines.append(f"{name} = {value}" + f"   {truth(result, name)}".rstrip())
            continue
        lines += ["", f"{name} = {value}"]
        lines += [
            f"  {note}"
            for note in (interval(value) if value.u else "", check(value), truth(result, name))
            if note
        ]
        width = max(len(fitted(component)) for component in value.budget)
        for component, part, share in shares(value):
            bar = "█" * round(20 * share)
            lines.append(
                f"    {fitted(component):<{width}}  {part:>8} {value.unit}  {share:4.0%}  {bar}".rstrip()
            )
    for header, rows in tables(result):
        cells = [list(map(fitted, row)) for row in (*header, *rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in cells)]
    lines += ["", "rests on:"] * bool(result.calibrations)
    lines += ["    " * (1 + bool(used["via"])) + calibration(used) for used in result.calibrations]
    notes = [f"assumed: {assumption}" for assumption in result.assumptions]
    if result.checks:
        notes.append(f"checks: {tally(result)}")
    notes += [f"warning: {warning}" for warning in result.warnings if warning != result.error]
    if notes:
        lines += ["", *notes]
    return fitted("\n".join(map(printable, lines)))


@cache
def templates() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kelvinlab"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "stated": stated,
        "interval": interval,
        "check": check,
        "truth": truth,
        "shares": shares,
        "calibration": calibration,
        "tables": tables,
        "tally": tally,
    }
    return environment


def as_html(result: "Result") -> str:
    return "".join(
        templates().get_template(name).render(result=result)
        for name in ("summary.html", "budgets.html")
    )
