"""Every damaged, missing or stray file of a journal."""

import filecmp
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from kelvinlab.history.results import damage_to_result, tally_of
from kelvinlab.journal.amendments import AMENDMENT
from kelvinlab.journal.certificates.issues import ISSUE
from kelvinlab.journal.damage import MOVE_OUT, RESTORE, DamagedFile
from kelvinlab.journal.entries import label_of
from kelvinlab.journal.listing import list_folder
from kelvinlab.journal.store import Journal, StoredRun


def _in_documents(run: StoredRun) -> Iterator[DamagedFile]:
    if run.entries_of("result"):
        _, damage = tally_of(run)
    else:
        damage = damage_to_result(run)
    if damage and damage.remedy == RESTORE:
        remedy = f"{RESTORE}, or export what is left and move the run's files out of the journal"
        yield DamagedFile(run.path, damage.problem, remedy)
    elif damage:
        yield damage


def _in_entries(run: StoredRun) -> Iterator[DamagedFile]:
    """From the newest back, since one that has been made again needs no more than removing."""
    present = set(map(label_of, run.entries))
    replaced: set[str] = set()
    for entry in reversed(run.entries_of()):
        if damage := entry.damage():
            if entry.kind in replaced and damage.remedy.startswith(RESTORE):
                remedy = f"{RESTORE}, or {MOVE_OUT}, since a newer {entry.kind} stands in its place"
                damage = DamagedFile(entry.path, damage.problem, remedy)
            yield damage
            continue
        if not replaced:
            remedy = f"{RESTORE}, or accept the loss with: kelvinlab reanalyze {run.uid[:8]} --keep"
            for label in sorted(set(entry.earlier()) - present):
                yield DamagedFile(run.folder / f"{run.stem}.{label}", "is missing", remedy)
                present.add(label)  # so that it is named once
        if entry.kind not in (ISSUE, AMENDMENT):  # these stand in for no other entry
            replaced.add(entry.kind)


def _stray(path: Path, original: Path | None) -> DamagedFile:
    if original is None:
        return DamagedFile(path, "is a stray, which is not read", MOVE_OUT)
    if not original.exists():
        return DamagedFile(path, "is misnamed, and is not read", f"rename it to {original.name}")
    with suppress(OSError):
        if filecmp.cmp(path, original, shallow=False):
            return DamagedFile(path, f"is a stray copy of {original.name}", "delete it")
    remedy = f"if that file is damaged, try this one in its place; otherwise {MOVE_OUT}"
    return DamagedFile(path, f"is a stray, named like {original.name} but not the same", remedy)


def journal_faults(journal: Journal) -> Iterator[DamagedFile]:
    """A run that is under way is left alone."""
    strays = list_folder(journal.folder).strays
    for run in tqdm(journal.runs(), "verifying", disable=None, leave=False, delay=1):
        if run.is_running():
            strays = {name: strays[name] for name in strays if not name.startswith(f".{run.stem}")}
            continue
        if run.locked:  # it may have finished since the folder was listed
            run = journal.find(run.uid)
        yield from _in_documents(run)
        yield from _in_entries(run)
    still_there = list_folder(journal.folder).strays  # the draft of an entry lasts only a moment
    for name, original in strays.items():
        if name in still_there:
            yield _stray(journal.folder / name, journal.folder / original if original else None)
