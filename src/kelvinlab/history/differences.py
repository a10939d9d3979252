"""What has changed between two results of one run, and how far each value has moved."""

from collections.abc import Mapping
from typing import Any, Literal

from kelvinlab.history.early_inputs import early_inputs
from kelvinlab.journal.inputs import Change, Shift, UsedInput
from kelvinlab.journal.metadata import Start, outside_plugin
from kelvinlab.journal.revision_text import change_text, shift_text

Documents = Mapping[str, Any]  # of one result's entry


def _is_complete(documents: Documents) -> bool:
    """Whether it lists all its inputs. An analysis that fails has not come to all of them."""
    result = documents.get("result", {})
    return "inputs" in result and not result["error"]


def _inputs(documents: Documents, start: Start) -> dict[str, UsedInput]:
    listed = documents.get("result", {}).get("inputs", [])
    if not _is_complete(documents):
        listed = [*early_inputs(documents, start), *listed]
    return {one["key"]: one for one in listed}


def _numbers(used: UsedInput) -> tuple[object, ...]:
    return used["value"], used["u"], used["distribution"], used["dof"], used["source"]


def _differ(old: UsedInput | None, new: UsedInput | None, are_complete: bool) -> bool:
    if old is None or new is None:
        return are_complete or (new is not None and new["origin_kind"] == "typed")
    if not are_complete and (old["origin_kind"], new["origin_kind"]) == ("unknown", "calibration"):
        return False  # the calibration may have replaced it then too
    if _numbers(old) != _numbers(new):
        return True
    return are_complete and old["origin_kind"] != new["origin_kind"]


def _of_inputs(before: Documents, after: Documents, start: Start) -> list[Change]:
    are_complete = _is_complete(before) and _is_complete(after)
    olds = _inputs(before, start)
    news = _inputs(after, start)
    changes = []
    for key in news | olds:
        old = olds.get(key)
        new = news.get(key)
        if _differ(old, new, are_complete):
            text = change_text(key, old, new, is_old_known=_is_complete(before))
            changes.append(Change(kind="input", key=key, old=old, new=new, text=text))
    return changes


def _calibrations(result: Mapping[str, Any]) -> dict[str, str]:
    """By uid, those on which it rests directly."""
    direct = [link for link in result.get("calibrations", ()) if not link["via"]]
    return {link["uid"]: f"{link['experiment']} {link['uid'][:8]}" for link in direct}


def _of_calibrations(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    olds = _calibrations(before)
    news = _calibrations(after)
    changes = []
    for uid, label in (olds | news).items():
        if uid not in news:
            text = f"no longer rests on {label}"
            changes.append(Change(kind="calibration", key=uid, old=label, new=None, text=text))
        elif uid not in olds:
            text = f"now rests on {label}"
            changes.append(Change(kind="calibration", key=uid, old=None, new=label, text=text))
    return changes


def _of_runs(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    """Those of a campaign that it now takes at another revision."""
    olds = {run["uid"]: run["revision"] for run in before.get("campaign", {}).get("runs", ())}
    changes = []
    for run in after.get("campaign", {}).get("runs", ()):
        uid = run["uid"]
        new = run["revision"]
        if olds.get(uid, new) != new:
            text = f"run {uid[:8]}: revision {olds[uid]} → {new}"
            changes.append(Change(kind="run", key=uid, old=olds[uid], new=new, text=text))
    return changes


def _of_code(kind: Literal["version", "plugin"], key: str, old: Any, new: Any) -> list[Change]:
    if not old or not new or old == new:
        return []
    text = f"{key}: {old} → {new}"
    if kind == "plugin":
        text = f"the source of the plug-in {key}: {old[:8]} → {new[:8]}"
    return [Change(kind=kind, key=key, old=old, new=new, text=text)]


def changes_between(before: Documents, after: Documents, start: Start) -> list[Change]:
    """In the inputs, the calibrations and the code. Without `before`, what was typed."""
    changes = _of_inputs(before, after, start)
    if not before:
        return changes
    old = before["result"]
    new = after["result"]
    changes += _of_calibrations(old, new) + _of_runs(old, new)
    changes += _of_code("version", "kelvinlab", old.get("version"), new.get("version"))
    then = outside_plugin(old)
    now = outside_plugin(new)
    if then and now:
        changes += _of_code("plugin", str(now["name"]), then["sha256"], now["sha256"])
    return changes


def _shift(name: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Shift:
    moved = new["value"] - old["value"] if old and new else None
    shift = Shift(
        name=name,
        old=old.get("value"),
        new=new.get("value"),
        old_u=old.get("u"),
        new_u=new.get("u"),
        unit=(new or old)["unit"],
        shift=moved,
        shift_in_u=moved / old["u"] if moved is not None and old["u"] else None,
        text="",
    )
    return shift | {"text": shift_text(shift)}


def shifts_between(before: Documents, after: Documents) -> list[Shift]:
    """One for each value that either has. None, if the earlier has no values."""
    olds = before.get("result", {}).get("results", {})
    news = after["result"]["results"]
    if not olds:
        return []
    return [_shift(name, olds.get(name, {}), news.get(name, {})) for name in news | olds]
