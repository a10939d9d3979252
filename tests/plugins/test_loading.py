"""Where plug-ins come from, and what becomes of one that is broken."""

import json
import sys
from pathlib import Path

import pytest

import kelvinlab

FT_BENCH = (
    '\n[devices.blackbody]\ndriver = "simulated"\n[devices.spectrometer]\ndriver = "simulated"\n'
)
QUICK_FT = ("run", "ft-thermometry", "--set", "scans=2", "--set", "monte_carlo_draws=0")


@pytest.mark.parametrize(
    ("old", "new", "at", "words"),
    [
        ("def model(dark,", "def model(dark dark,", "def model", "SyntaxError"),
        ("import kelvinlab\n", "import kelvinlab, nimpy\n", "nimpy", "No module named 'nimpy'"),
        ("import kelvinlab\n", "import kelvinlab\nraise SystemExit\n", "raise", "SystemExit"),
        ("    inputs=inputs,", "    inputz=inputs,", "@kelvinlab", "inputz"),
        ('{"transmittance": ""}', '{"transmittance": 1}', "@kelvinlab", "unit as text"),
        ("    *,\n", "    *,\n    sample='',\n", "@kelvinlab", "'sample' itself"),
        ("    *,\n", "    *,\n    file='',\n", "@kelvinlab", "'file' itself"),
        ("    *,\n", "    *more,\n", "@kelvinlab", "cannot take *more"),
        ("    *,\n", "    *,\n    motor: Holder = None,\n", "@kelvinlab", "must be JSON values"),
        ("yield from bps.mv", "bps.mv", "bps.mv", "write `yield from` before it"),
        ("    lab,\n", "", "@kelvinlab", "first argument is the lab"),
    ],
)
def test_one_that_cannot_be_loaded_has_its_line(plugin, cli, data, old, new, at, words):
    plugin.edit(old, new)
    reply = cli("run", "window")
    assert (reply.code, "Traceback" in reply.err) == (2, False)
    assert plugin.line_of(at) in reply.err
    assert words in reply.err
    assert not list(data.glob("journal/*"))


def test_a_broken_one_stops_no_command_that_does_not_need_it(plugin, cli, caplog, examples):
    plugin.edit("def model(dark,", "def model(dark dark,")
    plugin.lab.write_text('plugins = ["window.py", "gone.py", "no_such_module"]' + FT_BENCH)
    assert cli(*QUICK_FT).code == 0
    assert [name in caplog.text for name in ("window.py, line", "gone.py", "no_such")] == [True] * 3
    for command in [
        ("experiments",),
        ("show", "last"),
        ("reanalyze", "last"),
        ("report", "last", "-o", "page.html"),
        ("import", examples / "certificate.toml"),
        ("calibrations",),
        ("check",),
        ("verify",),
    ]:
        assert cli(*command).code == 0, command
    lab = kelvinlab.start()
    lab.close()
    assert (hasattr(lab, "ft_thermometry"), hasattr(lab, "window")) == (True, False)


def test_a_name_that_two_register_is_refused_and_the_rest_run(plugin, cli):
    plugin.append('\nfrom dataclasses import replace\nOURS = replace(window, name="nesr")\n')
    reply = cli("run", "nesr")
    assert (reply.code, "and window.py register 'nesr'" in reply.err) == (2, True)
    assert cli("run", "window").code == 0


def test_it_is_found_beside_its_lab_from_any_folder_and_may_import_its_neighbours(
    plugin, cli, tmp_path, monkeypatch
):
    plugin.edit('LIGHT_V = {"blocked": 0.0, "empty": 1.0, "sample": 0.8}', "from glass import *")
    for share in (0.5, 0.25):
        folder = tmp_path / f"lab {share}"
        folder.mkdir()
        (folder / "window.py").write_bytes((tmp_path / "window.py").read_bytes())
        (folder / "lab.toml").write_bytes((tmp_path / "lab.toml").read_bytes())
        (folder / "glass.py").write_text(f"LIGHT_V = dict(blocked=0, empty=1, sample={share})")
        monkeypatch.chdir(tmp_path.parent)
        result = kelvinlab.run("window", lab=folder / "lab.toml")
        assert result["transmittance"].value == pytest.approx(share, abs=0.01)


def test_a_file_named_as_a_library_hides_none(plugin, cli):
    plugin.source.rename("json.py")
    plugin.edit_lab("window.py", "json.py", "window:", "json:")
    assert cli("run", "window").code == 0
    assert sys.modules["json"] is json


def test_it_may_be_listed_as_a_module(plugin, cli):
    plugin.edit_lab('["window.py"]', '"window"')
    assert cli("run", "window").code == 0


def test_it_is_in_the_console(plugin):
    lab = kelvinlab.start()
    try:
        (uid,) = lab.RE(lab.window(repeats=3, sample="BK7"))
        assert (lab.show(uid).sample, lab.reanalyze(uid)[0].status) == ("BK7", "success")
        assert "readings at each position" in lab.window.__doc__
    finally:
        lab.close()


@pytest.mark.parametrize(
    "name", ["", "2nd", "../x", "a b", "class", "random", "numpy", "model", "nesr", "x" * 300]
)
def test_new_refuses_a_name_that_would_not_work(cli, tmp_path, name):
    assert cli("new", name).code == 2
    assert not list(tmp_path.rglob("*.py"))
    assert not Path("lab.toml").exists()


def test_new_replaces_nothing_and_keeps_its_stand_ins_out_of_an_existing_lab(cli):
    Path("lab.toml").write_text(FT_BENCH)
    (made,) = cli("new", "glass-test", "--json").objects
    assert Path("lab.toml").read_text() == FT_BENCH
    (run,) = cli("run", "glass-test", "--set", "repeats=2", "--lab", made["lab"], "--json").objects
    assert (run["status"], run["simulated"]) == ("success", True)
    assert "[devices.detector]" in made["to_add"]
    Path("glass-test.py").write_text("mine")
    assert cli("new", "glass-test").code == 2
    assert Path("glass-test.py").read_text() == "mine"


def test_one_of_ophyds_simulators_in_a_real_lab_is_warned_of(cli, caplog):
    Path("lab.toml").write_text('[devices.axis]\ndriver = "ophyd.sim:SynAxis"')
    assert cli("check").code == 0
    assert "axis is one of ophyd's simulators" in caplog.text
