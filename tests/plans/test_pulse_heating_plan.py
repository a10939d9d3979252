import asyncio
import itertools
import re
import signal
import threading
from contextlib import suppress
from pathlib import Path

import bluesky.plan_stubs as bps
import bluesky.preprocessors as bpp
import pytest
from bluesky.utils import FailedStatus, RunEngineInterrupted
from pytest import approx
from registered import ROLES
from synthetic import holds_the_truth

import kelvinlab
from kelvinlab.devices.sim.pulse.pyrometer import DARK_V
from kelvinlab.plans.pulse.specimens import FiredSpecimens
from kelvinlab.profile import shutdown
from kelvinlab.profile.session import Session

SHOT = "pulse-heating"


def test_the_chain_of_calibrations_recovers_both_metals_and_combining_keeps_their_errors():
    steps = [
        kelvinlab.run(name).uid
        for name in (
            "effective-wavelength",
            "pyrometer-calibration",
            "polarimeter-calibration",
            "coil-tuning",
        )
    ]
    titanium, *shots = (
        kelvinlab.run(SHOT, wire=wire, monte_carlo_draws=0)
        for wire in ("titanium", *["niobium"] * 3)
    )
    for result in (titanium, *shots):
        assert (holds_the_truth(result), result.warnings) == (True, [])
        assert {used["uid"] for used in result.calibrations} == set(steps)
        assert abs(result["residual_inductance"].value) < 0.6
    assert [r["peak_current"].value for r in (titanium, shots[0])] == approx([26, 45], rel=0.1)

    mean = kelvinlab.combine([shot.uid for shot in shots])
    assert mean["heat_of_fusion"].budget["current"] == approx(
        shots[0]["heat_of_fusion"].budget["current"], rel=0.02
    )
    table, one = (r.tables["liquid.thermal_conductivity"] for r in (mean, shots[0]))
    assert list(table.temperature_K[:3]) == [2800, 2850, 2900]
    budgets = [t.quantity[0].budget() for t in (table, one)]
    assert budgets[0]["voltage"] == approx(budgets[1]["voltage"], rel=0.02)
    assert budgets[0]["effective length"] == approx(
        budgets[1]["effective length"] / 3**0.5, rel=0.02
    )
    assert table.quantity.value[0] == approx(62.4, rel=0.04)
    assert "thermal conductivity" in repr(mean)


def test_the_four_point_method_is_right_within_its_larger_uncertainty():
    best, quick = (
        kelvinlab.run("polarimeter-calibration", method=method)
        for method in ("equator-poles", "four-point")
    )
    assert holds_the_truth(quick)
    assert quick["F11"].u > 10 * best["F11"].u


def test_a_metal_that_the_user_describes_as_the_docs_do(lab_file):
    lab = lab_file(**dict.fromkeys(ROLES, ""))
    lab.write_text(
        lab.read_text()
        + re.search(
            r"```toml\n(.*?)```",
            (Path(__file__).parents[2] / "docs/experiments/pulse-heating.md").read_text(),
            re.S,
        )[1]
    )
    result = kelvinlab.run(SHOT, wire="mine", lab=lab)
    assert (result.truth["melting_temperature"], holds_the_truth(result)) == (2100, True)
    assert "no melting plateau" in " ".join(kelvinlab.run(SHOT, charge_V=5400, lab=lab).warnings)


def test_preheating_holds_the_temperature_and_lowers_the_emittance():
    result = kelvinlab.run("preheat", hold_K=1850)
    assert result["radiance_temperature"].value == approx(1850, abs=2)
    assert result["emittance_after"].value < result["emittance_before"].value - 0.03
    assert "did not reach 1900 K" in kelvinlab.run("preheat", current_A=50, ramp_limit_s=0.05).error


def test_a_wire_that_was_not_cleaned_does_not_look_cleaned():
    """Titanium's emittance is lower while it is hot, and its oxide outlasts this temperature."""
    gentle = {"wire": "titanium", "hold_K": 1600, "hold_s": 0.1, "current_A": 250}
    result = kelvinlab.run("preheat", **gentle, monte_carlo_draws=0)
    assert result["emittance_held"].value < result["emittance_before"].value - 0.03
    assert result["emittance_after"].value == approx(result["emittance_before"].value, abs=0.001)
    assert any("did not clean the wire" in text for text in result.warnings)
    hasty = kelvinlab.run("preheat", **gentle, cool_s=5, monte_carlo_draws=0)
    assert hasty["emittance_change"].doubtful


def test_a_specimen_is_fired_once_even_after_a_restart(cli):
    assert cli("run", SHOT, "--set", "specimen_id=Nb 1", "--set", "monte_carlo_draws=0").code == 0
    again = cli("run", SHOT, "--set", "specimen_id=nb 1 ")
    assert (again.code, "already been fired" in again.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "setting", "cause"),
    [
        (SHOT, "charge_V=25000", "beyond its limits"),
        (SHOT, "wire=niobum", "did you mean 'niobium'"),
        ("coil-tuning", "trial_V=6000", "0 to 1000 V"),
    ],
)
def test_bad_parameters_store_nothing(cli, data, name, setting, cause):
    reply = cli("run", name, "--set", setting)
    assert (reply.code, cause in reply.err, data.exists()) == (2, True, False)


