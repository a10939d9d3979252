"""Years of runs: searching them, measuring among them, and cataloguing them.

But for the cataloguing, each time is that of a whole process.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from archive import fill
from measuring import row, seconds, side_by_side
from stock_tiled import stock_catalog

import kelvinlab

SEARCH = ("runs", "--search", "PLE 123", "--where", "sample.temperature>700")
MEASURE = ("run", "ft-thermometry", "--set", "scans=2")
CATALOGUED = 300


def command(data, *words):
    whole = [sys.executable, "-m", "kelvinlab", *words, "--data", data]
    printed = subprocess.run(whole, check=True, capture_output=True, text=True).stdout
    assert "sample.temperature = " in printed


def after_a_new_run(data):
    """The seconds of a search that has one run to catch up with."""
    kelvinlab.run("ft-thermometry", scans=2, data=data)
    return seconds(partial(command, data, *SEARCH))


def ten_thousand(folder):
    small = folder / "small"
    large = folder / "large"
    fill(small, 2)
    fill(large, 10_000)
    show = partial(command, small, "show", "last")
    search = partial(command, large, *SEARCH)
    first = seconds(search)
    later, shown = side_by_side(search, show)
    yield row("the first search among 10,000 runs, against `show` among 2", first, shown, "s", 60)
    yield row("a later search there, against the same", later, shown, "s", 2.5)
    empty = (folder / f"empty {turn}" for turn in range(10))
    times = side_by_side(partial(command, large, *MEASURE), lambda: command(next(empty), *MEASURE))
    yield row("a measurement there, against one in an empty folder", *times, "s", 1.2)


def hundred_thousand(folder):
    folders = [folder / "larger", folder / "large"]
    for data, count in zip(folders, (100_000, 10_000), strict=True):
        fill(data, count, lean=True)
        command(data, *SEARCH)
    times = side_by_side(*(partial(command, data, *SEARCH) for data in folders))
    yield row("a search among 100,000 runs, against one among 10,000", *times, "s", 2)
    turns = [[after_a_new_run(data) for data in folders] for _ in range(5)]
    times = (sorted(one)[2] for one in zip(*turns, strict=True))
    yield row("the same, each just after a new run", *times, "s", 2)


def cataloguing(folder):
    """From runs that are not yet in the index, so that reading them counts too."""
    data = folder / "data"
    kelvinlab.catalog(data=data)
    stock = stock_catalog(folder / "stock")
    stock.create_container("to warm up")
    fill(data, CATALOGUED)
    began = time.perf_counter()
    assert len(kelvinlab.catalog(data=data)) == CATALOGUED
    ours = time.perf_counter() - began
    theirs = seconds(lambda: [stock.create_container(str(key)) for key in range(CATALOGUED)])
    times = (1000 * total / CATALOGUED for total in (ours, theirs))
    yield row("cataloguing a run, against making an empty tiled node", *times, "ms", 5)


def rows():
    for part in (ten_thousand, hundred_thousand, cataloguing):
        with tempfile.TemporaryDirectory() as folder:
            yield from part(Path(folder))
