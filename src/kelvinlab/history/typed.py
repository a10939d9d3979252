"""What a re-analysis types over a run's settings and calibrations, found by parsing both."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from kelvinlab.analysis.uncertainty import Uncertain, covariance
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.calibrations import CalibrationInUse
from kelvinlab.errors import InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.spelling import spelt_out
from kelvinlab.journal.metadata import TYPED
from kelvinlab.settings.calibrations import Calibrated
from kelvinlab.settings.leaves import (
    Way,
    dotted,
    is_quantity,
    leaves,
    source_of,
    value_of,
    with_leaves,
)
from kelvinlab.settings.model import parse
from kelvinlab.settings.overrides import overridden
from kelvinlab.settings.quantity import LAB_SOURCE, Quantity

Table = dict[str, Any]


@dataclass(frozen=True)
class Typed:
    """The outcome of the changes that a user has asked for.

    settings: all of them, with the changes.
    changed: the new value of each key that differs from what was in use; None if it is taken out.
    without_setting: those of these keys that only a calibration could give until now.
    restated: the keys that a record left out, and that are now stated as their defaults.
    notes: warnings of what the changes have dropped.
    asked: each of the user's own keys, spelt out.
    """

    settings: Table
    changed: dict[Way, Any]
    without_setting: set[Way]
    restated: list[Way]
    notes: list[str]
    asked: dict[str, dict[str, Any]]

    def asked_by(self, key: str) -> str | None:
        """The user's own key that names this one, a part of it, or a table that holds it."""
        for typed, singles in reversed(self.asked.items()):
            if any(_is_within(key, one) or _is_within(one, key) for one in singles):
                return typed
        return None


def _is_within(key: str, outer: str) -> bool:
    return f"{key}.".startswith(f"{outer}.")


def _as_stated(stored: list[Mapping[str, Any]]) -> Table:
    """A calibrated value as a user would state it. Several are a square matrix, row by row."""
    parts = [Uncertain.from_stored(one) for one in stored]
    if len(parts) > 1:
        rows = np.reshape([part.value for part in parts], (math.isqrt(len(parts)), -1))
        covariances = [[float(covariance(one, other)) for other in parts] for one in parts]
        return {"value": rows.tolist(), "covariance": covariances}
    (quantity,) = parts
    stated: Table = {"value": float(quantity.value), "distribution": "normal"}
    if quantity.u:
        stated["u"] = float(quantity.u)
    if quantity.u and math.isfinite(quantity.dof):
        stated["dof"] = max(float(quantity.dof), 1.0)
    return stated


def _without(leaf: Any, *parts: str) -> Any:
    if not is_quantity(leaf):
        return leaf
    return {name: part for name, part in leaf.items() if name not in parts}


class _InUse:
    """A run's settings with each calibrated value in its place, as the analysis sees them."""

    def __init__(self, analysis: Analysis) -> None:
        self._model = analysis.Settings
        self.settings = analysis.stated_settings()
        self.without_setting: dict[str, Table] = {}
        self.unstatable: dict[str, Table] = {}  # their settings cannot be stated by themselves
        self.aliases: dict[str, list[str]] = {}  # the calibrated values behind each key
        for calibration in analysis.input_log.calibrations:
            self._take(calibration, analysis)
        for key, typed in analysis.start[TYPED].items():
            if "value" in typed:
                self.without_setting[key] = typed["value"]

    def parsed(self, settings: Table) -> Table:
        return parse(self._model, settings, "settings").model_dump(mode="json", exclude_none=True)

    def _take(self, calibration: CalibrationInUse, analysis: Analysis) -> None:
        stand_ins = analysis.input_log.stand_ins
        scalars = calibration.scalars()
        groups: dict[Way, list[str]] = {}
        for name in sorted(scalars):
            way = stand_ins.setting_for(name, calibration)
            if way is None:
                self.without_setting[name] = _as_stated([scalars[name]])
            elif name not in calibration.typed and stand_ins.prevails(name, calibration):
                groups.setdefault(way, []).append(name)
        for way, names in groups.items():
            self.aliases[dotted(way)] = names
            self._put(way, [scalars[name] for name in names])

    def _put(self, way: Way, stored: list[Mapping[str, Any]]) -> None:
        """As a quantity, or else as a plain number, unless the setting can hold neither."""
        if math.isqrt(len(stored)) ** 2 != len(stored):
            return
        stated = _as_stated(stored)
        for leaf in (stated, stated["value"]):
            with suppress(InputError):
                self.settings = self.parsed(with_leaves(self.settings, {way: leaf}))
                return
        if len(stored) == 1:
            self.unstatable[dotted(way)] = stated


def _as_a_quantity(leaf: object, key: str) -> Table:
    return parse(Quantity, leaf, key).model_dump(mode="json", exclude_none=True)


