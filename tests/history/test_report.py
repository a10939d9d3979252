"""The report, as an assessor reads it; and a run's operator and note, wherever they are shown."""

import hashlib
import html
import re
import shutil
from pathlib import Path

import h5py
import pandas
import pytest
from pytest import approx

import kelvinlab
from kelvinlab.callbacks.ft.thermometry import FtThermometry

OPERATOR = "=Ada <b>Lovelace</b>"
NOTE = "1.50"
QUICK = {"scans": 4, "monte_carlo_draws": 0}
OWN_NAMES = """
import bluesky.plan_stubs as bps

from kelvinlab.experiments.experiment import Experiment
from kelvinlab.plans.steps import measurement
from kelvinlab.settings.shared import Settings


def tone(lab, *, note: int = 2, operator: str = "nobody"):
    (room,) = lab.need("room")
    steps = lambda: bps.repeat(lambda: bps.trigger_and_read([room]), note)
    yield from measurement([], Settings(), note, steps)


TONE = Experiment(tone)
"""


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    """They take most of a report's time, and other tests draw them."""
    monkeypatch.setattr("kelvinlab.history.report.Gallery.draw", lambda gallery, plots: [])


def text_of(uid="last"):
    """As it is read, with a bar after each cell of a table."""
    page = kelvinlab.report(uid, "report.html").read_text("utf-8").partition("<body>")[2]
    words = re.sub("<[^>]*>", "", re.sub("</t[dh]>", " | ", page))
    return " ".join(html.unescape(words).split())


def test_it_has_all_that_an_assessor_asks_for_and_no_dump_of_keys(cli):
    said = ("--operator", OPERATOR, "--note", NOTE)
    (run,) = cli("run", "ft-thermometry", "--set", "scans=4", *said, "--json").objects
    assert (run["operator"], run["note"]) == (OPERATOR, NOTE)
    value = run["results"]["sample.temperature"]
    assert (value["k"], value["U"]) == (approx(1.96, abs=0.01), approx(value["k"] * value["u"]))

    text = text_of()
    (journal_file,) = Path("data/journal").glob("*.run")
    for part in (
        f"Operator | {OPERATOR} |",
        f"Note | {NOTE} |",
        f"| {value['U']:.1f} K | 1.96 |",
        "coverage probability of 95 %",
        "Input | Estimate | Standard uncertainty | Distribution | Degrees of freedom | "
        "Sensitivity coefficient | Contribution / K |",
        "thermometer (both references) | 0 K | 0.7 K | normal | ∞ | -0.6",
        " ".join(FtThermometry.MODEL.split()),
        *run["assumptions"],
        "low | 492.8 K |",
        "reading error at 492.8 K | 0 K | 0.4 K |",
        "high | 1000 K |",
        "spectrometer | simulated |",
        "room temperature | 29",
        hashlib.sha256(journal_file.read_bytes()).hexdigest(),
        f"analysed by kelvinlab {kelvinlab.__version__}",
    ):
        assert part in text
    assert not re.findall(r"grey_body|\bFalse\b|\bNone\b|view\.low|reading_error_K|Metadata", text)

    result = kelvinlab.show()
    assert all(part in repr(result) for part in (OPERATOR, NOTE, "± is the standard uncertainty"))
    notebook = result._repr_html_()
    assert (html.escape(OPERATOR) in notebook, "standard uncertainty" in notebook) == (True, True)


def test_the_exports_have_the_operator_the_note_and_the_budgets_columns():
    result = kelvinlab.run("ft-thermometry", operator=OPERATOR, note=NOTE, **QUICK)
    value = result["sample.temperature"]
    name = "thermometer (both references)"
    table = pandas.read_csv(kelvinlab.export("last", "run.csv"), dtype={"text": str})
    said = table.query("kind == 'run'").set_index("name")["text"]
    assert (said["operator"], said["note"]) == (f"'{OPERATOR}", NOTE)
    own = table.query("name == 'sample.temperature'")
    assert own.query("kind == 'result'")["expanded_u"].item() == approx(value.U)
    row = own.query("kind == 'budget'").set_index("part").loc[name]
    assert (row["estimate"], row["input_u"], row["sensitivity_unit"]) == (0, 0.7, "K/K")
    assert -row["sensitivity"] * 0.7 == approx(value.budget[name])

    with h5py.File(kelvinlab.export("last", "run.nxs")) as file:
        assert file["entry/user/name"].asstr()[()] == OPERATOR
        assert file["entry/notes/data"].asstr()[()] == NOTE
        budget = file["entry/budgets/sample_temperature"]
        place = list(budget["component"].asstr()).index(name)
        assert budget["sensitivity"][place] == approx(row["sensitivity"])
        assert budget["standard_uncertainty"][place] == 0.7


def test_an_import_names_its_files_and_a_reanalysis_says_so_at_the_top(examples):
    folder = examples / "ft-thermometry"
    kelvinlab.import_record(folder / "record.toml")
    text = text_of()
    for name in ("record.toml", "low.csv", "high.csv", "sample.csv"):
        digest = hashlib.sha256((folder / name).read_bytes()).hexdigest()
        assert re.search(rf"{name} \| [a-z ]+ \| {digest}", text)
    assert "conditions were not recorded" in text
    assert "492.8 K | 0.4 K | normal | the record record.toml" in text
    assert "re-analys" not in text

    changed = {"view.low.temperature_K": 493.3, "monte_carlo_draws": 0}
    kelvinlab.reanalyze("last", reason="a slip of the pen", **changed)
    top = text_of().partition("Sample |")[0]
    assert all(part in top for part in ("a slip of the pen", "492.8", "493.3"))


def test_the_model_outlives_its_plugin(cli):
    assert cli("new", "window").code == 0
    source = Path("window.py")
    model = re.search(r"def model.*?return [^\n]*", source.read_text("utf-8"), re.DOTALL)[0]
    kelvinlab.run("window", repeats=3, monte_carlo_draws=0)
    source.unlink()
    text = text_of()
    assert " ".join(model.split()) in text
    assert "detector | window:Detector |" in text


def test_a_result_of_an_earlier_release_shows_what_it_has(data):
    shutil.copytree(Path(__file__).parents[1] / "stored/format-1", data)
    texts = {}
    for path in (data / "journal").glob("*.run"):
        result = kelvinlab.show(path.stem.partition("_")[2])
        texts[result.experiment] = text_of(result.uid)
        for value in result.results.values():
            assert all(row.distribution and row.sensitivity is None for row in value.rows)
    text = texts["ft-thermometry"]
    assert " ".join(FtThermometry.MODEL.split()) in text
    assert all(part in text for part in ("were not stored", "Operator | not stated"))


def test_a_plan_keeps_its_own_parameters_called_operator_and_note(cli):
    Path("lab.toml").write_text('plugins = ["tone.py"]\n[devices.room]\ndriver = "simulated"\n')
    Path("tone.py").write_text(OWN_NAMES)
    (run,) = cli("run", "tone", "--json").objects
    assert (run["events"], run["operator"], run["note"]) == (2, None, None)
    (run,) = cli("run", "tone", "--set", "note=3", "--operator", "Ada", "--json").objects
    assert (run["events"], run["operator"], run["note"]) == (3, "Ada", None)
