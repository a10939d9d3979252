"""What a reader says of a file that it read all the same. An import keeps that as warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_KEPT: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def remark(message: str) -> None:
    """Each message is kept once, and only within `keeping_remarks`."""
    kept = _KEPT.get()
    if kept is not None and message not in kept:
        kept.append(message)


@contextmanager
def keeping_remarks() -> Iterator[list[str]]:
    """Gives the list that the remarks made within it are added to."""
    kept: list[str] = []
    token = _KEPT.set(kept)
    try:
        yield kept
    finally:
        _KEPT.reset(token)
