"""Shots as a campaign (Boboridis 2001, chapters 6 and 7)."""

import csv
import shutil
from dataclasses import replace

import numpy as np
import pytest
from cases.campaign import fire, polynomial_trials, table_trials
from pytest import approx

import kelvinlab
from kelvinlab.analysis.outcome import Estimate, Outcome, PropertyTable
from kelvinlab.callbacks.campaign.likeness import TakenRun
from kelvinlab.callbacks.campaign.mean import TAKEN
from kelvinlab.callbacks.pulse.campaign import MeanOfShots
from kelvinlab.callbacks.pulse.comparable_shots import over_the_same_ranges, with_the_same_solids
from kelvinlab.journal.store import Journal
from kelvinlab.journal.value import Value
from kelvinlab.uncertainty import quantity

SHOT = "pulse-heating"
SOLID = "heat_capacity_solid"

# Of each polynomial: the equation's number, its range in K, and its coefficients about the start.
CHAPTER_6 = {
    "niobium": {
        "solid.resistivity": ("6.1", (1600, 2700), [60.8, 2.42e-2]),
        "liquid.resistivity": ("6.2", (2800, 3200), [98.7, 3.95e-3]),
        "solid.resistivity_corrected": ("6.6", (1600, 2700), [62.8, 2.64e-2, 1.44e-6]),
        "liquid.resistivity_corrected": ("6.7", (2800, 3200), [110, 1.76e-2]),
        "solid.heat_capacity": ("6.8", (1600, 2700), [30.0, 4.7e-3, 7.8e-6]),
        "liquid.heat_capacity": ("§6.1.4", (2800, 3200), [38.9]),
        "solid.thermal_conductivity": ("6.9", (1600, 2700), [62.5, 1.17e-2, -3.93e-6]),
        "liquid.thermal_conductivity": ("6.10", (2800, 3200), [62.4, 1.28e-2, -3.28e-6]),
        "solid.thermal_diffusivity": ("6.11", (1600, 2700), [0.233, 1.64e-5, -8.64e-8, 2.82e-11]),
        "liquid.thermal_diffusivity": ("6.12", (2800, 3200), [0.194, 6.05e-5]),
    },
    "titanium": {
        "solid.resistivity": ("6.13", (1500, 1900), [149.6, 1.57e-2]),
        "liquid.resistivity": ("6.14", (1950, 2200), [156.9, -6.48e-3]),
        "liquid.resistivity_corrected": ("6.16", (1950, 2200), [171.7, 1.76e-2]),
        "solid.heat_capacity": ("§6.2.4", (1500, 1900), [37.6]),
        "liquid.heat_capacity": ("§6.2.4", (1950, 2200), [35.3]),
        "liquid.thermal_conductivity": ("6.17", (1950, 2200), [27.83, 1.11e-2]),
        "liquid.thermal_diffusivity": ("6.18", (1950, 2200), [9.10e-2, 5.094e-5]),
    },
}


def against_chapter_6(campaign, wire):
    """Requires each printed equation to lie within 3 u of ours, and gives a row for each."""
    rows = []
    for name, (equation, (low_K, high_K), printed) in CHAPTER_6[wire].items():
        polynomial = campaign.polynomials[name]
        at_K = np.linspace(max(low_K, polynomial.range_K[0]), min(high_K, polynomial.range_K[1]))
        ours = polynomial(at_K)
        theirs = np.polynomial.Polynomial(printed)(at_K - low_K)
        assert np.all(np.abs(ours.value - theirs) < 3 * ours.u), name
        curve = np.polynomial.Polynomial(polynomial.coefficients.value)
        shifted = curve(np.polynomial.Polynomial([low_K - polynomial.origin_K, 1.0]))
        coefficients = ", ".join(f"{one:.4g}" for one in shifted.coef)
        most = 100 * np.max(np.abs(ours.value / theirs - 1))
        expanded = 200 * np.max(ours.u / ours.value)
        rows.append(f"| {equation} | {name} | {coefficients} | {most:.1f} % | {expanded:.1f} % |")
    return rows


def as_in_chapter_7(result):
    """In %, for k = 2: the electrical and the specimen's errors, temperature's, and in all."""
    parts = {name: 200 * part / result.value for name, part in result.budget().items()}
    monitors = np.hypot(parts.pop("voltage"), parts.pop("current"))
    specimen = [parts.pop(name, 0.0) for name in ("effective length", "linear density", "density")]
    others = np.linalg.norm(list(parts.values()))
    return monitors, np.linalg.norm(specimen), others, 200 * result.u / result.value


