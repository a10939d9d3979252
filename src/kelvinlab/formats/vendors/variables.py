"""Files of named arrays: NumPy's NPZ and MATLAB's MAT."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.formats.contents import Channel, Contents
from kelvinlab.formats.remarks import remark

READABLE = "only real numbers in 1 to 3 dimensions are read"


def as_channel(name: str, values: Array) -> Channel:
    """A list is a column, and any other array is frames."""
    return Channel(name, "frames" if values.ndim > 1 else "column", values)


def contents_of(path: Path, format: str, variables: Mapping[str, Array | None]) -> Contents:
    """A channel an array, and a fact a single number. None stands for what is not real numbers."""
    channels = []
    facts = {}
    unread = []
    for name, values in variables.items():
        if values is None or values.ndim > 3:
            unread.append(repr(name))
        elif values.size > 1:
            channels.append(as_channel(name, values))
        elif values.size and np.isfinite(values.item()):
            facts[name] = float(values.item())
    left_out = f"{READABLE}, so not {', '.join(unread[:10])}" if unread else READABLE
    if not channels:
        raise NotImplementedError(f"it holds no array to read: {left_out}")
    if unread:
        remark(f"{path.name}: {left_out}")
    return Contents(path, format, channels, facts)
