"""Making quantities, showing them, and what they refuse."""

import copy
import doctest
import io
import math
import pickle

import numpy as np
import pytest
import scipy
from pytest import approx

import kelvinlab
from kelvinlab.analysis.checks.evidence import Evidence
from kelvinlab.analysis.checks.findings import Findings
from kelvinlab.analysis.outcome import Estimate
from kelvinlab.analysis.uncertainty import identified_by
from kelvinlab.errors import InputError
from kelvinlab.uncertainty import (
    Uncertain,
    correlated,
    covariance,
    independent,
    monte_carlo,
    quantity,
    type_a,
)

X = quantity(2.0, 0.1, "x")
SPECTRUM = independent([1.0, 2.0, 4.0], 0.1, "noise")


@pytest.mark.parametrize("module", ["uncertainty", "radiometry"])
def test_every_public_name_has_an_example_that_runs(module):
    module = getattr(kelvinlab, module)
    names = [name for name in module.__all__ if callable(getattr(module, name))]
    for documented in [module, *(getattr(module, name) for name in names)]:
        example = doctest.DocTestParser().get_doctest(documented.__doc__, {}, "", None, None)
        failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
        assert attempted, documented
        assert not failed, example.docstring


def test_type_a_of_the_twenty_temperatures_in_jcgm_100():
    celsius = [
        96.90, 98.18, 98.25, 98.61, 99.03, 99.49, 99.56, 99.74, 99.89, 100.07,
        100.33, 100.42, 100.68, 100.95, 101.11, 101.20, 101.57, 101.84, 102.36, 102.72,
    ]  # fmt: skip
    mean = type_a(celsius, "t")
    assert (mean.value, mean.u, mean.dof) == approx((100.145, 0.333, 19), abs=5e-4)


def test_repeats_of_a_spectrum_give_independent_errors():
    scans = np.random.default_rng(0).normal(size=(5, 3))
    for spectrum in (type_a(scans, "noise"), type_a(scans.T, "noise", axis=1)):
        assert spectrum.value == approx(scans.mean(axis=0))
        assert spectrum.u == approx(scipy.stats.sem(scans))
        assert (spectrum[0].dof, covariance(spectrum[0], spectrum[1])) == approx((4, 0))


def test_identical_readings_have_no_scatter():
    assert type_a([0.1] * 7, "stuck").u == 0


def test_the_points_of_a_stated_array_share_one_error():
    assert quantity([1.0, 2.0, 3.0, 4.0], 0.2, "offset").mean().u == approx(0.2)


def test_a_quantity_does_not_change_with_the_array_that_it_was_made_of():
    numbers = np.ones(3)
    made = independent(numbers, numbers, "x")
    numbers *= 5
    assert (made.value.tolist(), made.u.tolist()) == ([1, 1, 1], [1, 1, 1])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: type_a([1.0], "dark"), "at least two readings, not 1"),
        (lambda: type_a(1.0, "dark"), "at least two readings, not 1"),
        (lambda: type_a([], "dark"), "at least two readings, not 0"),
        (lambda: type_a(["in", "out"], "dark"), "real numbers are needed"),
        (lambda: type_a([1.0, None], "dark"), "real numbers are needed"),
        (lambda: type_a([1.0, math.nan], "dark"), "number 2 of 2 is nan"),
        (lambda: type_a([[1.0], [1.0, 2.0]], "dark"), "the same length"),
        (lambda: type_a([1.0, 2.0], "dark", axis=1), "no axis 1"),
        (lambda: type_a(np.ones((2, 2, 2)), "dark"), "reduce each image"),
        (lambda: type_a([X, X], "dark"), "not quantities"),
        (lambda: type_a(np.ma.masked_less([1, 2, 3], 2), "dark"), "mask"),
        (lambda: quantity(math.inf, 1, "dark"), "must be finite"),
        (lambda: quantity(1j, 1, "dark"), "real numbers"),
        (lambda: quantity(1, "1 %", "dark"), "real numbers"),
        (lambda: quantity(1, 0.01 * X, "dark"), "not quantities"),
        (lambda: quantity([1, 2, 3], [1, 2], "dark"), "one for each value"),
        (lambda: quantity(np.eye(2), 1, "dark"), "one dimension"),
        (lambda: quantity(1, 1, "dark", dof=0), "must be positive"),
        (lambda: quantity(1, 1, "dark", distribution="rectangle"), "did you mean 'rectangular'"),
        (lambda: quantity(1, 1, "dark", identity=7), "must be text"),
        (lambda: independent(1.0, 1, "dark"), "one dimension"),
        (lambda: independent([1, 2], 1, "dark", correlation=[2]), "from −1 to 1"),
        (lambda: correlated([1, 2], [[1, math.nan], [math.nan, 1]], "dark"), "semi-definite"),
    ],
)
def test_a_bad_input_is_refused_by_its_name(make, cause):
    with pytest.raises(InputError, match=f"^dark: .*{cause}"):
        make()


