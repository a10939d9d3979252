"""A parameter that a plan offers must do something."""

import ast
import inspect
import textwrap

import pytest
from registered import EXPERIMENTS

from kelvinlab.plans.parameters import describe, withdrawn_parameters
from kelvinlab.profile.session import Session

OTHER_VALUES = {
    "sphere_radiance": 900.0,
    "cavity_K": 310.0,
    "chamber_K": 160.0,
    "scans": 5,
    "duration_s": 900.0,
    "grid": 5,
    "report_at_um": 11.0,
    "band_um": [8.0, 12.0],
    "valid_days": 10.0,
}
FEW = {"scans": 4, "grid": 3}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_plan_reads_every_parameter_that_it_offers(name):
    plan = EXPERIMENTS[name].plan
    (function,) = ast.parse(textwrap.dedent(inspect.getsource(plan))).body
    nodes = [node for statement in function.body for node in ast.walk(statement)]
    read = {node.id for node in nodes if isinstance(node, ast.Name)}
    if "locals" not in read:
        assert {parameter["name"] for parameter in describe(plan)} <= read


def steps_of(session, name, given):
    """What a dry run commands, and the settings that it would store."""
    steps = []
    for message in session.plan(name, FEW | given):
        if message.command == "open_run":
            steps.append(message.kwargs["settings"])
        elif message.command in ("set", "trigger"):
            steps.append((message.obj.name, message.args))
    return steps


@pytest.mark.parametrize("name", [name for name in EXPERIMENTS if name.startswith("sphere-")])
def test_a_spheres_plan_follows_the_parameters_that_it_lists_and_no_others(name):
    withdrawn = withdrawn_parameters(EXPERIMENTS[name].plan)
    with Session(experiment=name) as session:
        usual = steps_of(session, name, {})
        assert steps_of(session, name, {key: OTHER_VALUES[key] for key in withdrawn}) == usual
        for key in OTHER_VALUES.keys() - withdrawn:
            assert steps_of(session, name, {key: OTHER_VALUES[key]}) != usual, key
