"""A condition on a result, such as `sample.temperature>750`."""

import math
import operator
import re
import unicodedata
from dataclasses import dataclass

from kelvinlab.errors import InputError
from kelvinlab.journal.result import Result

_FORM = re.compile(r"\s*(.+?)\s*(>=|<=|==|=|>|<)\s*([^<>=\s]+)\s*")
# What is left of a range, of two conditions, of another sign, or of a number on the wrong side.
_NO_NAME = re.compile(r"""[<>=!&|"≤≥≠]|\s(and|or)\s|^not\s|^[-+\d.]+$""")
_TESTS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "==": operator.eq,
}


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def malformed(text: str) -> InputError:
    """The error for a text that is no condition."""
    return InputError(
        f"{text!r} is not a condition; write one like 'sample.temperature>750', "
        "with >, >=, <, <= or =, and give --where once for each"
    )


@dataclass(frozen=True)
class Condition:
    """`part` is "value" or "u"."""

    text: str
    name: str
    part: str
    sign: str
    number: float

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """From what the user typed."""
        match = _FORM.fullmatch(text)
        if match is None:
            raise malformed(text)
        name, sign, digits = match.groups()
        try:
            number = float(digits.replace("−", "-"))
        except ValueError:
            raise malformed(text) from None
        if not math.isfinite(number):
            raise malformed(text)
        part = "u" if name.endswith(".u") else "value"
        return cls(text, name.removesuffix(f".{part}"), part, sign, number)

    @property
    def looks_malformed(self) -> bool:
        """Only a run that has a result of this very name shows that it is not."""
        return _NO_NAME.search(self.name) is not None

    def number_in(self, run: Result) -> float | None:
        """The run's value or uncertainty, if it has this result."""
        for name, value in run.results.items():
            if _composed(name) == _composed(self.name):
                return getattr(value, self.part)
        return None

    def holds(self, run: Result) -> bool:
        """It never does for a run that lacks the result."""
        found = self.number_in(run)
        return found is not None and _TESTS[self.sign](found, self.number)
