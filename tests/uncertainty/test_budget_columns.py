"""The GUM's columns, against its worked example, GTC and closed forms."""

import json
import math

import GTC
import numpy as np
from pytest import approx

from kelvinlab.analysis.general_checks import general_checks
from kelvinlab.analysis.outcome import Estimate, Outcome
from kelvinlab.journal.value import Value
from kelvinlab.settings.calibrations import Calibration
from kelvinlab.uncertainty import correlated, independent, quantity, type_a


def stored(result, unit=""):
    """As it comes back from the journal."""
    text = json.dumps(Value.of(Estimate(result, unit)).to_stored(), allow_nan=False)
    return Value.from_stored(json.loads(text))


def rows_of(result, unit=""):
    return {row["name"]: row for row in stored(result, unit).to_json()["budget"]}


def columns(row):
    return row["estimate"], row["u"], row["sensitivity"]


def calibration(**values):
    entries = {name: one.to_stored() | {"unit": "V"} for name, one in values.items()}
    facts = {"experiment": "gain", "device": "meter", "valid_from": 0, "valid_until": 1}
    return Calibration(uid="abcdef01", simulated=True, values=entries, **facts)


def test_the_end_gauge_has_the_columns_of_the_gums_table_h1():
    standard = quantity(50_000_623, 25, "standard", dof=18, unit="nm")
    difference = quantity(215, 9.7, "difference", dof=25.6, unit="nm")
    alpha = quantity(11.5e-6, 1.2e-6, "alpha", distribution="rectangular", unit="K⁻¹")
    theta = quantity(-0.1, 0.41, "theta", unit="K")
    d_alpha = quantity(0, 0.58e-6, "d alpha", dof=50, distribution="rectangular", unit="K⁻¹")
    d_theta = quantity(0, 0.029, "d theta", dof=2, distribution="rectangular", unit="K")
    length = standard + difference - standard * (d_alpha * theta + alpha * d_theta)

    rows = rows_of(length, "nm")
    table_h1 = {"standard": 25, "d theta": 16.6, "difference": 9.7, "d alpha": 2.9}
    for name, contribution in (table_h1 | {"alpha": 0, "theta": 0}).items():
        assert rows[name]["contribution"] == approx(contribution, abs=0.1)
    assert columns(rows["standard"]) == (50_000_623, 25, 1)
    assert columns(rows["d theta"]) == approx((0, 0.029, -50_000_623 * 11.5e-6))
    assert columns(rows["d alpha"]) == approx((0, 0.58e-6, 50_000_623 * 0.1))
    assert columns(rows["theta"]) == (-0.1, 0.41, 0)
    last = [rows["d theta"][key] for key in ("distribution", "dof", "sensitivity_unit")]
    assert last == ["rectangular", 2, "nm/K"]
    value = stored(length)
    assert (round(value.u), int(value.dof)) == (32, 16)
    assert value.k == approx(2.115, abs=0.005)  # Table G.2: 2.12 for 16, and 2.11 for 17
    assert value.to_json()["U"] == approx(value.interval95[1] - value.value)


def test_sensitivities_k_and_u_are_those_of_gtc():
    stated = {"volts": (5.0, 0.02, 4), "ohms": (100.0, 0.5, 9), "phase": (0.7, 0.01, math.inf)}
    ours = {name: quantity(x, u, name, dof=dof) for name, (x, u, dof) in stated.items()}
    theirs = {name: GTC.ureal(*numbers) for name, numbers in stated.items()}
    power = ours["volts"] ** 2 / ours["ohms"] * np.cos(ours["phase"])
    oracle = theirs["volts"] ** 2 / theirs["ohms"] * GTC.cos(theirs["phase"])
    for name, row in rows_of(power).items():
        one = theirs[name]
        assert columns(row) == approx((one.x, one.u, GTC.rp.sensitivity(oracle, one)))
        assert row["sensitivity_unit"] is None  # nobody has stated the input's unit
    assert stored(power).to_json()["U"] == approx(GTC.rp.k_factor(oracle.df) * oracle.u)


