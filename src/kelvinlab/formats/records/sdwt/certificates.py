"""A certified curve as suppliers tabulate it: wavelength, value, and perhaps its uncertainty."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.sdwt.readings import FEWEST_POINTS
from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column
from kelvinlab.formats.files import parsing_once, read_any
from kelvinlab.formats.records.record import Row
from kelvinlab.formats.records.sdwt.wavelengths import AXIS, in_nm, sweep_row
from kelvinlab.formats.scans import Scans, read_spectra, spectra_in_table
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.settings.sdwt import CertifiedCurve
from kelvinlab.settings.units import base_of, converted

UncertaintyUnit = Literal["percent", "relative", "absolute"]

_UNCERTAINTY = re.compile(
    r"^u(rel|abs|[c0-9]+)?(\b|_)|(\b|_)u$|unc|unsicher|incert|error|sigma|σ|±"
)
_PER_CENT = re.compile(r"%|per_? ?cent|pct|prozent")
_RELATIVE = re.compile(r"(\b|_|^u)rel|fraction")
_COVERAGE = re.compile(r"(?:\b|_)k[ _=:]*(\d(?:[.,]\d+)?)|(\d)[ _]?(?:σ|sigma)")
_EXPANDED = re.compile(r"expanded|erweitert|[ée]largie|95")
_PLAUSIBLE_SHARE = (1e-6, 0.5)  # of a value, that its uncertainty may be


@dataclass(frozen=True)
class CertifiedTable:
    """`share` is the uncertainty over the value, as it is listed, with the `k` of its heading."""

    scans: Scans
    nm: Array
    values: Array
    share: Array | None = None
    k: float | None = None
    u_heading: str = ""

    @property
    def heading(self) -> str:
        """Of its values, with their unit, in small letters."""
        return " ".join([*self.scans.names[1:], self.scans.unit]).lower()

    def rows(self, view: str) -> Iterator[Row]:
        yield sweep_row(view, self.nm, self.values)
        if self.share is not None:
            yield sweep_row("certificate_u", self.nm, self.share)


def _heading(column: TableColumn) -> str:
    return f"{column.name} {column.stated_unit}".strip().lower()


def _coverage_factor(heading: str) -> float | None:
    found = _COVERAGE.search(heading)
    if found is None:
        return None
    return float((found[1] or found[2]).replace(",", "."))


def _in_unit_of(column: TableColumn, of_values: TableColumn) -> Array:
    """An absolute uncertainty may have another prefix than its value."""
    if column.unit and base_of(column.unit) and base_of(column.unit) == base_of(of_values.unit):
        return converted(column.numbers(), column.unit, of_values.unit)
    return column.numbers()


class CertificateFile(CertifiedCurve):
    """How a record's certificate is read, where its headings do not say."""

    certificate_channel: str | None = None
    certificate_u_channel: str | None = None
    certificate_u_unit: UncertaintyUnit | None = None

    def _uncertainty_column(self, table: Table) -> TableColumn | None:
        if self.certificate_u_channel:
            return table.chosen(self.certificate_u_channel)
        found = [one for one in table.signals if _UNCERTAINTY.search(one.name.lower())]
        if len(found) > 1:
            raise InputError(
                f"{table.path}: both {found[0].label!r} and {found[1].label!r} look like its "
                "uncertainty; name one in certificate_u_channel"
            )
        return found[0] if found else None

    def _unit(self, path: Path, column: TableColumn, of_values: TableColumn) -> UncertaintyUnit:
        heading = _heading(column)
        if self.certificate_u_unit:
            return self.certificate_u_unit
        if _PER_CENT.search(heading):
            are_both_per_cent = _PER_CENT.search(_heading(of_values))
            if _RELATIVE.search(heading) or not are_both_per_cent:
                return "percent"
        elif _RELATIVE.search(heading):
            return "relative"
        elif "abs" in heading or (column.unit and base_of(column.unit) == base_of(of_values.unit)):
            return "absolute"
        raise InputError(
            f"{path}: {column.label!r} does not say what it is in; state certificate_u_unit as "
            '"percent" of the value, "relative", or "absolute" for the unit of the value'
        )

    def _share(self, path: Path, column: TableColumn, of_values: TableColumn) -> Array:
        """In the order of the file's rows."""
        unit = self._unit(path, column, of_values)
        values = of_values.numbers()
        if unit == "absolute":
            share = _in_unit_of(column, of_values) / np.where(values > 0, values, np.inf)
        else:
            share = column.numbers() / (100 if unit == "percent" else 1)
        usual = float(np.median(share[values > 0]))
        if share.min() < 0:
            raise InputError(f"{path}: {column.label!r} holds a negative uncertainty")
        if not _PLAUSIBLE_SHARE[0] <= usual <= _PLAUSIBLE_SHARE[1]:
            raise InputError(
                f"{path}: read as {unit}, {column.label!r} is {100 * usual:.2g} % of the values, "
                "which is no certificate's uncertainty; state certificate_u_unit"
            )
        return share

    def _from_table(self, table: Table, columns: Mapping[str, Column]) -> CertifiedTable:
        column = self._uncertainty_column(table)
        rest = replace(table, columns=[one for one in table.columns if one is not column])
        if not self.certificate_channel and len(rest.signals) > 1:
            names = ", ".join(one.label for one in rest.signals[:5])
            raise InputError(
                f"{table.path}: a certificate has one spectrum, not {names}; name it in "
                "certificate_channel, or its uncertainty in certificate_u_channel"
            )
        scans = spectra_in_table(rest, AXIS, self.certificate_channel, columns)
        curve = _curve(scans)
        if column is None:
            return curve
        of_values = rest.chosen(scans.names[1])
        share = self._share(table.path, column, of_values)
        # Through the same reader as the values, so that it comes in the same order.
        beside = [one for one in rest.columns if one is not of_values]
        shares = replace(
            rest, columns=[*beside, TableColumn("share of it", share, of_values.number)]
        )
        (ordered,) = spectra_in_table(shares, AXIS, "share of it", columns).rows
        heading = f"{column.name} {column.stated_unit}".strip()
        return replace(curve, share=ordered, k=_coverage_factor(heading.lower()), u_heading=heading)

    def certified(
        self, path: Path, columns: Mapping[str, Column], sensor_rows: Sequence[int] | None = None
    ) -> CertifiedTable:
        """The curve in a table, or in a spectrometer's own file."""
        with parsing_once():
            found = read_any(path, [AXIS])
            if isinstance(found, Table):
                return self._from_table(found, columns)
            return _curve(read_spectra(path, AXIS, self.certificate_channel, columns, sensor_rows))

    def with_coverage_of(self, table: CertifiedTable) -> Self:
        """With the coverage factor that the table's heading states."""
        path = table.scans.path
        stated = self.certificate_k
        if table.share is None:
            self.require_no_certificate_keys(f"{path} has no column of uncertainty")
        if stated and table.k and stated != table.k:
            raise InputError(
                f"{path}: its uncertainty is {table.u_heading!r}, but certificate_k is {stated:g}"
            )
        if not (stated or table.k) and _EXPANDED.search(table.u_heading.lower()):
            raise InputError(
                f"{path}: {table.u_heading!r} is an expanded uncertainty; "
                "state its coverage factor, as in certificate_k = 2"
            )
        return self.model_copy(update={"certificate_k": table.k}) if table.k else self

    def require_no_certificate_keys(self, cause: str) -> None:
        """Refuse a key that would do nothing."""
        for key in (*CertifiedCurve.model_fields, "certificate_u_unit", "certificate_u_channel"):
            if getattr(self, key) is not None:
                raise InputError(f"{key} is stated, but {cause}")


def _curve(scans: Scans) -> CertifiedTable:
    nm = in_nm(scans.path, np.asarray(scans.axis))
    values = scans.rows.mean(axis=0)
    if np.sum(values > 0) < FEWEST_POINTS:
        raise InputError(f"{scans.path}: it needs {FEWEST_POINTS} rows or more with values above 0")
    return CertifiedTable(scans, nm, values)