def inputs_of_a_run():
    doubt = Findings().weigh("steady", Evidence.certain(True, 1.0), "it drifts", "wait")
    return [type_a([1.0, 2.0], "noise"), quantity(1.0, 0.5, "noise"), doubt]


def test_two_calls_are_independent_and_a_replay_is_not():
    with identified_by("run 1"):
        first = inputs_of_a_run()
    with identified_by("run 1"):
        replayed = inputs_of_a_run()
    with identified_by("run 2"):
        other = inputs_of_a_run()
    assert [x.to_stored() for x in first] == [x.to_stored() for x in replayed]
    distinct = first + other + inputs_of_a_run() + inputs_of_a_run()
    assert sum(distinct).u ** 2 == approx(sum(x.u**2 for x in distinct))


def test_a_stated_identity_holds_across_runs():
    lamps = []
    for run in ("run 1", "run 2"):
        with identified_by(run):
            lamps.append(quantity(1.0, 0.1, "lamp", identity="lamp 3, certificate 17"))
    assert np.mean(lamps).u == approx(0.1)


@pytest.mark.parametrize(
    "again", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_has_the_same_errors(again):
    for original in (X, SPECTRUM - SPECTRUM.mean()):
        assert again(original).u == approx(original.u)
        assert np.all((again(original) - original).u < 1e-8)


def test_adding_in_place_leaves_the_original_alone():
    total = X
    total += X
    assert (total.u, X.u) == approx((0.2, 0.1))


def test_comparisons_are_of_the_values():
    assert 1 < X <= quantity(2.0, 5.0, "other") == 2 != X + 1
    assert (SPECTRUM > X).tolist() == [False, False, True]
    assert (SPECTRUM != 2).tolist() == [True, False, True]
    assert X not in ("2", None)
    assert X
    assert not X - 2


def test_rounding_keeps_the_error():
    rounded = round(X / 3, 2)
    assert (rounded.value, rounded.u) == approx((0.67, 0.1 / 3))
    assert (round(X / 3).value, np.round(SPECTRUM / 3, 1).value.tolist()) == (1, [0.3, 0.7, 1.3])


def test_powers_at_zero_have_finite_slopes():
    zero = X - 2
    assert [(zero**2).u, (zero**1).u, (zero**0).u, (0**X).u, (zero**X).u] == [0, 0.1, 0, 0, 0]


def test_what_is_not_chosen_leaves_no_trace():
    with np.errstate(invalid="ignore"):
        roots = np.sqrt(SPECTRUM - 1.75)
    assert np.where(SPECTRUM > 1.75, roots, 0.0).u == approx([0.0, 0.1, 0.1 / 3])


def test_a_cameras_counts_do_not_overflow_in_a_derivative():
    counts = np.array([200], dtype=np.uint8)
    assert np.arctan2(counts, X).u == approx(0.1 * 200 / (200**2 + 2**2))


def test_the_sum_of_a_long_correlated_spectrum_point_by_point():
    spectrum = independent(np.ones(1000), 1.0, "noise", correlation=[0.5])
    for total in (sum(spectrum), spectrum.cumsum()[-1], spectrum.sum()):
        assert total.u**2 == approx(1000 + 999)


@pytest.mark.parametrize(
    ("shown", "spec", "text"),
    [
        (quantity(752.3149, 0.4467, "t"), "", "752.31 ± 0.45"),
        (quantity(752.3149, 0.0996, "t"), "", "752.31 ± 0.10"),
        (quantity(6.62607e-34, 2e-38, "h"), "", "6.62607e-34 ± 2.0e-38"),
        (X * math.nan, "", "nan ± nan"),
        (X, ".3f", "2.000 ± 0.100"),
        (X, "+.1e", "+2.0e+00 ± 1.0e-01"),
        (X, ".0%", "200% ± 10%"),
        (X, "13", "  2.00 ± 0.10"),
        (X, "*<12.1f", "2.0 ± 0.1***"),
        (SPECTRUM, ".1f", "[1.0 ± 0.1, 2.0 ± 0.1, 4.0 ± 0.1]"),
        (
            X + np.arange(11),
            ".0f",
            "[2 ± 0, 3 ± 0, 4 ± 0, ..., 10 ± 0, 11 ± 0, 12 ± 0] (11 points)",
        ),
    ],
)
def test_formats(shown, spec, text):
    assert format(shown, spec) == text
    assert str(shown) == repr(shown) == f"{shown}"


def test_it_prints_on_a_stream_that_has_only_ascii(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert repr(X) == "2.00 +/- 0.10"


def assign(array, key, value):
    array[key] = value


def add_into_part(array, value):
    array[1:] += value


@pytest.mark.parametrize(
    ("attempt", "advice"),
    [
        (lambda: math.exp(X), "np.exp, not math.exp"),
        (lambda: float(X), r"use `\.value`"),
        (lambda: int(X), r"int\(x\.value\)"),
        (lambda: complex(X), r"use `\.value`"),
        (lambda: np.float64(X), r"use `\.value`"),
        (lambda: np.asarray(X, dtype=float), r"use `\.value`"),
        (lambda: np.asarray(SPECTRUM, dtype=float), r"use `\.value`"),
        (lambda: np.array([X, X], dtype=float), "np.stack"),
        (lambda: assign(np.zeros(3), 0, X), "np.stack"),
        (lambda: assign(np.zeros(3), slice(None), SPECTRUM), "np.stack"),
        (lambda: add_into_part(np.zeros(3), X), "np.stack"),
        (lambda: assign(SPECTRUM, 0, 1.0), "np.where"),
        (lambda: scipy.special.erf(X), "erf cannot carry an uncertainty"),
        (lambda: scipy.integrate.quad(lambda x: X * x, 0, 1), r"use `\.value`"),
        (lambda: scipy.optimize.curve_fit(np.multiply, [1, 2, 3], SPECTRUM, [1]), r"`\.value`"),
        (lambda: np.fft.rfft(SPECTRUM), "rfft cannot carry an uncertainty"),
        (lambda: np.add.reduce(SPECTRUM), "np.sum"),
        (lambda: X * 1j, "real and imaginary parts"),
        (lambda: X + "1", "numbers or quantities are needed, not '1'"),
        (lambda: X * np.ma.masked_less([1, 2], 2), "mask"),
        (lambda: X * np.eye(2), "one dimension"),
        (lambda: SPECTRUM[:, None], "one dimension"),
        (lambda: np.stack([SPECTRUM, SPECTRUM]), "one dimension"),
        (lambda: np.exp(SPECTRUM, out=np.zeros(3)), "no out="),
        (lambda: np.add(floats := np.zeros(3), SPECTRUM, out=floats), "no out="),
        (lambda: np.exp(SPECTRUM, where=[True, False, True]), "no where="),
        (lambda: np.sum(SPECTRUM, out=np.zeros(())), r"only \(a, axis\).*'out'"),
        (lambda: np.mean(SPECTRUM, axis=1), "no axis 1"),
        (lambda: np.argmax(SPECTRUM, axis=1), "no axis 1"),
        (lambda: SPECTRUM.mean(keepdims=True), "'keepdims'"),
        (lambda: np.linalg.norm(SPECTRUM, 1), r"only \(x, axis\)"),
        (lambda: np.polyfit([1, 2, 3], SPECTRUM, 1, cov=True), "'cov'"),
        (lambda: np.polyfit([1, 2, 3], SPECTRUM, 1, w=SPECTRUM), "weights .* cannot be a quantity"),
        (lambda: np.interp(X, [3, 2, 1], SPECTRUM), "xp that rise"),
        (lambda: np.cumsum(independent(np.ones(5001), 1, "x")), "at most 5,000"),
        (lambda: (-2) ** X, "negative number"),
        (lambda: SPECTRUM.interval95, r"such as x\[0\]"),
        (lambda: f"{X:d}", "no format 'd'"),
        (lambda: Uncertain(1.0, 0.1), r"quantity\(value, u, name\)"),
    ],
)
def test_what_cannot_be_done_is_refused_with_advice(attempt, advice):
    with pytest.raises((TypeError, InputError), match=advice):
        attempt()


def test_a_result_calculates_and_formats_as_its_quantity():
    error = quantity(0.0, 0.5, "reference")
    low = kelvinlab.Value.of(Estimate(300 + error, "K"))
    high = kelvinlab.Value.of(Estimate(400 + error, "K"), doubtful=True)
    assert str(low - 273.15) == "26.85 ± 0.50"
    assert str(high - low) == "100 ± 0"
    assert str(np.mean([low, high])) == "350.00 ± 0.50"
    assert np.log(low).u == approx(0.5 / 300)
    assert (max(low, high), round(low, -3).value, low == 300, low != high) == (high, 0, True, True)
    assert f"{low}|{low:.1f}|{low:>16}" == "300.00 ± 0.50 K|300.0 ± 0.5 K| 300.00 ± 0.50 K"
    assert f"{high:.1f}" == "400.0 ± 0.5 K (DOUBTFUL)"
    check = monte_carlo(lambda t: {"y": t - low / 2}, {"t": high})["y"]
    assert check.u == approx(0.25, rel=0.03)
    with pytest.raises(TypeError, match=r"\.value"):
        float(low)


def test_a_result_without_its_budget_is_compared_but_not_calculated_with():
    row = kelvinlab.Value(0.0, 0.5, "K", (-1.0, 1.0))
    assert row
    assert (row < 1, f"{row:.1f}") == (True, "0.0 ± 0.5 K")
    with pytest.raises(ValueError, match=r"show\(uid\)"):
        row + 1
