"""parameters.md: what each experiment's plan takes."""

from blocks import NOTICE, paragraph
from keys import Key, KeyReader, key_table
from sharing import nested_sections

from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import Registry
from kelvinlab.plans.parameters import describe, parameter_model
from kelvinlab.profile.binding import _ForEveryPlan

_INTRODUCTION = """
Set a parameter with `kelvinlab run EXPERIMENT --set NAME=VALUE`, or as a keyword in Python.
`kelvinlab experiments EXPERIMENT` lists the parameters too, also those of a plug-in. A temperature
`NAME_K` may be given in °C as `NAME_C`. A parameter with no default is optional. The limits of a
list hold for each of its numbers. [What you type](typing.md) has the rules for text and lists.
"""
_FOR_EVERY_PLAN = {
    "sample": "what was measured",
    "operator": "who measured it",
    "note": "any remark on the run",
    "calibrations": "the runs whose [calibrations](../how-to/calibrations.md) are to be used",
}
_ORDER = """
Every plan also takes the tables [`item` and `customer`](record-keys.md#item-and-customer), for its
certificate.
"""


def _parameters(experiment: Experiment, reader: KeyReader) -> list[Key]:
    """`describe` decides which are offered, and knows the units that a name does not show."""
    units = {one["name"]: one["unit"] for one in describe(experiment.procedure)}
    keys = reader.keys(parameter_model(experiment.procedure), experiment.name, experiment.ranges)
    return [key._replace(unit=units[key.name] or key.unit) for key in keys if key.name in units]


def parameters_page(registry: Registry, reader: KeyReader) -> list[str]:
    general = reader.keys(_ForEveryPlan, "every plan", {})
    general = [key._replace(meaning=_FOR_EVERY_PLAN[key.name]) for key in general]
    blocks = ["# Parameters of the experiments", NOTICE, paragraph(_INTRODUCTION)]
    blocks += ["## Every plan", key_table(general, "Parameter"), paragraph(_ORDER)]
    for name, experiment in registry.runnable().items():
        parameters = key_table(_parameters(experiment, reader), "Parameter")
        blocks += [f"## {name}", paragraph(experiment.summary)]
        blocks.append(parameters or "It has no parameters of its own.")
    return blocks + nested_sections(reader)
