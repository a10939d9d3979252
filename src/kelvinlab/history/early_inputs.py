"""What can still be said of the inputs of a result that was stored without a list of them."""

from collections.abc import Mapping
from typing import Any

from kelvinlab.journal.inputs import UsedInput, calibrated_input, is_an_input, stated_input
from kelvinlab.journal.metadata import Start
from kelvinlab.journal.origins import Origin, origin_of
from kelvinlab.settings.calibrations import Calibration
from kelvinlab.settings.leaves import Way, dotted, leaves, source_of, unit_at

_PERHAPS = "; whether it was used is not recorded"


def _identities(errors: Mapping[str, Any]) -> set[str]:
    return {term["identity"] for term in errors["terms"]}


def _errors_in(result: Mapping[str, Any]) -> set[str]:
    """The identities of all that its budgets hold."""
    identities: set[str] = set()
    for stored in (*result.get("results", {}).values(), *result.get("tables", {}).values()):
        if stored.get("errors"):
            identities |= _identities(stored["errors"])
    return identities


def _unproven(used: UsedInput) -> UsedInput:
    return used | {"origin": used["origin"] + _PERHAPS, "origin_kind": "unknown"}


def _calibrated(
    calibration: Calibration, stated: Mapping[Way, Any], errors: set[str]
) -> dict[Way, UsedInput]:
    inputs = {}
    for name, stored in calibration.values.items():
        way = next((way for way in stated if way[-1] == name), (name,))
        used = calibrated_input(dotted(way), [stored], None, unit_at(way, {}), calibration)
        inputs[way] = used if _identities(stored) & errors else _unproven(used)
    return inputs


def _origin(way: Way, leaf: object, start: Start) -> Origin:
    if leaves(start.get("settings") or {}).get(way) == leaf:
        return origin_of(way, leaf, start)
    return Origin("unknown", "changed at a re-analysis")


def early_inputs(documents: Mapping[str, Any], start: Start) -> list[UsedInput]:
    """Only an error in a budget proves that a value was used. The others say that it is unknown.

    What a calibration has plainly replaced is left out.
    """
    result = documents.get("result", {})
    stated = leaves(result.get("settings") or {})
    errors = _errors_in(result)
    inputs: dict[Way, UsedInput] = {}
    brought: set[str] = set()
    for used in documents.get("calibrations", {}).get("used", ()):
        inputs |= _calibrated(Calibration(**used), stated, errors)
        brought.update(used.get("attached", ()))
    has_calibrations = bool(inputs)
    for way, leaf in stated.items():
        source = source_of(leaf)
        is_proven = source in errors
        is_replaced = has_calibrations and (source or way[-1] in brought) and not is_proven
        if way in inputs or is_replaced or not is_an_input(leaf):
            continue
        used = stated_input(dotted(way), leaf, None, unit_at(way, {}), _origin(way, leaf, start))
        inputs[way] = used if is_proven else _unproven(used)
    return list(inputs.values())
