"""A result's inputs, and its revision, in words."""

from contextlib import suppress

import numpy as np

from kelvinlab.analysis.uncertainty.formatting import rounded
from kelvinlab.journal.contents import ResultContents
from kelvinlab.journal.inputs import Revised, Shift, UsedInput
from kelvinlab.journal.wording import moment

_LONGEST_LIST = 60  # characters
_ROUNDING = 1e-9  # of u, or of a value that has none: a smaller shift is no shift
_SLIGHT = 0.01  # of u: a smaller shift is only counted


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, list):
        return str(value)
    text = f"[{', '.join(map(_plain, value))}]"
    return text if len(text) <= _LONGEST_LIST else f"{text[:_LONGEST_LIST]}…]"


def input_text(used: UsedInput) -> str:
    """Its value, with its uncertainty and unit. A calibrated one is rounded as a result is."""
    value = used["value"]
    u = used["u"]
    if u is None:
        text = _plain(value)
    elif np.ndim(value):
        text = f"{_plain(value)} ± {np.max(u):.2g} at most"
    elif used["origin_kind"] == "calibration" and u:
        text = " ± ".join(rounded(value, u))
    else:
        text = f"{_plain(value)} ± {u:.4g}"
    text = f"{text} {used['unit']}".rstrip()
    if used["distribution"] not in (None, "normal"):
        text += f", {used['distribution']}"
    if used["dof"] and used["origin_kind"] != "calibration":
        text += f", dof {used['dof']:.3g}"
    return text


def _with_origin(used: UsedInput) -> str:
    origin = used["origin"].partition("; ")[0]
    return f"{input_text(used)} ({origin})"


def change_text(key: str, old: UsedInput | None, new: UsedInput | None, is_old_known: bool) -> str:
    """One input, from old to new."""
    before = "not stated" if is_old_known else "not recorded"
    if old:
        before = _with_origin(old)
    text = f"{key}: {before} → {_with_origin(new) if new else 'not used'}"
    if old and new and "…" in text:
        with suppress(ValueError, TypeError):  # lists of other shapes, or of tables
            largest = np.max(np.abs(np.subtract(new["value"], old["value"])))
            text += f"; the entries differ by {largest:.3g} at most"
    return text


def _measured(value: float, u: float | None) -> str:
    return " ± ".join(rounded(value, u)) if u else f"{value:.6g}"


def shift_text(shift: Shift) -> str:
    """One result, from old to new, with its shift beside its earlier u."""
    unit = f" {shift['unit']}".rstrip()
    sides = []
    for value, u in ((shift["old"], shift["old_u"]), (shift["new"], shift["new_u"])):
        sides.append("none" if value is None else _measured(value, u) + unit)
    text = f"{shift['name']}: {' → '.join(sides)}"
    if shift["shift"]:
        text += f", by {float(format(shift['shift'], '.3g')):+g}{unit}"
    if in_u := shift["shift_in_u"]:
        text += f" ({in_u:+.2g} u)" if abs(in_u) < 10 else f" ({in_u:+.0f} u)"
    if shift["old_u"] and shift["new_u"] and not shift["shift"] and _has_moved(shift, _ROUNDING):
        text += f", only in u, by {100 * (shift['new_u'] / shift['old_u'] - 1):+.3g} %"
    return text


def _has_moved(shift: Shift, share_of_u: float) -> bool:
    """Whether its value or its uncertainty has, by more than this."""
    if shift["shift"] is None:
        return True
    old_u = shift["old_u"] or 0.0
    least = share_of_u * old_u or _ROUNDING * abs(shift["old"] or 0.0)
    return abs(shift["shift"]) > least or abs((shift["new_u"] or 0.0) - old_u) > least


def revision_mark(result: ResultContents) -> str:
    """For a heading or a list. Nothing for a run's only result, as it was first made."""
    if result.revision < result.revisions:
        return f"REVISION {result.revision} of {result.revisions}, SUPERSEDED"
    if result.revised or result.revision > 1:
        return f"REVISION {result.revision}"
    return ""


def _on_shifts(shifts: list[Shift]) -> list[str]:
    moved = [shift for shift in shifts if _has_moved(shift, _ROUNDING)]
    if not moved:
        return ["moved: no value"] if shifts else []
    plain = [shift for shift in moved if _has_moved(shift, _SLIGHT)] or moved[:1]
    lines = [f"moved: {shift['text']}" for shift in plain]
    if len(plain) < len(moved):
        lines.append(f"moved: {len(moved) - len(plain)} more, by under {_SLIGHT:g} u")
    return lines


def _what_changed(revised: Revised) -> list[str]:
    lines = [f"reason: {revised['reason'] or 'none was given'}"]
    previous = revised["previous"]
    changes = [change["text"] for change in revised["changes"]]
    if previous is None:
        lines.append("no earlier result can be read, so nothing is compared")
        return lines + [f"typed: {text}" for text in changes]
    lines += [f"changed since revision {previous}: {text}" for text in changes or ["nothing"]]
    since_first = [change["text"] for change in revised["changes_since_first"]]
    lines += [f"changed since revision 1: {text}" for text in since_first if text not in changes]
    return lines + _on_shifts(revised["shifts"])


def revision_lines(result: ResultContents) -> list[str]:
    """A heading, and then when, why and what. There are none for a run as it was first analysed."""
    if not revision_mark(result):
        return []
    heading = f"REVISION {result.revision} of {result.revisions}: "
    lines = []
    if result.revised:
        heading += f"a re-analysis, made on {moment(result.revised['time'])}"
        lines = _what_changed(result.revised)
    elif result.revision == 1:
        heading += "the run's first result"
    else:
        heading += "a re-analysis, stored with no account of what was changed"
    if result.revision < result.revisions:
        lines.insert(0, f"superseded by revision {result.revisions}")
    return [heading, *lines]
