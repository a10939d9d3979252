"""The record of a supplier's table of responsivity."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS
from kelvinlab.errors import InputError
from kelvinlab.formats.records.record import Record, Row
from kelvinlab.formats.records.sdwt.certificates import CertificateFile, CertifiedTable
from kelvinlab.formats.records.sdwt.wavelengths import AXIS, require_medium
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.text import locate
from kelvinlab.settings.calibrations import ValidDays
from kelvinlab.settings.sdwt import ResponseSettings

# What a heading may show a table to hold, in place of a responsivity.
_OTHER_KINDS = {
    "quantum efficiency": r"quantum|(\b|_)e?qe(\b|_)|photon",
    "reciprocal": r"(/ ?|per[ _])(counts?|cts|adu|dn|[mµun]?[av])\b|correction|calibration.factor",
}


def _positive_stretch(table: CertifiedTable) -> CertifiedTable:
    """The rows around the peak in which there is a response."""
    peak = table.values.argmax()
    dead = np.flatnonzero(table.values <= 0)
    if not dead.size:
        return table
    kept = slice(
        dead[dead < peak].max(initial=-1) + 1, dead[dead > peak].min(initial=len(table.nm))
    )
    nm = table.nm[kept]
    path = table.scans.path
    if len(nm) < FEWEST_POINTS:
        raise InputError(f"{path}: only {len(nm)} rows around its peak are above zero")
    remark(f"{path}: it is used from {nm[0]:g} to {nm[-1]:g} nm; next to that it is not above zero")
    share = None if table.share is None else table.share[kept]
    return replace(table, nm=nm, values=table.values[kept], share=share)


class ResponseRecord(Record, CertificateFile, ResponseSettings):
    """The responsivity of the whole spectroradiometer, in any unit of signal for each of power.

    `holds` may say instead that the table is per photon, or is the power for each unit of signal.
    """

    COLUMNS = (AXIS,)

    file: str
    device: str = "grating"
    against: Literal["table"] = "table"
    valid_days: ValidDays = 365.0
    holds: Literal["responsivity", "quantum efficiency", "reciprocal"] | None = None

    def files(self) -> list[str]:
        return [self.file]

    def _require_kind(self, table: CertifiedTable) -> None:
        for kind, pattern in _OTHER_KINDS.items():
            if self.holds is None and re.search(pattern, table.heading):
                raise InputError(
                    f"{table.scans.path}: {table.scans.names[1]!r} looks like no responsivity; "
                    f'state holds = "{kind}", or holds = "responsivity" if it is one'
                )

    def _table(self, folder: Path) -> CertifiedTable:
        table = _positive_stretch(self.certified(locate(folder, self.file), self.columns))
        if table.scans.names:
            require_medium(table.scans.path, table.scans.names[0], self.medium)
            self._require_kind(table)
        if self.holds == "quantum efficiency":  # a watt holds more photons of a longer wavelength
            return replace(table, values=table.values * table.nm)
        if self.holds == "reciprocal":
            return replace(table, values=1 / table.values)
        return table

    def completed(self, folder: Path) -> Self:
        # These count as stated, since the record of a measured response has no such defaults.
        stated = self.model_copy(update={"against": self.against, "valid_days": self.valid_days})
        return stated.with_coverage_of(self._table(folder))

    def rows(self, folder: Path) -> Iterator[Row]:
        yield from self._table(folder).rows("response")
