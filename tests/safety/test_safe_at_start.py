"""What must be safe at every start is made so first, whatever a plug-in or another device does."""

import sys
from pathlib import Path

import bluesky.plan_stubs as bps
import pytest
from own_lab import TABLES, told, write_lab
from processes import eventually, spawn

import kelvinlab
from kelvinlab.errors import PluginError
from kelvinlab.experiments.family import Later
from kelvinlab.experiments.pulse import FAMILY
from kelvinlab.profile.session import Session

LISTED = 'plugins = ["mine.py"]'
NOTES_ITS_IMPORT = "import rig\nrig.tell('imported')\n"
LASER_FAMILY = """
import kelvinlab
from kelvinlab.plugin import Role, Selector

class LaserShutter(Selector):
    positions = ("shut", "open")

FAMILY = kelvinlab.Family("laser", roles={"laser": Role(LaserShutter, safe_at_start=True)})
"""
LASER = 'driver = "rig:Slide"\nsettle_s = 0'


@pytest.fixture
def charged(data):
    """The bank's sign of danger, which a dump takes away."""
    Path("charged").touch()
    return Path("charged")


@pytest.mark.parametrize(
    "source", ["import nothing_at_all", "import sys; sys.exit(0)", "raise KeyboardInterrupt"]
)
@pytest.mark.parametrize("command", [["run", "its-experiment"], ["safe"]])
def test_the_bank_is_dumped_before_a_plug_in_is_imported(cli, charged, source, command):
    write_lab("bank", top=LISTED)
    Path("mine.py").write_text(NOTES_ITS_IMPORT + source)
    cli(*command)
    assert (told(), charged.exists()) == (["dump", "imported"], False)


def test_the_bank_is_dumped_though_a_plug_in_never_finishes_loading(charged):
    write_lab("bank", top=LISTED)
    Path("mine.py").write_text(NOTES_ITS_IMPORT + "import time; time.sleep(600)")
    process = spawn("console", stdin=-1)
    try:
        eventually(lambda: "imported" in told())
        assert not charged.exists()
    finally:
        process.kill()
        process.communicate()


def test_an_installed_plug_in_comes_after_the_dump_too(charged, tmp_path, monkeypatch):
    write_lab("bank")
    package = tmp_path / "site" / "theirs-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[kelvinlab.plugins]\ntheirs = theirs\n")
    (package.parent / "theirs.py").write_text(NOTES_ITS_IMPORT + "1 / 0")
    monkeypatch.syspath_prepend(package.parent)
    Session.to_drive(None, None, None)
    assert told() == ["dump", "imported"]


def test_an_ordinary_start_dumps_once_and_imports_once(charged):
    write_lab("bank", top=LISTED)
    Path("mine.py").write_text(NOTES_ITS_IMPORT)
    with Session.to_drive(None, None, None):
        assert told() == ["dump", "imported"]
    assert told() == ["dump", "imported", "dump"]


@pytest.mark.parametrize("top", ["", LISTED])
def test_a_refused_parameter_and_a_dry_run_touch_nothing(cli, charged, top):
    write_lab("bank", top=top)
    Path("mine.py").touch()
    reply = cli("run", "pulse-heating", "--set", "charge_V=a lot")
    assert (reply.code, "charge_V" in reply.err) == (2, True)
    Session()
    assert (told(), charged.exists()) == ([], True)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"lockin": 'kind = "metre"\ndriver = "rig:Meter"'}, "unknown kind"),
        ({"lockin": 'kind = ["meter"]'}, "unknown kind"),
        ({"lock in": TABLES["lockin"]}, "cannot be called"),
        ({"lockin": TABLES["lockin"] + "\nconstants.a = 'b'"}, "constants.a"),
        ({"lockin": 'kind = "meter"\ndriver = "simulated"'}, "cannot share a lab"),
        ({"bank": TABLES["bank"] + '\nkind = "meter"'}, "dumped at every start"),
        ({"bank": TABLES["bank"] + "\nconstants.a = 'b'"}, "constants.a"),
    ],
)
def test_the_bank_is_dumped_whatever_is_wrong_with_a_kind(cli, charged, tables, cause):
    write_lab("bank", **tables)
    reply = cli("run", "pulse-heating")
    assert (reply.code, cause in reply.err, told()) == (2, True, ["dump"])


