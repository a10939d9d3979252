"""What a stated quantity can be, what it usually is, and the slips that its unit invites."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from kelvinlab.analysis.checks.references import CELSIUS_SLIPS

Span = tuple[float, float]


class Slip(NamedTuple):
    """What was meant is what was typed, times `factor`, plus `offset`."""

    factor: float
    offset: float = 0.0

    def meant_by(self, typed: float) -> float:
        return typed * self.factor + self.offset


@dataclass(frozen=True)
class Unit:
    """A unit's symbol, and the slips that it invites.

    The name of a slip completes the words "it may be".
    """

    symbol: str = ""
    slips: Mapping[str, Slip] = field(default_factory=dict)

    @classmethod
    def mistaken_for(cls, symbol: str, others: Mapping[str, float]) -> Self:
        """`others` gives the size of each other unit in this one."""
        return cls(symbol, {f"in {name}": Slip(size) for name, size in others.items()})

    def text(self, *numbers: float) -> str:
        """A value, or the two ends of a span."""
        digits = " to ".join(f"{number:.7g}" for number in numbers)
        return f"{digits} {self.symbol}".rstrip().replace(" °", "°")


NUMBER = Unit()
SHARE = Unit.mistaken_for("", {"per cent": 0.01})
PER_CENT = Unit("%")
_IN_CELSIUS = {name: Slip(1.0, shift_K) for name, shift_K in CELSIUS_SLIPS.items()}
KELVIN = Unit("K", _IN_CELSIUS | {"missing its decimal mark": Slip(1e-3)})
KELVIN_STEP = Unit.mistaken_for("K", {"mK": 1e-3})
DEGREE = Unit.mistaken_for("°", {"radians": 180 / math.pi})
SECOND = Unit.mistaken_for("s", {"ms": 1e-3, "µs": 1e-6})
HOUR = Unit.mistaken_for("h", {"seconds": 1 / 3600})
METRE = Unit.mistaken_for("m", {"km": 1e3, "mm": 1e-3})
CENTIMETRE = Unit.mistaken_for("cm", {"metres": 100.0, "µm": 1e-4, "nm": 1e-7})
MILLIMETRE = Unit.mistaken_for("mm", {"metres": 1e3, "µm": 1e-3})
MICROMETRE = Unit.mistaken_for("µm", {"metres": 1e6, "nm": 1e-3})
NANOMETRE = Unit.mistaken_for("nm", {"metres": 1e9, "µm": 1e3, "Å": 0.1, "pm": 1e-3})
PER_NANOMETRE = Unit.mistaken_for("nm⁻¹", {"µm⁻¹": 1e-3})
PER_CENTIMETRE = Unit.mistaken_for("cm⁻¹", {"m⁻¹": 0.01})
VOLT = Unit.mistaken_for("V", {"kV": 1e3, "mV": 1e-3})
MILLIVOLT = Unit.mistaken_for("mV", {"volts": 1e3, "µV": 1e-3})
AMPERE = Unit.mistaken_for("A", {"mA": 1e-3})
OHM = Unit.mistaken_for("Ω", {"kΩ": 1e3})
HECTOPASCAL = Unit.mistaken_for("hPa", {"Pa": 0.01, "kPa": 10.0, "bar": 1e3})
KG_PER_MOL = Unit.mistaken_for("kg/mol", {"g/mol": 1e-3})
KG_PER_M3 = Unit.mistaken_for("kg/m³", {"g/cm³": 1e3})
KG_PER_M = Unit.mistaken_for("kg/m", {"g/m": 1e-3, "g/cm": 0.1})


@dataclass(frozen=True)
class Bounds:
    """A value outside `possible` is refused. One outside `plausible`, or in `gap`, raises doubt.

    `touches` has patterns for the names of the results that are then doubtful. `u_shares` are the
    plausible sizes of an uncertainty beside its value, for a quantity that cannot be zero.

        Bounds(MILLIMETRE, possible=(0.0, 1e4), plausible=(1.0, 500.0))
    """

    unit: Unit
    possible: Span
    plausible: Span = (-math.inf, math.inf)
    gap: Span = (0.0, 0.0)
    touches: tuple[str, ...] = ("*",)
    u_shares: Span = (0.0, 1.0)

    @property
    def usual(self) -> Span:
        """What is both possible and plausible."""
        low = max(self.possible[0], self.plausible[0])
        high = min(self.possible[1], self.plausible[1])
        return low, high

    @property
    def _is_positive(self) -> bool:
        return self.usual[0] > 0

    def _is_in_gap(self, value: float) -> bool:
        low, high = self.gap
        return low < value < high

    def is_possible(self, value: float) -> bool:
        """0 is not, for a quantity whose usual values are all positive."""
        if self._is_positive and value <= 0:
            return False
        low, high = self.possible
        return low <= value <= high

    def is_plausible(self, value: float) -> bool:
        low, high = self.usual
        return low <= value <= high and not self._is_in_gap(value)

    def plausible_u(self, value: float) -> Span:
        """No uncertainty is as wide as the range in which the value was bound to lie anyway."""
        low, high = self.usual
        widest = (high - low) / 2
        if not self._is_positive:
            return 0.0, widest
        least_share, most_share = self.u_shares
        return least_share * value, min(most_share * value, widest)

    def advice(self, value: float) -> str:
        """Names every slip that would make the value plausible, and chooses none."""
        meant = {name: slip.meant_by(value) for name, slip in self.unit.slips.items()}
        slips = [name for name, other in meant.items() if self.is_plausible(other)]
        return f"it may be {' or '.join(slips)}" if slips else "check the number and its unit"

    def refusal(self, value: float) -> str:
        """What to say of a value that is not possible."""
        low, high = self.possible
        least = "above 0" if self._is_positive and not low else f"at least {low:g}"
        most = self.unit.text(high)
        return f"must be {least} and at most {most}, not {value:.7g}; {self.advice(value)}"

    def doubt(self, value: float) -> str:
        """What to say of a value that is not plausible."""
        if self._is_in_gap(value):
            return f"is {self.unit.text(value)}, and {self.unit.text(*self.gap)} is rarely meant"
        return f"is {self.unit.text(value)}, outside the plausible {self.unit.text(*self.usual)}"


# In an instrument's own units, or checked whole by its own model.
FREE = Bounds(NUMBER, (-math.inf, math.inf))

# By key, which means the same in a record, in lab.toml, in a plan and in a re-analysis.
# `parent.key` takes the place of `key` within that parent. A tuple gives the columns of a table.
Ranges = Mapping[str, Bounds | tuple[Bounds, ...]]


def bounds_of(ranges: Ranges, key: str, parent: str = "") -> tuple[Bounds, ...]:
    """Those of each column, or none for a key that holds further keys or no quantity."""
    found = ranges.get(f"{parent}.{key}") or ranges.get(key, ())
    return found if isinstance(found, tuple) else (found,)
