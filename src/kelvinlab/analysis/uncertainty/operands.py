"""Whatever a user calculates with, as one of three things: plain numbers, a quantity, or draws."""

import numbers
import reprlib
from collections.abc import Iterable

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty import first_order
from kelvinlab.analysis.uncertainty.arithmetic import OR_ITS_VALUE, Arithmetic, HoldsQuantity
from kelvinlab.analysis.uncertainty.draws import Draws, current_batch, joined_draws
from kelvinlab.analysis.uncertainty.sources import covariance_by_source
from kelvinlab.analysis.uncertainty.uncertain import ONE_DIMENSION, Uncertain

_READY = (float, int, Draws)


def operand(x: object) -> Real:
    """A scalar or a one-dimensional array, ready to be calculated with beside a quantity."""
    if isinstance(x, Uncertain):
        batch = current_batch()
        return x if batch is None else batch.draws_of(x)
    if isinstance(x, _READY):
        return x
    array = as_numbers(x)
    if isinstance(array, np.ndarray):
        if array.ndim > 1:
            raise TypeError(ONE_DIMENSION)
        batch = current_batch()
        if batch is not None:
            batch.make_room(array.size)
    return array


def as_numbers(x: object) -> Real:
    """As `operand`, but a plain array may have any shape. A list of quantities becomes one."""
    if isinstance(x, HoldsQuantity):
        return operand(x.quantity)
    if isinstance(x, Arithmetic):
        return operand(x)
    if isinstance(x, np.ndarray) and hasattr(x, "mask"):
        raise TypeError("a masked array would lose its mask; take the points that count, x[kept]")
    array = np.asarray(x)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "c":
        raise TypeError(
            f"a quantity is real; keep the real and imaginary parts apart, {OR_ITS_VALUE}"
        )
    items = array.ravel().tolist()
    if array.dtype.kind != "O" or not all(isinstance(i, Arithmetic | numbers.Real) for i in items):
        raise TypeError(f"numbers or quantities are needed, not {reprlib.repr(x)}")
    if not any(isinstance(item, Arithmetic) for item in items):
        return array.astype(float)
    if array.ndim > 1:
        raise TypeError(ONE_DIMENSION)
    return joined(items) if array.ndim else operand(items[0])


def has_draws(operands: Iterable[Real]) -> bool:
    """Whether a step must be taken on draws."""
    return Draws in map(type, operands)


def joined(parts: Iterable[object]) -> Real:
    """One array of scalars and arrays, end to end. It is plain if they all are."""
    operands = [operand(part) for part in parts]
    if has_draws(operands):
        return joined_draws(*operands).made_by(first_order.joined, *operands)
    if any(isinstance(x, Uncertain) for x in operands):
        return first_order.joined(*operands)
    return np.hstack(operands)


def as_quantity(x: object) -> Uncertain:
    """One quantity, from a number, a result, a list of quantities or anything else of the kind."""
    x = as_numbers(x)
    if isinstance(x, Draws):
        return x.estimate
    return x if isinstance(x, Uncertain) else Uncertain(x)


def covariance(first: Real, second: Real) -> Real:
    """The covariance of two quantities, which comes from the errors that they share.

    Args:
        first: A quantity, or a run's result.
        second: Another. Divide by `first.u * second.u` for the correlation coefficient.

    Returns:
        A plain number, or for arrays one for each point.

    Example:
        >>> from kelvinlab.uncertainty import covariance, quantity
        >>> gain = quantity(1.0, 0.01, "gain")
        >>> print(f"{covariance(2 * gain, 3 * gain):.4f}")
        0.0006
    """
    first = as_quantity(first)
    second = as_quantity(second)
    zero = np.zeros(np.broadcast_shapes(first.shape, second.shape))[()]
    return sum(covariance_by_source(first.terms, second.terms).values(), zero)
