"""A doubtful result is marked wherever its number appears, and passes the doubt on."""

import shutil
from pathlib import Path

import h5py
import pandas
import pytest
from registered import figures_of

import kelvinlab
from kelvinlab.callbacks import live

NAME = "sample.temperature"


def lab_with(trouble, folder):
    lab = folder / f"{trouble}.toml"
    lab.write_text(f'[simulation]\ntroubles = ["{trouble}"]')
    return lab


@pytest.fixture
def pair(tmp_path):
    """A sound run, and then one whose unknown is not black."""
    sound = kelvinlab.run("ft-thermometry", scans=4)
    return sound, kelvinlab.run("ft-thermometry", scans=4, lab=lab_with("ft-not-black", tmp_path))


def test_in_json_the_status_stays_and_the_check_names_what_it_affects(pair, cli):
    sound, doubtful = (cli("show", run.uid, "--json").objects[0] for run in pair)
    assert [(run["status"], run["results"][NAME]["doubtful"]) for run in (sound, doubtful)] == [
        ("success", False),
        ("success", True),
    ]
    assert {check["outcome"] for check in sound["checks"]} == {"passed", "not possible"}
    (check,) = [check for check in doubtful["checks"] if check["name"] == "black body"]
    assert (check["outcome"], check["affects"]) == ("failed", [NAME, "sample.difference"])
    assert check["message"] in doubtful["warnings"]


def test_on_the_terminal_at_the_console_and_in_the_report(pair, cli):
    for run, is_marked in zip(pair, (False, True), strict=True):
        page = kelvinlab.report(run.uid, "report.html").read_text()
        faces = [cli("show", run.uid).out, repr(run), run._repr_html_(), str(run[NAME]), page]
        assert ["DOUBTFUL" in face for face in faces] == [is_marked] * len(faces)
        assert all(f"<td>{check['name']}</td>" in page for check in run.checks)
        assert any("residuals" in plot.title.lower() for plot in figures_of(run))


def test_in_lists_tables_and_trends(pair, cli):
    lines = [line for line in cli("runs").out.splitlines() if NAME in line]
    assert ["DOUBTFUL" in line for line in lines] == [True, False]
    listed = cli("runs", "--json").objects
    assert [run["results"][NAME]["doubtful"] for run in listed] == [True, False]
    assert kelvinlab.table()[f"{NAME}.doubtful"].tolist() == [False, True]
    (marked,) = [line for line in kelvinlab.trend(NAME).lines if line.get_label() == "doubtful"]
    assert list(marked.get_ydata()) == [pair[1][NAME].value]


def test_in_exports(pair):
    for run, is_marked in zip(pair, (False, True), strict=True):
        table = pandas.read_csv(kelvinlab.export(run.uid, "run.csv"))
        results = table.query("kind == 'result'").set_index("name")
        assert results["doubtful"][[NAME, "sample.difference"]].tolist() == [is_marked] * 2
        assert table.query("kind == 'check'")["name"].tolist() == [
            check["name"] for check in run.checks
        ]
        with h5py.File(kelvinlab.export(run.uid, "run.nxs")) as file:
            assert file["entry/results/sample_temperature"].attrs["doubtful"] == is_marked


def test_while_the_run_goes_on(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(live, "_PERIOD_S", 0.0)
    monkeypatch.setattr(live, "_BUSY_SHARE", 1e9)
    reply = cli(
        "run", "ft-thermometry", "--set", "scans=4", "--lab", lab_with("ft-not-black", tmp_path)
    )
    assert (reply.code, "doubtful so far: sample" in reply.err) == (0, True)


def test_a_mean_is_doubtful_if_one_of_its_runs_is(pair):
    sound, doubtful = pair
    also_sound = kelvinlab.run("ft-thermometry", scans=4)
    assert not kelvinlab.combine([sound.uid, also_sound.uid])[NAME].doubtful
    mean = kelvinlab.combine([sound.uid, doubtful.uid])
    assert mean[NAME].doubtful
    assert any(f"run {doubtful.uid[:8]} is doubtful" in warning for warning in mean.warnings)


def test_a_doubtful_calibration_makes_what_rests_on_it_doubtful(cli, tmp_path):
    calibration = kelvinlab.run(
        "camera-calibration", frames=4, lab=lab_with("camera-wind", tmp_path)
    )
    assert calibration["gray_gain"].doubtful
    assert "DOUBTFUL" in cli("calibrations").out
    result = kelvinlab.run("transmittance", frames=4)
    (check,) = [check for check in result.checks if check["name"] == "calibration"]
    assert result["transmittance"].doubtful
    assert calibration.uid[:8] in check["message"]
    assert [used["doubtful"] for used in result.calibrations] == [True]


def test_a_result_that_was_stored_without_checks_says_so_until_it_is_analysed_again(cli, data):
    shutil.copytree(Path(__file__).parents[1] / "stored/format-1", data)
    stored = kelvinlab.show()
    assert [check["outcome"] for check in stored.checks] == ["not possible"]
    assert "stored without checks" in cli("show", "last").out
    assert kelvinlab.runs()[0].checks == stored.checks
    (again,) = kelvinlab.reanalyze("last")
    assert "passed" in {check["outcome"] for check in again.checks}
    assert "stored without checks" not in cli("show", "last").out
