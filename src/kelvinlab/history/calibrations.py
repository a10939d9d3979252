"""The calibrations in a journal: which are in force, which to use, and which have been withdrawn."""

import logging
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from kelvinlab.errors import InputError, KelvinlabError
from kelvinlab.history.bench_state import stored_state
from kelvinlab.history.locations import Location, journal_at
from kelvinlab.history.stored_calibrations import Lost, calibration_of, with_spectra
from kelvinlab.history.withdrawals import withdrawals
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.store import Journal
from kelvinlab.settings.calibrations import (
    Calibrated,
    Calibration,
    Need,
    as_text,
    device_key,
    listed,
)

NO_CALIBRATIONS = "none"
_log = logging.getLogger("kelvinlab")


def lab_time(journal: Journal, simulated: bool) -> float:
    """Now, by the clock that the folder's simulated or real calibrations expire by."""
    try:
        state = stored_state(journal.data) if simulated else None
    except KelvinlabError as damage:
        _log.warning("%s. Until then, this computer's clock is used", damage)
        state = None
    return state.epoch + state.elapsed_s if state else time.time()


class Library:
    """One reading of a journal's calibrations, newest first. `lost` are those seen to be damaged."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._runs = {run.uid: run for run in journal.runs()}
        self.withdrawn = withdrawals(self._runs.values())
        found = [calibration_of(run) for run in reversed(self._runs.values())]
        readable = [one for one in found if isinstance(one, Calibration)]
        self.calibrations = sorted(readable, key=lambda calibration: -calibration.valid_from)
        self.lost = {one.run.uid: one for one in found if isinstance(one, Lost)}
        self._read_to_the_end: set[str] = set()

    def is_whole(self, calibration: Calibration) -> bool:
        """Asked only of those that matter, since a camera's result is large."""
        if calibration.uid not in self._read_to_the_end:
            self._read_to_the_end.add(calibration.uid)
            run = self._runs[calibration.uid]
            if damage := run.entries_of("result")[-1].damage():
                self.lost[run.uid] = Lost.of(run, damage) or Lost(run, damage, {})
        return calibration.uid not in self.lost

    def is_sound(self, calibration: Calibration) -> bool:
        return not any(link["uid"] in self.withdrawn for link in calibration.chain())

    def find(self, uid: str) -> Calibration:
        run = self.journal.find(uid)
        calibration = next((c for c in self.calibrations if c.uid == run.uid), None)
        if calibration and self.is_whole(calibration):
            return calibration
        if run.uid in self.lost:
            raise InputError(
                f"calibration {run.uid[:8]} cannot be used: {self.lost[run.uid].damage}"
            )
        raise _not_a_calibration(run.uid)

    def giving(self, device: str, name: str, simulated: bool) -> list[Calibration]:
        having = (c for c in self.calibrations if c.simulated == simulated and name in c.values)
        return [c for c in having if device_key(c.device) == device_key(device)]

    def in_force(self, device: str, name: str, simulated: bool, now: float) -> Calibration | None:
        sound = filter(self.is_sound, self.giving(device, name, simulated))
        return next(
            (c for c in sound if c.valid_from <= now < c.valid_until and self.is_whole(c)), None
        )

    def by_value(self, chosen: Mapping[Need, Calibration]) -> list[Calibration]:
        """Each calibration with only the values taken from it, and with their spectra."""
        taken = []
        for uid, calibration in {
            calibration.uid: calibration for calibration in chosen.values()
        }.items():
            names = [need.name for need in chosen if chosen[need].uid == uid]
            taken.append(with_spectra(calibration, names, self._runs[uid]))
        return taken

    def damage_beside(self, calibration: Calibration) -> list[str]:
        """A warning for a calibration whose result is whole, but not its other files."""
        run = self._runs[calibration.uid]
        withdrawal = self.withdrawn.get(run.uid)
        if withdrawal and withdrawal.is_damaged:
            return [f"{calibration.label} has been withdrawn, though {withdrawal.reason}"]
        if not withdrawal and not run.has_documents:
            return [
                f"{calibration.label} has lost its readings: {DamagedFile(run.path, 'is missing')}"
            ]
        return []

    def _damage_behind(
        self, taken: Calibration | None, device: str, name: str, simulated: bool
    ) -> list[str]:
        """A warning for each damaged file that may be why `taken`, or none, gives this value."""
        notes = []
        for calibration in self.giving(device, name, simulated):
            notes += self.damage_beside(calibration)
            if calibration is taken:
                break
        for uid, lost in self.lost.items():
            is_superseded = taken and lost.is_older_than(taken, self._runs[taken.uid].stem)
            if (
                lost.may_be_of(device, simulated)
                and uid not in self.withdrawn
                and not is_superseded
            ):
                notes.append(lost.warning)
        return notes

    def _misnamed(
        self, device: str, name: str, simulated: bool, ids: Mapping[str, str]
    ) -> list[str]:
        """A warning for a calibration that looks meant for this device, and is of none in the lab."""
        known = set(map(device_key, ids.values()))
        spellings = [device_key(device), *(role for role in ids if ids[role] == device)]
        for other in filter(self.is_sound, self.calibrations):
            key = device_key(other.device)
            is_spare = other.simulated == simulated and name in other.values and key not in known
            if is_spare and get_close_matches(key, spellings, cutoff=0.8):
                return [
                    f"{other.label} is not used: it is of {other.device!r}, and this lab's is {device!r}"
                ]
        return []

    def named(
        self, uids: Iterable[str], wanted: Collection[Need], simulated: bool, now: float
    ) -> tuple[dict[Need, Calibration], list[str]]:
        """The values that the given calibrations supply."""
        chosen = dict[Need, Calibration]()
        notes = []
        for calibration in (self.find(uid) for uid in uids if uid != NO_CALIBRATIONS):
            met = _met_by(calibration, wanted)
            if calibration.simulated != simulated:
                raise InputError(
                    f"{calibration.label}: simulated and real calibrations never serve each other"
                )
            if not self.is_sound(calibration):
                raise InputError(
                    f"{calibration.label} has been withdrawn, or rests on a calibration that has"
                )
            if not met:
                raise InputError(
                    f"{calibration.label}, of {calibration.device!r}, gives nothing that this experiment uses"
                )
            chosen |= dict.fromkeys(met, calibration)
            notes += _outside_validity(calibration, now) + self.damage_beside(calibration)
        return chosen, notes

    def choose(
        self,
        wanted: Mapping[Need, Calibrated],
        uids: Sequence[str],
        simulated: bool,
        now: float,
        ids: Mapping[str, str],
    ) -> tuple[list[Calibration], list[str]]:
        """For each value of a device: the named calibration, or else the newest valid one. Then the warnings.

        `ids` gives the device of each role in the lab.
        """
        chosen, notes = self.named(uids, wanted, simulated, now)
        for need in wanted:
            if need in chosen or need.device is None:
                continue
            name, device = need.name, need.device
            if NO_CALIBRATIONS not in uids:
                calibration = self.in_force(device, name, simulated, now)
                notes += self._damage_behind(calibration, device, name, simulated)
                if calibration:
                    chosen[need] = calibration
                    continue
                lapsed = [c for c in self.giving(device, name, simulated) if c.uid not in self.lost]
                if lapsed:
                    notes.append(f"{lapsed[0].label} is not used: {self._why_not(lapsed[0], now)}")
                notes += self._misnamed(device, name, simulated, ids)
        notes += _lacking({need: one for need, one in wanted.items() if need not in chosen})
        return self.by_value(chosen), list(dict.fromkeys(notes))

    def _why_not(self, calibration: Calibration, now: float) -> str:
        if not self.is_sound(calibration):
            return (
                "it has been withdrawn"
                if calibration.uid in self.withdrawn
                else "it rests on a withdrawn calibration"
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
        if (found := next((c for c in candidates if c and self.is_whole(c)), None)) is None:
            remedy = "make one" if old.uid in self.withdrawn else f"reanalyze {old.uid[:8]} first"
            if damage := self._damage_behind(None, old.device, name, old.simulated):
                remedy = f"{damage[0]}. Otherwise {remedy}"
            raise InputError(
                f"{old.label} is not sound and has no replacement; {remedy}, or pass --calibration none"
            )
        return found

    def renew(
        self,
        used: Sequence[Calibration],
        uids: Sequence[str],
        wanted: Collection[Need],
        start: Mapping[str, Any],
    ) -> tuple[list[Calibration], list[str]]:
        """The calibrations for a re-analysis: those named, the sound ones as they were, and replacements."""
        then = start.get("lab_time", start["time"])
        chosen, notes = self.named(uids, wanted, bool(start.get("simulated")), then)
        kept = []
        for old in () if NO_CALIBRATIONS in uids else used:
            replaced = {need.name for need in _met_by(old, chosen)}
            names = [name for name in old.values if name not in replaced]
            if not self.is_sound(old):
                for name in names:
                    new = self.replacement(old, name, then)
                    chosen[Need(name, old.device)] = new
                    notes += _outside_validity(new, then)
                    notes += self._damage_behind(new, old.device, name, old.simulated)
            elif names:
                # Checks that have been added to it since may have found it doubtful.
                since = next((c.doubts for c in self.calibrations if c.uid == old.uid), {})
                values = {name: old.values[name] for name in names}
                kept.append(old.model_copy(update={"values": values, "doubts": since | old.doubts}))
        return kept + self.by_value(chosen), list(dict.fromkeys(notes))

    def state(self, calibration: Calibration, now: float) -> str:
        if not self.is_sound(calibration):
            return "withdrawn" if calibration.uid in self.withdrawn else "rests on a withdrawn one"
        if not calibration.valid_from <= now < calibration.valid_until:
            return "not yet valid" if now < calibration.valid_from else "expired"
        in_force = (
            self.in_force(calibration.device, name, calibration.simulated, now)
            for name in calibration.values
        )
        return "in force" if any(other is calibration for other in in_force) else "superseded"


def _met_by(calibration: Calibration, needs: Collection[Need]) -> list[Need]:
    device = device_key(calibration.device)
    of_its_device = [need for need in needs if device_key(need.device or device) == device]
    return [need for name in calibration.values for need in of_its_device if need.name == name]


def _lacking(unmet: Mapping[Need, Calibrated]) -> list[str]:
    """A warning for the values that an experiment could have calibrated."""
    measurable = {need.name: one for need, one in unmet.items() if one.made_by}
    if not measurable:
        return []
    makers = list(dict.fromkeys(str(one.made_by) for one in measurable.values()))
    by_maker = sorted(measurable, key=lambda name: makers.index(str(measurable[name].made_by)))
    names = listed(by_maker, measurable)
    remedy = f"run {', '.join(makers)}"
    return [f"no calibration is in force for {names}, so what lab.toml states is used; {remedy}"]


def _not_a_calibration(uid: str) -> InputError:
    return InputError(f"run {uid[:8]} is not a calibration; kelvinlab calibrations lists them")


def _outside_validity(calibration: Calibration, when: float) -> list[str]:
    if calibration.valid_from <= when < calibration.valid_until:
        return []
    verdict = "had expired" if when >= calibration.valid_until else "was not yet valid"
    return [
        f"{calibration.label} {verdict} when these data were taken; any change since is not in the budget"
    ]


def calibrations(*, data: Location = None) -> list[dict[str, Any]]:
    """Every calibration with its `state`: any that are damaged, and then the rest, newest first."""
    library = Library(journal_at(data))
    whole = list(filter(library.is_whole, library.calibrations))
    clocks = {
        simulated: lab_time(library.journal, simulated)
        for simulated in {c.simulated for c in whole}
    }
    entries = []
    for uid, lost in library.lost.items():
        entries.append(
            lost.brief() | {"state": "withdrawn" if uid in library.withdrawn else "damaged"}
        )
        if uid not in library.withdrawn:
            _log.warning("%s", lost.warning)
    for calibration in whole:
        entries.append(
            calibration.brief()
            | {"state": library.state(calibration, clocks[calibration.simulated])}
        )
        del entries[-1]["via"]
        for warning in library.damage_beside(calibration):
            _log.warning("%s", warning)
    return entries


def withdraw(uid: str, reason: str, *, data: Location = None) -> str:
    """Mark a calibration as wrong, for good, and return its uid. What rests on it is flagged from then on."""
    run = journal_at(data).find(uid)
    if calibration_of(run) is None:
        raise _not_a_calibration(run.uid)
    earlier = withdrawals([run]).get(run.uid)
    if earlier is None or earlier.is_damaged:
        run.add("withdrawal", {"withdrawal": {"reason": reason, "time": time.time()}})
    return run.uid
