"""What an analysis returns."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.assumptions import Assumptions
from kelvinlab.analysis.checks.agreement import outside
from kelvinlab.analysis.checks.findings import Check, Findings
from kelvinlab.analysis.conformity import Conformity, DecisionRule, certified_U, decide
from kelvinlab.analysis.uncertainty import (
    MonteCarlo,
    Uncertain,
    as_quantity,
    monte_carlo,
)
from kelvinlab.errors import AnalysisError


@dataclass(frozen=True)
class Estimate:
    """A scalar result, with its Monte Carlo check and its verdict if it had them."""

    quantity: Uncertain
    unit: str
    check: MonteCarlo | None = None
    conformity: Conformity | None = None


@dataclass(frozen=True)
class Series:
    """A spectrum, a trace or a map."""

    values: Array
    unit: str

    def __repr__(self) -> str:
        """In ASCII, which any stream can take."""
        return f"Series(values={self.values!r}, unit={self.unit!a})"


@dataclass(frozen=True)
class PropertyTable:
    """A property at round temperatures, which can be averaged over runs.

    In such a mean, `runs` says how many reached each temperature.
    """

    temperature_K: Array
    quantity: Uncertain
    unit: str
    doubtful: bool = False
    runs: Array | None = None

    def __repr__(self) -> str:
        return (
            f"Table(temperature_K={self.temperature_K!r}, unit={self.unit!a}, "
            f"doubtful={self.doubtful})"
        )


@dataclass(frozen=True)
class Unconfirmed:
    """A model whose results have been added, and still await their Monte Carlo check.

    results: those that were added, as the model gave them.
    quick_draws: how many to make, unless a number is asked for.
    warnings_before: how many warnings the outcome had then, so that the check's keep their place.
    """

    model: Callable[..., Mapping[str, Real]]
    inputs: Mapping[str, Real]
    results: Mapping[str, Uncertain]
    quick_draws: int
    warnings_before: int


@dataclass
class Outcome:
    """All that one analysis gives, gathered as it goes."""

    estimates: dict[str, Estimate] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    tables: dict[str, PropertyTable] = field(default_factory=dict)
    arrays: dict[str, Uncertain] = field(default_factory=dict)  # series that checks may doubt
    warnings: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    assumptions: list[str] = field(default_factory=list)
    unconfirmed: Unconfirmed | None = field(default=None, repr=False, compare=False)
    _assumed: Assumptions = field(default_factory=Assumptions)

    @property
    def quantities(self) -> dict[str, Uncertain]:
        """The results, the tables and the `arrays`: all that a check can make doubtful."""
        results = {name: estimate.quantity for name, estimate in self.estimates.items()}
        tables = {name: table.quantity for name, table in self.tables.items()}
        return results | tables | self.arrays

    def checks(self) -> list[Check]:
        """The verdicts on what has been added so far."""
        return self.findings.verdicts(self.quantities)

    def assume(self, what: str, departure: str, size: Real) -> Uncertain:
        """Note what was taken as exact.

        Returns a zero, to be added to the input that a `departure` of this `size` would change.
        """
        return self._assumed.make(what, departure, size)

    def without_assumptions(self, quantity: Uncertain) -> Uncertain:
        """With only its real errors, so that no assumption is priced by it."""
        return self._assumed.removed_from(quantity)

    def price_assumptions(self) -> None:
        """List what each could cost, and take it out of the budgets."""
        results = {name: (one.quantity, one.unit) for name, one in self.estimates.items()}
        self.assumptions += self._assumed.priced(results)
        for name, estimate in self.estimates.items():
            quantity = self._assumed.removed_from(estimate.quantity)
            self.estimates[name] = replace(estimate, quantity=quantity)
        for name, table in self.tables.items():
            quantity = self._assumed.removed_from(table.quantity)
            self.tables[name] = replace(table, quantity=quantity)

    def require_within(
        self, name: str, low: float, high: float, advice: str, affects: Collection[str] | None
    ) -> None:
        """Check a result, if there is one of that name, against its physical range."""
        if name not in self.estimates:
            return
        estimate = self.estimates[name]
        limits = f"below {low:g}" if estimate.quantity.value < low else f"above {high:g}"
        seen = f"{name} is {estimate.quantity.value:.4g} {estimate.unit}".rstrip()
        evidence = outside(estimate.quantity, low, high)
        self.findings.require("physical range", evidence, f"{seen}, {limits}", advice, affects)

    def judge(
        self, name: str, tolerance: float, rule: DecisionRule = "simple", guard_factor: float = 1.0
    ) -> None:
        """Give a result that should lie within ± `tolerance` its verdict, and the risk of that.

        The `rule` is "simple", "guarded" or "four-way". The last two have a guard band of
        `guard_factor` times the expanded uncertainty U, as a certificate prints that.
        """
        estimate = self.estimates[name]
        error = self.without_assumptions(estimate.quantity)
        conformity = decide(
            float(error.value),
            float(error.u),
            tolerance,
            rule,
            guard_factor=guard_factor,
            dof=error.dof,
            expanded=certified_U(float(error.u), error.dof),
        )
        self.estimates[name] = replace(estimate, conformity=conformity)

    def warn(self, message: str) -> None:
        """Add a warning, once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_of_missing(self, components: Sequence[str]) -> None:
        """Name the components that the method knows of, and that were given no value."""
        if components:
            names = ", ".join(components)
            self.warn(f"not in the budget, because no uncertainty was given: {names}")

    def add(self, name: str, quantity: Real, unit: str, check: MonteCarlo | None = None) -> None:
        """Add a scalar result, or an array as the two series `name` and `name.u`.

        It may be plain, a quantity, or a list of quantities.
        """
        result = as_quantity(quantity)
        if result.ndim:
            self.series[name] = Series(result.value, unit)
            if self._assumed.removed_from(result).terms:
                self.series[f"{name}.u"] = Series(result.u, unit)
        elif np.isfinite(result.value) and np.isfinite(result.u):
            self.estimates[name] = Estimate(result, unit, check)
        else:
            raise AnalysisError(f"{name} is not a finite number: the data do not follow the model")

    def add_residuals(
        self, name: str, at: Array, at_unit: str, residuals: Array, unit: str
    ) -> None:
        """What a fit or a mean leaves, for the report. With no `at_unit`, `at` counts repeats."""
        self.series[f"{name}.residuals"] = Series(np.asarray(residuals, dtype=float), unit)
        self.series[f"{name}.residuals_at"] = Series(np.asarray(at, dtype=float), at_unit)

    def evaluate(
        self,
        model: Callable[..., Mapping[str, Real]],
        inputs: Mapping[str, Real],
        units: Mapping[str, str],
        draws: int,
    ) -> Mapping[str, Real]:
        """Add the model's results that `units` names, and return all of them.

        They are checked by Monte Carlo, unless `draws` is 0.
        """
        results = model(**inputs)
        checks = monte_carlo(model, inputs, draws) if draws else {}
        for name, unit in units.items():
            self.add_checked(name, results[name], unit, checks.get(name))
        return results

    def evaluate_unconfirmed(
        self,
        model: Callable[..., Mapping[str, Real]],
        inputs: Mapping[str, Real],
        units: Mapping[str, str],
        quick_draws: int,
    ) -> Mapping[str, Real]:
        """As `evaluate`, but the Monte Carlo check is left to `confirm`.

        For an analysis with one model. Its running estimate can then become its result.
        """
        results = self.evaluate(model, inputs, units, 0)
        added = {name: self.estimates[name].quantity for name in units}
        self.unconfirmed = Unconfirmed(model, inputs, added, quick_draws, len(self.warnings))
        return results

    def confirm(self, draws: int | None) -> None:
        """Make the Monte Carlo check that was left, if any. None is as many draws as are quick."""
        left = self.unconfirmed
        self.unconfirmed = None
        if left is None or draws == 0:
            return
        checks = monte_carlo(left.model, left.inputs, draws or left.quick_draws)
        later_warnings = self.warnings[left.warnings_before :]
        del self.warnings[left.warnings_before :]
        for name, linear in left.results.items():
            self.estimates[name] = replace(self.estimates[name], check=checks.get(name))
            self._warn_unless_confirmed(name, linear)
        self.warnings += later_warnings

    def add_checked(self, name: str, result: Real, unit: str, check: MonteCarlo | None) -> None:
        """As `add`, with a warning if Monte Carlo does not confirm the result's interval."""
        self.add(name, result, unit, check)
        if check is not None:
            self._warn_unless_confirmed(name, self.estimates[name].quantity)

    def _warn_unless_confirmed(self, name: str, linear: Uncertain) -> None:
        check = self.estimates[name].check
        unit = self.estimates[name].unit
        if check is None or check.agrees:
            return
        if 2 * self.findings.without_doubts(linear).u < linear.u:
            return  # a doubt that outweighs the rest of a budget is too rough to be confirmed
        half_width = linear.interval95[1] - linear.value
        low, high = np.subtract(check.interval95, linear.value)
        message = (
            f"{name}: Monte Carlo does not confirm the linear 95 % interval (±{half_width:.2g}); "
            f"it gives {low:+.2g} to {high:+.2g} {unit}"
        ).rstrip()
        if check.failed:
            message += f", and {check.failed} of {check.draws} draws had no solution"
        self.warn(message)
