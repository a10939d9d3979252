"""The base of every experiment's callback: the one path from documents to a result."""

import inspect
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Self

from kelvinlab.analysis.arrays import Real
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain, identified_by
from kelvinlab.callbacks.certified_errors import error_at, warn_if_taken_as_one
from kelvinlab.callbacks.inputs import InputLog
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.journal.metadata import TYPED, identity_of
from kelvinlab.journal.result import result_entry
from kelvinlab.journal.streams import INTERRUPTIONS, RETAKES, Events
from kelvinlab.settings import shared
from kelvinlab.settings.calibrations import (
    THERMOMETER_ERROR,
    Calibrated,
    Calibration,
    described,
    device_key,
    lineage,
)
from kelvinlab.settings.leaves import dotted
from kelvinlab.settings.model import Model, parse
from kelvinlab.settings.plausibility import doubts_of, require_possible
from kelvinlab.settings.quantity import Quantity
from kelvinlab.user_code import located

STATED_VALUE = "stated value"  # the name of the check of the settings themselves
_DAY_S = 86400
_USUAL_VALID_DAYS = 365.0
_FAULTS = (Exception, SystemExit)  # a plug-in may call sys.exit
_UNFINISHED = "the run did not finish; these results rest on the part that was recorded"


def _has_errors_of(calibration: Calibration, quantity: Uncertain) -> bool:
    return any(mode.source.identity.startswith(calibration.identity) for mode in quantity.terms)


def _why_no_result(error: BaseException, outcome: Outcome) -> str:
    message = located(error)
    if not isinstance(error, AnalysisError | InputError):
        message = f"the analysis failed with {message}"
    suspicions = outcome.findings.suspicions()
    if suspicions:  # the first fault is more often the cause than the last
        return f"{suspicions[0]}. So there is no result: {message}"
    return message


