"""Correcting, annotating, hiding and finding runs."""

import shutil
from pathlib import Path

import pytest
from tiled.queries import Key

import kelvinlab

STORED = Path(__file__).parents[1] / "stored/format-1-amendment"
MARKUP = "<b>[bold]'; DROP TABLE runs; --\x1b[2J =1+1"


@pytest.fixture
def run(examples):
    return kelvinlab.run("ft-thermometry", scans=2, sample="Probe 71", note="first remark")


def test_an_amendment_adds_one_file_and_is_shown_everywhere(run, cli, data):
    before = {path: path.read_bytes() for path in data.glob("journal/*")}
    reply = cli("amend", "last", "--sample", "1.10", "--operator", "Ada", "--note", MARKUP)
    assert "its sample was “Probe 71”, and is “1.10”" in reply.out
    assert "\x1b" not in reply.out + cli("show", "last").out
    (added,) = set(data.glob("journal/*")) - set(before)
    assert added.suffix == ".amendment"
    assert all(path.read_bytes() == content for path, content in before.items())

    expected = ("1.10", "Ada", f"first remark\n{MARKUP}")
    (again,) = kelvinlab.reanalyze("last", monte_carlo_draws=0)
    record = kelvinlab.export("last", "copy", format="record") / "record.toml"
    copy = kelvinlab.import_record(record, data="elsewhere")
    for result in (kelvinlab.show(revision=1), again, kelvinlab.runs(sample="1.10")[0], copy):
        assert (result.sample, result.operator, result.note) == expected
    assert kelvinlab.show(revision=1).results == run.results
    assert kelvinlab.runs(search="Probe") == []
    assert list(kelvinlab.catalog().search(Key("sample") == "1.10")) == [run.uid]
    page = kelvinlab.report("last", "page.html").read_text()
    assert ("was “Probe 71”" in page, "<b>" in page) == (True, False)
    assert "was “Probe 71”" in kelvinlab.export("last", "run.csv").read_text("utf-8-sig")
    assert kelvinlab.amend("last", operator="").operator is None
    assert kelvinlab.verify() == []


def test_a_hidden_run_is_left_out_of_searches_and_of_nothing_else(run, cli, caplog):
    assert cli("amend", "last", "--hide", "--json").objects[0]["hidden"] is True
    assert (kelvinlab.runs(), kelvinlab.table().empty) == ([], True)
    assert "only hidden runs match" in caplog.text
    assert "HIDDEN" in cli("runs", "--all").out
    assert "HIDDEN" in cli("show", "last").out
    assert kelvinlab.catalog()[-1].stop["hidden"] is True
    assert len(kelvinlab.amend("last", hidden=True).amendments) == 1
    cli("amend", "last", "--unhide")
    assert [found.uid for found in kelvinlab.runs()] == [run.uid]

    calibration = kelvinlab.run("coil-tuning").uid
    kelvinlab.amend(calibration, hidden=True)
    assert f"still used; to end that: kelvinlab withdraw {calibration[:8]}" in caplog.text
    assert kelvinlab.calibrations()[0]["state"] == "in force"


@pytest.mark.parametrize(
    "words", [["last"], ["last", "--hide", "--unhide"], ["last", "--note", " "], ["zz", "--hide"]]
)
def test_a_bad_amendment_adds_nothing(cli, data, words):
    shutil.copytree(STORED, data)
    before = sorted(data.glob("journal/*"))
    assert (cli("amend", *words).code, sorted(data.glob("journal/*"))) == (2, before)


def test_stored_amendments_open_and_a_lost_one_is_named(data):
    shutil.copytree(STORED, data)
    result = kelvinlab.show()
    assert (result.sample, result.note, result.hidden) == ("cavity 2", "the lid was off", True)
    first, _ = sorted(data.glob("journal/*.amendment"))
    first.write_bytes(first.read_bytes()[:-1])
    result = kelvinlab.show()
    assert (result.sample, first.name in result.warnings[0]) == ("cavity 1", True)
    first.unlink()
    assert [Path(fault["file"]).name for fault in kelvinlab.verify()] == [first.name]


def test_a_search_finds_any_part_in_any_case_and_takes_it_as_text(run, caplog):
    kelvinlab.amend("last", operator="Ame\u0301lie STRAßE", note=MARKUP)
    for text in ("robe 7", "AMÉLIE", "strasse", "first REMARK", MARKUP, "'; drop"):
        assert len(kelvinlab.runs(search=text)) == 1, text
    for text in ("%", "Probe_71", "*", "71 Am", "\0", "\udcff"):
        assert kelvinlab.runs(search=text) == [], text
    assert kelvinlab.runs(sample="Pro") == []
    assert "--search finds a part of a name" in caplog.text


def test_the_list_gives_each_runs_headline(cli, examples):
    names = ("nesr", "thermometer-calibration")
    nesr, thermometer = (kelvinlab.import_record(examples / one / "record.toml") for one in names)
    errors = {name: one for name, one in thermometer.results.items() if name.endswith(".error")}
    worst = max(errors, key=lambda name: abs(errors[name].value))
    listing = cli("runs").out
    assert f"nesr = {nesr['nesr']}" in listing
    assert f"{worst} = {errors[worst]}" in listing
    assert repr(kelvinlab.runs(until="2999-01-01")) == listing.rstrip()
    assert f"snr = {nesr['snr']}" in cli("runs", "--where", "snr>0").out


def test_trend_is_a_command(run, cli):
    assert cli("trend", "sample.temperature", "--search", "probe", "-o", "a.png").code == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    for words, cause in (
        (["sample.temperatur", "-o", "b.png"], "did you mean 'sample.temperature'"),
        (["sample.temperature", "--search", "none", "-o", "b.png"], "no run was found"),
        (["sample.temperature", "-o", "b.txt"], ".png, .svg or .pdf"),
    ):
        reply = cli("trend", *words)
        assert (reply.code, cause in reply.err, list(Path().glob("b.*"))) == (2, True, [])


@pytest.mark.parametrize("name", ["ft-thermometry/record.toml", "certificate.toml"])
def test_a_record_that_is_imported_again_is_stored_and_names_the_earlier_run(cli, examples, name):
    other = examples / "its90/record.toml"
    first, unlike, second = cli("import", examples / name, other, examples / name, "--json").objects
    (warning,) = set(second["warnings"]) - set(first["warnings"])
    assert f"imported before, as run {first['uid'][:8]}" in warning
    assert "imported before" not in str(first["warnings"] + unlike["warnings"])
    assert (len(kelvinlab.runs()), warning in kelvinlab.show().warnings) == (3, True)
