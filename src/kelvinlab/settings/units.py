"""The units that a user's own files and instruments may be in."""

import math
import re
import unicodedata

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
# Each unit's base, the size of one of it, and where its zero lies.
_UNITS = {
    prefix + base: (base, size, 0.0) for base in "sVAWm" for prefix, size in _PREFIXES.items()
}
_UNITS |= {
    "min": ("s", 60.0, 0.0),
    "h": ("s", 3600.0, 0.0),
    "cm": ("m", 0.01, 0.0),
    "Å": ("m", 1e-10, 0.0),
}
_UNITS |= dict.fromkeys(("cm⁻¹", "cm-1", "1/cm", "per_cm"), ("1/m", 100.0, 0.0)) | {
    "1/m": ("1/m", 1.0, 0.0)
}
_UNITS |= dict.fromkeys(("°", "deg"), ("°", 1.0, 0.0)) | {"rad": ("°", 180 / math.pi, 0.0)}
_UNITS |= dict.fromkeys(("C", "°C"), ("K", 1.0, ZERO_CELSIUS_K)) | {"K": ("K", 1.0, 0.0)}
_UNITS |= dict.fromkeys(("F", "°F"), ("K", 5 / 9, ZERO_CELSIUS_K - 160 / 9)) | dict.fromkeys(
    ("Volts", "Volt"), _UNITS["V"]
)
_UNITS |= {
    "mK": ("K", 1e-3, 0.0),
    "counts": ("counts", 1.0, 0.0),
    "%": ("", 0.01, 0.0),
    "": ("", 1.0, 0.0),
}
# How files spell them, in any case.
_SPELLINGS = {
    "s": r"s|secs?|seconds?|sekunden?|secondes?",
    "ms": r"ms|msecs?|milliseconds?",
    "µs": r"[uμ](s|secs?)|microseconds?",
    "ns": r"ns|nsecs?|nanoseconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "V": r"v(dc)?|volts?",
    "mV": r"mv(dc|olts?)?|millivolts?",
    "A": r"a(dc)?|amps?|amp[eè]res?",
    "kA": r"kiloamp(s|[eè]res?)?",
    "mA": r"milliamp(s|[eè]res?)?",
    "kV": r"kilovolts?",
    "nm": r"nm(_?air|_?vac)?|nanomet(er|re)s?|нм",
    "µm": r"[uμ]m|microns?|micromet(er|re)s?|мкм",
    "Å": r"å|[aå]ngstr[oö]e?ms?",
    "cm⁻¹": r"cm\^?[{(]?[-−]1[})]?|1?/cm|per_?cm|см-1",
    "K": r"°?k|kelvins?",
    "°C": r"(°|o|deg\.?_?|degrees?)?c|(°|deg|degrees?)?celsius",
    "°F": r"(°|o|deg\.?_?|degrees?)?f|(°|deg|degrees?)?fahrenheit",
    "°": r"°|deg|degrees?",
    "rad": r"rad|radians?",
    "counts": r"counts|cts|adu",
    "%": r"%|percent|pct",
}
_SPELLED = re.compile("|".join(f"(?P<u{i}>{form})" for i, form in enumerate(_SPELLINGS.values())))
_BY_FOLDED_NAME = {unit.casefold(): unit for unit in _UNITS}
SIGNAL_BASES = ("V", "A", "W")
_ENDINGS = {"_per_cm": "cm⁻¹", "_um": "µm", "_deg": "°"} | {
    f"_{unit}": unit for unit in ("s", "V", "A", "nm", "K", "C")
}


def unit_of(name: str) -> str:
    """The unit in which a column's name ends, if any."""
    return next((unit for ending, unit in _ENDINGS.items() if name.endswith(ending)), "")


def known_unit(text: str) -> str:
    """The unit that a file spells so, or nothing."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace(" ", "")
    if found := _SPELLED.fullmatch(folded):
        return list(_SPELLINGS)[int(str(found.lastgroup)[1:])]
    return _BY_FOLDED_NAME.get(folded, "")


def base_of(unit: str) -> str | None:
    """Such as V for mV. None for a unit that is not known."""
    return _UNITS[unit][0] if unit in _UNITS else None


def converted(values: Real, unit: str, to: str) -> Real:
    """Wavenumbers and wavelengths convert into each other too."""
    if unit not in _UNITS and not known_unit(unit):
        raise InputError(f"unknown unit {unit!r}; the units are in docs/records.md")
    unit = unit if unit in _UNITS else known_unit(unit)
    base, size, zero = _UNITS[unit]
    new_base, new_size, new_zero = _UNITS[to]
    if {base, new_base} == {"m", "1/m"}:
        return 1 / (values * (size * new_size))
    if base != new_base:
        raise InputError(f"it is in {unit}, which cannot be converted to {to}")
    return values if _UNITS[unit] == _UNITS[to] else (values * size + zero - new_zero) / new_size
