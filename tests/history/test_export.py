"""Exports and reports, each read back by something that is not kelvinlab."""

import json
import re
import shutil
from pathlib import Path

import GTC
import numpy as np
import pandas
import pytest
from nexusformat.nexus import nxload
from pytest import approx

import kelvinlab
from kelvinlab.analysis.uncertainty import covariance
from kelvinlab.journal.store import Journal
from kelvinlab.profile.session import Session

HOSTILE = (
    '=cmd|" /C calc"!A0;@SUM(1)\t</title><script>alert(1)</script>'
    + "<img src=x onerror=alert(2)> {{7*7}} $\\frac$ "
    + "w" * 150
)
UDUNITS = r"([ /()]*([ukmnhc]?(K|W|m|s|A|V|J|H|Pa|ohm|mol)|sr|h|count|degree|percent)[)\d-]*)*"
NUMBERS = ("value", "u", "interval95_low")
QUICK = {
    "ft-thermometry": {"scans": 4},
    "nesr": {"scans": 8},
    "sdwt": {"points": 21},
    "transmittance": {"frames": 2},
    "pulse-heating": {},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The data folder, and a result of each main experiment in it."""
    data = tmp_path_factory.mktemp("runs")
    kelvinlab.run("camera-calibration", data=data, seed=0, frames=2)
    kelvinlab.run("spectral-response", data=data, points=21)
    return data, {
        name: kelvinlab.run(name, data=data, sample=HOSTILE, **given)
        for name, given in QUICK.items()
    }


@pytest.mark.parametrize("name", QUICK)
def test_csv_holds_every_number_and_no_formula(runs, cli, name):
    data = runs[0]
    result = runs[1][name]
    assert cli("export", result.uid, "--format", "csv", "-o", "out", "--data", data).code == 0
    table = pandas.read_csv(
        "out",
        converters=dict.fromkeys(NUMBERS, lambda cell: float(cell or "nan")),
        dtype={"part": str},
    )
    assert table["simulated"].all()
    rows = table[table["kind"] == "result"].set_index("name")
    for key, value in result.results.items():
        assert rows.loc[key, ["value", "u", "interval95_low"]].tolist() == [
            value.value,
            value.u,
            value.interval95[0],
        ]
        assert rows["unit"].fillna("")[key] == value.unit
        assert np.linalg.norm(table.query("kind == 'budget' and name == @key")["u"]) == approx(
            value.u
        )
    for key, series in result.series.items():
        if series.values.ndim == 1 and np.isfinite(series.values).all():
            found = table[(table["kind"] == "series") & (table["name"] == key.removesuffix(".u"))]
            assert found["u" if key.endswith(".u") else "value"].tolist() == series.values.tolist()
    assert (table["kind"] == "table").sum() == sum(
        len(t.temperature_K) for t in result.tables.values()
    )
    (sample,) = table[(table["kind"] == "run") & (table["name"] == "sample")]["text"]
    assert sample.replace("'", "") == HOSTILE.replace("\t", " ")
    assert not [cell for cell in sample.split(";") if re.match(r"\s*[=+@-]", cell)]


@pytest.mark.parametrize("name", QUICK)
def test_nexus_holds_raw_data_results_and_provenance(runs, name):
    data = runs[0]
    result = runs[1][name]
    entry = nxload(str(kelvinlab.export(result.uid, "out.nxs", data=data)))["entry"]
    assert (entry.nxclass, bool(entry["simulated"]), "SIMULATED" in str(entry["title"])) == (
        "NXentry",
        True,
        True,
    )
    assert entry["sample/name"].nxvalue == HOSTILE
    for key, value in result.results.items():
        field = f"results/{key.replace('.', '_')}"
        assert (entry[field].nxvalue, entry[f"{field}_errors"].nxvalue) == (value.value, value.u)
        assert entry[field].attrs["units_as_shown"] == value.unit
    fields = [field for field in entry.walk() if "units" in field.attrs]
    assert [
        field.attrs["units"]
        for field in fields
        if not re.fullmatch(UDUNITS, field.attrs["units"] or "")
    ] == []
    assert (entry.attrs["default"], entry.plottable_data.nxsignal.size > 1) == ("plot", True)
    for key, series in result.series.items():
        named = [
            field
            for field in entry["series"].values()
            if field.attrs["long_name"] == key.removesuffix(".u")
        ]
        stored = named[key.endswith(".u")].nxdata
        np.testing.assert_array_equal(stored, series.values)
    documents = list(Journal(data).find(result.uid).documents())
    primary = next(
        d["uid"] for kind, d in documents if kind == "descriptor" and d["name"] == "primary"
    )
    events = [d["data"] for kind, d in documents if kind == "event" and d["descriptor"] == primary]
    for key in (key for key, value in events[0].items() if not isinstance(value, str)):
        np.testing.assert_array_equal(
            entry["raw/primary"][key].nxdata, [event[key] for event in events]
        )
    assert json.loads(entry["provenance/calibrations/data"].nxvalue) == result.calibrations
    replaced = {one["key"] for one in result.inputs if one["origin_kind"] == "calibration"}
    in_force = {key: value for key, value in result.settings.items() if key not in replaced}
    assert json.loads(entry["provenance/settings/data"].nxvalue) == in_force
    assert "gray_gain" not in in_force


def test_a_users_own_plan_with_ragged_readings_is_exported():
    import bluesky.plans as bp
    from ophyd.sim import SynSignal

    lengths = iter(range(1, 9))
    with Session() as session:
        session.RE(bp.count([SynSignal(lambda: np.arange(next(lengths)), name="odd µ")], 2))
    (field,) = (
        f
        for f in nxload(str(kelvinlab.export("last", "out.h5")))["entry/raw/primary"].values()
        if f.nxname != "time"
    )
    assert [json.loads(text) for text in field.nxvalue] == [[0, 1], [0, 1, 2]]


def test_a_reading_that_is_a_list_of_long_arrays_is_exported_whole():
    import bluesky.plans as bp
    from ophyd.sim import SynSignal

    signal = SynSignal(lambda: [np.arange(5000), np.arange(2)], name="pair")
    signal.describe = lambda: {"pair": {"source": "test", "dtype": "array", "shape": [2]}}
    with Session() as session:
        session.RE(bp.count([signal]))
    (text,) = np.ravel(
        nxload(str(kelvinlab.export("last", "out.h5")))["entry/raw/primary/pair"].nxvalue
    )
    assert json.loads(text) == [list(range(5000)), [0, 1]]


def test_an_export_never_lands_in_the_journal_or_on_a_folder(runs, cli):
    for output in (runs[0] / "journal/a.csv", "."):
        assert cli("export", "last", "-o", output, "--data", runs[0]).code == 2


def test_gtc_gets_values_degrees_of_freedom_and_correlations(runs):
    again = kelvinlab.run("ft-thermometry", scans=4, unknown_K=[700, 710], data=runs[0])
    values = [
        value
        for result in (*runs[1].values(), again)
        for value in result.results.values()
        if value.u
    ]
    numbers = [value.to_gtc() for value in values]
    for value, number in zip(values, numbers, strict=True):
        assert (number.x, number.u, min(number.df, 1e4)) == approx(
            (value.value, value.u, min(value.dof or 1e4, 1e4)), rel=1e-6
        )
    ours = [[covariance(a.quantity, b.quantity) / a.u / b.u for a in values] for b in values]
    np.testing.assert_allclose(
        [[GTC.get_correlation(a, b) for a in numbers] for b in numbers], ours, atol=1e-6
    )
    last = again["sample2.temperature"].to_gtc()
    assert GTC.get_correlation(numbers[0], last) > 0.5  # two runs, one thermometer


def test_reports_in_a_browser(runs):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as driver, driver.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page(
            offline=True, bypass_csp=True, viewport={"width": 720, "height": 900}
        )
        requests = []
        page.on("request", lambda request: requests.append(request.url.partition(":")[0]))
        page.on("dialog", lambda dialog: requests.append("dialog") or dialog.dismiss())
        for name, result in runs[1].items():
            page.goto(
                kelvinlab.report(result.uid, Path(f"{name}.html").resolve(), data=runs[0]).as_uri()
            )
            page.emulate_media(media="print")
            assert page.locator("h1").text_content() == f"{name}: {HOSTILE}".replace("\t", " ")
            assert page.locator("script, [onerror]").count() == 0
            assert page.evaluate(
                "document.images.length > 2 && [...document.images].every(i => i.naturalWidth > 0)"
            )
            assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
            text = page.inner_text("body")
            places = [text.index(part) for part in ("SIMULATED", *result.warnings[:1], "Results")]
            assert places == sorted(places)
            assert all(used["uid"][:8] in text for used in result.calibrations)
        assert page.pdf().startswith(b"%PDF")
    assert set(requests) <= {"file", "data"}
