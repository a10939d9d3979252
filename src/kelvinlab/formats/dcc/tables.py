"""Which of a DCC's quantities are a thermometer's table of errors, and which table holds."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from kelvinlab.formats.dcc.numbers import versions_of
from kelvinlab.formats.dcc.tree import XmlElement
from kelvinlab.formats.remarks import remark

Meaning = Literal["reference", "measured", "error", "correction"]

# A refType without its namespace; or, where that says nothing, a quantity's whole name.
_MEANINGS: dict[Meaning, tuple[str, ...]] = {
    "reference": (
        "referencevalue",
        "referencetemperature",
        "bezugswert",
        "referenzwert",
        "referenztemperatur",
    ),
    "measured": (
        "measuredvalue",
        "indicationvalue",
        "indicatedvalue",
        "indicatedtemperature",
        "indication",
        "reading",
        "anzeige",
        "anzeigewert",
        "messwert",
    ),
    "error": ("measurementerror", "errorofindication", "indicationerror", "messabweichung"),
    "correction": (
        "correction",
        "correctionvalue",
        "measurementcorrection",
        "korrektion",
        "korrektur",
    ),
}
_BY_WORD = {word: meaning for meaning, words in _MEANINGS.items() for word in words}
# These do not tell their sign, so they count only where measured − reference can check it.
_VAGUE_ERRORS = {"error", "deviation", "abweichung"}
_KNOWN_NAMESPACES = ("basic_", "kelvinlab_")
_UNIT_IN_A_NAME = re.compile(r"\s*(?:\bin |[/(\[])\s*(?:°C|m?K)[)\]]?$")
_BEFORE = ("as found", "before adjustment", "before repair", "vor justage", "vor der justage")
_STATUS = "dcc:influenceConditions/dcc:influenceCondition/dcc:status"
_OF_A_HUMIDITY = (r"\percent", r"\one")
_MOST_LISTED = 6
_MOST_TABLES = 1000


@dataclass(frozen=True)
class DccTable:
    """`columns` has the quantities of each meaning: one with a list, or one for each row.

    `is_before` says that the item was adjusted or repaired after these readings.
    """

    holder: XmlElement
    columns: dict[Meaning, list[XmlElement]]
    is_before: bool

    @property
    def names(self) -> list[str]:
        """All that it and the sections around it are called, from the inside out."""
        names = []
        for element in self.holder.outwards():
            names += [*element.wordings(), *element.ref_types, element.attributes.get("id", "")]
        return list(filter(None, names))

    @property
    def title(self) -> str:
        """For a list of the tables."""
        names = filter(None, (element.wording() for element in self.holder.outwards()))
        return ", ".join(reversed(dict.fromkeys(names))) or "no name"

    @property
    def section(self) -> XmlElement:
        """The dcc:measurementResult that it is in."""
        outwards = self.holder.outwards()
        return next((one for one in outwards if one.name == "dcc:measurementResult"), self.holder)

    @property
    def has_one_row(self) -> bool:
        """Whether it may be one point of several that are set out alike."""
        first, *others = next(iter(self.columns.values()))
        return not others and all(len(numbers) == 1 for numbers in versions_of(first))

    @property
    def is_of_humidities(self) -> bool:
        """A thermo-hygrometer's certificate has such a table too."""
        at = self.columns.get("reference") or next(iter(self.columns.values()))
        return any(numbers[0].unit in _OF_A_HUMIDITY for numbers in versions_of(at[0]))


def _words_for(quantity: XmlElement) -> list[str]:
    """Its refTypes and then, unless one is of a vocabulary that we know, its names."""
    words = [ref_type.rpartition("_")[2] for ref_type in quantity.ref_types]
    if not any(ref_type.startswith(_KNOWN_NAMESPACES) for ref_type in quantity.ref_types):
        words += [_UNIT_IN_A_NAME.sub("", name[:200]) for name in quantity.wordings()]
    return [word.casefold().replace(" ", "") for word in words]


def _columns_in(holder: XmlElement) -> dict[Meaning, list[XmlElement]]:
    """None unless they could give an error."""
    columns = defaultdict(list)
    vague = []
    for quantity in holder.all("dcc:quantity"):
        words = _words_for(quantity)
        if known := [word for word in words if word in _BY_WORD]:
            columns[_BY_WORD[known[0]]].append(quantity)
        elif _VAGUE_ERRORS.intersection(words):
            vague.append(quantity)
    if vague and columns.keys() == {"reference", "measured"}:
        columns["error"] = vague
    return dict(columns) if len(columns) > 1 or columns.keys() & {"error", "correction"} else {}


