"""The mean of repeated runs, which may be kept as a run of its own."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.campaign.likeness import TakenRun
from kelvinlab.callbacks.campaign.mean import TAKEN, MeanOfRuns
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.locations import Location, journal_at, lab_at
from kelvinlab.history.names import safe_keys
from kelvinlab.history.results import read_result
from kelvinlab.history.taken_runs import taken_runs
from kelvinlab.journal.campaign import CAMPAIGN, Campaign
from kelvinlab.journal.metadata import COMBINED_FROM, Start, equipment_in
from kelvinlab.journal.packing import Document
from kelvinlab.journal.result import Result, judged
from kelvinlab.journal.store import Journal


def _common_sample(runs: Sequence[Result]) -> str | None:
    samples = {run.sample for run in runs}
    return samples.pop() if len(samples) == 1 else None


def _instruments(runs: Sequence[Result]) -> dict[str, str]:
    identities: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for run in runs:
        for role, identity in run.instruments.items():
            identities[role][identity] = None
    return {role: "; ".join(names) for role, names in identities.items()}


def _start_of(runs: Sequence[Result]) -> dict[str, Any]:
    return {
        "experiment": CAMPAIGN,
        "plan_name": "combine",
        COMBINED_FROM: {"experiment": runs[0].experiment, "runs": [run.uid for run in runs]},
        "simulated": runs[0].simulated,
        "instruments": _instruments(runs),
        "settings": {},
    }


def _analysis(start: Start, taken: Sequence[TakenRun], lab: Location) -> MeanOfRuns:
    registry = Registry(lab_at(lab), outside=bool(taken[0].result.plugin))
    analysis = registry.analysis_of({**start, TAKEN: taken})
    assert isinstance(analysis, MeanOfRuns)
    return analysis


def _mean_truth(campaign: Campaign, runs: Sequence[Result]) -> dict[str, float]:
    """Of each result that is the mean of the runs' own values, if all of those have a truth."""
    by_uid = {run.uid: run for run in runs}
    means = {}
    for name, scatter in campaign.scatter.items():
        having = [by_uid[uid] for uid in scatter.uids]
        values = [run[name].value for run in having if name in run.results]
        truths = [run.truth[name] for run in having if run.truth and name in run.truth]
        if values == scatter.values and len(truths) == len(having):
            means[name] = fmean(truths)
    return means


def _unstored(runs: Sequence[Result], taken: Sequence[TakenRun], lab: Location) -> Result:
    identity = "+".join(run.uid for run in runs)
    analysis = _analysis(_start_of(runs) | {"uid": identity}, taken, lab)
    outcome = Outcome()
    analysis.conclude(outcome, 0)
    return Result(
        uid=identity,
        experiment=runs[0].experiment,
        status="success",
        simulated=runs[0].simulated,
        events=sum(run.events for run in runs),
        time=max(run.time for run in runs),
        sample=_common_sample(runs),
        truth=_mean_truth(analysis.campaign, runs) or None,
        calibrations=analysis.calibrations_of_the_runs(),
        campaign=analysis.campaign,
        **judged(outcome, outcome.checks()),
    )


def _data_key(dtype: str, unit: str = "") -> Any:
    return {"source": "kelvinlab", "dtype": dtype, "shape": [], "units": unit}


def _documents(start: dict[str, Any], runs: Sequence[Result]) -> Iterator[Document]:
    """An event for each run, with its uid, its revision and its values."""
    from event_model import compose_run

    units = {name: value.unit for run in runs for name, value in run.results.items()}
    keys = safe_keys(["run_uid", "run_revision", *units])
    described = {"run_uid": _data_key("string"), "run_revision": _data_key("integer")}
    described |= {keys[name]: _data_key("number", unit) for name, unit in units.items()}
    bundle = compose_run(metadata=start)
    yield "start", bundle.start_doc
    stream = bundle.compose_descriptor("primary", described)
    yield "descriptor", stream.descriptor_doc
    for run in runs:
        data: dict[str, Any] = dict.fromkeys(described, math.nan)
        data |= {keys[name]: value.value for name, value in run.results.items()}
        data |= {"run_uid": run.uid, "run_revision": run.revision}
        yield "event", stream.compose_event(data, dict.fromkeys(data, time.time()), validate=False)
    yield "stop", bundle.compose_stop()


def _stored(
    runs: Sequence[Result],
    taken: Sequence[TakenRun],
    labels: Mapping[str, str],
    journal: Journal,
    lab: Location,
) -> Result:
    equipment: dict[str, Any] = {}
    for run in runs:
        equipment |= equipment_in(journal.find(run.uid).start())
    documents = list(_documents(_start_of(runs) | {"equipment": equipment, **labels}, runs))
    _, start = documents[0]
    analysis = _analysis(start, taken, lab)
    if materials := analysis.other_materials():
        raise InputError(
            f"the runs are not of one material: {'. '.join(materials)}\n"
            "Nothing was stored; combine each material's runs alone"
        )
    for document in documents:
        analysis(*document)
    entry = analysis.entry(strict=True)
    if entry["result"]["error"]:
        raise AnalysisError(entry["result"]["error"])
    writer = journal.begin(start)
    try:
        for document in documents[1:]:
            writer.write(*document)
        if truth := _mean_truth(analysis.campaign, runs):
            writer.run.add("truth", {"truth": truth})
        writer.run.add("result", entry, after_stop=True)
    finally:
        writer.close()
    return read_result(writer.run)


def combine(
    uids: Sequence[str],
    *,
    store: bool = False,
    sample: str | None = None,
    operator: str | None = None,
    note: str | None = None,
    data: Location = None,
    lab: Location = None,
) -> Result:
    """Average repeated runs of one experiment. Noise averages down, and shared errors do not.

    uids: two or more, each a uid, a unique prefix of one, or "last".
    store: keep the mean as a run of its own, a campaign. Runs of different materials are refused.
    sample, operator, note: of a stored campaign. By default its sample is that of all its runs.
    data: the data folder; by default `KELVINLAB_DATA`, or else `./kelvinlab-data`.
    lab: the lab.toml that lists their plug-in; by default `KELVINLAB_LAB`, or `./lab.toml`.

    Returns a `Result`. Its `campaign` has the runs, and the scatter between them.

        repeats = [kelvinlab.run("ft-thermometry", scans=8) for _ in range(3)]
        print(kelvinlab.combine([run.uid for run in repeats], store=True))
    """
    given = {"sample": sample, "operator": operator, "note": note}
    labels = {key: str(text) for key, text in given.items() if text is not None}
    if labels and not store:
        raise InputError(f"only a stored campaign has a {next(iter(labels))}; add --store")
    journal = journal_at(data)
    runs, taken = taken_runs(journal, [uids] if isinstance(uids, str) else list(uids))
    if not store:
        return _unstored(runs, taken, lab)
    if common := _common_sample(runs):
        labels.setdefault("sample", common)
    return _stored(runs, taken, labels, journal, lab)
