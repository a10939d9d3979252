"""A run as a NeXus file: its raw data, its newest result, and where both came from."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.uncertainty.budget import BudgetRow
from kelvinlab.errors import optional_import
from kelvinlab.history.export.campaign import add_to_nexus
from kelvinlab.history.export.nexus_fields import add_field, add_group, add_note, hdf5_text
from kelvinlab.history.export.nexus_raw import add_raw, surveyed
from kelvinlab.history.names import safe_keys
from kelvinlab.journal.contents import own_series
from kelvinlab.journal.result import Result
from kelvinlab.journal.revision_text import revision_lines, revision_mark
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.streams import PRIMARY
from kelvinlab.journal.value import Value, sensitivity_unit
from kelvinlab.settings.leaves import dotted, leaves, with_leaves
from kelvinlab.version import __version__


def _moment(seconds: float | None) -> str | None:
    return datetime.fromtimestamp(seconds).astimezone().isoformat() if seconds else None


def _add_entry(file: Any, result: Result, end_time: float | None) -> Any:
    title = f"{result.experiment} (SIMULATED)" if result.simulated else result.experiment
    if revision := revision_mark(result):
        title += f", {revision}"
    entry = add_group(
        file,
        "entry",
        "NXentry",
        title=title,
        entry_identifier=result.uid,
        start_time=result.time,
        end_time=_moment(end_time),
        simulated=result.simulated,
        status=result.status,
        doubtful=result.doubtful,
        error=result.error,
        revision=result.revision,
        revised=[hdf5_text(line.strip()) for line in revision_lines(result)] or None,
        assumptions=[hdf5_text(assumption) for assumption in result.assumptions] or None,
        warnings=[hdf5_text(warning) for warning in result.warnings] or None,
    )
    add_group(entry, "sample", "NXsample", name=result.sample or "")
    if result.operator:
        add_group(entry, "user", "NXuser", name=result.operator, role="operator")
    if result.note:
        add_group(entry, "notes", "NXnote", type="text/plain", data=result.note)
    return entry


def _settings_in_force(result: Result) -> dict[str, Any]:
    """Without those that a calibration replaced."""
    calibrated = {one["key"] for one in result.inputs if one["origin_kind"] == "calibration"}
    replaced = [way for way in leaves(result.settings) if dotted(way) in calibrated]
    return with_leaves(result.settings, dict.fromkeys(replaced))


def _add_provenance(entry: Any, run: StoredRun, result: Result) -> None:
    analysed = run.newest_sound("result").documents.get("result", {})
    provenance = add_group(
        entry,
        "provenance",
        "NXprocess",
        program="kelvinlab",
        version=analysed.get("version"),
        date=_moment(analysed.get("time")),
    )
    errors = {name: value["errors"] for name, value in analysed.get("results", {}).items()}
    add_note(provenance, "start", run.start())
    add_note(provenance, "settings", _settings_in_force(result))
    add_note(provenance, "inputs", result.inputs)
    if result.revised:
        add_note(provenance, "revised", result.revised)
    add_note(provenance, "calibrations", result.calibrations)
    add_note(provenance, "checks", result.checks)
    add_note(provenance, "errors", errors)


def _add_columns(group: Any, name: str, rows: Sequence[BudgetRow], unit: str) -> None:
    """Those of the GUM. NaN or an empty text stands where a row has nothing."""
    add_field(group, "contribution", name, [row.contribution for row in rows], unit)
    group["estimate"] = np.array([row.estimate for row in rows], dtype=float)
    group["standard_uncertainty"] = np.array([row.u for row in rows], dtype=float)
    group["sensitivity"] = np.array([row.sensitivity for row in rows], dtype=float)
    group["degrees_of_freedom"] = np.array([row.dof or np.inf for row in rows], dtype=float)
    group["input_unit"] = [hdf5_text(row.unit or "") for row in rows]
    group["sensitivity_unit"] = [hdf5_text(sensitivity_unit(row, unit) or "") for row in rows]
    group["distribution"] = [row.distribution or "" for row in rows]
    group["note"] = [hdf5_text(row.note) for row in rows]


def _add_budget(group: Any, name: str, value: Value) -> None:
    """`inputs` has those of the components that stand for several."""
    group["component"] = [hdf5_text(component) for component in value.budget]
    _add_columns(group, name, value.rows, value.unit)
    parts = [part for row in value.rows for part in row.parts]
    if parts:
        components = [hdf5_text(row.name) for row in value.rows for _ in row.parts]
        names = [hdf5_text(part.name) for part in parts]
        inputs = add_group(group, "inputs", "NXcollection", component=components, input=names)
        _add_columns(inputs, name, parts, value.unit)


def _add_values(entry: Any, result: Result) -> None:
    values = add_group(entry, "results", "NXparameters")
    budgets = add_group(entry, "budgets", "NXcollection")
    for name, key in safe_keys(result.results).items():
        value = result[name]
        field = add_field(values, key, name, value.value, value.unit, value.u)
        field.attrs.update(
            interval95=value.interval95,
            degrees_of_freedom=value.dof or np.inf,
            doubtful=value.doubtful,
            coverage_factor=value.k,
            expanded_uncertainty=value.U,
        )
        _add_budget(add_group(budgets, key, "NXcollection"), name, value)


def _add_tables(entry: Any, result: Result) -> None:
    tables = add_group(entry, "tables", "NXcollection")
    for name, key in safe_keys(result.tables).items():
        table = result.tables[name]
        group = add_group(tables, key, "NXdata")
        add_field(group, "value", name, table.quantity.value, table.unit, table.quantity.u)
        add_field(group, "temperature", "temperature", table.temperature_K, "K")
        group.attrs.update(signal="value", axes="temperature", doubtful=table.doubtful)


def _add_series(entry: Any, result: Result) -> None:
    group = add_group(entry, "series", "NXcollection")
    for name, key in safe_keys(own_series(result)).items():
        series = result.series[name]
        errors = result.series.get(f"{name}.u")
        add_field(group, key, name, series.values, series.unit, errors.values if errors else None)


def _curves_in(group: Any) -> list[str]:
    numeric = [key for key, field in group.items() if field.ndim and field.dtype.kind in "fiu"]
    return [key for key in numeric if key != "time"]


def _first_to_show(entry: Any) -> tuple[Any, list[str]]:
    """The series, or else a stream's readings, or else the values: the group, and its keys."""
    streams = sorted(entry["raw"].items(), key=lambda item: item[0] != PRIMARY)
    for group in (entry["series"], *(stream for _, stream in streams)):
        if curves := _curves_in(group):
            return group, curves
    return entry["results"], list(entry["results"])


