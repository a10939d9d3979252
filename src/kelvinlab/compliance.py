"""The rules that every experiment keeps, as tests for pytest (docs/how-to/families.md).

@pytest.mark.parametrize("name", experiments_of("lamps"))
class TestLamps(Compliance):
    pass
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NoReturn

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
import pytest
from bluesky.utils import Msg, RunEngineInterrupted

from kelvinlab.errors import InputError, KelvinlabError, unknown_name
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.records.readings import ROOM, TAKEN_AGAIN, Stream
from kelvinlab.history.export import export
from kelvinlab.history.locations import Location
from kelvinlab.history.report import report
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result
from kelvinlab.plans.parameters import Messages, describe
from kelvinlab.plans.steps import LAST_LOOK
from kelvinlab.profile.importing import import_record
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.profile.measuring import measure
from kelvinlab.profile.session import Session

__all__ = ["Compliance", "experiments_of"]

_KEPT_BY_A_RECORD = (
    *("status", "simulated", "events", "time"),
    *("results", "tables", "checks", "warnings", "assumptions"),
)


def experiments_of(*families: str, lab: Location = None) -> list[str]:
    """The names of these families' experiments that can be run or, with none named, of all.

    `lab` is a lab.toml, for plug-ins that it lists. One that cannot be loaded is an error here.
    """
    registry = Registry(Path(lab) if lab else None)
    runnable = registry.runnable()
    if registry.failures:
        raise registry.failures[0]
    known = {family.name: family for family in registry.families}
    for name in families:
        if name not in known:
            raise InputError(unknown_name("family", name, known))
    chosen = [known[name] for name in families or known]
    return [name for family in chosen for name in family.by_name if name in runnable]


class _Untouchable:
    def __getattr__(self, method: str) -> NoReturn:
        pytest.fail(f"a dry run called {method}")


def _failing() -> Messages:
    yield from bps.null()
    raise OSError("the cable fell out")


def _interrupted(plan: Messages, interruption: Messages) -> Messages:
    """Within its second reading or, if it takes only one, after that."""
    readings = 0
    waiting = [interruption]

    def insert(message: Msg) -> tuple[None, Messages | None]:
        nonlocal readings
        readings += message.command == "create"
        is_due = readings == 2 or message is LAST_LOOK
        return None, waiting.pop() if waiting and is_due else None

    return bpp.plan_mutator(plan, insert)


def _set_points(session: Session) -> dict[str, object]:
    devices = session.custody.devices.values()
    readings = {key: one for device in devices for key, one in device.read().items()}
    return {key: one["value"] for key, one in readings.items() if key.endswith("setpoint")}


class Compliance:
    """Derive a test class from this, and give it the parameter `name` from `experiments_of`.

    lab: a lab.toml that is simulated. With none, it is the family's own simulated bench.
    parameters: by an experiment's name, those that it must be given.
    """

    lab: ClassVar[Location] = None
    parameters: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def examine(self, name: str, result: Result) -> None:
        """A subclass may test more of each experiment's result here."""

    def _session(self, name: str, folder: Path) -> Session:
        file = load_lab(Path(self.lab) if self.lab else None, name, to_drive=True)
        assert file.simulated, "these tests pause and abort runs, so the lab must be simulated"
        seed = 0 if file.is_virtual else None
        return Session(folder / "data", self.lab, seed, search=False, experiment=name)

    def _plan(self, session: Session, name: str) -> Messages:
        return session.plan(name, self.parameters.get(name, {}))

    def test_its_parameters_have_help_and_json_defaults(self, name: str, tmp_path: Path) -> None:
        experiment = self._session(name, tmp_path).registry.lookup(name)
        assert experiment.summary, "its plan has no docstring"
        for parameter in describe(experiment.procedure):
            assert parameter["help"], f"{parameter['name']} has no description"
            json.dumps(parameter, allow_nan=False)

    def test_it_finds_the_truth_and_replays_to_the_same(self, name: str, tmp_path: Path) -> None:
        session = self._session(name, tmp_path)
        result = measure(session, name, self.parameters.get(name, {}), progress=False)
        assert result.status == "success", result.error
        assert result.simulated, "the run is not marked as simulated"
        _require_the_truth(session, result)
        _require_units_and_a_replay(session, result)
        _require_a_report(session, result, tmp_path / "report.html")
        _require_what_it_calibrates(session, result)
        _require_a_round_trip(session, result, tmp_path)
        self.examine(name, result)

    def test_an_unknown_parameter_is_refused_and_stores_nothing(
        self, name: str, tmp_path: Path
    ) -> None:
        with pytest.raises(InputError, match="unknown key 'no_such'"):
            measure(self._session(name, tmp_path), name, {"no_such": 1}, progress=False)
        assert not (tmp_path / "data").exists(), "something was stored"

    def test_a_lab_without_its_devices_is_told_which(self, name: str, tmp_path: Path) -> None:
        session = self._session(name, tmp_path)
        session.lab = replace(session.lab, devices={}, configs={})
        with pytest.raises(InputError, match=r"\[devices\."):
            session.check(name, self.parameters.get(name, {}))

    @pytest.mark.parametrize("ending", ["abort", "stop", "halt", "error"])
    def test_it_leaves_its_devices_safe(self, name: str, ending: str, tmp_path: Path) -> None:
        interruption = _failing() if ending == "error" else bps.pause()
        with self._session(name, tmp_path) as session:
            at_rest = _set_points(session)
            with pytest.raises((RunEngineInterrupted, OSError)):
                session.RE(_interrupted(self._plan(session, name), interruption))
            if session.RE.state == "paused":  # a plan that cannot be resumed has aborted already
                getattr(session.RE, ending)()
            left_on = [role for role, one in session.custody.devices.items() if one.is_energised]
            assert not left_on, f"it left on: {left_on}"
            assert _set_points(session) == at_rest, "a set point is not back at rest"
        assert session.recorder.last, "no run was stored"
        status = session.recorder.last.status
        assert status == ("failed" if ending == "error" else "aborted"), f"it is stored as {status}"

    def test_a_dry_run_sends_nothing_and_ends(self, name: str, tmp_path: Path) -> None:
        commands = []
        with self._session(name, tmp_path) as session, pytest.MonkeyPatch.context() as patch:
            session.guard.stop()
            for device in session.custody.devices.values():
                patch.setattr(device, "backend", _Untouchable())
            with suppress(KelvinlabError):  # from one that goes by its readings
                for message in self._plan(session, name):
                    commands.append(message.command)
        assert {"set", "trigger"} & set(commands), "it neither moves nor reads anything"
        assert "close_run" in commands, "it does not close its run"


