"""A stated quantity: a number, or a value with its standard uncertainty."""

import math
from collections.abc import Callable
from typing import Annotated, Self, SupportsFloat

from pydantic import AfterValidator, Field, model_validator

from kelvinlab.analysis.uncertainty import Uncertain, shared
from kelvinlab.analysis.uncertainty.sources import Distribution
from kelvinlab.settings.model import Model

LAB_SOURCE = "lab.toml"


def _not_vanishing(value: float) -> float:
    """An analysis divides by values, and squares them."""
    if 0 < abs(value) < 1e-100:
        raise ValueError(f"it must be 0, or at least 1e-100 in size, not {value:g}")
    return value


class Quantity(Model):
    """A value as a user states it: a plain number, or a table of these keys.

    u: its standard uncertainty, in the unit of the value.
    distribution, dof: of that uncertainty.
    source: quantities that name the same one share one error; all others are independent.

        Quantity(value=0.97, u=0.0115, distribution="rectangular")
    """

    value: Annotated[float, AfterValidator(_not_vanishing)]
    u: Annotated[float, Field(ge=0)] | None = None
    distribution: Distribution = "normal"
    dof: Annotated[float, Field(ge=1)] | None = None
    source: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_number(cls, data: object) -> object:
        return data if isinstance(data, dict | Quantity) else {"value": data}

    def uncertain(self, name: str, identity: str) -> Uncertain:
        """As an input of a model, with `name` as its row in the budget.

        A user's source names the row instead. `identity` serves when there is no source.
        """
        return self.as_input(name, f"{identity}:{name}", None)

    def row_for(self, name: str) -> str:
        """Its row in a budget: the user's source, or else this name."""
        if self.source and not self.source.startswith(LAB_SOURCE):
            return self.source
        return name

    def as_input(self, name: str, identity: str, unit: str | None) -> Uncertain:
        """As `uncertain`, given the whole identity and the unit."""
        if self.u is None:
            return Uncertain(self.value)
        row = self.row_for(name)
        made = shared(
            self.value,
            self.u,
            row,
            identity=self.source or identity,
            dof=self.dof or math.inf,
            distribution=self.distribution,
            unit=unit,
        )
        # Several inputs may stand in the row of one source, so each keeps its own name too.
        return made if row == name else made.as_one_input(row, "", name, unit)

    def from_lab(self, key: str) -> Self:
        """With the identity of a key of lab.toml, which holds for as long as its value does."""
        source = self.source or f"{LAB_SOURCE} {key} = {self.value} ± {self.u}"
        return self.model_copy(update={"source": source})

    def converted(self, function: Callable[[float], SupportsFloat]) -> Self:
        """Through a smooth, rising function, such as a thermometer's curve."""
        value = float(function(self.value))
        step = 1e-6 * (abs(self.value) or 1.0)
        slope = (float(function(self.value + step)) - value) / step
        u = self.u * slope if self.u else self.u
        return self.model_copy(update={"value": value, "u": u})


def within(low: float, high: float = math.inf, *, or_low: bool = False) -> AfterValidator:
    """Requires a quantity's value to be above `low`, or with `or_low` at it, and at most `high`."""

    def check(quantity: Quantity) -> Quantity:
        value = quantity.value
        if low < value <= high or (or_low and value == low):
            return quantity
        limits = f"at least {low:g}" if or_low else f"above {low:g}"
        if math.isfinite(high):
            limits += f" and at most {high:g}"
        raise ValueError(f"must be {limits}, not {value:g}")

    return AfterValidator(check)


Positive = Annotated[Quantity, within(0)]
Fraction = Annotated[Quantity, within(0, 1)]
