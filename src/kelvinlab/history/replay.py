"""One run's re-analysis: the settings and calibrations that it is to have, and the replay."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.choosing import Choice
from kelvinlab.history.library import Library
from kelvinlab.history.taken_runs import for_replay
from kelvinlab.journal.metadata import outside_plugin
from kelvinlab.journal.packing import Reader
from kelvinlab.journal.store import StoredRun
from kelvinlab.settings.calibrations import Calibration, constants_in, device_key
from kelvinlab.settings.model import Model, OneOrMore, parse
from kelvinlab.settings.overrides import overridden

Entry = dict[str, Any]
Start = Mapping[str, Any]

_CONSTANTS = "constants"


class _Named(Model):
    calibrations: OneOrMore[str]


def _analysis(registry: Registry, start: Start) -> Analysis:
    analysis = registry.analysis_of(start)
    if analysis is not None:
        return analysis
    if "plugin" not in start or registry.find(start["experiment"]):
        raise InputError("it is not the run of an experiment, so it has no analysis")
    causes = [str(failure) for failure in registry.failures]
    remedy = causes[0] if causes else "install it, or name with --lab a lab.toml that lists it"
    raise InputError(f"it needs the plug-in {start['plugin']['name']}; {remedy}")


@dataclass(frozen=True)
class Job:
    """All that a worker needs. With `content`, it needs no access to `path`."""

    path: Path
    changes_to_start: Start
    content: bytes | None = None
    has_finished: bool = False
    lab: Path | None = None

    def replay(self, registry: Registry | None = None) -> Entry:
        """The new result. A worker in another process loads the plug-ins for itself."""
        content = self.content
        reader = Reader(self.path, None if content is None else lambda: io.BytesIO(content))
        documents = iter(reader)
        _, start = next(documents)
        analysis = _analysis(registry or Registry(self.lab), start | self.changes_to_start)
        for document in documents:
            analysis(*document)
        if self.has_finished and not reader.has_stopped:
            raise reader.cut_short()
        entry = analysis.entry(strict=True)
        if entry["result"]["error"]:
            raise AnalysisError(entry["result"]["error"])
        return entry


def _as_it_is_now(settings: Start, start: Start, experiment: Experiment) -> dict[str, Any]:
    """A laboratory may have changed which parameters its analysis takes."""
    if not experiment.constants_from or experiment.callback is None:
        return dict(settings)
    known = experiment.callback.Settings.model_fields
    everything = {**start.get("plan_args", {}), **settings}
    return {key: value for key, value in everything.items() if key in known}


def _spelt_out(changes: Mapping[str, Any], start: Start) -> dict[str, Any]:
    """A device's constant may be named as its model names it, such as lockin.linearity."""
    devices = start["settings"].get(_CONSTANTS, {})
    spelt = {}
    for key, value in changes.items():
        device, _, name = key.partition(".")
        spelt[f"{_CONSTANTS}.{key}" if name and device in devices else key] = value
    return spelt


def _not_replaced(
    calibration: Calibration, changes: Mapping[str, Any], start: Start
) -> Calibration:
    """A setting that the user changes takes the place of the calibration that gave that value."""
    stated: set[str] = set()
    for key in changes:
        if key.partition(".")[0] != _CONSTANTS:
            stated.update(key.split("."))
    for role, constants in overridden({}, changes).get(_CONSTANTS, {}).items():
        device = start.get("constants_of", {}).get(role, {}).get("id", role)
        if device_key(device) == device_key(calibration.device):
            stated.update(constants)
    return calibration.only(name for name in calibration.values if name not in stated)


def _on_dropped_changes(
    first: Start, newest: Start, settings: Start, changes: Mapping[str, Any]
) -> list[str]:
    changed_before = [key for key, value in newest.items() if value != first.get(key)]
    undone = [key for key in changed_before if settings.get(key) == first.get(key)]
    dropped = ", ".join(key for key in undone if key not in changes)
    if not dropped:
        return []
    return [f"the previous result's change to {dropped} is not applied here; --keep builds on it"]


def _on_a_changed_plugin(start: Start, origin: Start) -> list[str]:
    """kelvinlab's own families are told by its version, which each result has."""
    then = start.get("plugin")
    now = outside_plugin(origin)
    if not then or not now or then["sha256"] == now["sha256"]:
        return []
    return [f"the plug-in {now['name']} has changed since this run; this result is by the new one"]


def _used_before(previous: Mapping[str, Any], original: Analysis) -> Sequence[Calibration]:
    if not previous:
        return original.calibrations
    return [Calibration(**one) for one in previous.get("calibrations", {}).get("used", ())]


def job_for(
    run: StoredRun, changes: Mapping[str, Any], keep: bool, library: Library, registry: Registry
) -> Job:
    """Raises `InputError` if the run cannot be re-analysed with these changes."""
    if run.is_running():
        raise InputError("it is still running")
    start = run.start()
    experiment = registry.experiment_of(start)
    if experiment:
        start = start | {"settings": _as_it_is_now(start["settings"], start, experiment)}
    original = _analysis(registry, start)
    assert experiment is not None
    changes = _spelt_out(changes, start)
    named = parse(_Named, {"calibrations": changes.pop("calibrations", [])}, "").calibrations

    sound = run.newest_sound("result")
    first = original.stated_settings()
    stored = sound.documents.get("result", {}).get("settings")
    newest = _as_it_is_now(stored, start, experiment) if stored else first
    changed = overridden(newest if keep else first, changes)
    settings = type(original)(start | {"settings": changed}).stated_settings()

    origin = registry.origin(experiment.name)
    notes = _on_dropped_changes(first, newest, settings, changes)
    notes += _on_a_changed_plugin(start, origin)
    if sound.damage and len(run.entries_of("result")) > 1:
        notes.append(
            "the previous result is damaged, so any change that it made is not applied here"
        )

    used = [_not_replaced(one, changes, start) for one in _used_before(sound.documents, original)]
    choice = Choice(library, bool(start.get("simulated")), start.get("lab_time", start["time"]))
    choice.renew(used, named, [*experiment.values_used(), *constants_in(start)])
    notes += choice.notes
    if not choice.notes and not named:
        notes += start.get("calibration_notes", [])
    new_start = {
        "settings": settings,
        "calibrations": [calibration.model_dump() for calibration in choice.calibrations],
        "calibration_notes": notes,
        **origin,
        **for_replay(library.journal, start),
    }
    lab = registry.lab.absolute() if registry.lab else None
    return Job(run.path, new_start, has_finished=run.has_finished(), lab=lab)


def attempt(job: Job, registry: Registry | None = None) -> Entry | Exception:
    """The new result, or why there is none."""
    try:
        return job.replay(registry)
    except Exception as error:
        return error
