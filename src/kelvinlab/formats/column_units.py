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
    """By its name; or by its quantity, if it states its unit. `known` are the experiment's other columns."""
    if found := table.find(name):
        return found
    stem, _ = stem_and_unit(name)
    own_units = {
        unit_of(other) for other in known if other != name and stem_and_unit(other)[0] == stem
    }
    alike = [
        column
        for column in table.columns
        if stem_and_unit(column.name)[0] == stem
        and (column.unit or not unit_of(name))
        and column.unit not in own_units
    ]
    if len(alike) > 1 and not all(map(table.is_axis, alike)):
        raise InputError(
            f"{table.path}: both {alike[0].name!r} and {alike[1].name!r} could be {name}; say in [columns]"
        )
    if alike:
        return alike[0]
    roles = next((roles for roles in _ONE_AXIS if role_of(name) in roles), ())
    return next(
        (
            column
            for column in table.numeric
            if column.role in roles and column.unit and column.is_steady
        ),
        None,
    )


def signal_unit(table: Table, column: TableColumn) -> str:
    """Of a signal that may be in any unit, so long as it is linear."""
    if column.unit.lower().startswith("db"):
        raise InputError(
            f"{table.path}: {column.label!r} is in {column.unit}; save it on a linear scale"
        )
    return column.unit if column.has_a_sure_unit else ""


def unit_told(table: Table, name: str, column: TableColumn, is_mapped: bool) -> str:
    """The unit that the file gives a column, unless it contradicts itself."""
    if not unit_of(name):
        return signal_unit(table, column)
    if re.search(r"[a-z].*[\W_]M[AV]\W?$", column.name):
        raise InputError(
            f"{table.path}: in {column.name!r}, M could be mega or milli; give its scale in [columns]"
        )
    stem, bracketed = split_bracket(column.name)
    ending = stem_and_unit(stem)[1] if role_of(stem) or not is_mapped else ""
    told = list(dict.fromkeys(filter(known_unit, (ending, bracketed, column.stated_unit))))
    if len(told) > 1:
        raise InputError(
            f"{table.path}: the column {column.name!r} is named as in {told[0]}, but marked as in {told[1]}; "
            f'mend the file, or say which in [columns], as {name} = {{ unit = "{told[1]}" }}'
        )
    is_garbled = len(column.unit) == 2 and column.unit[1] == base_of(
        unit_of(name)
    )  # a µ in another code page
    has_its_word = is_mapped or key_of(column.name) == key_of(name)
    if column.unit and not known_unit(column.unit) and has_its_word and not is_garbled:
        remark(
            f"{table.path}: {column.unit!r} is no known unit, so {column.label!r} is taken as in {unit_of(name)}"
        )
        return ""
    is_a_letter = (
        is_mapped and not column.has_a_sure_unit and base_of(column.unit) != base_of(unit_of(name))
    )
    return "" if is_a_letter else column.unit


def as_in_name(values: Array, unit: str, name: str) -> Array:
    """In the unit that `name` ends in. Without one, a signal loses its prefix and per cent becomes a fraction."""
    wanted = unit_of(name)
    if unit and wanted and "_u_" in name:  # a difference, whose zero does not move
        return converted(values, unit, wanted) - converted(0.0, unit, wanted)
    if unit and wanted:
        return converted(values, unit, wanted)
    base = base_of(unit)
    return (
        converted(values, unit, base)
        if unit and base is not None and base in (*SIGNAL_BASES, "")
        else values
    )
