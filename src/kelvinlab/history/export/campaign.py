"""What a campaign adds to an export: its runs, their scatter, and its polynomials."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kelvinlab.analysis.campaign.polynomials import PropertyPolynomial
from kelvinlab.history.export.nexus_fields import add_field, add_group, hdf5_text
from kelvinlab.history.names import safe_keys
from kelvinlab.journal.campaign import Campaign, RunScatter
from kelvinlab.journal.result import Result

Cells = dict[str, Any]  # by the columns of the CSV file


def _statistics(scatter: RunScatter, unit: str) -> Iterator[tuple[str, float, str]]:
    """Each that it has, with its unit."""
    yield "runs", scatter.runs, ""
    yield "standard_deviation", scatter.standard_deviation, unit
    yield "expected", scatter.expected, unit
    for key in ("birge_ratio", "chi_squared", "dof", "probability"):
        if getattr(scatter, key) is not None:
            yield key, getattr(scatter, key), ""


def _scatter_lines(result: Result, campaign: Campaign) -> Iterator[Cells]:
    for name, scatter in campaign.scatter.items():
        for key, value, unit in _statistics(scatter, result[name].unit):
            yield {"kind": "scatter", "name": name, "part": key, "value": value, "unit": unit}
    for name, between in campaign.table_scatter.items():
        table = result.tables[name]
        columns = {
            "table runs": (between.runs, ""),
            "table scatter": (between.standard_deviation, table.unit),
        }
        for kind, (values, unit) in columns.items():
            for kelvin, value in zip(table.temperature_K, values.tolist(), strict=True):
                yield {"kind": kind, "name": name, "part": kelvin, "value": value, "unit": unit}


def _polynomial_lines(polynomial: PropertyPolynomial) -> Iterator[Cells]:
    low_K, high_K = polynomial.range_K
    for part, kelvin in {"origin": polynomial.origin_K, "from": low_K, "to": high_K}.items():
        yield {"kind": "polynomial", "part": part, "value": kelvin, "unit": "K"}
    for power, coefficient in enumerate(polynomial.coefficients):
        unit = f"{polynomial.unit} K^-{power}".strip() if power else polynomial.unit
        numbers = {"value": float(coefficient.value), "u": float(coefficient.u), "unit": unit}
        yield {"kind": "polynomial", "part": f"c{power}", **numbers}
    for (row, column), value in np.ndenumerate(polynomial.covariance):
        yield {"kind": "covariance", "part": f"c{row} c{column}", "value": float(value)}


def spreadsheet_lines(result: Result) -> Iterator[Cells]:
    """None for any other run."""
    campaign = result.campaign
    if campaign is None or not result.results:
        return
    for run in campaign.runs:
        yield {"kind": "combined run", "name": run.uid, "part": run.revision, "text": run.sample}
    yield from _scatter_lines(result, campaign)
    for name, polynomial in campaign.polynomials.items():
        for cells in _polynomial_lines(polynomial):
            yield cells | {"name": name, "doubtful": polynomial.doubtful}


def _add_scatter(parent: Any, result: Result, campaign: Campaign) -> None:
    results = add_group(parent, "scatter", "NXcollection")
    for name, key in safe_keys(campaign.scatter).items():
        group = add_group(results, key, "NXparameters")
        for statistic, value, unit in _statistics(campaign.scatter[name], result[name].unit):
            add_field(group, statistic, name, value, unit)
    tables = add_group(parent, "table_scatter", "NXcollection")
    for name, key in safe_keys(campaign.table_scatter).items():
        table = result.tables[name]
        deviation = campaign.table_scatter[name].standard_deviation
        group = add_group(tables, key, "NXcollection", runs=table.runs)
        add_field(group, "temperature", "temperature", table.temperature_K, "K")
        add_field(group, "standard_deviation", name, deviation, table.unit)


def _add_polynomial(parent: Any, key: str, name: str, polynomial: PropertyPolynomial) -> None:
    group = add_group(
        parent,
        key,
        "NXcollection",
        coefficients=polynomial.coefficients.value,
        coefficients_errors=polynomial.coefficients.u,
        covariance=polynomial.covariance,
        formula="sum of coefficients[i] * ((T - origin) / K)**i, in property_unit",
        property_unit=polynomial.unit,
    )
    add_field(group, "origin", "origin", polynomial.origin_K, "K")
    add_field(group, "range", "range", polynomial.range_K, "K")
    group.attrs.update(long_name=hdf5_text(name), doubtful=polynomial.doubtful)


def add_to_nexus(entry: Any, result: Result) -> None:
    """Nothing for any other run."""
    campaign = result.campaign
    if campaign is None or not result.results:
        return
    group = add_group(
        entry,
        "campaign",
        "NXcollection",
        experiment=campaign.experiment,
        runs=[run.uid for run in campaign.runs],
        revisions=[run.revision for run in campaign.runs],
    )
    _add_scatter(group, result, campaign)
    polynomials = add_group(group, "polynomials", "NXcollection")
    for name, key in safe_keys(campaign.polynomials).items():
        _add_polynomial(polynomials, key, name, campaign.polynomials[name])
