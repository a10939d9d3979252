"""The callback of an experiment that is declared by its inputs and its model."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stdout
from typing import Any, ClassVar, NoReturn

import numpy as np

from kelvinlab.analysis.arrays import Array, Real
from kelvinlab.analysis.declared import (
    Declaration,
    Misdeclared,
    add_results,
    checks_by_draws,
    usual_draws,
)
from kelvinlab.analysis.general_checks import general_checks
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import MonteCarlo, Uncertain
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.watching import WatchedDict
from kelvinlab.errors import AnalysisError, InputError, unknown_name
from kelvinlab.settings.calibrations import Calibration, device_key
from kelvinlab.settings.constants import SettingsWithConstants
from kelvinlab.settings.quantity import Quantity
from kelvinlab.user_code import defined_at, located


class _NoSuchName(InputError, KeyError):
    """A KeyError, so that `get` and `in` work, which reads as any other message."""

    __str__ = InputError.__str__


def _folded(name: object) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


class Readings(dict[str, Array]):
    """A stream's readings by name. A file's header may spell a name in another case."""

    def __missing__(self, name: str) -> Array:
        alike = [own for own in self if _folded(own) == _folded(name)]
        if len(alike) != 1:
            raise _NoSuchName(f"unknown reading {name!r}; the run has {', '.join(self)}")
        return self[alike[0]]


class _Parameters(WatchedDict):
    def __missing__(self, name: str) -> NoReturn:
        raise _NoSuchName(unknown_name("parameter", str(name), self))


class _Constants(Mapping[str, Uncertain]):
    """By "device.name". Each is made when it is first asked for, so `used` tells which were."""

    def __init__(self, names: list[str], make: Callable[[str], Uncertain]) -> None:
        self._names = names
        self._make = make
        self.used: dict[str, Uncertain] = {}

    def __getitem__(self, name: str) -> Uncertain:
        if name not in self._names:
            raise _NoSuchName(
                f"{unknown_name('constant', str(name), self._names)} State it in lab.toml, under "
                "a device that the experiment lists; for a stored run, reanalyze with "
                f"--set 'constants.{name}={{ value = ..., u = ... }}'"
            )
        if name not in self.used:
            self.used[name] = self._make(name)
        return self.used[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class DeclaredAnalysis(Analysis):
    """It keeps the primary stream, since a laboratory's `inputs` may do anything with it."""

    Settings = SettingsWithConstants
    settings: SettingsWithConstants
    declaration: ClassVar[Declaration]

    def __init__(self, start: Mapping[str, Any]) -> None:
        super().__init__(start)
        self._columns: defaultdict[str, list[object]] = defaultdict(list)
        self._places = {
            f"{device}.{name}": (device, name)
            for device, constants in self.settings.constants.items()
            for name in constants
        }
        self._used: list[str] = []

    def take(self, stream: str, data: Mapping[str, Any]) -> None:
        if stream != "primary":
            return
        for name, value in data.items():
            # A driver may fill the same array again.
            self._columns[name].append(value.copy() if isinstance(value, np.ndarray) else value)

    def _readings(self) -> Readings:
        if not self._columns:
            raise AnalysisError(
                "the plan has recorded no readings; "
                "take each with: yield from bps.trigger_and_read([...])"
            )
        return Readings({name: np.array(column) for name, column in self._columns.items()})

    def _calibration_for(self, constant: str) -> Calibration | None:
        device, name = self._places[constant]
        stated = self.start.get("constants_of", {}).get(device, {})
        for calibration in self.calibrations:
            is_its_own = device_key(calibration.device) == device_key(stated.get("id", device))
            if is_its_own and name in calibration.values:
                return calibration
        return None

    def _constant(self, constant: str) -> Uncertain:
        device, name = self._places[constant]
        calibration = self._calibration_for(constant)
        if calibration:
            return calibration.quantity(name, constant)
        return self.stated(self.settings.constants[device][name], constant)

    def _parameters(self) -> _Parameters:
        with self.input_log.reads.paused():
            settings = dict(self.settings)
        parameters = {}
        for name, value in settings.items():
            if name not in SettingsWithConstants.model_fields:
                is_uncertain = isinstance(value, Quantity)
                parameters[name] = self.stated(value, name) if is_uncertain else value
        return _Parameters(parameters, lambda name: self.input_log.reads.note((name,)))

    def resting_on(self) -> list[Calibration]:
        taken = []
        for calibration in self.calibrations:
            own = [one for one in self._used if self._calibration_for(one) is calibration]
            if own:
                taken.append(calibration.only([self._places[one][1] for one in own]))
        return taken

    def _require_added_ones_used(self) -> None:
        """A misspelt constant in a record or a re-analysis would silently change nothing."""
        for constant, (device, name) in self._places.items():
            of_the_lab = self.start.get("constants_of", {}).get(device, {}).get("units", {})
            if name not in of_the_lab and constant not in self._used:
                raise InputError(unknown_name("constant", constant, self._used))

    def _inputs(self, outcome: Outcome) -> Mapping[str, Real]:
        constants = _Constants(list(self._places), self._constant)
        arguments: list[object] = [self._readings(), constants]
        if self.declaration.takes_parameters:
            arguments.append(self._parameters())
        inputs = self.declaration.checked_inputs(self.declaration.inputs(*arguments))
        self._used = list(constants.used)
        self._require_added_ones_used()
        stated = {name: one for name, one in self.input_log.given if isinstance(one, Quantity)}
        for constant in self._used:
            if not self._calibration_for(constant):
                device, name = self._places[constant]
                stated[constant] = self.settings.constants[device][name]
        outcome.warn_of_missing([name for name, one in stated.items() if one.u is None])
        return inputs

    def _by_draws(
        self, outcome: Outcome, inputs: Mapping[str, Real], results: Mapping[str, Real], draws: int
    ) -> dict[str, MonteCarlo]:
        """A model that cannot take draws still has its result."""
        try:
            return checks_by_draws(self.declaration, inputs, results, draws)
        except Exception as error:
            outcome.warn(f"Monte Carlo could not check the result: {located(error)}")
            return {}

    def _evaluate(self, outcome: Outcome, draws: int | None) -> None:
        with general_checks(outcome):
            inputs = self._inputs(outcome)
            results = self.declaration.results(**inputs)
        draws = usual_draws(inputs) if draws is None else draws
        checks = self._by_draws(outcome, inputs, results, draws)
        add_results(outcome, self.declaration, results, checks)
        if "device" in self.start and not outcome.estimates.keys() & self.calibrated.keys():
            outcome.warn(
                f"this calibrates nothing, since {self.start['device']} has no constant with the "
                "name of a result; state it under constants in lab.toml, and run this again"
            )

    def conclude(self, outcome: Outcome, draws: int | None) -> None:
        # Standard output is for results, and a number that is not finite is told of by name.
        with (
            redirect_stdout(sys.stderr),
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        ):
            try:
                self._evaluate(outcome, draws)
            except Misdeclared as error:
                raise AnalysisError(f"{defined_at(error.function)}: {error}") from None
