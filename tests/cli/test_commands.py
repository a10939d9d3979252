import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"bluesky", "tiled", "numpy"}),
        (["run", "ft-thermometry", "--set", "scans=2"], {"tiled"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    script = f"""
import sys
from kelvinlab.cli import execute
assert not execute({arguments})
print(*sys.modules)
"""
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "kelvinlab.cli" in modules
    assert not unwanted & set(modules)


def test_show_repeats_what_run_and_import_print(cli, examples):
    for command in (
        ["run", "ft-thermometry", "--set", "scans=2"],
        ["import", examples / "ft-thermometry/record.toml"],
    ):
        (made,) = cli(*command, "--json").objects
        assert (
            cli("show", "last", "--json").objects
            == cli("show", made["uid"][:6], "--json").objects
            == [made]
        )
        assert ("truth" in made) == (command[0] == "run")
        assert {"value", "u", "unit", "interval95", "budget"} <= set(
            made["results"]["sample.temperature"]
        )
        assert "SIMULATED" in cli("show", "last").out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["show", "last"], "no runs"),
        (["run", "ft"], "ft-thermometry"),
        (["run"], "Missing argument"),
        (["import", "."], "not a file"),
        (["run", "ft-thermometry", "--seed", "-1"], "seed"),
        (["run", "ft-thermometry", "--lab", "none.toml"], "no such file"),
    ],
)
def test_bad_usage_is_one_plain_line(cli, arguments, cause):
    reply = cli(*arguments)
    assert (reply.code, reply.out, reply.err.count("\n")) == (2, "", 1)
    assert cause in reply.err
