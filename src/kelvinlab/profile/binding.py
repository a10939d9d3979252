"""An experiment's plan as users call it: with the lab, its checks and its calibrations bound in."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import bluesky.preprocessors as bpp

from kelvinlab.experiments.experiment import Experiment
from kelvinlab.history.calibrations import Library
from kelvinlab.journal.store import Journal
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages, Plan, parameter_model
from kelvinlab.profile.lab_file import LabFile
from kelvinlab.settings.calibrations import Calibrated, Need
from kelvinlab.settings.model import Model, OneOrMore, parse
from kelvinlab.settings.plausibility import require_possible


class _ForEveryPlan(Model):
    sample: str | None = None
    calibrations: OneOrMore[str] | None = None


def _split(given: Mapping[str, Any], where: str) -> tuple[_ForEveryPlan, dict[str, Any]]:
    common = parse(
        _ForEveryPlan, {k: v for k, v in given.items() if k in _ForEveryPlan.model_fields}, where
    )
    return common, {k: v for k, v in given.items() if k not in _ForEveryPlan.model_fields}


def stated(experiment: Experiment, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that were given, as JSON values under the names that the plan takes."""
    common, own = _split(given, experiment.name)
    parameters = parse(parameter_model(experiment.procedure), own, experiment.name)
    require_possible(parameters, experiment.ranges, experiment.name)
    return parameters.model_dump(mode="json", exclude_unset=True) | common.model_dump(
        exclude_none=True
    )


def _needs(experiment: Experiment, file: LabFile) -> dict[Need, Calibrated]:
    """The values that it takes from a calibration, of each device that the lab has."""
    return {
        Need(name, file.devices[role].id): file.registry.calibrated.get(name, Calibrated())
        for name, role in experiment.uses.items()
        if role in file.devices
    }


def bind(
    experiment: Experiment, lab: Lab, file: LabFile, journal: Journal, now: Callable[[], float]
) -> Plan:
    """The plan as it is called in the console and the queue."""
    ids = {role: entry.id for role, entry in file.devices.items()}

    def plan(**given: Any) -> Messages:
        common, own = _split(given, experiment.name)
        parameters = experiment.parameters(lab, own)
        time = now()
        wanted = _needs(experiment, file)
        used = []
        notes = list[str]()
        if wanted or common.calibrations:
            chosen, notes = Library(journal).choose(
                wanted, common.calibrations or (), lab.simulated, time, ids
            )
            used = [calibration.model_dump() for calibration in chosen]
        facts = {
            "experiment": experiment.name,
            "plan_name": plan.__name__,
            "plan_args": parameters,
            "lab_time": time,
        }
        facts |= {"calibrations": used, "calibration_notes": notes}
        facts |= common.model_dump(include={"sample"}, exclude_none=True)
        facts |= file.registry.origin(experiment.name)
        if experiment.calibrates:
            facts["device"] = ids.get(experiment.calibrates, experiment.calibrates)
        steps = experiment.procedure(replace(lab, calibrations=used), **parameters)
        return (yield from bpp.inject_md_wrapper(steps, facts))

    own = list(inspect.signature(experiment.procedure).parameters.values())[1:]
    notes = [
        next(
            (
                m.description
                for m in getattr(p.annotation, "__metadata__", ())
                if hasattr(m, "description")
            ),
            "",
        )
        for p in own
    ]
    common = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in _ForEveryPlan.model_fields
    ]
    plan.__name__ = plan.__qualname__ = experiment.plan_name
    plan.__doc__ = "\n".join(
        [experiment.summary, "", *(f"{p.name}: {note}" for p, note in zip(own, notes, strict=True))]
    )
    plan.__signature__ = inspect.Signature([p.replace(annotation=p.empty) for p in own] + common)  # type: ignore[attr-defined]
    plan.__annotations__ = {}
    return plan
