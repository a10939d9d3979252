"""`kelvinlab.experiment`: a whole experiment from one plan, its inputs and its model."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.declared import Declaration
from kelvinlab.callbacks.declared import DeclaredAnalysis
from kelvinlab.callbacks.plot import Plot
from kelvinlab.errors import PluginError, unknown_name
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.formats.records.declared import DeclaredRecord
from kelvinlab.journal.result import Result
from kelvinlab.plans.declared import declared_run
from kelvinlab.plans.forgotten import require_steps_taken
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages, Plan, describe, parameter_fields, parameters_of
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.constants import SettingsWithConstants
from kelvinlab.settings.shared import Draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES_OF_A_MODEL = 16
_Function = Callable[..., Mapping[str, Real]]
_Figure = Callable[[Result, "Axes"], object]


def _keyword(name: str, annotation: object, default: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, annotation=annotation, default=default)


def _whole_plan(
    steps: Plan, devices: Sequence[str], settings: type[SettingsWithConstants], calibrates: bool
) -> Plan:
    """A plan as a `Family` has them, with the parameters of `steps` and a few of its own."""
    own = parameters_of(steps)
    added = [_keyword("monte_carlo_draws", Draws, None)]
    if calibrates:
        added.append(_keyword("valid_days", ValidDays, 365.0))

    def plan(lab: Lab, **parameters: Any) -> Messages:
        constants = {name: dict(lab.constants.get(name, {})) for name in devices}
        stated = {key: one for key, one in parameters.items() if key in settings.model_fields}
        theirs = {one.name: parameters[one.name] for one in own}
        whole = settings(constants=constants, **stated)
        return (yield from declared_run(steps, lab, devices, whole, theirs))

    first = inspect.Parameter("lab", inspect.Parameter.POSITIONAL_ONLY)
    plan.__name__ = steps.__name__
    plan.__doc__ = steps.__doc__
    vars(plan)["__signature__"] = inspect.Signature([first, *own, *added])
    plan.__annotations__ = {one.name: one.annotation for one in [*own, *added]}
    return plan


def _settings(steps: Plan, declaration: Declaration) -> type[SettingsWithConstants]:
    """A parameter is a setting of the analysis only if `inputs` can see it."""
    fields = parameter_fields(steps)
    for name in fields:
        if name in DeclaredRecord.model_fields:
            raise PluginError(f"kelvinlab uses the name {name!r} itself; rename that parameter")
    seen: dict[str, Any] = fields if declaration.takes_parameters else {}
    return create_model("DeclaredSettings", __base__=SettingsWithConstants, **seen)


def _in_words(model: _Function) -> str:
    """For a report: its source if that is short, and else its docstring."""
    source = ""
    if inspect.isfunction(model) and model.__name__ != "<lambda>":
        with suppress(OSError):  # as for one that was typed at a prompt
            source = textwrap.dedent(inspect.getsource(model)).strip()
    if 0 < len(source.splitlines()) <= _MOST_LINES_OF_A_MODEL:
        return source
    docstring = inspect.getdoc(model) if inspect.isroutine(model) else None
    if docstring or not source:
        return docstring or ""
    return "\n".join([*source.splitlines()[:_MOST_LINES_OF_A_MODEL], "    ..."])


def _plots(figure: _Figure, title: str, result: Result) -> list[Plot]:
    return [Plot(title, "", "", partial(figure, result))]


def _require_names(devices: Sequence[str], declaration: Declaration) -> None:
    if not all(isinstance(name, str) for name in devices):
        raise PluginError('devices must be their names in lab.toml, such as ["lockin", "slide"]')
    for key, function in (("inputs", declaration.inputs), ("model", declaration.model)):
        if not callable(function):
            raise PluginError(f"{key} must be a function; name it without calling it")
    units = declaration.units
    if not isinstance(units, Mapping) or not all(isinstance(one, str) for one in units.values()):
        raise PluginError('units must give each result\'s unit as text, such as {"tau": ""}')
    for name, (low, high) in declaration.limits.items():
        if name not in units:
            raise PluginError(f"limits: {unknown_name('result', name, units)}")
        if not low < high:
            raise PluginError(f"limits: {name} needs its lowest value, and then its highest")


def experiment(
    *,
    devices: Sequence[str],
    inputs: _Function,
    model: _Function,
    units: Mapping[str, str] | None = None,
    calibrates: str | None = None,
    limits: Mapping[str, tuple[float, float]] | None = None,
    figure: _Figure | None = None,
) -> Callable[[Plan], Experiment]:
    """Make a plan into an experiment, named as the plan is, with hyphens (docs/how-to/plugins.md).

    devices: the names in lab.toml of those that the plan uses. It gets them as `lab.NAME`.
    inputs: a function of `readings` and `constants` that returns the model's arguments, as a
        dict. With a third argument it gets the plan's parameters too.
    model: a function that returns the results, as a dict of quantities or of arrays of them.
    units: the unit of each result.
    calibrates: a device, whose constants are calibrated by the results with their names.
    limits: the lowest and highest that a result can physically be. Beyond them it is doubtful.
    figure: a function of the result and of matplotlib's axes, which draws on them.

        @kelvinlab.experiment(devices=["lockin"], inputs=inputs, model=model, units={"dark": "V"})
        def dark_signal(lab, *, repeats: int = 10):
            for _ in range(repeats):
                yield from bps.trigger_and_read([lab.lockin])
    """
    names = (devices,) if isinstance(devices, str) else tuple(dict.fromkeys(devices))
    declaration = Declaration(inputs, model, units or {}, limits or {})
    _require_names(names, declaration)

    def declare(steps: Plan) -> Experiment:
        require_steps_taken(steps)
        settings = _settings(steps, declaration)
        parts = {"Settings": settings, "declaration": declaration, "MODEL": _in_words(model)}
        callback = type("Declared", (DeclaredAnalysis,), parts)
        plan = _whole_plan(steps, names, settings, bool(calibrates))
        describe(plan)  # so that a type that no queue can take is found as the plug-in loads
        title = (inspect.getdoc(steps) or steps.__name__).partition("\n")[0].rstrip(".")
        return Experiment(
            plan=plan,
            callback=callback,
            figures=partial(_plots, figure, title) if figure else None,
            calibrates=calibrates,
            gives=declaration.units if calibrates else {},
            devices=names,
        )

    return declare
