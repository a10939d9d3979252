"""An experiment's column, such as `time_s`, found in a file that has it in another unit."""

import re
from collections.abc import Sequence

from kelvinlab.analysis.arrays import Array
from kelvinlab.errors import InputError
from kelvinlab.formats.headings import key_of, role_of, split_bracket, stem_and_unit
from kelvinlab.formats.remarks import remark
from kelvinlab.formats.table import Table, TableColumn
from kelvinlab.settings.units import SIGNAL_BASES, base_of, converted, known_unit, unit_of

_ONE_AXIS = (("wavelength", "wavenumber"), ("time",))  # the roles that can stand for each other


def column_for(table: Table, name: str, known: Sequence[str] = ()) -> TableColumn | None:
    """By its name; or, if it states its unit, by its quantity or as an axis of that kind.

    `known` are the experiment's other columns.
    """
    return table.find(name) or _of_same_quantity(table, name, known) or _as_axis(table, name)


def _of_same_quantity(table: Table, name: str, known: Sequence[str]) -> TableColumn | None:
    """Such as 'Time (ms)' for `time_s`, unless the experiment has a `time_ms` too."""
    stem, _ = stem_and_unit(name)
    siblings = [other for other in known if other != name and stem_and_unit(other)[0] == stem]
    their_units = set(map(unit_of, siblings))
    alike = []
    for column in table.columns:
        if stem_and_unit(column.name)[0] != stem or column.unit in their_units:
            continue
        if column.unit or not unit_of(name):
            alike.append(column)
    if len(alike) > 1 and not all(map(table.is_axis, alike)):
        raise InputError(
            f"{table.path}: both {alike[0].name!r} and {alike[1].name!r} could be {name}; "
            "say in [columns]"
        )
    return alike[0] if alike else None


def _as_axis(table: Table, name: str) -> TableColumn | None:
    """Such as wavenumbers for `wavelength_um`."""
    roles = next((roles for roles in _ONE_AXIS if role_of(name) in roles), ())
    for column in table.numeric:
        if column.role in roles and column.unit and column.is_steady:
            return column
    return None


def signal_unit(table: Table, column: TableColumn) -> str:
    """Of a signal that may be in any unit, so long as it is linear."""
    if column.unit.lower().startswith("db"):
        raise InputError(
            f"{table.path}: {column.label!r} is in {column.unit}; save it on a linear scale"
        )
    return column.unit if column.has_a_sure_unit else ""


def unit_told(table: Table, name: str, column: TableColumn, is_mapped: bool) -> str:
    """The unit that the file gives a column, unless it contradicts itself.

    `is_mapped` says that the record has chosen this column for `name`.
    """
    wanted = unit_of(name)
    if not wanted:
        return signal_unit(table, column)
    _require_one_unit(table, name, column, is_mapped)
    unit = column.unit
    is_garbled = len(unit) == 2 and unit[1] == base_of(wanted)  # a µ in another code page
    is_surely_meant = is_mapped or key_of(column.name) == key_of(name)
    if unit and not known_unit(unit) and is_surely_meant and not is_garbled:
        remark(
            f"{table.path}: {unit!r} is no known unit, so {column.label!r} is taken as in {wanted}"
        )
        return ""
    is_only_a_letter = not column.has_a_sure_unit and base_of(unit) != base_of(wanted)
    return "" if is_mapped and is_only_a_letter else unit


def _require_one_unit(table: Table, name: str, column: TableColumn, is_mapped: bool) -> None:
    if re.search(r"[a-z].*[\W_]M[AV]\W?$", column.name):
        raise InputError(
            f"{table.path}: in {column.name!r}, M could be mega or milli; "
            "give its scale in [columns]"
        )
    stem, bracketed = split_bracket(column.name)
    ending = stem_and_unit(stem)[1] if role_of(stem) or not is_mapped else ""
    units = filter(known_unit, (ending, bracketed, column.stated_unit))
    distinct = list(dict.fromkeys(units))
    if len(distinct) > 1:
        named, marked = distinct[:2]
        raise InputError(
            f"{table.path}: the column {column.name!r} is named as in {named}, "
            f"but marked as in {marked}; "
            f'mend the file, or say which in [columns], as {name} = {{ unit = "{marked}" }}'
        )


def as_in_name(values: Array, unit: str, name: str) -> Array:
    """Values in `unit`, converted to the unit that `name` ends in.

    If it ends in none, a signal loses its prefix, and per cent becomes a fraction.
    """
    if not unit:
        return values
    wanted = unit_of(name)
    if wanted and "_u_" in name:  # a difference, whose zero does not move
        return converted(values, unit, wanted) - converted(0.0, unit, wanted)
    if wanted:
        return converted(values, unit, wanted)
    base = base_of(unit)
    if base is not None and base in (*SIGNAL_BASES, ""):
        return converted(values, unit, base)
    return values
