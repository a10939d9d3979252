"""An imported run in its experiment's own layout, if that gives the same events again."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.records.record import Keys, Record, Row
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.history.export.record_files import RecordFolder
from kelvinlab.settings.model import parse


def _are_the_same(first: Sequence[Row], second: Sequence[Row]) -> bool:
    if [row.data.keys() for row in first] != [row.data.keys() for row in second]:
        return False
    for one, other in zip(first, second, strict=True):
        if not all(np.array_equal(value, other.data[key]) for key, value in one.data.items()):
            return False
    return True


def in_own_layout(kind: type[Record], rows: Sequence[Row], keys: Keys, folder: Path) -> Keys | None:
    """The record's keys, once its files are in the empty folder; or None, with none left there.

    `keys` are its settings. What was written is read again, since only that shows it to be whole.
    """
    with suppress(InputError, LookupError, ValueError), keeping_remarks() as remarks:
        own = kind.written(rows, keys, RecordFolder(folder).write_table)
        if own is not None:
            record = parse(kind, {"experiment": "", **own}, "").completed(folder)
            if _are_the_same(rows, list(record.rows(folder))) and not remarks:
                return own
    for path in folder.iterdir():
        path.unlink()
    return None
