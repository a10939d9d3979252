"""What was taken as exact because nobody stated it, and what each such thing could cost."""

from collections.abc import Mapping
from uuid import uuid4

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.analysis.uncertainty.sources import Mode, Source

# A departure goes through the model this much smaller than it is, so that no u or check feels it.
_PROBE = 1e-9


class Assumptions:
    """The assumptions of one analysis, each as a tiny error that the model carries along."""

    def __init__(self) -> None:
        self._departures: dict[Source, str] = {}

    def make(self, what: str, departure: str, size: Real) -> Uncertain:
        """A zero to add to an input. It carries a `departure` of this size to the results."""
        by_name = {source.name: source for source in self._departures}
        source = by_name.get(what) or Source(uuid4().hex, what)
        self._departures[source] = departure
        return Uncertain(0.0 * size, {Mode(source): _PROBE * size})

    def priced(self, results: Mapping[str, tuple[Uncertain, str]]) -> list[str]:
        """Each with the result that it moves most beside its u. `results` have their units."""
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
        """With only its real errors."""
        departures = self._departures
        real = {
            mode: size for mode, size in quantity.terms.items() if mode.source not in departures
        }
        if len(real) == len(quantity.terms):
            return quantity
        return Uncertain(quantity.value, real)
