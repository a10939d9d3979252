"""What every kind of quantity does alike: operators, numpy's functions, formats and refusals."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from opcode import opmap
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty.formatting import parsed, with_uncertainty

# What stands in for each of numpy's functions. The modules with the rules fill it.
IMPLEMENTATIONS: dict[Callable[..., Real], Callable[..., Real]] = {}

OR_ITS_VALUE = "or use `.value` to leave the uncertainty out"


def _implementation(function: Callable[..., Real]) -> Callable[..., Real]:
    if function not in IMPLEMENTATIONS:
        raise TypeError(
            f"{function.__name__} cannot carry an uncertainty; write it with the functions that "
            f"can (docs/reference/quantities.md), {OR_ITS_VALUE}"
        )
    return IMPLEMENTATIONS[function]


def _unary(function: Callable[..., Real]) -> Callable[[Real], Real]:
    return lambda self: IMPLEMENTATIONS[function](self)


def _binary(function: Callable[..., Real]) -> Callable[[Real, Real], Real]:
    return lambda self, other: IMPLEMENTATIONS[function](self, other)


def _reflected(function: Callable[..., Real]) -> Callable[[Real, Real], Real]:
    return lambda self, other: IMPLEMENTATIONS[function](other, self)


def _method(function: Callable[..., Real]) -> Callable[..., Real]:
    def method(self: Real, *arguments: Real, **options: Real) -> Real:
        return IMPLEMENTATIONS[function](self, *arguments, **options)

    method.__doc__ = f"As `np.{function.__name__}`."
    return method


def _is_at_an_operator(caller: FrameType) -> bool:
    """Tells `array += x` from `np.add(array, x, out=array)`, which numpy passes on alike.

    The first binds its name to what is returned. The second would silently leave the array as it
    was, since an array of floats cannot hold a quantity.
    """
    return caller.f_code.co_code[caller.f_lasti] == opmap["BINARY_OP"]


class Arithmetic:
    """The base of whatever has a `value` and a `u`, and is calculated with as a number is."""

    value: Real
    u: Real

    @property
    def shape(self) -> tuple[int, ...]:
        """() for a scalar, and (n,) for n points."""
        return np.shape(self.value)

    @property
    def ndim(self) -> int:
        """0 for a scalar, and 1 for an array."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(self.shape)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *arguments: Real, **options: Real
    ) -> Real:
        if method != "__call__":
            raise TypeError(
                f"{ufunc.__name__}.{method} cannot carry an uncertainty; use a function such as "
                f"np.sum, np.prod, np.max or np.cumsum, {OR_ITS_VALUE}"
            )
        if options and not _is_at_an_operator(sys._getframe(1)):
            raise TypeError(
                f"{ufunc.__name__} takes no {next(iter(options))}= with a quantity; "
                "leave that out, and use the new quantity that it returns"
            )
        return _implementation(ufunc)(*arguments)

    def __array_function__(
        self,
        function: Callable[..., Real],
        types: object,
        arguments: Sequence[Real],
        options: Mapping[str, Real],
    ) -> Real:
        return _implementation(function)(*arguments, **options)

    # There are no operators in place: `x += y` binds x to a new quantity, as it does a float.
    __add__ = _binary(np.add)
    __sub__ = _binary(np.subtract)
    __mul__ = _binary(np.multiply)
    __truediv__ = _binary(np.divide)
    __floordiv__ = _binary(np.floor_divide)
    __mod__ = _binary(np.remainder)
    __pow__ = _binary(np.power)
    __matmul__ = _binary(np.matmul)
    __radd__ = _reflected(np.add)
    __rsub__ = _reflected(np.subtract)
    __rmul__ = _reflected(np.multiply)
    __rtruediv__ = _reflected(np.divide)
    __rfloordiv__ = _reflected(np.floor_divide)
    __rmod__ = _reflected(np.remainder)
    __rpow__ = _reflected(np.power)
    __rmatmul__ = _reflected(np.matmul)
    __neg__ = _unary(np.negative)
    __pos__ = _unary(np.positive)
    __abs__ = _unary(np.absolute)
    __floor__ = _unary(np.floor)
    __ceil__ = _unary(np.ceil)
    __trunc__ = _unary(np.trunc)
    __lt__ = _binary(np.less)
    __le__ = _binary(np.less_equal)
    __gt__ = _binary(np.greater)
    __ge__ = _binary(np.greater_equal)

    sum = _method(np.sum)
    mean = _method(np.mean)
    std = _method(np.std)
    var = _method(np.var)
    prod = _method(np.prod)
    min = _method(np.min)
    max = _method(np.max)
    argmin = _method(np.argmin)
    argmax = _method(np.argmax)
    argsort = _method(np.argsort)
    cumsum = _method(np.cumsum)
    round = _method(np.round)
    dot = _method(np.dot)
    copy = _method(np.copy)

    def clip(self, min: Real = None, max: Real = None) -> Real:
        """As `np.clip`."""
        return IMPLEMENTATIONS[np.clip](self, min, max)

    def __eq__(self, other: Any) -> Any:
        try:
            return IMPLEMENTATIONS[np.equal](self, other)
        except TypeError:  # the other is no number
            return NotImplemented

    def __ne__(self, other: Any) -> Any:
        equal = self.__eq__(other)
        if equal is NotImplemented:
            return NotImplemented
        return not equal if isinstance(equal, bool) else ~equal

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __round__(self, decimals: int | None = None) -> Real:
        return self.round(decimals or 0)

    def __float__(self) -> NoReturn:
        raise TypeError(
            "a plain number or an array of floats cannot hold an uncertainty; use numpy's "
            "functions (np.exp, not math.exp) and join quantities with np.stack, "
            f"{OR_ITS_VALUE}"
        )

    def __int__(self) -> NoReturn:
        raise TypeError("a whole number cannot hold an uncertainty; use `int(x.value)`")

    def __str__(self) -> str:
        return with_uncertainty(self.value, self.u)

    def __format__(self, spec: str) -> str:
        sign, digits, layout = parsed(spec)
        if not (sign or digits):
            return format(str(self), layout)
        numbers = with_uncertainty(self.value, self.u, sign, digits)
        return format(self._labelled(numbers), layout)

    def _labelled(self, numbers: str) -> str:
        """With whatever follows the numbers, such as a unit."""
        return numbers


# Given a list of quantities, numpy applies each of these by calling the items' method of that name.
for _ufunc in (
    np.sqrt, np.cbrt, np.exp, np.exp2, np.expm1, np.log, np.log2, np.log10, np.log1p,
    np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan, np.arctan2, np.hypot,
    np.sinh, np.cosh, np.tanh, np.arcsinh, np.arccosh, np.arctanh,
    np.deg2rad, np.rad2deg, np.radians, np.degrees, np.fabs, np.fmod, np.rint, np.conjugate,
):  # fmt: skip
    setattr(Arithmetic, _ufunc.__name__, _method(_ufunc))


class HoldsQuantity(Arithmetic):
    """A mixin for a record with a `quantity`, such as a result, which then calculates as that does.

    Comparisons and formats need only its `value` and `u`. As a record, it is true even at zero.
    """

    quantity: Real

    def __bool__(self) -> bool:
        return True
