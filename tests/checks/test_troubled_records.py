"""Records from other forward models, and real spectra, on which the models do not hold."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx
from synthetic import Interferometer, three_views

import kelvinlab

CLEAN = (
    "ft-clean-bracketed",
    "nesr-clean-pooled",
    "sdwt-clean",
    "transmittance-clean",
    "pulse-clean",
    "pulse-clean-tight-8-bits",
)
MODELLED = ("nesr-common-mode", "nesr-room-reflection")
CAUSES = {
    "ft-bad-scan-reference": "stood out",
    "ft-gain-step-twice": "drift_bound",
    "ft-nonlinearity-understated": "nonlinear",
    "ft-rock": "not grey",
    "ft-unsettled-reference": "settling",
    "ft-wrong-reference-of-three": "references disagrees",
    "nesr-correlated-scans-pooled": "running average",
    "nesr-gain-drift": "gain drifts",
    "nesr-smoothed-12": "shared between channels",
    "nesr-spike": "spike",
    "pulse-clipped-voltage-amplifier": "clipped",
    "pulse-depolarised": "depolarises",
    "pulse-droop-with-tail": "droops",
    "pulse-emi-pyrometer-large": "pickup",
    "pulse-metal-Fe": "solid transition",
    "pulse-metal-Ti64": "plateau slopes",
    "pulse-plateau-slopes-60": "plateau slopes",
    "pulse-slow-sampling": "sampling rate",
    "sdwt-dark-small-noisy": "dark offset",
    "sdwt-drift-noisy": "drift",
    "sdwt-drift-two-sweeps": "drifts",
    "sdwt-offset-understated": "wavelengths",
    "sdwt-water-noisier": "absorption",
    "transmittance-bad-pixels-15pc": "dead or stuck",
    "transmittance-offset-jump-three-visits": "offset",
    "transmittance-point-target": "too small",
    "transmittance-saturated": "saturated",
    "transmittance-unsettled": "settling",
}


def failures(result):
    return [check["message"] for check in result.checks if check["outcome"] == "failed"]


def trusted_errors(result, folder):
    """Of each value that is not doubtful, in units of its u."""
    errors = {}
    for key, true in json.loads((folder / "truth.json").read_text()).items():
        name, _, kelvin = key.partition("@")
        if name in result.results and not result[name].doubtful:
            errors[key] = abs(result[name].value - true) / result[name].u
        elif name in result.tables and not result.tables[name].doubtful:
            table = result.tables[name]
            for row in np.flatnonzero(table.temperature_K == float(kelvin)):
                errors[key] = abs(table.quantity.value[row] - true) / table.quantity.u[row]
    return errors


@pytest.mark.parametrize("name", CLEAN + MODELLED)
def test_a_record_that_the_model_describes_raises_no_alarm(shared, name):
    folder = shared / "troubles" / name
    result = kelvinlab.import_record(folder / "record.toml")
    assert failures(result) == []
    assert max(trusted_errors(result, folder).values()) < 4


@pytest.mark.parametrize(("name", "cause"), CAUSES.items())
def test_a_troubled_record_is_right_or_doubtful_and_its_cause_is_named(shared, name, cause):
    folder = shared / "troubles" / name
    result = kelvinlab.import_record(folder / "record.toml")
    assert cause in (result.error or " ".join(failures(result)))
    assert max(trusted_errors(result, folder).values(), default=0) < 4
    assert set(failures(result)) <= set(result.warnings)


def test_a_closed_shutter_has_no_temperature(shared):
    result = kelvinlab.import_record(shared / "faults/inputs/pyrometry-dark-level/record.toml")
    assert (result.results, "holds no light" in result.error) == ({}, True)


@pytest.mark.parametrize(
    ("folder", "rock", "warm_K", "hot_K"),
    [
        ("igneous2", "037 - Basalt", 343.794, 373.488),
        ("sedimentary", "048 - White Sandstone", 343.740, 373.577),
    ],
)
def test_real_rocks_are_not_grey(shared, tmp_path, folder, rock, warm_K, hot_K):
    copy = shutil.copytree(shared / "data/ftir-nau-blackbodies" / folder, tmp_path / folder)
    record = copy / "record.toml"
    warm = f"{{ value = {warm_K}, u = 0.4 }}"
    hot = f"{{ value = {hot_K}, u = 0.4 }}"
    record.write_text(
        f"""experiment = "ft-thermometry"
        window_per_cm = [800, 1200]
        view = [
            {{ name = "low", file = "bbwarm.CSV", temperature_K = {warm} }},
            {{ name = "high", file = "bbhot.CSV", temperature_K = {hot} }},
            {{ name = "rock", file = "{rock}.CSV", grey_body = true }},
        ]"""
    )
    result = kelvinlab.import_record(record)
    assert (result["rock.temperature"].doubtful, result["rock.emissivity"].doubtful) == (True, True)
    assert any("not grey" in message for message in failures(result))


def test_of_real_blackbodies_only_the_one_that_is_wrong_is_doubtful(shared):
    result = kelvinlab.import_record(shared / "data/ftir-nau-blackbodies/record.toml")
    doubtful = [name for name, value in result.results.items() if value.doubtful]
    assert doubtful == ["warm.temperature"]


def test_an_assumption_is_priced_at_what_its_departure_really_does(tmp_path):
    def measured(name, **sample):
        return kelvinlab.import_record(
            Interferometer().record(tmp_path / name, three_views(**sample))
        )

    black = measured("black")
    stated = measured("stated", keys="emissivity = 0.995")
    (assumption,) = [text for text in black.assumptions if text.startswith("sample")]
    price_K = float(assumption.partition("sample.temperature by ")[2].split()[0])
    assert price_K == approx(
        stated["sample.temperature"].value - black["sample.temperature"].value, rel=0.03
    )
    assert not [text for text in stated.assumptions if text.startswith("sample")]
    assert assumption not in black.warnings
