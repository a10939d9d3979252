"""The base of every experiment's callback: the one path from documents to a result."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from event_model import unpack_event_page

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.errors import AnalysisError, InputError, explain
from kelvinlab.journal.result import result_entry
from kelvinlab.journal.streams import INTERRUPTIONS, RETAKES
from kelvinlab.settings import shared
from kelvinlab.settings.calibrations import Calibrated, Calibration, described, lineage
from kelvinlab.settings.model import Model, parse
from kelvinlab.settings.plausibility import doubts_of, require_possible
from kelvinlab.settings.quantity import Quantity


class Analysis:
    """Accumulates one run's events, whether they are live, imported or replayed, and concludes on demand.

    It never raises while documents arrive, so that a fault in it cannot cost raw data.
    """

    Settings: ClassVar[type[shared.Settings]]

    def __init__(self, start: Mapping[str, Any]) -> None:
        self.start = start
        self.uid = start["uid"]
        stated = start["settings"]
        self.settings: Any = (
            stated if isinstance(stated, Model) else parse(self.Settings, stated, "settings")
        )
        self.calibrations = [Calibration(**used) for used in start.get("calibrations", ())]
        self.calibrated: Mapping[str, Calibrated] = {}  # what its results may calibrate
        self._streams: dict[str, str] = {}
        self._complete = False
        self._failure: Exception | None = None
        self._withdrawn: list[str] = []

    @classmethod
    def of(cls, settings: shared.Settings, calibrations: Sequence[Mapping[str, Any]]) -> Self:
        """For a plan that needs to know, before its run, what its analysis will."""
        require_possible(settings, settings.RANGES)
        return cls({"uid": "plan", "settings": settings, "calibrations": calibrations})

    def stated_settings(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", exclude_none=True)

    def is_default(self, key: str) -> bool:
        """Whether a record left this setting out, and no re-analysis has changed it."""
        default = type(self.settings).model_fields[key].default
        return key in self.start.get("unstated", ()) and getattr(self.settings, key) == default

    def calibration_of(self, key: str) -> Calibration | None:
        return next(
            (calibration for calibration in self.calibrations if key in calibration.values), None
        )

    def stated(self, quantity: Quantity | None, row: str, unstated: Real = None) -> Real:
        """A stated quantity as an input of the model, under this row of the budget."""
        return unstated if quantity is None else quantity.uncertain(row, self.uid)

    def input(self, key: str, row: str, unstated: Real = None) -> Real:
        """From the calibration that gives `key`, which the row then names, or else from the setting of that name."""
        if calibration := self.calibration_of(key):
            return Uncertain.from_stored(calibration.values[key]).renamed(
                f"{row} ({calibration.label})", calibration.uid
            )
        return self.stated(getattr(self.settings, key, None), row, unstated)

    def validity(self) -> tuple[float, float]:
        """Of the calibration that this run makes, if its start names a device."""
        return self.start["lab_time"], self.start["lab_time"] + 86400 * self.settings.valid_days

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        """Add one event, at a cost that does not depend on how many came before."""
        raise NotImplementedError

    def forget(self, visits: range) -> None:
        """Leave out visits that the plan has taken again."""
        raise NotImplementedError

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        """Add the results of the events so far, with this many Monte Carlo draws (None for the default)."""
        raise NotImplementedError

    def _route(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream == RETAKES:
            self.forget(range(data["first_visit"], data["last_visit"] + 1))
            self._withdrawn.append(data["reason"])
        elif stream != INTERRUPTIONS:
            self.take(stream, data)

    def __call__(self, name: str, document: Any) -> None:
        try:
            if name == "descriptor":
                self._streams[document["uid"]] = document["name"]
            elif name in ("event", "event_page") and not self._failure:
                for event in [document] if name == "event" else unpack_event_page(document):
                    self._route(self._streams[event["descriptor"]], event["data"])
            elif name == "stop":
                self._complete = document["exit_status"] == "success"
        except Exception as error:
            self._failure = error

    def _pass_on_doubts(self, outcome: Outcome) -> None:
        """To the results that have a calibration's errors or, if none has, to all."""
        for calibration in self.calibrations:
            reasons = [
                calibration.doubts[name]
                for name in calibration.values
                if name in calibration.doubts
            ]
            resting = [
                name
                for name, quantity in (outcome.quantities if reasons else {}).items()
                if any(mode.source.identity.startswith(calibration.uid) for mode in quantity.terms)
            ]
            outcome.findings.require(
                "calibration",
                Evidence.certain(bool(reasons)),
                f"this rests on {calibration.label}, which is doubtful ({next(iter(reasons), '')})",
                "calibrate again, or choose another with --calibration",
                resting or None,
            )

    def stated_with_the_data(self) -> Mapping[str, object]:
        """Quantities that came in the events, under the keys that give their ranges."""
        return {}

    def _test_stated_values(self, outcome: Outcome) -> None:
        """A value that a calibration has replaced raises no doubt."""
        stated = {**dict(self.settings), **self.stated_with_the_data()}
        require_possible(stated, self.settings.RANGES)
        findings = outcome.findings
        findings.require("stated value", Evidence.certain(False), "", "")  # passed, if none follows
        for place, seen, advice, touches in doubts_of(stated, self.settings.RANGES):
            if not self.calibration_of(place.rpartition(".")[2]):
                findings.require("stated value", Evidence.certain(True), seen, advice, touches)

    def _analyse(self, outcome: Outcome, draws: int | None) -> None:
        self._test_stated_values(outcome)
        if self._failure:
            raise self._failure
        for reason in self._withdrawn:
            outcome.findings.mend(
                "taken again", Evidence.certain(True), reason, "the plan took that view again"
            )
        self.conclude(outcome, draws)
        outcome.price_assumptions()
        self._pass_on_doubts(outcome)

    def estimate(self) -> Outcome | None:
        """A running estimate with its checks, once the events allow one."""
        outcome = Outcome()
        try:
            self._analyse(outcome, 0)
        except Exception:
            return None
        return outcome

    def entry(self, *, strict: bool = False) -> dict[str, Any]:
        """The result to store. With `strict`, settings that the data refute raise instead of being stored."""
        outcome = Outcome()
        message = None
        try:
            self._analyse(outcome, self.settings.monte_carlo_draws)
        except Exception as error:
            expected = isinstance(error, AnalysisError | InputError)
            message = str(error) if expected else f"the analysis failed with {explain(error)}"
            if (
                suspicions := outcome.findings.suspicions()
            ):  # the first fault is more often the cause than the last
                message = f"{suspicions[0]}. So there is no result: {message}"
            if strict and isinstance(error, InputError) and self._complete:
                raise InputError(message) from None
            outcome = Outcome(findings=outcome.findings)
        if outcome.estimates and not self._complete:
            outcome.warnings.insert(
                0, "the run did not finish; these results rest on the part that was recorded"
            )
        outcome.warnings += self.start.get("calibration_notes", [])
        outcome.warnings += self.start.get("file_notes", [])
        entry = result_entry(self.uid, self.stated_settings(), outcome, message)
        entry["result"]["calibrations"] = lineage(self.calibrations)
        if outcome.estimates and self._complete and "device" in self.start:
            made = {"uid": self.uid, "simulated": bool(self.start.get("simulated"))}
            made |= {key: self.start[key] for key in ("experiment", "device")}
            entry["result"]["calibration"] = made | dict(
                zip(("valid_from", "valid_until"), self.validity(), strict=True)
            )
            entry["result"]["calibrates"] = described(outcome.estimates, self.calibrated)
        return entry | {
            "calibrations": {
                "used": [calibration.model_dump() for calibration in self.calibrations]
            }
        }
