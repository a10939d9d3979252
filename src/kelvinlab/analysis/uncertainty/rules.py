"""How a rule for one of numpy's functions is put to work, on quantities and on draws.

A rule takes the arguments that a quantity allows, under numpy's names and in its order. On
quantities it need give only the errors: numpy itself gives the value, and refuses wrong shapes.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty.arithmetic import IMPLEMENTATIONS, OR_ITS_VALUE, Arithmetic
from kelvinlab.analysis.uncertainty.draws import Draws, agreed, one_by_one
from kelvinlab.analysis.uncertainty.operands import has_draws, operand
from kelvinlab.analysis.uncertainty.uncertain import Uncertain, nominal

Function: TypeAlias = Callable[..., Real]
Rule = TypeVar("Rule", bound=Function)


@dataclass(frozen=True)
class Call:
    """A call of numpy's `function`. The last of its `operands` were given by these `keywords`."""

    function: Function
    operands: Sequence[Real]
    keywords: Sequence[str]

    @classmethod
    def of(
        cls, function: Function, arguments: Sequence[object], options: Mapping[str, object]
    ) -> "Call":
        """With each number, list and quantity made an operand."""
        given = [*arguments, *options.values()]
        operands = [x if x is None or isinstance(x, str) else operand(x) for x in given]
        return cls(function, operands, list(options))

    def through(self, step: Function, operands: Sequence[Real]) -> Real:
        """The same call, of another function or with other operands."""
        positional = len(operands) - len(self.keywords)
        options = dict(zip(self.keywords, operands[positional:], strict=True))
        return step(*operands[:positional], **options)

    def on_values(self) -> Real:
        """What numpy gives for the values alone."""
        return self.through(self.function, [nominal(x) for x in self.operands])

    def on_each_draw(self) -> list[Real]:
        """What numpy gives for one draw after another."""
        return [self.through(self.function, values) for values in one_by_one(self.operands)]


# Each of these three takes a call through a batch of draws.


def by_the_rule(call: Call, rule: Function) -> Real:
    """For a rule that is itself written with operators and numpy's functions."""
    return call.through(rule, call.operands)


def along_points(call: Call, rule: Function) -> Draws:
    """For a function of one array, which numpy can apply to all rows at once."""
    options = call.through(inspect.signature(rule).bind, call.operands).arguments
    draws = options.pop(next(iter(options)))
    return Draws.of(call.function(draws.rows, **options | {"axis": -1}))


def draw_by_draw(call: Call, rule: Function) -> Draws:
    """For any other function."""
    return Draws.of(np.array(call.on_each_draw()))


def _check_arguments(
    function: Function,
    allowed: inspect.Signature,
    arguments: Sequence[object],
    options: Mapping[str, object],
) -> None:
    """Refuse what numpy's function can do and its rule cannot, such as `out` or a second axis."""
    try:
        given = allowed.bind(*arguments, **options).arguments
    except TypeError as error:
        names = ", ".join(allowed.parameters)
        raise TypeError(
            f"np.{function.__name__} of a quantity takes only ({names}): {error}"
        ) from None
    check_axis(function, given.get("axis"))


def check_axis(function: Function, axis: object) -> None:
    """Refuse an axis that a one-dimensional array does not have."""
    if axis not in (None, 0, -1):
        raise TypeError(
            f"np.{function.__name__}: a quantity has no axis {axis!r}, since it has one "
            "dimension at most; leave `axis` out"
        )


def _on_quantities(call: Call, rule: Function, *operands: Real) -> Real:
    value = Call(call.function, operands, call.keywords).on_values()
    errors = call.through(rule, operands)
    return Uncertain(value, errors.terms) if isinstance(errors, Uncertain) else value


def _implementation(
    function: Function, rule: Function, on_draws: Callable[[Call, Function], Real]
) -> Function:
    allowed = inspect.signature(rule)

    def implementation(*arguments: object, **options: object) -> Real:
        _check_arguments(function, allowed, arguments, options)
        call = Call.of(function, arguments, options)
        if not has_draws(call.operands):
            return _on_quantities(call, rule, *call.operands)
        result = on_draws(call, rule)
        if isinstance(result, Draws) and result.known is None:
            return result.made_by(_on_quantities, call, rule, *call.operands)
        return result

    return implementation


def rule_for(
    *functions: Function, on_draws: Callable[[Call, Function], Real] = by_the_rule
) -> Callable[[Rule], Rule]:
    """A decorator that makes these functions of numpy work on quantities."""

    def register(rule: Rule) -> Rule:
        for function in functions:
            IMPLEMENTATIONS[function] = _implementation(function, rule, on_draws)
        return rule

    return register


def _checked(function: Function, whole: Function) -> Function:
    allowed = inspect.signature(whole)

    def implementation(*arguments: object, **options: object) -> Real:
        _check_arguments(function, allowed, arguments, options)
        return whole(*arguments, **options)

    return implementation


def in_place_of(*functions: Function) -> Callable[[Rule], Rule]:
    """As `rule_for`, where an argument is a matrix or a list of arrays. The rule does it all."""

    def register(whole: Rule) -> Rule:
        for function in functions:
            IMPLEMENTATIONS[function] = _checked(function, whole)
        return whole

    return register


def _answer(function: Function, *arguments: object, **options: object) -> Real:
    check_axis(function, options.get("axis"))
    if "out" in options:
        raise TypeError(f"np.{function.__name__} takes no out= with a quantity; leave that out")
    call = Call.of(function, arguments, options)
    return agreed(call.on_each_draw()) if has_draws(call.operands) else call.on_values()


def from_values_alone(*functions: Function) -> None:
    """Make these functions of numpy work, which answer with places, counts, or true and false."""
    IMPLEMENTATIONS.update({function: partial(_answer, function) for function in functions})


def exact(x: Real, what: str) -> Real:
    """An argument that a rule can take only as plain numbers."""
    if isinstance(x, Arithmetic):
        raise TypeError(f"{what} cannot be a quantity; give plain numbers, {OR_ITS_VALUE}")
    return x
