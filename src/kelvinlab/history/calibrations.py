"""The calibrations in a journal: which are in force, which to use, and which have been withdrawn."""

import json
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from kelvinlab.callbacks.journal import Journal, StoredRun
from kelvinlab.errors import InputError, StorageError
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.settings.calibrations import CALIBRATED, Calibration, as_text, listed

NO_CALIBRATIONS = "none"


def lab_time(journal: Journal, simulated: bool) -> float:
    """Now, by the clock that the folder's simulated or real calibrations expire by."""
    with suppress(OSError, ValueError, KeyError):
        if simulated:
            state = json.loads((journal.data / "simulation.json").read_bytes())
            return state["epoch"] + state["elapsed_s"]
    return time.time()


def withdrawals(journal: Journal) -> dict[str, str]:
    """The reason for each withdrawn uid."""
    return {run.uid: run.newest("withdrawal")["reason"] for run in journal.runs() if run.entries_of("withdrawal")}


def _calibration(run: StoredRun) -> Calibration | None:
    """What the run's newest result calibrates, if anything."""
    with suppress(StorageError):  # showing that run names the damage
        if (result := run.newest("result")) and result.get("calibration"):
            values = {name: value["errors"] for name, value in result["results"].items() if name in CALIBRATED}
            doubts = {
                name: check["message"]
                for check in reversed(result.get("checks", []))
                for name in check["affects"]
                if name in values
            }
            return Calibration(**result["calibration"], values=values, rests_on=result["calibrations"], doubts=doubts)
    return None


