"""The records of the methods that compare two sources."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS
from kelvinlab.errors import InputError
from kelvinlab.formats.columns import has_column
from kelvinlab.formats.files import parsing_once
from kelvinlab.formats.records.record import Keys, OneFileRecord, Record, Row, WriteTable
from kelvinlab.formats.records.sdwt.wavelengths import in_nm, require_medium, sweep_row
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate
from kelvinlab.settings.sdwt import (
    Its90Settings,
    SdwtSettings,
    SweepSettings,
    TwoFilterSettings,
)


def _wavelengths(table: Table) -> Array:
    return in_nm(table.path, table.column("wavelength_nm"))


class _TwoSweeps(Record, SweepSettings):
    """A column that is not in `file` may have a file, and so a grid, of its own."""

    COLUMNS = ("wavelength_nm", "signal_low", "signal_high", "response")

    file: str | None = None
    high_file: str | None = None
    response_file: str | None = None

    def files(self) -> list[str]:
        return [name for name in (self.file, self.high_file, self.response_file) if name]

    def _has_a_response(self, folder: Path) -> bool:
        if self.response_file or "response" in self.columns:
            return True
        if self.file is None:
            return False
        return has_column(locate(folder, self.file), "response", self.COLUMNS)

    def _read(self, folder: Path, view: str, name: str, file: str | None) -> Row:
        """The column `name`, from `file` unless the record gives that column a file itself."""
        column = self.columns.get(name)
        if column and column.file:
            file = None
        table = self.table(folder, file, ("wavelength_nm", name))
        nm = _wavelengths(table)
        require_medium(table.path, table.chosen("wavelength_nm").heading, self.medium)
        return sweep_row(view, nm, table.column(name))

    def rows(self, folder: Path) -> Iterator[Row]:
        with parsing_once():
            low = self._read(folder, "low", "signal_low", self.file)
            responses = []
            if self._has_a_response(folder):
                file = self.response_file or self.file
                responses.append(self._read(folder, "response", "response", file))
            high = self._read(folder, "high", "signal_high", self.high_file or self.file)
        yield from (low, high, *responses)

    @classmethod
    def written(cls, rows: Sequence[Row], settings: Keys, write: WriteTable) -> Keys:
        keys = ("file", "high_file", "response_file")
        files = {}
        for (_, sweep), key, name in zip(rows, keys, cls.COLUMNS[1:], strict=False):
            columns = {"wavelength_nm": sweep["sweep_nm"], name: sweep["sweep_signal"]}
            files[key] = write(sweep["view"], columns)
        return files | settings


class SdwtRecord(_TwoSweeps, SdwtSettings):
    """Two sweeps, and perhaps a response."""


class Its90Record(_TwoSweeps, Its90Settings):
    """The sweeps of a fixed point and of a furnace."""

    c2: Literal["ITS-90", "SI"] = "ITS-90"  # or else that of any sweep would come first


class TwoFilterRecord(OneFileRecord, TwoFilterSettings):
    """The responses of two filters, on one grid."""

    COLUMNS = ("wavelength_nm", "response_first", "response_second")

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        nm, order = np.unique(_wavelengths(table), return_index=True)
        require_medium(table.path, table.chosen("wavelength_nm").heading, self.medium)
        curves = {name: table.column(f"response_{name}")[order] for name in ("first", "second")}
        if len(nm) < FEWEST_POINTS or not all(curve.sum() > 0 for curve in curves.values()):
            raise InputError(
                f"{table.path}: both responses must pass light, "
                f"on at least {FEWEST_POINTS} wavelengths"
            )
        yield Row("primary", {"sweep_nm": nm} | curves)