def _has_a_table(element: XmlElement) -> bool:
    return any(map(_columns_in, element.within()))


def _statuses_around(holder: XmlElement) -> set[str]:
    """The nearest that are stated. A condition with a table of its own speaks only of that."""
    for element in holder.outwards():
        if status := element.text_at("dcc:status"):
            return {status}
        statuses = [one for one in element.all(_STATUS) if one.parent]
        if found := {one.text for one in statuses if one.parent and not _has_a_table(one.parent)}:
            return found
    return set()


def _is_before(holder: XmlElement) -> bool:
    if statuses := _statuses_around(holder):
        return all(status.startswith("before") for status in statuses)
    names = [name.casefold() for element in holder.outwards() for name in element.wordings()]
    is_after = any("after" in name or "as left" in name for name in names)
    return not is_after and any(words in name for name in names for words in _BEFORE)


def is_of_the_item(part: XmlElement) -> bool:
    """Results are, and so are those before an adjustment. Limits and other conditions are not."""
    for element in part.outwards():
        if element.name == "dcc:influenceCondition":
            return bool(element.text_at("dcc:status"))
        if element.name in ("dcc:metaData", "dcc:result"):
            return element.name == "dcc:result"
    return False


def _joined(tables: list[DccTable]) -> list[DccTable]:
    """Some laboratories give each point a list, or a result, of its own."""
    joined: dict[object, DccTable] = {}
    for table in tables:
        items = tuple(element.attributes.get("refId") for element in table.holder.outwards())
        kind = (table.section, table.is_before, frozenset(table.columns), items)
        first = joined.setdefault(kind if table.has_one_row else table.holder, table)
        if first is not table:
            for meaning, quantities in table.columns.items():
                first.columns[meaning] += quantities
    return list(joined.values())


def tables_in(root: XmlElement) -> list[DccTable]:
    """In the file's order."""
    tables = []
    for results in root.all("dcc:measurementResults"):
        for holder in results.within():
            columns = _columns_in(holder)
            if columns and is_of_the_item(holder):
                tables.append(DccTable(holder, columns, _is_before(holder)))
            if len(tables) > _MOST_TABLES:
                raise holder.fault(f"a certificate may have at most {_MOST_TABLES} tables")
    return _joined(tables)


def _listed(tables: list[DccTable], among: list[DccTable]) -> str:
    shown = tables[:_MOST_LISTED]
    entries = [
        f"{among.index(one) + 1} ({one.title[:80]}, line {one.holder.line})" for one in shown
    ]
    return "; ".join(entries) + ("; and more" if tables[_MOST_LISTED:] else "")


def _named(tables: list[DccTable], name: str) -> list[DccTable]:
    """By its number, or by a whole name, or else by a part of one."""
    wanted = name.strip().casefold()
    numbered = [table for number, table in enumerate(tables, 1) if str(number) == wanted]
    whole = [table for table in tables if wanted in map(str.casefold, table.names)]
    if wanted.isdecimal():
        return numbered or whole
    return whole or [table for table in tables if wanted in table.title.casefold()]


def chosen_table(root: XmlElement, name: str | None) -> DccTable:
    """The one that is named, or else the only one that holds for the item as it was left."""
    tables = tables_in(root)
    if not tables:
        raise (root.first("dcc:measurementResults") or root).fault(
            "no result has a thermometer's errors, as quantities with the refTypes "
            "basic_referenceValue and basic_measurementError; type its values into a "
            "certificate record (docs/how-to/calibrations.md)"
        )
    candidates = tables if name is None else _named(tables, name)
    if not candidates:
        raise tables[0].holder.fault(f"it has no result {name!r}, but {_listed(tables, tables)}")
    candidates = [table for table in candidates if not table.is_before] or candidates
    candidates = [table for table in candidates if not table.is_of_humidities] or candidates
    first = candidates[0]
    if len(candidates) > 1:
        raise first.holder.fault(
            f"it has {len(candidates)} tables of errors: {_listed(candidates, tables)}; "
            f"choose one in a certificate record, as result = {tables.index(first) + 1}"
        )
    if first.is_before and any(not table.is_before for table in tables):
        remark(
            f"{root.path.name}, line {first.holder.line}: these errors were found before an "
            "adjustment, and do not hold for readings that were taken since"
        )
    return first
