"""A table of 10⁶ rows, against numpy's own reader."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from measuring import row, side_by_side

from kelvinlab.formats.files import read_any


def rows():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        values = np.random.default_rng(0).normal(size=(10**6, 3))
        np.savetxt(path, values, "%.6g", ",", header="time_s,current_A,voltage_V", comments="")

        def ours():
            return [column.numbers() for column in read_any(path).columns]

        def numpys():
            return np.loadtxt(path, delimiter=",", skiprows=1)

        assert np.array_equal(ours(), numpys().T)
        yield row(
            "a table of 10⁶ rows and 3 columns, against numpy.loadtxt",
            *side_by_side(ours, numpys),
            "s",
            1.5,
        )
        tracemalloc.start()
        ours()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield row(
            "the memory that reading it takes, against its arrays",
            peak / 1e6,
            values.nbytes / 1e6,
            "MB",
            3,
        )
