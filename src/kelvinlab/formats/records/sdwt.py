"""The records of a spectroradiometer's experiments."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.columns import has_column
from kelvinlab.formats.records.record import OneFileRecord, Record, Row
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.scans import Scans, read_spectra
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate
from kelvinlab.settings.sdwt import (
    Its90Settings,
    PyrometrySettings,
    SdwtSettings,
    SweepSettings,
    TwoFilterSettings,
)

_COLUMNS = {"low": "signal_low", "high": "signal_high", "response": "response"}
_ALIKE = 0.02


def _checked(path: Path, nm: Array) -> Array:
    if not 100 <= nm.min() <= nm.max() <= 1e5:
        raise InputError(
            f"{path}: wavelengths must be in nm, from 100 to 100000, not {nm.min():g} to {nm.max():g}"
        )
    return nm


def _require_medium(path: Path, heading: str, medium: str) -> None:
    if re.search(r"(\b|_)air(\b|_)", heading.lower()):
        stated = "air"
    elif "vac" in heading.lower():
        stated = "vacuum"
    else:
        return
    if stated != medium:
        raise InputError(
            f'{path}: its wavelengths are {heading!r}; say medium = "{stated}" in the record'
        )


def _certified(scans: Scans) -> Array:
    if scans.names[2:]:
        raise InputError(
            f"{scans.path}: a certificate has one spectrum, not {', '.join(scans.names[1:6])}; keep one"
        )
    if re.search(r"photon|mol|cm\^?(-1|⁻¹)|hz", scans.unit.lower()):
        raise InputError(
            f"{scans.path}: it is in {scans.unit}; give it as power for each unit of wavelength"
        )
    return scans.rows.mean(axis=0)


def _averaged(scans: Scans) -> Array:
    """No check screens these scans, so a table's are compared here."""
    mean = scans.rows.mean(axis=0)
    halves = np.array([part.mean(axis=1) for part in np.array_split(scans.rows, 2, axis=1)])
    if scans.names and np.ptp(halves, axis=1).max() > _ALIKE * np.abs(halves).max():
        remark(
            f"{scans.path}: {', '.join(scans.names[1:6])} are averaged, but differ by over {_ALIKE:.0%}; see channel"
        )
    return mean


def _wavelengths(table: Table) -> Array:
    return _checked(table.path, table.column("wavelength_nm"))


def _sweep(view: str, nm: Array, signal: Array) -> Row:
    return Row(view, {"view": view, "sweep_nm": nm, "sweep_signal": signal})


class _TwoSweeps(Record, SweepSettings):
    """A column that is not in `file` may have a file, and so a grid, of its own."""

    COLUMNS = ("wavelength_nm", *_COLUMNS.values())

    file: str | None = None
    high_file: str | None = None
    response_file: str | None = None

    def files(self) -> list[str]:
        return [name for name in (self.file, self.high_file, self.response_file) if name]

    def _has_a_response(self, folder: Path) -> bool:
        return self.file is not None and has_column(
            locate(folder, self.file), "response", self.COLUMNS
        )

    def rows(self, folder: Path) -> Iterator[Row]:
        for view, own in zip(_COLUMNS, (None, self.high_file, self.response_file), strict=True):
            name = _COLUMNS[view]
            column = self.columns.get(_COLUMNS[view])
            file = None if column and column.file else own or self.file
            if view == "response" and not (own or column) and not self._has_a_response(folder):
                continue
            table = self.table(folder, file, ("wavelength_nm", name))
            nm = _wavelengths(table)
            _require_medium(table.path, table.chosen("wavelength_nm").heading, self.medium)
            yield _sweep(view, nm, table.column(name))


class SdwtRecord(_TwoSweeps, SdwtSettings):
    pass


class Its90Record(_TwoSweeps, Its90Settings):
    pass


class PyrometryRecord(Record, PyrometrySettings):
    """`sensor_rows` are the first and the last row of an image that are averaged, counted from 0."""

    COLUMNS = ("wavelength_nm",)

    file: str
    channel: str | None = None
    lamp_file: str
    certificate_file: str
    sensor_rows: Annotated[list[NonNegativeInt], Field(min_length=2, max_length=2)] | None = None

    def files(self) -> list[str]:
        return [self.file, self.lamp_file, self.certificate_file]

    def rows(self, folder: Path) -> Iterator[Row]:
        for view, name in zip(("high", "lamp", "certificate"), self.files(), strict=True):
            own = (None, {}) if view == "certificate" else (self.channel, self.columns)
            scans = read_spectra(locate(folder, name), "wavelength_nm", *own, self.sensor_rows)
            if view == "high":
                _require_medium(scans.path, next(iter(scans.names), ""), self.medium)
            signal = _certified(scans) if view == "certificate" else _averaged(scans)
            yield _sweep(view, _checked(scans.path, np.asarray(scans.axis)), signal)


class TwoFilterRecord(OneFileRecord, TwoFilterSettings):
    COLUMNS = ("wavelength_nm", "response_first", "response_second")

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        nm, order = np.unique(_wavelengths(table), return_index=True)
        curves = {name: table.column(f"response_{name}")[order] for name in ("first", "second")}
        if len(nm) < 4 or not all(curve.sum() > 0 for curve in curves.values()):
            raise InputError(
                f"{table.path}: both responses must pass light, on at least 4 wavelengths"
            )
        yield Row("primary", {"sweep_nm": nm} | curves)
