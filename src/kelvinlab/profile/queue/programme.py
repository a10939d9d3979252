"""A night's programme: read whole, and checked against the lab, before anything is added."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from kelvinlab.errors import InputError, KelvinlabError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.toml import read_toml
from kelvinlab.journal.display import printable
from kelvinlab.journal.metadata import SAID_OF_A_RUN
from kelvinlab.profile.queue.items import Item, experiment_of
from kelvinlab.profile.session import Session
from kelvinlab.settings.model import Model, OneOrMore, mistakes_in, parse
from kelvinlab.settings.shared import seconds_at

MAX_ITEMS = 1000  # in one programme, with its repeats
_MOST_MISTAKES = 20
_log = logging.getLogger("kelvinlab")


class ProgrammeItem(Model):
    """One `[[item]]`."""

    experiment: str
    set: dict[str, Any] = Field(default_factory=dict)
    sample: str | None = None
    operator: str | None = None
    note: str | None = None
    calibrations: OneOrMore[str] | None = None
    repeat: Annotated[int, Field(ge=1, le=MAX_ITEMS)] = 1
    on_failure: Literal["halt", "skip", "retry"] = "halt"
    not_before: datetime | date | None = None

    def parameters(self) -> dict[str, Any]:
        """As its plan takes them."""
        beside = self.model_dump(include={*SAID_OF_A_RUN, "calibrations"}, exclude_none=True)
        if twice := sorted(beside.keys() & self.set.keys()):
            raise InputError(f"{twice[0]}: it is given twice, here and in set")
        return beside | self.set


@dataclass
class CheckedItem:
    """One item of a programme, with the parameters of each of its repeats."""

    experiment: Experiment
    repeats: list[dict[str, Any]] = field(default_factory=list)
    on_failure: str | None = None
    not_before: float | None = None


class ItemChecker:
    """Checks items in their order against one lab. `ahead` are those that already wait."""

    def __init__(self, data: Path, lab: Path | None, ahead: Sequence[Item]) -> None:
        def session_for(name: str) -> Session:
            return Session(data, lab, search=False, unattended=True, experiment=name)

        self.session_for = cache(session_for)
        self._ahead = [(experiment_of(item), item.get("kwargs", {})) for item in ahead]

    def _made_earlier(self, error: Exception) -> str | None:
        """A plan that lacks a calibration names the experiment that makes it."""
        named = re.findall(r"\brun ([\w-]+)", str(error))
        return next((name for name, _ in self._ahead if name in named), None)

    def spent_before(self, experiment: Experiment) -> str | None:
        """Why the item that was checked last would find its specimen used up, if it would."""
        if not experiment.spends:
            return None
        named = [
            given.get(experiment.spends) for name, given in self._ahead if name == experiment.name
        ]
        *earlier, own = (str(one).strip().casefold() for one in named)
        if own not in earlier:
            return None
        return f"{experiment.spends}: {named[-1]!r} is an earlier item's too, and serves only once"

    def check(self, name: str, given: Mapping[str, Any]) -> tuple[Experiment, dict[str, Any]]:
        """Its experiment, and its parameters as the queue is to hold them."""
        session = self.session_for(name)
        experiment = session.registry.lookup(name)
        try:
            parameters = session.check(name, given)
        except KelvinlabError as error:
            if not (maker := self._made_earlier(error)):
                raise
            _log.warning("%s awaits %s, so some of its checks come as it starts", name, maker)
            parameters = session.as_stated(name, given)
        self._ahead.append((experiment.name, parameters))
        return experiment, parameters

    def _to_blame(self, name: str, given: Mapping[str, Any], message: str) -> list[str]:
        """The keys without which it would pass, since a device's refusal names only the device."""
        if any(key in message for key in given):
            return []
        keys = []
        for key in given:
            with suppress(KelvinlabError):
                self.session_for(name).check(
                    name, {one: given[one] for one in given.keys() - {key}}
                )
                keys.append(key)
        return keys

    def _check_one_run(self, item: ProgrammeItem) -> tuple[Experiment, dict[str, Any]]:
        given = item.parameters()
        try:
            experiment, parameters = self.check(item.experiment, given)
        except KelvinlabError as error:
            keys = self._to_blame(item.experiment, given, str(error))
            raise InputError(f"{', '.join(keys)}: {error}" if keys else str(error)) from None
        if why := self.spent_before(experiment):
            raise InputError(f"{why}; give each run an item and an id of its own")
        return experiment, parameters

    def check_all(self, item: ProgrammeItem) -> CheckedItem:
        """With its repeats."""
        experiment, first = self._check_one_run(item)
        if experiment.spends and item.on_failure == "retry":
            raise InputError(
                f"on_failure: {experiment.name} uses up its {experiment.spends}, so it is never "
                'retried; write "skip" or "halt"'
            )
        not_before = seconds_at(item.not_before) if item.not_before else None
        checked = CheckedItem(experiment, [first], item.on_failure, not_before)
        for _ in range(item.repeat - 1):
            checked.repeats.append(self._with_a_new_id(item) if experiment.spends else first)
        return checked

    def _with_a_new_id(self, item: ProgrammeItem) -> dict[str, Any]:
        try:
            return self._check_one_run(item)[1]
        except InputError as error:
            raise InputError(f"repeat: {error}") from None


def _tables(path: Path) -> list[Any]:
    with keeping_remarks() as remarks:
        table = read_toml(path)
    for remark in remarks:
        _log.warning("%s", printable(remark))
    how = "a programme is a list of [[item]] tables, each with its experiment"
    if others := sorted(table.keys() - {"item"}):
        raise InputError(f"{path}: unknown key {others[0]!r}; {how}")
    tables = table.get("item")
    if isinstance(tables, Mapping):
        return [tables]
    if not tables or not isinstance(tables, list):
        raise InputError(f"{path}: item: {how}")
    if len(tables) > MAX_ITEMS:
        raise InputError(f"{path}: a programme may have at most {MAX_ITEMS:,} items")
    return tables


def _mistakes(table: Any, checker: ItemChecker, checked: list[CheckedItem]) -> Iterator[str]:
    """A sound item is added to `checked`."""
    if mistakes := mistakes_in(ProgrammeItem, table):
        yield from mistakes
        return
    try:
        checked.append(checker.check_all(parse(ProgrammeItem, table, "")))
    except KelvinlabError as error:
        yield str(error)


def read_programme(path: Path, checker: ItemChecker) -> list[CheckedItem]:
    """Raises one `InputError` that names each wrong item, and its key."""
    checked: list[CheckedItem] = []
    mistakes = []
    for number, table in enumerate(_tables(path), 1):
        mistakes += [f"item {number}: {mistake}" for mistake in _mistakes(table, checker, checked)]
        if sum(len(item.repeats) for item in checked) > MAX_ITEMS:
            mistakes.append(f"item {number}: repeat: that makes more than {MAX_ITEMS:,} runs")
            break
        if len(mistakes) >= _MOST_MISTAKES:
            break
    if len(mistakes) == 1:
        raise InputError(f"{path}: {mistakes[0]}\nNothing was added.")
    if mistakes:
        heading = f"{path} has {len(mistakes)} mistakes, so nothing was added:"
        raise InputError("\n  ".join([heading, *mistakes]))
    return checked
