"""Where families come from: this package's manifests, entry points, and lab.toml's `plugins`."""

import pkgutil
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType

from pydantic import Field

from kelvinlab.errors import InputError, PluginError
from kelvinlab.experiments.family import Family
from kelvinlab.experiments.importer import import_beside, import_file, source_digest
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.toml import read_toml
from kelvinlab.settings.model import Model, Names, parse
from kelvinlab.user_code import located

_ENTRY_POINTS = "kelvinlab.plugins"


class ListsPlugins(Model):
    """The part of lab.toml that names code: files beside it, or modules."""

    plugins: Names = Field(default_factory=list)


@dataclass(frozen=True)
class Plugin:
    """`name` is as lab.toml or an entry point gives it."""

    name: str
    module: ModuleType
    families: tuple[Family, ...]

    def origin(self) -> dict[str, str | None]:
        """As a start document names it."""
        return {"name": self.name, "sha256": source_digest(self.module)}


# A plug-in's module, and the objects that it offers.
_Offer = tuple[ModuleType, list[object]]


def _whole(module: ModuleType) -> _Offer:
    return module, list(vars(module).values())


def _listed(folder: Path, name: str) -> _Offer:
    if not name.casefold().endswith(".py"):
        return _whole(import_beside(folder, name))
    path = folder / Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"there is no file {path}; restore it, or take it out of lab.toml")
    return _whole(import_file(path))


def _installed(entry: EntryPoint) -> _Offer:
    module = import_module(entry.module)
    return (module, [entry.load()]) if entry.attr else _whole(module)


def _families(name: str, offered: list[object]) -> tuple[Family, ...]:
    """The families, and one more of any experiments that belong to none."""
    families = [one for one in offered if isinstance(one, Family)]
    # A plug-in that has not loaded the class can hold none, and so it stays unloaded.
    module = sys.modules.get("kelvinlab.experiments.experiment")
    loose = [one for one in offered if module and isinstance(one, module.Experiment)]
    for family in families:
        loose = [one for one in loose if one.name not in family.by_name]
    if loose:
        families.append(Family(name, experiments=loose))
    return tuple(dict.fromkeys(families))


def _loaded(name: str, load: Callable[[], _Offer]) -> Plugin | PluginError:
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            module, offered = load()
        return Plugin(name, module, _families(name, offered))
    except (Exception, SystemExit) as error:
        failure = PluginError(f"the plug-in {name} could not be loaded: {located(error)}")
        failure.__cause__ = error
        return failure


@cache
def manifests() -> tuple[Plugin | PluginError, ...]:
    """The families that come with kelvinlab: each package in this folder."""
    here = Path(__file__).parent
    found = [module.name for module in pkgutil.iter_modules([str(here)]) if module.ispkg]
    names = [f"{__package__}.{name}" for name in found]
    return tuple(_loaded(name, partial(_listed, here, name)) for name in names)


def names_in(lab: Path) -> list[str]:
    """What lab.toml lists. Nothing else in it is checked."""
    with keeping_remarks():  # they are made when the whole file is loaded
        table = read_toml(lab)
    stated = {key: table[key] for key in ListsPlugins.model_fields if key in table}
    return list(dict.fromkeys(parse(ListsPlugins, stated, str(lab)).plugins))


def listed_plugins(folder: Path, names: list[str]) -> Iterator[Plugin | PluginError]:
    """Those that a lab.toml in this folder lists. Each is imported only as it is reached."""
    for name in names:
        yield _loaded(name, partial(_listed, folder, name))


@lru_cache(maxsize=1)
def _entry_points(state: tuple[tuple[str, int], ...]) -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=_ENTRY_POINTS))


def installed_plugins() -> tuple[EntryPoint, ...]:
    """The search reads a file of every package, so it is made again only after a change."""
    folders = [Path(name) for name in sys.path if Path(name).is_dir()]
    holding = [folder for folder in folders if any(folder.glob("*.*-info"))]
    return _entry_points(tuple((str(folder), folder.stat().st_mtime_ns) for folder in holding))


def outside_plugins(lab: Path | None) -> Iterator[Plugin | PluginError]:
    """Those that are installed, and those of this lab.toml."""
    for entry in installed_plugins():
        yield _loaded(entry.value, partial(_installed, entry))
    if lab is None:
        return
    try:
        names = names_in(lab)
    except InputError as error:
        yield PluginError(f"no plug-in of the lab was loaded: {error}")
        return
    yield from listed_plugins(lab.parent, names)
