"""Evaluates a laboratory's own inputs and model: the results, their budgets and their checks."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import MonteCarlo, Uncertain, monte_carlo, nominal, stack
from kelvinlab.errors import AnalysisError, unknown_name

_USUAL_DRAWS = 10_000
_FEWEST_DRAWS = 500
_USUAL_VALUES = 5_000_000  # that a check of a fraction of a second can draw


class Misdeclared(AnalysisError):
    """`function` does not give or take what it must."""

    def __init__(self, function: Callable[..., object], message: str) -> None:
        super().__init__(message)
        self.function = function


@dataclass(frozen=True)
class Declaration:
    """The analysis that `kelvinlab.experiment` is given."""

    inputs: Callable[..., Mapping[str, Real]]
    model: Callable[..., Mapping[str, Real]]
    units: Mapping[str, str]
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def takes_parameters(self) -> bool:
        """Whether `inputs` has a third argument, for the plan's parameters."""
        return len(inspect.signature(self.inputs).parameters) > 2

    def checked_inputs(self, inputs: object) -> Mapping[str, Real]:
        """What `inputs` returned, once it is seen to be what the model takes."""
        named = _by_name(self.inputs, inputs, "the model's arguments")
        try:
            inspect.signature(self.model).bind(**named)
        except TypeError as error:
            given = ", ".join(named) or "nothing"
            message = f"the model is given {given}, which is not what it takes: {error}"
            raise Misdeclared(self.model, message) from None
        return named

    def evaluated(self, inputs: Mapping[str, Real]) -> Mapping[str, Real]:
        """The model is run many times, and may change a plain array or a list in place."""
        return self.model(**{name: _copied(one) for name, one in inputs.items()})

    def results(self, **inputs: Real) -> dict[str, Real]:
        """The model's results, each as one number or one array."""
        results = _by_name(self.model, self.evaluated(inputs), "its results")
        for name in self.units:
            if name not in results:
                message = f"the model does not return {name!r}, which is in units; "
                raise Misdeclared(self.model, message + unknown_name("result", name, results))
        return {name: _as_one(result) for name, result in results.items()}


def _copied(given: Real) -> Real:
    if isinstance(given, dict):
        return {key: _copied(item) for key, item in given.items()}
    if isinstance(given, list):
        return [_copied(item) for item in given]
    return given.copy() if isinstance(given, np.ndarray) else given


def _by_name(function: Callable[..., object], returned: object, what: str) -> dict[str, Real]:
    if isinstance(returned, Mapping) and all(isinstance(name, str) for name in returned):
        return dict(returned)
    kind = "nothing" if returned is None else f"a {type(returned).__name__}"
    raise Misdeclared(function, f"it must return a dict of {what} by name, and returns {kind}")


def _as_one(result: Real) -> Real:
    is_a_list = isinstance(result, list | tuple) or getattr(result, "dtype", None) == np.dtype("O")
    return stack(list(result)) if is_a_list and len(result) else result


def _quantity(declaration: Declaration, name: str, result: Real) -> Uncertain:
    if isinstance(result, Uncertain):
        return result
    numbers = np.asarray(result)
    if numbers.dtype.kind not in "biuf":
        kind = "None" if result is None else type(result).__name__
        message = f"the result {name!r} must be a real number, a quantity or an array, not {kind}"
        raise Misdeclared(declaration.model, message)
    return Uncertain(numbers)


def usual_draws(inputs: Mapping[str, Real]) -> int:
    """As many as take a fraction of a second; or none, if that is too few."""
    size = sum(np.size(nominal(one)) for one in inputs.values() if isinstance(one, Uncertain))
    draws = min(_USUAL_DRAWS, _USUAL_VALUES // max(size, 1))
    return draws if draws >= _FEWEST_DRAWS else 0


def checks_by_draws(
    declaration: Declaration, inputs: Mapping[str, Real], results: Mapping[str, Real], draws: int
) -> dict[str, MonteCarlo]:
    """Of each scalar result that is no constant."""
    scalars = [name for name, result in results.items() if not np.ndim(result)]
    if not draws or not scalars:
        return {}

    def model(**drawn: Real) -> dict[str, Real]:
        everything = declaration.evaluated(drawn)
        return {name: everything[name] for name in scalars}

    return monte_carlo(model, inputs, draws)


def add_results(
    outcome: Outcome,
    declaration: Declaration,
    results: Mapping[str, Real],
    checks: Mapping[str, MonteCarlo],
) -> None:
    """With a warning for whatever is missing from one."""
    for name, result in results.items():
        quantity = _quantity(declaration, name, result)
        outcome.add_checked(name, quantity, declaration.units.get(name, ""), checks.get(name))
        if name not in declaration.units:
            outcome.warn(f"{name} has no unit; add it to the experiment's units")
        if np.ndim(quantity.value):
            outcome.arrays[name] = quantity
            _warn_of_gaps(outcome, name, quantity)
        elif not quantity.u and not isinstance(result, int | np.integer | np.bool_):
            outcome.warn(f"{name} has no uncertainty, since no input with one has reached it")
    for name, (low, high) in declaration.limits.items():
        advice = "that is outside the limits that the experiment states; check the set-up"
        outcome.require_within(name, low, high, advice, [name])


def _warn_of_gaps(outcome: Outcome, name: str, quantity: Uncertain) -> None:
    is_finite = np.isfinite(quantity.value) & np.isfinite(quantity.u)
    if not is_finite.any():
        raise AnalysisError(f"{name} has no finite number: the data do not follow the model")
    if not is_finite.all():
        outcome.warn(f"{name} is not finite at {np.sum(~is_finite)} of its {is_finite.size} points")
