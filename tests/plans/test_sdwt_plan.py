import numpy as np
import pytest
from pytest import approx
from synthetic import holds_the_truth

import kelvinlab
from kelvinlab.devices.sim.sdwt.sources import SimulatedFixedPoint
from kelvinlab.profile.session import Session

QUICK = {"points": 41, "monte_carlo_draws": 0}


def test_the_chain_recovers_both_temperatures_and_knows_when_it_is_circular():
    steps = {
        kelvinlab.run(name).uid
        for name in ("wavelength-calibration", "stray-light", "spectral-response")
    }
    result = kelvinlab.run("sdwt")
    assert holds_the_truth(result)
    assert result.warnings == []
    assert result["T2"].u < 0.25
    assert {used["uid"] for used in result.calibrations} == steps
    after = np.std(result.series["T2.corrected"].values)
    before = np.std(result.series["T2.uncorrected"].values)
    assert after < before / 4
    assert holds_the_truth(kelvinlab.run("its90", **QUICK))

    kelvinlab.run("spectral-response", against="detector", points=41)
    result = kelvinlab.run("sdwt", **QUICK)
    assert holds_the_truth(result)
    assert result.warnings == []

    kelvinlab.run("spectral-response", against="fixed-point", points=41)
    result = kelvinlab.run("sdwt", **QUICK)
    assert "NOT THERMODYNAMIC" in result.warnings[0]
    assert result["T1"].budget["assumed temperature"] == approx(0.03, rel=0.02)
    with pytest.raises(kelvinlab.InputError, match="calibrated only from 730 to 930"):
        kelvinlab.run("sdwt", band_nm=[700, 900])


def test_a_plateau_that_ends_in_mid_sweep_is_flagged_and_the_rest_is_used(monkeypatch):
    monkeypatch.setattr(SimulatedFixedPoint, "plateau_s", 700.0)
    result = kelvinlab.run("its90", points=201, monte_carlo_draws=0)
    assert "plateau ended in mid-sweep" in " ".join(result.warnings)
    assert holds_the_truth(result)
    assert 4 < len(result.series["wavelength"].values) < 201


def test_a_cell_that_does_not_freeze_is_not_measured(monkeypatch):
    monkeypatch.setattr(SimulatedFixedPoint, "plateau_s", 0.0)
    assert "no plateau" in kelvinlab.run("its90").error


def test_the_grating_has_no_backlash_left_after_moving_down():
    with Session() as session:
        grating = session.lab.devices["grating"]
        for nm in (900, 800):
            grating.set(nm).wait()
        assert grating.backend.centre_nm() == approx(grating.backend.true_nm(800), abs=1e-9)
        grating.backend.move_to(700)
        slack_nm = grating.backend.centre_nm() - grating.backend.true_nm(grating.position)
        assert slack_nm == approx(0.3)


@pytest.mark.parametrize(
    ("name", "setting", "cause"),
    [
        ("sdwt", "furnace_K=1357.8", "equal temperatures"),
        ("sdwt", "method=joint", "run spectral-response"),
        ("its90", "band_nm=[730,1500]", "beyond its limits"),
        ("spectral-response", "band_nm=[400,900]", "known only from 500"),
    ],
)
def test_bad_parameters_store_nothing(cli, data, name, setting, cause):
    reply = cli("run", name, "--set", setting)
    assert reply.code == 2
    assert cause in reply.err
    assert not data.exists()


def test_the_lamps_error_does_not_average_away():
    runs = [kelvinlab.run("spectral-pyrometry", points=12) for _ in range(2)]
    mean = kelvinlab.combine([run.uid for run in runs])
    of_one_run = runs[0]["temperature"].budget["lamp"]
    assert mean["temperature"].budget["lamp"] == approx(of_one_run, rel=0.01)


def test_pyrometry_against_the_fixed_point():
    result = kelvinlab.run(
        "spectral-pyrometry", against="fixed-point", weighting="noise", points=12
    )
    assert holds_the_truth(result)
    by_wien_K = 0.03 * (2760 / 1357.8) ** 2
    assert result["temperature"].budget["standard's temperature"] == approx(by_wien_K, rel=0.02)
    assert "lamp" not in result["temperature"].budget


def test_a_suppliers_table_serves_the_plans_that_need_a_response(examples):
    quick = {"points": 12, "monte_carlo_draws": 0}
    with pytest.raises(kelvinlab.InputError, match="needs a response"):
        kelvinlab.run("spectral-pyrometry", against="response")
    table = kelvinlab.import_record(examples / "spectral-response/record.toml")
    for name, parameters in {"sdwt": {}, "spectral-pyrometry": {"against": "response"}}.items():
        result = kelvinlab.run(name, **quick, **parameters)
        assert holds_the_truth(result)
        assert [used["uid"] for used in result.calibrations] == [table.uid]
        with pytest.raises(kelvinlab.InputError, match="calibrated only from 700 to 960"):
            kelvinlab.run(name, band_nm=[650, 900], **parameters)
    assert kelvinlab.run("spectral-pyrometry", **quick).calibrations == []
