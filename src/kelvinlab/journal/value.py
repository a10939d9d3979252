"""One number of a result, with its uncertainty and its budget."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

from kelvinlab.analysis.conformity import Conformity
from kelvinlab.analysis.outcome import Estimate
from kelvinlab.analysis.uncertainty import HoldsQuantity, Uncertain
from kelvinlab.analysis.uncertainty.budget import BudgetRow, budget_rows
from kelvinlab.analysis.uncertainty.formatting import rounded
from kelvinlab.analysis.uncertainty.uncertain import coverage_factor
from kelvinlab.journal.display import DOUBTFUL
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.gtc import as_ureal
from kelvinlab.journal.wording import identity_in_words, unit_of_ratio

_ROUNDING = 1e-9  # of u: what is left of a contribution that has cancelled


def finite(node: Any) -> Any:
    """With None for each number that strict JSON cannot hold."""
    if node is None or isinstance(node, str | int):  # most are, and the next test is slow
        return node
    if isinstance(node, float):
        return node if math.isfinite(node) else None
    if isinstance(node, Mapping):
        return {key: finite(item) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [finite(item) for item in node]
    return node


@dataclass(frozen=True)
class Value(HoldsQuantity):
    """One number of a `Result`. It prints rounded to two digits of its uncertainty.

    It calculates, compares and formats as its `quantity` does.

    value, u, unit: the estimate, its standard uncertainty, and the unit of both.
    interval95: the ends of its 95 % coverage interval.
    dof: the effective degrees of freedom, or None if they are infinite.
    k, U: the coverage factor for 95 %, and the expanded uncertainty k × u.
    budget: each component's contribution to `u`, in the same unit. `rows` has the GUM's columns.
    monte_carlo: the check by Monte Carlo, with its `draws` and whether it `agrees`; or None.
    doubtful: whether a failed check affects it.
    conformity: its `verdict` against a `tolerance` by a `rule`, with the `risk`; or None.

        temperature = kelvinlab.run("ft-thermometry", scans=8)["sample.temperature"]
        print(temperature, temperature.budget)
        celsius = temperature - 273.15
    """

    value: float
    u: float
    unit: str
    interval95: tuple[float, float]
    dof: float | None = None
    budget: dict[str, float] = field(default_factory=dict)
    monte_carlo: dict[str, Any] | None = None
    _stored: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)
    doubtful: bool = False
    conformity: Conformity | None = field(default=None, repr=False)

    @classmethod
    def of(cls, estimate: Estimate, doubtful: bool = False) -> Self:
        """From an analysis's estimate."""
        quantity = estimate.quantity
        least = _ROUNDING * quantity.u
        budget = {
            name: 0.0 if part <= least else float(part) for name, part in quantity.budget().items()
        }
        return cls(
            value=float(quantity.value),
            u=float(quantity.u),
            unit=estimate.unit,
            interval95=quantity.interval95,
            dof=finite(quantity.dof),
            budget=budget,
            monte_carlo=finite(asdict(estimate.check)) if estimate.check else None,
            _stored=quantity.to_stored(),
            doubtful=doubtful,
            conformity=estimate.conformity,
        )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_stored`, and of `to_json`."""
        low, high = stored["interval95"]
        return cls(
            value=stored["value"],
            u=stored["u"],
            unit=stored["unit"],
            interval95=(low, high),
            dof=stored["dof"],
            budget={row["name"]: row["contribution"] for row in stored.get("budget", ())},
            monte_carlo=stored.get("monte_carlo"),
            _stored=stored.get("errors"),
            doubtful=stored.get("doubtful", False),
            conformity=Conformity(**stored["conformity"]) if "conformity" in stored else None,
        )

    @property
    def is_from_a_search(self) -> bool:
        """Such a one has no budget, and cannot calculate."""
        return self._stored is None

    @cached_property
    def quantity(self) -> Uncertain:
        """For arithmetic that keeps the errors which results share.

        For example, `second["tau"].quantity - first["tau"].quantity`.
        """
        if self._stored is None:
            raise ValueError("a row of a search has no budget; get the whole result with show(uid)")
        return Uncertain.from_stored(self._stored)

    @property
    def k(self) -> float:
        """The coverage factor for 95 %: Student's t at its degrees of freedom (JCGM 100, G.4)."""
        return coverage_factor(self.dof or math.inf)

    @property
    def U(self) -> float:
        """The expanded uncertainty, which is half the width of `interval95`."""
        return self.k * self.u

    @cached_property
    def rows(self) -> list[BudgetRow]:
        """Its budget, with each input's estimate, u, distribution, dof and sensitivity."""
        known = budget_rows(self.quantity) if self._stored else {}
        rows = []
        for name, contribution in self.budget.items():
            row = known.get(name, BudgetRow(name, contribution))
            if row.sensitivity and not contribution:  # it has cancelled
                row = replace(row, sensitivity=0.0)
            parts = tuple(_named_within(name, part) for part in row.parts)
            rows.append(replace(row, contribution=contribution, parts=parts))
        return rows

    def to_gtc(self) -> Any:
        """As a GTC `ureal`, correlated with every other result that has been converted.

        It needs the `export` extra. For example, `GTC.get_correlation(a.to_gtc(), b.to_gtc())`.
        """
        return as_ureal(self.quantity)

    def to_json(self, budget: bool = True) -> dict[str, Any]:
        """The dict that `--json` prints; without `budget`, it has no budget or Monte Carlo."""
        whole: dict[str, Any] = {
            "value": self.value,
            "u": self.u,
            "unit": self.unit,
            "interval95": list(self.interval95),
            "dof": self.dof,
            "k": self.k,
            "U": self.U,
            "doubtful": self.doubtful,
        }
        if self.conformity:
            whole["conformity"] = asdict(self.conformity)
        if budget:
            whole["budget"] = [_row_as_json(row, self.unit) for row in self.rows]
            whole["monte_carlo"] = self.monte_carlo
        return whole

    def to_stored(self) -> dict[str, Any]:
        """As the journal holds it, with the identities of its errors."""
        budget = [{"name": name, "contribution": part} for name, part in self.budget.items()]
        rest = {"budget": budget, "monte_carlo": self.monte_carlo, "errors": self._stored}
        return self.to_json(budget=False) | rest

    def __eq__(self, other: object) -> Any:
        if not isinstance(other, Value):
            return super().__eq__(other)
        compared = [one.name for one in fields(self) if one.compare]
        return all(getattr(self, name) == getattr(other, name) for name in compared)

    def _labelled(self, numbers: str) -> str:
        return fitted(_with_unit(self, numbers))

    def __str__(self) -> str:
        return fitted(stated(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """At the console it is shown as it prints."""
        printer.text(str(self))

    def __repr__(self) -> str:
        shown = (f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr)
        return fitted(f"Value({', '.join(shown)})")


def _named_within(row_name: str, part: BudgetRow) -> BudgetRow:
    words = identity_in_words(part.name)
    rest = words.removeprefix(f"{row_name} ")
    return replace(part, name=words if rest.isdigit() else rest)


def _row_as_json(row: BudgetRow, unit: str) -> dict[str, Any]:
    return vars(row) | {
        "sensitivity_unit": sensitivity_unit(row, unit),
        "parts": [_row_as_json(part, unit) for part in row.parts],
    }


def sensitivity_unit(row: BudgetRow, unit: str) -> str | None:
    """In the budget of a result with this unit. It is None if the input's unit was not stated."""
    return None if row.sensitivity is None else unit_of_ratio(unit, row.unit)


def stated(value: Value) -> str:
    """With its uncertainty and its unit."""
    if value.u:
        return _with_unit(value, " ± ".join(rounded(value.value, value.u)))
    in_full = f"{value.value:.8g}"
    was_stated = "." in in_full and math.isclose(float(in_full), value.value, rel_tol=1e-14)
    return _with_unit(value, in_full if was_stated else f"{value.value:.4g}")


def _with_unit(value: Value, numbers: str) -> str:
    text = f"{numbers} {value.unit}".rstrip()
    return f"{text} {DOUBTFUL}" if value.doubtful else text