def test_a_simulated_preheater_and_pyrometer_work_in_a_lab_with_no_chamber(lab_file):
    lab = lab_file(blackbody=None, spectrometer=None, preheater="", pyrometer="")
    with Session(lab=lab) as session:
        preheater = session.lab.devices["preheater"]
        pyrometer = session.lab.devices["pyrometer"]
        session.RE(bps.mv(preheater, 10))
        assert preheater.position == 10
        session.RE(bps.trigger(pyrometer, wait=True))
        assert pyrometer.reading.get() == approx(DARK_V, abs=0.01)
        preheater.make_safe()
        assert (preheater.position, preheater.problem) == (0, None)


@pytest.fixture
def session(monkeypatch):
    """Without the analysis, which these tests do not look at."""
    monkeypatch.setattr(
        "kelvinlab.experiments.registry.Registry.analysis_of", lambda registry, start: None
    )
    with Session() as session:
        session.RE.context_managers = []
        yield session


FAULTS = {
    "the door is open": lambda parts: setattr(parts["bank"], "door", False),
    "the interlock is open": lambda parts: setattr(parts["interlock"], "closed", False),
    "the chamber is at": lambda parts: setattr(parts["shot_chamber"], "_pressure_Pa", 1e5),
    "the digitizer is not armed": lambda parts: setattr(parts["digitizer"], "_armed", False),
}


@pytest.mark.parametrize("command", ["set", "trigger"])
@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_prevents_charging_and_firing(session, reason, command):
    parts = session.bench.world.parts
    bank = session.lab.devices["bank"]
    session.guard.stop()  # so that the bank refuses, and no suspender gets there first
    session.RE.msg_hook = lambda message: (
        message.obj is bank and message.command == command and FAULTS[reason](parts)
    )
    with pytest.raises(FailedStatus):
        session.RE(session.plan(SHOT, {"specimen_id": "a"}))
    assert f"bank: refused, because {reason}" in session.recorder.last.error
    assert (parts["bank"].shots, bank.voltage.get()) == ([], 0)
    session.check(SHOT, {"specimen_id": "a"})  # it is still unfired


def test_a_shot_takes_its_steps_in_the_safe_order(session, monkeypatch):
    steps = []

    def note(owner, method):
        original = getattr(owner, method)

        def noted(*arguments):
            steps.append(f"open {arguments[0]}" if method == "open_only" else method)
            return original(*arguments)

        monkeypatch.setattr(owner, method, noted)

    parts = session.bench.world.parts
    note(FiredSpecimens, "claim")
    note(parts["shot_chamber"], "open_only")
    for method in ("arm", "traces"):
        note(parts["digitizer"], method)
    for method in ("charge_to", "fire", "dump"):
        note(parts["bank"], method)

    session.RE(session.plan(SHOT, {}))
    under_argon = ["open pump", "open None", "open argon", "open None"]
    discharge = ["arm", "charge_to", "claim", "fire", "dump", "traces", "dump"]
    assert steps == [*under_argon, *discharge, "open vent", "open None"]


def test_the_bank_obeys_nothing_but_a_shot(session):
    bank = session.lab.devices["bank"]
    for plan in (bps.mv(bank, 5000), bps.trigger(bank, wait=True)):
        with pytest.raises(FailedStatus):
            session.RE(plan)
    assert (bank.backend.shots, bank.voltage.get()) == ([], 0)


@pytest.mark.parametrize(
    "way",
    [
        "error",
        "resume",
        "abort",
        "sigterm",
        *(pytest.param(way, marks=pytest.mark.study) for way in ("suspender", "stop", "halt")),
    ],
)
def test_an_interruption_at_every_message_fires_at_most_once_and_dumps_the_bank(session, way):
    engine = session.RE
    bank = session.lab.devices["bank"].backend
    messages = []
    engine.msg_hook = messages.append
    engine(session.plan(SHOT, {"monte_carlo_draws": 0}))
    engine.msg_hook = None

    def interrupt():
        if way == "error":
            raise OSError("a fault")
        if way == "suspender":
            engine.request_suspend(lambda: asyncio.sleep(0))
        elif way == "sigterm":  # what the handler does
            threading.Thread(target=shutdown._abort, args=[engine, signal.SIGTERM]).start()
        elif way == "halt":
            threading.Thread(target=lambda: engine.state == "running" and engine.halt()).start()
        yield from bps.pause() if way in ("resume", "abort", "stop") else bps.sleep(0.05)

    counts = []
    for place in range(len(messages)):
        bank.shots.clear()
        numbers = itertools.count()
        specimen = {"specimen_id": f"{way} {place}", "monte_carlo_draws": 0}

        def insert(message, place=place, numbers=numbers):
            if next(numbers) == place:
                return bpp.pchain(interrupt(), bpp.single_gen(message)), None
            return None, None

        with suppress(RunEngineInterrupted, OSError):
            engine(bpp.plan_mutator(session.plan(SHOT, specimen), insert))
        assert bank.voltage_V() == 0, place
        if engine.state == "paused":
            getattr(engine, way)()
        if bank.shots and way not in ("halt", "error"):
            assert session.recorder.last.events >= 1, place  # its traces were saved
        counts.append(len(bank.shots))
        if bank.shots:  # as a queue would, try the same item again
            with pytest.raises(kelvinlab.InputError, match="already been fired"):
                engine(session.plan(SHOT, specimen))
        assert (len(bank.shots) <= 1, bank.voltage_V(), engine.state) == (True, 0, "idle"), place
    assert set(counts) == {0, 1}
