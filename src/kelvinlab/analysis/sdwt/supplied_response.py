"""A supplier's table of responsivity: as a calibration, and in a later measurement.

The calibration keeps the table itself, as series whose names begin with `table.`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.radiometry import air_index
from kelvinlab.analysis.sdwt.grating import KnownGrating
from kelvinlab.analysis.sdwt.readings import Sweep
from kelvinlab.analysis.sdwt.response import add_response, polynomial_of
from kelvinlab.analysis.sdwt.tabulated import Correlation, TabulatedErrors, interpolated
from kelvinlab.analysis.uncertainty import Uncertain, nominal
from kelvinlab.errors import InputError

TABLE_SERIES = r"table\..*"
TABLE_IN_VACUUM = "the response's wavelengths are taken as in vacuum, since it gave no medium"
_CORRELATIONS = get_args(Correlation)
_BEYOND_NM = 0.02  # by which a sweep, as it was read, may pass the ends of the table


@dataclass(frozen=True)
class ResponseTable:
    """The responsivity at true wavelengths. `errors` are those of its column of uncertainty."""

    nm: Array
    values: Array
    errors: TabulatedErrors | None
    in_air: bool
    is_medium_assumed: bool

    def add_to(self, outcome: Outcome) -> None:
        """As series, which can hold only numbers."""
        outcome.add("table.wavelength", self.nm, "nm")
        outcome.add("table.response", self.values, "")
        outcome.add("table.medium", np.array([self.in_air, self.is_medium_assumed], float), "")
        if self.errors is None:
            return
        outcome.add(
            "table.relative_u", np.interp(self.nm, self.errors.nm, self.errors.relative_u), ""
        )
        correlation = self.errors.correlation
        if isinstance(correlation, str):
            outcome.add(
                "table.correlation", np.array([_CORRELATIONS.index(correlation)], float), ""
            )
        else:
            outcome.add("table.correlation_distance", np.array([correlation]), "nm")

    @classmethod
    def stored_in(cls, series: Mapping[str, Array], row: str, uid: str) -> "ResponseTable":
        """The inverse of `add_to`, for the calibration `uid`."""
        nm = np.asarray(series["table.wavelength"])
        errors = None
        if "table.relative_u" in series:
            if "table.correlation" in series:
                correlation = _CORRELATIONS[int(series["table.correlation"][0])]
            else:
                correlation = float(series["table.correlation_distance"][0])
            relative_u = np.asarray(series["table.relative_u"])
            errors = TabulatedErrors(nm, relative_u, correlation, row, f"{uid}:certificate")
        in_air, is_medium_assumed = map(bool, series["table.medium"])
        return cls(nm, np.asarray(series["table.response"]), errors, in_air, is_medium_assumed)

    def places_nm(self, true_nm: Real, is_in_air: bool, outcome: Outcome) -> Real:
        """Wavelengths in air or in vacuum, as the table would list them."""
        index = air_index(nominal(true_nm) / 1000)
        vacuum_nm = true_nm * index if is_in_air else true_nm
        if self.is_medium_assumed:
            if_in_air_nm = nominal(vacuum_nm) * (1 / index - 1)
            return vacuum_nm + outcome.assume(TABLE_IN_VACUUM, "air", if_in_air_nm)
        return vacuum_nm / index if self.in_air else vacuum_nm


def add_supplied_response(table: ResponseTable, factor: Real, uid: str, outcome: Outcome) -> None:
    """`factor` is 1, with the tilt and the bow that were stated."""
    nm = table.nm
    places_nm = table.places_nm(nm, table.in_air, outcome)
    response = factor * interpolated(nm, table.values, places_nm, uid)
    if table.errors:
        table.errors.say_what_is_assumed(outcome)
        response = response * (1 + table.errors.relative_error(nm, (nm[0] + nm[-1]) / 2))
    add_response(Sweep(nm, response), 1.0, Uncertain(0.0), outcome)
    table.add_to(outcome)


@dataclass(frozen=True)
class SuppliedResponse:
    """What `add_supplied_response` left in the calibration `uid`."""

    uid: str
    label: str
    table: ResponseTable
    terms: Sequence[Uncertain]

    @property
    def errors(self) -> TabulatedErrors | None:
        return self.table.errors

    def _stated_errors(self, nm: Array) -> Uncertain:
        """The tilt and the bow. The polynomial has the table's errors too, but only roughly."""
        smooth = polynomial_of(self.terms, nm, self.table.nm)
        of_the_table = (f"{self.uid}:certificate", f"{self.uid}:interpolation")
        terms = {}
        for mode, size in smooth.terms.items():
            if not mode.source.identity.startswith(of_the_table):
                terms[mode] = size
        return Uncertain(np.zeros(len(nm)), terms)

    def for_sweep(self, read_nm: Array, grating: KnownGrating, outcome: Outcome) -> Uncertain:
        """The response at a later sweep's wavelengths, but without the table's own `errors`."""
        table = self.table
        if read_nm[0] < table.nm[0] - _BEYOND_NM or read_nm[-1] > table.nm[-1] + _BEYOND_NM:
            raise InputError(
                f"{self.label} covers only {table.nm[0]:g} to {table.nm[-1]:g} nm, and the sweep "
                f"is {read_nm[0]:g} to {read_nm[-1]:g} nm; use a narrower band or a wider table"
            )
        true_nm = grating.optics(read_nm, outcome).wavelength_nm
        places_nm = table.places_nm(true_nm, grating.in_air, outcome)
        response = interpolated(table.nm, table.values / table.values.max(), places_nm, self.uid)
        stated = self._stated_errors(read_nm)
        if not (table.errors or stated.terms):
            outcome.warn_of_missing([f"the response ({self.label})"])
        return response * np.exp(stated)
