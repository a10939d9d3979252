import json

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    correlated,
    covariance,
    fit,
    independent,
    mean,
    monte_carlo,
    polynomial_fit,
    shared,
    stack,
)
from kelvinlab.errors import AnalysisError, InputError


def test_gum_h1_end_gauge():
    inputs = [
        (5.0000623e7, 25, 18),
        (215, 5.8, 24),
        (0, 3.9, 5),
        (0, 6.7, 8),
        (11.5e-6, 1.2e-6, np.inf),
    ]
    inputs += [(0, 0.58e-6, 50), (0, 0.029, 2), (-0.1, 0.2, np.inf), (0, 0.35, np.inf)]

    def length(standard, d0, d1, d2, alpha, d_alpha, d_theta, theta, cycle):
        return standard + d0 + d1 + d2 - standard * (d_alpha * (theta + cycle) + alpha * d_theta)

    ours = length(*(shared(x, u, str(i), dof=dof) for i, (x, u, dof) in enumerate(inputs)))
    oracle = length(*(GTC.ureal(*row) for row in inputs))
    assert (ours.value, ours.u, ours.dof) == approx((oracle.x, oracle.u, oracle.df), rel=1e-12)
    assert (round(ours.u), int(ours.dof)) == (32, 16)
    assert ours.interval95[1] - ours.value == approx(
        GTC.rp.k_factor(oracle.df) * oracle.u, rel=1e-6
    )


