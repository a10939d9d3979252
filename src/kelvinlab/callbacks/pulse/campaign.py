"""The mean of shots, with each property as a polynomial (Boboridis 2001, chapters 6 and 7)."""

import re
from collections.abc import Sequence

from kelvinlab.analysis.campaign.tables import levelled
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse import campaign, materials
from kelvinlab.analysis.uncertainty import Uncertain
from kelvinlab.callbacks.campaign.likeness import by_value
from kelvinlab.callbacks.campaign.mean import MeanOfRuns
from kelvinlab.callbacks.pulse.comparable_shots import over_the_same_ranges, with_the_same_solids
from kelvinlab.journal.result import Result

# By what share one metal's may differ from shot to shot. The surface moves the second.
_MELTS_ALIKE = {"melting_temperature": 0.025, "melting_radiance_temperature": 0.05}
_AT_MELTING = (
    "melting_temperature",
    "emittance_melting",
    "heat_of_fusion",
    "resistivity_melt_start",
    "resistivity_melt_end",
)
_OF_ONE_SHOT = re.compile(
    "peak_current|residual_inductance|heating_rate|radiative_loss.*|plateau_.*|.*_from|.*_to"
)

# Means over points that differ a little from shot to shot. Their tables are tested instead.
_OF_ONE_RANGE = ("heat_capacity_solid", "emittance_melting", "emittance_liquid")


def _melting_K(shot: Result, name: str) -> Uncertain | None:
    """As it was measured or, for the true temperature, as it was stated."""
    if name in shot.results:
        return shot[name].quantity
    stated = shot.settings["specimen"].get(f"{name}_K")
    return Uncertain(stated["value"]) if stated else None


class MeanOfShots(MeanOfRuns):
    """Each shot has a wire of its own, so only the metal must be the same."""

    MODEL = (
        f"{MeanOfRuns.MODEL}\n"
        "Each table is averaged every 50 K, over the shots that reached that temperature.\n"
        "Each property is fitted as Σ cᵢ (T − T₀)ⁱ, in each phase and never across a transition "
        "(Boboridis 2001, chapter 6).\n"
        "The degree is the lowest that leaves only what is under 0.1 u, or what the table's errors "
        "explain. Any more that it leaves is added to u."
    )
    FREE_TO_DIFFER = ("sample", "solid_range_K", "liquid_range_K", "melting_temperature_K")

    def _stated(self, key: str) -> dict[str, object]:
        """Of each specimen that has it, by its shot's uid."""
        specimens = {shot.uid: shot.settings["specimen"] for shot in self.runs}
        return {uid: specimen[key] for uid, specimen in specimens.items() if key in specimen}

    def _other_melting_points(self) -> list[str]:
        for name, alike in _MELTS_ALIKE.items():
            found = {shot.uid: _melting_K(shot, name) for shot in self.runs}
            known = {uid: kelvin for uid, kelvin in found.items() if kelvin is not None}
            if materials.melt_apart(list(known.values()), alike):
                coldest = min(known, key=lambda uid: known[uid].value)
                hottest = max(known, key=lambda uid: known[uid].value)
                ends = {uid: f"{known[uid].value:.0f} K" for uid in (coldest, hottest)}
                return [f"the {name.replace('_', ' ')} is {by_value(ends)}"]
        return []

    def other_materials(self) -> list[str]:
        signs = super().other_materials()
        names = self._stated("name")
        if materials.name_other_metals([str(name) for name in names.values()]):
            signs.append(f"the specimen is {by_value(names)}")
        masses = {
            shot.uid: shot.settings["specimen"]["molar_mass_kg_per_mol"]["value"]
            for shot in self.runs
        }
        if materials.molar_masses_differ(masses.values()):
            signs.append(f"molar_mass_kg_per_mol is {by_value(masses)}")
        return signs + self._other_melting_points()

    def must_agree(self, name: str) -> bool:
        """Each wire has a surface of its own (Boboridis 2001, section 6.2.1).

        So radiance temperatures are tested only where there are no true ones.
        """
        if name == "melting_radiance_temperature":
            return not all("melting_temperature" in shot.results for shot in self.runs)
        return not (_OF_ONE_SHOT.fullmatch(name) or name in _OF_ONE_RANGE)

    def comparable(self, outcome: Outcome) -> list[Result]:
        names = self._stated("name")
        if len({str(name).strip().casefold() for name in names.values()}) > 1:
            outcome.warn(
                f"the specimens have different names ({by_value(names)}); "
                "they are taken as one material, since nothing else tells them apart"
            )
        return over_the_same_ranges(with_the_same_solids(self.runs, outcome), outcome)

    def add_own(self, outcome: Outcome, runs: Sequence[Result]) -> None:
        for name, table in outcome.tables.items():
            tables = [shot.tables[name] for shot in runs if name in shot.tables]
            for part, rows in campaign.unbroken_parts(levelled(table, tables)).items():
                self.add_polynomial(outcome, name, rows, part)
        self.campaign.tabulated.extend(name for name in _AT_MELTING if name in outcome.estimates)
