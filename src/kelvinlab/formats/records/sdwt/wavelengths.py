"""The wavelengths of a spectroradiometer's files, and the event that holds a whole spectrum."""

import re
from pathlib import Path

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.records.record import Row

AXIS = "wavelength_nm"


def in_nm(path: Path, nm: Array) -> Array:
    """Wavelengths, once it is sure that they can be in nm."""
    if not 100 <= nm.min() <= nm.max() <= 1e5:
        raise InputError(
            f"{path}: wavelengths must be in nm, from 100 to 100000, "
            f"not {nm.min():g} to {nm.max():g}; name their unit in the heading, "
            f'or in [columns], as {AXIS} = {{ unit = "µm" }}'
        )
    return nm


def require_medium(path: Path, heading: str, medium: str) -> None:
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


def sweep_row(view: str, nm: Array, signal: Array) -> Row:
    """Each view has a stream of its own, since their grids may differ."""
    return Row(view, {"view": view, "sweep_nm": nm, "sweep_signal": signal})
