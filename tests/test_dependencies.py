"""What pyproject.toml asks for is enough, although the tests run with every extra installed."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import bluesky.plans as bp
from ophyd_async.core import StaticPathProvider, UUIDFilenameProvider
from ophyd_async.plan_stubs import ensure_connected
from ophyd_async.sim import SimBlobDetector
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import kelvinlab
from kelvinlab.profile.session import Session

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CORE = [Requirement(line) for line in PROJECT["dependencies"]]
EXTRAS = [
    Requirement(line) for lines in PROJECT["optional-dependencies"].values() for line in lines
]

READS_THE_CATALOG = """
import sys

sys.modules.update(dict.fromkeys(sys.argv[1:]))  # None makes a module impossible to import

import kelvinlab
import kelvinlab.history.catalogs.shared
import kelvinlab.web.tiled_server

catalog = kelvinlab.catalog()
print(catalog[-1]["primary"].read()["spectrometer_interferogram"].shape)
print([name for name, _ in catalog[-1].documents()][-1])
print(len(catalog.v1[-1].table()))
print(catalog[-2]["primary"].metadata["notes"][0])
"""


def installed_by(requirements):
    """The names of these distributions, and of all that they require in turn."""
    seen = set()
    waiting = list(requirements)
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        for extra in ("", *requirement.extras):
            if (name, extra) in seen:
                continue
            seen.add((name, extra))
            for further in map(Requirement, requires(name) or ()):
                if further.marker is None or further.marker.evaluate({"extra": extra}):
                    waiting.append(further)
    return {name for name, _ in seen}


def modules_of(distributions):
    return {
        module
        for module, owners in packages_distributions().items()
        if distributions & set(map(canonicalize_name, owners))
    }


def imported_by_the_source():
    modules = set()
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                modules.add(node.module)
    return {module.partition(".")[0] for module in modules}


def test_every_library_that_the_source_imports_is_listed():
    listed = modules_of({canonicalize_name(one.name) for one in CORE + EXTRAS})
    imported = imported_by_the_source()
    assert "numpy" in imported
    assert imported - listed - sys.stdlib_module_names - {"kelvinlab"} == set()


def test_each_listed_library_is_pinned_within_its_bounds():
    pins = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().split())
    for one in CORE + EXTRAS:
        if one.name != "kelvinlab":
            assert pins[canonicalize_name(one.name)] in one.specifier, one


def test_the_catalog_needs_no_extra_and_names_the_one_for_hdf5_frames(tmp_path):
    with Session() as session:
        provider = StaticPathProvider(UUIDFilenameProvider(), tmp_path)
        detector = SimBlobDetector(provider, name="blob")
        session.RE(ensure_connected(detector))
        session.RE(bp.count([detector], 2))
    kelvinlab.run("ft-thermometry", scans=2)
    core = modules_of(installed_by(CORE) | {"kelvinlab"})
    absent = packages_distributions().keys() - core - sys.stdlib_module_names - {"kelvinlab"}
    assert {"h5py", "hdf5plugin", "duckdb", "asyncpg"} <= absent

    command = [sys.executable, "-c", READS_THE_CATALOG, *absent]
    reply = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert reply.returncode == 0, reply.stderr
    shape, last_document, rows, note = reply.stdout.splitlines()
    assert (shape, last_document, rows) == ("(6, 4096)", "stop", "6")
    assert note.endswith("this needs h5py, from the 'detectors' extra")
