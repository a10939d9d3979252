"""A stated quantity: a number, or a value with its standard uncertainty."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Self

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
    """Quantities with the same `source` share one error; all others are independent."""

    value: Annotated[float, AfterValidator(_not_vanishing)]
    u: Annotated[float, Field(ge=0)] | None = None
    distribution: Distribution = "normal"
    dof: Annotated[float, Field(ge=1)] | None = None
    source: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain_number(cls, data: Any) -> Any:
        return data if isinstance(data, dict | Quantity) else {"value": data}

    def uncertain(self, name: str, identity: str) -> Uncertain:
        """As an input of a model. `identity` serves when there is no source, and a user's source names the row."""
        if self.u is None:
            return Uncertain(self.value)
        if self.source and not self.source.startswith(LAB_SOURCE):
            name = self.source
        identity = self.source or f"{identity}:{name}"
        return shared(
            self.value,
            self.u,
            name,
            identity=identity,
            dof=self.dof or math.inf,
            distribution=self.distribution,
        )

    def from_lab(self, key: str) -> Self:
        """With the identity of a key of lab.toml, which holds for as long as its value does."""
        return self.model_copy(
            update={"source": self.source or f"{LAB_SOURCE} {key} = {self.value} ± {self.u}"}
        )

    def converted(self, function: Callable[[float], Any]) -> "Quantity":
        """Through a smooth, rising function, such as a thermometer's curve."""
        value = float(function(self.value))
        step = 1e-6 * (abs(self.value) or 1.0)
        slope = (float(function(self.value + step)) - value) / step
        return self.model_copy(update={"value": value, "u": self.u and self.u * slope})


def within(low: float, high: float = math.inf, *, or_low: bool = False) -> AfterValidator:
    """Requires a quantity's value to be above `low`, or with `or_low` at it, and at most `high`."""

    def check(quantity: Quantity) -> Quantity:
        if not (low < quantity.value <= high or (or_low and quantity.value == low)):
            limit = f" and at most {high:g}" if math.isfinite(high) else ""
            raise ValueError(
                f"must be {'at least' if or_low else 'above'} {low:g}{limit}, not {quantity.value:g}"
            )
        return quantity

    return AfterValidator(check)


Positive = Annotated[Quantity, within(0)]
Fraction = Annotated[Quantity, within(0, 1)]
