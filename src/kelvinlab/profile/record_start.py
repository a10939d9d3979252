"""A record as its experiment takes it, and the start document of its run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from kelvinlab.errors import InputError
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.records.record import Record
from kelvinlab.formats.toml import read_toml
from kelvinlab.history.choosing import Choice
from kelvinlab.history.library import Library, lab_time
from kelvinlab.journal.store import Journal
from kelvinlab.profile.lab_file import LabFile, load_lab
from kelvinlab.profile.needs import (
    constants_facts,
    facts_of,
    ids_in,
    needs_of,
    own_constants_facts,
)
from kelvinlab.settings.calibrations import CERTIFICATE, Calibration, Need, device_key
from kelvinlab.settings.model import parse
from kelvinlab.settings.plausibility import require_possible
from kelvinlab.settings.shared import seconds_at


@dataclass(frozen=True)
class ReadRecord:
    """`lab` is there for a record that takes its constants, and `facts` tells of those."""

    path: Path
    record: Record
    experiment: Experiment
    lab: LabFile | None
    facts: dict[str, Any]
    own_constants: frozenset[tuple[str, str]] = frozenset()  # by device: those that it states


def _constants_for_a_certificate(table: dict[str, Any], registry: Registry) -> dict[str, Any]:
    """Those of the lab, which is loaded only if it states any."""
    try:
        devices = read_toml(registry.lab).get("devices") if registry.lab else None
    except InputError:
        return {}
    tables = devices.values() if isinstance(devices, dict) else ()
    if not any(isinstance(one, dict) and "constants" in one for one in tables):
        return {}
    lab = load_lab(registry.lab)
    device = device_key(str(table.get("device")))
    values = table.get("values")
    its_own = [role for role, entry in lab.devices.items() if device_key(entry.id) == device]
    for name in values if isinstance(values, dict) and not its_own else ():
        owners = [entry.id for entry in lab.devices.values() if name in entry.constants]
        if owners and name not in registry.calibrated:
            raise InputError(
                f"in {registry.lab}, {name} is a constant of {' and '.join(map(repr, owners))}, "
                f"and not of {str(table.get('device'))!r}; mend the line device = ..."
            )
    return own_constants_facts(lab, its_own)


def _experiment(start: dict[str, Any], registry: Registry) -> Experiment:
    experiment = registry.experiment_of(start)
    if experiment is None or experiment.record is None:
        known = [name for name, one in registry.experiments().items() if one.record]
        raise registry.unknown("kind of record", start["experiment"], [*known, CERTIFICATE])
    return experiment


def read_record(path: Path, registry: Registry) -> ReadRecord:
    """Checked, with what its files and the lab add to it."""
    table = read_toml(path)
    name = table.get("experiment")
    if not isinstance(name, str):
        example = f'experiment = "{registry.names()[0]}"'
        raise InputError(f"{path}: a record needs a line such as {example}")
    try:
        facts = _constants_for_a_certificate(table, registry) if name == CERTIFICATE else {}
        start = {"experiment": name, "settings": table, "device": table.get("device"), **facts}
        experiment = _experiment(start, registry)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    assert experiment.record is not None
    record = parse(experiment.record, table, str(path))
    require_possible(record, experiment.ranges, str(path))
    facts |= registry.origin(experiment.name)
    if not (registry.lab and (experiment.constants_from or experiment.gives)):
        return ReadRecord(path, record.in_lab({}), experiment, None, facts)
    lab = load_lab(registry.lab)
    stated = getattr(record, "constants", {})
    own = frozenset((role, name) for role in stated for name in stated[role])
    roles = [role for role in experiment.constants_from if role in lab.devices]
    record = record.in_lab({role: facts_of(role, lab.devices[role]) for role in roles})
    if lab.simulated:  # so are its constants
        record = record.model_copy(update={"simulated": True})
    return ReadRecord(path, record, experiment, lab, facts | constants_facts(experiment, lab), own)


def _calibrations(
    read: ReadRecord, journal: Journal, when: float
) -> tuple[list[Calibration], list[str]]:
    """Those that it names and, for the constants that it takes from the lab, those in force."""
    record = read.record
    uids = record.calibrations or []
    if read.lab is None and not uids:
        return [], []
    choice = Choice(Library(journal), record.simulated, when)
    if read.lab is None:
        choice.take_named(uids, read.experiment.values_used())
    else:
        ids = ids_in(read.lab)
        stated = {Need(name, ids.get(role)) for role, name in read.own_constants}
        needs = needs_of(read.experiment, read.lab)
        choice.take({need: needs[need] for need in needs if need not in stated}, uids, ids)
    return choice.calibrations, choice.notes


def _device(read: ReadRecord) -> dict[str, str]:
    """The one that it calibrates, if that is the lab's and the record does not name it."""
    role = read.experiment.calibrates
    if role is None or read.lab is None:
        return {}
    return {"device": ids_in(read.lab).get(role, role)}


def start_of(read: ReadRecord, record: Record, journal: Journal) -> dict[str, Any]:
    """`record` is the one that was read, with the settings that its files hold."""
    assert read.experiment.callback is not None
    # The settings' own serialiser leaves out what the record adds to them, at every depth.
    serialiser = TypeAdapter[Any](read.experiment.callback.Settings)
    settings = serialiser.dump_python(record, mode="json", exclude_none=True)
    mapped = [column.file for column in record.columns.values() if column.file]
    when = seconds_at(record.measured) if record.measured else lab_time(journal, record.simulated)
    used, notes = _calibrations(read, journal, when)
    described = {*Record.model_fields, "device"}
    return {
        **_device(read),
        **record.model_dump(mode="json", include=described, exclude_none=True),
        "experiment": read.experiment.name,
        "plan_name": "import",
        "record": read.path.name,
        "files": list(dict.fromkeys(record.files() + mapped)),
        "lab_time": when,
        "unstated": sorted(set(settings) - record.model_fields_set),
        "settings": settings,
        "calibrations": [calibration.model_dump() for calibration in used],
        "calibration_notes": notes,
        **read.facts,
    }
