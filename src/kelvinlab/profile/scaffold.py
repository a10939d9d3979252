"""`kelvinlab new`: a plug-in that runs at once, to be made into a laboratory's own."""

import builtins
import keyword
import re
import sys
from dataclasses import dataclass
from importlib.metadata import packages_distributions
from importlib.resources import files
from pathlib import Path
from string import Template

from kelvinlab.errors import InputError
from kelvinlab.experiments.registry import Registry
from kelvinlab.formats.toml import read_toml, table_in

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Scaffold:
    """`lab` is the file to try it with. `to_add` is what a lab.toml that was there would need."""

    experiment: str
    plugin: Path
    lab: Path
    to_add: str | None


def _template(name: str) -> Template:
    return Template((files("kelvinlab") / "templates" / name).read_text(encoding="utf-8"))


def _require_a_free_name(name: str, registry: Registry) -> None:
    function = name.replace("-", "_")
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{name[:_LONGEST_NAME]!r} cannot be an experiment's name; "
            "use letters, digits and hyphens, and begin with a letter, as in window-test"
        )
    if name.replace("_", "-") in registry.names():
        raise InputError(f"there is an experiment {name!r} already; choose another name")
    source = _template("plugin.py.txt").template
    in_the_file = re.findall(r"(?m)^(?:def |class |import .* as |from .* import )?(\w+)", source)
    modules = {*sys.stdlib_module_names, *packages_distributions(), "kelvinlab"}
    if keyword.iskeyword(function) or function in {*in_the_file, *modules, *dir(builtins)}:
        raise InputError(f"{name!r} means something else in Python here; choose another name")


def _missing_from(lab: Path, plugin: str, text: str) -> str:
    """The line that lists the plug-in, and the tables of the devices that this lab lacks."""
    existing = read_toml(lab)
    listed = existing.get("plugins", [])
    names = [str(one) for one in (listed if isinstance(listed, list) else [listed])]
    quoted = ", ".join(f"'{name}'" for name in dict.fromkeys([*names, plugin]))
    parts = [f"plugins = [{quoted}]  # above the first [table]\n"]
    for section in re.split(r"(?m)^(?=\[devices\.)", text)[1:]:
        (device,) = table_in(section)["devices"]
        if device not in existing.get("devices", {}):
            parts.append(f"\n{section.strip()}\n")
    return "".join(parts)


def _write(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_plugin(name: str, lab: Path) -> Scaffold:
    """Write NAME.py beside `lab`, and that file or, if it exists, NAME-lab.toml."""
    name = name.removesuffix(".py")
    _require_a_free_name(name, Registry(lab if lab.exists() else None))
    experiment = name.replace("_", "-")
    words = {"module": name, "experiment": experiment, "function": name.replace("-", "_")}
    plugin = lab.parent / f"{name}.py"
    lab_text = _template("plugin-lab.toml.txt").substitute(words)
    to_add = None
    if lab.exists():  # it may be a real lab, in which stand-ins would pass for instruments
        to_add = _missing_from(lab, plugin.name, lab_text)
        lab = lab.with_name(f"{name}-lab.toml")
    for path in (plugin, lab):
        if path.exists():
            raise InputError(f"{path} exists already, and is left as it is; choose another name")
    _write(plugin, _template("plugin.py.txt").substitute(words))
    _write(lab, lab_text)
    return Scaffold(experiment, plugin, lab, to_add)
