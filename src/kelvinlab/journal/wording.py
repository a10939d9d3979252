"""Keys, identities, units and times, in words."""

import re
from datetime import datetime

from kelvinlab.settings.hints import without_unit

_KEY = re.compile(r"[^\W\d]\w*(\.\w+)*")  # and not a number, such as 492.8
_UIDS = re.compile(r"^[0-9a-f+-]{32,}:?")
_STATED_VALUE = re.compile(r" = [^:]*")


def _name_in_words(name: str) -> str:
    return without_unit(name).replace("_", " ").strip() or name


def key_in_words(key: str) -> str:
    """Such as "view low, reading error" for `view.low.reading_error_K`."""
    *tables, name = map(_name_in_words, key.split("."))
    return f"{' '.join(tables)}, {name}" if tables else name


def identity_in_words(identity: str) -> str:
    """Without the run's uid, or the value that lab.toml states."""
    text = _STATED_VALUE.sub("", _UIDS.sub("", identity)).removeprefix("lab.toml ")
    names = [
        key_in_words(word) if _KEY.fullmatch(word) else word for word in re.split("[ :]", text)
    ]
    return " ".join(names)


def unit_of_ratio(above: str, below: str | None) -> str | None:
    """Such as "K/nm". It is None if the lower unit is not known."""
    if below is None:
        return None
    if not below:
        return above
    if re.fullmatch(r"[^\W\d]+⁻¹", below):
        return f"{above} {below.removesuffix('⁻¹')}".strip()
    if re.search("[ /]", below):
        below = f"({below})"
    if "/" in above or " " in above:
        above = f"({above})"
    return f"{above or 1}/{below}"


def to_the_minute(when: str | None) -> str:
    """A time in ISO 8601, for a table, with its zone."""
    return re.sub(r"(\d\d:\d\d):\d\d", r"\1", moment(when or ""), count=1)


def moment(when: str | float) -> str:
    """From ISO 8601, or from seconds since 1970. A date alone stays as it is."""
    if not isinstance(when, str):
        when = datetime.fromtimestamp(when).astimezone().isoformat(timespec="seconds")
    text = re.sub(r"(?<=\d)T", " ", when)
    text = re.sub(r"(?<=:\d\d)\.\d+", "", text).replace("Z", "+00:00")
    return re.sub(r"(?<=:\d\d)([+-]\d\d:\d\d)$", r" UTC\1", text).removesuffix("+00:00")
