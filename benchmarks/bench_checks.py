"""What the checks cost: each analysis against that of the last release that had none.

Both are given the same documents. This module is also imported with that release's source.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from chains import CHAINS
from measuring import row
from reanalysis import analysis_seconds

import kelvinlab
from kelvinlab.history.locations import journal_at

WITHOUT_CHECKS = "547917f"
ROOT = Path(__file__).resolve().parents[1]
TURNS = 3


def record(data):
    for chain in CHAINS:
        for name in chain:
            kelvinlab.run(name, data=data, seed=1)


def time_all(data):
    runs = {next(iter(run.documents()))[1]["experiment"]: run for run in journal_at(data).runs()}
    for chain in CHAINS:
        print(*(analysis_seconds(list(runs[name].documents())) for name in chain))


def with_source(source, work, data):
    """What `work` prints, in a process that takes kelvinlab from this folder."""
    code = f"import sys, bench_checks; bench_checks.{work.__name__}(sys.argv[1])"
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(source), str(ROOT / "benchmarks")])
    }
    done = subprocess.run(
        [sys.executable, "-c", code, data], env=environment, stdout=subprocess.PIPE, check=True
    )
    return [float(word) for word in done.stdout.split()]


def median_seconds(turns):
    """Of each analysis, over the turns."""
    return [median(times) for times in zip(*turns, strict=True)]


def rows():
    our_turns = []
    their_turns = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", WITHOUT_CHECKS, "src"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        old_source = Path(folder, "src")
        data = str(Path(folder, "data"))
        with_source(old_source, record, data)
        for _ in range(TURNS):
            our_turns.append(with_source(ROOT / "src", time_all, data))
            their_turns.append(with_source(old_source, time_all, data))
    ours = median_seconds(our_turns)
    theirs = median_seconds(their_turns)
    names = [name for chain in CHAINS for name in chain]
    for chain in CHAINS:
        place = names.index(chain[-1])
        yield row(
            f"{chain[-1]}: its analysis with checks, against none",
            ours[place],
            theirs[place],
            "s",
            1.25,
        )
    yield row("those five and their nine calibrations", sum(ours), sum(theirs), "s", 1.25)
