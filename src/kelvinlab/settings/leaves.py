"""Stored settings as single values, each under the dotted key that `reanalyze --set` takes."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, TypeGuard

from kelvinlab.settings.bounds import Ranges, bounds_of
from kelvinlab.settings.hints import unit_in

# The parts of a key. A view's name may have dots of its own, so they are kept apart.
Way = tuple[str, ...]


def dotted(way: Way) -> str:
    """As a user writes it."""
    return ".".join(way)


def is_quantity(node: object) -> TypeGuard[Mapping[str, Any]]:
    """Whether it is a table with a `value`, which is one setting with its uncertainty."""
    return isinstance(node, Mapping) and not isinstance(node.get("value", {}), Mapping)


def _is_named(item: object) -> bool:
    return isinstance(item, Mapping) and isinstance(item.get("name"), str)


def _parts_of(node: object) -> Mapping[str, Any] | None:
    """What a table or a list of named tables holds. None for a single value."""
    if isinstance(node, list) and node and all(map(_is_named, node)):
        return {item["name"]: {key: item[key] for key in item if key != "name"} for item in node}
    if isinstance(node, Mapping) and not is_quantity(node):
        return node
    return None


def _leaves_in(table: Mapping[str, Any], way: Way) -> Iterator[tuple[Way, Any]]:
    for name, node in table.items():
        parts = _parts_of(node)
        if parts is None:
            yield (*way, str(name)), node
        else:
            yield from _leaves_in(parts, (*way, str(name)))


def leaves(settings: Mapping[str, Any]) -> dict[Way, Any]:
    """Each number, text, list and quantity, in the order of the settings."""
    return dict(_leaves_in(settings, ()))


def with_leaves(settings: Mapping[str, Any], changed: Mapping[Way, Any]) -> dict[str, Any]:
    """A copy with these values. None takes one out."""
    copy = deepcopy(dict(settings))
    for (*parents, name), leaf in changed.items():
        node: Any = copy
        for parent in parents:
            if isinstance(node, list):
                node = next((item for item in node if item["name"] == parent), {})
            else:
                node = node.setdefault(parent, {})
        if leaf is None:
            node.pop(name, None)
        else:
            node[name] = leaf
    return copy


def value_of(leaf: Any) -> Any:
    """Without its uncertainty."""
    return leaf["value"] if is_quantity(leaf) else leaf


def source_of(leaf: object) -> str | None:
    """The name of the error that a quantity shares with others."""
    return leaf.get("source") if is_quantity(leaf) else None


def unit_at(way: Way, ranges: Ranges) -> str | None:
    """That of its range, or the one in which its key ends. None if neither says."""
    for depth in reversed(range(len(way))):
        parent = way[depth - 1] if depth else ""
        columns = bounds_of(ranges, way[depth], parent)
        if len(columns) > 1:
            return None
        if columns:
            return columns[0].unit.symbol or unit_in(way[depth]) or unit_in(way[-1])
    return unit_in(way[-1]) or None
