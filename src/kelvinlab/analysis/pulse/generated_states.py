"""Known states of polarisation, and the signals they give (Boboridis 2001, section 3.8.2.5)."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.evidence import strongest
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.misfit import wild_point
from kelvinlab.analysis.pulse.polarimetry import generated_stokes
from kelvinlab.errors import InputError

_MOST_WILD = 3  # states of one kind


class GeneratorSetting(NamedTuple):
    """The angles that make one state. With no `retarder_deg`, the retarder is out of the beam."""

    polarizer_deg: float
    retarder_deg: float | None = None


def equator_and_poles() -> list[GeneratorSetting]:
    """Linear states, and then right and left circular ones."""
    linear = [GeneratorSetting(angle) for angle in range(0, 360, 10)]
    right = [GeneratorSetting(angle, angle + 45) for angle in range(0, 360, 20)]
    left = [GeneratorSetting(angle, angle - 45) for angle in range(0, 360, 20)]
    return linear + right + left


def tetrahedron() -> list[GeneratorSetting]:
    """Its corners on the Poincaré sphere, with each element also turned half way round."""
    lead_deg = math.degrees(math.asin(-1 / 3)) / 2
    corners = [(0.0, 45.0)]
    corners += [(azimuth - lead_deg, azimuth) for azimuth in (0.0, 60.0, 120.0)]
    settings = []
    for polarizer_deg, retarder_deg in corners:
        for first_deg, second_deg in product((0, 180), repeat=2):
            settings.append(GeneratorSetting(polarizer_deg + first_deg, retarder_deg + second_deg))
    return settings


def two_turns_of_the_retarder(steps: int) -> list[GeneratorSetting]:
    """Behind the polarizer at 0°, and again at 180°."""
    turn_deg = [360 * step / steps for step in range(steps)]
    return [GeneratorSetting(*angles) for angles in product((0.0, 180.0), turn_deg)]


@dataclass(frozen=True)
class GeneratedStates:
    """A row for each state. `retarder_deg` is NaN where the retarder was out.

    `signals` are the four detectors', over the reference detector's.
    """

    polarizer_deg: Array
    retarder_deg: Array
    signals: Array

    @classmethod
    def of_readings(
        cls, polarizer_deg: Array, retarder_deg: Array, readings: Array
    ) -> "GeneratedStates":
        """Each row of `readings` has the four detectors, and then the reference."""
        if not readings.size or not np.all(readings[:, 4] > 0):
            raise InputError(
                "the reference detector's signal must be positive in every state; is the laser on?"
            )
        return cls(polarizer_deg, retarder_deg, readings[:, :4] / readings[:, 4:])

    def __len__(self) -> int:
        return len(self.signals)

    def __getitem__(self, chosen: Array | slice) -> "GeneratedStates":
        return GeneratedStates(
            self.polarizer_deg[chosen], self.retarder_deg[chosen], self.signals[chosen]
        )

    def stokes(self, retardance_deg: float = 90.0) -> Array:
        """Of the light that was generated, a column for each state."""
        return generated_stokes(self.polarizer_deg, self.retarder_deg, retardance_deg)

    def handedness(self) -> Array:
        """0 for linear light, 1 for right circular, and −1 for left."""
        return self.stokes()[3]

    def harmonics(self) -> Array:
        """Rows of 1, and of the cosine and sine of 2, 1 and 3 times the polarizer's angle."""
        angle = np.radians(self.polarizer_deg)
        rows = [np.ones_like(angle)]
        for order in (2, 1, 3):
            rows += [np.cos(order * angle), np.sin(order * angle)]
        return np.array(rows)


def _wild_state(findings: Findings, states: GeneratedStates, alike: Array) -> int | None:
    """The one of these states that lies far off the curve through the others, if any does."""
    design = states[alike].harmonics().T
    tests = []
    places = []
    for signal in states[alike].signals.T:
        test, place = wild_point(design, signal)
        tests.append(test)
        places.append(place)
    evidence = strongest(*tests)
    if not evidence.possible:
        return None
    least_likely = min(tests, key=lambda test: test.chance)
    worst = alike[places[tests.index(least_likely)]]
    is_wild = findings.mend(
        "outlier",
        evidence,
        f"state {worst + 1}, at {states.polarizer_deg[worst]:g}°, "
        f"lies {evidence.size:+.2g} off the others' curve",
        "it is left out as a spike, or as a stage that stuck",
    )
    return worst if is_wild else None


def sound_states(findings: Findings, states: GeneratedStates) -> GeneratedStates:
    """Without any that lies far off the curve through the states of its handedness."""
    handedness = np.round(states.handedness())
    kept = np.ones(len(states), dtype=bool)
    for kind in np.unique(handedness):
        for _ in range(_MOST_WILD):
            wild = _wild_state(findings, states, np.flatnonzero(kept & (handedness == kind)))
            if wild is None:
                break
            kept[wild] = False
    return states[kept]
