"""The records of a spectroradiometer's experiments."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS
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

_ALIKE = 0.02  # the share by which scans that are averaged may differ
_NOT_POWER_PER_NM = r"photon|mol|cm\^?(-1|⁻¹)|hz"


def _in_nm(path: Path, nm: Array) -> Array:
    if not 100 <= nm.min() <= nm.max() <= 1e5:
        raise InputError(
            f"{path}: wavelengths must be in nm, from 100 to 100000, "
            f"not {nm.min():g} to {nm.max():g}"
        )
    return nm


def _require_medium(path: Path, heading: str, medium: str) -> None:
    """A heading that says air or vacuum must agree with the record."""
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


def _some_names(scans: Scans) -> str:
    """Of a table's spectra, for a message. Its first column holds the wavelengths."""
    return ", ".join(scans.names[1:6])


def _certified(scans: Scans) -> Array:
    if len(scans.names) > 2:
        raise InputError(
            f"{scans.path}: a certificate has one spectrum, not {_some_names(scans)}; keep one"
        )
    if re.search(_NOT_POWER_PER_NM, scans.unit.lower()):
        raise InputError(
            f"{scans.path}: it is in {scans.unit}; give it as power for each unit of wavelength"
        )
    return scans.rows.mean(axis=0)


def _averaged(scans: Scans) -> Array:
    """No check screens these scans, so a table's are compared here."""
    halves = np.array([part.mean(axis=1) for part in np.array_split(scans.rows, 2, axis=1)])
    if scans.names and np.ptp(halves, axis=1).max() > _ALIKE * np.abs(halves).max():
        remark(
            f"{scans.path}: {_some_names(scans)} are averaged, "
            f"but differ by over {_ALIKE:.0%}; see channel"
        )
    return scans.rows.mean(axis=0)


def _wavelengths(table: Table) -> Array:
    return _in_nm(table.path, table.column("wavelength_nm"))


def _sweep(view: str, nm: Array, signal: Array) -> Row:
    return Row(view, {"view": view, "sweep_nm": nm, "sweep_signal": signal})


def _spectrum(view: str, scans: Scans, signal: Array) -> Row:
    return _sweep(view, _in_nm(scans.path, np.asarray(scans.axis)), signal)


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
        _require_medium(table.path, table.chosen("wavelength_nm").heading, self.medium)
        return _sweep(view, nm, table.column(name))

    def rows(self, folder: Path) -> Iterator[Row]:
        yield self._read(folder, "low", "signal_low", self.file)
        yield self._read(folder, "high", "signal_high", self.high_file or self.file)
        if self._has_a_response(folder):
            yield self._read(folder, "response", "response", self.response_file or self.file)


class SdwtRecord(_TwoSweeps, SdwtSettings):
    """Two sweeps, and perhaps a response."""


class Its90Record(_TwoSweeps, Its90Settings):
    """The sweeps of a fixed point and of a furnace."""


class PyrometryRecord(Record, PyrometrySettings):
    """The spectra of a source and of a lamp, and the lamp's certificate.

    `sensor_rows` are the first and the last row of an image that are averaged, counted from 0.
    """

    COLUMNS = ("wavelength_nm",)

    file: str
    channel: str | None = None
    lamp_file: str
    certificate_file: str
    sensor_rows: Annotated[list[NonNegativeInt], Field(min_length=2, max_length=2)] | None = None

    def files(self) -> list[str]:
        return [self.file, self.lamp_file, self.certificate_file]

    def _measured(self, path: Path) -> Scans:
        return read_spectra(path, "wavelength_nm", self.channel, self.columns, self.sensor_rows)

    def rows(self, folder: Path) -> Iterator[Row]:
        source = self._measured(locate(folder, self.file))
        if source.names:
            _require_medium(source.path, source.names[0], self.medium)
        yield _spectrum("high", source, _averaged(source))

        lamp = self._measured(locate(folder, self.lamp_file))
        yield _spectrum("lamp", lamp, _averaged(lamp))

        path = locate(folder, self.certificate_file)
        certificate = read_spectra(path, "wavelength_nm", None, {}, self.sensor_rows)
        yield _spectrum("certificate", certificate, _certified(certificate))


class TwoFilterRecord(OneFileRecord, TwoFilterSettings):
    """The responses of two filters, on one grid."""

    COLUMNS = ("wavelength_nm", "response_first", "response_second")

    def rows(self, folder: Path) -> Iterator[Row]:
        table = self.table(folder, self.file)
        nm, order = np.unique(_wavelengths(table), return_index=True)
        curves = {name: table.column(f"response_{name}")[order] for name in ("first", "second")}
        if len(nm) < FEWEST_POINTS or not all(curve.sum() > 0 for curve in curves.values()):
            raise InputError(
                f"{table.path}: both responses must pass light, "
                f"on at least {FEWEST_POINTS} wavelengths"
            )
        yield Row("primary", {"sweep_nm": nm} | curves)
