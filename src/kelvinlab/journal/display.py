"""Text and numbers, as people are shown them."""

import math
import re

DOUBTFUL = "(DOUBTFUL)"
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")


def printable(text: object) -> str:
    """Users' text without the characters that would steer a terminal."""
    return _CONTROL.sub(" ", str(text))


def rounded(value: float, u: float) -> tuple[str, str]:
    """A value and its uncertainty, to the uncertainty's two digits."""
    if not u > 0:
        return f"{value:.6g}", "0"
    decimals = 1 - math.floor(math.log10(float(f"{u:.2g}")))
    if -4 <= decimals <= 9:
        places = max(decimals, 0)
        value = round(value, decimals) + 0.0  # the sum has no negative zero
        return f"{value:.{places}f}", f"{round(u, decimals):.{places}f}"
    digits = math.floor(math.log10(max(abs(value), u))) + decimals
    return f"{value:.{min(digits, 16)}e}", f"{u:.1e}"
