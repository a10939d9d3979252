"""What a column's heading says: its unit, and what kind of thing the column holds."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from kelvinlab.settings.units import known_unit

ColumnRole = Literal[
    "time", "wavelength", "wavenumber", "axis", "index", "mean", "statistic", "aside", ""
]

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*((?:[^()\[\]]|\([^()]*\))*?)\s*[)\]]")
_UNIT_LIKE = re.compile(
    r"[^_]{0,12}[/%°^²\ufffd][^_]{0,14}|counts?|dn|a\.? ?u\.?|arb.*"
    r"|[km]?(ohms?|ω)|[kmg]?(hz|pa)|hpa|[mkuµn]?w|dbm?|.[sv]",
    re.IGNORECASE,
)
_ENDING = re.compile(
    r"(.*?[^\W_])(?:\s+in\s+|\s*[/,:]\s*|[_\s]+)(per_cm|deg_?[CF]|1/cm|[^\s_]+)", re.IGNORECASE
)
_SCOPE_CHANNEL = re.compile(r"(CH ?\d+) ?\(?([VAW])\)?")
_STATISTICS = (
    r"std|st_?dev|std_?(dev|err|error)|sd|sem|sigma|σ|deviation|variance|var|rms|noise|snr|rsd"
    r"|unc|uncert\w*|min|max|minimum|maximum|median|sum|total|stabw|summe"
)
_MEANS = r"mean|average|avg|mittelwert|moyenne"
# Each pattern is matched with the heading's words, joined by underscores and without the unit.
_ROLES: dict[ColumnRole, str] = {
    "statistic": rf"(\w+_)?({_STATISTICS}|err|error)(_\w+)?|u(_\w+)?|\w+_u",
    "mean": rf"(\w+_)?({_MEANS})(_\w+)?",
    "index": (
        r"index|idx|level_0|unnamed_\d+"
        r"|(pixel|pix|px|point|row|line|sample|record|bin)s?_(no|nr|num|number|index)"
        r"|pixels?|pix|px|points?|row|record|sequence|seq|no|nr|number|id|n"
    ),
    "time": (
        r"(elapsed_|relative_|rel_)?(t|time|zeit|temps|tiempo|tempo|tijd|время|時間|时间)"
        r"|elapsed|time_?stamp|date(_?time)?|epoch"
    ),
    "wavenumber": r"wave_?numbers?|wn|wellenzahl|nombre_d_onde|波数",
    "wavelength": (
        r"wave(_?lengths?)?|wl|wvl|lambda|λ"
        r"|wellenl\w+nge|longueur_d_onde|longitud_de_onda|波長|波长"
    ),
    "axis": r"x(_?(axis|value))?|opd|position|retardation|frequency|freq|energy|raman(_?shift)?",
    "aside": (
        r"(\w+_)?(dark|dunkel|background|bkg|baseline|blank|reference|ref"
        r"|gain|range|flag|status|quality|exposure|integration"
        r"|temp|temperature|humidity|pressure|fit|residuals?|weights?|phase|imag|imaginary"
        r"|reflectance|reflect|transmittance|transmission|absorbance|abs)(_?\d+|_\w+)?"
    ),
}
_STATISTIC_ROW = re.compile(rf"\b({_STATISTICS}|{_MEANS}|count|subtotal)\b|^\d\d%$", re.IGNORECASE)


def key_of(name: str) -> str:
    """A name whatever its case, padding and punctuation."""
    folded = unicodedata.normalize("NFKC", name).casefold().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", folded).strip("_")


def looks_like_a_unit(text: str) -> bool:
    """Also one that cannot be converted, such as 'counts' or 'W/sr'."""
    return bool(known_unit(text) or _UNIT_LIKE.fullmatch(text))


def split_bracket(name: str) -> tuple[str, str]:
    """'Time (µs)' as 'Time' and 'µs'. The bracket of 'Signal (dark)' is a part of the name."""
    found = _BRACKETED.fullmatch(name[:200])
    if found is None:
        return name, ""
    stem, bracketed = found.groups()
    if looks_like_a_unit(bracketed) or re.fullmatch(_ROLES["wavelength"], key_of(stem)):
        return stem, known_unit(bracketed) or bracketed
    return name, ""


def split_channel(name: str) -> tuple[str, str]:
    """An oscilloscope's 'CH1V' as 'CH1' and 'V'."""
    found = _SCOPE_CHANNEL.fullmatch(name)
    return (found[1], found[2]) if found else (name, "")


@lru_cache(maxsize=4096)
def stem_and_unit(name: str) -> tuple[str, str]:
    """'Time (µs)', 'time_us' and 'Time / µs' as 'time' and 'µs'."""
    stem, bracketed = split_bracket(name[:200])
    ending = _ENDING.fullmatch(stem.rstrip("_"))
    if ending and known_unit(ending[2]) and not known_unit(stem):
        return key_of(ending[1]), known_unit(bracketed) or known_unit(ending[2])
    return key_of(stem), bracketed


@lru_cache(maxsize=4096)
def role_of(name: str) -> ColumnRole:
    """Nothing for a name that may be a signal's."""
    stem, _ = stem_and_unit(name)
    if name.strip() == "#":
        return "index"
    return next((role for role, words in _ROLES.items() if re.fullmatch(words, stem)), "")


def unnumbered(name: str) -> str:
    """'scan_1', 'Scan 2' and 'scan.3' as 'scan'."""
    return re.sub(r"[\d_]+", "", stem_and_unit(name)[0])


def names_a_statistic(label: str) -> bool:
    """Whether a row with this label may sum up the others."""
    return bool(_STATISTIC_ROW.search(label[:200]))
