"""Keys and metadata in the forms that other stores accept."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_MOST_LISTED = 4096
_LARGEST_EXACT = 2**53  # of the whole numbers that JSON's readers hold exactly
_LONGEST_KEY = 52  # which leaves room, within tiled's 60, for a number and for "ts_"


def plain(node: Any, whole: bool = False) -> Any:
    """As JSON, with text for the numbers that tiled would clip or drop.

    Unless `whole`, a large array is only named.
    """
    if isinstance(node, np.ndarray) and node.size > _MOST_LISTED and not whole:
        return f"an array of shape {node.shape}, which the journal holds"
    if isinstance(node, np.ndarray | np.generic):
        node = node.tolist()
    if isinstance(node, Mapping):
        return {plain(str(key)): plain(item, whole) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [plain(item, whole) for item in node]
    if isinstance(node, str):
        return node.replace("\0", "\ufffd")
    if node is None or (isinstance(node, int | float) and abs(node) < _LARGEST_EXACT):
        return node
    return str(node)


def _as_a_word(key: str) -> str:
    word = re.sub(r"[^A-Za-z0-9_]", "_", key)
    if not word[:1].isalpha():
        word = f"x{word}"
    return word[:_LONGEST_KEY]


def safe_keys(keys: Iterable[str]) -> dict[str, str]:
    """Names that tiled and NeXus take: ASCII, undotted, short, and distinct whatever their case."""
    taken = {"time", "seq_num", "internal"}
    safe = {}
    for key in keys:
        word = _as_a_word(key)
        name = word
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{word}_{number}"
        taken.add(name.lower())
        safe[key] = name
    return safe