@pytest.fixture(scope="module")
def fired(tmp_path_factory):
    """Three shots of niobium, one that ends in the solid, and their stored campaign."""
    folder = tmp_path_factory.mktemp("shots")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(folder / "state"))
        shots = fire("niobium", 0, folder / "data", count=3)
        short = kelvinlab.run(SHOT, charge_V=4900, monte_carlo_draws=0, data=folder / "data")
    uids = [*(shot.result.uid for shot in shots), short.uid]
    return folder / "data", shots, short, kelvinlab.combine(uids, store=True, data=folder / "data")


@pytest.fixture
def copied(fired, data):
    """That campaign's uid, in this test's own data folder."""
    shutil.copytree(fired[0], data)
    return fired[-1].uid


def test_the_polynomials_are_those_of_chapter_6_and_hold_the_truth_as_the_tables_do(fired):
    _, shots, _, campaign = fired
    against_chapter_6(campaign, "niobium")
    assert set(campaign.polynomials) == set(shots[0].result.tables)
    liquid = [campaign.polynomials[f"liquid.{name}"] for name in ("heat_capacity", "enthalpy")]
    assert [polynomial.degree for polynomial in liquid] == [0, 1]
    assert not campaign.doubtful
    for name, trial in (polynomial_trials(campaign, shots) | table_trials(shots)).items():
        assert np.all(np.abs(trial.error) < 1.6 * trial.half_width), name


def test_the_tables_of_uncertainty_keep_the_monitors_whole_and_average_the_lengths(fired):
    polynomial = fired[-1].to_json()["polynomials"]["liquid.resistivity"]
    at_its_start = polynomial["uncertainty"][0]
    value = at_its_start["value"]
    percent = {row["name"]: 200 * row["contribution"] / value for row in at_its_start["budget"]}
    # Boboridis 2001, Tables 7-2 and 7-3
    assert [percent[name] for name in ("voltage", "current")] == approx([2, 2], rel=0.02)
    assert percent["effective length"] == approx(1 / np.sqrt(3), rel=0.05)
    assert 100 * at_its_start["U"] / value == approx(3, abs=0.2)
    powers = 300.0 ** np.arange(polynomial["degree"] + 1)
    evaluated = fired[-1].polynomials["liquid.resistivity"](polynomial["origin_K"] + 300)
    assert powers @ polynomial["coefficients"] == approx(evaluated.value)
    assert powers @ np.array(polynomial["covariance"]) @ powers == approx(evaluated.u**2)


def test_a_mean_that_changes_with_each_shots_own_points_raises_no_alarm(fired):
    scatter = fired[-1].campaign.scatter
    names = (SOLID, "emittance_melting", "emittance_liquid", "heat_capacity_liquid")
    assert [scatter[name].must_agree for name in names] == [False, False, False, True]


def test_one_short_shot_truncates_no_table_and_no_mean(fired):
    _, shots, short, campaign = fired
    assert short.tables["solid.enthalpy"].temperature_K[-1] < 2500
    table = campaign.tables["solid.enthalpy"]
    runs = dict(zip(table.temperature_K, table.runs, strict=True))
    assert (runs[1800], runs[2700]) == (4, 3)
    assert campaign.tables["liquid.enthalpy"].runs.max() == 3
    for name in ("heat_of_fusion", SOLID):
        values = [shot.result[name].value for shot in shots]
        assert campaign[name].value == approx(np.mean(values))
        assert campaign.campaign.scatter[name].standard_deviation == approx(np.std(values, ddof=1))
    assert any(f"{SOLID} is without {short.uid[:8]}" in text for text in campaign.warnings)


def test_the_solids_heat_capacity_is_not_averaged_over_unlike_ranges(fired):
    _, shots, short, _ = fired
    outcome = Outcome()
    whole, cut = over_the_same_ranges([shots[0].result, short], outcome)
    ends_K = np.array([cut[f"{SOLID}_{end}"].value for end in ("from", "to")])
    true = np.diff(shots[0].wire.enthalpy_J(ends_K))[0] / np.diff(ends_K)[0]
    assert abs(shots[0].result[SOLID].value - true) > 3 * whole[SOLID].u
    for shot in (whole, cut):
        assert shot[SOLID].value == approx(true, abs=2.5 * shot[SOLID].u)
    assert "unlike ranges" in outcome.warnings[0]


