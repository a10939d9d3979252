"""The records of a spectroradiometer's experiments."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.records.record import OneFileRecord, Record, Row, locate, read_scans
from kelvinlab.formats.spe import read_spe
from kelvinlab.formats.table import Table, read_table
from kelvinlab.settings.sdwt import Its90Settings, PyrometrySettings, SdwtSettings, TwoFilterSettings

_COLUMNS = {"low": "signal_low", "high": "signal_high", "response": "response"}


def _checked(path: Path, nm: Array) -> Array:
    if not 200 <= nm.min() <= nm.max() <= 1e5:
        raise InputError(f"{path}: wavelengths must be in nm, from 200 to 100000, not {nm.min():g} to {nm.max():g}")
    return nm


def _wavelengths(table: Table) -> Array:
    return _checked(table.path, table.column("wavelength_nm"))


def _sweep(view: str, nm: Array, signal: Array) -> Row:
    return Row(view, {"view": view, "sweep_nm": nm, "sweep_signal": signal})


class _TwoSweeps(Record):
    """A column that is not in `file` may have a file, and so a grid, of its own."""

    file: str
    high_file: str | None = None
    response_file: str | None = None

    def files(self) -> list[str]:
        return [name for name in (self.file, self.high_file, self.response_file) if name]

    def rows(self, folder: Path) -> Iterator[Row]:
        for view, own in zip(_COLUMNS, (None, self.high_file, self.response_file), strict=True):
            table = read_table(locate(folder, own or self.file))
            if own or view != "response" or table.find("response") is not None:
                yield _sweep(view, _wavelengths(table), table.column(_COLUMNS[view]))


class SdwtRecord(_TwoSweeps, SdwtSettings):
    pass


class Its90Record(_TwoSweeps, Its90Settings):
    pass


class PyrometryRecord(Record, PyrometrySettings):
    """`sensor_rows` are the first and the last row of an image that are averaged, counted from 0."""

    file: str
    lamp_file: str
    certificate_file: str
    sensor_rows: Annotated[list[NonNegativeInt], Field(min_length=2, max_length=2)] | None = None

    def files(self) -> list[str]:
        return [self.file, self.lamp_file, self.certificate_file]

    def _spectrum(self, path: Path) -> tuple[Array, Array]:
        if path.suffix.lower() != ".spe":
            nm, scans = read_scans(path, ("wavelength_nm", "wavelength"))
            return nm, scans.mean(axis=0)
        nm, frames = read_spe(path)
        first, last = self.sensor_rows or (0, frames.shape[1] - 1)
        if not first <= last < frames.shape[1]:
            raise InputError(f"{path}: sensor_rows must rise, and lie within 0 to {frames.shape[1] - 1}")
        if not np.isfinite(spectrum := frames[:, first : last + 1].mean(axis=(0, 1), dtype=float)).all():
            raise InputError(f"{path}: some pixels are not finite numbers")
        return nm, spectrum

    def rows(self, folder: Path) -> Iterator[Row]:
        for view, name in zip(("high", "lamp", "certificate"), self.files(), strict=True):
            nm, signal = self._spectrum(path := locate(folder, name))
            yield _sweep(view, _checked(path, nm), signal)


class TwoFilterRecord(OneFileRecord, TwoFilterSettings):
    def rows(self, folder: Path) -> Iterator[Row]:
        table = read_table(locate(folder, self.file))
        nm, order = np.unique(_wavelengths(table), return_index=True)
        curves = {name: table.column(f"response_{name}")[order] for name in ("first", "second")}
        if len(nm) < 4 or not all(curve.sum() > 0 for curve in curves.values()):
            raise InputError(f"{table.path}: both responses must pass light, on at least 4 wavelengths")
        yield Row("primary", {"sweep_nm": nm} | curves)
