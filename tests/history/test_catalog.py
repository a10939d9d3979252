import json
import shutil

import bluesky.plans as bp
import h5py
import numpy as np
import pytest
from ophyd import Signal
from ophyd.sim import SynSignalWithRegistry
from ophyd_async.core import StaticPathProvider, UUIDFilenameProvider
from ophyd_async.plan_stubs import ensure_connected
from ophyd_async.sim import SimBlobDetector
from pytest import approx
from tiled.client.utils import ClientError
from tiled.queries import Key

import kelvinlab
from kelvinlab.profile.session import Session

HOSTILE = '<script>alert(1)</script> [bold]$\\frac{$ 100% "q" \' OR 1=1 -- \x1b[2J 温度'


def test_runs_are_found_by_sample_date_and_value_a_page_at_a_time(cli, examples, tmp_path):
    shutil.copytree(examples / "ft-thermometry", tmp_path / "old")
    record = tmp_path / "old/record.toml"
    record.write_text("measured = 2020-05-17T10:00:00\n" + record.read_text())
    old = kelvinlab.import_record(record)
    cool, hot = (
        kelvinlab.run("ft-thermometry", scans=2, unknown_K=k, sample=s)
        for k, s in ((600, HOSTILE), (900, "b"))
    )

    def found(*filters):
        return [run["uid"] for run in cli("runs", "--json", *filters).objects]

    assert found() == [hot.uid, cool.uid, old.uid]
    assert found("--where", "sample.temperature>700", "--where", "sample.temperature <= 800") == [
        old.uid
    ]
    assert found("--sample", HOSTILE) == [cool.uid]
    assert found("--sample", "%") == found("--experiment", "nesr") == []
    assert found("--since", "2020-05-17", "--until", "2020-05-17") == [old.uid]
    assert found("--since", "2020-05-18") == [hot.uid, cool.uid]
    assert found("--limit", 2, "--page", 2) == [old.uid]
    assert cli("runs", "--json").objects[0] == hot.to_json(budgets=False)
    listing = cli("runs").out
    assert "[bold]" in listing
    assert "\x1b" not in listing + cli("show", cool.uid[:8]).out
    assert "<script>" not in kelvinlab.report(cool.uid, tmp_path / "page.html").read_text()

    # This must leave tiled's own view as it is.
    assert len(kelvinlab.catalog().v1[-1].table()) == 6
    run = (
        kelvinlab.catalog()
        .search(Key("stop.results.sample.temperature.value") > 850)
        .values()
        .first()
    )
    assert run["result"]["sample_radiance"].read()[0] == approx(
        hot.series["sample.radiance"].values
    )
    assert run["primary"].read()["spectrometer_interferogram"].shape == (6, 4096)
    assert [name for name, _ in run.documents()].count("descriptor") == 3


@pytest.mark.parametrize(
    "filters", [("--where", "temperature"), ("--where", "a>nan"), ("--since", "last week")]
)
def test_a_bad_filter_is_refused(cli, filters):
    assert cli("runs", *filters).code == 2


def test_tiled_reads_back_real_spectra(shared):
    folder = shared / "data/ftir-nau-blackbodies"
    run = kelvinlab.import_record(folder / "record.toml")
    node = kelvinlab.catalog()[run.uid]
    (per_cm, signal) = np.loadtxt(folder / "igneous2/bbhot.CSV", delimiter=",").T
    assert node["axis"]["wavenumber"].read()[0].tolist() == per_cm.tolist()
    assert node["primary"]["spectrometer_spectrum"].read()[1].tolist() == signal.tolist()


class Awkward(Signal):
    """Gives each of `values` in turn."""

    def __init__(self, name, *values):
        super().__init__(name=name, value=0.0)
        self.values = iter(values)
        self.now = None

    def trigger(self):
        self.now = next(self.values)
        return super().trigger()

    def read(self):
        return {self.name: {"value": self.now, "timestamp": 0.0}}

    def describe(self):
        return {self.name: {"source": "test", "dtype": "number", "shape": []}}