def test_the_bank_is_dumped_though_the_data_folder_is_wrong(cli, charged):
    write_lab("bank")
    assert cli("run", "pulse-heating", "--data", "lab.toml").code == 2
    assert not charged.exists()


def test_the_bank_is_dumped_though_its_familys_plans_do_not_load(charged, monkeypatch):
    write_lab("bank")
    monkeypatch.setitem(vars(FAMILY), "by_name", Later("nothing_at_all:ALL", ["pulse-heating"]))
    with pytest.raises(PluginError, match="nothing_at_all"):
        kelvinlab.run("pulse-heating")
    assert not charged.exists()


def test_a_banks_driver_that_exits_is_a_failed_safe_step_and_not_a_silence(cli, charged):
    write_lab("bank")
    with Path("rig.py").open("a") as file:
        file.write("\nimport sys\nBank.dump = lambda self: sys.exit()\n")
    Path("lab.toml").write_text(Path("lab.toml").read_text() + "confirm_s = 0.1")
    reply = cli("safe")
    assert (reply.code, "bank IS NOT CONFIRMED SAFE" in reply.err) == (1, True)


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"lockin": 'kind = "metre"'},
        {"lockin": "not = valid = TOML"},
        {"laser": LASER + '\nkind = "meter"'},
    ],
)
@pytest.mark.parametrize("command", [["run", "none"], ["safe"]])
def test_a_plug_ins_role_is_made_safe_after_ours_and_before_the_next_plug_in(
    cli, charged, tables, command
):
    write_lab("bank", top='plugins = ["lasers.py", "mine.py"]', **{"laser": LASER} | tables)
    Path("lasers.py").write_text(LASER_FAMILY)
    Path("mine.py").write_text(NOTES_ITS_IMPORT + "import sys; sys.exit()")
    cli(*command)
    assert told() == ["dump", "slide shut", "imported"]


def test_a_plug_ins_role_is_made_safe_once_before_anything_is_connected_and_at_the_end():
    write_lab("lockin", top='plugins = ["lasers.py"]', laser=LASER)
    Path("lasers.py").write_text(LASER_FAMILY)
    with Path("rig.py").open("a") as file:
        file.write("\nMeter.__init__ = lambda self: tell('connected')\n")
    with Session.to_drive(None, None, None):
        assert told() == ["slide shut", "connected"]
    assert told()[2:] == ["slide shut"]


def left_on_by_a_crash(name, value):
    session = Session().open()
    session.RE(bps.mv(session.lab.devices[name], value))
    session.custody.release()
    session.close()
    Path("told").unlink()


@pytest.mark.parametrize(
    ("name", "value", "safe_step"),
    [("oven", 800, "oven 295"), ("slide", "in", "slide dark"), ("beam", "open", "slide shut")],
)
def test_safe_sees_to_a_device_of_any_name_that_a_crash_left_on(cli, name, value, safe_step):
    family = LASER_FAMILY.replace('"laser": Role', '"beam": Role').replace("True", "False")
    Path("lasers.py").write_text(family)
    write_lab("oven", "slide", top='plugins = ["lasers.py"]', beam=LASER)
    left_on_by_a_crash(name, value)
    assert f"{name} MAY STILL BE ON" in cli("calibrations").err
    assert (cli("safe").code, told()) == (0, [safe_step])
    assert cli("calibrations").err == ""


def test_the_dump_comes_before_the_driver_of_what_a_crash_left_on_is_imported(cli, charged):
    Path("ovens.py").write_text(NOTES_ITS_IMPORT + "Oven = rig.Oven")
    write_lab("bank", oven=TABLES["oven"].replace("rig:", "ovens:"))
    left_on_by_a_crash("oven", 800)
    del sys.modules["ovens"]
    with Path("rig.py").open("a") as file:
        file.write("\nimport time\nBank.__init__ = lambda self: time.sleep(0.2)\n")
    assert (cli("safe").code, told()) == (0, ["dump", "imported", "oven 295"])
