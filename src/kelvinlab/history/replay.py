"""One run's stored documents, replayed through its experiment's callback."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.effect import Conclusion, is_in_a_budget, refusal_of
from kelvinlab.journal.metadata import Start
from kelvinlab.journal.packing import Reader

Entry = dict[str, Any]
# For each value that one typed key changes: the start's settings without that change.
Trials = dict[str, Start]


def analysis_for(registry: Registry, start: Start) -> Analysis:
    """Raises `InputError` if the run has none, or its plug-in is missing."""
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
    """All that a worker needs. With `content`, it needs no access to `path`.

    `trials` are those of each typed key, which must make a difference.
    """

    path: Path
    changes_to_start: Start
    content: bytes | None = None
    has_finished: bool = False
    lab: Path | None = None
    trials: Sequence[Trials] = ()

    def _fed(self, registry: Registry, changes_to_start: Start) -> Analysis:
        content = self.content
        reader = Reader(self.path, None if content is None else lambda: io.BytesIO(content))
        documents = iter(reader)
        _, start = next(documents)
        analysis = analysis_for(registry, start | changes_to_start)
        for document in documents:
            analysis(*document)
        if self.has_finished and not reader.has_stopped:
            raise reader.cut_short()
        return analysis

    def _concluded(self, trial: Start, registry: Registry) -> Conclusion | None:
        try:
            return Conclusion.of(self._fed(registry, {**self.changes_to_start, **trial}))
        except InputError:  # the other changes cannot do without it
            return None

    def _require_effects(self, analysis: Analysis, entry: Entry, registry: Registry) -> None:
        """Each value is left out in turn, since only the analysis knows what it makes of it."""
        result = entry["result"]
        with_all = cache(lambda: Conclusion.of(analysis))

        def matters(key: str, trial: Start) -> bool:
            if is_in_a_budget(key, result):
                return True
            found = with_all()
            return found is None or found.is_news_beside(self._concluded(trial, registry))

        for trials in self.trials:
            idle = [key for key, trial in trials.items() if not matters(key, trial)]
            if len(idle) == len(trials):
                raise refusal_of(idle[0], result)
            if idle:  # a table may be typed whole
                result["warnings"].append(f"the result does not depend on {', '.join(idle)}")

    def replay(self, registry: Registry | None = None) -> Entry:
        """The new result. A worker in another process loads the plug-ins for itself."""
        registry = registry or Registry(self.lab)
        analysis = self._fed(registry, self.changes_to_start)
        entry = analysis.entry(strict=True)
        if entry["result"]["error"]:
            raise AnalysisError(entry["result"]["error"])
        self._require_effects(analysis, entry, registry)
        return entry


def attempt(job: Job, registry: Registry | None = None) -> Entry | Exception:
    """The new result, or why there is none."""
    try:
        return job.replay(registry)
    except Exception as error:
        return error
