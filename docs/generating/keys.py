"""A model's keys as the rows of a table, and the tables that are nested in them."""

from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any, NamedTuple

from annotations import alternatives
from blocks import anchor, table
from defaults import shown
from limits import allowed, own_bounds
from meanings import meaning
from pydantic.dataclasses import dataclass as checked_dataclass
from pydantic.fields import FieldInfo
from type_words import type_words

from kelvinlab.settings.bounds import Bounds, Ranges, bounds_of
from kelvinlab.settings.hints import unit_in

# For keys that are checked outside their model, so that their annotations say too little.
_TYPES = {
    ("_StatedLab", "devices"): "[tables](#every-device) by name",
    ("_Simulation", "troubles"): "list of texts, or numbers by name",
    ("Connection", "options"): "[table](#drivers)",
    ("_ForAnyDevice", "options"): "[table](#drivers)",
    ("_ForAnyDevice", "constants"): "[quantities](lab.md#constants) by name",
}
# `unit_in` knows only the last part of these.
_COMPOUND_UNITS = {"_per_s": "per s", "_um_K": "µm K", "_W_per_m_K": "W/(m K)"}


class Key(NamedTuple):
    """One row. Each part is Markdown, but for the name."""

    name: str
    type: str
    unit: str
    default: str
    allowed: str
    meaning: str


@dataclass(frozen=True)
class NestedTable:
    """It stands once, on the first page that needs it."""

    page: str
    heading: str
    keys: Sequence[Key]


def key_table(keys: Sequence[Key], first_heading: str = "Key") -> str:
    headings = (first_heading, "Type", "Unit", "Default", "Allowed", "Meaning")
    return table(headings, [key._replace(name=f"`{key.name}`") for key in keys])


def _fields(model: Any) -> dict[str, FieldInfo]:
    if is_dataclass(model):
        return checked_dataclass(model, frozen=True).__pydantic_fields__
    return model.model_fields


def _unit(name: str, columns: Sequence[Bounds]) -> str:
    for ending, unit in _COMPOUND_UNITS.items():
        if name.endswith(ending):
            return unit
    if len(columns) > 1:
        return "; ".join(bounds.unit.symbol or "–" for bounds in columns)
    of_range = columns[0].unit.symbol if columns else ""
    return unit_in(name) or of_range


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return shown(field.get_default(call_default_factory=True))


class KeyReader:
    """It notes each nested table that it meets, for the `page` that is being written."""

    def __init__(self) -> None:
        self.page = ""
        self._nested: list[NestedTable] = []

    def keys(self, model: type, owner: str, ranges: Ranges, parent: str = "") -> list[Key]:
        """`owner` is the experiment or the role. `parent` is the key that holds this table.

        A key that can only be None cannot be written in TOML, so it is left out.
        """
        names = [name for name, field in _fields(model).items() if alternatives(field.annotation)]
        return [self._key(model, name, owner, ranges, parent) for name in names]

    def nested_tables(self) -> list[NestedTable]:
        """Those that belong on this page."""
        own = [one for one in self._nested if one.page == self.page]
        return sorted(own, key=lambda one: one.heading)

    def _key(self, model: type, name: str, owner: str, ranges: Ranges, parent: str) -> Key:
        field = _fields(model)[name]
        annotation = Annotated[field.annotation, field]
        columns = bounds_of(ranges, name, parent) or own_bounds(name, annotation)
        # As in `require_possible`, a key with a range of its own is not looked into.
        inner_ranges = {} if columns else ranges

        def link_to(inner: type) -> str:
            return self._link(self.keys(inner, owner, inner_ranges, name), name, owner)

        return Key(
            name=name,
            type=_TYPES.get((model.__name__, name)) or type_words(annotation, link_to),
            unit=_unit(name, columns),
            default=_default(field),
            allowed=allowed(annotation, columns),
            meaning=meaning(model, name, annotation),
        )

    def _link(self, keys: Sequence[Key], name: str, owner: str) -> str:
        nested = next((one for one in self._nested if one.keys == keys), None)
        if nested is None:
            nested = NestedTable(self.page, self._free_heading(name, owner), keys)
            self._nested.append(nested)
        page = "" if nested.page == self.page else nested.page
        return f"{page}#{anchor(nested.heading)}"

    def _free_heading(self, name: str, owner: str) -> str:
        taken = {one.heading for one in self.nested_tables()}
        plain = f"Table `{name}`"
        for heading in (plain, f"{plain} of {owner}"):
            if heading not in taken:
                return heading
        raise ValueError(f"{owner} has too many tables that are called {name}")
