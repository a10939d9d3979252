"""Taking a view again when the checks find that waiting may mend it."""

from collections.abc import Callable
from dataclasses import dataclass

import bluesky.plan_stubs as bps

from kelvinlab.devices.signals import TypedSignal
from kelvinlab.journal.streams import RETAKES
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Messages
from kelvinlab.plans.steps import Observer, wait_until

MOST_RETAKES = 2
Steps = Callable[[], Messages]


@dataclass
class _View:
    prepare: Steps
    look: Steps
    visits: range = range(0)
    duration_s: float = 0.0


class Retakes:
    """Remembers how each view was taken. The run keeps every attempt, and the last is used."""

    def __init__(self, lab: Lab, observer: Observer) -> None:
        self._lab = lab
        self._observer = observer
        self._views: list[_View] = []
        self._signals = [
            TypedSignal(name="first_visit", value=0),
            TypedSignal(name="last_visit", value=0),
            TypedSignal(name="reason", value=""),
        ]

    def take(self, prepare: Steps, look: Steps) -> Messages:
        """Settle the source with `prepare`, and read it with `look`."""
        yield from prepare()
        yield from self.look(prepare, look)

    def look(self, prepare: Steps, look: Steps) -> Messages:
        """The same, for a source that has settled already."""
        view = _View(prepare, look)
        self._views.append(view)
        yield from self._look(view)

    def _look(self, view: _View) -> Messages:
        first = self._observer.visits
        began = self._lab.clock.now()
        yield from view.look()
        view.visits = range(first, self._observer.visits)
        view.duration_s = self._lab.clock.now() - began

    def _withdraw(self, view: _View, reason: str) -> Messages:
        for signal, value in zip(
            self._signals, (view.visits[0], view.visits[-1], reason), strict=True
        ):
            signal.put(value)
        yield from bps.trigger_and_read(self._signals, name=RETAKES)

    def mend(self) -> Messages:
        """Take again each view that makes a result doubtful, after a longer wait each time.

        Then all the views are forgotten.
        """
        for attempt in range(1, MOST_RETAKES + 1):
            outcome = self._lab.estimate()
            reasons = outcome.findings.visits_to_repeat(outcome.quantities) if outcome else {}
            doubted = [view for view in self._views if reasons.keys() & view.visits]
            if not doubted:
                break
            for view in doubted:
                for _ in range(1 + attempt):  # each time, the source dwells anew
                    yield from view.prepare()
                yield from wait_until(self._lab, self._lab.clock.now() + attempt * view.duration_s)
                yield from self._withdraw(view, reasons[min(reasons.keys() & view.visits)])
                yield from self._look(view)
        self._views.clear()
