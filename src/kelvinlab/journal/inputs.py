"""The inputs that a result has used, and what a revision has changed, as they are stored."""

from typing import Any, Literal, TypedDict

OriginKind = Literal[
    "calibration", "lab", "simulated lab", "default", "record", "parameter", "typed", "unknown"
]


class UsedInput(TypedDict):
    """One of `Result.inputs`.

    key: as `reanalyze --set` takes it.
    name: its row in the budgets, if it has one.
    value: a number, a text, true or false, or a list. A matrix is a list of rows.
    u, distribution, dof: None where it has no uncertainty. A matrix's `u` is a list of rows too.
    unit: "" for a pure number, and where it is not known.
    origin, origin_kind: where it came from, for people and for programs.
    """

    key: str
    name: str | None
    value: Any
    u: Any
    unit: str
    distribution: str | None
    dof: float | None
    origin: str
    origin_kind: OriginKind


class Change(TypedDict):
    """One difference between two revisions. `text` says it all in a line.

    old, new: a `UsedInput` for an input, and otherwise a text; None where there was none.
    """

    kind: Literal["input", "calibration", "version", "plugin"]
    key: str
    old: Any
    new: Any
    text: str


class Shift(TypedDict):
    """How one result has moved. `shift_in_u` is the shift over its earlier u, if it had one."""

    name: str
    old: float | None
    new: float | None
    old_u: float | None
    new_u: float | None
    unit: str
    shift: float | None
    shift_in_u: float | None
    text: str


class Revised(TypedDict):
    """`Result.revised`: how a re-analysis differs from the revision before it.

    time: when it was made, in ISO 8601.
    reason: why, if its maker said.
    previous: the revision that `changes` and `shifts` start from, or None if none can be read.
    changes_since_first: the same as `changes`, but from the run's first result.
    """

    time: str
    reason: str | None
    previous: int | None
    changes: list[Change]
    shifts: list[Shift]
    changes_since_first: list[Change]
