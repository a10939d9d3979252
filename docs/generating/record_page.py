"""record-keys.md: what each experiment's record states, and the columns of its tables."""

from collections.abc import Sequence

from blocks import NOTICE, in_code, paragraph
from columns import USUAL_COLUMNS, column_table, column_tables
from keys import Key, KeyReader, key_table
from sharing import difference, fewest_first, nested_sections, shortened

from kelvinlab.experiments.certificates import certificate_of
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.records.general import ReadingsRecord
from kelvinlab.formats.records.readings import MAIN_TABLE, table_keys
from kelvinlab.formats.records.record import Record
from kelvinlab.settings.certifying import CustomerDetails, ItemDetails
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Settings

_INTRODUCTION = """
A record is the TOML file with which you [import your own files](../how-to/records.md). The page of
each experiment explains what its keys mean. A temperature `NAME_K` may be given in °C as `NAME_C`.
A key with no default is optional, unless other keys call for it. The limits hold for a
[quantity](#quantity)'s value, and for each number of a list. "By name" is a table whose keys are
names. A date may have a time.
"""
_OF_READINGS = f"""
A record that names a [table of readings](../how-to/records.md#a-table-of-readings) also takes these
keys. `file` is another name for `{MAIN_TABLE}`.
"""
_ITEMS = "A table within `[item]` holds the same keys for the item of that name."


def _without(keys: Sequence[Key], others: Sequence[Key]) -> list[Key]:
    return [key for key in keys if key not in others]


def _usual_record(experiment: Experiment) -> type[Record]:
    """The one that takes its tables of readings or, if it has none, its own."""
    return experiment.record_with([MAIN_TABLE] if experiment.readings else [])


class _Records:
    """The keys of the experiments' records, less those that the top of the page gives."""

    def __init__(self, reader: KeyReader) -> None:
        self._reader = reader
        self.of_all = reader.keys(Record, "", {}) + reader.keys(Settings, "", {})
        self.of_readings = _without(reader.keys(ReadingsRecord, "", {}), self.of_all)

    def keys(self, experiment: Experiment, record: type[Record]) -> list[Key]:
        owner = experiment.name
        if record is not _usual_record(experiment):
            owner += ", in its own layout"
        keys = _without(self._reader.keys(record, owner, experiment.ranges), self.of_all)
        if not issubclass(record, ReadingsRecord):
            return keys
        naming_tables = table_keys(experiment.readings)
        return [key for key in _without(keys, self.of_readings) if key.name not in naming_tables]

    def own_layout(self, experiment: Experiment) -> list[str]:
        """What a layout of its own adds to the usual record."""
        own = experiment.record
        usual = _usual_record(experiment)
        if own is None:
            return []
        blocks = []
        if own is not usual:
            keys = self.keys(experiment, own)
            blocks.append(f"### Own layout of {experiment.name}")
            blocks += difference(keys, self.keys(experiment, usual), "the record above")
        if own.COLUMNS:
            blocks.append(paragraph(f"`[columns]` may map {in_code(dict.fromkeys(own.COLUMNS))}."))
        return blocks


def _shared(records: _Records, reader: KeyReader) -> list[str]:
    return [
        "## Every record",
        key_table(records.of_all),
        paragraph(_OF_READINGS),
        key_table(records.of_readings),
        "Many tables may have these two columns:",
        column_table(USUAL_COLUMNS),
        "### Quantity",
        "A quantity is a plain number, or a table of these keys.",
        key_table(reader.keys(Quantity, "", {})),
        "### Item and customer",
        "Any record may have `[item]`, for [its certificate](../how-to/certificates.md).",
        key_table(reader.keys(ItemDetails, "", {})),
        f"{_ITEMS} `[customer]` has these keys:",
        key_table(reader.keys(CustomerDetails, "", {})),
    ]


def _certificate(registry: Registry, records: _Records) -> list[str]:
    certificate = certificate_of({"settings": {}}, registry.calibrated, registry.find)
    values = in_code(sorted(registry.calibrated))
    return [
        f"## {certificate.name}",
        "This record holds an outside laboratory's [calibration](../how-to/calibrations.md).",
        key_table(records.keys(certificate, _usual_record(certificate))),
        paragraph(f"`values` may give a device's own constants, and these: {values}."),
    ]


def record_page(registry: Registry, reader: KeyReader) -> list[str]:
    records = _Records(reader)
    experiments = {name: one for name, one in registry.experiments().items() if one.callback}
    usual = {name: records.keys(one, _usual_record(one)) for name, one in experiments.items()}
    short = shortened(fewest_first(usual))
    blocks = ["# Keys of a record", NOTICE, paragraph(_INTRODUCTION), *_shared(records, reader)]
    for name, experiment in experiments.items():
        blocks += [f"## {name}", *short[name], *column_tables(experiment.readings)]
        blocks += records.own_layout(experiment)
    return blocks + _certificate(registry, records) + nested_sections(reader)
