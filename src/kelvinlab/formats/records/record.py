"""What all records share."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, Self

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.table import read_table
from kelvinlab.settings.model import Model, OneOrMore


class Row(NamedTuple):
    """One event of one stream."""

    stream: str
    data: dict[str, Any]


class Record(Model):
    """A subclass also inherits its experiment's settings, and adds the keys that name files."""

    experiment: str
    sample: str | None = None
    operator: str | None = None
    note: str | None = None
    measured: datetime | date | None = None
    simulated: bool = False
    calibrations: OneOrMore[str] | None = None

    def files(self) -> list[str]:
        """The files that it names, as it names them."""
        raise NotImplementedError

    def completed(self, folder: Path) -> Self:
        """With the settings that its files hold."""
        return self

    def rows(self, folder: Path) -> Iterator[Row]:
        """The events that a measurement of the same data would have emitted."""
        raise NotImplementedError


class OneFileRecord(Record):
    file: str

    def files(self) -> list[str]:
        return [self.file]


def locate(folder: Path, name: str) -> Path:
    """A file named in a record, which may have been written on Windows."""
    return folder / name if (folder / name).exists() else folder / PureWindowsPath(name).as_posix()


def read_scans(path: Path, axis_names: Sequence[str]) -> tuple[Array, Array]:
    """A rising axis and a scan a row, from a table that has the axis and then a scan a column."""
    table = read_table(path)
    if table.values.shape[1] < 2:
        raise InputError(f"{path}: expected {axis_names[0]} and at least one scan, but there is one column")
    place = table.find(*axis_names) or 0
    values = table.values[np.argsort(table.values[:, place], kind="stable")]
    axis, steps = values[:, place], np.diff(table.values[:, place])
    if axis[0] < 0 or not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError(f"{path}: column {place + 1} is not a {axis_names[0]} axis: it must rise or fall steadily")
    return axis, np.delete(values, place, axis=1).T


def require_one_grid(paths: Sequence[Path], lengths: Sequence[int], axes: Sequence[Array] = ()) -> None:
    for path, length in zip(paths, lengths, strict=True):
        if length != lengths[0]:
            raise InputError(f"{path} has {length} points but {paths[0]} has {lengths[0]}; views must be of one length")
    for path, axis in zip(paths, axes, strict=False):
        if np.abs(axis - axes[0]).max() > 0.02 * np.diff(axes[0]).min(initial=np.inf):
            raise InputError(f"{path} and {paths[0]} have different spectral axes; views must share one")
