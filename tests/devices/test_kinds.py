"""Devices under a laboratory's own names, each of a general kind."""

import threading
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.plans as bp
import numpy as np
import pytest
from own_lab import TABLES, reading, told, write_lab
from processes import eventually
from pytest import approx

import kelvinlab
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.experiments.kinds import KINDS
from kelvinlab.history.names import safe_keys
from kelvinlab.profile.device_names import mistake_in_name
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.profile.session import Session

OWN = ["lockin", "oven", "axis", "heater", "slide", "door", "array", "eye"]


def test_each_kind_records_under_its_own_name_as_far_as_the_catalog():
    write_lab(*OWN)
    with Session() as session:
        devices = session.lab.devices
        session.RE(bps.mv(devices["oven"], 500, devices["axis"], 20, devices["slide"], "in"))
        data = reading(session, *OWN)
    scalars = {"lockin": 0.25, "oven": 500, "axis": 20, "heater": 0, "slide": "in", "door": True}
    assert {name: data[name] for name in scalars} == scalars
    assert data["eye"][1, 0] == 9
    stored = kelvinlab.catalog()[-1]["primary"]
    assert stored["array"].read().tolist() == [[1, 4, 9]]
    assert stored["array_axis"].read().tolist() == [[500, 600, 700]]
    assert list(stored["slide"].read()) == ["in"]


def test_each_kind_has_a_simulator_that_needs_no_key_but_a_selectors_positions():
    tables = {f"my_{kind}": f'kind = "{kind}"\ndriver = "simulated"' for kind in KINDS}
    tables["my_selector"] += '\npositions = ["dark", "in"]'
    write_lab(**tables, pair='kind = "meter"\ndriver = "simulated"\nchannels = 2')
    with Session() as session:
        session.RE(bps.mv(session.lab.devices["my_thermostat"], 600))
        data = reading(session, *tables, "pair")
    assert data["my_thermostat"] == approx(600, abs=0.1)
    assert data["my_selector"] == "dark"
    assert data["pair"] == approx([1, 1], abs=0.01)
    assert data["pair"][0] != data["pair"][1]
    assert data["my_camera"].shape == (24, 32)
    assert kelvinlab.show().simulated


def test_kinds_are_worked_by_hand(monkeypatch, capsys):
    write_lab(
        pair='kind = "meter"\ndriver = "manual"\nchannels = 2\nunits = "V"',
        bath='kind = "thermostat"\ndriver = "manual"\nmin_K = 280\nmax_K = 370\nstandby_K = 295',
        wheel='kind = "selector"\ndriver = "manual"\npositions = ["shut", "red"]',
    )
    answers = iter(["330.4", "", "1,5 2"])
    monkeypatch.setattr("builtins.input", lambda: next(answers))
    with Session() as session:
        session.RE(bps.mv(session.lab.devices["bath"], 330))
        session.RE(bps.mv(session.lab.devices["wheel"], "red"))
        data = reading(session, "pair", "bath", "wheel")
    assert (list(data["pair"]), data["bath"], data["wheel"]) == ([1.5, 2], 330.4, "red")
    assert "wheel: set it to 'shut', to leave it safe" in capsys.readouterr().err


def test_a_watched_folder_is_a_spectrometer_in_nanometres():
    Path("scans").mkdir()
    Path("a.csv").write_text("wavelength (nm),signal\n500,1\n600,4\n700,9\n")
    options = '{ folder = "scans", quiet_s = 0.05, command = ["cp", "a.csv", "scans"] }'
    table = TABLES["array"].replace('"rig:Grating"', f'"watched-folder"\noptions = {options}')
    write_lab(array=table)
    with Session() as session:
        data = reading(session, "array")
    assert (list(data["array_axis"]), list(data["array"])) == ([500, 600, 700], [1, 4, 9])


def test_a_selector_that_cannot_tell_where_it_is_claims_no_position_until_it_is_set():
    write_lab("slide")
    with Session() as session:
        assert reading(session, "slide") == {"slide": "unknown"}


def test_a_wheels_positions_may_be_numbers():
    write_lab(wheel=TABLES["slide"].replace('["dark", "in"]', "[1, 2, 3]"))
    with Session() as session:
        session.RE(bps.mv(session.lab.devices["wheel"], 3))
        assert reading(session, "wheel") == {"wheel": "3"}
        with pytest.raises(InputError, match="unknown position '4'"):
            session.lab.devices["wheel"].set(4)


def test_a_plan_that_fails_leaves_each_kind_in_its_safe_state(data):
    write_lab("oven", "heater", "slide")
    with Session() as session:
        oven, heater, slide = session.lab.need("oven", "heater", "slide")

        def mine():
            yield from bps.mv(oven, 800, heater, 3, slide, "in")
            assert sorted(told()) == ["axis 3", "oven 800", "slide in"]
            assert len(list((data / "energised").iterdir())) == 3
            raise ZeroDivisionError

        with pytest.raises(ZeroDivisionError):
            session.RE(mine())
        assert sorted(told()[3:]) == ["axis 0", "oven 295", "slide dark"]
        assert list((data / "energised").iterdir()) == []


def test_a_thermostat_of_any_name_is_watched():
    write_lab("oven")
    with Session() as session:
        session.RE(bps.mv(session.lab.devices["oven"], 800))
        Path("runaway").touch()
        eventually(lambda: "oven 295" in told(), 10)
        Path("runaway").unlink()


