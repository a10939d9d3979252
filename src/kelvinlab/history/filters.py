"""What a search asks for, whichever of the index and a catalog answers it."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Protocol

from kelvinlab.errors import InputError
from kelvinlab.history.conditions import Condition
from kelvinlab.journal.result import Result
from kelvinlab.settings.shared import seconds_at

_DAYS_AGO = {"today": 0, "yesterday": 1}


@dataclass(frozen=True)
class RunFilters:
    """`first` and `end` are seconds since 1970; a run at `end` is left out."""

    experiment: str | None = None
    sample: str | None = None
    text: str | None = None
    uses: str | None = None
    first: float = -math.inf
    end: float = math.inf
    conditions: Sequence[Condition] = ()
    with_hidden: bool = False


class Searchable(Protocol):
    def find(self, filters: RunFilters, skip: int = 0, limit: int | None = None) -> list[Result]:
        """The runs that pass, from the one that was stored last."""


def as_stored(text: object) -> str:
    """As the journal holds it."""
    return str(text).encode(errors="backslashreplace").decode()


def composed(text: object) -> str:
    """The same whether its accents are letters of their own, as on a Mac, or not."""
    return unicodedata.normalize("NFC", as_stored(text)).replace("\0", "\ufffd")


def folded(text: object) -> str:
    """As `composed`, and the same in any case."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", composed(text)).casefold())


def words_of(run: Result) -> str:
    """In which a search for a text looks."""
    return "\x1f".join(folded(text or "") for text in (run.sample, run.operator, run.note))


def _date_or_time(text: str) -> date:
    if text.lower() in _DAYS_AGO:
        return date.today() - timedelta(days=_DAYS_AGO[text.lower()])
    is_a_day = len(text) <= len("2025-03-31")
    return date.fromisoformat(text) if is_a_day else datetime.fromisoformat(text)


def _moment(when: str | date, *, end: bool) -> float:
    """A date alone stands for the whole of that day, and a time for the whole of that second."""
    try:
        if isinstance(when, str):
            when = _date_or_time(when)
        if end and isinstance(when, datetime) and not when.microsecond:
            return seconds_at(when) + 1
        return seconds_at(when, end=end)
    except (ValueError, TypeError, OverflowError, OSError):
        raise InputError(
            f"{str(when)!r} is not a date that can be searched; "
            "write 2025-03-31, 2025-03-31T14:00, today or yesterday"
        ) from None


def period(since: str | date | None, until: str | date | None) -> tuple[float, float]:
    """The `first` and the `end` of filters."""
    first = -math.inf if since is None else _moment(since, end=False)
    end = math.inf if until is None else _moment(until, end=True)
    if first >= end:
        raise InputError(f"since ({since}) is after until ({until}); swap them")
    return first, end
