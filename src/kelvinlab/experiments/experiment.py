"""One experiment: how it is measured, imported, analysed and drawn."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.campaign.mean import MeanOfRuns
from kelvinlab.callbacks.plot import Plot
from kelvinlab.devices.sim.truth import Truth
from kelvinlab.errors import PluginError
from kelvinlab.experiments.named_by import Devices, NamedBy, each_of, names_of
from kelvinlab.formats.records.declared import general_record
from kelvinlab.formats.records.readings import MAIN_TABLE, Stream, table_keys
from kelvinlab.formats.records.record import Record
from kelvinlab.journal.certificates.content import CertificateContent
from kelvinlab.journal.result import Result
from kelvinlab.plans.lab import Lab
from kelvinlab.plans.parameters import Plan, checked, parameters_of
from kelvinlab.settings.bounds import Ranges
from kelvinlab.settings.calibrations import CERTIFICATE, EACH, Calibration, Need
from kelvinlab.settings.constants import SettingsWithConstants

Parameters = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Experiment:
    """One experiment of a `Family`. It needs a plan or a record, and the rest is optional.

    plan: a generator function of a `Lab` and of keyword parameters.
    callback: the `Analysis` that turns its documents into results.
    figures: gives a result's `Plot`s.
    truth: gives what the simulated bench says that each result should be.
    record: a `Record`, if its files have a layout of their own.
    uses: the role of the device, for each value that it takes from a calibration. It may be a
        `NamedBy`, or a list, if each of several devices has a calibration of that value.
    calibrates: the role whose calibration its results are, or a `NamedBy`.
    gives: the unit of each result that calibrates one of that device's `constants`.
    devices: the roles that it needs and that are not its own family's.
    complete: gives the parameters that must be fixed when a run is asked for, as in a queue.
    suits: for a value in `uses` that holds only in some conditions, whether a calibration of it
        suits a run's parameters. No other is taken unless it is named, and none is missed.
    name: by default the plan's, with hyphens.
    readings: a `Stream` for each kind of event that its callback takes. They give its record.
    campaign: the `MeanOfRuns` that `combine` uses, if the mean of its runs has more to give.
    certificate: gives the `CertificateContent` of a result. Without it, `certify` lists them all.
    order: gives the `item` and the `customer` of a run's certificate, as far as lab.toml has them.
    spends: the parameter that names what a run uses up, such as a specimen. The queue takes each
        only once, and never retries such a run.

        Experiment(lamp_drift, LampDrift, calibrates="test_lamp")
    """

    plan: Plan | None = None
    callback: type[Analysis] | None = None
    figures: Callable[[Result], list[Plot]] | None = None
    truth: Truth | None = None
    record: type[Record] | None = None
    uses: Mapping[str, Devices] = field(default_factory=dict)
    calibrates: str | NamedBy | None = None
    gives: Mapping[str, str] = field(default_factory=dict)
    devices: Sequence[str] = ()
    complete: Callable[[Lab, Parameters], Parameters] | None = None
    name: str = ""
    suits: Mapping[str, Callable[[Parameters, Calibration], bool]] = field(default_factory=dict)
    readings: Sequence[Stream] = ()
    campaign: type[MeanOfRuns] = MeanOfRuns
    certificate: Callable[[Result], CertificateContent] | None = None
    order: Callable[[Lab, Parameters], Parameters] | None = None
    spends: str = ""

    def __post_init__(self) -> None:
        has_files = self.record or self.readings
        if has_files and not self.callback:
            raise PluginError("an experiment with a record needs a callback to analyse it")
        is_a_mean = self.callback and issubclass(self.callback, MeanOfRuns)
        if not self.plan and not (self.name and (has_files or is_a_mean)):
            raise PluginError("an experiment needs a plan, or else a record and a name")
        name = self.name or self.procedure.__name__
        object.__setattr__(self, "name", name.replace("_", "-"))
        if not self.plan_name.isidentifier() or (self.plan and self.name == CERTIFICATE):
            raise PluginError(f"an experiment cannot be named {self.name!r}")
        if self.plan:
            parameters_of(self.plan)  # so that a mistake in them is found as the plug-in loads
        self._require_the_naming_parameters()

    def _require_the_naming_parameters(self) -> None:
        for devices in [self.calibrates or (), *self.uses.values()]:
            for one in each_of(devices):
                if isinstance(one, NamedBy) and one.parameter not in self._defaults:
                    raise PluginError(f"{self.name} has no parameter {one.parameter!r} for NamedBy")

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        parameters = parameters_of(self.plan) if self.plan else []
        return {one.name: one.default for one in parameters}

    def calibrated_role(self, parameters: Parameters | None = None) -> str | None:
        """The device that a run with these parameters, or else with the defaults, calibrates."""
        names = names_of(self.calibrates or (), parameters or self._defaults)
        return names[0] if names else None

    def roles_giving(self, value: str, parameters: Parameters | None = None) -> list[str]:
        """The devices of which such a run takes this calibrated value."""
        return names_of(self.uses[value], parameters or self._defaults)

    def is_of_one_device(self, value: str) -> bool:
        """Whether it uses this value of one role alone."""
        return isinstance(self.uses.get(value), str)

    @property
    def procedure(self) -> Plan:
        """Its plan, where it must have one."""
        if self.plan is None:
            raise PluginError(f"{self.name} has no plan; it is imported from a record")
        return self.plan

    @property
    def plan_name(self) -> str:
        """Its name in the console and the queue."""
        return self.name.replace("-", "_")

    @property
    def summary(self) -> str:
        """The first line of its plan's docstring."""
        return (inspect.getdoc(self.procedure) or "").partition("\n")[0]

    @property
    def ranges(self) -> Ranges:
        """Of its parameters and its settings."""
        return self.callback.Settings.RANGES if self.callback else {}

    @property
    def constants_from(self) -> Sequence[str]:
        """The devices whose `constants` its settings hold."""
        takes_them = self.callback and issubclass(self.callback.Settings, SettingsWithConstants)
        return self.devices if takes_them else ()

    @cached_property
    def general_record(self) -> type[Record] | None:
        """The record that its `readings` give it. Without a callback it has none."""
        if self.callback is None:
            return None
        days = self._defaults.get("valid_days")
        return general_record(
            self.callback.Settings,
            self.readings,
            self.devices,
            calibrates=bool(self.calibrates),
            valid_days=days if isinstance(days, int | float) else None,
        )

    def record_with(self, keys: Collection[str]) -> type[Record] | None:
        """The general one if these keys name its tables, and else its own."""
        of_tables = {MAIN_TABLE, "other_files", *table_keys(self.readings)}
        if self.record and not (of_tables - set(self.record.model_fields)) & set(keys):
            return self.record
        return self.general_record

    def values_used(self) -> list[Need]:
        """What it may take from a calibration of any device, where there is no lab to say which."""
        return [Need(name, None if self.is_of_one_device(name) else EACH) for name in self.uses]

    def fixed(self, lab: Lab, given: Parameters) -> dict[str, Any]:
        """What `complete` adds to the parameters that were given."""
        return dict(self.complete(lab, given)) if self.complete else {}

    def parameters(self, lab: Lab, given: Parameters) -> dict[str, Any]:
        """Every parameter's checked value."""
        stated = dict(given) | self.fixed(lab, given)
        return checked(self.procedure, stated, self.ranges, self.name)