def test_an_interlock_of_any_name_suspends_a_run():
    write_lab("lockin", "door")
    closing = threading.Timer(0.5, Path("open").unlink)

    def open_it_once(name, event):
        if "lockin" in event["data"] and closing.ident is None:
            Path("open").touch()
            closing.start()

    with Session() as session:
        session.RE(bp.count([session.lab.devices["lockin"]], 3), {"event": open_it_once})
    result = kelvinlab.show()
    assert result.status == "success"
    assert any("suspended" in line and "the door is open" in line for line in result.warnings)


def test_constants_have_an_identity_on_any_device():
    write_lab(
        lockin=TABLES["lockin"] + "\nconstants.gain = { value = 2, u = 0.1, unit = 'V/A' }",
        bank=TABLES["bank"] + "\nconstants.divider = 1000",
    )
    devices = load_lab(Path("lab.toml")).devices
    gain = devices["lockin"].constants["gain"]
    assert (gain.unit, gain.source) == ("V/A", "lab.toml lockin.gain = 2.0 ± 0.1")
    assert devices["bank"].constants["divider"].value == 1000


def test_a_roles_name_may_have_a_kind_and_is_then_not_that_role():
    write_lab(blackbody=TABLES["oven"], spectrometer=TABLES["array"], lamp=TABLES["lockin"])
    with Session() as session:
        data = reading(session, "blackbody", "lamp")
        assert (data["blackbody"], data["lamp"]) == (300, 0.25)
        with pytest.raises(InputError, match=r"take kind out of \[devices.\w+\]"):
            session.check("ft-thermometry", {})


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("lock in", "as in 'lock_in'"),
        ("lock.in", "as in 'lock_in'"),
        ("lock-in", "as in 'lock_in'"),
        ("../up", "as in 'up'"),
        ("Ofen_süd", "as in 'Ofen_sud'"),
        ("2nd", "as in 'device_2nd'"),
        ("x" * 33, "at most 32"),
        ("lambda", "a word of Python"),
        ("RE", "a name in the console"),
        ("scan", "a name in the console"),
        ("nesr", "an experiment"),
        ("Time", "a name in the data"),
        ("LockIn", "'lockin' and 'LockIn' would both record"),
        ("oven_setpoint", "'oven' and 'oven_setpoint' would both record"),
    ],
)
def test_a_name_that_would_not_last_is_refused_when_the_file_is_read(name, cause):
    write_lab("lockin", "oven", **{name: TABLES["lockin"]})
    with pytest.raises(InputError, match=cause):
        load_lab(Path("lab.toml"))


def test_capitals_and_the_longest_name_are_kept_as_they_are():
    names = ["LockIn2", "x" * 32]
    write_lab(**dict.fromkeys(names, TABLES["oven"]))
    with Session() as session:
        keys = list(reading(session, *names))
    assert set(names) < set(keys)
    assert list(safe_keys(keys).values()) == keys


def test_no_device_can_take_a_name_of_the_console():
    write_lab("lockin")
    console = kelvinlab.start()
    console.close()
    experiments = load_lab(Path("lab.toml")).registry.names()
    assert [name for name in vars(console) if not mistake_in_name(name, experiments)] == ["lockin"]


@pytest.mark.parametrize(
    ("name", "method", "returned", "cause"),
    [
        ("lockin", "measure", None, r"read None, .*measure\(\) must return one number"),
        ("lockin", "measure", "1.5 V", "read '1.5 V', which is no reading"),
        ("lockin", "measure", 1 + 2j, "must return one number"),
        ("lockin", "measure", [1.0, 2.0], "read 2 numbers, but"),
        ("lockin", "measure", np.nan, "read nan"),
        ("array", "spectrum", np.ones(3), "must return two arrays"),
        ("array", "spectrum", None, "must return two arrays"),
        ("array", "spectrum", ([1, 2], [1, 2]), "read 2 numbers, but .* 3 numbers"),
        ("eye", "frame", np.ones((9, 8)), "read 9 by 8 numbers, but .* 8 by 9"),
        ("eye", "frame", [[1, 2], [3]], "which is no reading"),
    ],
)
def test_what_a_driver_returns_is_checked(name, method, returned, cause):
    write_lab(name)
    with Session() as session:
        device = session.lab.devices[name]
        setattr(device.backend, method, lambda: returned)
        with pytest.raises(DeviceError, match=f"^{name}: .*{cause}"):
            device.trigger().wait()


def test_a_driver_that_fills_one_buffer_again_spoils_no_earlier_reading():
    write_lab("eye")
    buffer = np.zeros((8, 9))
    with Session() as session:
        session.lab.devices["eye"].backend.frame = lambda: buffer
        first = reading(session, "eye")["eye"]
    buffer += 1
    assert not first.any()


PLUGIN = """
import bluesky.plan_stubs as bps
import kelvinlab
from kelvinlab.uncertainty import type_a

def inputs(readings, constants):
    return {"signal": type_a(readings["probe"], "noise")}

@kelvinlab.experiment(
    devices=["probe", "slide", "mirror"], inputs=inputs, model=lambda signal: {"level": signal}
)
def level(lab):
    yield from bps.mv(lab.slide, "in", lab.mirror, 10)
    for _ in range(5):
        yield from bps.trigger_and_read([lab.probe])
"""


def test_init_writes_a_simulated_lab_for_a_plug_ins_experiment(cli):
    Path("mine.py").write_text(PLUGIN)
    write_lab("slide", top='plugins = ["mine.py"]')
    Path("trial").mkdir()
    reply = cli("init", "level", "-o", "trial/lab.toml", "--json")
    assert reply.objects[0]["roles"] == ["probe", "slide", "mirror"]
    result = kelvinlab.run("level", lab="trial/lab.toml")
    assert result["level"].value == approx(1, abs=0.01)
    assert (result.simulated, told()) == (True, [])
