"""The base of every experiment's callback: the one path from documents to a result."""

from collections.abc import Mapping
from typing import Any, ClassVar

from event_model import unpack_event_page

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.result import result_entry
from kelvinlab.errors import AnalysisError, InputError, explain
from kelvinlab.settings.model import parse
from kelvinlab.settings.shared import Settings


class Analysis:
    """Accumulates one run's events, whether they are live, imported or replayed, and concludes on demand.

    It never raises while documents arrive, so that a fault in it cannot cost raw data.
    """

    Settings: ClassVar[type[Settings]]

    def __init__(self, start: Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> None:
        self.uid: str = start["uid"]
        self.settings: Any = parse(self.Settings, start["settings"] if settings is None else settings, "settings")
        self._streams: dict[str, str] = {}
        self._complete = False
        self._failure: Exception | None = None

    def stated_settings(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", exclude_none=True)

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        """Add one event, at a cost that does not depend on how many came before."""
        raise NotImplementedError

    def conclude(self, draws: int | None) -> Outcome:
        """The outcome of the events so far, with this many Monte Carlo draws (None for the default)."""
        raise NotImplementedError

    def __call__(self, name: str, document: Any) -> None:
        try:
            if name == "descriptor":
                self._streams[document["uid"]] = document["name"]
            elif name in ("event", "event_page") and not self._failure:
                for event in [document] if name == "event" else unpack_event_page(document):
                    self.take(self._streams[event["descriptor"]], event["data"])
            elif name == "stop":
                self._complete = document["exit_status"] == "success"
        except Exception as error:
            self._failure = error

    def estimate(self) -> Outcome | None:
        """A running estimate, once the events allow one."""
        try:
            return None if self._failure else self.conclude(0)
        except Exception:
            return None

    def entry(self, *, strict: bool = False) -> dict[str, Any]:
        """The result to store. With `strict`, settings that the data refute raise instead of being stored."""
        outcome, message = Outcome(), None
        try:
            if self._failure:
                raise self._failure
            outcome = self.conclude(self.settings.monte_carlo_draws)
        except Exception as error:
            if strict and isinstance(error, InputError) and self._complete:
                raise
            expected = isinstance(error, AnalysisError | InputError)
            message = str(error) if expected else f"the analysis failed with {explain(error)}"
        if outcome.estimates and not self._complete:
            outcome.warnings.insert(0, "the run did not finish; these results rest on the part that was recorded")
        return result_entry(self.uid, self.stated_settings(), outcome, message)
