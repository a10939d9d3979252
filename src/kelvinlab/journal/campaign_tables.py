"""A campaign's own tables, as they are printed in a terminal and in a report."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.campaign.polynomials import PropertyPolynomial
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.uncertainty import Uncertain, first_order
from kelvinlab.analysis.uncertainty.formatting import rounded
from kelvinlab.journal.campaign import COVERAGE_FACTOR, Campaign, RunScatter, budget_temperatures_K
from kelvinlab.journal.contents import ResultContents
from kelvinlab.journal.display import DOUBTFUL
from kelvinlab.journal.encoding import fitted

_LEAST_PERCENT = 0.1  # of a component that has a row of its own
_POWERS = ("", " x", " x²", " x³", " x⁴")
_RESULTS_A_TABLE = 5


class TitledTable(NamedTuple):
    """The first `words` columns hold text, and the others numbers."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    words: int = 1


def runs_table(campaign: Campaign) -> TitledTable:
    """Which runs it is the mean of."""
    rows = []
    for number, run in enumerate(campaign.runs, start=1):
        rows.append([str(number), run.uid, str(run.revision), run.time, run.sample or ""])
    title = f"The mean of {len(rows)} runs of {campaign.experiment}"
    return TitledTable(title, ["run", "uid", "revision", "measured", "sample"], rows, words=5)


def _digits(number: float | None, digits: int) -> str:
    return "" if number is None else f"{float(f'{number:.{digits}g}'):g}"


def _test_of(scatter: RunScatter) -> list[str]:
    if not scatter.must_agree:
        return ["", "", "", "not tested"]
    return [
        _digits(scatter.birge_ratio, 2),
        _digits(scatter.chi_squared, 3),
        _digits(scatter.probability, 2),
        " ".join(uid[:8] for uid in scatter.outlying),
    ]


def scatter_table(result: ResultContents, campaign: Campaign) -> TitledTable:
    """Each result's mean, and the test of its scatter."""
    rows = []
    for name, scatter in campaign.scatter.items():
        mean = result[name]
        row = [name, mean.unit, " ± ".join(rounded(mean.value, mean.u)), str(scatter.runs)]
        row += [_digits(scatter.standard_deviation, 2), _digits(scatter.expected, 2)]
        rows.append(row + _test_of(scatter))
    title = (
        "Scatter: s is the standard deviation between the runs, "
        "and s₀ what their independent errors would give"
    )
    headings = ["result", "unit", "mean", "runs", "s", "s₀", "Birge ratio", "χ²", "p", "outlying"]
    return TitledTable(title, headings, rows, words=2)


def _equation(polynomial: PropertyPolynomial) -> str:
    """With five digits, since the coefficients' errors largely cancel in their sum."""
    constant, *others = polynomial.coefficients.value
    text = f"{constant:.5g}"
    for coefficient, power in zip(others, _POWERS[1:], strict=False):
        text += f" {'−' if coefficient < 0 else '+'} {abs(coefficient):.4e}{power}"
    return f"{text} {DOUBTFUL}" if polynomial.doubtful else text


def _span(texts: list[str]) -> str:
    return " to ".join(dict.fromkeys(texts))


def runs_by_temperature(tables: Iterable[PropertyTable]) -> dict[float, str]:
    """How many runs are in the rows of mean tables that stand side by side."""
    counts = defaultdict(list)
    for table in tables:
        if table.runs is not None:
            for kelvin, count in zip(table.temperature_K, table.runs, strict=True):
                counts[kelvin].append(count)
    return {kelvin: _span([str(min(each)), str(max(each))]) for kelvin, each in counts.items()}


def polynomials_table(result: ResultContents) -> TitledTable:
    """Each with its range, the runs that it rests on there, and its expanded uncertainty."""
    rows = []
    for name, polynomial in result.polynomials.items():
        table = result.tables[polynomial.table]
        low_K, high_K = polynomial.range_K
        inside = (table.temperature_K >= low_K) & (table.temperature_K <= high_K)
        counts = np.ones(1, int) if table.runs is None else table.runs[inside]
        values = polynomial(table.temperature_K[inside])
        percent = _percent(values.u, values.value)
        row = [name, polynomial.unit, _equation(polynomial), f"{low_K:g} to {high_K:g}"]
        row.append(_span([str(counts.min()), str(counts.max())]))
        row.append(_span([_digits(percent.min(), 2), _digits(percent.max(), 2)]))
        rows.append(row)
    title = f"Polynomials in x = T/K − (the start of the range), with U for k = {COVERAGE_FACTOR}"
    headings = ["property", "unit", "polynomial", "range / K", "runs", "U / %"]
    return TitledTable(title, headings, rows, words=3)


