"""A result as it is stored, and as users get it."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from kelvinlab.analysis.checks.findings import Check
from kelvinlab.analysis.outcome import Estimate, Outcome, PropertyTable, Series
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import unknown_name
from kelvinlab.journal.display import as_html, as_text, stated
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.gtc import as_ureal
from kelvinlab.version import __version__

UNCHECKED = Check(
    "checks", "not possible", "this result was stored without checks; reanalyze adds them"
)
DAMAGE = "stored files"  # the name of the check that a damaged file fails


def finite(node: Any) -> Any:
    """With None for each number that strict JSON cannot hold."""
    if isinstance(node, Mapping):
        return {key: finite(item) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [finite(item) for item in node]
    return None if isinstance(node, float) and not math.isfinite(node) else node


@dataclass(frozen=True)
class Value:
    """One result. `budget` maps each component to its contribution, in the result's unit."""

    value: float
    u: float
    unit: str
    interval95: tuple[float, float]
    dof: float | None = None
    budget: dict[str, float] = field(default_factory=dict)
    monte_carlo: dict[str, Any] | None = None
    _stored: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)
    doubtful: bool = False

    @classmethod
    def of(cls, estimate: Estimate, doubtful: bool = False) -> "Value":
        quantity = estimate.quantity
        return cls(
            float(quantity.value),
            float(quantity.u),
            estimate.unit,
            quantity.interval95,
            finite(quantity.dof),
            {
                name: float(part) * bool(part > 1e-9 * quantity.u)
                for name, part in quantity.budget().items()
            },
            finite(asdict(estimate.check)) if estimate.check else None,
            quantity.to_stored(),
            doubtful,
        )

    @cached_property
    def quantity(self) -> Uncertain:
        """For arithmetic that keeps the errors which results share."""
        if self._stored is None:
            raise ValueError("a row of a search has no budget; get the whole result with show(uid)")
        return Uncertain.from_stored(self._stored)

    def to_gtc(self) -> Any:
        """As a GTC `ureal`, correlated with every other result that has been converted."""
        return as_ureal(self.quantity)

    def __str__(self) -> str:
        return fitted(stated(self))

    def __repr__(self) -> str:
        shown = (f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr)
        return fitted(f"Value({', '.join(shown)})")

    def to_json(self, budget: bool = True) -> dict[str, Any]:
        brief = {
            "value": self.value,
            "u": self.u,
            "unit": self.unit,
            "interval95": list(self.interval95),
            "dof": self.dof,
            "doubtful": self.doubtful,
        }
        rows = [
            {"name": name, "contribution": contribution}
            for name, contribution in self.budget.items()
        ]
        return brief | {"budget": rows, "monte_carlo": self.monte_carlo} if budget else brief


def doubted(checks: Sequence[Check]) -> set[str]:
    return {name for check in checks if check.outcome == "failed" for name in check.affects}


def judged(outcome: Outcome, checks: Sequence[Check]) -> dict[str, Any]:
    """The fields of a `Result` that an analysis and its checks give."""
    doubtful = doubted(checks)
    failures = [check.message for check in checks if check.outcome == "failed"]
    return {
        "results": {
            name: Value.of(estimate, name in doubtful)
            for name, estimate in outcome.estimates.items()
        },
        "tables": {
            name: replace(table, doubtful=name in doubtful)
            for name, table in outcome.tables.items()
        },
        "checks": [asdict(check) for check in checks],
        "warnings": failures + outcome.warnings,
        "assumptions": outcome.assumptions,
    }


def _stored_table(table: PropertyTable) -> dict[str, Any]:
    errors = table.quantity.condensed().to_stored()
    return {
        "temperature_K": table.temperature_K,
        "unit": table.unit,
        "errors": errors,
        "doubtful": table.doubtful,
    }


