"""An emissivity that is stated as a table."""

from hashlib import sha256
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from kelvinlab.analysis.arrays import Array
from kelvinlab.analysis.ft.emissivity_table import UM_PER_CM, EmissivityTable
from kelvinlab.analysis.uncertainty import Uncertain, correlated, independent, shared
from kelvinlab.errors import InputError
from kelvinlab.settings.model import Model, OneOrMore
from kelvinlab.settings.quantity import LAB_SOURCE

_FEW_ROWS = 100  # each of which bends a whole stretch of a spectrum, and so is no noise


class SpectralEmissivity(Model):
    """A `value` at each `wavenumber_per_cm` or `wavelength_um`, or a `file` that holds them.

    u: the standard uncertainty of every row, or of each.
    errors: whether all rows share one error, or each has its own.
    source: tables that name the same one share their errors.
    """

    file: str | None = None
    wavenumber_per_cm: list[PositiveFloat] | None = None
    wavelength_um: list[PositiveFloat] | None = None
    value: list[float] | None = None
    u: OneOrMore[NonNegativeFloat] | None = None
    errors: Literal["shared", "independent"] = "shared"
    source: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_file_alone(cls, data: object) -> object:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _whole_rows(self) -> Self:
        axes = [axis for axis in (self.wavenumber_per_cm, self.wavelength_um) if axis is not None]
        if self.file and not axes and self.value is None:
            return self
        if self.file or len(axes) != 1 or self.value is None:
            raise ValueError("give a file, or else value with wavenumber_per_cm or wavelength_um")
        (axis,) = axes
        if len(axis) < 2 or len(axis) != len(self.value):
            raise ValueError(
                f"it has {len(self.value)} values at {len(axis)} places; "
                "it needs one at each, and at least two"
            )
        if self.u is not None and len(self.u) not in (1, len(axis)):
            raise ValueError(f"u must be one number, or one for each of the {len(axis)} values")
        steps = np.diff(axis)
        if not (np.all(steps > 0) or np.all(steps < 0)):
            raise ValueError("its wavenumbers or wavelengths must be in order, and each only once")
        return self

    @property
    def per_cm(self) -> Array:
        """The wavenumber of each row."""
        if self.file:
            raise InputError("spectral_emissivity: no file can be read here; give its values")
        if self.wavelength_um:
            return UM_PER_CM / np.array(self.wavelength_um)
        return np.array(self.wavenumber_per_cm)

    def from_lab(self, key: str) -> Self:
        """With the identity of a key of lab.toml, which holds for as long as its rows do."""
        digest = sha256(self.model_dump_json().encode()).hexdigest()[:12]
        return self.model_copy(update={"source": self.source or f"{LAB_SOURCE} {key} = {digest}"})

    def _uncertain(self, order: Array, row: str, identity: str) -> Uncertain:
        values = np.array(self.value)[order]
        if self.u is None:
            return Uncertain(values)
        u = np.broadcast_to(self.u, values.shape)[order]
        if self.errors == "shared":
            return shared(values, u, row, identity=identity, unit="")
        identity = f"{identity}:{len(values)} rows"
        if len(values) <= _FEW_ROWS:
            return correlated(values, np.diag(u**2), row, identity=identity)
        return independent(values, u, row, identity=identity, unit="")

    def row_for(self, row: str) -> str:
        """Its row in a budget: this one, unless its user has named a `source`."""
        if self.source and not self.source.startswith(LAB_SOURCE):
            return self.source
        return row

    def table(self, row: str, identity: str) -> EmissivityTable:
        """As an input of the model. Its budget's row and its identity are as a `Quantity`'s."""
        row = self.row_for(row)
        order = np.argsort(self.per_cm)
        emissivity = self._uncertain(order, row, self.source or f"{identity}:{row}")
        return EmissivityTable(self.per_cm[order], emissivity, bool(self.wavelength_um))
