"""What tells one error from another: in a run, across runs, and in a replay."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from uuid import uuid4


@dataclass
class _Scope:
    prefix: str
    made: Counter[str] = field(default_factory=Counter)


_scope: ContextVar[_Scope | None] = ContextVar("identities", default=None)


@contextmanager
def identified_by(prefix: str) -> Iterator[None]:
    """Within this, an input that states no identity gets the prefix, its name and a count.

    With a run's uid as the prefix, a replay gives the same identities, and no other run does. The
    count starts again in each block, so one block must hold all the inputs of one analysis.
    """
    token = _scope.set(_Scope(prefix))
    try:
        yield
    finally:
        _scope.reset(token)


def new_identity(name: str) -> str:
    """The identity of an error that no other input shares."""
    scope = _scope.get()
    if scope is None:
        return uuid4().hex
    scope.made[name] += 1
    return f"{scope.prefix}:{name}:{scope.made[name]}"
