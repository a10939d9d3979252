"""Keys and metadata in the forms that other stores accept."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_MOST_LISTED = 4096


def plain(node: Any, whole: bool = False) -> Any:
    """As JSON, with text for the numbers that tiled would clip or drop, and unless `whole` for large arrays."""
    if isinstance(node, np.ndarray) and node.size > _MOST_LISTED and not whole:
        return f"an array of shape {node.shape}, which the journal holds"
    node = node.tolist() if isinstance(node, np.ndarray | np.generic) else node
    if isinstance(node, Mapping):
        return {plain(str(key)): plain(item, whole) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [plain(item, whole) for item in node]
    if isinstance(node, str):
        return node.replace("\0", "\ufffd")
    return (
        node if node is None or (isinstance(node, int | float) and abs(node) < 2**53) else str(node)
    )


def safe_keys(keys: Iterable[str]) -> dict[str, str]:
    """Names that tiled and NeXus take: ASCII, undotted, short, and distinct whatever their case."""
    taken, safe = {"time", "seq_num", "internal"}, {}
    for key in keys:
        name = base = re.sub(r"^(?=[^A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", key) or "x")[:52]
        for number in range(2, len(taken) + 3):
            if name.lower() not in taken:
                break
            name = f"{base}_{number}"
        taken.add(name.lower())
        safe[key] = name
    return safe
