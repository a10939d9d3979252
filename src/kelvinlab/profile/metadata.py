"""A user's own metadata, made fit to store and kept from replacing kelvinlab's."""

import copy
import re
from collections.abc import Mapping
from datetime import date, time
from typing import Any

import numpy as np
from bluesky.utils import Msg
from event_model import DocumentNames, schema_validators, schemas

from kelvinlab.errors import InputError, explain
from kelvinlab.journal.metadata import LABELS, OWN_KEYS, SET_ASIDE
from kelvinlab.plans.ownership import RunFacts, facts_in

FACTS = "kelvinlab_facts"  # carries `RunFacts` through bluesky's merging of metadata
_DEEPEST = 30
_TEXT_TO_BLUESKY = ("sample", "owner", "group", "project", "data_session")


def _as_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    try:
        return str(value)
    except Exception:
        return f"<{type(value).__name__}>"


def _storable_mapping(mapping: Mapping[Any, Any], within: tuple[int, ...]) -> dict[str, Any]:
    """event-model takes only keys that are text, with no dot and no slash."""
    stored: dict[str, Any] = {}
    for key, value in mapping.items():
        name = re.sub("[./]", "_", _as_text(key)) or "_"
        while name in stored or (name != key and name in mapping):
            name += "_"
        stored[name] = _storable(value, within)
    return stored


def _storable(value: Any, within: tuple[int, ...]) -> Any:
    """`within` identifies the containers around it, since one may hold itself."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufcSU":
        value = value.item()
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return value
    if id(value) in within or len(within) > _DEEPEST:
        return "…"
    within = (*within, id(value))
    if isinstance(value, np.ndarray):
        if value.ndim == 0:
            return _storable(value[()], within)
        if value.dtype.kind in "biufc":
            return np.asarray(value)
    if isinstance(value, Mapping):
        return _storable_mapping(value, within)
    if isinstance(value, tuple):
        return tuple(_storable(item, within) for item in value)
    if isinstance(value, list | set | frozenset | range | np.ndarray):
        return [_storable(item, within) for item in value]
    return _as_text(value)


def storable(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """With text for whatever is no number, text, array, list or dict."""
    stored = _storable_mapping(metadata, ())
    for key in _TEXT_TO_BLUESKY:
        if key in stored and stored[key] is None:
            del stored[key]
        elif key in stored and not isinstance(stored[key], dict):
            stored[key] = str(stored[key])
    return stored


def require_usable(lasting: Mapping[str, Any]) -> None:
    """bluesky copies and checks `RE.md` as it is when a run opens, which may be after a move."""
    for key, value in lasting.items():
        try:
            copy.deepcopy(value)
        except Exception as error:
            raise InputError(
                f"RE.md[{key!r}] cannot be stored ({explain(error)}); give it as text or a number"
            ) from None
    if not isinstance(lasting.get("sample", ""), str | Mapping):
        raise InputError("RE.md['sample'] must be text or a dict")


def with_facts_apart(message: Msg) -> Msg:
    """In an `open_run` message, leave at the top only what the user has said."""
    if message.command != "open_run":
        return message
    facts = facts_in(message)
    if facts is None:
        return message._replace(kwargs=storable(message.kwargs))
    said = {"plan_name": facts.metadata.get("plan_name")}  # or bluesky would make one up
    for key, value in message.kwargs.items():
        if key not in facts.metadata or value is not facts.metadata[key]:
            said[key] = value
    return message._replace(args=(), kwargs=storable(said) | {FACTS: facts})


def _suits_bluesky(key: str, value: Any) -> bool:
    """bluesky and its queue give some keys a meaning, and a type."""
    if key == "queue_server":
        return isinstance(value, dict)
    if key not in schemas[DocumentNames.start]["properties"]:
        return True
    return schema_validators[DocumentNames.start].is_valid({"uid": "", "time": 0, key: value})


def start_metadata(merged: Mapping[str, Any], of_the_lab: Mapping[str, Any]) -> dict[str, Any]:
    """What a start document holds, from all that bluesky has merged and the lab's own facts."""
    said = dict(merged)
    facts = dict(of_the_lab)
    is_an_experiment = isinstance(said.get(FACTS), RunFacts)
    if is_an_experiment:
        facts.update(said.pop(FACTS).metadata)
    if said.get("simulated") is True:  # a user may disown real data, and never claim them
        facts["simulated"] = True
    kept = {}
    set_aside = {}
    for key, value in storable(said).items():
        if key in facts and repr(value) == repr(facts[key]):
            continue
        is_a_label = not is_an_experiment and key in LABELS and isinstance(value, str)
        is_ours = key in facts or (key in OWN_KEYS and not is_a_label)
        if is_ours or not _suits_bluesky(key, value):
            set_aside[key] = value
        else:
            kept[key] = value
    if set_aside:
        kept[SET_ASIDE] = set_aside
    return kept | facts
