"""A run as a NeXus file: its raw data, its newest result, and where both came from."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from event_model import unpack_event_page

from kelvinlab.errors import StorageError, optional_import
from kelvinlab.history.names import plain, safe_keys
from kelvinlab.journal.result import Result
from kelvinlab.journal.store import StoredRun
from kelvinlab.version import __version__

_BATCH_BYTES = 2**24
_SIGNS = str.maketrans("⁻⁰¹²³⁴µμ", "-01234uu")
# To UDUNITS, which NeXus follows, a gray is a dose.
_WORDS = {
    r"\bgray\b|\bcounts\b|^scans.*": "count",
    "°C": "degC",
    "°": "degree",
    "Ω": "ohm",
    "%": "percent",
}


def _text(value: object) -> str:
    """HDF5 holds neither zero bytes nor unpaired surrogates."""
    return str(value).replace("\0", "\ufffd").encode(errors="replace").decode()


def _units(unit: str) -> dict[str, str]:
    """As UDUNITS spells it, and as kelvinlab does."""
    spelled = unit.translate(_SIGNS).replace(" / ", "/")
    for pattern, word in _WORDS.items():
        spelled = re.sub(pattern, word, spelled)
    return {"units": _text(spelled), "units_as_shown": _text(unit)}


def _group(parent: Any, name: str, kind: str, /, **fields: Any) -> Any:
    group = parent.create_group(name, track_order=True)
    group.attrs["NX_class"] = kind
    for key, value in fields.items():
        if value is not None:
            group[key] = _text(value) if isinstance(value, str) else value
    return group


def _field(group: Any, key: str, name: str, values: Any, unit: str, errors: Any = None) -> Any:
    """With its standard uncertainty beside it, as NeXus names that."""
    for field, numbers in ((key, values), (f"{key}_errors", errors)):
        if numbers is not None:
            group[field] = numbers
            group[field].attrs.update(long_name=_text(name), **_units(unit))
    return group[key]


def _note(parent: Any, name: str, value: Any) -> None:
    _group(parent, name, "NXnote", type="application/json", data=json.dumps(plain(value)))


class _Stream:
    """One stream's events, written a batch at a time. A key whose readings do not form an array is kept as JSON."""

    def __init__(self, group: Any, keys: Mapping[str, Any], irregular: set[str]) -> None:
        self.group = group
        self._keys = keys
        self._irregular = irregular
        self._names = safe_keys(keys) | {"": "time"}
        self._rows = defaultdict[str, list[Any]](list)
        self._bytes = 0

    def add(self, event: Mapping[str, Any]) -> None:
        for key, value in (event["data"] | {"": event["time"]}).items():
            self._rows[key].append(
                json.dumps(plain(value, whole=True)) if key in self._irregular else value
            )
            self._bytes += getattr(value, "nbytes", 8)
        if self._bytes > _BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        for key, rows in self._rows.items():
            name = self._names[key]
            values = np.array(rows)
            if values.dtype.kind in "US":
                text = optional_import("h5py", "export").string_dtype()
                values = np.array([_text(value) for value in values.flat], text).reshape(
                    values.shape
                )
            if name not in self.group:
                kind = (
                    float
                    if values.dtype.kind in "iu"
                    and self._keys.get(key, {}).get("dtype") == "number"
                    else values.dtype
                )
                field = self.group.create_dataset(
                    name, (0, *values.shape[1:]), kind, maxshape=(None,) * values.ndim
                )
                field.attrs.update(
                    long_name=_text(key or "time since 1970"),
                    **_units(str(self._keys.get(key, {"units": "s"}).get("units") or "")),
                )
            self.group[name].resize(len(self.group[name]) + len(values), axis=0)
            self.group[name][-len(values) :] = values
        self._rows.clear()
        self._bytes = 0


def _events(run: StoredRun) -> Any:
    """Each with its stream's descriptor. What precedes damage is worth having, and the result names the damage."""
    descriptors = {}
    with suppress(StorageError):
        for name, document in run.documents():
            if name == "descriptor":
                descriptors[document["uid"]] = document
            elif name in ("event", "event_page"):
                for event in [document] if name == "event" else unpack_event_page(document):
                    yield descriptors[event["descriptor"]], event


def _survey(run: StoredRun) -> tuple[dict[str, set[str]], float | None]:
    """For each stream, the keys whose readings differ in shape or kind; and the time of the last event."""
    forms = dict[tuple[str, str], Any]()
    irregular = dict[str, set[str]]()
    last = None
    for descriptor, event in _events(run):
        keys = irregular.setdefault(descriptor["name"], set())
        last = event["time"]
        for key, value in event["data"].items():
            form = None
            with suppress(ValueError):
                array = np.asarray(value)
                form = (
                    (array.shape, array.dtype.kind.replace("i", "f"))
                    if array.size and array.dtype.kind != "O"
                    else None
                )
            if form is None or forms.setdefault((descriptor["name"], key), form) != form:
                keys.add(key)
    return irregular, last


