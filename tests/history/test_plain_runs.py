"""The readings of bluesky's own plans, in the report, the exports and the catalog."""

import bluesky.plans as bp
import bluesky.preprocessors as bpp
import h5py
import numpy as np
import pandas
import pytest
from ophyd import Signal
from ophyd.sim import MockFlyer, NullStatus, SynAxis, SynSignal

import kelvinlab
from kelvinlab.devices.signals import TypedSignal
from kelvinlab.history.reading_plots import reading_plots
from kelvinlab.history.readings import events_of, gathered
from kelvinlab.history.report_tables import readings_table
from kelvinlab.journal.streams import Event
from kelvinlab.profile.session import Session


@pytest.fixture
def session():
    with Session(experiment="ft-thermometry") as opened:
        yield opened


def signal(name, source, units="", example=0.0):
    """It asks `source` once at each trigger."""

    def trigger():
        reading["value"] = source()
        return NullStatus()

    reading = {"value": example, "timestamp": 0.0}
    made = TypedSignal(name=name, units=units, value=example)
    made.trigger = trigger
    made.read = lambda: {name: dict(reading)}
    return made


def drawn(session):
    """The axes of each plot of the last run's readings."""
    from matplotlib.figure import Figure

    run = session.journal.find("last")
    streams = gathered(events_of(run, added_only=False), run.start()["time"])
    found = []
    for plot in reading_plots(streams, run.start()):
        found.append(Figure().subplots())
        plot.on(found[-1], simulated=False)
    return found


def exported():
    table = pandas.read_csv(kelvinlab.export("last", "run.csv"))
    return table[table["kind"] == "reading"]


def page():
    return kelvinlab.report("last", "run.html").read_text("utf-8")


@pytest.mark.parametrize(
    "plan",
    [
        lambda detector, motor: bp.scan([detector], motor, 1, 3, 3),
        lambda detector, motor: bp.list_scan([detector], motor, np.array([1.0, 2.0, 3.0])),
    ],
)
def test_a_scan_is_tabled_plotted_against_its_motor_and_exported_with_units(session, plan):
    motor = SynAxis(name="slit")
    session.RE(plan(signal("diode", lambda: 10.25 * motor.position, "mV"), motor))
    (axes,) = drawn(session)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("slit", "diode / mV")
    assert axes.lines[0].get_xydata().tolist() == [[1, 10.25], [2, 20.5], [3, 30.75]]
    rows = exported().query("name == 'diode'")
    assert rows[["part", "value", "unit"]].values.tolist() == [
        [0, 10.25, "mV"],
        [1, 20.5, "mV"],
        [2, 30.75, "mV"],
    ]
    text = page()
    assert all(part in text for part in ("diode / mV</th>", ">30.75<", "diode against slit"))


def test_a_grid_scan_is_a_map(session):
    x = SynAxis(name="x")
    y = SynAxis(name="y")
    diode = signal("diode", lambda: 10.0 * y.position + x.position)
    session.RE(bp.grid_scan([diode], y, 1, 2, 2, x, 0, 2, 3))
    (axes,) = drawn(session)
    (points,) = axes.collections
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "y")
    assert points.get_array().tolist() == [10 * row + at for at, row in points.get_offsets()]


def test_a_count_is_plotted_against_time_and_its_arrays_as_spectra_and_frames(session):
    counter = iter(range(100))
    wavelengths = np.array([500.0, 600.0, 700.0])
    frame = np.arange(4.0).reshape(2, 2)
    detectors = [
        signal("wavelength", lambda: wavelengths, "nm", wavelengths),
        signal("spectrum", lambda: np.full(3, float(next(counter))), "V", wavelengths),
        signal("frame", lambda: frame, "counts", frame),
        signal("level", lambda: 2.5),
        signal("state", lambda: "=open<b>", example=""),
    ]
    session.RE(bp.count(detectors, 20))
    spectra, image, level = drawn(session)
    assert spectra.get_xlabel() == "wavelength / nm"
    assert [line.get_ydata()[0] for line in spectra.lines] == [0, 4, 8, 12, 16, 19]
    assert image.images[0].get_array().tolist() == frame.tolist()
    assert (level.get_xlabel(), len(level.lines[0].get_xdata())) == ("time / s", 20)
    rows = exported()
    assert rows.query("name == 'spectrum[19]'")["value"].tolist() == [19, 19, 19]
    assert rows.query("name == 'frame[0][1]'")["value"].tolist() == [2, 3]
    assert set(rows.query("name == 'state'")["text"]) == {"'=open<b>"}
    assert "=open&lt;b&gt;" in page()


