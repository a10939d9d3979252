"""Each result's value and u: of every experiment with seed 0, and of every example.

A change to the code's structure must not move them. After a change that is meant to, check it
against its paper, and write them again with: python tests/recorded.py [KEY]...
"""

import json
import sys
import tempfile
from pathlib import Path

from pytest import approx

import kelvinlab

FILE = Path(__file__).with_name("recorded_results.json")
RECORDED = json.loads(FILE.read_text())


def require_as_recorded(key, numbers):
    """`numbers` has each result's value and u. The margins are for rounding on other machines."""
    assert list(numbers) == list(RECORDED[key])
    for name, (value, u) in RECORDED[key].items():
        assert numbers[name][0] == approx(value, rel=1e-9, abs=1e-4 * u), name
        assert numbers[name][1] == approx(u, rel=1e-4, abs=1e-12 * abs(value)), name


def _measured(key):
    with tempfile.TemporaryDirectory() as data:
        if key.endswith(".toml"):
            result = kelvinlab.import_record(FILE.parents[1] / key, data=data)
        else:
            result = kelvinlab.run(key, data=data, seed=0)
    return {name: (one.value, one.u) for name, one in result.results.items()}


def _lines(key):
    rows = [f'  "{name}": [{value:.12g}, {u:.8g}]' for name, (value, u) in RECORDED[key].items()]
    return f' "{key}": {{\n' + ",\n".join(rows) + "\n }"


if __name__ == "__main__":
    for key in sys.argv[1:] or list(RECORDED):
        RECORDED[key] = _measured(key)
    FILE.write_text("{\n" + ",\n".join(map(_lines, RECORDED)) + "\n}\n")
