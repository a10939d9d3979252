"""What a statistical test returns, and the one rule for when that is significant."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtr

# A run makes some tens of tests, which together may raise an alarm in 2 % of sound runs.
CHANCE = 2e-4
_LIKELY = 0.01
_MOST_DOF = 1e9


@dataclass(frozen=True)
class Evidence:
    """`size` is in the data's own unit, and `chance` is how often sound data would show as much.

    With no `chance`, the data did not allow the test. `place` says where a local fault lies.
    """

    size: float = 0.0
    chance: float = math.nan
    place: slice | None = None

    @classmethod
    def of_departure(cls, size: float, u: float, dof: float = math.inf) -> "Evidence":
        """Student's test of a value that should be zero."""
        if not (dof > 0 and math.isfinite(size) and math.isfinite(u)):
            return cls()
        if not u > 0:
            return cls.certain(bool(size), size)
        one_tail = stdtr(min(dof, _MOST_DOF), -abs(size) / u)
        return cls(float(size), float(2 * one_tail))

    @classmethod
    def certain(cls, found: bool | np.bool_, size: float = 0.0) -> "Evidence":
        """Of a fault that needs no statistics."""
        return cls(float(size), 0.0 if found else 1.0)

    @property
    def possible(self) -> bool:
        """Whether the data allowed the test."""
        return not math.isnan(self.chance)

    @property
    def significant(self) -> bool:
        """Enough to raise an alarm."""
        return self.chance < CHANCE

    @property
    def likely(self) -> bool:
        """Enough to choose a model or to book an error, which raises no alarm."""
        return self.chance < _LIKELY

    @property
    def sigmas(self) -> float:
        """The departure of a normal variable that is as unlikely."""
        return abs(float(ndtri(self.chance / 2)))

    def among(self, tests: float) -> "Evidence":
        """As the strongest of so many tests (Bonferroni)."""
        if not self.possible:
            return self
        return replace(self, chance=min(self.chance * max(tests, 1.0), 1.0))


def strongest(*evidence: Evidence) -> Evidence:
    """The least likely of several tests of one fault, allowing for their number."""
    made = [one for one in evidence if one.possible]
    if not made:
        return Evidence()
    return min(made, key=lambda one: one.chance).among(len(made))
