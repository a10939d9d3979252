"""Each family is a plug-in: nothing else needs its files, or loads them."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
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
