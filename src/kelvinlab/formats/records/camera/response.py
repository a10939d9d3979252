"""A camera's spectral response, from a file."""

from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column, spectral_axis
from kelvinlab.formats.files import as_table, read_any
from kelvinlab.formats.records.record import Files
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import locate
from kelvinlab.settings.camera.measurements import ResponseCurve
from kelvinlab.settings.model import Model, parse

_SPLINE = ("from_um", "to_um", "k1", "k2", "k3", "k4")


def _pairs(table: Table, path: Path) -> Array:
    """Rows of wavelength and response. If those are unnamed, they are the first two columns."""
    axis = table.find("wavelength") or spectral_axis(table, "wavelength_um", Column())
    signals = [
        column for column in table.numeric if column is not axis and not table.is_index(column)
    ]
    if not signals:
        raise InputError(f"{path}: expected wavelength_um and response, but there is one column")
    without_a_role = [column for column in signals if not column.role]
    response = table.find("response") or (without_a_role or signals)[0]
    unused = [repr(column.label) for column in signals if column is not response]
    if unused:
        remark(f"{path}: the response is {response.label!r}; not used: {', '.join(unused[:5])}")
    wavelength_um = Column().applied_to(table, "wavelength_um", axis)
    values = Column().applied_to(table, "response", response)
    return np.column_stack([wavelength_um, values])


def _in_order(pairs: Array) -> Array:
    """From the short end, and without a row that merely repeats the one before."""
    is_new = np.diff(pairs, axis=0).any(axis=1)
    pairs = pairs[np.concatenate([[True], is_new])]
    return pairs[::-1] if pairs[0, 0] > pairs[-1, 0] else pairs


def read_curve(path: Path) -> ResponseCurve:
    """From a table of a spline's pieces, or of `wavelength_um` and `response`."""
    table = as_table(read_any(path, ["wavelength_um", "response"]))
    if table.find("k1") is not None:
        pieces = np.column_stack([table.column(name) for name in _SPLINE])
        return parse(ResponseCurve, {"spline": pieces.tolist()}, str(path))
    pairs = _in_order(_pairs(table, path))
    return parse(ResponseCurve, {"table": pairs.tolist()}, str(path))


class _ResponseFiles(Model):
    response: Files


def with_response_curves(keys: dict[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """A camera's keys in lab.toml, with the curves in place of the files that `response` names."""
    if "response" not in keys:
        return keys
    others = dict(keys)
    names = parse(_ResponseFiles, {"response": others.pop("response")}, where).response
    return others | {"response_curves": [read_curve(locate(folder, name)) for name in names]}