def test_two_inputs_with_one_error_each_keep_their_own_estimate_and_coefficient():
    low = quantity(500.0, 0.4, "thermocouple", identity="thermocouple 7")
    high = quantity(1000.0, 0.8, "thermocouple", identity="thermocouple 7")
    (row,) = rows_of(high - 0.5 * low).values()
    assert columns(row) == (None, None, None)
    assert [columns(part) for part in row["parts"]] == [(1000, 0.8, 1), (500, 0.4, -0.5)]
    assert (row["contribution"], "correlated" in row["note"]) == (approx(0.6), True)


def test_an_array_or_a_fit_has_no_coefficient_but_one_point_of_an_array_has():
    spectrum = independent(np.arange(9.0), np.linspace(0.1, 0.9, 9), "noise", unit="V")
    offset, slope = correlated([0.5, 2.0], [[0.04, -0.018], [-0.018, 0.01]], "line")
    shape = quantity(np.zeros(3), [0.1, 0.2, 0.4], "tilt")
    for row in rows_of(spectrum.mean() + offset + slope + shape.sum()).values():
        assert (columns(row), bool(row["note"])) == ((None, None, None), True)
    assert columns(rows_of(-3 * spectrum[4])["noise"]) == approx((4, 0.5, -3))


def test_a_calibrated_value_is_one_input_and_what_it_shares_is_another():
    lamp = quantity(1.0, 0.01, "lamp", identity="lamp 3")
    light = quantity(2.5, 0.03, "light", identity="abcdef01:light")
    dark = quantity(0.5, 0.04, "dark", identity="abcdef01:dark")
    gain = calibration(gain=lamp * (light - dark)).quantity("gain", "gain")
    rows = rows_of(8 / gain, "K")
    own = rows["gain (gain abcdef01)"]
    assert (*columns(own), own["sensitivity_unit"]) == (2, approx(0.05), approx(-2), "K/V")
    assert "its whole u is 0.054 V" in own["note"]
    assert columns(rows["lamp"]) == approx((1, 0.01, -4))


def test_the_coefficients_of_a_calibrated_line_are_correlated_inputs():
    points = independent([1.0, 3.0, 5.0], 0.1, "noise", identity="abcdef01:noise")
    slope, offset = np.polyfit([0.0, 1.0, 2.0], points, 1)
    line = calibration(slope=slope, offset=offset)
    at_one = line.quantity("offset", "line") + line.quantity("slope", "line")
    again = line.quantity("offset", "line") + line.quantity("slope", "line")
    (row,) = rows_of((at_one + again) / 2).values()
    parts = {part["name"]: columns(part) for part in row["parts"]}
    assert parts["slope"] == approx((2, 0.1 / math.sqrt(2), 1))
    assert parts["offset"] == approx((1, 0.1 * math.sqrt(5 / 6), 1))
    assert row["contribution"] == approx(0.1 / math.sqrt(3))


def test_a_mean_of_runs_keeps_a_shared_input_and_gives_no_coefficient_to_many():
    def run(number):
        length = quantity(23.0, 0.1, "length", identity=f"run {number}", unit="mm")
        return stored(length * quantity(2.0, 0.02, "gain", identity="gain")).quantity

    rows = rows_of(sum(map(run, range(10))) / 10)
    assert columns(rows["gain"]) == approx((2, 0.02, 23))
    assert columns(rows["length"]) == (23, 0.1, None)
    assert rows["length"]["note"].startswith("10 independent inputs")


def test_a_mean_that_has_been_checked_keeps_its_estimate_and_unit():
    readings = [5.007, 4.994, 5.005, 4.990, 4.999]  # JCGM 100, Table H.2
    with general_checks(Outcome()):
        volts = type_a(readings, "noise", unit="V")
    row = rows_of(2 * volts)["noise"]
    assert (*columns(row), row["unit"], row["dof"]) == (
        approx(4.9990),
        approx(0.0032, abs=5e-5),
        approx(2),
        "V",
        4,
    )
