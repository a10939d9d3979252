"""`thermometer-calibration` on the simulated bench."""

import re
from pathlib import Path

import pytest
from bluesky.preprocessors import plan_mutator
from bluesky.utils import FailedStatus, Msg, RunEngineInterrupted, single_gen
from pytest import approx
from troubles import fate_of

import kelvinlab
from kelvinlab.devices.sim.thermometer.calibration_troubles import CALIBRATION_TROUBLES
from kelvinlab.devices.sim.thermometer.passband import SimulatedBand
from kelvinlab.errors import explain
from kelvinlab.journal.metadata import CERTIFY_FOR
from kelvinlab.journal.store import Journal
from kelvinlab.profile.session import Session
from kelvinlab.settings.certifying import laid_over

NAME = "thermometer-calibration"
SHORT = {"set_points_C": [100], "readings": 3, "cross_checks": False, "monte_carlo_draws": 0}
MANUAL = (Path(__file__).parents[2] / "docs/experiments/thermometer-bench.md").read_text("utf-8")
ANOTHER = 'kind = "thermometer"\n'


@pytest.fixture
def bench(lab_file):
    def write(**devices):
        usual = {"blackbody": None, "spectrometer": None, "calibration_source": ""}
        return lab_file(**usual | {"source_probe": "", "thermometer": ""} | devices)

    return write


def troubled(name, size, **parameters):
    Path("troubled.toml").write_text(f"[simulation.troubles]\nthermometer-{name} = {size}")
    return kelvinlab.run(NAME, lab="troubled.toml", seed=0, monte_carlo_draws=0, **parameters)


def failed(result):
    return {check["name"] for check in result.checks if check["outcome"] == "failed"}


def errors_of(result):
    return [name for name in result.results if name.endswith(".error")]


@pytest.mark.parametrize(
    ("source_C", "emissivity", "setting", "room_C", "detector_C", "shown_C"),
    [(-50, 0.997, 0.95, 20, 21, -56.495), (500, 0.997, 0.95, 20, 21, 516.430)],
)
def test_the_simulators_band_gives_the_planck_integral(
    source_C, emissivity, setting, room_C, detector_C, shown_C
):
    band = SimulatedBand.flat([8, 14])
    seen = emissivity * band.signal(source_C + 273.15)
    seen += (1 - emissivity) * band.signal(room_C + 273.15)
    assert band.shown_K(seen, setting, detector_C + 273.15) - 273.15 == approx(shown_C, abs=0.001)


@pytest.mark.parametrize(
    ("devices", "given", "cause"),
    [
        ({}, {"set_points_C": [100, 1200]}, "calibration_source: the point 1473.15 K"),
        ({"source_probe": "max_C = 420"}, {}, "source_probe: the point 773.15 K"),
        ({"thermometer": "max_C = 510"}, {}, r"its reading of 78\d.* is beyond"),
        ({}, {"set_points_C": [-30], "emissivity_setting": 0.3}, "more reflection than it sees"),
        ({}, {"set_points_C": [50, 50]}, "given twice"),
        ({}, {"thermometers": ["ir2"]}, 'kind = "thermometer"'),
        ({}, {"reference": "thermometer"}, "named twice"),
        ({"source_probe": None}, {"reference": "probe"}, r"\[devices.source_probe\]"),
        ({"thermometer_stage": "", "thermometer": "position_mm = 900"}, {}, "thermometer_stage"),
        ({}, {"as_found": "last"}, "as_found"),
    ],
)
def test_what_a_device_cannot_take_is_refused_before_anything_is_stored(
    bench, data, devices, given, cause
):
    with pytest.raises(kelvinlab.InputError, match=cause):
        kelvinlab.run(NAME, lab=bench(**devices), **given)
    assert not Journal(data).runs()


def test_two_thermometers_are_calibrated_as_found_and_after_adjustment(bench, data):
    ir2 = f'{ANOTHER}band_um = [3, 5]\nposition_mm = 200\nserial = "B2"'
    lab = bench(thermometer_stage="", ir2=ir2)
    given = {"thermometers": ["thermometer", "ir2"], "adjust": True, "item.ir2.model": "X"}
    result = kelvinlab.run(NAME, lab=lab, seed=0, **SHORT | given)
    names = ["point1", "adjusted.point1", "ir2.point1", "ir2.adjusted.point1"]
    assert errors_of(result) == [f"{name}.error" for name in names]
    assert (set(result.truth), fate_of(result)) == (set(result.results), "within 4 u")
    assert result.truth["point1.error"] != result.truth["adjusted.point1.error"]
    items = Journal(data).find("last").start()[CERTIFY_FOR]["item"]
    assert (items["ir2"]["model"], items["ir2"]["serial"]) == ("X", "B2")
    assert items["thermometer"]["model"] == "SIM-1"


def test_a_customer_who_is_named_keeps_no_address_of_another():
    known = {"customer": {"name": "A", "address": "of A"}, "item": {}}
    assert laid_over(known, {"customer": {"name": "B"}}) == {"customer": {"name": "B"}}
    assert laid_over(known, {"customer": {"order": "7"}})["customer"]["address"] == "of A"


@pytest.mark.parametrize(
    ("devices", "reference"),
    [
        ({"source_probe": None, "calibration_source": "radiometric_band_um = [8, 14]"}, None),
        ({"trt": f"{ANOTHER}thermometer_error_K = {{ value = 0.5, u = 0.05 }}"}, "trt"),
    ],
)
def test_a_display_or_a_thermometer_may_be_the_reference(bench, caplog, devices, reference):
    result = kelvinlab.run(NAME, lab=bench(**devices), seed=0, reference=reference, **SHORT)
    assert (errors_of(result), fate_of(result)) == (["point1.error"], "within 4 u")
    assert "still changes" not in caplog.text  # noise is no drift