def _axis_for(signal: str, group: Any, curves: list[str]) -> str | None:
    """The first curve before it that has its length."""
    for key in curves[: curves.index(signal)]:
        has_its_length = group[key].ndim == 1 and group[key].shape == group[signal].shape
        if has_its_length and not key.endswith("_errors"):
            return key
    return None


def _add_plot(entry: Any) -> None:
    """What a viewer shows first: a curve that has uncertainties, or else any."""
    group, curves = _first_to_show(entry)
    plot = add_group(entry, "plot", "NXdata")
    entry.attrs["default"] = "plot"
    if not curves:
        return
    signal = next((key for key in curves if f"{key}_errors" in group), curves[0])
    axis = _axis_for(signal, group, curves)
    plot.attrs["signal"] = signal
    if axis:
        plot.attrs["axes"] = axis
    for key in (signal, f"{signal}_errors", axis):
        if key and key in group:
            plot[key] = group[key][()]
            plot[key].attrs.update(group[key].attrs)


def write(run: StoredRun, result: Result, path: Path) -> None:
    """The events of an import bear the time of the import, so it has no end time."""
    h5py = optional_import("h5py", "export")
    survey = surveyed(run)
    end_time = None if "record" in run.start() else survey.last_time
    with h5py.File(path, "w") as file:
        file.attrs.update(
            default="entry",
            creator="kelvinlab",
            creator_version=__version__,
            simulated=result.simulated,
        )
        entry = _add_entry(file, result, end_time)
        _add_provenance(entry, run, result)
        _add_values(entry, result)
        _add_tables(entry, result)
        add_to_nexus(entry, result)
        _add_series(entry, result)
        add_raw(entry, run, survey)
        _add_plot(entry)
