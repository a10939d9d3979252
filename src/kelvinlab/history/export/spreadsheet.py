"""A result as one table of CSV, a row a number."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kelvinlab.errors import StorageError
from kelvinlab.journal.display import printable
from kelvinlab.journal.presentation import calibration
from kelvinlab.journal.result import Result, is_lost
from kelvinlab.journal.store import StoredRun
from kelvinlab.version import __version__

_COLUMNS = (
    "kind",
    "name",
    "part",
    "value",
    "u",
    "unit",
    "interval95_low",
    "interval95_high",
    "dof",
    "simulated",
    "text",
    "doubtful",
)
# At the start of a cell, or of what a spreadsheet that splits at semicolons would take for one.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", printable(value))
    return "" if isinstance(value, float) and not math.isfinite(value) else value


def _rows(result: Result) -> Iterator[dict[str, Any]]:
    facts = {
        key: getattr(result, key)
        for key in ("uid", "experiment", "sample", "time", "status", "error")
    }
    yield from (
        {"kind": "run", "name": k, "text": v}
        for k, v in (facts | {"kelvinlab": __version__}).items()
        if v
    )
    yield from ({"kind": "warning", "text": warning} for warning in result.warnings)
    yield from ({"kind": "assumption", "text": assumption} for assumption in result.assumptions)
    for check in result.checks:
        yield {
            "kind": "check",
            "name": check["name"],
            "part": check["outcome"],
            "text": check["message"],
        }
    for name, value in result.results.items():
        interval = dict(zip(_COLUMNS[6:8], value.interval95, strict=True))
        yield {
            "kind": "result",
            "name": name,
            "value": value.value,
            "u": value.u,
            "unit": value.unit,
            "dof": value.dof,
            "doubtful": str(value.doubtful).lower(),
        } | interval
    for name, value in result.results.items():
        yield from (
            {"kind": "budget", "name": name, "part": part, "u": u, "unit": value.unit}
            for part, u in value.budget.items()
        )
    yield from (
        {"kind": "calibration", "name": used["uid"], "text": calibration(used)}
        for used in result.calibrations
    )
    for name, table in result.tables.items():
        for point in zip(
            table.temperature_K.tolist(),
            table.quantity.value.tolist(),
            table.quantity.u.tolist(),
            strict=True,
        ):
            row = {
                "kind": "table",
                "name": name,
                "unit": table.unit,
                "doubtful": str(table.doubtful).lower(),
            }
            yield row | dict(zip(_COLUMNS[2:5], point, strict=True))
    for name, series in result.series.items():
        if name.endswith(".u") and name.removesuffix(".u") in result.series:
            continue
        if series.values.ndim > 1:
            yield {
                "kind": "series",
                "name": name,
                "unit": series.unit,
                "text": "an image, which the NeXus export holds",
            }
            continue
        errors = (
            result.series[f"{name}.u"].values.tolist()
            if f"{name}.u" in result.series
            else [None] * len(series.values)
        )
        for index, (number, u) in enumerate(zip(series.values.tolist(), errors, strict=True)):
            yield {
                "kind": "series",
                "name": name,
                "part": index,
                "value": number,
                "u": u,
                "unit": series.unit,
            }


def write(run: StoredRun, result: Result, path: Path) -> None:
    """With a byte-order mark, without which Excel garbles the units."""
    if is_lost(result):
        raise StorageError(
            f"run {run.uid[:8]} has no sound result for a CSV; NeXus would hold its readings"
        )
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        for row in _rows(result):
            writer.writerow(
                {key: _cell(value) for key, value in row.items()}
                | {"simulated": str(result.simulated).lower()}
            )
