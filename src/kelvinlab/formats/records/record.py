"""What all records share."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from kelvinlab.errors import InputError
from kelvinlab.formats.columns import Column, read_columns
from kelvinlab.formats.table import Table
from kelvinlab.formats.text import has_more_lines, locate
from kelvinlab.settings.hints import unknown_key
from kelvinlab.settings.model import Model, OneOrMore
from kelvinlab.settings.shared import MAX_EVENTS

# One file, or a list of them. A comma in a file's name is part of the name.
Files = Annotated[
    list[str],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
    Field(min_length=1),
]


class Row(NamedTuple):
    """One event of one stream."""

    stream: str
    data: dict[str, Any]


def _require_few_lines(path: Path) -> None:
    """So that a table far too long for a run is refused unread. The margin is for blank lines."""
    if has_more_lines(path, 3 * MAX_EVENTS):
        raise InputError(
            f"{path}: a run may have at most {MAX_EVENTS:,} events, and each of its rows would be one"
        )


class Record(Model):
    """A subclass also inherits its experiment's settings, and adds the keys that name files."""

    COLUMNS: ClassVar[tuple[str, ...]] = ()
    HAS_AN_EVENT_A_ROW: ClassVar[bool] = False

    experiment: str
    sample: str | None = None
    operator: str | None = None
    note: str | None = None
    measured: datetime | date | None = None
    simulated: bool = False
    calibrations: OneOrMore[str] | None = None
    columns: dict[str, Column] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known_columns(self) -> Self:
        for name in (name for name in self.columns if name not in self.COLUMNS):
            raise ValueError(f"columns: {unknown_key(name, self.COLUMNS, 'column')}")
        return self

    def table(self, folder: Path, file: str | None, wanted: Sequence[str] = ()) -> Table:
        """With the record's own `columns`, or only those `wanted`, under the experiment's names."""
        if file and self.HAS_AN_EVENT_A_ROW:
            _require_few_lines(locate(folder, file))
        return read_columns(folder, file, self.columns, wanted or self.COLUMNS, self.COLUMNS)

    def files(self) -> list[str]:
        """The files that it names, as it names them."""
        raise NotImplementedError

    def completed(self, folder: Path) -> Self:
        """With the settings that its files hold."""
        return self

    def rows(self, folder: Path) -> Iterator[Row]:
        """The events that a measurement of the same data would have emitted."""
        raise NotImplementedError


class OneFileRecord(Record):
    """It needs no `file` if each of its `columns` has one."""

    file: str | None = None

    def files(self) -> list[str]:
        return list(filter(None, [self.file]))


class ScanFiles(Model):
    """A view's scans: in one file or several, and in their one `channel` if it is named."""

    file: Files
    channel: str | None = None
