"""The text of an exported record.toml, with the comments that explain its layout."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from kelvinlab.formats.records.layout import columns_of
from kelvinlab.formats.records.order import ORDER
from kelvinlab.formats.records.origin import ORIGIN_FILE, RunOrigin
from kelvinlab.formats.toml_writing import assignment, comment, lines_of
from kelvinlab.history.export.record_sheets import Sheet


def _of_sheet(sheet: Sheet) -> Iterator[str]:
    yield f"A row is {sheet.stream.about or 'one event'}."
    columns = columns_of(sheet.stream, sheet.declared)
    width = max((len(column["name"]) for column in columns), default=0)
    if sheet.numbers:
        yield f"  {ORDER:{width}}  its place among the rows of all the tables (optional)"
    for column in columns:
        need = "" if column["need"] == "needed" else f" ({column['need']})"
        yield f"  {column['name']:{width}}  {column['help']}{need}"
    if columns and sheet.others:
        yield f"Also recorded, and not needed: {', '.join(sheet.others)}."


def _of_origin(origin: RunOrigin) -> Iterator[str]:
    yield "For data of your own, delete the next line. It makes this a copy of the run,"
    yield "which shares that run's errors."
    for calibration in origin.calibrations:
        gives = calibration.brief()["gives"]
        yield f"It carries {calibration.label}, which gives {gives}."
    if origin.calibrations:
        yield "Those values take the place of the keys below, but for a key that you change or add."
    if origin.ending.get("exit_status", "success") != "success":
        yield "It says that the run did not finish."
    for uid, reason in origin.withdrawn.items():
        yield f"It says that {uid[:8]} has been withdrawn ({reason})."


def _plain(value: Any) -> Any:
    """Without what a quantity takes by default."""
    if isinstance(value, list):
        return list(map(_plain, value))
    if not isinstance(value, Mapping):
        return value
    table = {key: _plain(one) for key, one in value.items()}
    if "value" in table and table.get("distribution") == "normal":
        del table["distribution"]
    return table


def record_text(
    title: Sequence[str],
    labels: Mapping[str, object],
    origin: RunOrigin,
    tables: Sequence[tuple[Sheet, str]],
    settings: Mapping[str, Any],
) -> str:
    """`tables` pairs each sheet with its file's name."""
    lines = [*map(comment, title), *lines_of(labels), ""]
    lines += [*map(comment, _of_origin(origin)), assignment("origin_file", ORIGIN_FILE), ""]
    for sheet, file in tables:
        if sheet.key:
            lines += [*map(comment, _of_sheet(sheet)), assignment(sheet.key, file), ""]
    if others := {sheet.stream.name: file for sheet, file in tables if not sheet.key}:
        lines.append(comment("These tables hold the events as they were stored, a row each."))
        lines += [assignment("other_files", others), ""]
    lines.append(
        comment("A key ends in its unit, and a quantity is a value with its uncertainty, u.")
    )
    lines += lines_of(_plain(settings))
    return "\n".join(lines) + "\n"
