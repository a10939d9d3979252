"""numpy's functions that act on each point by itself: their derivatives, and the comparisons."""

import math
from collections.abc import Callable, Sequence
from functools import partial, wraps

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty.arithmetic import IMPLEMENTATIONS, Arithmetic, HoldsQuantity
from kelvinlab.analysis.uncertainty.draws import Draws, agreed, current_batch, rows_of
from kelvinlab.analysis.uncertainty.first_order import chained
from kelvinlab.analysis.uncertainty.operands import has_draws, operand
from kelvinlab.analysis.uncertainty.rules import Function
from kelvinlab.analysis.uncertainty.uncertain import Uncertain, nominal
from kelvinlab.errors import InputError


def _by_base(y: Real, base: Real, exponent: Real) -> Real:
    lowered = exponent - 1.0 + (exponent == 0)  # x⁰ has no slope, even at x = 0
    return exponent * base**lowered


def _by_exponent(y: Real, base: Real, exponent: Real) -> Real:
    if np.any((base < 0) & np.isfinite(y)):
        raise InputError(
            "a negative number has no power with an uncertain exponent; take abs() of it, "
            "or the exponent's `.value`"
        )
    return y * np.log(np.where(base == 0, 1.0, base))  # 0ˣ has no slope


_OF_A_POWER = (_by_base, _by_exponent)
_OF_A_CHOICE = (lambda y, a, b: 1.0 * (y == a), lambda y, a, b: 1.0 * (y != a))
_OF_A_REMAINDER = (lambda y, a, b: 1.0, lambda y, a, b: np.rint((y - a) / b))
_OF_A_STAIRCASE = (lambda y, a: 0.0,)