def test_the_terminal_and_the_exports_have_the_polynomials(fired, copied):
    import h5py

    polynomial = fired[-1].polynomials["solid.heat_capacity"]
    text = repr(fired[-1])
    assert "Heat capacity: components of the expanded uncertainty in %, k = 2" in text
    assert f"{polynomial.coefficients.value[0]:.5g} + " in text
    with kelvinlab.export(copied, "campaign.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == "solid.heat_capacity"]
    covariances = [float(row["value"]) for row in rows if row["kind"] == "covariance"]
    assert covariances == approx(polynomial.covariance.ravel())
    with h5py.File(kelvinlab.export(copied, "campaign.nxs")) as file:
        group = file["entry/campaign/polynomials/solid_heat_capacity"]
        assert group["coefficients"][()] == approx(polynomial.coefficients.value)
        assert tuple(group["range"][()]) == polynomial.range_K


def test_a_degree_that_is_too_low_makes_its_polynomial_doubtful(copied):
    (result,) = kelvinlab.reanalyze(copied, **{"degree.solid.heat_capacity": 0})
    assert result.polynomials["solid.heat_capacity"].degree == 0
    assert [name for name, one in result.polynomials.items() if one.doubtful] == [
        "solid.heat_capacity"
    ]


def test_two_metals_are_doubtful_together_and_are_never_stored(fired, copied, cli, data):
    niobium = fired[1][0].result
    titanium = kelvinlab.run(SHOT, wire="titanium", monte_carlo_draws=0)
    mean = kelvinlab.combine([niobium.uid, titanium.uid])
    assert (mean["heat_of_fusion"].doubtful, mean.polynomials) == (True, {})
    reply = cli("combine", niobium.uid, titanium.uid, "--store")
    assert (reply.code, Journal(data).find("last").uid) == (2, titanium.uid)
    for sign in ("the specimen is niobium in", "molar_mass_kg_per_mol is", "melting temperature"):
        assert sign in reply.err

    mislabelled = replace(titanium, settings=niobium.settings)
    taken = [TakenRun(shot, {}, {}) for shot in (niobium, mislabelled)]
    start = {"uid": "", "settings": {}, "combined_from": {"experiment": SHOT}, TAKEN: taken}
    (sign,) = MeanOfShots(start).other_materials()
    assert sign.startswith("the melting temperature is 19")


def made_up_shot(uid, transitions_K=(), **ranges_K):
    results = {
        f"transition{number}.temperature": Value.of(Estimate(quantity(kelvin, 1.0, "u"), "K"))
        for number, kelvin in enumerate(transitions_K, start=1)
    }
    tables = {}
    for phase, (low_K, high_K) in ranges_K.items():
        rows_K = np.arange(low_K, high_K + 1, 50.0)
        tables[f"{phase}.enthalpy"] = PropertyTable(rows_K, quantity(rows_K, 1.0, "u"), "kJ/mol")
    return kelvinlab.Result(uid, SHOT, "success", True, 1, "", results=results, tables=tables)


def test_no_solid_is_averaged_or_fitted_across_a_transition():
    shots = [
        made_up_shot("whole", [2015], solid1=(1550, 2000), solid=(2050, 2500)),
        made_up_shot("short", solid=(1550, 1900)),
        made_up_shot("hot", solid=(2100, 2500)),
        made_up_shot("across", solid=(1550, 2500)),
    ]
    outcome = Outcome()
    _, *others = with_the_same_solids(shots, outcome)
    assert [list(shot.tables) for shot in others] == [["solid1.enthalpy"], ["solid.enthalpy"], []]
    assert "the solid of across is left out" in outcome.warnings[0]


@pytest.mark.study
@pytest.mark.parametrize("wire", CHAPTER_6)
def test_ten_shots_give_the_thesis_its_tables(wire, data):
    """With -s, it prints the rows of docs/validation.md."""
    campaign = kelvinlab.combine([shot.result.uid for shot in fire(wire, 0, data)], store=True)
    assert "each run against the polynomial" in kelvinlab.report("last", "a.html").read_text(
        "utf-8"
    )
    print("", *against_chapter_6(campaign, wire), sep="\n")
    for name in [*campaign.campaign.tabulated, "melting_radiance_temperature"]:
        print(name, campaign[name], campaign.campaign.scatter[name].standard_deviation)
    quantities = {"heat_of_fusion": campaign["heat_of_fusion"].quantity}
    for name, polynomial in campaign.polynomials.items():
        if name.endswith((".resistivity", ".heat_capacity")):
            low_K, high_K = polynomial.range_K
            for kelvin in (max(low_K, 1600), 50 * round((low_K + high_K) / 100), high_K):
                quantities[f"{name} at {kelvin:g} K"] = polynomial(kelvin)
    for name, result in quantities.items():
        percents = as_in_chapter_7(result)
        print(name, *(f"{percent:.2f}" for percent in percents))
        assert percents[0] == approx(2.8, abs=0.1)  # Table 7-4's imparted power
