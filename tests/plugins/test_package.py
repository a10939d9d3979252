"""A family in a package of its own, built and installed outside the checkout."""

import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import kelvinlab

NAME = "lamp-intensity"


@pytest.fixture(scope="module")
def installed(tmp_path_factory, examples):
    folder = tmp_path_factory.mktemp("lamps")
    source = shutil.copytree(examples / "lamps-package", folder / "source")
    site = folder / "site-packages"
    options = ["--no-deps", "--no-build-isolation", "--offline", "--python", sys.executable]
    command = [sys.executable, "-m", "uv", "pip", "install", *options, "--target", site, source]
    subprocess.run(command, check=True, capture_output=True)
    shutil.rmtree(source / "kelvinlab_lamps")
    return site


@pytest.fixture
def lamps(installed, monkeypatch):
    monkeypatch.syspath_prepend(installed)
    yield installed
    for name in [name for name in sys.modules if name.startswith("kelvinlab_lamps")]:
        del sys.modules[name]


def test_its_own_tests_run_the_compliance_test_on_it(installed):
    paths = os.pathsep.join(filter(None, [str(installed), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests"],
        cwd=installed.parent / "source",
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "9 passed" in done.stdout) == (0, True), done.stdout


def test_the_compliance_test_fails_a_family_that_breaks_a_rule(lamps, monkeypatch, tmp_path):
    from kelvinlab_lamps import intensity

    from kelvinlab.compliance import Compliance

    def wrong(current_A, responsivity_A_per_lx, distance_m):
        return {"intensity": current_A / responsivity_A_per_lx * distance_m}

    def unrepeatable(**inputs):
        return {"intensity": sound(**inputs)["intensity"] + 1e-9 * next(calls)}

    sound = intensity.model
    calls = itertools.count()
    for model, words in [(wrong, "and truly"), (unrepeatable, "a replay gives other numbers")]:
        monkeypatch.setattr(intensity, "model", model)
        with pytest.raises(AssertionError, match=words):
            Compliance().test_it_finds_the_truth_and_replays_to_the_same(NAME, tmp_path / words)


def test_it_is_listed_calibrated_imported_and_troubled_as_ours_are(lamps, cli):
    assert NAME in [one["name"] for one in cli("experiments", "--json").objects]
    Path("certificate.toml").write_text(
        'experiment = "certificate"\ndevice = "photometer"\nsimulated = true\n'
        "valid_until = 2999-01-01\nvalues.responsivity_A_per_lx = { value = 1.2e-8, u = 1.2e-11 }"
    )
    issued = kelvinlab.import_record("certificate.toml")
    result = kelvinlab.run(NAME)
    row = f"responsivity (certificate {issued.uid[:8]})"
    assert result["intensity"].budget[row] == approx(0.001 * result["intensity"].value)

    Path("lamp.csv").write_text("Photocurrent / nA\n750.1\n749.8\n750.3\n749.8\n")
    Path("record.toml").write_text(
        f'experiment = "{NAME}"\nfile = "lamp.csv"\nresponsivity_A_per_lx = 1.2e-8\ndistance_m = 2'
    )
    assert kelvinlab.import_record("record.toml")["intensity"].value == approx(250.0)

    Path("troubled.toml").write_text('[simulation]\ntroubles = ["lamps-still-warming"]')
    assert (result.doubtful, kelvinlab.run(NAME, lab="troubled.toml").doubtful) == (False, True)


def test_a_mistake_in_it_has_its_file_and_line(lamps, monkeypatch):
    from kelvinlab_lamps import intensity

    monkeypatch.setattr(intensity, "checked_mean", None)
    result = kelvinlab.run(NAME)
    assert (result.status, result.events) == ("analysis-failed", 20)
    assert f"{lamps / 'kelvinlab_lamps' / 'intensity.py'}, line" in result.error
