"""Calibrating the current's and the voltage's monitors, and the shots that then use them."""

import numpy as np
import pytest
from bluesky.utils import FailedStatus
from pytest import approx
from synthetic import holds_the_truth

import kelvinlab
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.monitors import MonitorChannel, MonitorStep, calibrate_monitor
from kelvinlab.analysis.uncertainty import shared
from kelvinlab.errors import AnalysisError
from kelvinlab.profile.session import Session

TIME_S = 1e-6 * np.arange(-40, 160)


def shot():
    return kelvinlab.run("pulse-heating", monte_carlo_draws=0)


def test_shots_use_both_calibrations_and_share_their_errors():
    made = [kelvinlab.run(f"{name}-calibration", seed=0) for name in ("current", "voltage")]
    assert [(holds_the_truth(one), one.warnings) for one in made] == [(True, [])] * 2
    first, second = shot(), shot()
    assert {used["uid"] for used in first.calibrations} == {one.uid for one in made}
    heat = first["heat_of_fusion"]
    assert heat.value == approx(32.0, abs=3 * heat.u)
    assert heat.u < 0.007 * heat.value  # the monitors as stated would bring 1.4 %
    assert heat.budget["voltage standard"] == approx(0.001 * heat.value, rel=1e-3)
    (typed,) = kelvinlab.reanalyze(first.uid, **{"electrical.voltage_factor": 1.1})
    moved = typed["heat_of_fusion"].value / heat.value
    assert moved == approx(1.1 / made[1]["voltage_factor"].value, rel=1e-4)
    ratio = first["peak_current"].quantity / second["peak_current"].quantity
    assert ratio.u < first["peak_current"].u / first["peak_current"].value / 3


def test_a_certificate_or_a_record_may_give_a_factor(examples, tmp_path):
    certificate = tmp_path / "monitor.toml"
    certificate.write_text(
        'experiment = "certificate"\ndevice = "digitizer"\nsimulated = true\n'
        "valid_from = 2020-01-01\nvalid_until = 2099-01-01\n"
        "[values]\nvoltage_factor = { value = 1.02, u = 0.002 }"
    )
    uid = kelvinlab.import_record(certificate).uid
    record = (examples / "pulse-heating/record.toml").read_text()
    record = record.replace('"shot.csv"', repr(str(examples / "pulse-heating/shot.csv")))

    def heat(text):
        (tmp_path / "shot.toml").write_text(f"monte_carlo_draws = 0\n{text}")
        return kelvinlab.import_record(tmp_path / "shot.toml")["heat_of_fusion"]

    plain = heat(record)
    certified = heat(f'calibrations = ["{uid}"]\n{record}')
    factor = "voltage_factor = { value = 1.02, u = 0.002 }"
    stated = heat(record.replace("[electrical]", f"[electrical]\n{factor}"))
    assert [certified.value, stated.value] == approx([1.02 * plain.value] * 2, rel=1e-4)
    assert certified.u == approx(stated.u)
    assert stated.u < 0.85 * plain.u


def test_the_bank_is_dumped_first_and_a_failure_leaves_the_standard_off():
    with Session(experiment="pulse-heating") as session:
        parts = session.bench.world.parts
        parts["bank"].charge_to(5000)
        levels = []
        parts["digitizer"].catch_step = lambda *step: levels.append(parts["bank"].voltage_V())
        with pytest.raises(FailedStatus):
            session.RE(session.plan("voltage-calibration", {}))
        assert "was not triggered" in session.recorder.last.error
        assert (levels, parts["voltage_standard"].position(), parts["bank"].shots) == ([0], 0, [])


def calibrated(recorded_of):
    noise = np.random.default_rng(0)
    steps = []
    for volts in (100.0, 200.0, 300.0, 400.0):
        trace = 3.0 + recorded_of(volts) * (TIME_S >= 0) + noise.normal(0, 0.2, len(TIME_S))
        steps.append(MonitorStep(volts, TIME_S, trace))
    channel = MonitorChannel("voltage", "V", 600.0, shared(1.0, 0.001, "standard"), 1.0)
    outcome = Outcome()
    calibrate_monitor(steps, channel, 0, outcome)
    failed = [check.name for check in outcome.checks() if check.outcome == "failed"]
    return outcome.quantities["voltage_factor"], failed


def test_an_offset_and_a_reversed_polarity_change_nothing():
    factor, failed = calibrated(lambda volts: -volts / 1.03)
    assert (factor.value, factor.u, failed) == (approx(1.03, rel=3e-4), approx(1e-3, rel=0.05), [])


@pytest.mark.parametrize(
    ("recorded_of", "check"),
    [
        (lambda volts: volts * np.exp(-TIME_S / 0.01), "droop"),
        (lambda volts: volts * (1 - volts / 2e4), "linearity"),
        (lambda volts: volts / 2, "physical range"),
    ],
)
def test_a_faulty_monitor_fails_its_check(recorded_of, check):
    assert calibrated(recorded_of)[1] == [check]


@pytest.mark.parametrize(("gain", "cause"), [(0.0, "hardly shows"), (2.0, "saturates")])
def test_a_standard_that_is_not_connected_or_too_high_is_named(gain, cause):
    with pytest.raises(AnalysisError, match=cause):
        calibrated(lambda volts: gain * volts)