def _differs(old: Any, new: Any) -> bool:
    """`new` has a source only if one was typed."""
    if source_of(new):
        return new != old
    return new != _without(old, "source")


def _changed_settings(in_use: _InUse, changes: Table) -> tuple[Table, dict[Way, Any]]:
    """The settings with these changes, and each value that then differs."""
    old = leaves(in_use.settings)
    bare = {}
    for way, leaf in old.items():
        has_a_new_u = f"{dotted(way)}.u" in changes
        if is_quantity(leaf):
            bare[way] = _without(leaf, "source", "covariance" if has_a_new_u else "")
    settings = in_use.parsed(overridden(with_leaves(in_use.settings, bare), changes))
    new = leaves(settings)
    changed = {way: new.get(way) for way in old | new if _differs(old.get(way), new.get(way))}
    return settings, changed


def _changed_without_setting(
    calibrated: Mapping[str, Table], changes: Table, registry: Registry
) -> dict[Way, Any]:
    """It takes their keys out of `changes`."""
    changed: dict[Way, Any] = {}
    for name, old in calibrated.items():
        if not any(_is_within(key, name) for key in changes):
            continue
        new: Any = changes.pop(name, _without(old, "source"))
        for key in [key for key in changes if _is_within(key, name)]:
            new = _as_a_quantity(new, name) | {key.removeprefix(f"{name}."): changes.pop(key)}
        new = _as_a_quantity(new, name)
        if not _differs(old, new):
            continue
        limits = registry.calibrated.get(name, Calibrated())
        if not limits.low <= new["value"] <= limits.high:
            raise InputError(f"{name}: must be from {limits.low:g} to {limits.high:g}")
        changed[(name,)] = new
    return changed


def _on_what_is_dropped(key: str, old: Any, new: Any) -> list[str]:
    if not (is_quantity(old) and is_quantity(new)):
        return []
    had_a_u = old.get("u") or old.get("covariance")
    if had_a_u and new.get("u") is None and "covariance" not in new:
        return [
            f"{key} was typed with no uncertainty, so its error has left the budget; "
            f"to keep that, set {key}.value"
        ]
    source = source_of(old)
    if had_a_u and source and not source.startswith(LAB_SOURCE) and not source_of(new):
        return [
            f"{key} was typed, so it no longer shares the error of {source!r}; "
            f"if it does, set {key}.source too"
        ]
    return []


def _on_what_is_kept(key: str, old: Any, new: Any) -> list[str]:
    """For a calibrated value, of which another part was typed."""
    if not is_quantity(new) or value_of(old) != new["value"]:
        return []
    return [
        f"{key} has its calibration's value, and now counts as typed: it shares no error with "
        "that calibration, and takes no doubt or withdrawal from it"
    ]


def _changed(
    in_use: _InUse, asked: Table, registry: Registry
) -> tuple[Table, dict[Way, Any], dict[Way, Any]]:
    """The settings, those of them that are changed, and the changes that no setting can hold."""
    changes = dict(asked)
    apart = _changed_without_setting(in_use.without_setting, changes, registry)
    try:
        return *_changed_settings(in_use, changes), apart
    except InputError:
        count = len(changes)
        apart |= _changed_without_setting(in_use.unstatable, changes, registry)
        if len(changes) == count:
            raise
    return *_changed_settings(in_use, changes), apart


def typed_over(analysis: Analysis, asked: Table, registry: Registry) -> Typed:
    """`analysis` has the settings and the calibrations to start from, and no events."""
    before = analysis.stated_settings()
    if not asked:
        return Typed(before, {}, set(), [], [], {})
    in_use = _InUse(analysis)
    every_key = leaves(analysis.input_log.given.model_dump(mode="json"))
    old = leaves(in_use.settings) | leaves(in_use.unstatable | in_use.without_setting)
    spelt = spelt_out(asked, every_key | old, in_use.aliases, analysis.start)
    changes = {key: value for singles in spelt.values() for key, value in singles.items()}
    settings, changed, without_setting = _changed(in_use, changes, registry)

    stated = leaves(before)
    untouched = {way: stated.get(way) for way in leaves(settings) if way not in changed}
    changed |= without_setting
    unstated = set(analysis.start.get("unstated", ())) - analysis.start[TYPED].keys()
    notes = []
    for way, new in changed.items():
        notes += _on_what_is_dropped(dotted(way), old.get(way), new)
        if dotted(way) in in_use.aliases or way in without_setting:
            notes += _on_what_is_kept(dotted(way), old.get(way), new)
    return Typed(
        settings=with_leaves(settings, untouched),
        changed=changed,
        without_setting=set(without_setting),
        restated=[(key,) for key in changes if key in unstated and (key,) in untouched],
        notes=notes,
        asked=spelt,
    )
