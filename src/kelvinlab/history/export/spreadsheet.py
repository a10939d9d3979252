"""A run as one table of CSV, a row a number."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.uncertainty.budget import BudgetRow
from kelvinlab.errors import StorageError
from kelvinlab.history.export.campaign import spreadsheet_lines
from kelvinlab.history.readings import as_array, events_of, size_of, unit_of
from kelvinlab.history.report_tables import metadata_rows
from kelvinlab.journal.amendments import amendment_line
from kelvinlab.journal.contents import is_doubted, own_series
from kelvinlab.journal.display import printable
from kelvinlab.journal.inputs import UsedInput
from kelvinlab.journal.metadata import is_imported, users_metadata
from kelvinlab.journal.presentation import calibration
from kelvinlab.journal.result import Result, is_lost
from kelvinlab.journal.revision_text import input_text, revision_lines, revision_mark
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import PRIMARY, Event
from kelvinlab.journal.value import sensitivity_unit
from kelvinlab.version import __version__

_MOST_POINTS = 500_000  # in all the arrays of a kind; a spreadsheet has about a million rows
_ELSEWHERE = "which the NeXus export holds"
# At the start of a cell, or of what a spreadsheet that splits at semicolons would take for one.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')


class _Line(NamedTuple):
    """The file's columns."""

    kind: str
    name: str | None = None
    part: str | float | None = None
    value: float | None = None
    u: float | None = None
    unit: str | None = None
    interval95_low: float | None = None
    interval95_high: float | None = None
    dof: float | None = None
    simulated: bool | None = None
    text: str | None = None
    doubtful: bool | None = None
    k: float | None = None
    expanded_u: float | None = None
    estimate: float | None = None
    input_u: float | None = None
    input_unit: str | None = None
    distribution: str | None = None
    sensitivity: float | None = None
    sensitivity_unit: str | None = None


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", printable(value))
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and not math.isfinite(value):
        return ""
    return value


def _about_the_run(result: Result) -> Iterator[_Line]:
    for name in ("uid", "experiment", "sample", "operator", "note", "time", "status", "error"):
        text = getattr(result, name)
        if text:
            yield _Line("run", name, text=text)
    yield _Line("run", "kelvinlab", text=__version__)
    yield _Line("run", "analysed_by", text=result.version)
    yield _Line("run", "revision", value=result.revision, text=revision_mark(result) or None)
    for line in revision_lines(result):
        yield _Line("revision", text=line.strip())
    for change in result.amendments:
        yield _Line("amendment", change["key"], text=amendment_line(change))
    if result.plugin:
        yield _Line("run", "plugin", text=result.plugin["name"])
        yield _Line("run", "plugin.sha256", text=result.plugin["sha256"])
    for warning in result.warnings:
        yield _Line("warning", text=warning)
    for assumption in result.assumptions:
        yield _Line("assumption", text=assumption)
    for check in result.checks:
        yield _Line("check", check["name"], check["outcome"], text=check["message"])


def _budget_line(kind: str, name: str, row: BudgetRow, unit: str) -> _Line:
    return _Line(
        kind,
        name,
        row.name,
        u=row.contribution,
        unit=unit,
        dof=row.dof,
        text=row.note or None,
        estimate=row.estimate,
        input_u=row.u,
        input_unit=row.unit,
        distribution=row.distribution,
        sensitivity=row.sensitivity,
        sensitivity_unit=sensitivity_unit(row, unit),
    )


def _values(result: Result) -> Iterator[_Line]:
    for name, value in result.results.items():
        yield _Line(
            "result",
            name,
            value=value.value,
            u=value.u,
            unit=value.unit,
            interval95_low=value.interval95[0],
            interval95_high=value.interval95[1],
            dof=value.dof,
            doubtful=value.doubtful,
            k=value.k,
            expanded_u=value.U,
        )
    for name, value in result.results.items():
        for row in value.rows:
            yield _budget_line("budget", name, row, value.unit)
            for part in row.parts:
                line = _budget_line("budget input", name, part, value.unit)
                yield line._replace(part=f"{row.name}: {part.name}")
    for used in result.calibrations:
        yield _Line("calibration", used["uid"], text=calibration(used))
    yield from map(_input, result.inputs)


def _input(used: UsedInput) -> _Line:
    """What is not one number is in the text, with the origin."""
    line = _Line("input", used["key"], used["name"], unit=used["unit"], dof=used["dof"])
    if isinstance(used["value"], int | float) and not isinstance(used["value"], bool):
        return line._replace(value=used["value"], u=used["u"], text=used["origin"])
    return line._replace(text=f"{input_text(used)}: {used['origin']}")