class Analysis:
    """Gathers one run's events, whether live, imported or replayed, and concludes on demand.

    A subclass names its `Settings`, and has `take` and `conclude`. Whatever those raise becomes
    the run's error, so that a fault in them cannot cost raw data.

        class MeanSignal(Analysis):
            def __init__(self, start):
                super().__init__(start)
                self.volts = []

            def take(self, stream, data):
                if stream == "primary":
                    self.volts.append(data["lockin"])

            def conclude(self, outcome, draws):
                outcome.add("signal", type_a(self.volts, "noise"), "V")
    """

    Settings: ClassVar[type[shared.Settings]] = shared.Settings
    MODEL: ClassVar[str] = ""  # for a report: the method and its equations, in a few lines
    # The dotted key of the setting that a calibrated value replaces, where their names differ.
    STANDS_FOR: ClassVar[Mapping[str, str]] = {}
    UNUSED_STREAMS: ClassVar[Collection[str]] = ()  # their events leave an estimate up to date

    def __init__(self, start: Mapping[str, Any]) -> None:
        self.start = start
        self.uid = identity_of(start)
        settings = start["settings"]
        if not isinstance(settings, Model):
            settings = parse(self.Settings, settings, "settings")
        # Whatever is read of these two is listed among the result's inputs.
        self.input_log = InputLog(start, settings, self.STANDS_FOR)
        self.settings: Any = self.input_log.settings  # a subclass declares its type
        self.calibrations: list[Calibration] = list(self.input_log.calibrations)
        self.calibrated: Mapping[str, Calibrated] = {}  # what its results may calibrate
        self._events = Events()
        self._complete = False
        self._failure: BaseException | None = None
        self._withdrawn: list[str] = []
        # An estimate from all the events so far, which lacks only its Monte Carlo check.
        self._up_to_date: Outcome | None = None

    @classmethod
    def of(cls, settings: shared.Settings, calibrations: Sequence[Mapping[str, Any]]) -> Self:
        """For a plan that needs to know, before its run, what its analysis will."""
        require_possible(settings, settings.RANGES)
        return cls({"uid": "plan", "settings": settings, "calibrations": calibrations})

    @classmethod
    def model_in_words(cls) -> str:
        """`MODEL`, without the indentation of its class. A function's source keeps its own."""
        return cls.MODEL if cls.MODEL.startswith(("def ", "@")) else inspect.cleandoc(cls.MODEL)

    # What a subclass gives

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        """Add one event, at a cost that does not depend on how many came before."""
        raise NotImplementedError(f"{type(self).__name__} needs a method take(stream, data)")

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        """Add the results of the events so far to `outcome`.

        `draws` is for Monte Carlo: 0 for none, and None for as many as are quick.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method conclude(outcome, draws)")

    def forget(self, visits: range) -> None:
        """Leave out visits that the plan has taken again."""
        raise NotImplementedError(f"{type(self).__name__} needs a method forget(visits)")

    def stated_with_the_data(self) -> Mapping[str, object]:
        """Quantities that came in the events, under the keys that give their ranges."""
        return {}

    def resting_on(self) -> list[Calibration]:
        """The calibrations that the last conclusion has used."""
        return self.calibrations

    def is_a_calibration(self, outcome: Outcome) -> bool:
        """False if its experiment `calibrates` a device, and these results hold nothing for it."""
        return True

    def validity(self) -> tuple[float, float]:
        """From when until when the calibration holds, if this run makes one."""
        days = getattr(self.settings, "valid_days", _USUAL_VALID_DAYS)
        return self.start["lab_time"], self.start["lab_time"] + _DAY_S * days

    # What a subclass uses

    def is_default(self, key: str) -> bool:
        """Whether a record left this setting out, and no re-analysis has changed it."""
        default = type(self.settings).model_fields[key].default
        is_unstated = key in self.start.get("unstated", ()) and key not in self.start.get(TYPED, ())
        return is_unstated and getattr(self.settings, key) == default

    def is_typed(self, key: str) -> bool:
        """Whether a re-analysis has set this key, or a part of it. It then prevails."""
        return any(
            typed == key or typed.startswith(f"{key}.") for typed in self.start.get(TYPED, ())
        )

    def calibration_of(self, key: str, device: str | None = None) -> Calibration | None:
        """The one that gives this value, if any does. `device` is an id, where several have it."""
        for calibration in self.calibrations:
            is_its_own = device is None or device_key(device) == device_key(calibration.device)
            if is_its_own and key in calibration.values:
                return calibration
        return None

    def stated(self, quantity: Quantity | None, row: str, unstated: Real = None) -> Real:
        """A stated quantity as an input of the model, under this row of the budget."""
        return unstated if quantity is None else self.input_log.stated(quantity, row)

    def in_place_of_a_reading(self, typed: Quantity, error: Quantity | None, row: str) -> Uncertain:
        """As `stated`. With no `u` of its own, it keeps the `error` of that reading."""
        if typed.u is None and error and error.u:
            return typed.value - self.stated(error, row)
        self.input_log.set_aside(error)
        return self.stated(typed, row)

    def input(self, key: str, row: str, unstated: Real = None, device: str | None = None) -> Real:
        """From the calibration that gives `key`, or else from the setting of that name."""
        calibration = self.calibration_of(key, device)
        if calibration:
            return calibration.quantity(key, row)
        return self.stated(getattr(self.settings, key, None), row, unstated)

    def thermometer_error(
        self,
        outcome: Outcome,
        reading_K: float,
        row: str,
        device: str | None = None,
        affects: Collection[str] | None = None,
    ) -> Uncertain | None:
        """What a thermometer reads too high where it shows this; None if it has no calibration.

        It is the `thermometer_error_K` in `uses`, interpolated if a certificate has points.
        A reading outside their range makes doubtful the results that it `affects`.
        """
        calibration = self.calibration_of(THERMOMETER_ERROR, device)
        return error_at(calibration, outcome, reading_K, row, affects) if calibration else None

    def name_row(self, key: str, row: str) -> None:
        """Give the budget's row for a setting that enters it by neither `stated` nor `input`."""
        self.input_log.rows[tuple(key.split("."))] = row

    # Documents in

    def _route(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream not in self.UNUSED_STREAMS:
            self._up_to_date = None
        if stream == RETAKES:
            self.forget(range(data["first_visit"], data["last_visit"] + 1))
            self._withdrawn.append(data["reason"])
        elif stream != INTERRUPTIONS:
            self.take(stream, data)

    def __call__(self, name: str, document: Any) -> None:
        try:
            if not self._failure:
                for event in self._events.own_in(name, document):
                    self._route(event.stream, event.data)
            if name == "stop":
                self._complete = document["exit_status"] == "success"
        except _FAULTS as error:
            self._failure = error
            self._up_to_date = None

    # Results out

    def _pass_on_doubts(self, outcome: Outcome, calibration: Calibration) -> None:
        """To the results that have a calibration's errors or, if none has, to all."""
        doubts = calibration.doubts
        reason = next((doubts[name] for name in calibration.values if name in doubts), "")
        resting = []
        if reason:
            quantities = outcome.quantities.items()
            resting = [name for name, one in quantities if _has_errors_of(calibration, one)]
        outcome.findings.require(
            "calibration",
            Evidence.certain(bool(reason)),
            f"this rests on {calibration.label}, which is doubtful ({reason})",
            "calibrate again, or choose another with --calibration",
            resting or None,
        )

    def _test_stated_values(self, outcome: Outcome) -> None:
        """A value that a calibration has replaced raises no doubt."""
        ranges = self.settings.RANGES
        if not ranges:
            return
        stated = {**dict(self.settings), **self.stated_with_the_data()}
        require_possible(stated, ranges)
        findings = outcome.findings
        findings.require(STATED_VALUE, Evidence.certain(False), "", "")  # passed, if none follows
        replaced = set(map(dotted, self.input_log.replaced()))
        for place, seen, advice, touches in doubts_of(stated, ranges):
            if place not in replaced:
                findings.require(STATED_VALUE, Evidence.certain(True), seen, advice, touches)

    def _analyse(self, outcome: Outcome, draws: int | None) -> None:
        with self.input_log.reads.paused():
            self._test_stated_values(outcome)
        if self._failure:
            raise self._failure
        for reason in self._withdrawn:
            advice = "the plan took that view again"
            outcome.findings.mend("taken again", Evidence.certain(True), reason, advice)
        with identified_by(self.uid):
            self.conclude(outcome, draws)
        outcome.price_assumptions()
        for in_use in self.input_log.calibrations:
            warn_if_taken_as_one(in_use, outcome)
        for calibration in self._behind_the_result():
            self._pass_on_doubts(outcome, calibration)

    def _behind_the_result(self) -> list[Calibration]:
        """Without any of which all that it gave has been typed over."""
        spent = {one.uid for one in self.input_log.calibrations if not one.gives_anything}
        return [calibration for calibration in self.resting_on() if calibration.uid not in spent]

    def estimate(self) -> Outcome | None:
        """A running estimate with its checks, once the events allow one."""
        outcome = Outcome()
        try:
            self._analyse(outcome, 0)
        except _FAULTS:
            return None
        self._up_to_date = outcome if outcome.unconfirmed else None
        return outcome

    def stated_settings(self) -> dict[str, Any]:
        """As they are stored."""
        return self.input_log.given.model_dump(mode="json", exclude_none=True)

    def _as_a_calibration(self, outcome: Outcome) -> dict[str, Any]:
        since, until = self.validity()
        made = {
            "uid": self.start["uid"],
            "copy_of": self.start.get("copy_of"),
            "simulated": bool(self.start.get("simulated")),
            "experiment": self.start["experiment"],
            "device": self.start["device"],
            "valid_from": since,
            "valid_until": until,
        }
        return {"calibration": made, "calibrates": described(outcome.estimates, self.calibrated)}

    def entry(self, *, strict: bool = False) -> dict[str, Any]:
        """The result to store. With `strict`, settings that the data refute raise instead."""
        estimate = self._up_to_date
        self._up_to_date = None
        outcome = estimate or Outcome()
        message = None
        try:
            draws = self.settings.monte_carlo_draws
            if estimate is None:
                self._analyse(outcome, draws)
            outcome.confirm(draws)
        except _FAULTS as error:
            message = _why_no_result(error, outcome)
            if strict and isinstance(error, InputError) and self._complete:
                raise InputError(message) from None
            outcome = Outcome(findings=outcome.findings)
        if outcome.quantities and not self._complete:
            outcome.warnings.insert(0, _UNFINISHED)
        outcome.warnings += self.start.get("calibration_notes", [])
        outcome.warnings += self.start.get("file_notes", [])
        entry = result_entry(self.start["uid"], self.stated_settings(), outcome, message)
        result = entry["result"]
        result["calibrations"] = lineage(self._behind_the_result())
        result["plugin"] = self.start.get("plugin")
        result["model"] = self.model_in_words()
        may_calibrate = outcome.estimates and self._complete and "device" in self.start
        if may_calibrate and self.is_a_calibration(outcome):
            result |= self._as_a_calibration(outcome)
        result["inputs"] = self.input_log.used(outcome)
        result["typed"] = self.start.get(TYPED, {})
        return entry | {"calibrations": self.input_log.stored_calibrations()}
