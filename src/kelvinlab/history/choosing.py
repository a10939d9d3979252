"""Which calibrations a measurement or a re-analysis takes, and the warnings that go with them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice

from kelvinlab.errors import InputError
from kelvinlab.history.library import Library
from kelvinlab.settings.calibrations import (
    EACH,
    Calibrated,
    Calibration,
    Need,
    as_text,
    device_key,
    listed,
)

NO_CALIBRATIONS = "none"


def _met_by(calibration: Calibration, needs: Collection[Need]) -> list[Need]:
    device = device_key(calibration.device)
    needs = [Need(need.name, device) if need.device == EACH else need for need in needs]
    of_its_device = [need for need in needs if device_key(need.device or device) == device]
    return [need for name in calibration.values for need in of_its_device if need.name == name]


def _lacking(unmet: Mapping[Need, Calibrated]) -> list[str]:
    """A warning for the values that an experiment could have calibrated."""
    measurable = {need.name: one for need, one in unmet.items() if one.made_by and one.is_expected}
    if not measurable:
        return []
    makers = list(dict.fromkeys(str(one.made_by) for one in measurable.values()))
    by_maker = sorted(measurable, key=lambda name: makers.index(str(measurable[name].made_by)))
    names = listed(by_maker, measurable)
    remedy = f"run {', '.join(makers)}"
    return [f"no calibration is in force for {names}, so the stated values are used; {remedy}"]


@dataclass
class Choice:
    """The calibrations for data that were taken at `when`, as they are chosen one by one."""

    library: Library
    simulated: bool
    when: float
    _chosen: dict[Need, Calibration] = field(default_factory=dict)
    _kept: list[Calibration] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)

    @property
    def calibrations(self) -> list[Calibration]:
        """Each with only the values that are taken from it."""
        return self._kept + self.library.by_value(self._chosen)

    @property
    def notes(self) -> list[str]:
        """The warnings."""
        return list(dict.fromkeys(self._notes))

    def _note_if_outside_validity(self, calibration: Calibration) -> None:
        if calibration.is_valid_at(self.when):
            return
        verdict = "had expired" if self.when >= calibration.valid_until else "was not yet valid"
        self._notes.append(
            f"{calibration.label} {verdict} when these data were taken; "
            "any change since is not in the budget"
        )

    def _as_of_this_lab(self, calibration: Calibration, ids: Mapping[str, str]) -> Calibration:
        """One that names only a role is of whichever device has that role."""
        own = ids.get(calibration.device)
        if own is None or device_key(calibration.device) in map(device_key, ids.values()):
            return calibration
        self._notes.append(f"{calibration.label} names no device, and is taken as of {own!r}")
        return calibration.model_copy(update={"device": own})

    def take_named(
        self, uids: Iterable[str], wanted: Collection[Need], ids: Mapping[str, str] | None = None
    ) -> None:
        """Take those that a user has named, each of which must give something."""
        for uid in uids:
            if uid == NO_CALIBRATIONS:
                continue
            calibration = self._as_of_this_lab(self.library.find(uid), ids or {})
            label = calibration.label
            met = _met_by(calibration, wanted)
            if calibration.simulated != self.simulated:
                raise InputError(f"{label}: simulated and real calibrations never serve each other")
            if not self.library.is_sound(calibration):
                raise InputError(f"{label} has been withdrawn, or rests on a calibration that has")
            if not met:
                whose = f"{label}, of {calibration.device!r}"
                raise InputError(f"{whose}, gives nothing that this experiment uses")
            self._chosen |= dict.fromkeys(met, calibration)
            self._note_if_outside_validity(calibration)
            self._notes += self.library.damage_beside(calibration)

    # For a measurement

    def _why_not(self, calibration: Calibration) -> str:
        if calibration.uid in self.library.withdrawn:
            return "it has been withdrawn"
        if not self.library.is_sound(calibration):
            return "it rests on a withdrawn calibration"
        if self.when < calibration.valid_from:
            return f"it is not valid until {as_text(calibration.valid_from)[:16]}"
        return f"it expired on {as_text(calibration.valid_until)[:16]}"

    def _lapsed(self, device: str, name: str) -> list[str]:
        giving = self.library.giving(device, name, self.simulated)
        whole = (one for one in giving if one.uid not in self.library.lost)
        return [f"{one.label} is not used: {self._why_not(one)}" for one in islice(whole, 1)]

    def _misnamed(self, device: str, name: str, ids: Mapping[str, str]) -> list[str]:
        """A warning for one that looks meant for this device, and is of none in the lab."""
        known = set(map(device_key, ids.values()))
        spellings = [device_key(device), *(role for role in ids if ids[role] == device)]
        for key in self.library.devices_with(name, self.simulated):
            if key in known or not get_close_matches(key, spellings, cutoff=0.8):
                continue
            giving = self.library.giving(key, name, self.simulated)
            if other := next(filter(self.library.is_sound, giving), None):
                cause = f"it is of {other.device!r}, and this lab's is {device!r}"
                return [f"{other.label} is not used: {cause}"]
        return []

    def _of_the_other_kind(self, device: str, name: str) -> list[str]:
        other = self.library.in_force(device, name, not self.simulated, self.when)
        if other is None:
            return []
        kinds = ("real", "simulated") if self.simulated else ("simulated", "real")
        return [f"{other.label} is not used: it is {kinds[0]}, and this run is {kinds[1]}"]

    def _take_in_force(self, need: Need, known: Calibrated, ids: Mapping[str, str]) -> None:
        device = str(need.device)
        calibration = self.library.in_force(device, need.name, self.simulated, self.when)
        self._notes += self.library.damage_behind(calibration, device, need.name, self.simulated)
        if calibration:
            self._chosen[need] = calibration
            return
        self._notes += self._lapsed(device, need.name)
        self._notes += self._misnamed(device, need.name, ids)
        if known.is_constant:
            self._notes += self._of_the_other_kind(device, need.name)

    def _take_suitable(self, need: Need, suits: Callable[[Calibration], bool]) -> None:
        """The newest that is valid and suits, if any does."""
        library = self.library
        for one in library.usable(str(need.device), need.name, self.simulated, self.when):
            if suits(library.by_value({need: one})[0]):
                self._chosen[need] = one
                return

    def take(
        self,
        wanted: Mapping[Need, Calibrated],
        uids: Sequence[str],
        ids: Mapping[str, str],
        suits: Mapping[str, Callable[[Calibration], bool]] | None = None,
    ) -> None:
        """For each value, the named calibration or else the one in force.

        `ids` gives the device of each role in the lab. `suits` has a test for each value that
        holds only in some conditions.
        """
        self.take_named(uids, wanted, ids)
        unmet = {}
        for need, known in wanted.items():
            is_open = need not in self._chosen and NO_CALIBRATIONS not in uids
            if suits and need.name in suits:
                if is_open:
                    self._take_suitable(need, suits[need.name])
                continue
            if is_open:
                self._take_in_force(need, known, ids)
            if need not in self._chosen:
                unmet[need] = known
        self._notes += _lacking(unmet)

    # For a re-analysis

    def _replacement(self, old: Calibration, name: str) -> Calibration:
        """Itself once re-analysed, or what was in force then, or else the newest."""
        library = self.library
        sound = list(filter(library.is_sound, library.giving(old.device, name, old.simulated)))
        itself = [one for one in sound if one.uid == old.uid]
        then = library.in_force(old.device, name, old.simulated, self.when)
        for candidate in [*itself, then, *sound]:
            if candidate and library.is_whole(candidate):
                return candidate
        remedy = "make one" if old.uid in library.withdrawn else f"reanalyze {old.uid[:8]} first"
        if damage := library.damage_behind(None, old.device, name, old.simulated):
            remedy = f"{damage[0]}. Otherwise {remedy}"
        raise InputError(
            f"{old.label} is not sound and has no replacement; {remedy}, or pass --calibration none"
        )

    def _replace(self, old: Calibration, name: str) -> None:
        new = self._replacement(old, name)
        self._chosen[Need(name, old.device)] = new
        self._note_if_outside_validity(new)
        self._notes += self.library.damage_behind(new, old.device, name, old.simulated)

    def _keep(self, old: Calibration) -> None:
        """With the doubts of any checks that have been added to it since."""
        newest = self.library.newest_of(old.uid)
        doubts = (newest.doubts if newest else {}) | old.doubts
        self._kept.append(old.model_copy(update={"doubts": doubts}))

    def renew(
        self, used: Sequence[Calibration], uids: Sequence[str], wanted: Collection[Need]
    ) -> None:
        """Take those named, the sound ones as they were, and replacements for the rest."""
        self.take_named(uids, wanted)
        if NO_CALIBRATIONS in uids:
            return
        for old in used:
            replaced = {need.name for need in _met_by(old, self._chosen)}
            names = [name for name in old.values if name not in replaced]
            if not self.library.is_sound(old):
                for name in names:
                    self._replace(old, name)
            elif names:
                self._keep(old.only(names))