def _raw(entry: Any, run: StoredRun, irregular: Mapping[str, set[str]]) -> None:
    raw = _group(entry, "raw", "NXcollection")
    names = safe_keys(irregular)
    streams = dict[str, _Stream]()
    for descriptor, event in _events(run):
        if (name := descriptor["name"]) not in streams:
            streams[name] = _Stream(
                _group(raw, names[name], "NXcollection"), descriptor["data_keys"], irregular[name]
            )
            streams[name].group.attrs["configuration"] = json.dumps(
                plain(descriptor.get("configuration", {}))
            )
        streams[name].add(event)
    for stream in streams.values():
        stream.flush()


def _results(entry: Any, result: Result) -> None:
    values = _group(entry, "results", "NXparameters")
    budgets = _group(entry, "budgets", "NXcollection")
    for name, key in safe_keys(result.results).items():
        value = result[name]
        field = _field(values, key, name, value.value, value.unit, value.u)
        field.attrs.update(
            interval95=value.interval95,
            degrees_of_freedom=value.dof or np.inf,
            doubtful=value.doubtful,
        )
        budget = _group(
            budgets, key, "NXcollection", component=[_text(part) for part in value.budget]
        )
        _field(budget, "contribution", name, list(value.budget.values()), value.unit)
    tables = _group(entry, "tables", "NXcollection")
    for name, key in safe_keys(result.tables).items():
        table = result.tables[name]
        group = _group(tables, key, "NXdata")
        _field(group, "value", name, table.quantity.value, table.unit, table.quantity.u)
        _field(group, "temperature", "temperature", table.temperature_K, "K")
        group.attrs.update(signal="value", axes="temperature", doubtful=table.doubtful)
    series = _group(entry, "series", "NXcollection")
    own = [
        name for name in result.series if not (name.endswith(".u") and name[:-2] in result.series)
    ]
    for name, key in safe_keys(own).items():
        errors = result.series.get(f"{name}.u")
        _field(
            series,
            key,
            name,
            result.series[name].values,
            result.series[name].unit,
            errors and errors.values,
        )


def _plot(entry: Any) -> None:
    """What a viewer shows first: a series that has uncertainties, or else any, or else a stream's readings."""
    for group in (
        entry["series"],
        *sorted(entry["raw"].values(), key=lambda stream: "primary" not in stream.name),
    ):
        curves = [
            key
            for key, field in group.items()
            if field.ndim and field.dtype.kind in "fiu" and key != "time"
        ]
        if curves:
            break
    else:
        group = entry["results"]
        curves = list(entry["results"])
    plot = _group(entry, "plot", "NXdata")
    entry.attrs["default"] = "plot"
    if not curves:
        return
    signal = next((key for key in curves if f"{key}_errors" in group), curves[0])
    earlier = (
        key for key in curves[: curves.index(signal)] if group[key].shape == group[signal].shape
    )
    axis = next(
        (key for key in earlier if group[key].ndim == 1 and not key.endswith("_errors")), None
    )
    plot.attrs.update({"signal": signal} | ({"axes": axis} if axis else {}))
    for key in (signal, f"{signal}_errors", axis):
        if key and key in group:
            plot[key] = group[key][()]
            plot[key].attrs.update(group[key].attrs)


def write(run: StoredRun, result: Result, path: Path) -> None:
    h5py = optional_import("h5py", "export")
    start = run.start()
    irregular, last = _survey(run)
    analysed = run.newest_sound("result").documents.get("result", {})

    def moment(seconds: float | None) -> str | None:
        return datetime.fromtimestamp(seconds).astimezone().isoformat() if seconds else None

    with h5py.File(path, "w") as file:
        file.attrs.update(
            default="entry",
            creator="kelvinlab",
            creator_version=__version__,
            simulated=result.simulated,
        )
        entry = _group(
            file,
            "entry",
            "NXentry",
            title=result.experiment + " (SIMULATED)" * result.simulated,
            entry_identifier=result.uid,
            start_time=result.time,
            end_time=None if "record" in start else moment(last),
            simulated=result.simulated,
            status=result.status,
            doubtful=result.doubtful,
            error=result.error,
            assumptions=[_text(assumption) for assumption in result.assumptions] or None,
            warnings=[_text(warning) for warning in result.warnings] or None,
        )
        _group(entry, "sample", "NXsample", name=result.sample or "")
        provenance = _group(
            entry,
            "provenance",
            "NXprocess",
            program="kelvinlab",
            version=analysed.get("version"),
            date=moment(analysed.get("time")),
        )
        errors = {name: value["errors"] for name, value in analysed.get("results", {}).items()}
        for name, value in (
            ("start", start),
            ("settings", result.settings),
            ("calibrations", result.calibrations),
            ("checks", result.checks),
            ("errors", errors),
        ):
            _note(provenance, name, value)
        _results(entry, result)
        _raw(entry, run, irregular)
        _plot(entry)
