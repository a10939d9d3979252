"""A camera's spectral response, from a file."""

from pathlib import Path
from typing import Any

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.columns import Column, spectral_axis
from kelvinlab.formats.files import as_table, read_any
from kelvinlab.formats.records.record import Files
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.text import locate
from kelvinlab.settings.camera.measurements import Curve
from kelvinlab.settings.model import Model, parse

_SPLINE = ("from_um", "to_um", "k1", "k2", "k3", "k4")


def read_curve(path: Path) -> Curve:
    """The pieces of a spline; or `wavelength_um` and `response`, which if unnamed are the first two columns."""
    table = as_table(read_any(path, ["wavelength_um", "response"]))
    if table.find("k1") is not None:
        return parse(
            Curve,
            {"spline": np.column_stack([table.column(name) for name in _SPLINE]).tolist()},
            str(path),
        )
    axis = table.find("wavelength") or spectral_axis(table, "wavelength_um", Column())
    signals = [
        column for column in table.numeric if column is not axis and not table.is_index(column)
    ]
    if not signals:
        raise InputError(f"{path}: expected wavelength_um and response, but there is one column")
    response = table.find("response") or next(
        (column for column in signals if not column.role), signals[0]
    )
    if unused := [repr(column.label) for column in signals if column is not response]:
        remark(f"{path}: the response is {response.label!r}; not used: {', '.join(unused[:5])}")
    pairs = np.column_stack(
        [
            Column().applied_to(table, "wavelength_um", axis),
            Column().applied_to(table, "response", response),
        ]
    )
    pairs = pairs[
        np.concatenate([[True], np.diff(pairs, axis=0).any(axis=1)])
    ]  # a row that is merely repeated
    return parse(
        Curve, {"table": (pairs[::-1] if pairs[0, 0] > pairs[-1, 0] else pairs).tolist()}, str(path)
    )


class _Response(Model):
    response: Files


def with_response_curves(keys: dict[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """A camera's keys in lab.toml, with the curves in place of the files that `response` names."""
    if "response" not in keys:
        return keys
    others = dict(keys)
    names = parse(_Response, {"response": others.pop("response")}, where).response
    return others | {"response_curves": [read_curve(locate(folder, name)) for name in names]}
