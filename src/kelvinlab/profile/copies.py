"""A record that was exported from a run, and what its import takes over from that run."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError
from kelvinlab.formats.records.origin import RunOrigin, fingerprints, read_origin, samples
from kelvinlab.formats.records.record import Record
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.text import locate
from kelvinlab.history.choosing import NO_CALIBRATIONS
from kelvinlab.history.library import Library
from kelvinlab.journal.store import Journal
from kelvinlab.settings.calibrations import Calibration, device_key


@dataclass(frozen=True)
class Exported:
    """`is_a_copy` unless other readings have been put into its files."""

    origin: RunOrigin
    is_a_copy: bool

    @classmethod
    def of(
        cls, record: Record, path: Path, events: Sequence[Mapping[str, Any]], settings: object
    ) -> "Exported | None":
        """None for a record that names no origin."""
        if not record.origin_file:
            return None
        origin = read_origin(locate(path.parent, record.origin_file))
        if origin.experiment != record.experiment.replace("_", "-"):
            raise InputError(
                f"{path}: {record.origin_file} is of a run of {origin.experiment}; "
                "delete the line origin_file"
            )
        is_a_copy = origin.has_these(fingerprints(events, settings))
        if not is_a_copy and origin.has_nearly(samples(events)):
            remark(
                f"the readings of run {origin.uid[:8]} have been rounded or edited since their "
                "export, and still count as that measurement; for data of your own, delete the "
                "line origin_file"
            )
            return cls(origin, is_a_copy=True)
        if not is_a_copy:
            used = ", with the calibrations of that run" if origin.calibrations else ""
            remark(
                f"these are not the readings of run {origin.uid[:8]}, from which {path.name} was "
                f"exported, so they count as a new measurement{used}; for data of your own, delete "
                "the line origin_file, and mend measured and simulated"
            )
        return cls(origin, is_a_copy)

    @property
    def clock_ahead_s(self) -> float:
        return self.origin.clock_ahead_s if self.is_a_copy else 0.0

    def calibrations_beside(
        self, named: Sequence[Calibration], record: Record, path: Path
    ) -> list[Calibration]:
        """Those that it carries, without the values that the `named` ones give."""
        if NO_CALIBRATIONS in (record.calibrations or ()):
            return []
        carried = []
        for own in self.origin.calibrations:
            if own.simulated != record.simulated:
                raise InputError(
                    f"{path}: {record.origin_file} holds {own.label}, and simulated and real "
                    "calibrations never serve each other; delete the line origin_file"
                )
            alike = [one for one in named if device_key(one.device) == device_key(own.device)]
            replaced = {name for calibration in alike for name in calibration.values}
            if names := [name for name in own.values if name not in replaced]:
                carried.append(own.only(names))
        return carried

    def facts(self) -> dict[str, Any]:
        """For the start document."""
        origin = self.origin
        facts: dict[str, Any] = {"withdrawn": origin.withdrawn} if origin.withdrawn else {}
        if self.is_a_copy:
            return {**origin.facts, **facts, "copy_of": origin.uid}
        return facts | {key: origin.facts[key] for key in origin.facts.keys() & {"constants_of"}}


def tell_of_its_place(uid: str, journal: Journal) -> None:
    """For a copy that has just been stored: which other calibration it yields to, or replaces."""
    library = Library(journal)
    copy = library.newest_of(uid)
    if copy is None or not library.is_sound(copy):
        return
    notes = []
    for name in copy.values:
        sound = list(filter(library.is_sound, library.giving(copy.device, name, copy.simulated)))
        first = sound[0]
        if first.identity == copy.identity and first is not copy:
            notes.append(f"{copy.label} is a copy of {first.label}, which keeps its place")
        elif first is not copy:
            notes.append(f"{copy.label} is older than {first.label}, which keeps its place")
        elif len(sound) > 1:
            notes.append(f"{copy.label} is newer than {sound[1].label}, and takes its place")
    for note in dict.fromkeys(notes):
        logging.getLogger("kelvinlab").warning("%s", note)
