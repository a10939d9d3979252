"""Settings that note which of their values are read, so that a result can list what it used."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from pydantic import BaseModel

from kelvinlab.settings.leaves import Way


class Reads:
    """What has been read of one tree of settings. `ways` finds each value by its `id`."""

    def __init__(self) -> None:
        self.ways: dict[int, Way] = {}
        self._read: set[Way] = set()
        self._pauses = 0

    def note(self, way: Way) -> None:
        if not self._pauses:
            self._read.add(way)

    def __contains__(self, way: Way) -> bool:
        """Whether it was read, by itself or with a whole table that holds it."""
        return any(way[:depth] in self._read for depth in range(len(way) + 1))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Around code that looks at settings, and puts none of them into a result."""
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1


class WatchedDict(dict[str, Any]):
    """Tells `on_read` the key of each value that is taken from it."""

    def __init__(self, items: Any, on_read: Callable[[str], None]) -> None:
        super().__init__(items)
        self._on_read = on_read

    def __getitem__(self, key: str) -> Any:
        value = super().__getitem__(key)
        self._on_read(key)
        return value

    def __iter__(self) -> Iterator[str]:
        """With an `__iter__` of its own, `dict()` and `**` ask for each value by its key."""
        return super().__iter__()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self:
            return default
        return self[key]

    def items(self) -> Any:
        return dict(self).items()

    def values(self) -> Any:
        return dict(self).values()


def _is_a_table(node: object) -> bool:
    return isinstance(node, BaseModel) and "value" not in type(node).model_fields


def _is_a_named_list(node: object) -> bool:
    if not isinstance(node, list) or not node:
        return False
    return all(_is_a_table(item) and isinstance(vars(item).get("name"), str) for item in node)


def _holds_more(node: object) -> bool:
    return _is_a_table(node) or isinstance(node, dict) or _is_a_named_list(node)


@cache
def _watching(model: Any) -> Any:
    """A subclass, so that the model's own methods and properties are watched too."""
    names = {*model.model_fields, "__dict__"}

    def __getattribute__(self: Any, name: str) -> Any:
        if name in names and (on_read := getattr(self, "_on_read", None)):
            on_read(name)
        return object.__getattribute__(self, name)

    def __eq__(self: Any, other: object) -> bool:
        return isinstance(other, model) and vars(self) == vars(other)

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return model.model_validate, (dict(self),)

    namespace = {
        "__module__": model.__module__,
        "__slots__": ("_on_read",),
        "__getattribute__": __getattribute__,
        "__eq__": __eq__,
        "__hash__": model.__hash__,
        "__reduce__": __reduce__,
    }
    return type(model)(model.__name__, (model,), namespace)


def _watched_parts(
    parts: dict[str, Any], way: Way, reads: Reads
) -> tuple[dict[str, Any], Callable[[str], None]]:
    """The parts of a table, and what to call when one is asked for."""
    single = {name for name, part in parts.items() if not _holds_more(part)}

    def on_read(name: str) -> None:
        if name == "__dict__":  # by which pydantic copies, prints and iterates all of it
            reads.note(way)
        elif name in single:
            reads.note((*way, str(name)))

    return {name: watched(parts[name], reads, (*way, str(name))) for name in parts}, on_read


def watched(node: Any, reads: Reads, way: Way = ()) -> Any:
    """A copy of some settings that behaves as they do."""
    if isinstance(node, dict):
        return WatchedDict(*_watched_parts(node, way, reads))
    if _is_a_named_list(node):
        return [watched(item, reads, (*way, item.name)) for item in node]
    if way and not _is_a_table(node):
        if isinstance(node, BaseModel):
            node = node.model_copy()  # two keys may hold one object, and each needs its own id
            reads.ways[id(node)] = way
        return node
    parts, on_read = _watched_parts(dict(vars(node)), way, reads)
    copy = object.__new__(_watching(node.__class__))
    copy.__setstate__(node.__getstate__() | {"__dict__": parts})
    object.__setattr__(copy, "_on_read", on_read)
    return copy
