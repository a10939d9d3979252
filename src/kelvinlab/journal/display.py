"""Text and numbers, as people are shown them."""

import re

DOUBTFUL = "(DOUBTFUL)"
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")


def printable(text: object) -> str:
    """Users' text without the characters that would steer a terminal."""
    return _CONTROL.sub(" ", str(text))
