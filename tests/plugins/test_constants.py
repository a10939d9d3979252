"""A device's own constants, and what calibrates them."""

import pytest
from pytest import approx

import kelvinlab

T = "transmittance"
CALIBRATING = """

def linearity_inputs(readings, constants):
    return {"volts": type_a(readings["detector"], "noise of the calibration")}


@kelvinlab.experiment(
    devices=["detector", "holder"],
    inputs=linearity_inputs,
    model=lambda volts: {"linearity": volts},
    units={"linearity": ""},
    calibrates="detector",
)
def detector_linearity(lab):
    yield from bps.mv(lab.holder, "empty")
    for _ in range(8):
        yield from bps.trigger_and_read([lab.detector])
"""


def uids(result):
    return [used["uid"] for used in result.calibrations]


def test_a_certificate_replaces_a_constant_and_can_be_withdrawn(plugin, certificate, cli):
    before = kelvinlab.run("window")
    (issued,) = certificate().objects
    (listed,) = kelvinlab.calibrations()
    assert (listed["values"], listed["state"]) == (["linearity"], "in force")

    after = kelvinlab.run("window")
    row = f"detector.linearity (certificate {issued['uid'][:8]})"
    assert after[T].budget[row] == approx(0.0004 * after[T].value / 1.02)
    assert uids(after) == [issued["uid"]]
    (renewed,) = kelvinlab.reanalyze(before.uid, calibrations=issued["uid"])
    assert renewed[T].value == approx(1.02 * before[T].value)
    assert uids(kelvinlab.run("window", calibrations="none")) == []

    (stated,) = cli("reanalyze", after.uid, "--set", "detector.linearity=0.51", "--json").objects
    assert stated["results"][T]["value"] == approx(after[T].value / 2)
    assert stated["calibrations"] == []
    reply = cli("reanalyze", after.uid, "--set", "detector.linarity=0.51")
    assert (reply.code, "did you mean 'detector.linearity'" in reply.err) == (2, True)

    kelvinlab.withdraw(issued["uid"], "the wrong range")
    assert "withdrawn" in " ".join(kelvinlab.show(before.uid).warnings)


def test_a_result_lists_the_constants_that_it_asked_for(plugin, certificate):
    (stated,) = kelvinlab.run("window", monte_carlo_draws=0).inputs[1:]
    assert (stated["key"], stated["name"]) == ("constants.detector.linearity", "detector.linearity")
    assert stated["origin"] == "lab.toml, devices.detector"
    (issued,) = certificate().objects
    calibrated, _ = kelvinlab.run("window", monte_carlo_draws=0).inputs
    assert (calibrated["key"], calibrated["value"]) == (stated["key"], 1.02)
    assert f"certificate {issued['uid'][:8]}" in calibrated["origin"]


def test_a_certificate_is_listed_once_the_lab_is_gone(plugin, certificate):
    certificate()
    plugin.lab.unlink()
    assert kelvinlab.calibrations()[0]["values"] == ["linearity"]
    assert kelvinlab.reanalyze("last")[0]["linearity"].value == 1.02


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "linarity"}, "did you mean 'linearity'"),
        ({"device": "detecter"}, "linearity is a constant of 'detector'"),
    ],
)
def test_a_certificate_for_no_constant_is_refused(plugin, certificate, data, keys, words):
    reply = certificate(**keys)
    assert (reply.code, words in reply.err, data.exists()) == (2, True, False)


def test_a_real_certificate_does_not_serve_a_simulated_lab_and_the_run_says_so(plugin, certificate):
    assert certificate(extra="").code == 0
    result = kelvinlab.run("window")
    assert uids(result) == []
    assert "it is real, and this run is simulated" in result.warnings[0]


def test_two_devices_constants_of_one_name_are_kept_apart(plugin, certificate, cli):
    plugin.edit_lab("settle_s = 0", 'settle_s = 0\nid = "H-7"\nconstants.linearity = 1.0')
    product = 'constants["detector.linearity"] * constants["holder.linearity"]'
    plugin.edit('constants["detector.linearity"]', product)
    plain = kelvinlab.run("window")
    assert "no uncertainty was given: holder.linearity" in plain.warnings[0]
    issued = [certificate(*keys).objects[0]["uid"] for keys in [("H-7", "linearity", 1.1), ()]]
    (both,) = kelvinlab.reanalyze(plain.uid, calibrations=issued)
    assert both[T].value == approx(plain[T].value * 1.1 * 1.02)
    (one,) = kelvinlab.reanalyze(plain.uid, **{"holder.linearity": 1.0})
    assert (one[T].value, uids(one)) == (approx(plain[T].value * 1.02), issued[1:])
    assert sorted(uids(kelvinlab.run("window"))) == sorted(issued)


def test_a_constant_may_have_the_name_of_a_familys_value(plugin, certificate):
    plugin.edit_lab("constants.linearity", "constants.nonlinearity")
    plugin.edit("detector.linearity", "detector.nonlinearity")
    assert certificate(name="nonlinearity").code == 0  # 1.02 is beyond what a spectrometer may have
    assert len(uids(kelvinlab.run("window"))) == 1


def test_an_experiment_calibrates_the_constants_with_its_results_names(plugin):
    plugin.append(CALIBRATING)
    assert kelvinlab.run("window").warnings[0].endswith("run detector-linearity")
    first = kelvinlab.run("detector-linearity")
    second = kelvinlab.run("detector-linearity", valid_days=7)
    assert (uids(second), second.warnings) == ([], [])  # it did not use the constant that it gives
    states = {one["uid"]: one["state"] for one in kelvinlab.calibrations()}
    assert states == {first.uid: "superseded", second.uid: "in force"}
    result = kelvinlab.run("window")
    row = f"detector.linearity (detector-linearity {second.uid[:8]})"
    assert result[T].budget[row] == approx(second["linearity"].u * 0.8, rel=0.01)


def test_a_calibration_in_another_unit_is_refused_before_it_runs(plugin, cli, data):
    plugin.append(CALIBRATING)
    plugin.edit_lab("u = 0.001 }", 'u = 0.001, unit = "%" }')
    reply = cli("run", "detector-linearity")
    assert (reply.code, "detector.linearity in %" in reply.err, data.exists()) == (2, True, False)


def test_a_calibration_of_no_constant_says_so(plugin):
    plugin.append(CALIBRATING.replace('"linearity"', '"gain"'))
    assert "calibrates nothing" in kelvinlab.run("detector-linearity").warnings[0]
