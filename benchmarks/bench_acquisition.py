"""What the journal and the live analysis add to a RunEngine."""

import tempfile
from pathlib import Path

import bluesky.plans as bp
import numpy as np
from bluesky import RunEngine
from measuring import in_new_process, replay, row, seconds, side_by_side

import kelvinlab
from kelvinlab.callbacks.live import LiveView
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.profile.session import Session

LAB = """
[devices.blackbody]
driver = "simulated"
[devices.spectrometer]
driver = "simulated"
points = 16384
"""
FT = {"unknown_K": [700, 800], "scans": 64}


def session_in(folder):
    Path(folder, "lab.toml").write_text(LAB)
    return Session(folder, Path(folder, "lab.toml"), seed=1)


def one_run(experiment, parameters):
    with tempfile.TemporaryDirectory() as folder:
        lab = session_in(folder).file.path if experiment == "ft-thermometry" else None
        return seconds(
            lambda: kelvinlab.run(experiment, data=folder, lab=lab, seed=1, **parameters)
        )


def median_cost(experiment, scans):
    """The seconds and the peak memory in MB of a run, in a process of its own."""
    costs = [in_new_process(one_run, experiment, {"scans": scans}) for _ in range(3)]
    return np.median(costs, axis=0)


def scaling(experiment, scans):
    """Ten times the scans."""
    few_s, few_MB = median_cost(experiment, scans)
    many_s, many_MB = median_cost(experiment, 10 * scans)
    yield row(
        f"{experiment}, {10 * scans} scans a view against {scans}: time", many_s, few_s, "s", 11
    )
    yield row("the same: peak memory", many_MB, few_MB, "MB", 1.2)


def rows():
    # Only here, or tiled would add 300 MB to both sides of each row on memory.
    from bluesky_tiled_plugins import TiledWriter
    from stock_tiled import stock_catalog

    with tempfile.TemporaryDirectory() as folder, session_in(folder) as session:
        session.recorder.viewer = lambda start, analysis: LiveView(
            start, analysis, publish=lambda result: None
        )
        replay(
            session.lab.devices["spectrometer"].backend,
            "interferogram",
            session.lab.devices["blackbody"],
            FT["scans"],
        )
        stock = RunEngine()
        bare = RunEngine()
        stock.subscribe(TiledWriter(stock_catalog(Path(folder, "stock")), max_array_size=0))
        engines = (session.RE, stock, bare)
        ours, theirs, alone = side_by_side(
            *(lambda RE=RE: RE(session.plan("ft-thermometry", FT)) for RE in engines)
        )
        assert session.recorder.last.status == "success"
        yield row(
            "256 scans of 16,384 points, journal and live analysis, against TiledWriter",
            ours,
            theirs,
            "s",
            0.6,
        )
        yield row("the same, against a bare RunEngine", ours, alone, "s", 1.3)

        signal = TypedSignal(name="signal")
        ours, alone = side_by_side(
            *(lambda RE=RE: RE(bp.count([signal], 2000)) for RE in (session.RE, bare))
        )
        yield row("2,000 scalar events, against a bare RunEngine", ours, alone, "s", 1.2)
    yield from scaling("ft-thermometry", 128)
    yield from scaling("nesr", 72)
