"""An outside laboratory's certificate."""

from collections.abc import Iterator
from pathlib import Path

from kelvinlab.formats.records.record import Record, Row
from kelvinlab.settings.calibrations import CertificateSettings


class CertificateRecord(Record, CertificateSettings):
    device: str

    def files(self) -> list[str]:
        return []

    def rows(self, folder: Path) -> Iterator[Row]:
        return iter(())