def checks_of(stored: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those of a stored result. One that predates them says so."""
    return stored.get("checks", [asdict(UNCHECKED)] if stored.get("results") else [])


def result_entry(
    run: str, settings: Mapping[str, Any], outcome: Outcome, error: str | None = None
) -> dict[str, Any]:
    """The documents of a result's journal entry. The spectra come second, so that a reader can stop before them."""
    parts = judged(outcome, outcome.checks())
    return {
        "result": {
            "run": run,
            "time": time.time(),
            "version": __version__,
            "settings": dict(settings),
            "results": {
                name: value.to_json() | {"errors": value._stored}
                for name, value in parts["results"].items()
            },
            "tables": {name: _stored_table(table) for name, table in parts["tables"].items()},
            "checks": parts["checks"],
            "warnings": parts["warnings"],
            "assumptions": parts["assumptions"],
            "error": error,
        },
        "series": {
            name: {"values": series.values, "unit": series.unit}
            for name, series in outcome.series.items()
        },
    }


def values_of(results: Mapping[str, Mapping[str, Any]]) -> dict[str, Value]:
    """The inverse of `Value.to_json`, for each result."""
    return {
        name: Value(
            stored["value"],
            stored["u"],
            stored["unit"],
            (stored["interval95"][0], stored["interval95"][1]),
            stored["dof"],
            {row["name"]: row["contribution"] for row in stored.get("budget", ())},
            stored.get("monte_carlo"),
            stored.get("errors"),
            stored.get("doubtful", False),
        )
        for name, stored in results.items()
    }


def tables_of(stored: Mapping[str, Mapping[str, Any]]) -> dict[str, PropertyTable]:
    return {
        name: PropertyTable(
            t["temperature_K"],
            Uncertain.from_stored(t["errors"]),
            t["unit"],
            t.get("doubtful", False),
        )
        for name, t in stored.items()
    }


def name_of(start: Mapping[str, Any]) -> str:
    """A run's experiment; for a user's own plan, the plan's name."""
    return str(start.get("experiment") or start.get("plan_name") or "run")


def _instruments(start: Mapping[str, Any]) -> dict[str, str]:
    """Each role's identity. A user's own metadata may have taken the key."""
    stated = start.get("instruments")
    return (
        {str(role): str(identity) for role, identity in stated.items()}
        if isinstance(stated, Mapping)
        else {}
    )


def measured_at(start: Mapping[str, Any]) -> datetime:
    """When the data were taken: as their record says, or else when the run began."""
    with suppress(KeyError, TypeError, ValueError, OverflowError, OSError):
        return datetime.fromisoformat(start["measured"]).astimezone()
    return datetime.fromtimestamp(start["time"]).astimezone()


@dataclass(frozen=True, repr=False)
class Result:
    """A run and its newest analysis. `result[name]` is one of its `results`."""

    uid: str
    experiment: str
    status: str
    simulated: bool
    events: int
    time: str
    sample: str | None = None
    results: dict[str, Value] = field(default_factory=dict)
    truth: dict[str, float] | None = None
    calibrations: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    tables: dict[str, PropertyTable] = field(default_factory=dict)
    checks: list[dict[str, Any]] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    instruments: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, start: Mapping[str, Any], status: str, events: int, **analysis: Any) -> "Result":
        sample = None if start.get("sample") is None else str(start["sample"])
        time = measured_at(start).isoformat(timespec="seconds")
        return cls(
            start["uid"],
            name_of(start),
            status,
            bool(start.get("simulated")),
            events,
            time,
            sample,
            instruments=_instruments(start),
            **analysis,
        )

    @property
    def doubtful(self) -> bool:
        """Whether a failed check affects any of its results or tables."""
        return any(check["outcome"] == "failed" and check["affects"] for check in self.checks)

    def __getitem__(self, name: str) -> Value:
        if name not in self.results:
            raise KeyError(unknown_name("result", name, self.results))
        return self.results[name]

    def to_json(self, budgets: bool = True) -> dict[str, Any]:
        """The object that `--json` prints."""
        keys = ("uid", "experiment", "status", "simulated", "events", "time", "sample")
        whole = {key: getattr(self, key) for key in keys}
        whole["results"] = {name: value.to_json(budgets) for name, value in self.results.items()}
        if self.tables and budgets:
            whole["tables"] = {
                name: {
                    "temperature_K": t.temperature_K.tolist(),
                    "value": t.quantity.value.tolist(),
                    "u": t.quantity.u.tolist(),
                    "unit": t.unit,
                    "doubtful": t.doubtful,
                }
                for name, t in self.tables.items()
            }
        if self.truth is not None:
            whole["truth"] = self.truth
        whole |= {
            "checks": self.checks,
            "assumptions": self.assumptions,
            "instruments": self.instruments,
        }
        return finite(
            whole
            | {"calibrations": self.calibrations, "warnings": self.warnings, "error": self.error}
        )

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def damage_in(result: Result) -> list[str]:
    """What is wrong with the files that it was read from."""
    return [check["message"] for check in result.checks if check["name"] == DAMAGE]


def is_lost(result: Result) -> bool:
    """Whether damage has left it with no values."""
    return not result.results and result.error in damage_in(result)
