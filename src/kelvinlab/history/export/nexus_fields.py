"""Groups, fields and units, as NeXus writes them. A group or a field is h5py's."""

import json
import re
from typing import Any

from kelvinlab.history.names import plain

_SIGNS = str.maketrans("⁻⁰¹²³⁴µμ", "-01234uu")
# To UDUNITS, which NeXus follows, a gray is a dose.
_WORDS = {
    r"\bgray\b|\bcounts\b|^scans.*": "count",
    "°C": "degC",
    "°": "degree",
    "Ω": "ohm",
    "%": "percent",
}


def hdf5_text(value: object) -> str:
    """HDF5 holds neither zero bytes nor unpaired surrogates."""
    return str(value).replace("\0", "\ufffd").encode(errors="replace").decode()


def label(field: Any, name: str, unit: str) -> None:
    """Give it its long name, and its unit both as UDUNITS spells it and as kelvinlab does."""
    spelled = unit.translate(_SIGNS).replace(" / ", "/")
    for pattern, word in _WORDS.items():
        spelled = re.sub(pattern, word, spelled)
    field.attrs.update(
        long_name=hdf5_text(name), units=hdf5_text(spelled), units_as_shown=hdf5_text(unit)
    )


def add_group(parent: Any, name: str, kind: str, /, **fields: Any) -> Any:
    """Of this NeXus class, with each of these fields that is not None."""
    group = parent.create_group(name, track_order=True)
    group.attrs["NX_class"] = kind
    for key, value in fields.items():
        if value is not None:
            group[key] = hdf5_text(value) if isinstance(value, str) else value
    return group


def add_field(group: Any, key: str, name: str, values: Any, unit: str, errors: Any = None) -> Any:
    """With its standard uncertainty beside it, as NeXus names that."""
    group[key] = values
    label(group[key], name, unit)
    if errors is not None:
        group[f"{key}_errors"] = errors
        label(group[f"{key}_errors"], name, unit)
    return group[key]


def add_note(parent: Any, name: str, value: Any) -> None:
    """As JSON."""
    add_group(parent, name, "NXnote", type="application/json", data=json.dumps(plain(value)))
