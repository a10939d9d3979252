"""What a user waits for: whole commands, against only loading the libraries that they need."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import row, seconds, side_by_side

DEMO = Path(__file__).parents[1] / "examples/demo.py"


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
        yield row("start-up: a short run, against importing bluesky and ophyd", *times, "s", 1.5)
        yield row("the demo, against its limit", seconds(python(DEMO)), 120, "s", 1)