def test_arrays_beyond_a_spreadsheets_rows_are_named_and_smaller_ones_kept(session):
    large = np.zeros((800, 800), np.uint8)
    small = np.ones(2)
    detectors = [signal("a", lambda: large, "", large), signal("b", lambda: small, "", small)]
    session.RE(bp.count(detectors))
    rows = exported()
    assert rows.query("name == 'a'")["text"].item().startswith("800 × 800 values, which the NeXus")
    assert rows.query("name == 'b[0]'")["value"].tolist() == [1, 1]


def test_the_table_of_a_long_run_has_its_two_ends():
    descriptor = {"name": "primary", "data_keys": {"n": {"units": "V"}}}
    (stream,) = gathered((Event(descriptor, 0.0, {"n": n}) for n in range(5000)), 0.0)
    table = readings_table(stream, is_timed=True)
    assert [row[2] for row in table.rows] == [
        *map(str, range(100)),
        "…",
        *map(str, range(4900, 5000)),
    ]
    assert table.left_out == ["4,800 of 5,000 events"]


def test_ragged_and_missing_readings_do_not_stop_a_report(session):
    readings = iter([None, 1.5, [1, [2]], np.ones(2), np.ones(3), "x", 1j])
    session.RE(bp.count([signal("odd", lambda: next(readings))], 7))
    assert "left out" not in page()
    assert len(exported().query("name.str.startswith('odd')")) == 10


def test_a_users_metadata_and_added_streams_are_listed_reported_and_exported(session):
    humidity = Signal(name="humidity", value=41.0)
    gauge = SynSignal(lambda: 7.0, name="gauge")
    flyer = MockFlyer("flyer", gauge, SynAxis(name="shutter"), 1, 2, 2)
    added = bpp.SupplementalData(baseline=[humidity], monitors=[humidity], flyers=[flyer])
    session.RE.preprocessors.append(added)
    session.RE.subscribe(lambda name, document: humidity.put(42.0), "descriptor")
    said = {"experiment": "campaign 7", "settings": {"gain": 30}, "device": "FTIR 2"}
    said |= {"sample": {"name": "W-12"}, "purpose": "<alignment>"}
    session.RE(session.plan("ft-thermometry", {"scans": 2, "monte_carlo_draws": 0}), **said)

    text = page()
    for part in ("campaign 7", "settings.gain", "FTIR 2", "sample.name", "&lt;alignment&gt;"):
        assert part in text
    assert "<h3>humidity_monitor</h3>" in text
    assert "<h3>primary</h3>" not in text
    names = {"baseline.humidity", "humidity_monitor.humidity", "flyer.gauge"}
    assert names <= set(exported()["name"])
    streams = {"primary", "baseline", "humidity_monitor", "flyer"}
    with h5py.File(kelvinlab.export("last", "run.nxs")) as file:
        assert set(file["entry/raw"]) == streams

    session.RE(bp.count([gauge]), **said)
    assert [run.experiment for run in kelvinlab.runs()] == ["campaign 7", "ft-thermometry"]
    (plain,) = kelvinlab.runs(experiment="campaign 7")
    assert (plain.status, plain.results, kelvinlab.calibrations()) == ("success", {}, [])
    catalogued = kelvinlab.catalog()[-2]
    assert set(catalogued) == streams | {"result"}
    assert catalogued["baseline"]["humidity"].read()[-1] == 42
    assert catalogued.start["user_metadata"]["experiment"] == "campaign 7"
