"""Models as a laboratory writes them, in Monte Carlo and in fits."""

import math
from typing import NamedTuple

import numpy as np
import pytest
import scipy
from pytest import approx

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.uncertainty.draws import rows_of
from kelvinlab.errors import AnalysisError, InputError
from kelvinlab.radiometry import planck_wavelength
from kelvinlab.uncertainty import Uncertain, covariance, fit, independent, monte_carlo, quantity

NORMAL = quantity(0.0, 1.0, "x")


def check_of(function, x, draws=10_000):
    return monte_carlo(lambda x: {"y": function(x)}, {"x": x}, draws)["y"]


def test_a_mean_is_over_the_points_and_not_over_the_draws():
    spectrum = independent(np.arange(100.0), 1.0, "noise") + quantity(0.0, 0.1, "offset")
    check = check_of(np.mean, spectrum)
    assert (check.mean, check.u) == approx((49.5, math.hypot(0.1, 0.1)), abs=0.004)
    assert check.agrees


def guarded(x):
    try:
        return x if x > 0 else -x
    except Exception:
        return 0 * x


@pytest.mark.parametrize("folded", [guarded, abs, lambda x: max(x, -x)])
def test_each_draw_takes_its_own_branch(folded):
    check = check_of(folded, NORMAL)
    half_normal = (math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi))
    assert (check.mean, check.u) == approx(half_normal, rel=0.02)
    assert not check.agrees


def test_draws_that_the_model_refuses_are_counted_as_failed():
    def positive(x):
        if x < -1:
            raise ValueError("too low")
        return x

    check = check_of(positive, NORMAL)
    assert check.failed / check.draws == approx(scipy.stats.norm.cdf(-1), abs=0.01)
    assert not check.agrees


def test_a_model_that_refuses_all_draws_says_why():
    def exactly_zero(x):
        if x != 0:
            raise ValueError("not zero")
        return x

    with pytest.raises(ValueError, match="not zero"):
        check_of(exactly_zero, NORMAL)


@pytest.mark.parametrize("factor", [lambda: NORMAL, lambda: quantity(0.0, 1.0, "its own")])
def test_a_quantity_that_is_no_argument_is_drawn_too(factor):
    def model(x):
        other = factor()
        return x + (other**2 if other > 0 else 0 * other)

    check = check_of(model, quantity(0.0, 1e-3, "small"))
    assert (check.mean, check.u) == approx((0.5, math.sqrt(1.25)), rel=0.05)


def test_weights_from_a_calculated_u_are_the_same_in_every_draw():
    def weighted_mean(x):
        doubled = 2 * x
        return np.average(doubled, weights=doubled.u**-2)

    check = check_of(weighted_mean, independent([1.0, 2.0], [0.3, 0.4], "x"))
    assert (check.mean, check.u) == approx((2.72, 0.48), rel=0.02)


def test_exact_constants_and_named_tuples_reach_the_model_as_they_were_given():
    class Pair(NamedTuple):
        gain: Uncertain
        signal: Uncertain

    check = check_of(lambda x: x.gain.value * x.gain * x.signal, Pair(Uncertain(2.0), NORMAL))
    assert check.u == approx(4.0, rel=0.02)


def test_a_long_plain_array_does_not_multiply_by_all_the_draws_of_a_batch():
    sizes = []

    def model(x):
        spectrum = x * np.ones(50_000)
        sizes.append(np.size(rows_of(spectrum)))
        return spectrum.mean()

    assert check_of(model, NORMAL, 200).u == approx(1.0, rel=0.15)
    assert max(sizes) < 5e6


@pytest.mark.parametrize("size", [1e-60, 1e60])
def test_very_small_and_very_large_results_are_checked(size):
    check = check_of(lambda x: size * x, NORMAL)
    assert check.u / size == approx(1.0, rel=0.02)
    assert check.agrees


def test_the_same_seed_gives_the_same_numbers_for_inputs_made_anew():
    first, second = (check_of(np.exp, quantity(0.0, 1.0, "x")) for _ in range(2))
    assert first == second


def test_a_result_whose_first_order_u_vanishes_is_warned_of():
    outcome = Outcome()
    outcome.evaluate(lambda x: {"y": np.cos(0.1 * x)}, {"x": NORMAL}, {"y": ""}, 1000)
    assert outcome.estimates["y"].quantity.u == 0
    assert "Monte Carlo does not confirm" in outcome.warnings[0]


