"""The units that a user's own files and instruments may be in."""

import math
import re
import unicodedata
from dataclasses import dataclass

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.radiometry import ZERO_CELSIUS_K
from kelvinlab.errors import InputError


@dataclass(frozen=True)
class _Scale:
    """A unit's base, the size of one of it, and where its zero lies in the base."""

    base: str
    size: float = 1.0
    zero: float = 0.0


_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_PER_CM = _Scale("1/m", 100.0)
_CELSIUS = _Scale("K", zero=ZERO_CELSIUS_K)
_FAHRENHEIT = _Scale("K", 5 / 9, zero=ZERO_CELSIUS_K - 160 / 9)


def _with_prefixes(base: str) -> dict[str, _Scale]:
    return {prefix + base: _Scale(base, size) for prefix, size in _PREFIXES.items()}


_UNITS = {
    **_with_prefixes("s"),
    "min": _Scale("s", 60.0),
    "h": _Scale("s", 3600.0),
    **_with_prefixes("V"),
    "Volts": _Scale("V"),
    "Volt": _Scale("V"),
    **_with_prefixes("A"),
    **_with_prefixes("W"),
    **_with_prefixes("m"),
    "cm": _Scale("m", 0.01),
    "Å": _Scale("m", 1e-10),
    "1/m": _Scale("1/m"),
    "cm⁻¹": _PER_CM,
    "cm-1": _PER_CM,
    "1/cm": _PER_CM,
    "per_cm": _PER_CM,
    "°": _Scale("°"),
    "deg": _Scale("°"),
    "rad": _Scale("°", 180 / math.pi),
    "K": _Scale("K"),
    "mK": _Scale("K", 1e-3),
    "C": _CELSIUS,
    "°C": _CELSIUS,
    "F": _FAHRENHEIT,
    "°F": _FAHRENHEIT,
    "counts": _Scale("counts"),
    "%": _Scale("", 0.01),
    "": _Scale(""),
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
# One pattern for them all, since every heading of a wide table is tried. Its groups are numbered.
_SPELLED = re.compile(
    "|".join(f"(?P<u{place}>{form})" for place, form in enumerate(_SPELLINGS.values()))
)
_BY_GROUP = {f"u{place}": unit for place, unit in enumerate(_SPELLINGS)}
_BY_FOLDED_NAME = {unit.casefold(): unit for unit in _UNITS}
SIGNAL_BASES = ("V", "A", "W")
_ENDINGS = {
    "_per_cm": "cm⁻¹",
    "_um": "µm",
    "_deg": "°",
    "_s": "s",
    "_V": "V",
    "_A": "A",
    "_nm": "nm",
    "_K": "K",
    "_C": "C",
}


def unit_of(name: str) -> str:
    """The unit in which a column's name ends, if any."""
    for ending, unit in _ENDINGS.items():
        if name.endswith(ending):
            return unit
    return ""


def ending_for(unit: str) -> str:
    """What a column's name ends in if it is in this unit, such as _K. Nothing, for most units."""
    endings = {own: ending for ending, own in _ENDINGS.items()} | {"mm": "_mm"}
    return endings.get(unit, "")


def known_unit(text: str) -> str:
    """The unit that a file spells so, or nothing."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace(" ", "")
    found = _SPELLED.fullmatch(folded)
    if found and found.lastgroup:
        return _BY_GROUP[found.lastgroup]
    return _BY_FOLDED_NAME.get(folded, "")


def base_of(unit: str) -> str | None:
    """Such as V for mV. None for a unit that is not known."""
    return _UNITS[unit].base if unit in _UNITS else None


def _our_spelling(unit: str) -> str:
    if unit in _UNITS:
        return unit
    if known := known_unit(unit):
        return known
    raise InputError(f"unknown unit {unit!r}; the units are in docs/how-to/records.md")


def converted(values: Real, unit: str, to: str) -> Real:
    """From a unit as a user spells it. Wavenumbers and wavelengths convert into each other too."""
    unit = _our_spelling(unit)
    old = _UNITS[unit]
    new = _UNITS[to]
    if old == new:
        return values
    if {old.base, new.base} == {"m", "1/m"}:
        return 1 / (values * (old.size * new.size))
    if old.base != new.base:
        raise InputError(f"it is in {unit}, which cannot be converted to {to}")
    return (values * old.size + old.zero - new.zero) / new.size
