"""What has been said of a run since it was made: a new label, a note, or that it is hidden."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypedDict

from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.metadata import SAID_OF_A_RUN, Start
from kelvinlab.journal.store import StoredRun
from kelvinlab.journal.wording import moment

AMENDMENT = "amendment"


class LabelChange(TypedDict):
    """`key` is "sample", "operator", "note" or "hidden". A note is added, and has no `old`."""

    time: str
    key: str
    old: str | bool | None
    new: str | bool | None


@dataclass
class RunLabels:
    """As they now stand. `damage` is that of the amendments that could not be applied."""

    sample: str | None = None
    operator: str | None = None
    note: str | None = None
    hidden: bool = False
    amendments: list[LabelChange] = field(default_factory=list)
    damage: list[DamagedFile] = field(default_factory=list)

    def apply(self, amendment: dict[str, Any]) -> None:
        """Take in one stored amendment."""
        made = datetime.fromtimestamp(amendment["time"]).astimezone()
        for key in (*SAID_OF_A_RUN, "hidden"):
            if key not in amendment:
                continue
            old = getattr(self, key)
            new = amendment[key]
            setattr(self, key, new)
            if key == "note" and old:
                self.note = f"{old}\n{new}"
                old = None
            self.amendments.append(
                LabelChange(time=made.isoformat(timespec="seconds"), key=key, old=old, new=new)
            )

    def for_a_result(self) -> dict[str, Any]:
        """The fields of a `Result`."""
        return {key: value for key, value in vars(self).items() if key != "damage"}


def first_labels(start: Start) -> RunLabels:
    """As the run was made. A user's own metadata may be of any type."""
    said: dict[str, Any] = {
        key: str(start[key]) for key in SAID_OF_A_RUN if start.get(key) is not None
    }
    return RunLabels(**said)


def labels_of(run: StoredRun, start: Start) -> RunLabels:
    """With each amendment applied, oldest first."""
    labels = first_labels(start)
    for entry in run.entries_of(AMENDMENT):
        try:
            labels.apply(dict(entry)[AMENDMENT])
        except DamagedFile as damage:
            labels.damage.append(damage)
    return labels


def amendment_line(change: LabelChange) -> str:
    """One change, in words."""
    old = change["old"]
    new = change["new"]
    if change["key"] == "hidden":
        what = "it was hidden from searches" if new else "it was shown in searches again"
    elif change["key"] == "note":
        what = f"the note “{new}” was added"
    else:
        before, after = ("not stated" if text is None else f"“{text}”" for text in (old, new))
        what = f"its {change['key']} was {before}, and is {after}"
    return f"amended on {moment(change['time'])}: {what}"
