"""Taking a key's annotation apart: its alternatives, and the marks that constrain it."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo


def alternatives(annotation: Any) -> list[Any]:
    """The bare types that a value may have."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [one for part in get_args(annotation) for one in alternatives(part)]
    return [] if annotation is NoneType else [annotation]


def marks(annotation: Any, *, of_items: bool = True) -> Iterator[Any]:
    """Each bound, validator, `Field` and `Literal`. A tuple's items are not looked into."""
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin is Literal:
        yield annotation
    elif origin is Annotated:
        for mark in parts[1:]:
            yield mark
            if isinstance(mark, FieldInfo):
                yield from mark.metadata
        yield from marks(parts[0], of_items=of_items)
    elif origin in (Union, UnionType):
        for part in parts:
            yield from marks(part, of_items=of_items)
    elif of_items and origin in (list, dict):
        yield from marks(parts[-1])


def is_a_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)
