"""An experiment's general record, from its settings and from the readings that it declares."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import PrivateAttr, create_model

from kelvinlab.errors import InputError, unknown_name
from kelvinlab.formats.records.general import UNDECLARED, ReadingsRecord
from kelvinlab.formats.records.readings import TRACES, Reading, ReadingKind, Stream, table_keys
from kelvinlab.journal.streams import PRIMARY
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.constants import DeviceFacts, SettingsWithConstants
from kelvinlab.settings.shared import Settings


class DeclaredRecord(ReadingsRecord, SettingsWithConstants):
    """It takes its `DEVICES`' constants and, unless it declares them, their readings."""

    DEVICES: ClassVar[Sequence[str]] = ()
    MAY_STORE_A_FAILURE = True

    _devices: Mapping[str, DeviceFacts] = PrivateAttr(default_factory=dict)

    def in_lab(self, devices: Mapping[str, DeviceFacts]) -> Self:
        """With the lab's constants, but for those that it states itself."""
        constants = {name: dict(device.constants) for name, device in devices.items()}
        for name, own in self.constants.items():
            if name not in self.DEVICES:
                raise InputError(f"constants: {unknown_name('device', name, self.DEVICES)}")
            constants[name] = constants.get(name, {}) | own
        record = self.model_copy(update={"constants": constants})
        record._devices = devices
        return record

    @property
    def is_a_log(self) -> bool:
        return self.STREAMS is UNDECLARED and not self.origin_file

    def streams(self) -> Sequence[Stream]:
        if self.STREAMS is not UNDECLARED:
            return self.STREAMS
        return [stream_of_devices(self.DEVICES if self.is_a_log else (), self._devices)]


def stream_of_devices(names: Sequence[str], devices: Mapping[str, DeviceFacts]) -> Stream:
    """A reading for each of these names, and for each that the lab's devices give."""
    units = dict.fromkeys(names, "")
    for device in devices.values():
        units |= device.units
    readings = []
    for key, unit in units.items():
        positions = devices.get(key, DeviceFacts()).positions
        kind: ReadingKind = "word" if positions else "any"
        readings.append(Reading(key, unit, kind=kind, column=key, optional=True, words=positions))
    return Stream(PRIMARY, readings, "one reading of the devices")


def general_record(
    settings: type[Settings],
    streams: Sequence[Stream],
    devices: Sequence[str],
    calibrates: bool,
    valid_days: float | None,
) -> type[ReadingsRecord]:
    """The class that reads an experiment's records in the general layout.

    `valid_days` is its plan's default, which then serves a record too.
    """
    declared = tuple(streams) or UNDECLARED
    keys = [*table_keys(declared), *(["device"] if calibrates else [])]
    fields: dict[str, Any] = {
        key: (str | None, None) for key in keys if key not in settings.model_fields
    }
    if valid_days and "valid_days" in settings.model_fields:
        fields["valid_days"] = (ValidDays, valid_days)
    base = DeclaredRecord if issubclass(settings, SettingsWithConstants) else ReadingsRecord
    bases: Any = (base,) if issubclass(base, settings) else (base, settings)
    record: type[ReadingsRecord] = create_model("GeneralRecord", __base__=bases, **fields)
    readings = [one for stream in declared for one in stream.readings]
    axes = [reading.axis for reading in readings if reading.axis]
    columns = [column for reading in [*readings, *axes] for column in reading.columns]
    record.STREAMS = declared
    record.COLUMNS = tuple(dict.fromkeys([*columns, TRACES]))
    record.TAKES_ANY_COLUMN = not streams
    if issubclass(record, DeclaredRecord):
        record.DEVICES = tuple(devices)
    return record
