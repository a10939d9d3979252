"""The calibrations in a journal: which are whole, which are sound, and which are in force."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from kelvinlab.errors import InputError, KelvinlabError
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.bench_state import stored_state
from kelvinlab.history.filters import composed
from kelvinlab.history.index.calibrations import CalibrationIndex, Pointer
from kelvinlab.history.stored_calibrations import Lost, calibration_of, with_spectra
from kelvinlab.history.withdrawals import withdrawals
from kelvinlab.journal.damage import DamagedFile
from kelvinlab.journal.store import Journal, StoredRun
from kelvinlab.settings.calibrations import Calibrated, Calibration, Need, device_key


def lab_time(journal: Journal, simulated: bool) -> float:
    """Now, by the clock that the folder's simulated or real calibrations expire by."""
    try:
        state = stored_state(journal.data) if simulated else None
    except KelvinlabError as damage:
        message = "%s. Until then, this computer's clock is used"
        logging.getLogger("kelvinlab").warning(message, damage)
        state = None
    return state.epoch + state.elapsed_s if state else time.time()


def not_a_calibration(uid: str) -> InputError:
    """The error for a run that was named as one."""
    return InputError(f"run {uid[:8]} is not a calibration; kelvinlab calibrations lists them")


class Library:
    """One reading of a journal's calibrations. The index says which to read, and each is read once.

    `lost` are those that are known to be damaged.
    """

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._index = CalibrationIndex(journal)
        self._runs: dict[str, StoredRun] = {}
        self._read: dict[str, Calibration | None] = {}
        self._read_to_the_end: set[str] = set()
        self._by_device = cache(self._index.giving)
        self.withdrawn = withdrawals(self._index.withdrawn())
        self.lost: dict[str, Lost] = {}
        for run in self._index.lost():
            self._of_run(run)

    def _of_run(self, run: StoredRun) -> Calibration | None:
        if run.uid not in self._read:
            found = calibration_of(run)
            self._runs[run.uid] = run
            self._read[run.uid] = found if isinstance(found, Calibration) else None
            if isinstance(found, Lost):
                self.lost[run.uid] = found
        return self._read[run.uid]

    def newest_of(self, uid: str) -> Calibration | None:
        """As the newest result of the run with this whole uid gives it."""
        run = self._runs.get(uid) or self._index.run(uid)
        return self._of_run(run) if run else None

    def _each(self, uids: Iterable[str]) -> Iterator[Calibration]:
        return filter(None, map(self.newest_of, uids))

    def all(self) -> list[Calibration]:
        """Newest first."""
        return list(self._each(self._index.uids()))

    def is_whole(self, calibration: Calibration) -> bool:
        """Asked only of those that matter, since a result may be large."""
        if calibration.uid not in self._read_to_the_end:
            self._read_to_the_end.add(calibration.uid)
            run = self._runs[calibration.uid]
            if damage := run.entries_of("result")[-1].damage():
                self.lost[run.uid] = Lost.of(run, damage) or Lost(run, damage, {})
        return calibration.uid not in self.lost

    def is_sound(self, calibration: Calibration) -> bool:
        """Whether neither it nor any that it rests on has been withdrawn."""
        uids = {link.get(key) for link in calibration.chain() for key in ("uid", "copy_of")}
        return not uids & self.withdrawn.keys()

    def find(self, uid: str) -> Calibration:
        """By a prefix of its uid. Raises `InputError` unless it is a whole calibration."""
        run = self.journal.find(uid)
        calibration = self._of_run(run)
        if calibration and self.is_whole(calibration):
            return calibration
        if run.uid in self.lost:
            damage = self.lost[run.uid].damage
            raise InputError(f"calibration {run.uid[:8]} cannot be used: {damage}")
        raise not_a_calibration(run.uid)

    def _of_device(self, device: str, name: str, simulated: bool) -> list[Pointer]:
        return self._by_device(name, simulated).get(composed(device_key(device)), [])

    def devices_with(self, name: str, simulated: bool) -> list[str]:
        """Each of which some calibration gives this value, as `device_key` spells it."""
        return list(self._by_device(name, simulated))

    def giving(self, device: str, name: str, simulated: bool) -> Iterator[Calibration]:
        """All that give this value of this device, whatever their state; newest first."""
        return self._each(one.uid for one in self._of_device(device, name, simulated))

    def usable(self, device: str, name: str, simulated: bool, now: float) -> Iterator[Calibration]:
        """Those of them that are valid, sound and whole."""
        pointers = self._of_device(device, name, simulated)
        valid = (one.uid for one in pointers if one.valid_from <= now < one.valid_until)
        for calibration in filter(self.is_sound, self._each(valid)):
            if calibration.is_valid_at(now) and self.is_whole(calibration):
                yield calibration

    def in_force(self, device: str, name: str, simulated: bool, now: float) -> Calibration | None:
        """The newest that is usable."""
        return next(self.usable(device, name, simulated, now), None)

    def by_value(self, chosen: Mapping[Need, Calibration]) -> list[Calibration]:
        """Each calibration with only the values taken from it, and with their spectra."""
        distinct = {calibration.uid: calibration for calibration in chosen.values()}
        taken = []
        for uid, calibration in distinct.items():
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
            missing = DamagedFile(run.path, "is missing")
            return [f"{calibration.label} has lost its readings: {missing}"]
        return []

    def damage_behind(
        self, taken: Calibration | None, device: str, name: str, simulated: bool
    ) -> list[str]:
        """A warning for each damaged file that may be why `taken`, or none, gives this value."""
        notes = []
        for one in self._of_device(device, name, simulated):
            may_be_damaged = one.uid in self.withdrawn or not one.has_documents
            if may_be_damaged and (calibration := self.newest_of(one.uid)):
                notes += self.damage_beside(calibration)
            if taken and one.uid == taken.uid:
                break
        for uid, lost in self.lost.items():
            is_superseded = taken and lost.is_older_than(taken, self._runs[taken.uid].stem)
            may_matter = uid not in self.withdrawn and not is_superseded
            if may_matter and lost.may_be_of(device, simulated):
                notes.append(lost.warning)
        return notes

    def newest_simulated_copy(self) -> float:
        """When it was made, by another folder's simulated clock, which may have run ahead."""
        return self._index.newest_simulated_copy()

    def _conditions(self, calibration: Calibration, name: str, keys: Sequence[str]) -> list[Any]:
        """What it has under these keys, without any uncertainty."""
        attached = with_spectra(calibration, [name], self._runs[calibration.uid]).attached
        found = [attached.get(key, ()) for key in keys]
        return [one["value"] if isinstance(one, dict) else np.ravel(one).tolist() for one in found]

    def _is_the_newest_of_its_kind(self, calibration: Calibration, name: str, now: float) -> bool:
        """For a value that holds only in some conditions, such as over one distance."""
        keys = Registry(outside=False).calibrated.get(name, Calibrated()).one_for_each
        if not keys:
            return False
        own = self._conditions(calibration, name, keys)
        for other in self.usable(calibration.device, name, calibration.simulated, now):
            if self._conditions(other, name, keys) == own:
                return other is calibration
        return False

    def state(self, calibration: Calibration, now: float) -> str:
        """As `kelvinlab calibrations` lists it."""
        if not self.is_sound(calibration):
            is_itself = {calibration.uid, calibration.identity} & self.withdrawn.keys()
            return "withdrawn" if is_itself else "rests on a withdrawn one"
        if not calibration.is_valid_at(now):
            return "not yet valid" if now < calibration.valid_from else "expired"
        for name in calibration.values:
            if self.in_force(calibration.device, name, calibration.simulated, now) is calibration:
                return "in force"
        if any(
            self._is_the_newest_of_its_kind(calibration, name, now) for name in calibration.values
        ):
            return "in force"
        return "superseded"
