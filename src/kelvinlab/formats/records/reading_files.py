"""The scans, frames and other arrays in the files that a table of readings names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column
from kelvinlab.formats.files import read_any, read_frames
from kelvinlab.formats.records.readings import Reading
from kelvinlab.formats.scans import (
    Scans,
    on_one_grid,
    read_interferograms,
    read_spectra,
    require_spacing,
)
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate

# What one row of a table has in its file: some readings, for each event that it stands for.
Held = list[dict[str, Any]]


def setting_at(settings: object, key: str) -> Any:
    """By a dotted key, or None."""
    for part in key.split("."):
        is_a_table = isinstance(settings, Mapping)
        settings = settings.get(part) if is_a_table else getattr(settings, part, None)  # type: ignore[attr-defined]
    return settings


def _as_they_stand(path: Path) -> Array:
    """A table's columns after the first, which numbers the points; or the rows of an array."""
    found = read_any(path)
    if isinstance(found, Table):
        return np.array([column.numbers() for column in found.columns[1:]])
    return found.channels[0].values


@dataclass(frozen=True)
class ArrayFiles:
    """The files that one column of a table names: each row's line, and the name in it."""

    table: Path
    cells: Sequence[tuple[int, str]]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for _, name in self.cells))

    def path(self, name: str) -> Path:
        """Beside the table."""
        path = locate(self.table.parent, name)
        if not locate(self.table.parent, name.rpartition("#")[0] or name).exists():
            line = next(line for line, own in self.cells if own == name)
            raise InputError(f"{self.table}, line {line}: there is no file {name!r} beside it")
        return path

    def _dealt(self, held: Mapping[str, Held], what: str) -> list[Held]:
        """A file's only row takes all that it holds. Several rows take one each, in order."""
        rows = Counter(name for _, name in self.cells)
        for name, count in rows.items():
            if count not in (1, len(held[name])):
                raise InputError(
                    f"{self.table}: {count} rows name {name!r}, which holds {len(held[name])} "
                    f"{what}; give it one row, or a row for each"
                )
        coming = {name: iter(events) for name, events in held.items()}
        return [held[name] if rows[name] == 1 else [next(coming[name])] for _, name in self.cells]

    def _scans(self, reading: Reading, name: str, mappings: Mapping[str, Column]) -> Scans:
        if reading.axis:
            return read_spectra(self.path(name), reading.axis.name, None, mappings)
        return read_interferograms(self.path(name))

    def scans(
        self, reading: Reading, mappings: Mapping[str, Column], settings: object
    ) -> list[Held]:
        """All lie on one grid."""
        spacing_cm = setting_at(settings, reading.spacing) if reading.spacing else None
        if reading.spacing and not spacing_cm:
            raise InputError(
                f"{self.table}: it names interferograms, so the record needs {reading.spacing}"
            )
        files = {name: self._scans(reading, name, mappings) for name in self.names}
        axis = on_one_grid([scans._replace(rows=scans.rows[:1]) for scans in files.values()]).axis
        of_all = {reading.axis.key: axis} if reading.axis else {}
        held = {}
        for name, scans in files.items():
            if spacing_cm:
                require_spacing(scans, spacing_cm)
            held[name] = [{reading.key: scan, **of_all} for scan in scans.rows]
        return self._dealt(held, "scans")

    def frames(self, reading: Reading) -> list[Held]:
        """All are of one size."""
        files = {name: read_frames(self.path(name))[0] for name in self.names}
        first_shape = next(iter(files.values())).shape[1:]
        held = {}
        for name, frames in files.items():
            if frames.shape[1:] != first_shape:
                raise InputError(
                    f"{self.path(name)}: its frames are {frames.shape[1:]}, "
                    f"but those before it are {first_shape}"
                )
            held[name] = [{reading.key: frame} for frame in frames]
        return self._dealt(held, "frames")

    def arrays(self, key: str) -> list[Held]:
        """Of a reading that nobody declared."""
        held = {}
        for name in self.names:
            held[name] = [{key: array} for array in _as_they_stand(self.path(name))]
        return self._dealt(held, "arrays")
