"""A camera's spectral response, from a file."""

from pathlib import Path

import numpy as np

from kelvinlab.errors import InputError
from kelvinlab.formats.table import read_table
from kelvinlab.settings.camera import Curve
from kelvinlab.settings.model import parse

_SPLINE = ("from_um", "to_um", "k1", "k2", "k3", "k4")


def read_curve(path: Path) -> Curve:
    """The pieces of a spline; or `wavelength_um` and `response`, which if unnamed are the first two columns."""
    table = read_table(path)
    if table.find("k1") is not None:
        return parse(Curve, {"spline": np.column_stack([table.column(name) for name in _SPLINE]).tolist()}, str(path))
    if table.values.shape[1] < 2:
        raise InputError(f"{path}: expected wavelength_um and response, but there is one column")
    wavelength = table.find("wavelength_um", "wavelength_nm", "wavelength") or 0
    response = table.find("response")
    pairs = table.values[:, [wavelength, int(wavelength == 0) if response is None else response]]
    pairs = pairs / [1 if table.find("wavelength_nm") is None else 1000, 1]
    pairs = pairs[np.concatenate([[True], np.diff(pairs, axis=0).any(axis=1)])]  # a row that is merely repeated
    return parse(Curve, {"table": (pairs[::-1] if pairs[0, 0] > pairs[-1, 0] else pairs).tolist()}, str(path))
