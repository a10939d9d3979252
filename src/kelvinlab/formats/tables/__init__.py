"""The one reader of tables, as text or as a workbook, from any maker and in any locale."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from kelvinlab.errors import InputError
from kelvinlab.formats.table import Table
from kelvinlab.formats.tables import workbook
from kelvinlab.formats.tables.assembly import format_of, table_of
from kelvinlab.formats.tables.blocks import tables_in
from kelvinlab.formats.tables.cells import is_blank
from kelvinlab.formats.tables.lines import Lines
from kelvinlab.formats.tables.logs import log_in
from kelvinlab.formats.text import decoded_chunks, opened

MAX_TABLE_BYTES = 2**30

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def _tables(lines: Lines, delimiter: str | None = None) -> list[Table]:
    if log := log_in(lines, delimiter):
        return [log]
    blocks = tables_in(lines, delimiter)
    format = format_of(blocks[0]) if blocks else ""
    return [table_of(lines.path, block, format) for block in blocks]


def _in_text(lines: Lines) -> list[Table]:
    top = [text for text in lines.ahead(50) if not is_blank(text)]
    if len(_CONTROL.findall("".join(top)[:4096])) > 16:
        raise InputError(f"{lines.path}: this is not a text file, nor in a format that is known")
    if tables := _tables(lines):
        return tables
    cause = f"each has text or gaps, as in {top[-1][:60]!r}" if top else "the file is empty"
    raise InputError(f"{lines.path}: no row holds only numbers; {cause}")


def _told_apart(tables: list[Table]) -> list[Table]:
    """One that has no name of its own goes by its number."""
    counts = Counter(table.section.casefold() for table in tables)
    named = []
    for number, table in enumerate(tables, 1):
        has_its_own = table.section and counts[table.section.casefold()] == 1
        named.append(table if has_its_own else replace(table, section=f"table {number}"))
    return named


def _in_workbook(path: Path, file: BinaryIO) -> list[Table]:
    """A table goes by its sheet's name, followed by its own if the sheet has several."""
    tables = []
    with workbook.visible_sheets(path, file) as sheets:
        for sheet, chunks in sheets.items():
            of_sheet = _told_apart(_tables(Lines(path, chunks), workbook.DELIMITER))
            for table in of_sheet:
                section = f"{sheet}, {table.section}" if len(of_sheet) > 1 else sheet
                tables.append(replace(table, sheet=sheet, section=section))
    if not tables:
        raise InputError(f"{path}: no visible sheet of the workbook holds a table of numbers")
    return tables


def read_tables(path: Path) -> list[Table]:
    """At least one. Each has a name of its own, in `section`."""
    with opened(path, MAX_TABLE_BYTES, "a text table") as file:
        is_a_workbook = file.read(4) == b"PK\x03\x04"
        file.seek(0)
        if is_a_workbook:
            return _in_workbook(path, file)
        return _told_apart(_in_text(Lines(path, decoded_chunks(file, path))))
