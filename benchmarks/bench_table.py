"""A table of 10⁶ rows, against numpy's own reader."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import row, side_by_side

from kelvinlab.formats.files import read_any


def rows():
    with tempfile.TemporaryDirectory() as folder:
        path, values = Path(folder, "table.csv"), np.random.default_rng(0).normal(size=(10**6, 3))
        np.savetxt(path, values, "%.6g", ",", header="time_s,current_A,voltage_V", comments="")
        readers = (lambda: read_any(path).values, lambda: np.loadtxt(path, delimiter=",", skiprows=1))
        assert np.array_equal(*(read() for read in readers))
        yield row("a table of 10⁶ rows and 3 columns, against numpy.loadtxt", *side_by_side(*readers), "s", 1.5)
