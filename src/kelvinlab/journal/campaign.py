"""What a mean of runs has beyond any other result, as it is stored and as users get it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.campaign.polynomials import PropertyPolynomial
from kelvinlab.analysis.uncertainty import Uncertain

CAMPAIGN = "campaign"  # the `experiment` of one that is stored
COVERAGE_FACTOR = 2  # of the tables of uncertainty
_ROUND_K = 50.0


@dataclass(frozen=True)
class CombinedRun:
    """One of a campaign's runs, and the `revision` of its result that was taken."""

    uid: str
    revision: int
    time: str
    sample: str | None


@dataclass(frozen=True)
class RunScatter:
    """How one result scatters between runs.

    runs: how many have it. `uids` names them, and `values` has what each gave.
    deviation_u: the standard uncertainty of each value less the mean, where shared errors cancel.
    standard_deviation: of the values, with `dof` = runs − 1.
    expected: the standard deviation that the runs' independent errors would give.
    birge_ratio, chi_squared: the first over the second, and dof times the square of that.
    probability: of so much scatter among true repeats. The last three are None without errors.
    must_agree: false for what differs even between true repeats, and so raises no alarm.
    outlying: the uids of the runs that lie too far from the rest.
    """

    runs: int
    standard_deviation: float
    expected: float
    birge_ratio: float | None
    chi_squared: float | None
    dof: int
    probability: float | None
    must_agree: bool
    outlying: list[str]
    uids: list[str]
    values: list[float]
    deviation_u: list[float]


@dataclass(frozen=True, eq=False)
class TableScatter:
    """`values` has a row for each of the `uids`, with NaN where that run has no value."""

    uids: list[str]
    values: Array

    @property
    def runs(self) -> Array:
        """How many reached each temperature."""
        return np.isfinite(self.values).sum(axis=0)

    @property
    def standard_deviation(self) -> Array:
        """Between the runs at each temperature, or NaN where there is only one."""
        dof = self.runs - 1
        squares = np.nansum((self.values - np.nanmean(self.values, axis=0)) ** 2, axis=0)
        return np.sqrt(squares / np.where(dof > 0, dof, np.nan))


@dataclass(frozen=True)
class Campaign:
    """The `runs` of one `experiment` that a result is the mean of.

    `scatter` and `table_scatter` go by the names of its results and its tables.
    `tabulated` names the results that have a table of uncertainty, as the polynomials do.
    """

    experiment: str
    runs: list[CombinedRun]
    scatter: dict[str, RunScatter] = field(default_factory=dict, repr=False)
    table_scatter: dict[str, TableScatter] = field(default_factory=dict, repr=False)
    polynomials: dict[str, PropertyPolynomial] = field(default_factory=dict, repr=False)
    tabulated: list[str] = field(default_factory=list, repr=False)

    def by_property(self) -> dict[str, dict[str, PropertyPolynomial]]:
        """The polynomials of the tables named `GROUP.PROPERTY`, by their property in words."""
        gathered: dict[str, dict[str, PropertyPolynomial]] = {}
        for name, polynomial in self.polynomials.items():
            words = polynomial.table.rpartition(".")[2].replace("_", " ")
            gathered.setdefault(words, {})[name] = polynomial
        return gathered

    def _plain(self) -> dict[str, Any]:
        return {
            "experiment": self.experiment,
            "runs": [asdict(run) for run in self.runs],
            "scatter": {name: asdict(one) for name, one in self.scatter.items()},
        }

    def to_json(self, budgets: bool) -> dict[str, Any]:
        """The keys that it adds to a result's. Without `budgets`, only its runs and scatter."""
        campaign = self._plain()
        if not budgets:
            return {"campaign": campaign}
        campaign["table_scatter"] = {
            name: {"standard_deviation": one.standard_deviation.tolist()}
            for name, one in self.table_scatter.items()
        }
        polynomials = {name: _polynomial_as_json(one) for name, one in self.polynomials.items()}
        return {"campaign": campaign, "polynomials": polynomials}

    def to_stored(self) -> dict[str, Any]:
        """As the journal holds it, with the identities of its errors."""
        return self._plain() | {
            "tables": {name: asdict(one) for name, one in self.table_scatter.items()},
            "polynomials": {name: _stored(one) for name, one in self.polynomials.items()},
            "tabulated": self.tabulated,
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_stored`, and of `to_json` without budgets."""
        return cls(
            stored["experiment"],
            [CombinedRun(**run) for run in stored["runs"]],
            {name: RunScatter(**one) for name, one in stored.get("scatter", {}).items()},
            {name: TableScatter(**one) for name, one in stored.get("tables", {}).items()},
            {name: _restored(one) for name, one in stored.get("polynomials", {}).items()},
            stored.get("tabulated", []),
        )

    def doubting(self, names: set[str]) -> Self:
        """With each polynomial marked as doubtful if it or its table is among these."""
        polynomials = {
            name: replace(one, doubtful=bool({polynomial_key(name), one.table} & names))
            for name, one in self.polynomials.items()
        }
        return replace(self, polynomials=polynomials)


def polynomial_key(name: str) -> str:
    """What a check calls a polynomial, whose own name is its table's too."""
    return f"{name}.polynomial"


def budget_temperatures_K(polynomial: PropertyPolynomial) -> list[float]:
    """Where its table of uncertainty is given: at its ends, and at a round temperature between."""
    low_K, high_K = polynomial.range_K
    middle_K = _ROUND_K * round((low_K + high_K) / 2 / _ROUND_K)
    return [low_K, middle_K, high_K] if low_K < middle_K < high_K else [low_K, high_K]


def _uncertainty_as_json(polynomial: PropertyPolynomial) -> list[dict[str, Any]]:
    temperatures_K = budget_temperatures_K(polynomial)
    quantity = polynomial(temperatures_K)
    budget = quantity.budget()
    return [
        {
            "temperature_K": kelvin,
            "value": float(quantity.value[place]),
            "u": float(quantity.u[place]),
            "k": COVERAGE_FACTOR,
            "U": float(COVERAGE_FACTOR * quantity.u[place]),
            "budget": [
                {"name": name, "contribution": float(parts[place])}
                for name, parts in budget.items()
            ],
        }
        for place, kelvin in enumerate(temperatures_K)
    ]


def _polynomial_as_json(polynomial: PropertyPolynomial) -> dict[str, Any]:
    return {
        "unit": polynomial.unit,
        "range_K": list(polynomial.range_K),
        "origin_K": polynomial.origin_K,
        "degree": polynomial.degree,
        "coefficients": polynomial.coefficients.value.tolist(),
        "u": polynomial.coefficients.u.tolist(),
        "covariance": polynomial.covariance.tolist(),
        "misfit": polynomial.misfit,
        "table": polynomial.table,
        "doubtful": polynomial.doubtful,
        "uncertainty": _uncertainty_as_json(polynomial),
    }


def _stored(polynomial: PropertyPolynomial) -> dict[str, Any]:
    return {
        "coefficients": polynomial.coefficients.to_stored(),
        "range_K": list(polynomial.range_K),
        "unit": polynomial.unit,
        "table": polynomial.table,
        "misfit": polynomial.misfit,
        "doubtful": polynomial.doubtful,
    }


def _restored(stored: Mapping[str, Any]) -> PropertyPolynomial:
    low_K, high_K = stored["range_K"]
    coefficients = Uncertain.from_stored(stored["coefficients"])
    return PropertyPolynomial(
        coefficients,
        (low_K, high_K),
        stored["unit"],
        stored["table"],
        stored["misfit"],
        stored["doubtful"],
    )
