"""Keys and metadata in the forms that other stores accept."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

_MOST_LISTED = 4096
_LARGEST_EXACT = 2**53  # of the whole numbers that JSON's readers hold exactly
_LARGEST_WHOLE = 2**63
_LONGEST_KEY = 52  # which leaves room, within tiled's 60, for a number and for "ts_"


def _is_held(number: float, large_numbers: bool) -> bool:
    if not large_numbers:
        return abs(number) < _LARGEST_EXACT
    return abs(number) < _LARGEST_WHOLE if isinstance(number, int) else math.isfinite(number)


def plain(node: Any, whole: bool = False, *, large_numbers: bool = False) -> Any:
    """As JSON, with text for the numbers that it cannot hold.

    Unless `whole`, a large array is only named. Unless `large_numbers`, those that tiled's writer
    of documents would clip are text too.
    """
    if isinstance(node, np.ndarray) and node.size > _MOST_LISTED and not whole:
        return f"an array of shape {node.shape}, which the journal holds"
    if isinstance(node, np.ndarray | np.generic):
        node = node.tolist()
    if isinstance(node, str):
        return node.replace("\0", "\ufffd")
    if node is None or (isinstance(node, int | float) and _is_held(node, large_numbers)):
        return node
    within = partial(plain, whole=whole, large_numbers=large_numbers)
    if isinstance(node, Mapping):
        return {plain(str(key)): within(item) for key, item in node.items()}
    return list(map(within, node)) if isinstance(node, list | tuple) else str(node)


def _as_a_word(key: str) -> str:
    word = re.sub(r"[^A-Za-z0-9_]", "_", key)
    if not word[:1].isalpha():
        word = f"x{word}"
    return word[:_LONGEST_KEY]


def safe_keys(keys: Iterable[str], reserved: tuple[str, ...] = ()) -> dict[str, str]:
    """Names that tiled and NeXus take: ASCII, undotted, short, and distinct whatever their case.

    None begins with one of the `reserved` prefixes.
    """
    taken = {"time", "seq_num", "internal"}
    safe = {}
    for key in keys:
        word = _as_a_word(key)
        if word.startswith(reserved):
            word = _as_a_word(f"x{word}")
        name = word
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{word}_{number}"
        taken.add(name.lower())
        safe[key] = name
    return safe