def covariance_table(name: str, polynomial: PropertyPolynomial) -> TitledTable:
    """Its coefficients in full, with their covariance matrix."""
    symbols = [f"c{power}" for power in range(polynomial.degree + 1)]
    coefficients = polynomial.coefficients
    rows = []
    for place, symbol in enumerate(symbols):
        numbers = [coefficients.value[place], coefficients.u[place], *polynomial.covariance[place]]
        rows.append([symbol, *(f"{number:.5e}" for number in numbers)])
    unit = polynomial.unit or "1"
    title = f"{name}: cᵢ in {unit} per Kⁱ, about {polynomial.origin_K:g} K"
    return TitledTable(title, ["", "value", "u", *(f"cov with {one}" for one in symbols)], rows)


def _percent(u: Array, values: Array) -> Array:
    """Expanded, and relative to the values."""
    return 100 * COVERAGE_FACTOR * u / np.where(values == 0, np.nan, np.abs(values))


def _uncertainty_table(title: str, headings: list[str], columns: Uncertain) -> TitledTable:
    """As Boboridis 2001, Tables 7-3 to 7-5. The smallest components share a row."""
    parts = {name: _percent(part, columns.value) for name, part in columns.budget().items()}
    large = {name: part for name, part in parts.items() if np.nanmax(part) >= _LEAST_PERCENT}
    small = [part for name, part in parts.items() if name not in large]
    shown = dict(sorted(large.items(), key=lambda item: -np.nanmean(item[1])))
    if small:
        shown["all others"] = np.linalg.norm(small, axis=0)
    shown["expanded uncertainty U"] = _percent(columns.u, columns.value)
    rows = [[name, *(f"{cell:.2f}" for cell in part)] for name, part in shown.items()]
    title = f"{title}: components of the expanded uncertainty in %, k = {COVERAGE_FACTOR}"
    return TitledTable(title, ["component", *headings], rows)


def _of_a_property(title: str, polynomials: Mapping[str, PropertyPolynomial]) -> TitledTable:
    headings = []
    columns = []
    for polynomial in polynomials.values():
        temperatures_K = budget_temperatures_K(polynomial)
        group = polynomial.table.partition(".")[0]
        headings += [f"{group} {kelvin:g} K" for kelvin in temperatures_K]
        columns.append(polynomial(temperatures_K))
    return _uncertainty_table(title.capitalize(), headings, first_order.joined(*columns))


def uncertainty_tables(result: ResultContents, campaign: Campaign) -> list[TitledTable]:
    """Of the results that it has picked out, and of each property at a few temperatures."""
    tables = []
    for first in range(0, len(campaign.tabulated), _RESULTS_A_TABLE):
        names = campaign.tabulated[first : first + _RESULTS_A_TABLE]
        headings = [name.replace("_", " ") for name in names]
        columns = first_order.joined(*(result[name].quantity for name in names))
        tables.append(_uncertainty_table("The means", headings, columns))
    return tables + [_of_a_property(*item) for item in campaign.by_property().items()]


def campaign_tables(result: ResultContents) -> list[TitledTable]:
    """All but the covariances. A row of a search has only its runs and their scatter."""
    campaign = result.campaign
    if campaign is None or not result.results:
        return []
    tables = [runs_table(campaign), scatter_table(result, campaign)]
    if campaign.polynomials:
        tables += [polynomials_table(result), *uncertainty_tables(result, campaign)]
    return tables


def as_lines(table: TitledTable) -> list[str]:
    """For a terminal."""
    rows = [[fitted(cell) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [table.title]
    for row in rows:
        words = map(str.ljust, row[: table.words], widths)
        numbers = map(str.rjust, row[table.words :], widths[table.words :])
        lines.append(f"  {'  '.join([*words, *numbers])}".rstrip())
    return lines
