"""A value with its uncertainty, as text."""

import math
import re
import sys

import numpy as np

from kelvinlab.analysis.arrays import Real

_MOST_POINTS_SHOWN = 10
_POINTS_AT_EACH_END = 3
_FORMAT = re.compile(
    r"(?P<align>.?[<>^])?(?P<sign>[-+ ]?)(?P<width>[1-9]\d*)?(?P<digits>[,_]?(\.\d+)?[eEfFgG%]?)"
)


def rounded(value: float, u: float) -> tuple[str, str]:
    """A value and its uncertainty, to the uncertainty's two digits."""
    if not u > 0:
        return f"{value:.6g}", "0"
    decimals = 1 - math.floor(math.log10(float(f"{u:.2g}")))
    if -4 <= decimals <= 9:
        places = max(decimals, 0)
        tidy = round(value, decimals) + 0.0  # the sum turns −0 into 0
        return f"{tidy:.{places}f}", f"{round(u, decimals):.{places}f}"
    digits = math.floor(math.log10(max(abs(value), u))) + decimals
    return f"{value:.{min(digits, 16)}e}", f"{u:.1e}"


def _plus_minus() -> str:
    """The sign, or a spelling of it that standard output can hold."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "±" if "±".encode(encoding, "ignore") else "+/-"


def _point(value: float, u: float, sign: str, digits: str) -> str:
    if digits:
        value_text = format(value, digits)
        u_text = format(u, digits)
    elif math.isfinite(value) and math.isfinite(u):
        value_text, u_text = rounded(value, u)
    else:
        value_text = f"{value:.6g}"
        u_text = f"{u:.2g}"
    if sign != "-" and not value_text.startswith("-"):
        value_text = sign + value_text
    return f"{value_text} {_plus_minus()} {u_text}"


def with_uncertainty(value: Real, u: Real, sign: str = "", digits: str = "") -> str:
    """Such as "1.23 ± 0.45". `sign` and `digits` are those of a format, such as "+" and ".3f"."""
    if not np.ndim(value):
        return _point(float(value), float(u), sign, digits)

    def listed(part: slice) -> str:
        pairs = zip(value[part].tolist(), u[part].tolist(), strict=True)
        return ", ".join(_point(one, its_u, sign, digits) for one, its_u in pairs)

    if len(value) <= _MOST_POINTS_SHOWN:
        return f"[{listed(slice(None))}]"
    first = listed(slice(_POINTS_AT_EACH_END))
    last = listed(slice(-_POINTS_AT_EACH_END, None))
    return f"[{first}, ..., {last}] ({len(value)} points)"


def parsed(spec: str) -> tuple[str, str, str]:
    """A format's sign and digits, which are the numbers', and its layout, which is the whole's."""
    parts = _FORMAT.fullmatch(spec)
    if parts is None:
        raise TypeError(
            f"a quantity has no format {spec!r}; use one such as '.3f', '.2e' or '>20', "
            "or format its `.value`"
        )
    layout = (parts["align"] or ">") + (parts["width"] or "")
    return parts["sign"], parts["digits"], layout
