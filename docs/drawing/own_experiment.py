"""The readings of the third tutorial's experiment, made from the files that its page shows."""

import re
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import kelvinlab
from kelvinlab.history.reading_plots import reading_plots
from kelvinlab.history.readings import events_of, gathered
from kelvinlab.journal.store import Journal

_PAGE = Path(__file__).parents[1] / "tutorials/your-experiment.md"
_FILE = re.compile(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```", re.S)


def draw() -> Figure:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in _FILE.findall(_PAGE.read_text("utf-8")):
            (folder / file).write_text(text, "utf-8")
        lab = folder / "lab.toml"
        lab.write_text(f'plugins = ["furnace.py"]\n{lab.read_text("utf-8")}', "utf-8")
        kelvinlab.run("furnace-temperature", repeats=20, lab=lab, data=folder / "data")
        run = Journal(folder / "data").find("last")
        start = run.start()
        streams = gathered(events_of(run, added_only=False), start["time"])
    figure = Figure((8, 3), dpi=80, layout="constrained")
    reading_plots(streams, start)[0].on(figure.subplots(), simulated=True)
    return figure
