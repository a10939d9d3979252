"""All that the families have registered. Shared code learns of them here, and nowhere else."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kelvinlab.errors import InputError, PluginError, unknown_name
from kelvinlab.experiments.family import Family
from kelvinlab.experiments.plugins import Plugin, manifests, outside_plugins
from kelvinlab.journal.display import printable
from kelvinlab.journal.metadata import combined_from
from kelvinlab.settings.calibrations import (
    CERTIFICATE,
    OF_A_THERMOMETER_WITH_POINTS,
    OF_ANY_THERMOMETER,
    Calibrated,
    constants_calibrated,
)

if TYPE_CHECKING:  # looking a name up loads nothing heavy
    from kelvinlab.callbacks.analysis import Analysis
    from kelvinlab.callbacks.plot import Plot
    from kelvinlab.devices.sim.trouble import Trouble
    from kelvinlab.experiments.experiment import Experiment
    from kelvinlab.experiments.role import Role
    from kelvinlab.journal.result import Result


def _in_order(loaded: tuple[Plugin | PluginError, ...]) -> dict[Family, Plugin]:
    plugins = [one for one in loaded if isinstance(one, Plugin)]
    owners: dict[Family, Plugin] = {}
    for plugin in plugins:
        for family in plugin.families:
            owners.setdefault(family, plugin)  # a second plug-in may have imported it
    return dict(sorted(owners.items(), key=lambda item: item[0].rank))


class Registry:
    """The families that a lab can use. Each part is imported when it is first asked for.

    With `outside` false it has kelvinlab's own alone, and runs nobody else's code. `loaded`
    are the outside plug-ins, if they have been imported already.
    """

    def __init__(
        self,
        lab: Path | None = None,
        *,
        outside: bool = True,
        loaded: Sequence[Plugin | PluginError] | None = None,
    ) -> None:
        self.lab = lab
        self._others = loaded if outside else ()
        self._lapses: dict[str, PluginError] = {}

    @cached_property
    def _loaded(self) -> tuple[Plugin | PluginError, ...]:
        others = outside_plugins(self.lab) if self._others is None else self._others
        return (*manifests(), *others)

    @cached_property
    def families(self) -> dict[Family, Plugin]:
        """Each with the plug-in that it came from."""
        return _in_order(self._loaded)

    @property
    def failures(self) -> list[PluginError]:
        """Why each plug-in, or each part that was passed over, could not be loaded."""
        whole = [one for one in self._loaded if isinstance(one, PluginError)]
        return [*whole, *self._lapses.values()]

    def warn_of_failures(self) -> None:
        """For a command that goes on without them."""
        for failure in self.failures:
            logging.getLogger("kelvinlab").warning("%s", printable(str(failure)))

    def _passed_over(self, error: PluginError) -> None:
        self._lapses[str(error)] = error

    def unknown(self, kind: str, name: str, known: list[str]) -> InputError:
        """The error for a name that nobody has registered, though a broken plug-in may mean to."""
        if not self.failures:
            return InputError(unknown_name(kind, name, known))
        causes = "; ".join(map(str, self.failures))
        error = PluginError(f"{causes}\nWithout it: {unknown_name(kind, name, known)}")
        error.__cause__ = self.failures[0]
        return error

    def _keys(self, family: Family, part: str) -> list[str]:
        try:
            return list(getattr(family, part))
        except PluginError as error:
            self._passed_over(error)
            return []

    def _names(self, part: str) -> list[str]:
        names = (name for family in self.families for name in self._keys(family, part))
        return list(dict.fromkeys(names))

    def _owner(self, part: str, name: str) -> Family | None:
        owners = [family for family in self.families if name in self._keys(family, part)]
        if len({id(getattr(family, part)[name]) for family in owners if len(owners) > 1}) > 1:
            first, second = (self.families[family].name for family in owners[:2])
            raise PluginError(f"both {first} and {second} register {name!r}; rename it in one")
        return owners[0] if owners else None

    def _all_that_load(self, part: str) -> Iterator[tuple[str, Any]]:
        for name in self._names(part):
            try:
                yield name, getattr(self._owner(part, name), part)[name]
            except PluginError as error:
                self._passed_over(error)

    # Experiments

    def names(self) -> list[str]:
        """Of every experiment, whether it is run or only imported."""
        return [*self._names("by_name"), CERTIFICATE]

    def experiments(self) -> dict[str, "Experiment"]:
        """All that can be loaded, whether they are run or only imported."""
        return dict(self._all_that_load("by_name"))

    def runnable(self) -> dict[str, "Experiment"]:
        """All that can be loaded, and have a plan whose parameters can be described."""
        from kelvinlab.plans.parameters import describe

        runnable = {}
        for name, experiment in self.experiments().items():
            if experiment.plan is None:
                continue
            try:
                describe(experiment.plan)
                runnable[name] = experiment
            except PluginError as error:
                self._passed_over(error)
        return runnable

    def find(self, name: str) -> "Experiment | None":
        """By its own name or its plan's."""
        name = name.replace("_", "-")
        family = self._owner("by_name", name)
        return family.by_name[name] if family else None

    def lookup(self, name: str) -> "Experiment":
        """An experiment that can be run, or an error that suggests one."""
        experiment = self.find(name)
        if experiment is None:
            raise self.unknown("experiment", name, list(self.runnable()))
        if experiment.plan is None:
            raise InputError(f"{name} is not run, but imported from a record")
        return experiment

    def family_of(self, experiment: "Experiment") -> Family | None:
        """The one that has registered it."""
        return self._owner("by_name", experiment.name)

    def fellows_of(self, experiment: "Experiment") -> list["Experiment"]:
        """The other experiments of its family."""
        family = self._owner("by_name", experiment.name)
        return [one for one in family.by_name.values() if one is not experiment] if family else []

    def origin(self, name: str) -> dict[str, Any]:
        """For a start document: the plug-in of this experiment, and the hash of its source."""
        family = self._owner("by_name", name)
        return {"plugin": self.families[family].origin()} if family else {}

    # Roles

    def role_names(self) -> list[str]:
        """Of every role."""
        from kelvinlab.experiments.role import AMBIENT_ROLES

        return [*AMBIENT_ROLES, *self._names("roles")]

    def role(self, name: str) -> "Role | None":
        """The role of this name, if there is one."""
        from kelvinlab.experiments.role import AMBIENT_ROLES

        if name in AMBIENT_ROLES:
            return AMBIENT_ROLES[name]
        family = self._owner("roles", name)
        return family.roles[name] if family else None

    def kind(self, name: str) -> "Role | None":
        """What `kind` may be in lab.toml: a general kind, or a family's role."""
        from kelvinlab.experiments.kinds import KINDS

        if name in KINDS:
            return KINDS[name]
        family = self._owner("roles", name)
        return family.roles[name] if family else None

    def simulated_roles(self, *experiments: str) -> dict[str, "Role"]:
        """The benches that these experiments need or, with none named, all that load."""
        from kelvinlab.experiments.role import AMBIENT_ROLES

        roles = dict(AMBIENT_ROLES)
        if not experiments:
            roles.update(self._all_that_load("roles"))
        for experiment in map(self.lookup, experiments):
            borrowed = [self._owner("roles", role) for role in experiment.devices]
            for family in filter(None, [self._owner("by_name", experiment.name), *borrowed]):
                roles.update(family.roles)
        return {name: role for name, role in roles.items() if role.simulator}

    # Troubles

    def troubles(self) -> dict[str, "Trouble"]:
        """Every one, of every simulated bench."""
        return dict(self._all_that_load("troubles"))

    def trouble(self, name: str) -> "Trouble":
        """A trouble's name begins with its family's as a rule, so that one is asked first."""
        for family in sorted(self.families, key=lambda one: not name.startswith(one.name)):
            if name in self._keys(family, "troubles"):
                return family.troubles[name]
        raise self.unknown("trouble", name, self._names("troubles"))

    # Calibrated values

    @cached_property
    def calibrated(self) -> dict[str, Calibrated]:
        """Every value that a family takes from a calibration."""
        values: dict[str, Calibrated] = {}
        for family in reversed(self.families):
            values |= family.calibrated
        return values | OF_ANY_THERMOMETER

    def calibrated_by(self, start: Mapping[str, Any]) -> dict[str, Calibrated]:
        """The values that a run may give: the families', and its own device's constants."""
        family = self._owner("by_name", str(start.get("experiment")))
        own = family.calibrated if family else {}
        if start.get("experiment") == CERTIFICATE and start.get("settings", {}).get("point"):
            own = OF_A_THERMOMETER_WITH_POINTS
        return {**self.calibrated, **own, **constants_calibrated(start)}

    # Stored runs

    def experiment_of(self, start: Mapping[str, Any]) -> "Experiment | None":
        """None for a user's own plan, and for a plug-in that is not loaded."""
        if "settings" not in start:
            return None
        if origin := combined_from(start):
            from kelvinlab.experiments.campaigns import campaign_of

            return campaign_of(origin["experiment"], self.find)
        if start.get("experiment") == CERTIFICATE:
            from kelvinlab.experiments.certificates import certificate_of

            return certificate_of(start, self.calibrated_by(start), self.find)
        return self.find(str(start.get("experiment")))

    def analysis_of(self, start: Mapping[str, Any]) -> "Analysis | None":
        """The callback for a run, if it has one."""
        experiment = self.experiment_of(start)
        if experiment is None or experiment.callback is None:
            return None
        analysis = experiment.callback(start)
        if "device" in start:
            analysis.calibrated = self.calibrated_by(start)
        return analysis

    def figures_of(self, result: "Result") -> list["Plot"]:
        """An experiment's own figures or, if it has none, its arrays. Then its residuals."""
        from kelvinlab.callbacks.array_plots import array_plots
        from kelvinlab.callbacks.campaign.figures import campaign_plots
        from kelvinlab.callbacks.plot import residuals

        if result.campaign:
            return campaign_plots(result)
        if not (result.series or result.results):
            return []
        experiment = self.find(result.experiment)
        figures = experiment.figures if experiment and experiment.figures else array_plots
        return figures(result) + residuals(result)
