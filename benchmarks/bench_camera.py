"""Frames of 640 × 512: memory against their number, and time against the stock TiledWriter."""

import tempfile
from pathlib import Path

from bluesky import RunEngine
from measuring import in_new_process, replay, row, side_by_side

import kelvinlab
from kelvinlab.callbacks.live import LiveView
from kelvinlab.profile.session import Session

LAB = "".join(
    f'[devices.{role}]\ndriver = "simulated"\n'
    for role in ("area_blackbody", "distance", "weather", "camera")
)


def session_in(folder):
    Path(folder, "lab.toml").write_text(LAB + "rows = 512\ncolumns = 640\n")
    return Session(folder, Path(folder, "lab.toml"), seed=1)


def one_run(frames):
    with tempfile.TemporaryDirectory() as folder:
        lab = session_in(folder).file.path
        result = kelvinlab.run("transmittance", data=folder, lab=lab, cycles=2, frames=frames // 5)
        assert result.status == "success"


def rows():
    # Only here, or tiled would add 300 MB to both sides of each row on memory.
    from bluesky_tiled_plugins import TiledWriter
    from stock_tiled import stock_catalog

    _, few_MB = in_new_process(one_run, 50)
    _, many_MB = in_new_process(one_run, 500)
    yield row(
        "transmittance, 500 frames of 640 × 512 against 50: peak memory", many_MB, few_MB, "MB", 1.2
    )
    with tempfile.TemporaryDirectory() as folder, session_in(folder) as session:
        session.recorder.viewer = lambda start, analysis: LiveView(
            start, analysis, publish=lambda result: None
        )
        replay(
            session.lab.devices["camera"].backend, "frame", session.lab.devices["area_blackbody"], 7
        )
        stock = RunEngine()
        parameters = {"cycles": 2, "frames": 100}
        stock.subscribe(TiledWriter(stock_catalog(Path(folder, "stock")), max_array_size=0))
        runs = (
            lambda RE=RE: RE(session.plan("transmittance", parameters))
            for RE in (session.RE, stock)
        )
        ours, theirs = side_by_side(*runs, repeats=3)
        assert session.recorder.last.status == "success"
        yield row(
            "those 500 frames, journal and live analysis, against TiledWriter", ours, theirs, "s", 1
        )
