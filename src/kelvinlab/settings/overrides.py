"""Changes to a table of settings, by keys such as `view.high.temperature_K`."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.settings.model import kelvin_key
from kelvinlab.settings.spelling import Spelt
from kelvinlab.settings.values import shown

_MAX_KEY_PARTS = 32


def _named_item(items: list[Any], parts: list[str], path: str) -> tuple[Any, list[str]]:
    """The item that the first parts name, and the other parts. A name may have dots of its own."""
    named = {item["name"]: item for item in items if isinstance(item, dict) and "name" in item}
    for count in range(len(parts), 0, -1):
        name = ".".join(parts[:count])
        if name in named:
            return named[name], parts[count:]
    raise InputError(f"{path}: {unknown_name('name', parts[0], named)}")


def _table_at(node: Any, parts: list[str], path: str) -> dict[str, Any]:
    """The table that these parts of a key lead to. One that is missing on the way is made."""
    if len(parts) > _MAX_KEY_PARTS:
        raise InputError(f"the key {shown(path)} is nested too deeply")
    while parts:
        if isinstance(node, list):
            node, parts = _named_item(node, parts, path)
            continue
        part, *parts = parts
        if not isinstance(node.get(part), dict | list):
            node[part] = {}
        node = node[part]
    if not isinstance(node, dict):
        raise InputError(f"{path}: name an item of the list, then its key")
    return node


def _put(table: dict[str, Any], key: str, value: object) -> None:
    """A table is added to. A quantity is replaced whole, so that no old uncertainty lingers."""
    old = table.pop(kelvin_key(key), None)
    new = value.value if isinstance(value, Spelt) else value
    if not isinstance(new, dict):
        table[key] = value
    elif isinstance(old, dict) and "value" not in old:
        for name, item in new.items():
            _put(old, str(name), item)
        table[key] = old
    else:
        table[key] = deepcopy(new)


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with changes applied. In a key a dot nests, and picks a list's item by its name."""
    result = deepcopy(dict(settings))
    for path, value in changes.items():
        *parents, key = path.split(".")
        _put(_table_at(result, parents, path), key, value)
    return result
