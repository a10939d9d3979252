"""Mean tables and their polynomials, against closed forms."""

import numpy as np
import pytest
from pytest import approx

from kelvinlab.analysis.campaign.polynomials import fit_polynomial
from kelvinlab.analysis.campaign.tables import levelled, mean_of_tables
from kelvinlab.analysis.outcome import PropertyTable
from kelvinlab.analysis.pulse import campaign, materials
from kelvinlab.analysis.uncertainty import (
    Uncertain,
    covariance,
    independent,
    polynomial_fit,
    quantity,
)
from kelvinlab.errors import InputError

ROWS_K = np.arange(1600.0, 2701.0, 50.0)
X = ROWS_K - 1600
HEAT_CAPACITY = 30.0 + 4.7e-3 * X + 7.8e-6 * X**2  # Boboridis 2001, Eq 6.8


def table_of(values, rows=slice(None)):
    return PropertyTable(ROWS_K[rows], values[rows], "J/K")


def scaled(values, u=0.01, factor=1.0):
    return values * quantity(factor, u, "scale")


def test_a_stored_table_keeps_the_covariance_of_its_noise():
    x = np.linspace(-1.0, 1.0, 101)
    offset, slope = polynomial_fit(x, independent(3 + 2 * x, 0.5, "noise"), 1)
    line = offset + slope * np.array([-1.0, 0.0, 1.0])
    stored = Uncertain.from_stored(line.condensed("line").to_stored())
    assert len(stored.terms) == 2
    assert stored[1].u == approx(0.5 / np.sqrt(101))
    assert (stored[2] - stored[0]).u == approx(2 * 0.5 / np.sqrt(x @ x))


def test_a_polynomial_keeps_a_systematic_error_with_its_identity():
    scale = quantity(1.0, 0.01, "voltage")
    polynomial = fit_polynomial("cp", table_of(HEAT_CAPACITY * scale), "misfit").polynomial
    printed = np.array([30.0, 4.7e-3, 7.8e-6])
    assert (polynomial.range_K, polynomial.origin_K) == ((1600, 2700), 1600)
    assert polynomial.coefficients.value == approx(printed)
    assert polynomial.covariance == approx(1e-4 * np.outer(printed, printed))
    assert (polynomial(2125) / scale).u == approx(0, abs=1e-9)
    at_a_measured_one = polynomial(quantity(2100.0, 8.0, "thermometer"))
    assert at_a_measured_one.budget()["thermometer"] == approx(8 * (4.7e-3 + 2 * 7.8e-6 * 500))
    with pytest.raises(InputError, match="from 1600 to 2700 K"):
        polynomial([2000, 2736])
    assert polynomial(2736, extrapolate=True).value == approx(45.405, abs=1e-3)


def test_what_a_fixed_degree_leaves_is_in_the_budget():
    fitted = fit_polynomial("cp", table_of(scaled(HEAT_CAPACITY)), "misfit", degree=1)
    residuals = HEAT_CAPACITY - np.polyval(np.polyfit(X, HEAT_CAPACITY, 1), X)
    assert fitted.misfit.significant
    misfit = fitted.polynomial(2000).budget()["misfit of the polynomial"]
    assert misfit == approx(np.sqrt(np.mean(residuals**2)), rel=1e-3)


def test_a_step_is_a_misfit_at_any_degree():
    misfit = fit_polynomial("cp", table_of(scaled(30.0 + 5 * (X > 500))), "misfit").misfit
    assert misfit.significant
    assert misfit.size > 1


def test_rows_that_were_stored_as_independent_are_not_averaged_down():
    table = table_of(independent(HEAT_CAPACITY, 0.1, "noise"))
    assert fit_polynomial("cp", table, "misfit").polynomial(ROWS_K).u == approx(0.1, rel=0.05)


def test_one_short_run_truncates_no_table_and_leaves_no_step_in_the_polynomial():
    line = 60.8 + 0.0242 * X
    tables = [table_of(line + quantity(offset, 0.5, "own")) for offset in (0.3, 0.3)]
    tables.append(table_of(line + quantity(-0.6, 0.5, "own"), slice(10)))
    mean = mean_of_tables(tables, "scatter").table
    assert mean.runs.tolist() == [3] * 10 + [2] * 13
    assert mean.quantity.u == approx(0.5 / np.sqrt(mean.runs))
    assert (mean.quantity.value - line)[[0, -1]] == approx([0.0, 0.3])
    polynomial = fit_polynomial("rho", levelled(mean, tables), "misfit").polynomial
    assert polynomial.coefficients.value == approx([60.8, 0.0242])
    assert polynomial(2700).u == approx(0.5 / np.sqrt(3))


def test_unexplained_scatter_of_slopes_reaches_the_slope_and_the_rows_of_one_run():
    slopes = [0.022, 0.024, 0.026, 0.023]
    lines = [70 + slope * (X - 525) + quantity(0.0, 1e-4, "own") for slope in slopes]
    tables = [table_of(lines[0]), *(table_of(line, slice(20)) for line in lines[1:])]
    found = mean_of_tables(tables, "scatter")
    assert found.agreement.significant
    rows = found.table.quantity
    assert (rows[19] - rows[0]).u / 950 == approx(np.std(slopes, ddof=1) / 2, rel=1e-3)
    assert rows[-1].u == approx(np.std(slopes, ddof=1) * 425, rel=1e-3)
    assert covariance(rows[0], rows[19]) < 0


def test_one_noisy_table_that_is_three_u_off_raises_no_alarm():
    errors = [quantity(3.0, 1.0, "own"), *(quantity(0.0, 0.01, "own") for _ in range(9))]
    tables = [table_of(HEAT_CAPACITY + error) for error in errors]
    assert not mean_of_tables(tables, "scatter").agreement.significant


def test_nothing_is_fitted_across_a_gap():
    table = table_of(scaled(HEAT_CAPACITY), np.r_[0:5, 8:23])
    ranges = {
        name: tuple(part.temperature_K[[0, -1]])
        for name, part in campaign.unbroken_parts(table).items()
    }
    assert ranges == {"to_1800K": (1600, 1800), "": (2000, 2700)}


@pytest.mark.parametrize(
    ("names", "differ"),
    [
        (["Nb", "Niobium, lot 2", "wire V", "mine"], False),
        (["Nb wire 1", "Nb wire 2"], False),
        (["niobium", "Ta"], True),
        (["titanium", "Ti-6Al-4V"], True),
    ],
)
def test_names_tell_metals_apart_but_not_wires(names, differ):
    assert materials.name_other_metals(names) == differ