class Library:
    """One reading of a journal's calibrations, newest first."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.withdrawn = journal, withdrawals(journal)
        self._runs = {run.uid: run for run in journal.runs()}
        found = filter(None, map(_calibration, reversed(self._runs.values())))
        self.calibrations = sorted(found, key=lambda calibration: -calibration.valid_from)

    def is_sound(self, calibration: Calibration) -> bool:
        return not any(link["uid"] in self.withdrawn for link in calibration.chain())

    def find(self, uid: str) -> Calibration:
        run = self.journal.find(uid)
        if (calibration := next((c for c in self.calibrations if c.uid == run.uid), None)) is None:
            raise InputError(f"run {run.uid[:8]} is not a calibration; kelvinlab calibrations lists them")
        return calibration

    def giving(self, device: str, name: str, simulated: bool) -> list[Calibration]:
        return [c for c in self.calibrations if (c.device, c.simulated) == (device, simulated) and name in c.values]

    def in_force(self, device: str, name: str, simulated: bool, now: float) -> Calibration | None:
        sound = filter(self.is_sound, self.giving(device, name, simulated))
        return next((c for c in sound if c.valid_from <= now < c.valid_until), None)

    def by_value(self, chosen: Mapping[str, Calibration]) -> list[Calibration]:
        """Each calibration with only the values taken from it, and with their spectra."""
        taken = []
        for uid, calibration in {calibration.uid: calibration for calibration in chosen.values()}.items():
            names = [name for name in chosen if chosen[name].uid == uid]
            entry = dict(self._runs[uid].entries_of("result")[-1])
            stored, brought = entry["series"], "|".join(CALIBRATED[name].brings for name in names)
            attached = {key: value["errors"] for key, value in entry["result"]["results"].items()}
            attached |= {key: series["values"] for key, series in stored.items()}
            spectra = [f"{name}.spectrum" for name in names if f"{name}.spectrum" in stored]
            series = {key: stored[key]["values"].tolist() for key in spectra + ["wavelength"] * bool(spectra)}
            parts = {"values": {name: calibration.values[name] for name in names}, "series": series}
            parts["attached"] = {key: value for key, value in attached.items() if re.fullmatch(brought, key)}
            taken.append(calibration.model_copy(update=parts))
        return taken

    def named(
        self, uids: Iterable[str], wanted: Mapping[str, str | None], simulated: bool, now: float
    ) -> tuple[dict[str, Calibration], list[str]]:
        """The values that the given calibrations supply. `wanted` maps each to its device, or to None for any."""
        chosen, notes = dict[str, Calibration](), []
        for calibration in (self.find(uid) for uid in uids if uid != NO_CALIBRATIONS):
            names = [
                name for name in calibration.values if name in wanted and wanted[name] in (None, calibration.device)
            ]
            if calibration.simulated != simulated:
                raise InputError(f"{calibration.label}: simulated and real calibrations never serve each other")
            if not self.is_sound(calibration):
                raise InputError(f"{calibration.label} has been withdrawn, or rests on a calibration that has")
            if not names:
                raise InputError(
                    f"{calibration.label}, of {calibration.device!r}, gives nothing that this experiment uses"
                )
            chosen |= dict.fromkeys(names, calibration)
            notes += _outside_validity(calibration, now)
        return chosen, notes

    def choose(
        self, wanted: Mapping[str, str], uids: Sequence[str], simulated: bool, now: float
    ) -> tuple[list[Calibration], list[str]]:
        """For each value of a device: the named calibration, or else the newest valid one. Then the warnings."""
        chosen, notes = self.named(uids, wanted, simulated, now)
        lacking: dict[str, list[str]] = {}
        for name, device in wanted.items():
            if name in chosen:
                continue
            if NO_CALIBRATIONS not in uids and (calibration := self.in_force(device, name, simulated, now)):
                chosen[name] = calibration
                continue
            if NO_CALIBRATIONS not in uids and (lapsed := self.giving(device, name, simulated)):
                notes.append(f"{lapsed[0].label} is not used: {self._why_not(lapsed[0], now)}")
            if maker := CALIBRATED[name].made_by:
                lacking.setdefault(maker, []).append(name)
        if lacking:
            names = listed([name for names in lacking.values() for name in names])
            notes.append(
                f"no calibration is in force for {names}, so what lab.toml states is used; run {', '.join(lacking)}"
            )
        return self.by_value(chosen), list(dict.fromkeys(notes))

    def _why_not(self, calibration: Calibration, now: float) -> str:
        if not self.is_sound(calibration):
            return (
                "it has been withdrawn" if calibration.uid in self.withdrawn else "it rests on a withdrawn calibration"
            )
        if now < calibration.valid_from:
            return f"it is not valid until {as_text(calibration.valid_from)[:16]}"
        return f"it expired on {as_text(calibration.valid_until)[:16]}"

    def replacement(self, old: Calibration, name: str, then: float) -> Calibration:
        """For an unsound calibration: itself once re-analysed, or what was in force then, or else the newest."""
        sound = list(filter(self.is_sound, self.giving(old.device, name, old.simulated)))
        candidates = [c for c in sound if c.uid == old.uid] + [
            self.in_force(old.device, name, old.simulated, then),
            *sound,
        ]
        if (found := next(filter(None, candidates), None)) is None:
            remedy = "make one" if old.uid in self.withdrawn else f"reanalyze {old.uid[:8]} first"
            raise InputError(f"{old.label} is not sound and has no replacement; {remedy}, or pass --calibration none")
        return found

    def renew(
        self, used: Sequence[Calibration], uids: Sequence[str], wanted: Iterable[str], start: Mapping[str, Any]
    ) -> tuple[list[Calibration], list[str]]:
        """The calibrations for a re-analysis: those named, the sound ones as they were, and replacements."""
        then = start.get("lab_time", start["time"])
        chosen, notes = self.named(uids, dict.fromkeys(wanted), bool(start.get("simulated")), then)
        kept = []
        for old in () if NO_CALIBRATIONS in uids else used:
            names = [name for name in old.values if name not in chosen]
            if not self.is_sound(old):
                chosen |= (new := {name: self.replacement(old, name, then) for name in names})
                notes += [note for calibration in new.values() for note in _outside_validity(calibration, then)]
            elif names:
                # Checks that have been added to it since may have found it doubtful.
                since = next((c.doubts for c in self.calibrations if c.uid == old.uid), {})
                values = {name: old.values[name] for name in names}
                kept.append(old.model_copy(update={"values": values, "doubts": since | old.doubts}))
        return kept + self.by_value(chosen), list(dict.fromkeys(notes))

    def state(self, calibration: Calibration) -> str:
        now = lab_time(self.journal, calibration.simulated)
        if not self.is_sound(calibration):
            return "withdrawn" if calibration.uid in self.withdrawn else "rests on a withdrawn one"
        if not calibration.valid_from <= now < calibration.valid_until:
            return "not yet valid" if now < calibration.valid_from else "expired"
        in_force = (self.in_force(calibration.device, name, calibration.simulated, now) for name in calibration.values)
        return "in force" if any(other is calibration for other in in_force) else "superseded"


def _outside_validity(calibration: Calibration, when: float) -> list[str]:
    if calibration.valid_from <= when < calibration.valid_until:
        return []
    verdict = "had expired" if when >= calibration.valid_until else "was not yet valid"
    return [f"{calibration.label} {verdict} when these data were taken; any change since is not in the budget"]


def calibrations(*, data: Location = None) -> list[dict[str, Any]]:
    """Every calibration, newest first, with its `state`."""
    library = Library(journal_at(data))
    entries = (calibration.brief() | {"state": library.state(calibration)} for calibration in library.calibrations)
    return [{key: value for key, value in entry.items() if key != "via"} for entry in entries]


def withdraw(uid: str, reason: str, *, data: Location = None) -> str:
    """Mark a calibration as wrong, for good, and return its uid. What rests on it is flagged from then on."""
    library = Library(journal_at(data))
    calibration = library.find(uid)
    if calibration.uid not in library.withdrawn:
        library.journal.find(calibration.uid).add("withdrawal", {"withdrawal": {"reason": reason, "time": time.time()}})
    return calibration.uid
