"""The inputs that a result has used, and what a revision has changed, as they are stored."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.journal.origins import Origin, OriginKind, named_source
from kelvinlab.settings.calibrations import TYPED_OVER, Calibration
from kelvinlab.settings.leaves import is_quantity
from kelvinlab.settings.quantity import LAB_SOURCE


class UsedInput(TypedDict):
    """One of `Result.inputs`.

    key: as `reanalyze --set` takes it.
    name: its row in the budgets, if it has one.
    value: a number, a text, true or false, or a list. A matrix is a list of rows.
    u, distribution, dof: None where it has no uncertainty. A matrix's `u` is a list of rows too.
    unit: "" for a pure number, and where it is not known.
    source: the name that its user gave to an error which it shares, if any.
    origin, origin_kind: where it came from, for people and for programs.
    """

    key: str
    name: str | None
    value: Any
    u: Any
    unit: str
    distribution: str | None
    dof: float | None
    source: str | None
    origin: str
    origin_kind: OriginKind


def is_an_input(leaf: object) -> bool:
    """An option that is off is none. Nor is an empty list, or our name for an error of the lab."""
    if isinstance(leaf, str):
        return not leaf.startswith(LAB_SOURCE)
    return leaf is not False and leaf != []


def _stated_u(quantity: Mapping[str, Any]) -> Any:
    if quantity.get("covariance") is None:
        return quantity.get("u")
    each_u = np.sqrt(np.abs(np.diag(quantity["covariance"])))
    return np.reshape(each_u, np.shape(quantity["value"])).tolist()


def stated_input(
    key: str, leaf: Any, row: str | None, unit: str | None, origin: Origin
) -> UsedInput:
    """From a setting as it is stored."""
    quantity = leaf if is_quantity(leaf) else {"value": leaf}
    u = _stated_u(quantity)
    return UsedInput(
        key=key,
        name=row,
        value=quantity["value"],
        u=u,
        unit=quantity.get("unit") or unit or "",
        distribution=None if u is None else quantity.get("distribution", "normal"),
        dof=None if u is None else quantity.get("dof"),
        source=named_source(leaf),
        origin=origin.text,
        origin_kind=origin.kind,
    )


def _as_a_quantity(quantity: Uncertain) -> dict[str, Any]:
    if not quantity.terms:
        return {"value": float(quantity.value)}
    first, *others = {mode.source for mode in quantity.terms}
    return {
        "value": float(quantity.value),
        "u": float(quantity.u),
        "distribution": "normal" if others else first.distribution,
        "dof": float(quantity.dof) if math.isfinite(quantity.dof) else None,
    }


def _as_rows(numbers: list[float]) -> list[Any]:
    side = math.isqrt(len(numbers))
    return np.reshape(numbers, (side, side)).tolist() if side**2 == len(numbers) else numbers


def calibrated_input(
    key: str,
    stored: Sequence[Mapping[str, Any]],
    row: str | None,
    unit: str | None,
    calibration: Calibration,
) -> UsedInput:
    """From a calibration's value or, for a matrix, from its entries."""
    parts = [Uncertain.from_stored(one) for one in stored]
    leaf = _as_a_quantity(parts[0])
    if len(parts) > 1:
        values = [float(part.value) for part in parts]
        leaf = {"value": _as_rows(values), "u": _as_rows([float(part.u) for part in parts])}
    origin = Origin("calibration", f"{calibration.label}, a calibration of {calibration.device}")
    if TYPED_OVER in stored[0]:
        origin = Origin("typed", "typed over its calibration, before or after the run's export")
    return stated_input(key, leaf, row, unit, origin)


class Change(TypedDict):
    """One difference between two revisions. `text` says it all in a line.

    old, new: a `UsedInput` for an input, and otherwise a text; None where there was none.
    """

    kind: Literal["input", "calibration", "run", "version", "plugin"]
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
