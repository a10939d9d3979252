"""Whether shots are of one metal, by what was stated of it and by where it melted."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from kelvinlab.analysis.checks.agreement import differs
from kelvinlab.analysis.uncertainty import Uncertain

_MOLAR_MASSES_ALIKE = 0.003  # rounding does less; cobalt and nickel are 0.4 % apart
# Of metals that are drawn into wires. Any other name is taken as the user's own label.
_NAMES = {
    "Ag": "silver",
    "Al": "aluminium aluminum",
    "Au": "gold",
    "Co": "cobalt",
    "Cr": "chromium",
    "Cu": "copper",
    "Fe": "iron",
    "Hf": "hafnium",
    "Ir": "iridium",
    "Mo": "molybdenum",
    "Nb": "niobium",
    "Ni": "nickel",
    "Pd": "palladium",
    "Pt": "platinum",
    "Re": "rhenium",
    "Rh": "rhodium",
    "Ta": "tantalum",
    "Ti": "titanium",
    "V": "vanadium",
    "W": "tungsten",
    "Zr": "zirconium",
}
_SYMBOLS = {name: symbol for symbol, names in _NAMES.items() for name in names.split()}


def metals_named(name: str) -> frozenset[str]:
    """The symbols of those in a name such as "niobium, lot 2" or "Ti-6Al-4V".

    A letter alone may number a wire, so it counts only as the name's first word.
    """
    found = set()
    for place, word in enumerate(re.findall("[A-Za-z]+", name)):
        if word in _NAMES and (len(word) > 1 or place == 0):
            found.add(word)
        elif word.lower() in _SYMBOLS:
            found.add(_SYMBOLS[word.lower()])
    return frozenset(found)


def name_other_metals(names: Collection[str]) -> bool:
    """Whether two of these names are plainly of different metals or alloys."""
    return len({metals for metals in map(metals_named, names) if metals}) > 1


def molar_masses_differ(masses: Collection[float]) -> bool:
    """By more than a handbook's rounding."""
    return max(masses) > (1 + _MOLAR_MASSES_ALIKE) * min(masses)


def melt_apart(melting_K: Sequence[Uncertain], alike: float) -> bool:
    """Whether a gap among these exceeds the share `alike`, and more than their errors explain.

    A gap tells two metals from one that scatters widely.
    """
    rising = sorted(melting_K, key=lambda kelvin: kelvin.value)
    if len(rising) < 2:
        return False
    values_K = np.array([kelvin.value for kelvin in rising])
    gaps = np.diff(values_K) / values_K[1:]
    widest = int(np.argmax(gaps))
    return bool(gaps[widest] > alike) and differs(rising[widest + 1] - rising[widest]).significant
