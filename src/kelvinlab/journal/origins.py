"""Where a stated value came from, in words that are true of its run."""

from typing import Literal, NamedTuple

from kelvinlab.journal.metadata import ORIGINS, TYPED, Start, is_imported
from kelvinlab.settings.leaves import Way, dotted, leaves, source_of, value_of
from kelvinlab.settings.quantity import LAB_SOURCE

OriginKind = Literal[
    "calibration",
    "lab",
    "simulated lab",
    "default",
    "record",
    "parameter",
    "plan",
    "typed",
    "unknown",
]
SIMULATED_LAB = "the simulated laboratory"  # a run's `lab`, where there is no lab.toml


class Origin(NamedTuple):
    """For programs, and for people."""

    kind: OriginKind
    text: str


DEFAULT = Origin("default", "kelvinlab's default")
PARAMETER = Origin("parameter", "a parameter of the run")
OF_THE_SIMULATOR = Origin("simulated lab", "the simulated lab's default")
_OF_THE_PLAN = Origin("plan", "set by the plan")
_OF_SOME_LAB = Origin("unknown", "the lab's settings at the time")


def is_a_parameter(way: Way, leaf: object, parameters: Start) -> bool:
    """Whether the plan was given this value, under the name that it has in the settings."""
    given = leaves(parameters)
    ends = (way[depth:] for depth in range(len(way)))
    return any(value_of(given[end]) == value_of(leaf) for end in ends if end in given)


def _of_a_record(way: Way, leaf: object, start: Start) -> Origin:
    if way[0] in start.get("unstated", ()):
        return DEFAULT
    if str(source_of(leaf)).startswith(LAB_SOURCE) and way[0] == "constants":
        return _OF_SOME_LAB
    if ORIGINS not in start and len(way) > 1 and not isinstance(leaf, dict):
        return Origin("unknown", f"the record {start['record']}, or else kelvinlab's default")
    return Origin("record", f"the record {start['record']}")


def _of_an_early_run(way: Way, leaf: object, start: Start) -> Origin:
    """One whose start document does not say."""
    if str(source_of(leaf)).startswith(LAB_SOURCE):
        return OF_THE_SIMULATOR if start.get("lab") == SIMULATED_LAB else _OF_SOME_LAB
    if is_a_parameter(way, leaf, start.get("plan_args", {})):
        return PARAMETER
    return Origin("unknown", "stored with the run")


def _place_of(way: Way, leaf: object, start: Start) -> Origin:
    key = dotted(way)
    if key in start.get(TYPED, {}):
        return Origin(
            "typed", f"typed at re-analysis, for revision {start[TYPED][key]['revision']}"
        )
    for known, kind, text in start.get(ORIGINS, ()):
        if known == key:
            return Origin(kind, text)
    if is_imported(start):
        return _of_a_record(way, leaf, start)
    if ORIGINS not in start:
        return _of_an_early_run(way, leaf, start)
    return PARAMETER if is_a_parameter(way, leaf, start.get("plan_args", {})) else _OF_THE_PLAN


def named_source(leaf: object) -> str | None:
    """The `source` that a user has given to a quantity, and not that of a key of lab.toml."""
    source = source_of(leaf)
    return None if source is None or source.startswith(LAB_SOURCE) else source


def origin_of(way: Way, leaf: object, start: Start) -> Origin:
    """Of one of a run's settings, with the `source` that its user has named."""
    kind, text = _place_of(way, leaf, start)
    if source := named_source(leaf):
        text += f", with the source {source!r}"
    return Origin(kind, text)
