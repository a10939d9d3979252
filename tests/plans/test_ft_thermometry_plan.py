import numpy as np
import pytest
from pytest import approx

import kelvinlab
from kelvinlab.plans.ft.thermometry import visiting_order
from kelvinlab.profile.session import Session

FT = "ft-thermometry"


def test_the_budget_has_every_component_of_table_1():
    result = kelvinlab.run(FT, scans=8)
    rows = {
        "low reference",
        "high reference",
        "drift",
        "noise",
        "nonlinearity",
        "solid angle",
        "resolution",
    }
    assert rows < set(result["sample.temperature"].budget)
    assert result.events == 24
    (warning,) = result.warnings
    assert "run ft-wavenumber-calibration, ft-linearity, ft-stability" in warning


@pytest.mark.study
def test_bracketing_with_good_references_reaches_the_papers_goal(examples):
    result = kelvinlab.run(FT, lab=examples / "precise-lab.toml", bracket=True)
    value = result["sample.temperature"]
    assert value.u < 0.1
    assert value.interval95[0] < result.truth["sample.temperature"] < value.interval95[1]
    assert value.dof < 30


@pytest.mark.study
@pytest.mark.parametrize("bracket", [False, True])
def test_errors_agree_with_the_uncertainty_over_many_benches(examples, tmp_path, bracket):
    ratios = []
    for seed in range(40):
        options = {"lab": examples / "precise-lab.toml", "data": tmp_path / str(seed), "seed": seed}
        result = kelvinlab.run(FT, bracket=bracket, scans=6, monte_carlo_draws=0, **options)
        value = result["sample.temperature"]
        ratios.append(
            (value.value - result.truth["sample.temperature"]) / (value.interval95[1] - value.value)
        )
    assert np.sum(np.abs(ratios) > 1) <= 6  # exceeded by chance once in 300
    assert 1.96 * np.sqrt(np.mean(np.square(ratios))) == approx(1.0, abs=0.4)


def test_several_unknowns_between_their_references():
    assert visiting_order(["a", "b"], 3) == ["low", "high", "a", "low", "high", "b", "high", "low"]
    result = kelvinlab.run(FT, unknown_C=[326.85, 926.85], scans=4)
    names = ["sample1.temperature", "sample2.temperature"]
    assert [result[name].value for name in names] == approx([600, 1200], abs=4)
    assert set(names) < set(result.truth) == set(result.results)


def test_a_target_adds_scans_until_it_is_met(examples):
    options = {"lab": examples / "precise-lab.toml", "scans": 2, "unknown_K": 550}
    assert kelvinlab.run(FT, **options)["sample.temperature"].u > 0.15
    result = kelvinlab.run(FT, target_u_K=0.08, **options)
    assert result["sample.temperature"].u <= 0.08
    assert result.events > 6
    assert result["sample.temperature"].value == approx(
        result.truth["sample.temperature"], abs=0.24
    )


@pytest.mark.parametrize(
    ("target", "events", "verdict"),
    [(0.05, 12, "was not met; noise"), (0.025, 6, "is unreachable; nonlinearity")],
)
def test_a_missed_target_names_its_cause(examples, target, events, verdict):
    result = kelvinlab.run(
        FT, lab=examples / "precise-lab.toml", scans=2, target_u_K=target, max_scans=4
    )
    assert result.events == events
    assert any(verdict in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("target_u_K=0.1", "unreachable at 752.3 K"),
        ("target_u_K=0.1", "thermometer"),
        ("unknown_K=5000", "5000 K is beyond its limits"),
        ("low_K=1000", "different temperatures"),
        ("low_K=1100", "must be below"),
        ("window_per_cm=[6000, 7000]", "outside the spectrometer's band"),
        ("window_per_cm=[2500, 2505]", "wide"),
        ("scans=0", "scans"),
        ("scans=many", "scans"),
        ("scans=400000", "1,000,000 events"),
        ("scan=4", "did you mean 'scans'"),
        ("unknown_K=nan", "finite"),
        ("apodisation=hann", "happ-genzel"),
        ("monte_carlo_draws=20000000", "10,000,000"),
        ("scans", "KEY=VALUE"),
    ],
)
def test_bad_parameters_move_nothing_and_store_nothing(cli, data, setting, cause):
    reply = cli("run", FT, "--set", setting)
    assert (reply.code, reply.out, data.exists()) == (2, "", False)
    assert cause in reply.err


def test_scans_wait_for_the_source_and_the_room_is_in_the_baseline():
    kelvinlab.run(FT, scans=2)
    documents = list(Session().journal.find("last").documents())
    streams = {d["uid"]: d["name"] for name, d in documents if name == "descriptor"}
    events = [(streams[d["descriptor"]], d["data"]) for name, d in documents if name == "event"]
    assert [e["room_temperature"] for stream, e in events if stream == "baseline"] == approx(
        [295, 295], abs=0.5
    )
    assert all(
        abs(e["blackbody_temperature"] - e["blackbody_setpoint"]) < 0.05
        for s, e in events
        if s == "primary"
    )


def test_a_source_that_never_settles_fails_the_run_with_the_reason(cli, lab_file):
    reply = cli("run", FT, "--lab", lab_file(blackbody="timeout_s = 100"), "--json")
    assert (reply.code, reply.objects[0]["status"]) == (1, "failed")
    assert "blackbody: did not settle within 0.05 K of 492.8 K" in reply.err
    assert "its dwell_s is longer than its timeout_s" in reply.err


def test_a_source_too_bright_for_the_converter_is_flagged(lab_file):
    result = kelvinlab.run(FT, lab=lab_file(blackbody="max_K = 2000"), unknown_K=1700, scans=2)
    assert "sample: the interferogram is clipped" in result.warnings[0]
