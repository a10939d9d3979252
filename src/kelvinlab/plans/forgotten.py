"""Finds a step that a plan calls without `yield from`, and so never takes."""

import ast
import inspect
import textwrap

from bluesky.utils import is_plan

from kelvinlab.errors import PluginError
from kelvinlab.plans.parameters import Plan


def _meant(node: ast.expr, names: dict[str, object]) -> object:
    """What a name such as `bps.mv` stands for, if the plan's module has it."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute):
        owner = _meant(node.value, names)
        return getattr(owner, node.attr, None) if inspect.ismodule(owner) else None
    return None


def require_steps_taken(plan: Plan) -> None:
    """It would run to its end with a shutter that never opened. Only its own lines are read."""
    plan = inspect.unwrap(plan)
    try:
        lines, first = inspect.getsourcelines(plan)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, TypeError, SyntaxError):
        return
    for node in ast.walk(tree):
        if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)):
            continue
        called = node.value.func
        if is_plan(_meant(called, plan.__globals__)):
            raise PluginError(
                f"{plan.__code__.co_filename}, line {first + node.lineno - 1}: "
                f"{ast.unparse(called)}(...) does nothing; write `yield from` before it"
            )
