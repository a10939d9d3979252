"""The figures of the second and third tutorials, made from the files that their pages show."""

import re
import shutil
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from results import side_by_side

import kelvinlab
from kelvinlab.history.reading_plots import reading_plots
from kelvinlab.history.readings import events_of, gathered
from kelvinlab.journal.store import Journal

_ROOT = Path(__file__).parents[2]
_FILE = re.compile(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```", re.S)


def _save_files_of(page: str, folder: Path) -> None:
    for file, text in _FILE.findall((_ROOT / "docs/tutorials" / page).read_text("utf-8")):
        (folder / file).write_text(text, "utf-8")


def own_files() -> Figure:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(_ROOT / "examples/ft-thermometry", Path(name, "files")))
        _save_files_of("your-files.md", folder)
        kelvinlab.import_record(folder / "record.toml", data=name)
        added = {"thermometer_error_K": {"value": 0, "u": 0.7}, "drift_bound": 0.005}
        (result,) = kelvinlab.reanalyze("last", data=name, **added)
    return side_by_side(result, ("Radiance", "Temperature of sample"), (10, 2.8))


def own_experiment() -> Figure:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _save_files_of("your-experiment.md", folder)
        lab = folder / "lab.toml"
        lab.write_text(f'plugins = ["furnace.py"]\n{lab.read_text("utf-8")}', "utf-8")
        kelvinlab.run("furnace-temperature", repeats=20, lab=lab, data=folder / "data")
        run = Journal(folder / "data").find("last")
        start = run.start()
        streams = gathered(events_of(run, added_only=False), start["time"])
    figure = Figure((8, 3), dpi=80, layout="constrained")
    reading_plots(streams, start)[0].on(figure.subplots(), simulated=True)
    return figure
