"""What a user waits for: whole commands, against only loading the libraries that they need."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import row, seconds, side_by_side

DEMO = Path(__file__).parents[1] / "examples/demo.py"
TILED = "import bluesky_tiled_plugins, tiled.catalog, tiled.server.app"


def rows():
    with tempfile.TemporaryDirectory() as folder:

        def python(*arguments):
            return partial(
                subprocess.run,
                [sys.executable, *arguments],
                cwd=folder,
                check=True,
                capture_output=True,
            )

        short = python("-m", "kelvinlab", "run", "thermogram", "--data", "started")
        times = side_by_side(short, python("-c", "import bluesky, ophyd"))
        yield row("start-up: a short run, against importing bluesky and ophyd", *times, "s")
        times = side_by_side(
            python("-m", "kelvinlab", "runs", "--data", "started"), python("-c", TILED), repeats=3
        )
        yield row("`kelvinlab runs` in a new process, against importing tiled", *times, "s")
        yield row("the demo, against its limit", seconds(python(DEMO)), 120, "s", 1)