def test_a_lab_that_only_names_its_laboratory_has_the_simulated_bench():
    Path("lab.toml").write_text('[laboratory]\nname = "Ours"')
    assert kelvinlab.run(NAME, **SHORT).simulated
    Path("lab.toml").write_text('name = "Room 1"')
    with pytest.raises(kelvinlab.InputError, match="calibration_source"):
        kelvinlab.run(NAME, **SHORT)


def test_the_plan_waits_for_a_probe_that_lags_its_controller(bench):
    """Without that wait, the probe is still kelvins short of the set point."""

    def short_by_K(dwell_s):
        lab = bench(calibration_source=f"reference_dwell_s = {dwell_s}")
        lab.write_text(
            lab.read_text() + "[simulation.troubles]\nthermometer-unsettled-source = 900"
        )
        with Session(f"data{dwell_s}", lab, 0) as session:
            session.RE(session.plan(NAME, SHORT))
        events = Journal(Path(f"data{dwell_s}")).find("last").events()
        first = next(event.data for event in events if event.stream == "primary")
        return 373.15 - first["source_probe"]

    assert short_by_K(0) > 5
    assert short_by_K(300) < 0.6


def test_an_overflow_costs_only_its_own_point():
    result = troubled("overflow", 400, set_points_C=[50, 200, 100], readings=4, cross_checks=False)
    assert errors_of(result) == ["point1.error", "point3.error"]
    assert (failed(result), fate_of(result)) == ({"overflow"}, "within 4 u")


def test_a_setting_that_is_not_read_back_fails_the_run_before_the_source_moves(bench):
    with Session(lab=bench()) as session:
        session.lab.devices["thermometer"].backend.set_emissivity = lambda emissivity: None
        with pytest.raises(FailedStatus) as failure:
            session.RE(session.plan(NAME, SHORT | {"emissivity_setting": 0.9}))
        assert "setting is 0.95, not 0.9;" in explain(failure.value)
        assert session.lab.devices["calibration_source"].setpoint.get() == 298.15


@pytest.mark.parametrize("ending", ["abort", "halt", "fault"])
def test_the_setting_is_put_back_however_its_test_ends(bench, ending):
    with Session(lab=bench()) as session:
        head = session.lab.devices["thermometer"].backend

        def interrupted(message):
            if message.command != "trigger" or head.setting == 0.95:
                return None, None
            if ending == "fault":
                raise kelvinlab.InputError("a fault")
            return single_gen(Msg("pause")), None

        plan = plan_mutator(session.plan(NAME, SHORT | {"cross_checks": True}), interrupted)
        with pytest.raises((RunEngineInterrupted, kelvinlab.InputError)):
            session.RE(plan)
        if ending != "fault":
            assert head.setting == 1.0
            getattr(session.RE, ending)()
        assert head.setting == 0.95


def test_a_display_is_read_by_hand_in_its_own_unit(bench, monkeypatch, capsys):
    """It shows 1 K too much, and is set to the emissivity of a black source."""
    by_hand = (
        'driver = "manual"\noptions = { display = "F" }\nband_um = [8, 14]\nresolution_K = 0.056\n'
        "emissivity_is_fixed = true"
    )
    source = "emissivity = 1.0\nthermometer_error_K = 0.0\ndrift_error_K = 0.0"
    lab = bench(thermometer=by_hand, calibration_source=source)
    lab.write_text("simulated = true\n" + lab.read_text())
    answers = ["123.8", "123,9", "123.7", "213.8", "213.7", "213.9", "123.8", "123.8"]
    monkeypatch.setattr("builtins.input", lambda: answers.pop(0))
    result = kelvinlab.run(NAME, lab=lab, seed=0, set_points_C=[50, 100], monte_carlo_draws=0)
    assert not answers
    assert len(re.findall("in °F", capsys.readouterr().err)) == 8
    for name in ("point1.error", "point2.error"):
        assert result[name].value == approx(1.0, abs=3 * result[name].u)
    assert not failed(result)


FOUND_BY = {
    "cavity-gradient": "display against probe",
    "frost": "frost",
    "draught": "draught",
    "heated": "detector steady",
    "setting-ignored": "second setting",
    "misaligned": "aim",
    "fogging-lens": "first point repeated",
}
ALSO_FOUND_BY = {
    "unsettled-surface": "first point repeated",
    "uneven-face": "aim",
    "too-far": "aim",
    "warm-reflection": "first point repeated",
    "shallow-probe": "set point",
    "drifting-probe": "first point repeated",
    "cold-start": "first point repeated",
    "stuck": "stuck",
    "spikes": "outlier",
}


@pytest.mark.parametrize(
    ("name", "check"),
    [
        *FOUND_BY.items(),
        *(pytest.param(*pair, marks=pytest.mark.study) for pair in ALSO_FOUND_BY.items()),
    ],
)
def test_a_trouble_fails_its_check_and_leaves_no_confident_wrong_number(name, check):
    size = CALIBRATION_TROUBLES[f"thermometer-{name}"].typical_size
    fewer = {"set_points_C": [-15, 500]} if name in FOUND_BY else {}
    result = troubled(name, size, **fewer)
    assert check in failed(result)
    assert fate_of(result) in ("doubtful", "within 4 u")
    assert f"`{check}`" in MANUAL or name in ALSO_FOUND_BY


def test_a_point_is_taken_again_a_bounded_number_of_times(data):
    result = troubled("cold-start", 5, set_points_C=[50], interval_s=60, cross_checks=False)
    events = Journal(data).find("last").events()
    assert 1 <= sum(event.stream == "retakes" for event in events) <= 2
    assert ("taken again" in failed(result), errors_of(result)) == (True, ["point1.error"])