def test_gum_h2_resistance_and_reactance():
    readings = np.array([
        [5.007, 4.994, 5.005, 4.990, 4.999],
        [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
        [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    ])  # fmt: skip
    x = correlated(readings.mean(axis=1), np.cov(readings) / 5, "readings", dof=4)
    resistance = x[0] / x[1] * np.cos(x[2])
    reactance = x[0] / x[1] * np.sin(x[2])
    volts, amps, phase = GTC.ta.multi_estimate_real(readings.tolist())
    oracles = volts / amps * GTC.cos(phase), volts / amps * GTC.sin(phase)
    for ours, oracle in zip((resistance, reactance), oracles, strict=True):
        assert (ours.value, ours.u, ours.dof) == approx((oracle.x, oracle.u, oracle.df), rel=1e-9)
    assert covariance(resistance, reactance) / resistance.u / reactance.u == approx(
        -0.588, abs=1e-3
    )


def test_gum_h3_thermometer_line():
    read = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    t = np.array(read) - 20
    b = -np.array([0.171, 0.169, 0.166, 0.159, 0.164, 0.165, 0.156, 0.157, 0.159, 0.161, 0.160])
    line = GTC.ta.line_fit(t.tolist(), b.tolist())
    intercept, slope = polynomial_fit(t, independent(b, np.sqrt(line.ssr / 9), "scatter", dof=9), 1)
    ours = intercept + 10 * slope
    oracle = line.intercept + 10 * line.slope
    assert (ours.value, ours.u, ours.dof) == approx((oracle.x, oracle.u, oracle.df), rel=1e-9)
    assert (ours.value, ours.u) == approx((-0.1494, 0.0041), abs=5e-5)


def test_averaging_shrinks_only_the_independent_part():
    spectrum = independent(np.ones(100), 1.0, "noise") + shared(0.0, 0.5, "offset")
    assert mean(spectrum).budget() == approx({"offset": 0.5, "noise": 0.1})


@given(st.integers(0, 1000))
def test_points_mixed_and_spread_again_match_a_full_covariance_matrix(seed):
    rng = np.random.default_rng(seed)
    u = rng.uniform(0.5, 2, 30)
    weights = rng.uniform(0.1, 1, 30)
    picked = rng.permutation(30)
    x = independent(np.zeros(30), u, "noise", correlation=[0.5, 0.1])
    matrix = np.outer(u, u) * sum(
        c * np.eye(30, k=k) for k, c in zip(range(-2, 3), [0.1, 0.5, 1, 0.5, 0.1], strict=True)
    )
    operator = np.eye(30) - weights / weights.sum() + 2 * np.eye(30)[picked]
    assert (x - mean(x, weights) + 2 * x[picked]).u ** 2 == approx(
        np.diag(operator @ matrix @ operator.T)
    )


def test_identity_survives_storage():
    noise = independent(np.ones(9), 0.1, "noise", dof=8)
    scale = shared(1.0, 0.01, "scale", identity="lamp 3")
    first = mean(noise * scale)
    second = noise[2] * scale
    restored = [
        Uncertain.from_stored(json.loads(json.dumps(x.to_stored(), allow_nan=False)))
        for x in (first, second)
    ]
    assert (restored[0] / restored[1]).budget() == approx((first / second).budget())
    assert (restored[0] / shared(1.0, 0.01, "scale", identity="lamp 3")).budget()[
        "scale"
    ] == approx(0, abs=1e-15)


def test_monte_carlo_matches_jcgm_101_for_four_rectangular_inputs():
    inputs = {name: shared(0.0, 1.0, name, distribution="rectangular") for name in "abcd"}
    (check,) = monte_carlo(lambda **x: {"y": sum(x.values())}, inputs, 400_000).values()
    assert check.interval95 == approx((-3.88, 3.88), abs=0.02)
    assert check.u == approx(2.0, abs=0.01)
    assert check.agrees


def test_monte_carlo_refutes_the_linear_mass_calibration_of_jcgm_101():
    def model(reference, difference, air, weight, reference_weight):
        return {
            "mg": (reference + difference) * (1 + (air - 1.2) * (1 / weight - 1 / reference_weight))
            - 1e5
        }

    inputs = {"reference": shared(1e5, 0.05, "m"), "difference": shared(1.234, 0.02, "d")}
    for name, value, limit in (
        ("air", 1.2, 0.1),
        ("weight", 8000, 1000),
        ("reference_weight", 8000, 50),
    ):
        inputs[name] = shared(value, limit / np.sqrt(3), name, distribution="rectangular")
    outcome = Outcome()
    outcome.evaluate(model, inputs, {"mg": "mg"}, 200_000)
    estimate = outcome.estimates["mg"]
    assert (estimate.quantity.u, estimate.check.u) == approx((0.0539, 0.0754), abs=5e-4)
    assert "does not confirm" in outcome.warnings[0]


@pytest.mark.parametrize("distribution", ["normal", "rectangular", "triangular", "arcsine"])
def test_every_distribution_has_the_stated_uncertainty(distribution):
    check = monte_carlo(
        lambda x: {"x": x}, {"x": shared(1.0, 0.3, "x", distribution=distribution)}, 50_000
    )["x"]
    assert check.u == approx(0.3, rel=0.015)


def test_monte_carlo_follows_fits_correlated_noise_and_few_degrees_of_freedom():
    x = np.linspace(0, 2, 40)

    def model(y, gain):
        size, rate = fit(lambda size, rate: y * gain - size * np.exp(-rate * x), [2.5, 1.2])
        return {"size": size, "rate": rate, "both": mean(stack([size, rate]))}

    y = independent(3 * np.exp(-x), 0.01, "noise", correlation=[0.6, 0.15])
    inputs = {"y": y, "gain": shared(1.0, 0.004, "gain", dof=3)}
    linear = model(**inputs)
    assert (linear["size"].value, linear["rate"].value) == approx((3.0, 1.0))
    for name, check in monte_carlo(model, inputs, 10_000).items():
        assert check.u == approx(linear[name].u, rel=0.03)
        assert check.agrees


def test_a_fit_with_no_single_solution_is_refused():
    with pytest.raises(AnalysisError, match="converge"):
        fit(lambda a: np.exp(-a * np.ones(3)), [1.0])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: shared(1.0, -1.0, "x"), "negative"),
        (lambda: correlated([1, 2], [[1, 2], [2, 1]], "x"), "positive semi-definite"),
        (lambda: monte_carlo(dict, {}, 10**7 + 1), "10,000,000"),
    ],
)
def test_impossible_inputs_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
