"""The rules that every row of the table of experiments keeps."""

import json
from contextlib import suppress

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
import pytest
from bluesky.utils import FailedStatus, RunEngineInterrupted
from registered import EXPERIMENTS, analysis_of, figures_of

import kelvinlab
from kelvinlab.plans.parameters import describe
from kelvinlab.profile.session import Session

pytestmark = pytest.mark.parametrize("name", EXPERIMENTS)


def test_parameters_have_help_and_json_defaults(name, cli):
    parameters = describe(EXPERIMENTS[name].plan)
    assert all(parameter["help"] for parameter in parameters)
    assert cli("experiments", name, "--json").objects[0]["parameters"] == json.loads(
        json.dumps(parameters)
    )
    assert parameters[0]["name"] in cli("experiments", name).out


def test_it_runs_with_no_arguments_finds_the_truth_and_replays_to_the_same_numbers(name, tmp_path):
    result = kelvinlab.run(name)
    assert (result.status, result.simulated) == ("success", True)
    assert result.truth
    for key, true in result.truth.items():
        value = result[key]
        assert abs(value.value - true) <= 2 * (value.interval95[1] - value.value), key

    documents = list(Session().journal.find(result.uid).documents())
    assert "truth" not in documents[0][1]
    assert all(
        "units" in key
        for kind, d in documents
        if kind == "descriptor"
        for key in d["data_keys"].values()
    )
    replay = analysis_of(documents[0][1])
    for document in documents:
        replay(*document)
    replayed = replay.entry()["result"]["results"]
    assert {k: (v["value"], v["u"]) for k, v in replayed.items()} == {
        k: (v.value, v.u) for k, v in result.results.items()
    }

    assert all(plot.x_label and plot.y_label for plot in figures_of(result))
    page = kelvinlab.report("last", tmp_path / "report.html").read_text()
    assert page.count("<img") >= len(figures_of(result)) > 0
    assert "SIMULATED" in page


def test_an_unknown_parameter_is_refused_before_anything_is_stored(name, cli, data):
    reply = cli("run", name, "--set", "no_such=1")
    assert (reply.code, "unknown key 'no_such'" in reply.err, data.exists()) == (2, True, False)


def test_a_lab_without_the_devices_says_which_it_needs(name, cli, lab_file):
    reply = cli("run", name, "--lab", lab_file(blackbody=None, spectrometer=None))
    assert (reply.code, "[devices." in reply.err) == (2, True)


@pytest.mark.parametrize("ending", ["abort", "stop", "halt", "error"])
def test_it_ends_with_its_devices_safe_however_it_ends(name, ending):
    def fail():
        raise OSError("the cable fell out")
        yield

    saves = iter(
        [None] * (name != "pulse-heating") + [fail() if ending == "error" else bps.pause()]
    )  # it has one
    with Session() as session:
        at_rest = {role: device.read() for role, device in session.lab.devices.items()}
        plan = bpp.plan_mutator(
            session.plan(name, {}),
            lambda m: (None, next(saves, None) if m.command == "create" else None),
        )
        with pytest.raises((RunEngineInterrupted, OSError)):
            session.RE(plan)
        if session.RE.state == "paused":  # a plan that cannot be resumed has aborted already
            getattr(session.RE, ending)()
        for role, device in session.lab.devices.items():
            for key in (key for key in at_rest[role] if key.endswith("setpoint")):
                assert device.read()[key]["value"] == at_rest[role][key]["value"], key
        assert [role for role, device in session.lab.devices.items() if device.is_energised] == []
    assert kelvinlab.show("last").status == ("failed" if ending == "error" else "aborted")


def test_a_dry_run_sends_nothing_and_ends(name):
    class Untouchable:
        def __getattr__(self, method):
            pytest.fail(f"a dry run called {method}")

    with Session() as session:
        devices = session.lab.devices.values()
        backends = [device.backend for device in devices]
        session.guard.stop()
        commands = []
        for device in devices:
            device.backend = Untouchable()
        try:
            with suppress(kelvinlab.KelvinlabError):  # from one that goes by its readings
                commands.extend(message.command for message in session.plan(name, {}))
        finally:
            for device, backend in zip(devices, backends, strict=True):
                device.backend = backend
        assert {"trigger" if name == "thermogram" else "set", "close_run"} <= set(commands)
        with pytest.raises(FailedStatus):  # nor has it left a permit behind
            session.RE(bps.mv(session.lab.devices["bank"], 500))
