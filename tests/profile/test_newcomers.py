"""The console, for someone who has never met bluesky."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from processes import spawn

import kelvinlab


@pytest.fixture
def start():
    started = []

    def start_lab(**options):
        started.append(kelvinlab.start(**options))
        return started[-1]

    yield start_lab
    for lab in started:
        lab.close()


def test_run_returns_the_result_and_the_runengine_still_returns_uids(start, capsys, lab_file):
    lab = start(lab=lab_file())
    result = lab.run("ft-thermometry", scans=2, sample="a")
    assert (result.sample, result.events, result.uid) == ("a", 6, kelvinlab.show().uid)
    assert f"SIMULATED  1 warning(s)  sample.temperature = {result['sample.temperature']}" in (
        capsys.readouterr().out
    )
    failed = lab.run("ft-thermometry", scans=2, unknown_K=300, window_per_cm=[3500, 3700])
    assert failed.status == "analysis-failed"
    with pytest.raises(kelvinlab.InputError, match="did you mean 'scans'"):
        lab.run("ft-thermometry", scanz=2)

    def twice():
        yield from lab.ft_thermometry(scans=2)
        yield from lab.bpp.pchain(lab.ft_thermometry(scans=2))

    starts = []
    uids = lab.RE(twice()) + lab.RE(
        lab.ft_thermometry(scans=2), {"start": [lambda *one: starts.append(one[1])]}
    )
    assert list(uids) == [run.uid for run in lab.runs(since="yesterday", limit=3)][::-1]
    assert starts[0]["plan_type"] == "generator"


def test_run_returns_a_run_whose_device_failed(start, emulated):
    emulated.put("broken", 1)
    result = start(lab=emulated.file).run("ft-thermometry", scans=2)
    assert (result.status, "laser is off" in result.error, emulated.is_safe) == (
        "failed",
        True,
        True,
    )


def test_a_plan_without_the_runengine_says_how_to_run_it():
    script = "ft_thermometry(scans=8)\nprint(len(runs()), 'runs')\ncount([room])"
    output, errors = spawn("console", stdin=-1).communicate(script, timeout=120)
    assert "nothing has run yet. To run it, type: RE(ft_thermometry(scans=8))" in errors
    assert ("0 runs" in output, "type: RE(count(...))" in output) == (True, True)


def test_the_tables_list_this_labs_experiments_and_read_its_devices(start, cli, emulated):
    cli("new", "glass")
    lab = start()
    assert [row["experiment"] for row in lab.experiments()] == ["glass"]
    assert "other experiment(s) need devices" in repr(lab.experiments())
    assert "readings at each position" in repr(lab.experiments("glass"))
    (detector,) = (row for row in lab.devices() if row["device"] == "detector")
    assert (detector["value"], detector["unit"]) == ("read in a plan", "V")
    assert "SIMULATED" in repr(lab.devices())

    emulated.put("room", 296.5)
    lab = start(lab=emulated.file)
    assert "ft-thermometry" in [row["experiment"] for row in lab.experiments()]
    (room,) = (row for row in lab.devices() if row["device"] == "room")
    assert (room["value"], room["unit"], lab.runs()) == ("296.5", "K", [])


def test_plot_gives_the_experiments_figures_and_a_plugins_own(cli, tmp_path):
    figures = kelvinlab.run("ft-thermometry", scans=2).plot()
    assert all(isinstance(figure, Figure) for figure in figures)
    assert figures[0].axes[0].get_title("left") == "Spectra (simulated)"
    assert len(kelvinlab.show().plot()) == len(figures)
    with pytest.raises(kelvinlab.InputError, match="plot show"):
        kelvinlab.runs()[0].plot()

    cli("new", "glass")
    drawing = "figure=lambda result, axes: axes.plot([1, 7]),\n    limits="
    Path("glass.py").write_text(Path("glass.py").read_text().replace("limits=", drawing))
    elsewhere = Path("lab.toml").rename("other.toml")
    (figure,) = kelvinlab.run("glass", lab=elsewhere).plot()
    assert figure.axes[0].lines[0].get_ydata().tolist() == [1, 7]


IN_A_WINDOW = """
import sys
import kelvinlab
from matplotlib import pyplot
from PIL import ImageGrab

lab = kelvinlab.start()
seen = []

def until_drawn():
    '''Holds the run open, so that what is on the screen was drawn from an estimate.'''
    for _ in range(200):
        yield from lab.bps.sleep(0.5)
        screen = ImageGrab.grab()
        if (31, 119, 180) in (colour[:3] for _, colour in screen.getcolors(2**24)):  # a curve's
            screen.save("screen.png")
            seen.append(kelvinlab.show().status)
            return

def slowly(message):
    if message.command == "close_run":
        return lab.bpp.pchain(until_drawn(), lab.bpp.single_gen(message)), None
    if message.command == "save":
        return lab.bpp.single_gen(message), lab.bps.sleep(0.2)
    return None, None

lab.RE(lab.bpp.plan_mutator(lab.ft_thermometry(scans=8), slowly))
figures = kelvinlab.show().plot()
print(seen, len(figures) + 1 == len(pyplot.get_fignums()), file=sys.stderr)
"""


def test_live_figures_reach_a_real_window_while_the_run_goes_on(emulated):
    if not (shutil.which("Xvfb") and find_spec("_tkinter")):
        pytest.skip("Xvfb or Tk is not installed; .ci/run installs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            settings = {
                "DISPLAY": f":{screen.stdout.readline().strip()}",
                "MPLBACKEND": "tkagg",
                "KELVINLAB_LAB": str(emulated.file),
            }
            done = subprocess.run(
                [sys.executable, "-c", IN_A_WINDOW],
                env=os.environ | settings,
                capture_output=True,
                text=True,
                timeout=180,
            )
        finally:
            screen.terminate()
    assert done.stderr.endswith("['running'] True\n"), done.stderr