# The partial derivatives of each function, in terms of its result `y` and its arguments.
DERIVATIVES: dict[np.ufunc, tuple[Callable[..., Real], ...]] = {
    np.add: (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    np.subtract: (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    np.multiply: (lambda y, a, b: b, lambda y, a, b: a),
    np.divide: (lambda y, a, b: 1.0 / b, lambda y, a, b: -y / b),
    np.positive: (lambda y, a: 1.0,),
    np.negative: (lambda y, a: -1.0,),
    np.conjugate: (lambda y, a: 1.0,),
    np.reciprocal: (lambda y, a: -y * y,),
    # Powers and logarithms
    np.power: _OF_A_POWER,
    np.float_power: _OF_A_POWER,
    np.square: (lambda y, a: 2.0 * a,),
    np.sqrt: (lambda y, a: 0.5 / y,),
    np.cbrt: (lambda y, a: 1.0 / (3.0 * y * y),),
    np.exp: (lambda y, a: y,),
    np.exp2: (lambda y, a: y * math.log(2.0),),
    np.expm1: (lambda y, a: y + 1.0,),
    np.log: (lambda y, a: 1.0 / a,),
    np.log2: (lambda y, a: 1.0 / (a * math.log(2.0)),),
    np.log10: (lambda y, a: 1.0 / (a * math.log(10.0)),),
    np.log1p: (lambda y, a: 1.0 / (1.0 + a),),
    np.logaddexp: (lambda y, a, b: np.exp(a - y), lambda y, a, b: np.exp(b - y)),
    # Angles
    np.sin: (lambda y, a: np.cos(a),),
    np.cos: (lambda y, a: -np.sin(a),),
    np.tan: (lambda y, a: 1.0 + y * y,),
    np.arcsin: (lambda y, a: 1.0 / np.sqrt(1.0 - a * a),),
    np.arccos: (lambda y, a: -1.0 / np.sqrt(1.0 - a * a),),
    np.arctan: (lambda y, a: 1.0 / (1.0 + a * a),),
    np.arctan2: (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
    np.hypot: (lambda y, a, b: a / y, lambda y, a, b: b / y),
    np.deg2rad: (lambda y, a: math.pi / 180.0,),
    np.radians: (lambda y, a: math.pi / 180.0,),
    np.rad2deg: (lambda y, a: 180.0 / math.pi,),
    np.degrees: (lambda y, a: 180.0 / math.pi,),
    np.sinh: (lambda y, a: np.cosh(a),),
    np.cosh: (lambda y, a: np.sinh(a),),
    np.tanh: (lambda y, a: 1.0 - y * y,),
    np.arcsinh: (lambda y, a: 1.0 / np.hypot(a, 1.0),),
    np.arccosh: (lambda y, a: 1.0 / np.sqrt(a * a - 1.0),),
    np.arctanh: (lambda y, a: 1.0 / (1.0 - a * a),),
    # Functions with a corner or a step have the slope of the piece that the value is on.
    np.absolute: (lambda y, a: np.copysign(1.0, a),),
    np.fabs: (lambda y, a: np.copysign(1.0, a),),
    np.copysign: (lambda y, a, b: np.copysign(1.0, a * b), lambda y, a, b: 0.0),
    np.minimum: _OF_A_CHOICE,
    np.maximum: _OF_A_CHOICE,
    np.fmin: _OF_A_CHOICE,
    np.fmax: _OF_A_CHOICE,
    np.remainder: _OF_A_REMAINDER,
    np.fmod: _OF_A_REMAINDER,
    np.floor_divide: (lambda y, a, b: 0.0, lambda y, a, b: 0.0),
    np.sign: _OF_A_STAIRCASE,
    np.floor: _OF_A_STAIRCASE,
    np.ceil: _OF_A_STAIRCASE,
    np.trunc: _OF_A_STAIRCASE,
    # Rounding tidies a value, and makes it no better known.
    np.rint: (lambda y, a: 1.0,),
}

# These answer true or false, from the values alone.
_QUESTIONS = (
    np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal,
    np.isfinite, np.isnan, np.isinf, np.signbit,
)  # fmt: skip


def _as_floats(x: Real) -> Real:
    """A camera's counts could overflow in a derivative, and a Python 0 cannot be divided by."""
    if isinstance(x, Uncertain):
        return x.value
    if isinstance(x, np.ndarray):
        return x if x.dtype.kind == "f" else x.astype(float)
    return np.float64(x)


def _on_quantities(
    function: Function, derivatives: Sequence[Function], *operands: Real
) -> Uncertain:
    values = [_as_floats(x) for x in operands]
    result = function(*values)
    slopes = [
        (derivative(result, *values), x)
        for x, derivative in zip(operands, derivatives, strict=True)
        if isinstance(x, Uncertain) and x.terms
    ]
    return chained(result, slopes)


def _are_scalars(operands: list[Real]) -> bool:
    return not any(getattr(x, "shape", ()) for x in operands)


def _calculate(function: Function, derivatives: Sequence[Function], *arguments: Real) -> Real:
    operands = [operand(x) for x in arguments]
    if not has_draws(operands):
        return _on_quantities(function, derivatives, *operands)
    result = Draws(function(*map(rows_of, operands)), _are_scalars(operands))
    return result.made_by(_on_quantities, function, derivatives, *operands)


def with_derivatives(*derivatives: Function) -> Callable[[Function], Function]:
    """A decorator that lets a pointwise function of plain numbers take quantities, in one step.

    There is a derivative for each argument, written as those in `DERIVATIVES` are.
    """

    def extend(function: Function) -> Function:
        @wraps(function)
        def extended(*arguments: Real) -> Real:
            if any(isinstance(x, Arithmetic) for x in arguments):
                return _calculate(function, derivatives, *arguments)
            return function(*arguments)

        return extended

    return extend


def _compared(x: object) -> Real:
    """A result from a search has a value but no budget, which is enough to be compared."""
    if isinstance(x, HoldsQuantity) and current_batch() is None:
        return x.value
    return operand(x)


def _answer(ufunc: np.ufunc, *arguments: Real) -> Real:
    operands = [_compared(x) for x in arguments]
    if has_draws(operands):
        answer = agreed(ufunc(*map(rows_of, operands)))
    else:
        answer = ufunc(*map(nominal, operands))
    return answer.flat[0] if _are_scalars(operands) else answer


IMPLEMENTATIONS.update(
    {ufunc: partial(_calculate, ufunc, slopes) for ufunc, slopes in DERIVATIVES.items()}
)
IMPLEMENTATIONS.update({ufunc: partial(_answer, ufunc) for ufunc in _QUESTIONS})
