"""The detector's nonlinearity, by the two-aperture method (Dufour 1998, section 4)."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.checks.readings import checked_mean
from kelvinlab.analysis.ft.source_scans import SourceScans
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.scans import Moments
from kelvinlab.errors import AnalysisError

# The states of the apertures, there and back again, so that a steady drift cancels.
CYCLE = ("both", "a", "b", "closed", "closed", "b", "a", "both")
# With these signs, the signals of a linear detector add up to 0.
_SIGNS = {"both": 1.0, "a": -1.0, "b": -1.0, "closed": 1.0}


def aperture_nonlinearity(signals: Mapping[str, float], levels: Mapping[str, float]) -> float:
    """The nonlinearity that explains why both apertures do not give what the two give apart.

    A linear detector would have given signal / (1 + nonlinearity × level) in each state.
    """
    signed = np.array([sign * signals[state] for state, sign in _SIGNS.items()])
    level = np.array([levels[state] for state in _SIGNS])
    nonlinearity = 0.0
    for _ in range(5):  # Newton's method
        gain = 1 + nonlinearity * level
        nonlinearity += np.sum(signed / gain) / np.sum(signed * level / gain**2)
    return float(nonlinearity)


def sum_ratio(signals: Mapping[str, float]) -> float:
    """both / (a + b), each less the signal with the apertures closed."""
    both = signals["both"] - signals["closed"]
    first = signals["a"] - signals["closed"]
    second = signals["b"] - signals["closed"]
    each_passes_light = min(first, second) > 0.1 * both
    if not each_passes_light or abs(first + second - both) > 0.3 * both:
        raise AnalysisError(
            "the two apertures do not share the beam between them; check that they move"
        )
    return both / (first + second)


class ApertureCycle:
    """The scans of one cycle, by the state of the apertures."""

    def __init__(self) -> None:
        self._signals: defaultdict[str, Moments] = defaultdict(Moments)
        self._levels: defaultdict[str, Moments] = defaultdict(Moments)

    def add(self, state: str, signal: float, level: float) -> None:
        """Add one scan."""
        self._signals[state].add(signal)
        self._levels[state].add(level)

    @property
    def signals(self) -> dict[str, float]:
        """The mean signal in the window, relative to the run's first scan."""
        return {state: float(signal.mean) for state, signal in self._signals.items()}

    @property
    def levels(self) -> dict[str, float]:
        """The mean centre burst, as a share of full scale. It stands in for the whole flux."""
        return {state: float(level.mean) for state, level in self._levels.items()}


class ApertureScans:
    """Sorts a run's scans into cycles."""

    def __init__(self, source: SourceScans) -> None:
        self._source = source
        self._cycles: defaultdict[int, ApertureCycle] = defaultdict(ApertureCycle)
        self._visits = 0

    def add(self, scan: Array, state: str, visit: int) -> None:
        """Add one interferogram, which the `source` has already been given."""
        full_scale = self._source.full_scale
        if full_scale is None:
            raise AnalysisError("nonlinearity is stated at full scale, so it needs full_scale")
        single = self._source.single
        signal = single.strength(single.spectrum(scan))
        level = np.abs(scan - scan.mean()).max() / full_scale
        self._cycles[visit // len(CYCLE)].add(state, signal, level)
        self._visits = visit + 1

    def whole_cycles(self) -> list[ApertureCycle]:
        """Those that have reached their last state."""
        return list(self._cycles.values())[: self._visits // len(CYCLE)]


def analyse(scans: ApertureScans, identity: str, outcome: Outcome) -> None:
    """Add the gain's relative change at full scale, and the ratio from which it follows."""
    cycles = scans.whole_cycles()
    ratios = [sum_ratio(cycle.signals) for cycle in cycles]
    by_cycle = [aperture_nonlinearity(cycle.signals, cycle.levels) for cycle in cycles]

    row = "scatter of the cycles"
    own_identity = f"{identity}:cycles"
    nonlinearity = checked_mean(
        outcome.findings, "the test", by_cycle, row, own_identity, noun="cycle", unit=""
    )
    # The ratios would only show the same faults a second time, so their findings are dropped.
    mean_ratio = checked_mean(Findings(), "", ratios, row, own_identity)

    outcome.add("nonlinearity", nonlinearity, "")
    outcome.add("sum_ratio", mean_ratio, "")
    advice = "the apertures overlap, or the detector is saturated"
    outcome.require_within("nonlinearity", -0.2, 0.2, advice, None)
    outcome.add("cycle_ratio", np.array(ratios), "")