def _tables(result: Result) -> Iterator[_Line]:
    for name, table in result.tables.items():
        columns = (table.temperature_K, table.quantity.value, table.quantity.u)
        for kelvin, value, u in np.transpose(columns).tolist():
            yield _Line("table", name, kelvin, value, u, table.unit, doubtful=table.doubtful)


def _points(
    kind: str, name: str, unit: str, values: Array, errors: Array | None = None
) -> Iterator[_Line]:
    """An array of more than one dimension goes a row at a time, as `NAME[ROW]`."""
    if values.ndim > 1:
        for row, part in enumerate(values):
            own_errors = None if errors is None else errors[row]
            yield from _points(kind, f"{name}[{row}]", unit, part, own_errors)
        return
    if values.dtype.kind == "b":
        values = values.astype(int)
    for index, value in enumerate(values.tolist()):
        u = None if errors is None else errors[index].item()
        yield _Line(kind, name, index, value, u, unit)


def _series(result: Result) -> Iterator[_Line]:
    """The maps of kelvinlab's own experiments are images. A plug-in's may be a small matrix."""
    for name, series in own_series(result).items():
        values = np.atleast_1d(series.values)
        if values.ndim > 1 and (not result.plugin or values.size > _MOST_POINTS):
            yield _Line("series", name, unit=series.unit, text=f"an image, {_ELSEWHERE}")
            continue
        errors = None
        if f"{name}.u" in result.series:
            errors = np.broadcast_to(result.series[f"{name}.u"].values, values.shape)
        doubtful = is_doubted(result, name) if result.plugin else None
        for line in _points("series", name, series.unit, values, errors):
            yield line._replace(doubtful=doubtful)


def _name(event: Event, key: str) -> str:
    return key if event.stream == PRIMARY else f"{event.stream}.{key}"


def _too_large(run: StoredRun, added_only: bool) -> set[str]:
    """The names of the array readings that do not fit, once the smaller ones are in."""
    points: Counter[str] = Counter()
    for event in events_of(run, added_only=added_only):
        for key, reading in event.data.items():
            array = as_array(reading)
            if array is not None:
                points[_name(event, key)] += array.size
    while points.total() > _MOST_POINTS:
        ((largest, _),) = points.most_common(1)
        points[largest] = 0
    return {name for name, count in points.items() if not count}


def _reading(
    name: str, place: int, reading: object, unit: str, too_large: set[str]
) -> Iterator[_Line]:
    array = as_array(reading)
    if array is not None and name in too_large:
        yield _Line("reading", name, place, unit=unit, text=f"{size_of(array)}, {_ELSEWHERE}")
    elif array is not None:
        yield from _points("reading", f"{name}[{place}]", unit, array)
    elif isinstance(reading, bool):
        yield _Line("reading", name, place, int(reading), unit=unit)
    elif isinstance(reading, int | float | None):
        yield _Line("reading", name, place, reading, unit=unit)
    else:
        yield _Line("reading", name, place, unit=unit, text=str(reading))


def _readings(run: StoredRun, added_only: bool) -> Iterator[_Line]:
    start = run.start()
    too_large = _too_large(run, added_only)
    places: Counter[str] = Counter()
    for event in events_of(run, added_only=added_only):
        place = places[event.stream]
        places[event.stream] += 1
        if not is_imported(start):
            time = _name(event, "event.time" if "time" in event.data else "time")
            yield _Line("reading", time, place, event.time - start["time"], unit="s")
        for key, reading in event.data.items():
            yield from _reading(_name(event, key), place, reading, unit_of(event, key), too_large)


def _raw(run: StoredRun, result: Result) -> Iterator[_Line]:
    """A result of one of kelvinlab's own experiments stands without its raw readings."""
    stands_alone = bool(result.results or result.series) and not result.plugin
    if not stands_alone:
        for key, text in metadata_rows(users_metadata(run.start())):
            yield _Line("metadata", key, text=text)
    yield from _readings(run, added_only=stands_alone)


def write(run: StoredRun, result: Result, path: Path) -> None:
    """With a byte-order mark, without which Excel garbles the units."""
    if is_lost(result):
        raise StorageError(
            f"run {run.uid[:8]} has no sound result for a CSV; NeXus would hold its readings"
        )
    of_a_campaign = (_Line(**cells) for cells in spreadsheet_lines(result))
    lines = chain(
        _about_the_run(result),
        _values(result),
        _tables(result),
        of_a_campaign,
        _series(result),
        _raw(run, result),
    )
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_Line._fields)
        for line in lines:
            writer.writerow(map(_cell, line._replace(simulated=result.simulated)))
