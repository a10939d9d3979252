"""A table of emissivity, from a file."""

from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column
from kelvinlab.formats.files import as_table, read_any
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.formats.text import locate
from kelvinlab.settings.ft.emissivity import SpectralEmissivity
from kelvinlab.settings.model import parse
from kelvinlab.settings.plausibility import require_possible
from kelvinlab.settings.ranges.ft import RANGES

_KEY = "spectral_emissivity"
_AXES = {"wavenumber": "wavenumber_per_cm", "wavelength": "wavelength_um"}
_U_NAMES = ("u", "u_emissivity", "emissivity_u", "uncertainty", "standard_uncertainty")


def _axis(table: Table) -> TableColumn:
    """Numbers alone could be either kind, so the heading must say which."""
    for column in table.numeric:
        if column.role in _AXES:
            return column
    raise InputError(
        f"{table.path}: a table of emissivity needs a column that is headed wavenumber_per_cm or "
        "wavelength_um"
    )


def _numbers(column: TableColumn) -> list[float]:
    scale = 0.01 if column.unit == "%" else 1.0
    return (scale * column.numbers()).tolist()


def _rows(table: Table) -> dict[str, list[float]]:
    """The axis, `emissivity`, and its `u` if there is one. A lone column needs no such name."""
    axis = _axis(table)
    axis_name = _AXES[axis.role]
    u = next(filter(None, map(table.find, _U_NAMES)), None)
    others = [one for one in table.numeric if one not in (axis, u) and not table.is_index(one)]
    others = [one for one in others if one.role not in _AXES]
    emissivity = table.find("emissivity") or table.find("emittance")
    if emissivity is None and len(others) == 1 and "reflect" not in others[0].name.lower():
        (emissivity,) = others
    if emissivity is None:
        raise InputError(f"{table.path}: it needs a column that is headed emissivity")
    for column in others:
        if column is not emissivity:
            remark(
                f"{table.path}: {column.label!r} is not used; a standard uncertainty is headed u"
            )
    rows = {
        axis_name: Column().applied_to(table, axis_name, axis).tolist(),
        "value": _numbers(emissivity),
    }
    return rows if u is None else rows | {"u": _numbers(u)}


def with_its_rows(stated: SpectralEmissivity, folder: Path) -> SpectralEmissivity:
    """With what its file holds in place of that file's name, if it names one."""
    if not stated.file:
        return stated
    path = locate(folder, stated.file)
    rows = _rows(as_table(read_any(path, [*_AXES.values(), "emissivity"])))
    if "u" in rows and stated.u is not None:
        raise InputError(f"{path}: it has a column u, and {_KEY} gives one too; keep one of them")
    keys = stated.model_dump(exclude={"file"}, exclude_none=True) | rows
    table = parse(SpectralEmissivity, keys, str(path))
    require_possible({_KEY: table}, RANGES, str(path))
    return table


def with_emissivity_table(keys: dict[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """A source's keys in lab.toml, with the rows of the file that `spectral_emissivity` names."""
    if _KEY not in keys:
        return keys
    stated = parse(SpectralEmissivity, keys[_KEY], f"{where}: {_KEY}")
    return keys | {_KEY: with_its_rows(stated, folder).model_dump(exclude_none=True)}
