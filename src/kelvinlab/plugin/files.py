"""For a record whose files have a layout of their own (docs/reference/plugin-parts.md)."""

from kelvinlab.formats.clock_columns import times_s
from kelvinlab.formats.column_mapping import Column
from kelvinlab.formats.columns import read_columns
from kelvinlab.formats.records.general import ReadingsRecord
from kelvinlab.formats.records.headed_table import HeadedTable
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.response_table import read_response
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.settings.units import converted

__all__ = [
    "Column",
    "HeadedTable",
    "ReadingsRecord",
    "Table",
    "TableColumn",
    "converted",
    "read_columns",
    "read_response",
    "remark",
    "times_s",
]
