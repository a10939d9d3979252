"""Whatever is wrong with a plug-in, its run is stored, reported and exported."""

import hashlib
import io
import logging
from pathlib import Path

import pandas
import pytest

import kelvinlab
from kelvinlab.callbacks.live_figures import LiveFigures
from kelvinlab.experiments.registry import Registry
from kelvinlab.history.watch import watch
from kelvinlab.journal.store import Journal, StoredRun

PLUGIN = """
import bluesky.plan_stubs as bps
import numpy as np

import kelvinlab
from kelvinlab.analysis.outcome import Series
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.callbacks.plot import Plot
from kelvinlab.experiments.experiment import Experiment
from kelvinlab.plans.steps import measurement
from kelvinlab.settings.shared import Settings


def drift(lab):
    (room,) = lab.need("room")
    steps = lambda: bps.repeat(lambda: bps.trigger_and_read([room]), 3)
    yield from measurement([], Settings(), 3, steps)


class Drift(Analysis):
    Settings = Settings

    def __init__(self, start):
        super().__init__(start)
        pass  # constructor

    def take(self, stream, data):
        pass

    def conclude(self, outcome, draws):
        outcome.series["x"] = Series(np.array([1.5, 2.5]), "V")
        outcome.series["x.u"] = Series(np.array([0.25, 0.5]), "V")
        pass  # conclude


def truth(world, settings, data):
    pass  # truth
    return {}


def draw(axes):
    pass  # draw


def figures(result):
    pass  # figures
    return [Plot("First", "", "", draw), Plot("Second", "", "", lambda axes: None)]


DRIFT = Experiment(drift, Drift, figures, truth)
pass  # import
"""


def write_plugin(faulty=None, source=PLUGIN):
    """Returns how a message names the line that is at fault."""
    Path("lab.toml").write_text('plugins = ["drift.py"]\n[devices.room]\ndriver = "simulated"\n')
    Path("drift.py").write_text(source.replace(f"pass  # {faulty}\n", "1 / 0\n"))
    line = source.partition(f"# {faulty}\n")[0].count("\n") + 1
    return f"drift.py, line {line}: ZeroDivisionError"


def page():
    return kelvinlab.report("last", "run.html").read_text("utf-8")


def exported():
    return pandas.read_csv(kelvinlab.export("last", "run.csv"))


def assert_has_its_readings():
    assert "room_temperature against time" in page()
    assert exported().query("name == 'room_temperature'")["unit"].tolist() == ["K"] * 3


@pytest.mark.parametrize("faulty", ["constructor", "truth", "conclude"])
def test_a_fault_in_the_analysis_gets_its_line_and_costs_no_raw_data(faulty):
    place = write_plugin(faulty)
    result = kelvinlab.run("drift")
    assert (result.status, result.events) == ("analysis-failed", 3)
    assert place in result.error
    assert kelvinlab.show().error == result.error
    assert kelvinlab.verify() == []
    assert_has_its_readings()
    write_plugin()
    assert kelvinlab.reanalyze("last")[0].status == "success"


def test_an_experiment_with_no_callback_succeeds_with_its_readings():
    write_plugin(source=PLUGIN.replace("(drift, Drift, figures, truth)", "(drift)"))
    assert kelvinlab.run("drift").status == "success"
    assert (kelvinlab.show().status, kelvinlab.verify()) == ("success", [])
    assert_has_its_readings()


def test_array_results_are_named_and_exported():
    write_plugin()
    result = kelvinlab.run("drift")
    assert "x: 2 values, 1.5 to 2.5 V, with u of 0.25 to 0.5 V" in repr(result)
    rows = exported().query("kind == 'series'")
    assert rows[["name", "value", "u"]].values.tolist() == [["x", 1.5, 0.25], ["x", 2.5, 0.5]]


@pytest.mark.parametrize("fate", ["deleted", "unlisted", "import", "figures", "draw"])
def test_a_report_is_written_whatever_has_become_of_the_plugin(fate):
    write_plugin()
    digest = hashlib.sha256(Path("drift.py").read_bytes()).hexdigest()
    kelvinlab.run("drift")
    cause = write_plugin(fate)
    if fate == "deleted":
        Path("drift.py").unlink()
        cause = "there is no file"
    elif fate == "unlisted":
        Path("lab.toml").unlink()
        cause = "no plug-in that is installed or in lab.toml"
    text = page()
    (lapse,) = (line for line in text.splitlines() if "left out" in line)
    assert cause in lapse
    assert all(part in text for part in ("<code>drift.py</code>", digest, "1.5 to 2.5 V"))
    stand_in = 'alt="Second"' if fate == "draw" else 'alt="room_temperature against time"'
    assert stand_in in text


def test_a_live_figure_that_fails_ends_only_those_of_its_run(caplog):
    place = write_plugin("figures")
    result = kelvinlab.run("drift")
    figures = LiveFigures(Registry(Path("lab.toml")).figures_of)
    figures.enabled = True
    for _ in range(2):
        figures.publish(result)
        figures.refresh(now=True)
    (warning,) = (one.message for one in caplog.records if one.levelno == logging.WARNING)
    assert place in warning
    assert figures.enabled


def test_watch_shows_a_run_whose_callback_cannot_be_made(data, monkeypatch):
    write_plugin("constructor")
    uid = kelvinlab.run("drift").uid
    answers = [True]  # it is under way when the watch begins
    monkeypatch.setattr(StoredRun, "is_running", lambda run: bool(answers and answers.pop()))
    table = io.StringIO()
    assert next(watch(Journal(data), table, Registry(Path("lab.toml")))).uid == uid
    assert "room_temperature / K" in table.getvalue()
