"""From a connection in lab.toml to its driver. It imports a user's code, and opens nothing."""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from kelvinlab.devices.drivers.driver import Driver, Place
from kelvinlab.devices.drivers.foreign import Adaptation, OphydAdapter
from kelvinlab.devices.drivers.recipe import Recipe, is_ophyd
from kelvinlab.devices.drivers.users_own import UsersOwn, locating
from kelvinlab.errors import InputError, explain, unknown_name
from kelvinlab.experiments.importer import import_beside
from kelvinlab.profile.device_entry import DRIVERS, Connection
from kelvinlab.settings.model import mistakes_in, parse
from kelvinlab.settings.spelling import unspelt
from kelvinlab.user_code import located


class WrongDriver(InputError):
    """Each of its `mistakes` is one line."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__("; ".join(mistakes))
        self.mistakes = mistakes


def mistakes_of(error: Exception) -> tuple[str, ...]:
    """The lines that tell of a failure to load or to open a driver."""
    return error.mistakes if isinstance(error, WrongDriver) else (explain(error),)


def _offered_by(module: object) -> list[str]:
    return [name for name in dir(module) if not name.startswith("_")]


def target_of(driver: str, folder: Path) -> Any:
    """What "module:name" names, from beside lab.toml or else from what is installed."""
    module_name, _, name = driver.partition(":")
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            module = import_beside(folder, module_name.removesuffix(".py"))
    except (Exception, SystemExit) as error:
        raise WrongDriver(f"{driver} could not be loaded: {located(error)}") from error
    if not hasattr(module, name):
        raise WrongDriver(f"{driver}: {unknown_name('name', name, _offered_by(module))}")
    return getattr(module, name)


def recipe_for(target: Any, options: Mapping[str, object]) -> Recipe:
    """With the options as TOML itself would give them."""
    return Recipe(target, {key: unspelt(value) for key, value in options.items()})


def require_sound(recipe: Recipe) -> Recipe:
    """Raises `WrongDriver` unless its options are those that it takes."""
    if mistakes := recipe.mistakes():
        raise WrongDriver(*mistakes)
    return recipe


def _adapter(target: Any, options: Mapping[str, object], place: Place) -> OphydAdapter:
    ours = {key: value for key, value in options.items() if key in Adaptation.model_fields}
    theirs = {key: value for key, value in options.items() if key not in ours}
    recipe = recipe_for(target, theirs).named(place.role)
    if mistakes := [f"options: {mistake}" for mistake in mistakes_in(Adaptation, ours)]:
        raise WrongDriver(*mistakes, *recipe.mistakes())
    return OphydAdapter(parse(Adaptation, ours, "options"), place, recipe)


def _driver_for(target: Any, options: Mapping[str, object], place: Place) -> Driver:
    recipe = recipe_for(target, options)
    if is_ophyd(recipe.kind):
        return _adapter(target, options, place)
    return UsersOwn(recipe)


class _FromAFunction(Driver):
    """What it can do is known only once the function has been called."""

    def __init__(self, function: Any, options: Mapping[str, object], place: Place) -> None:
        takes = Recipe(function).takes
        ours = [key for key in options if key in Adaptation.model_fields and not takes(key)]
        super().__init__({key: options[key] for key in ours}, place)
        theirs = {key: value for key, value in options.items() if key not in ours}
        self._recipe = require_sound(recipe_for(function, theirs).named(place.role))
        self._made: Driver | None = None

    def lacks(self, method: str) -> str | None:
        return self._made.lacks(method) if self._made else None

    def open(self) -> None:
        with locating():
            made = self._recipe.make()
        driver = _driver_for(made, self.options, self.place)
        if mistakes := driver.mistakes():
            raise WrongDriver(*mistakes)
        driver.open()
        self._made = driver

    def identity(self) -> str:
        return self._made.identity() if self._made else ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._made, name)


def load_driver(connection: Connection, place: Place) -> Driver:
    """Its own `mistakes` may still keep it from being opened."""
    if built_in := DRIVERS.get(connection.driver):
        return built_in(parse(built_in.Options, connection.options, "options"), place)
    target = target_of(connection.driver, place.folder)
    if Recipe(target).is_function:
        return _FromAFunction(target, connection.options, place)
    return _driver_for(target, connection.options, place)
