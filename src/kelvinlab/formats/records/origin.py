"""What an exported record carries of its run, beyond the readings and the settings."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from kelvinlab.errors import InputError
from kelvinlab.formats.records.readings import VISIT
from kelvinlab.formats.tables import MAX_TABLE_BYTES
from kelvinlab.formats.text import decode, read_bytes
from kelvinlab.settings.calibrations import Calibration

ORIGIN_FILE = "origin.json"
_SAMPLES = 64
_ROUNDING = 6e-6  # a spreadsheet may save as few as six digits
_ARRAY = "array of"
_CHECKSUM = "sha256"
_REMEDY = "export the run again, or delete the record's line origin_file"


class RunOrigin(BaseModel):
    """The run that a record was exported from. Keys that a later version adds are passed over.

    uid: of the run that first took these readings, whose errors a copy shares.
    fingerprints: of each reading, by which a copy is told from other data in the same files.
    clock_ahead_s: of the lab's clock, which dates calibrations, beside the record's `measured`.
    withdrawn: the reason, by uid, for the run or any calibration of its lineage that has been.
    ending: the stop document's `exit_status` and `reason`.
    facts: other keys of the start document.
    files: the SHA-256 of each other file that was written.
    samples: of each reading, by which it is known after a spreadsheet has rounded it.
    settings, labels: as they were written, by which an edit is found.
    changes: how the exported result already differed from the first one of that run.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    uid: str
    experiment: str
    simulated: bool
    fingerprints: dict[str, str]
    clock_ahead_s: float = 0.0
    calibrations: list[Calibration] = Field(default_factory=list)
    calibration_notes: list[str] = Field(default_factory=list)
    file_notes: list[str] = Field(default_factory=list)
    withdrawn: dict[str, str] = Field(default_factory=dict)
    ending: dict[str, str] = Field(default_factory=dict)
    interruptions: list[tuple[float, dict[str, Any]]] = Field(default_factory=list)
    facts: dict[str, Any] = Field(default_factory=dict)
    files: dict[str, str | None] = Field(default_factory=dict)
    samples: dict[str, list[float]] = Field(default_factory=dict)
    settings: dict[str, Any] = Field(default_factory=dict)
    labels: dict[str, Any] = Field(default_factory=dict)
    changes: list[str] = Field(default_factory=list)

    @property
    def carried_uids(self) -> set[str]:
        return {calibration.uid for calibration in self.calibrations}

    def has_these(self, present: Mapping[str, str]) -> bool:
        """Whether they are the fingerprints of its readings. A column may have been left out."""
        common = present.keys() & self.fingerprints.keys()
        return bool(common) and all(present[key] == self.fingerprints[key] for key in common)

    def has_nearly(self, present: Mapping[str, list[float]]) -> bool:
        """Whether they are samples of its readings, but for rounding."""
        common = present.keys() & self.samples.keys()
        return bool(common) and all(_agree(present[key], self.samples[key]) for key in common)


def _agree(one: list[float], other: list[float]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=_ROUNDING, atol=0)


def _numbers_in(events: Iterable[Mapping[str, Any]]) -> Iterator[tuple[str, Any]]:
    for data in events:
        for key, value in data.items():
            if isinstance(value, int | float | np.ndarray | np.number | list) and key != VISIT:
                yield key, value


def _spread_through(readings: list[Any]) -> Iterator[float]:
    """Their count, and then numbers from all parts of them."""
    yield len(readings)
    for step in range(_SAMPLES):
        numbers = np.ravel(readings[step * len(readings) // _SAMPLES])
        if numbers.size:
            number = float(numbers[step * numbers.size // _SAMPLES])
            yield number if math.isfinite(number) else 0.0


def samples(events: Iterable[Mapping[str, Any]]) -> dict[str, list[float]]:
    """Of each reading that has numbers."""
    readings = defaultdict(list)
    for key, value in _numbers_in(events):
        readings[key].append(value)
    return {key: list(_spread_through(values)) for key, values in readings.items()}


def fingerprints(events: Iterable[Mapping[str, Any]], settings: object) -> dict[str, str]:
    """Of each reading that has numbers, to seven digits.

    A certificate has no readings, so its settings stand in for them.
    """
    digests: defaultdict[str, Any] = defaultdict(hashlib.sha256)
    with np.errstate(over="ignore"):
        for key, value in _numbers_in(events):
            digests[key].update((np.asarray(value, np.float32) + 0.0).tobytes())
    if not digests:
        digests["settings"].update(json.dumps(settings, sort_keys=True, default=str).encode())
    return {key: digest.hexdigest()[:16] for key, digest in digests.items()}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return {_ARRAY: value.dtype.name, "values": value.tolist()}
    return value.item() if isinstance(value, np.generic) else str(value)


def _restored(table: dict[str, Any]) -> object:
    return np.array(table["values"], table[_ARRAY]) if _ARRAY in table else table


def _checksum(table: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(table, default=_plain).encode()).hexdigest()


def origin_text(origin: RunOrigin) -> str:
    """JSON, with a line for each key."""
    table = json.loads(json.dumps(origin.model_dump(), default=_plain))
    table[_CHECKSUM] = _checksum(table)
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_origin(path: Path) -> RunOrigin:
    """A calibration's numbers go with its identity, so a file that was edited is refused."""
    text = decode(read_bytes(path, MAX_TABLE_BYTES, "a run's origin"), path)
    try:
        table = json.loads(text, object_hook=_restored)
        if table.pop(_CHECKSUM) == _checksum(table):
            return RunOrigin(**table)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path}: it is damaged, or has been changed since its export; {_REMEDY}")
