"""What was taken as exact because nobody stated it, and what each such thing could cost."""

from collections.abc import Mapping
from uuid import uuid4

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.sources import Mode, Source

# A departure goes through the model this much smaller than it is, so that no u and no check can feel it.
_PROBE = 1e-9


class Assumptions:
    def __init__(self) -> None:
        self._departures: dict[Source, str] = {}

    def make(self, what: str, departure: str, size: Real) -> Uncertain:
        """Returns a zero to add to the input, which carries a typical `departure` of this size to the results."""
        known = (source for source in self._departures if source.name == what)
        source = next(known, None) or Source(uuid4().hex, what)
        self._departures[source] = departure
        return Uncertain(0.0 * size, {Mode(source): _PROBE * size})

    def priced(self, results: Mapping[str, tuple[Uncertain, str]]) -> list[str]:
        """Each with the result that it moves most, beside that result's u. `results` have their units."""
        texts = []
        for source, departure in self._departures.items():
            moves = []
            for name, (quantity, unit) in results.items():
                move = quantity.variances().get(source, 0.0) ** 0.5 / _PROBE
                if move > 1e-9 * abs(quantity.value):
                    moves.append((move / quantity.u, f"{name} by {move:.2g} {unit}".rstrip()))
            if moves:
                ratio, moved = max(moves)
                beside_u = f" ({ratio:.2g} u)" if ratio < 99 else ""
                texts.append(f"{source.name}; {departure} would move {moved}{beside_u}")
        return texts

    def removed_from(self, quantity: Uncertain) -> Uncertain:
        if not any(mode.source in self._departures for mode in quantity.terms):
            return quantity
        terms = {
            mode: size
            for mode, size in quantity.terms.items()
            if mode.source not in self._departures
        }
        return Uncertain(quantity.value, terms)
