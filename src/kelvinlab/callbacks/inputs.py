"""The inputs that an analysis has really used."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.calibrations import CONSTANTS, CalibrationInUse, StandIns
from kelvinlab.callbacks.watching import Reads, watched
from kelvinlab.journal.inputs import UsedInput, calibrated_input, is_an_input, stated_input
from kelvinlab.journal.metadata import TYPED, Start, identity_of
from kelvinlab.journal.origins import origin_of
from kelvinlab.settings.leaves import Way, dotted, leaves, unit_at
from kelvinlab.settings.quantity import Quantity
from kelvinlab.settings.shared import Settings


class InputLog:
    """Gives an analysis its `settings` and its `calibrations`, and sees what it takes of them."""

    def __init__(self, start: Start, settings: Settings, stands_for: Mapping[str, str]) -> None:
        self.reads = Reads()
        self.settings = watched(settings, self.reads)
        self.stand_ins = StandIns(start, settings, stands_for)
        self.calibrations = self.stand_ins.in_use()
        self.rows: dict[Way, str] = {}
        self._set_aside: set[Way | None] = set()
        self._start = start
        self.given = settings
        self._claims: defaultdict[str, list[Way | Quantity]] = defaultdict(list)

    def unit(self, way: Way) -> str | None:
        """Of a setting, if anything tells."""
        if way[0] == CONSTANTS and len(way) == 3:
            _, device, name = way
            return self._start.get("constants_of", {}).get(device, {}).get("units", {}).get(name)
        certified = getattr(self.given, "KNOWN", {}).get(way[-1])
        return certified.unit if certified else unit_at(way, self.given.RANGES)

    def stated(self, quantity: Quantity, row: str) -> Uncertain:
        """Under a row of the budget. Each of the settings in one row has an error of its own."""
        way = self.reads.ways.get(id(quantity))
        claimant = way or quantity
        claims = self._claims[row]
        if claimant not in claims:
            claims.append(claimant)
        identity = f"{identity_of(self._start)}:{row}"
        if place := claims.index(claimant):
            identity += f":{dotted(way) if way else place}"
        if way is None:
            return quantity.as_input(row, identity, None)
        self.rows[way] = quantity.row_for(row)
        return quantity.as_input(row, identity, self.unit(way))

    def set_aside(self, quantity: Quantity | None) -> None:
        """A setting that was looked at, and whose place another has taken."""
        self._set_aside.add(self.reads.ways.get(id(quantity)))

    def replaced(self) -> set[Way]:
        """The settings whose place a calibration has taken."""
        ways = set()
        for calibration in self.calibrations:
            for name in calibration.scalars().keys() - calibration.typed.keys():
                if self.stand_ins.prevails(name, calibration):
                    ways.add(self.stand_ins.way_of(name, calibration))
        return ways

    def _stated_input(self, way: Way, leaf: Any, row: str | None) -> UsedInput:
        origin = origin_of(way, leaf, self._start)
        return stated_input(dotted(way), leaf, row, self.unit(way), origin)

    def _of_settings(self) -> dict[Way, UsedInput]:
        replaced = (self.replaced() | self._set_aside) - self.rows.keys()
        inputs = {}
        for way, leaf in leaves(self.given.model_dump(mode="json", exclude_none=True)).items():
            is_typed = dotted(way) in self._start.get(TYPED, {})
            if way in self.reads and way not in replaced and (is_typed or is_an_input(leaf)):
                inputs[way] = self._stated_input(way, leaf, self.rows.get(way))
        return inputs

    def _typed_within(self, calibration: CalibrationInUse, name: str) -> UsedInput:
        way = self.stand_ins.way_of(name, calibration)
        row = calibration.rows[name] or f"{dotted(way)} (typed)"
        typed = self._stated_input(way, calibration.typed[name].leaf, row)
        unit = calibration.scalars()[name]["unit"]
        return typed if unit is None else typed | {"unit": unit}

    def _of_calibration(self, calibration: CalibrationInUse) -> dict[Way, UsedInput]:
        """The values that stand for one setting, such as a matrix's entries, are one input."""
        scalars = calibration.scalars()
        inputs = {}
        groups = defaultdict(list)
        for name in filter(calibration.rows.__contains__, scalars):
            way = self.stand_ins.way_of(name, calibration)
            if name in calibration.typed:
                inputs[way] = self._typed_within(calibration, name)
            else:
                groups[way].append(name)
        for way, names in groups.items():
            row = calibration.rows[names[0]] or self.rows.get(way)
            unit = scalars[names[0]].get("unit", self.unit(way))
            stored = [scalars[name] for name in sorted(names)]
            inputs[way] = calibrated_input(dotted(way), stored, row, unit, calibration)
        return inputs

    def stored_calibrations(self) -> dict[str, Any]:
        """As they were `used` and, if anything was typed over them, as they were `chosen`."""
        chosen = list(self._start.get("calibrations", ()))
        if not self._start.get(TYPED):
            return {"used": chosen}
        return {"used": [one.model_dump() for one in self.calibrations], "chosen": chosen}

    def used(self, outcome: Outcome) -> list[UsedInput]:
        """The calibrated values, and then the settings. Each has its row, if a budget has that."""
        inputs: dict[Way, UsedInput] = {}
        for calibration in self.calibrations:
            inputs |= self._of_calibration(calibration)
        for way, stated in self._of_settings().items():
            inputs.setdefault(way, stated)
        quantities = outcome.quantities.values()
        rows = {mode.source.name for quantity in quantities for mode in quantity.terms}
        return [one if one["name"] in rows else one | {"name": None} for one in inputs.values()]
