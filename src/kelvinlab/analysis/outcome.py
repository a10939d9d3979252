"""What an analysis returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.uncertainty import MonteCarlo, Uncertain, monte_carlo
from kelvinlab.errors import AnalysisError


@dataclass(frozen=True)
class Estimate:
    quantity: Uncertain
    unit: str
    check: MonteCarlo | None = None


@dataclass(frozen=True)
class Series:
    """A spectrum, a trace or a map."""

    values: Array
    unit: str


@dataclass(frozen=True)
class Table:
    """A property at round temperatures, which can be averaged over runs."""

    temperature_K: Array
    quantity: Uncertain
    unit: str


@dataclass
class Outcome:
    estimates: dict[str, Estimate] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_of_missing(self, components: Sequence[str]) -> None:
        if components:
            self.warn(f"not in the budget, because no uncertainty was given: {', '.join(components)}")

    def add(self, name: str, quantity: Real, unit: str, check: MonteCarlo | None = None) -> None:
        """Add a scalar result, or an array as the two series `name` and `name.u`."""
        quantity = quantity if isinstance(quantity, Uncertain) else Uncertain(quantity)
        if np.ndim(quantity.value):
            self.series[name] = Series(quantity.value, unit)
            if quantity.terms:
                self.series[f"{name}.u"] = Series(quantity.u, unit)
        elif np.isfinite(quantity.value) and np.isfinite(quantity.u):
            self.estimates[name] = Estimate(quantity, unit, check)
        else:
            raise AnalysisError(f"{name} is not a finite number: the data do not follow the model")

    def evaluate(
        self,
        model: Callable[..., Mapping[str, Real]],
        inputs: Mapping[str, Any],
        units: Mapping[str, str],
        draws: int,
    ) -> Mapping[str, Real]:
        """Add the model's results that `units` names, checked by Monte Carlo unless `draws` is 0."""
        results = model(**inputs)
        checks = monte_carlo(model, inputs, draws) if draws else {}
        for name, unit in units.items():
            check = checks.get(name)
            self.add(name, results[name], unit, check)
            if check and not check.agrees:
                low, high = np.subtract(check.interval95, results[name].value)
                lost = f", and {check.failed} of {draws} draws had no solution" if check.failed else ""
                self.warn(
                    f"{name}: Monte Carlo does not confirm the linear 95 % interval "
                    f"(±{results[name].interval95[1] - results[name].value:.2g}); "
                    f"it gives {low:+.2g} to {high:+.2g} {unit}".rstrip()
                    + lost
                )
        return results