def _require_the_truth(session: Session, result: Result) -> None:
    if session.bench and session.registry.lookup(result.experiment).truth:
        assert result.truth, "its truth function gives nothing"
    for key, true in (result.truth or {}).items():
        found = result[key]
        half_width = found.interval95[1] - found.value
        assert abs(found.value - true) <= 2 * half_width, f"{key} is {found}, and truly {true}"


def _as_declared(documents: Sequence[Document], streams: Sequence[Stream]) -> Iterator[Document]:
    """Without the readings that nobody has declared, if any have been."""
    keys = {key for stream in (*streams, ROOM, TAKEN_AGAIN) for key in stream.keys}
    for kind, document in documents:
        if kind == "event" and streams:
            data = {key: one for key, one in document["data"].items() if key in keys}
            yield kind, document | {"data": data}
        else:
            yield kind, document


def _require_units_and_a_replay(session: Session, result: Result) -> None:
    documents = list(session.journal.find(result.uid).documents())
    start = documents[0][1]
    assert "truth" not in start, "the truth must not reach the analysis"
    for kind, document in documents:
        for key, description in document["data_keys"].items() if kind == "descriptor" else ():
            assert "units" in description, f"the reading {key} has no units"
    replay = session.registry.analysis_of(start)
    if replay is None:
        return
    for document in _as_declared(documents, session.registry.lookup(result.experiment).readings):
        replay(*document)
    replayed = replay.entry()["result"]["results"]
    again = {key: (one["value"], one["u"]) for key, one in replayed.items()}
    first = {key: (one.value, one.u) for key, one in result.results.items()}
    assert again == first, "a replay gives other numbers, or needs a reading that is not declared"


def _require_a_round_trip(session: Session, result: Result, folder: Path) -> None:
    """Through a record, into an empty data folder. It is asked of those that declare readings."""
    if not session.registry.lookup(result.experiment).readings:
        return
    lab = session.file.path
    export(result.uid, folder / "record", format="record", data=session.journal.data, lab=lab)
    record = folder / "record" / "record.toml"
    assert "other_files" not in record.read_text(encoding="utf-8"), "a stream is not as declared"
    copy = import_record(record, data=folder / "empty", lab=lab).to_json()
    original = result.to_json()
    for key in _KEPT_BY_A_RECORD:
        assert _are_alike(copy.get(key), original.get(key)), f"its record gives other {key}"


def _are_alike(first: object, second: object) -> bool:
    """Of JSON values. A unit's conversion may have moved a number's last digit."""
    if isinstance(first, dict) and isinstance(second, dict):
        return _are_alike(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_are_alike, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-9)
    return first == second


def _require_a_report(session: Session, result: Result, path: Path) -> None:
    plots = session.registry.figures_of(result)
    page = report(result.uid, path, data=session.journal.data, lab=session.file.path)
    text = page.read_text(encoding="utf-8")
    assert text.count("<img") >= len(plots), "a figure is missing from the report"
    assert "SIMULATED" in text, "the report does not say that it is simulated"


def _require_what_it_calibrates(session: Session, result: Result) -> None:
    calibrated = session.registry.calibrated
    for name in session.registry.lookup(result.experiment).uses:
        assert name in calibrated, f"it uses {name}, which no family declares as calibrated"
    for name, known in calibrated.items():
        if known.made_by == result.experiment:
            assert name in result.results, f"it is said to calibrate {name}, and does not give it"
