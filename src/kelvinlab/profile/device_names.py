"""What a device may be called. Its name is also a data key, a file, and a name in Python."""

import keyword
import re
import unicodedata
from collections.abc import Collection, Mapping

import bluesky.plans

from kelvinlab.devices.instrument import Instrument

_LONGEST = 32  # with a signal's name after it, it must still be a key that the catalog keeps
_WELL_FORMED = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_OF_THE_CONSOLE = {
    *("RE", "bp", "bps", "bpp", "mv", "np", "kelvinlab", "catalog", "db", "close"),
    *("run", "experiments", "devices", "show", "runs", "table", "trend", "report", "export"),
    *("reanalyze", "combine", "import_record", "calibrations", "withdraw", "verify"),
    *("certify", "certificates", "amend"),
    *("In", "Out", "exit", "quit", "get_ipython"),
}
# In any case: the keys that every event has, and the names of streams.
_OF_A_RUN = {
    *("time", "seq_num", "uid", "internal", "view", "visit", "time_s", "labels", "timer"),
    *("primary", "baseline", "interruptions"),
}


def _is_a_plan_of_bluesky(name: str) -> bool:
    plan = getattr(bluesky.plans, name, None)
    return getattr(plan, "__module__", None) == bluesky.plans.__name__


def _other_use(name: str, experiments: Collection[str]) -> str | None:
    if keyword.iskeyword(name):
        return "a word of Python"
    if name in _OF_THE_CONSOLE or _is_a_plan_of_bluesky(name):
        return "a name in the console"
    if name.replace("_", "-") in experiments:
        return "an experiment"
    if name.lower() in _OF_A_RUN:
        return "a name in the data of a run"
    return None


def _nearest_allowed(name: str) -> str:
    in_ascii = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Za-z0-9]+", in_ascii)
    if not words or words[0][0].isdigit():
        words.insert(0, "device")
    return "_".join(words)[:_LONGEST]


def mistake_in_name(name: str, experiments: Collection[str]) -> str | None:
    """Why a device cannot have this name, if it cannot."""
    if not _WELL_FORMED.fullmatch(name) or len(name) > _LONGEST:
        rule = f"at most {_LONGEST} of A-Z, a-z, 0-9 and _, with a letter first"
        return f"a device cannot be called {name!r}; use {rule}, as in {_nearest_allowed(name)!r}"
    if use := _other_use(name, experiments):
        return f"a device cannot be called {name!r}, which is {use}; try 'my_{name}'"
    return None


def _keys_of(device: Instrument) -> set[str]:
    signals = [getattr(device, attribute) for attribute in device.read_attrs]
    return {device.name, *(signal.name for signal in signals)}


def clashes_among(devices: Mapping[str, Instrument]) -> list[str]:
    """The catalog and the calibrations ignore case, so no two keys may differ only in that."""
    owners: dict[str, str] = {}
    clashes: dict[tuple[str, str], str] = {}
    for name, device in devices.items():
        for key in sorted(_keys_of(device)):
            owner = owners.setdefault(key.lower(), name)
            if owner != name:
                clash = f"devices {owner!r} and {name!r} would both record {key!r}; rename one"
                clashes.setdefault((owner, name), clash)
    return list(clashes.values())
