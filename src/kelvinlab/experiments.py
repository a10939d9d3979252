"""The one table of experiments."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.figures import ft as ft_figures
from kelvinlab.callbacks.figures.plot import Plot
from kelvinlab.callbacks.ft_thermometry import FtThermometry
from kelvinlab.callbacks.result import Result
from kelvinlab.devices.sim import truth
from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.records.ft import FtRecord
from kelvinlab.formats.records.record import Record
from kelvinlab.plans.ft_thermometry import ft_thermometry
from kelvinlab.plans.parameters import Plan


@dataclass(frozen=True)
class Experiment:
    plan: Plan
    callback: type[Analysis]
    figures: Callable[[Result], list[Plot]]
    truth: Callable[..., dict[str, float]]
    record: type[Record] | None = None

    @property
    def name(self) -> str:
        return self.plan.__name__.replace("_", "-")

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.plan) or "").partition("\n")[0]


_TABLE = (Experiment(ft_thermometry, FtThermometry, ft_figures.thermometry, truth.ft_thermometry, FtRecord),)
EXPERIMENTS = {experiment.name: experiment for experiment in _TABLE}


def lookup(name: str) -> Experiment:
    """By its own name or its plan's."""
    if (experiment := EXPERIMENTS.get(name.replace("_", "-"))) is None:
        raise InputError(unknown_name("experiment", name, EXPERIMENTS))
    return experiment


def analysis_of(start: Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> Analysis | None:
    """The callback for a run, or None for a user's own plan."""
    experiment = EXPERIMENTS.get(str(start.get("experiment")))
    return experiment.callback(start, settings) if experiment and "settings" in start else None


def figures_of(result: Result) -> list[Plot]:
    return EXPERIMENTS[result.experiment].figures(result) if result.series and result.experiment in EXPERIMENTS else []
