"""An experiment's plan as users call it: with the lab, its checks and its calibrations bound in."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import bluesky.preprocessors as bpp

from kelvinlab.callbacks.journal import Journal
from kelvinlab.experiments import Experiment
from kelvinlab.history.calibrations import Library
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages, Plan, checked, parameter_model
from kelvinlab.settings.model import Model, OneOrMore, parse
from kelvinlab.settings.plausibility import require_possible


class _ForEveryPlan(Model):
    sample: str | None = None
    calibrations: OneOrMore[str] | None = None


def _split(given: Mapping[str, Any], where: str) -> tuple[_ForEveryPlan, dict[str, Any]]:
    common = parse(_ForEveryPlan, {k: v for k, v in given.items() if k in _ForEveryPlan.model_fields}, where)
    return common, {k: v for k, v in given.items() if k not in _ForEveryPlan.model_fields}


def stated(experiment: Experiment, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that were given, as JSON values under the names that the plan takes."""
    common, own = _split(given, experiment.name)
    parameters = parse(parameter_model(experiment.plan), own, experiment.name)
    require_possible(parameters, experiment.name)
    return parameters.model_dump(mode="json", exclude_unset=True) | common.model_dump(exclude_none=True)


def bind(experiment: Experiment, lab: Lab, ids: Mapping[str, str], journal: Journal, now: Callable[[], float]) -> Plan:
    """`ids` gives the name under which each role's device is calibrated."""

    def plan(**given: Any) -> Messages:
        common, own = _split(given, experiment.name)
        parameters = checked(experiment.plan, own | experiment.complete(lab, own), experiment.name)
        time = now()
        wanted = {name: ids[role] for name, role in experiment.uses.items() if role in ids}
        used = []
        notes = list[str]()
        if wanted or common.calibrations:
            chosen, notes = Library(journal).choose(wanted, common.calibrations or (), lab.simulated, time, ids)
            used = [calibration.model_dump() for calibration in chosen]
        facts = {"experiment": experiment.name, "plan_name": plan.__name__, "plan_args": parameters, "lab_time": time}
        facts |= {"calibrations": used, "calibration_notes": notes} | common.model_dump(
            include={"sample"}, exclude_none=True
        )
        if experiment.calibrates:
            facts["device"] = ids.get(experiment.calibrates, experiment.calibrates)
        return (yield from bpp.inject_md_wrapper(experiment.plan(replace(lab, calibrations=used), **parameters), facts))

    own = list(inspect.signature(experiment.plan).parameters.values())[1:]
    notes = [
        next((m.description for m in getattr(p.annotation, "__metadata__", ()) if hasattr(m, "description")), "")
        for p in own
    ]
    common = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in _ForEveryPlan.model_fields
    ]
    plan.__name__ = plan.__qualname__ = experiment.plan.__name__
    plan.__doc__ = "\n".join(
        [experiment.summary, "", *(f"{p.name}: {note}" for p, note in zip(own, notes, strict=True))]
    )
    plan.__signature__ = inspect.Signature([p.replace(annotation=p.empty) for p in own] + common)  # type: ignore[attr-defined]
    plan.__annotations__ = {}
    return plan