def test_awkward_data_come_back_with_their_own_numbers_and_types():
    odd = [
        Awkward("é", 0, 0.5),
        Awkward("A", 1j, 2j),
        Awkward("a", np.uint64(1), np.uint64(2**63 + 1)),
        Awkward("x" * 70, 2**60 + 1, 2),
        Awkward("trace", np.array([0, 0]), np.array([0.5, np.nan])),
        Awkward("frame", np.eye(2, dtype="u2"), 2 * np.eye(2, dtype="u2")),
        Awkward("ragged", np.ones(2), np.ones(3)),
        Awkward("word", "a", "a longer one"),
        Awkward("ts_word", True, False),
        Awkward("gap", None, 1.5),
    ]
    with Session() as session:
        (uid,) = session.RE(bp.count(odd, 2), big=2.5e19, nanoseconds=2**60 + 1, missing=np.nan)
    run = kelvinlab.catalog()[uid]
    read = run["primary"].read()
    expected = {
        "x_": np.array([0, 0.5]),
        "x" * 52: np.array([2**60 + 1, 2]),
        "trace": np.array([[0, 0], [0.5, np.nan]]),
        "frame": np.array([np.eye(2), 2 * np.eye(2)], "u2"),
        "ragged": np.array([[1, 1, np.nan], [1, 1, 1]]),
        "gap": np.array([np.nan, 1.5]),
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(read[name].values, values, strict=True)
    columns = [column.values.ravel().tolist() for column in read.data_vars.values()]
    for values in ([1j, 2j], [1, 2**63 + 1], ["a", "a longer one"], [True, False]):
        assert values in columns
    assert run["primary"]["frame"][1, 0].tolist() == [2, 0]
    assert run["primary"]["frame"][::-1, 0, 0].tolist() == [2, 1]
    assert run["primary"]["frame"].read_block((0, 0, 0)).shape == (2, 2, 2)
    assert "ragged differs in size" in run["primary"].metadata["notes"][0]
    events = [one["data"] for name, one in run.documents() if "ragged" in one.get("data", ())]
    assert [event["ragged"] for event in events] == [[1, 1], [1, 1, 1]]
    assert np.isnan(events[1]["trace"][1])
    said = [run.start[key] for key in ("big", "nanoseconds", "missing")]
    assert (said, len(run)) == ([2.5e19, 2**60 + 1, "nan"], 2)


def test_a_detector_with_files_of_its_own_costs_no_other_data_and_its_frames_are_served(tmp_path):
    frames = iter(np.arange(36.0).reshape(6, 2, 3))
    camera = SynSignalWithRegistry(lambda: next(frames), name="camera", save_path=str(tmp_path))
    unknown = SynSignalWithRegistry(
        lambda: np.ones(2), name="odd", save_path=str(tmp_path), save_spec="OUR_OWN"
    )
    with Session() as session:
        (uid,) = session.RE(bp.count([camera, unknown, Awkward("level", 1.5, 2.5)], 2))
    written = [np.load(path) for path in sorted(tmp_path.glob("*.npy"))]
    stream = kelvinlab.catalog()[uid]["primary"]
    assert "camera" not in str(stream.metadata["notes"])
    assert stream["camera"].read().tolist() == [one.tolist() for one in written if one.ndim == 2]
    assert kelvinlab.catalog().v1[uid].table()["level"].tolist() == [1.5, 2.5]
    assert "odd is in the detector's own files" in stream.metadata["notes"][0]
    assert "datum_page" in [name for name, _ in kelvinlab.catalog()[uid].documents()]

    for path in tmp_path.glob("*.npy"):
        path.unlink()
    kelvinlab.amend(uid, note="its frames were deleted")
    assert list(kelvinlab.catalog()[uid]["primary"].read()["level"]) == [1.5, 2.5]


def test_frames_in_hdf5_are_served(tmp_path):
    provider = StaticPathProvider(UUIDFilenameProvider(), tmp_path)
    with Session() as session:
        detector = SimBlobDetector(provider, name="blob")
        session.RE(ensure_connected(detector))
        (uid,) = session.RE(bp.count([detector, Awkward("level", 1.5, 2.5)], 2))
    stream = kelvinlab.catalog()[uid]["primary"]
    with h5py.File(next(tmp_path.glob("*.h5"))) as file:
        written = file["entry/data/data"][:]
    assert "notes" not in stream.metadata
    assert np.array_equal(stream["blob"].read().reshape(written.shape), written)
    assert stream["level"].read().tolist() == [1.5, 2.5]


def test_a_client_cannot_edit_the_catalog():
    uid = kelvinlab.run("ft-thermometry", scans=2, sample="right").uid
    catalog = kelvinlab.catalog()
    for edit in (
        lambda: catalog[-1].update_metadata({"start": {"sample": "wrong"}}),
        lambda: catalog[-1].delete(recursive=True),
        lambda: catalog.create_container("another"),
    ):
        with pytest.raises(ClientError, match="kelvinlab amend"):
            edit()
    assert (list(catalog), catalog[-1].start["sample"]) == ([uid], "right")


def test_a_restored_run_takes_its_own_place(data, tmp_path):
    uids = [kelvinlab.run("coil-tuning").uid for _ in range(3)]
    away = [path.rename(tmp_path / path.name) for path in data.glob(f"journal/*{uids[0]}*")]
    assert (len(kelvinlab.catalog()), list(kelvinlab.catalog())) == (2, uids[1:])
    for path in away:
        path.rename(data / "journal" / path.name)
    assert (len(kelvinlab.catalog()), list(kelvinlab.catalog())) == (3, uids)


@pytest.mark.parametrize(
    "harm", ["deleted", "moved? #2 é", "overwritten", "pages lost", "ledger", "released", "killed"]
)
def test_the_catalog_is_rebuilt_from_the_journal(data, tmp_path, harm):
    from kelvinlab.history.catalog import _own

    run = kelvinlab.run("ft-thermometry", scans=2)
    kelvinlab.catalog().context.close()
    _own.cache_clear()  # as in a new process
    (database,) = data.glob("catalog/*/catalog.db")
    ledger = data / "catalog/ledger.json"
    if harm == "deleted":
        shutil.rmtree(data / "catalog")
    elif harm.startswith("moved"):
        data = data.rename(tmp_path / harm)
    elif harm == "ledger":
        ledger.write_text("[1")
    elif harm == "released":
        ledger.write_text(
            json.dumps({"build": str(database.parent), "runs": {run.uid: "finished"}})
        )
    elif harm == "killed":  # after it had written the run, and before it had noted that
        ledger.write_text(json.dumps(json.loads(ledger.read_text()) | {"runs": {}}))
    else:
        kept = database.read_bytes()[: 100 * (harm == "pages lost")]
        database.write_bytes(kept + b"junk" * 9000)
    (node,) = kelvinlab.catalog(data=data).values()
    assert node["primary"]["spectrometer_interferogram"].read().shape == (6, 4096)
    assert database.exists() == (harm == "killed")


def test_a_table_and_a_trend_across_runs():
    runs = [
        kelvinlab.run("ft-thermometry", scans=2, unknown_K=kelvin, sample="a")
        for kelvin in (600, 700)
    ]
    table = kelvinlab.table(sample="a")
    assert list(table.index) == [run.uid for run in runs]
    assert table["sample.temperature.u"].tolist() == [run["sample.temperature"].u for run in runs]
    assert kelvinlab.table(sample="none").empty
    axes = kelvinlab.trend("sample.temperature")
    bars = axes.containers[0].lines[2][0].get_segments()
    assert sorted(bar[1][1] for bar in bars) == approx(
        [run["sample.temperature"].interval95[1] for run in runs]
    )
    assert axes.get_legend().get_texts()[0].get_text() == "simulated"


def test_a_run_that_is_under_way_is_listed_and_gets_its_data_when_it_ends():
    seen = []

    def look(name, document):
        (node,) = kelvinlab.catalog().values()
        seen.append((kelvinlab.runs()[0].status, "stop" in node.metadata, list(node)))

    with Session() as session:
        session.RE.subscribe(look, "start")
        session.RE(session.plan("ft-thermometry", {"scans": 2}))
    assert seen == [("running", False, [])]
    assert list(kelvinlab.catalog()[-1]) == ["baseline", "primary", "result"]
