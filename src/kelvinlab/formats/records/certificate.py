"""An outside laboratory's certificate: typed, or in the file of a DCC."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import PositiveFloat

from kelvinlab.errors import InputError
from kelvinlab.formats.dcc.reading import certificate_keys
from kelvinlab.formats.dcc.tree import is_xml
from kelvinlab.formats.records.record import Record, Row
from kelvinlab.formats.text import locate, read_bytes
from kelvinlab.settings.calibrations import CertificateSettings
from kelvinlab.settings.model import Model, parse


class _DccChoice(Model):
    """`result` is a table's number or name. `r0_ohm` is for a table of resistances."""

    file: str | None = None
    result: str | None = None
    r0_ohm: PositiveFloat | None = None


class CertificateRecord(Record, _DccChoice, CertificateSettings):
    device: str

    def files(self) -> list[str]:
        return [self.file] if self.file else []

    def rows(self, folder: Path) -> Iterator[Row]:
        return iter(())


def with_its_dcc(table: Mapping[str, Any], path: Path, lab_ids: Collection[str]) -> dict[str, Any]:
    """A certificate record's keys, with those that it leaves to the file that it names."""
    own = {key: table[key] for key in table.keys() & _DccChoice.model_fields.keys()}
    choice = parse(_DccChoice, own, str(path))
    if choice.file is None:
        if own:
            raise InputError(f'{path}: {min(own)} is for a DCC; name one, as file = "FILE.xml"')
        return dict(table)
    if "point" in table:
        raise InputError(f"{path}: give the points in either file or [[point]], not in both")
    file = locate(path.parent, choice.file)
    if not is_xml(file):
        read_bytes(file, 2**63, "a file", 1)  # it may be missing
        raise InputError(
            f"{file}: it is not the XML of a Digital Calibration Certificate; "
            "type a paper certificate's points into a record (docs/how-to/calibrations.md)"
        )
    return certificate_keys(
        file, table, result=choice.result, r0_ohm=choice.r0_ohm, lab_ids=lab_ids
    )