def test_a_plain_number_that_a_comparison_chose_is_checked_and_a_constant_is_not():
    def model(x):
        return {"positive part": max(x - 0.1, 0.0), "constant": 2.0, "label": "text"}

    checks = monte_carlo(model, {"x": NORMAL})
    assert list(checks) == ["positive part"]
    assert checks["positive part"].interval95 == approx((0.0, 1.86), abs=0.06)
    assert not checks["positive part"].agrees


def test_a_model_must_name_its_results():
    with pytest.raises(InputError, match="results by name"):
        monte_carlo(lambda x: x, {"x": NORMAL})


@pytest.mark.parametrize("start", [[0, 0], [1, 1], [-1e4, 1e-3]])
@pytest.mark.parametrize("intercept", [0.0, 5e3])
def test_a_line_is_fitted_from_any_start(start, intercept):
    x = np.arange(10.0)
    y = independent(intercept + 250 * x, 0.5, "noise")
    offset, slope = fit(lambda offset, slope: y - offset - slope * x, start)
    expected = 0.25 * np.linalg.inv([[10, x.sum()], [x.sum(), x @ x]])
    assert (offset.value, slope.value) == approx((intercept, 250), abs=1e-7)
    assert covariance(offset, np.stack([offset, slope])) == approx(expected[0], rel=1e-5)


@pytest.mark.parametrize("unit", [1.0, 1e-12])
def test_a_narrow_peak_has_the_parameters_and_covariances_of_scipys_fit(unit):
    nm = np.linspace(1549, 1551, 40)

    def peak(nm, height, centre, width):
        return height * np.exp(-0.5 * ((nm - centre) / width) ** 2)

    data = peak(nm, 3.0, 1550.1, 0.2) + np.random.default_rng(0).normal(0, 0.05, len(nm))
    best, matrix = scipy.optimize.curve_fit(
        peak, nm, data, [3, 1550, 0.2], np.full(len(nm), 0.05), absolute_sigma=True
    )
    signal = independent(data * unit, 0.05 * unit, "noise")
    fitted = np.stack(fit(lambda *p: signal - peak(nm, *p), [unit, 1550, 0.5])) / [unit, 1, 1]
    assert fitted.value == approx(best, abs=1e-5)
    assert fitted.u == approx(np.sqrt(np.diag(matrix)), rel=1e-3)


def test_a_fit_of_plancks_law_from_afar_is_confirmed_by_monte_carlo():
    um = np.linspace(1, 5, 12)
    radiance = 0.8 * planck_wavelength(um, 1200.0)

    def model(measured, gain):
        def residuals(emissivity, kelvin):
            return (gain * measured - emissivity * planck_wavelength(um, kelvin)) / measured.u

        emissivity, kelvin = fit(residuals, [1, 3000])
        return {"emissivity": emissivity, "kelvin": kelvin, "in u": kelvin / kelvin.u}

    inputs = {
        "measured": independent(radiance, 0.002 * radiance, "noise"),
        "gain": quantity(1.0, 0.02, "gain"),
    }
    linear = model(**inputs)
    assert (linear["emissivity"].value, linear["kelvin"].value) == approx((0.8, 1200))
    for name, check in monte_carlo(model, inputs, 2000).items():
        assert (check.u, check.failed) == approx((linear[name].u, 0), rel=0.05)


def test_one_residual_solves_an_equation():
    (root,) = fit(lambda x: x**3 - quantity(27.0, 0.27, "volume"), [1])
    assert (root.value, root.u) == approx((3.0, 0.01))


@pytest.mark.parametrize(
    ("residuals", "start", "cause"),
    [
        (lambda a, b: NORMAL - a - b, [1, 1], "at least as many residuals"),
        (lambda a, b: NORMAL + np.arange(3) - a, [1, 1], "do not depend on parameter 2"),
        (lambda a, b: NORMAL + np.arange(3) - a - b, [1, 1], "did not converge"),
        (lambda a: NORMAL - np.log(a), [-1], "not finite at its start"),
        (lambda a: NORMAL - a, 1.0, "must be a list"),
    ],
)
def test_a_fit_that_has_no_answer_says_why(residuals, start, cause):
    with pytest.raises((InputError, AnalysisError), match=cause):
        fit(residuals, start)
