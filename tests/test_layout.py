"""Each family is a plug-in: nothing else needs its files, or loads them."""

import ast
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest
from registered import REGISTRY

import kelvinlab

PACKAGE = Path(kelvinlab.__file__).parent
FAMILIES = {family.name: family for family in REGISTRY.families}
QUICK = {
    "ft": ["ft-thermometry", "--set", "scans=2"],
    "nesr": ["nesr", "--set", "scans=2"],
    "pulse": ["prism-check"],
    "sdwt": ["wavelength-calibration"],
    "camera": ["thermogram"],
    "thermometer": ["thermometer-reading"],
}
RUN_AND_REPORT = """
import json, sys
from kelvinlab.cli import execute
codes = [execute(["run", *sys.argv[1:]]), execute(["reanalyze", "last"])]
codes += [execute(["report", "last", "-o", "page.html"]), execute(["verify"])]
print(json.dumps([codes, [name for name in sys.modules if name.startswith("kelvinlab")]]))
"""


def family_of(parts):
    return next((part for part in parts if part in FAMILIES), None)


def shared_files():
    paths = sorted(PACKAGE.rglob("*.py"))
    return [
        path for path in paths if not family_of(path.relative_to(PACKAGE).with_suffix("").parts)
    ]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_runs_without_the_next_and_loads_no_other(name, tmp_path):
    """import-linter shows that none imports another, so one deletion of each stands for all."""
    names = list(FAMILIES)
    deleted = names[names.index(name) - 1]
    copy = tmp_path / "source" / "kelvinlab"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns(deleted, f"{deleted}.py"))
    assert not list(copy.rglob(f"{deleted}.py")) + list(copy.rglob(deleted))
    done = subprocess.run(
        [sys.executable, "-c", RUN_AND_REPORT, *QUICK[name]],
        env=os.environ | {"PYTHONPATH": str(copy.parent)},
        capture_output=True,
        text=True,
    )
    codes, modules = json.loads(done.stdout.splitlines()[-1])
    assert (codes, "could not be loaded" in done.stderr) == ([0, 0, 0, 0], False), done.stderr
    others = {module for module in modules if family_of(module.split(".")) not in (None, name)}
    assert others == {f"kelvinlab.experiments.{other}" for other in set(names) - {name, deleted}}


def test_shared_code_names_no_experiment_or_role_of_a_family():
    # Kinds of device, and words with another meaning, such as a Modbus coil.
    general = {"camera", "spectrometer", "transmittance", "coil", "mirror", "filters"}
    owned = {name for family in FAMILIES.values() for name in [*family.by_name, *family.roles]}
    found = {
        (path.name, node.value)
        for path in shared_files()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in owned - general
    }
    assert found == set()


def test_no_two_classes_share_a_name():
    sources = [path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")]
    names = Counter(name for text in sources for name in re.findall(r"(?m)^class ([A-Z]\w*)", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_parts_of_a_family_have_docstrings():
    for name in kelvinlab.plugin.__all__:
        assert getattr(kelvinlab.plugin, name).__doc__, name


def plugin_modules():
    within = pkgutil.iter_modules(kelvinlab.plugin.__path__, "kelvinlab.plugin.")
    return [kelvinlab.plugin, *(import_module(module.name) for module in within)]


def test_the_manual_names_every_part_of_a_family():
    names = ("how-to/families.md", "reference/plugin-parts.md")
    pages = [Path(__file__).parents[1] / "docs" / one for one in names]
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    names = [name for module in plugin_modules() for name in module.__all__]
    assert [name for name in names if f"`{name}`" not in manual] == []


def shared_imports(family):
    """Each module and name that a family's files take from the rest of kelvinlab."""
    for path in set(PACKAGE.rglob("*.py")) - set(shared_files()):
        if family_of(path.relative_to(PACKAGE).with_suffix("").parts) != family:
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            parts = node.module.split(".") if isinstance(node, ast.ImportFrom) else [""]
            if parts[0] == "kelvinlab" and family not in parts:
                yield from ((node.module, alias.name) for alias in node.names)


def test_the_thermometer_family_takes_only_what_a_plug_in_can():
    """The layers keep it from the public modules themselves, so it takes the same objects."""
    modules = [kelvinlab, kelvinlab.uncertainty, kelvinlab.radiometry, *plugin_modules()]
    public = {id(getattr(module, name)) for module in modules for name in module.__all__}
    behind_public_ones = {  # which check their arguments, or find a start, and then call these
        ("kelvinlab.analysis.radiometry", "planck_wavelength"),
        ("kelvinlab.analysis.radiometry", "radiance_temperature"),
        ("kelvinlab.analysis.uncertainty", "fit"),
    }
    taken = set(shared_imports("thermometer"))
    private = {one for one in taken if id(getattr(import_module(one[0]), one[1])) not in public}
    assert private == behind_public_ones
