import shutil

import bluesky.plans as bp
import numpy as np
import pytest
from ophyd import Signal
from pytest import approx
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
    "filters", [("--where", "temperature"), ("--where", "a>nan"), ("--since", "yesterday")]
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


def test_data_that_tiled_would_refuse_or_change_are_listed_and_hold_nothing_up():
    odd = [
        Awkward("é", 0, 0.5),
        Awkward("A", 1j, 2j),
        Awkward("a", np.uint64(1), np.uint64(2)),
        Awkward("x" * 70, 1, 2),
    ]
    with Session() as session:
        (ragged,) = session.RE(bp.count([Awkward("r", np.zeros(2), np.zeros(3))], 2))
        (uid,) = session.RE(bp.count(odd, 2), big=2.5e19, missing=np.nan)
    assert [(run.experiment, run.status, run.events) for run in kelvinlab.runs()] == [
        ("count", "success", 2)
    ] * 2
    run = kelvinlab.catalog()[uid]
    columns = [
        column.values.ravel().tolist() for column in run["primary"].read().data_vars.values()
    ]
    assert all(expected in columns for expected in ([0, 0.5], [1j, 2j], [1, 2]))
    assert (run.start["big"], run.start["missing"]) == ("2.5e+19", "nan")
    assert "journal only" in kelvinlab.catalog()[ragged].metadata["notes"][0]


@pytest.mark.parametrize(
    "harm", ["deleted", "moved", "moved? #2 é", "overwritten", "pages lost", "ledger"]
)
def test_the_catalog_is_rebuilt_from_the_journal(data, tmp_path, harm):
    from kelvinlab.history.catalog import _catalog

    run = kelvinlab.run("ft-thermometry", scans=2)
    kelvinlab.catalog().context.close()
    _catalog.cache_clear()  # as in a new process
    (database,) = data.glob("catalog/*/catalog.db")
    if harm == "deleted":
        shutil.rmtree(data / "catalog")
    elif harm.startswith("moved"):
        data = data.rename(tmp_path / harm)
    elif harm == "ledger":
        (data / "catalog/ledger.json").write_text("[1")
    else:
        kept = database.read_bytes()[: 100 * (harm == "pages lost")]
        database.write_bytes(kept + b"junk" * 9000)
    assert [found.uid for found in kelvinlab.runs(data=data)] == [run.uid]
    assert kelvinlab.catalog(data=data)[run.uid]["primary"][
        "spectrometer_interferogram"
    ].read().shape == (6, 4096)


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


def test_a_run_that_ends_while_it_is_being_catalogued_is_written_once(monkeypatch):
    from kelvinlab.journal.store import Journal

    listings = []
    with Session() as session:
        session.RE.subscribe(
            lambda name, document: listings.append(session.journal.runs()), "start"
        )
        session.RE(session.plan("ft-thermometry", {"scans": 2}))
    uid = session.recorder.last.uid
    listed = Journal.runs
    monkeypatch.setattr(
        Journal, "runs", lambda journal: listings.pop() if listings else listed(journal)
    )
    first, second = (kelvinlab.catalog()[uid]["result"].metadata["uid"] for _ in range(2))
    assert (listings, first) == ([], second)
