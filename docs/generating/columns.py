"""The columns of a record's tables of readings."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from blocks import in_code, paragraph, table

from kelvinlab.formats.records.layout import columns_of, tables_of
from kelvinlab.formats.records.readings import VIEW, Stream, labels

Column = dict[str, Any]

# They stand once, at the top of the page.
_LABELS = Stream("", labels(""))
USUAL_COLUMNS = [one for one in columns_of(_LABELS, _LABELS.readings) if one["name"] != VIEW]


def _cells(column: Column) -> tuple[str, str, str]:
    return column["unit"], column["need"], column["help"]


def column_table(columns: Sequence[Column]) -> str:
    """Neighbours that differ only in name share a row."""
    rows = []
    for cells, alike in groupby(columns, _cells):
        names = [name for column in alike for name in column["name"].split(", ")]
        rows.append((in_code(names), *cells))
    return table(("Column", "Unit", "Need", "Meaning"), rows)


def column_tables(streams: Sequence[Stream]) -> list[str]:
    """For each stream, a sentence and its table."""
    blocks = []
    for one in tables_of(streams):
        need = "required" if one["required"] else "optional"
        sentence = f"`{one['key']}` ({need}) names a table. A row is {one['row']}."
        usual = [f"`{column['name']}`" for column in one["columns"] if column in USUAL_COLUMNS]
        if usual:
            sentence += f" It may also have {' and '.join(usual)}."
        own = [column for column in one["columns"] if column not in USUAL_COLUMNS]
        blocks += [paragraph(sentence), column_table(own)]
    return blocks
