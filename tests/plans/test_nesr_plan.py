import pytest
from pytest import approx
from registered import ROLES

import kelvinlab


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("low_radiance=1130", "NESR needs a step"),
        ("scans=1", "a single scan shows no noise"),
        ("high_radiance=2000", "sphere: 2000 µW cm⁻² sr⁻¹ µm⁻¹ is beyond its limits, 140 to 1600"),
        ("band_um=[3, 15]", "outside the transfer_spectrometer's band"),
        ("report_at_um=20", "outside band_um"),
        ("mean_band_um=[5, 12]", "reaches beyond the spectra, 6 to 15 µm"),
        ("hot_K=293", "different temperatures"),
    ],
)
def test_bad_parameters_store_nothing(cli, data, setting, cause):
    reply = cli("run", "nesr", "--set", setting)
    assert (reply.code, data.exists()) == (2, False)
    assert cause in reply.err


@pytest.mark.parametrize(
    ("experiment", "role"), [("nesr", "sensor"), ("sphere-instability", "radiometer")]
)
def test_one_error_names_every_missing_device(lab_file, experiment, role):
    devices = {name: "" for name in ROLES if name not in (role, "cavity")}
    with pytest.raises(kelvinlab.InputError) as refusal:
        kelvinlab.run(experiment, lab=lab_file(**devices))
    assert f"[devices.{role}]" in str(refusal.value)
    assert "[devices.cavity]" in str(refusal.value)


def test_a_chamber_that_never_gets_there_fails_the_run_with_the_reason(cli):
    reply = cli("run", "nesr", "--set", "chamber_K=142", "--json")
    assert (reply.code, reply.objects[0]["status"]) == (1, "failed")
    assert "chamber: did not settle within 0.15 K of 142 K; it reads 150" in reply.err.replace(
        "149.9", "150."
    )


@pytest.mark.study
def test_stepping_through_the_range_finds_a_sensors_nonlinearity(lab_file):
    devices = dict.fromkeys(ROLES, "") | {"sensor": "nonlinearity = -0.1"}
    result = kelvinlab.run("nesr", steps=5, scans=8, lab=lab_file(**devices))
    assert result["linearity_error"].value > 2 * result["linearity_error"].u
    for name, nominal in (("level1.radiance", 140), ("level5.radiance", 1600)):
        assert result.truth[name] == approx(nominal, rel=0.03)
        assert result[name].value == approx(result.truth[name], abs=3 * result[name].u)
    assert kelvinlab.report("last", "page.html").read_text().count("NESR against radiance") == 1


def test_a_later_part_replaces_only_its_own_components():
    whole = kelvinlab.run("sphere-characterization", scans=8, grid=3)
    part = kelvinlab.run("sphere-angular-uniformity")
    result = kelvinlab.run("nesr", scans=8)
    budget = result["high.radiance"].budget
    row = f"u11 uniformity in angle (sphere-angular-uniformity {part.uid[:8]})"
    relative = budget[row] / result["high.radiance"].value
    assert 100 * relative == approx(part["u11"].value, rel=0.01)
    assert f"u10 uniformity across the port (sphere-characterization {whole.uid[:8]})" in budget
    assert not any("lab.toml" in warning for warning in result.warnings)
    assert whole.series["u1.spectrum"].values[[0, -1]] == approx([0.1307, 0.0546], abs=5e-4)


def test_a_grey_cavity_is_simulated_and_allowed_for_and_a_black_one_is_assumed_aloud(lab_file):
    devices = dict.fromkeys(ROLES, "") | {"cavity": "emissivity = { value = 0.95, u = 0.002 }"}
    grey = kelvinlab.run("nesr", scans=4, lab=lab_file(**devices), monte_carlo_draws=0)
    radiance = grey["high.radiance"]
    assert radiance.value == approx(grey.truth["high.radiance"], abs=3 * radiance.u)
    assert radiance.budget["blackbody emissivity"] / radiance.value == approx(
        0.002 / 0.95, rel=0.02
    )
    assert grey.assumptions == []
    (black,) = kelvinlab.reanalyze(grey.uid, emissivity=1.0)
    assert black["high.radiance"].value == approx(radiance.value / 0.95, rel=1e-3)
    unstated = kelvinlab.run("nesr", scans=2, data="other", monte_carlo_draws=0)
    assert "emissivity is taken as 1" in unstated.assumptions[0]


def test_a_parameter_that_a_part_does_not_use_is_accepted_with_a_warning_and_not_listed(cli):
    (listed,) = cli("experiments", "sphere-port-uniformity", "--json").objects
    offered = [parameter["name"] for parameter in listed["parameters"]]
    assert offered == ["sphere_radiance", "chamber_K", "grid", "valid_days"]
    plain = kelvinlab.run("sphere-port-uniformity", grid=3, seed=1, data="plain")
    told = kelvinlab.run("sphere-port-uniformity", grid=3, seed=1, scans=8, cavity_C=40)
    assert (told["u10"].value, plain.warnings) == (plain["u10"].value, [])
    assert told.warnings == [
        f"{name} does nothing in sphere-port-uniformity; leave it out"
        for name in ("cavity_K", "scans")
    ]
