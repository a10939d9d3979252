"""The figures of a mean of runs: each run about the mean, or about the polynomial."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kelvinlab.analysis.campaign.polynomials import PropertyPolynomial
from kelvinlab.callbacks.plot import Plot
from kelvinlab.journal.campaign import Campaign
from kelvinlab.journal.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RESULTS = 12
_MOST_LABELLED_RUNS = 12
_CURVE_POINTS = 60


def _draw_runs(result: Result, campaign: Campaign, name: str, axes: "Axes") -> None:
    scatter = campaign.scatter[name]
    mean = result[name]
    uids = [run.uid for run in campaign.runs]
    numbers = np.array([1 + uids.index(uid) for uid in scatter.uids])
    values = np.array(scatter.values)
    axes.axhspan(mean.value - 2 * mean.u, mean.value + 2 * mean.u, alpha=0.15, linewidth=0)
    axes.axhline(mean.value, label="the mean ± 2 u")
    bars = 2 * np.array(scatter.deviation_u)
    label = "each run ± 2 u\nof its deviation"
    axes.errorbar(numbers, values, bars, fmt="o", color="black", capsize=3, label=label)
    if scatter.outlying:
        far = np.isin(scatter.uids, scatter.outlying)
        axes.plot(numbers[far], values[far], "oC3", ms=13, fillstyle="none", label="outlying")
    if len(uids) <= _MOST_LABELLED_RUNS:
        axes.set_xticks(range(1, len(uids) + 1))


def _run_plots(result: Result, campaign: Campaign) -> list[Plot]:
    """Of the main results, and of any other that has an outlying run."""
    main = campaign.tabulated or list(campaign.scatter)[:_MOST_RESULTS]
    plots = []
    for name, scatter in campaign.scatter.items():
        if name in main or scatter.outlying:
            title = f"{name}: the runs about their mean"
            draw = partial(_draw_runs, result, campaign, name)
            plots.append(Plot(title, "run", f"value / {result[name].unit or 1}", draw))
    return plots


def _draw_property(result: Result, polynomials: Sequence[PropertyPolynomial], axes: "Axes") -> None:
    for place, polynomial in enumerate(polynomials):
        at_K = np.linspace(*polynomial.range_K, _CURVE_POINTS)
        curve = polynomial(at_K)
        table = result.tables[polynomial.table]
        first = place == 0
        axes.plot(at_K, curve.value, "C0", label="polynomial ± 2 u" if first else None)
        band = (curve.value - 2 * curve.u, curve.value + 2 * curve.u)
        axes.fill_between(at_K, *band, color="C0", alpha=0.2, linewidth=0)
        label = "mean of the runs" if first else None
        axes.plot(table.temperature_K, table.quantity.value, ".k", markersize=4, label=label)


def _draw_deviations(
    result: Result, campaign: Campaign, polynomials: Sequence[PropertyPolynomial], axes: "Axes"
) -> None:
    uids = [run.uid for run in campaign.runs]
    unlabelled = set(uids) if len(uids) <= _MOST_LABELLED_RUNS else set()
    for polynomial in polynomials:
        rows_K = result.tables[polynomial.table].temperature_K
        inside = (rows_K >= polynomial.range_K[0]) & (rows_K <= polynomial.range_K[1])
        fitted = polynomial(rows_K[inside])
        band = 200 * fitted.u / np.abs(fitted.value)
        axes.fill_between(rows_K[inside], -band, band, color="0.5", alpha=0.2, linewidth=0)
        scatter = campaign.table_scatter[polynomial.table]
        for uid, values in zip(scatter.uids, scatter.values, strict=True):
            place = uids.index(uid)
            label = f"{place + 1}: {uid[:8]}" if uid in unlabelled else None
            unlabelled.discard(uid)
            percent = 100 * (values[inside] / fitted.value - 1)
            axes.plot(rows_K[inside], percent, ".-", color=f"C{place}", markersize=3, label=label)
    axes.axhline(0.0, color="black", linewidth=0.8)


def _property_plots(result: Result, campaign: Campaign) -> list[Plot]:
    plots = []
    for title, named in campaign.by_property().items():
        polynomials = list(named.values())
        draw = partial(_draw_property, result, polynomials)
        y_label = f"{title} / {polynomials[0].unit or 1}"
        plots.append(Plot(title.capitalize(), "temperature / K", y_label, draw))
        draw = partial(_draw_deviations, result, campaign, polynomials)
        title = f"{title.capitalize()}: each run against the polynomial ± 2 u"
        plots.append(Plot(title, "temperature / K", "deviation / %", draw))
    return plots


def campaign_plots(result: Result) -> list[Plot]:
    """Its properties, if it has polynomials, and then its results."""
    campaign = result.campaign
    if campaign is None:
        return []
    return _property_plots(result, campaign) + _run_plots(result, campaign)
