"""What one shot gives beyond its melting point: on simulated wires, and on made-up records."""

from functools import cache

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx
from registered import figures_of

import kelvinlab
from kelvinlab.analysis.outcome import Outcome
from kelvinlab.analysis.pulse.against_enthalpy import AgainstEnthalpy, best_fit, with_a_further_term
from kelvinlab.analysis.pulse.electrical import ProbedWire
from kelvinlab.analysis.pulse.heat_balance import black_radiation_W
from kelvinlab.analysis.pulse.plateau_trend import add_plateau_trend
from kelvinlab.analysis.pulse.tables import VolumeExpansion
from kelvinlab.analysis.pulse.traces import condense
from kelvinlab.analysis.uncertainty import Uncertain, independent, shared


@pytest.fixture(scope="module")
def fired(tmp_path_factory):
    @cache
    def shot(wire, **parameters):
        data = tmp_path_factory.mktemp("shot")
        return kelvinlab.run(
            "pulse-heating", data=data, seed=0, wire=wire, monte_carlo_draws=0, **parameters
        )

    return shot


def failed(result):
    return [check["name"] for check in result.checks if check["outcome"] == "failed"]


def assert_holds(result, **expected):
    for name, value in expected.items():
        assert result[name].value == approx(value, abs=3 * result[name].u), name
        assert not result[name].doubtful, name


def row(result, name, kelvin):
    table = result.tables[name]
    return table.quantity[list(table.temperature_K).index(kelvin)]


def test_titaniums_emittance_falls_from_melting_into_the_liquid_as_the_thesis_found(fired):
    titanium = fired("titanium")
    assert_holds(titanium, emittance_melting=0.52, melting_radiance_temperature=1835)
    assert (
        row(titanium, "solid.emittance", 1600).value > row(titanium, "solid.emittance", 1900).value
    )
    assert row(titanium, "liquid.emittance", 2400).value == approx(0.40, abs=0.015)
    series = titanium.series
    error_K = (
        series["hot.temperature"].values - series["hot.temperature_at_constant_emittance"].values
    )
    assert 50 < np.interp(2250, series["hot.temperature"].values, error_K) < 60  # Fig 6.9
    assert failed(titanium) == []


def test_niobiums_emittance_drops_at_melting_and_is_then_constant(fired):
    niobium = fired("niobium")
    assert_holds(niobium, emittance_melting=0.36, emittance_liquid=0.36)
    assert np.ptp(niobium.tables["liquid.emittance"].quantity.value) < 0.002
    assert row(niobium, "solid.emittance", 2700).value > 0.39


def test_the_corrected_resistivities_and_heating_rates_are_those_of_the_thesis(fired):
    niobium = fired("niobium")
    titanium = fired("titanium")
    assert_holds(
        niobium, resistivity_melt_start_corrected=94.7, resistivity_melt_end_corrected=108.9
    )
    assert_holds(titanium, resistivity_melt_end_corrected=171.5)
    assert "resistivity_melt_start_corrected" not in titanium.results  # no expansion of its solid
    rates = [shot["heating_rate"].value for shot in (niobium, titanium)]
    assert rates == approx([5.7e7, 5.6e7], rel=0.03)  # by another integration of the circuit
    assert rates == approx([5e7, 6.5e7], rel=0.16)


def test_an_expansion_is_carried_on_to_melting_and_no_further():
    expansion = VolumeExpansion({"solid": np.array([[1500, 1.03], [2700, 1.07]])}, Uncertain(1.0))
    assert expansion.near("solid", Uncertain(2730.0)).value == approx(1.071)
    assert expansion.near("solid", Uncertain(2973.0)) is None


def test_the_radiative_loss_of_section_4_3():
    wire = ProbedWire(1.0, 1.0, linear_density_kg_per_m=np.pi * 0.8e-3**2, length_m=0.023)
    assert black_radiation_W(wire, np.array([3200.0, 2200.0])) == approx([687.4, 153.6], abs=0.1)


def test_an_unstated_total_emittance_is_named_and_in_the_budget(fired):
    niobium = fired("niobium")
    assert any("upper bound" in text for text in niobium.assumptions)
    assert niobium["heat_of_fusion"].budget["radiative loss"] > 0
    assert niobium["radiative_loss_share"].value < 0.05


def test_the_plateaus_slope_and_scatter_are_those_of_a_line_and_of_a_mean():
    time_us = np.arange(20.0)
    values_K = 2700 + 0.5 * time_us + np.random.default_rng(0).normal(0, 2, 20)
    outcome = Outcome()
    temperature_K = independent(values_K, 9.0, "noise") + shared(0.0, 5.0, "lamp")
    add_plateau_trend("plateau", time_us, temperature_K, outcome)
    (slope, _), covariance = np.polyfit(time_us, values_K, 1, cov=True)
    found = outcome.quantities
    assert found["plateau_slope"].value == approx(slope)
    assert found["plateau_slope"].u == approx(np.sqrt(covariance[0, 0]))
    assert found["plateau_scatter"].value == approx(np.std(values_K, ddof=1))


def test_a_pure_metal_has_one_melting_point_and_no_transition(fired):
    niobium = fired("niobium")
    assert_holds(niobium, solidus_temperature=2736, liquidus_temperature=2736)
    assert not [name for name in [*niobium.results, *niobium.tables] if "1." in name]


def test_an_alloy_melts_over_its_range_with_no_alarm(fired):
    alloy = fired("niobium-titanium")
    assert failed(alloy) == []
    assert_holds(alloy, solidus_temperature=2160, liquidus_temperature=2240, heat_of_fusion=22)
    assert alloy["solidus_temperature"].u < 6
    assert any("melting range" in text for text in alloy.assumptions)


def test_a_slope_is_doubtful_unless_the_wire_is_said_to_be_an_alloy(fired):
    unsaid = fired("niobium-titanium", alloy=False)
    assert (failed(unsaid), unsaid["solidus_temperature"].doubtful) == (["level plateau"], True)
    assert any("set alloy = true" in text for text in unsaid.warnings)


def test_a_falling_plateau_is_not_taken_for_an_alloys(tmp_path):
    lab = tmp_path / "smoke.toml"
    lab.write_text("[simulation.troubles]\nshot-smoke = 0.05")
    result = kelvinlab.run("pulse-heating", lab=lab, seed=0, alloy=True, monte_carlo_draws=0)
    assert ("level plateau" in failed(result), result["liquidus_temperature"].doubtful) == (
        True,
        True,
    )


def test_a_transition_is_measured_and_splits_the_solids_tables(fired):
    hafnium = fired("hafnium")
    assert failed(hafnium) == []
    assert_holds(hafnium, **{"transition1.temperature": 2015, "transition1.enthalpy": 5.9})
    assert hafnium.tables["solid1.enthalpy"].temperature_K.max() < 2015
    assert hafnium.tables["solid.enthalpy"].temperature_K.min() > 2015
    assert hafnium["heat_capacity_solid_from"].value > 2015


def test_a_transition_is_not_taken_for_the_melting_of_a_wire_that_did_not_melt(fired):
    result = fired("hafnium", charge_V=3700)
    assert "melting_temperature" not in result.results
    assert_holds(result, **{"transition1.temperature": 2015, "transition1.enthalpy": 5.9})


def test_a_shot_that_ends_in_a_transition_gives_no_confident_melting_point(fired):
    assert fired("hafnium", charge_V=3430)["melting_temperature"].doubtful


def test_shots_that_end_while_melting_still_give_a_transition_and_a_solidus(fired):
    hafnium = fired("hafnium", charge_V=4250)
    assert_holds(hafnium, melting_temperature=2504, **{"transition1.enthalpy": 5.9})
    assert_holds(fired("niobium-titanium", charge_V=4500), solidus_temperature=2160)


def test_an_alloy_that_stops_short_of_its_liquidus_has_no_confident_mean_of_its_range(fired):
    assert fired("niobium-titanium", charge_V=4500)["melting_temperature"].doubtful


def test_a_solid_that_is_fitted_below_its_transition_gives_no_confident_heat_of_fusion(fired):
    assert failed(fired("hafnium", solid_range_K=(2100, 2450))) == []
    below = fired("hafnium", solid_range_K=(1600, 1990))
    assert ("solid transition" in failed(below), below["heat_of_fusion"].doubtful) == (True, True)


def test_there_is_no_emittance_of_a_liquid_that_was_not_reached(fired):
    result = fired("niobium", charge_V=6100)
    assert {"emittance_liquid", "liquidus_temperature"}.isdisjoint(result.results)
    assert_holds(result, emittance_melting=0.36, solidus_temperature=2736)


def test_the_solids_heat_capacity_is_the_mean_over_the_range_that_comes_with_it(fired):
    niobium = fired("niobium", solid_range_K=(2000, 2400))
    ends_K = [niobium[f"heat_capacity_solid_{end}"].value for end in ("from", "to")]
    assert ends_K == approx([2020, 2380], abs=21)
    above_K = np.linspace(*ends_K) - 1600
    by_eq_6_8 = np.mean(30.0 + 4.7e-3 * above_K + 7.8e-6 * above_K**2)
    assert_holds(niobium, heat_capacity_solid=by_eq_6_8)


def test_a_shot_has_the_figures_of_its_polarimeter(fired):
    titles = {plot.title for plot in figures_of(fired("titanium"))}
    assert titles >= {
        "The polarimeter's four signals",
        "Degree of polarisation",
        "Emittance against temperature",
    }


def test_irons_brief_transition_and_the_range_of_an_imported_alloy(shared):
    iron = kelvinlab.import_record(shared / "troubles/pulse-metal-Fe/record.toml")
    assert_holds(iron, **{"transition1.temperature": 1667})
    assert row(iron, "solid1.enthalpy", 1600).value < iron["enthalpy_melt_start"].value
    alloy = kelvinlab.import_record(shared / "troubles/pulse-metal-Ti64/record.toml")
    (said,) = kelvinlab.reanalyze(alloy.uid, **{"specimen.alloy": True}, monte_carlo_draws=0)
    assert failed(said) == []
    assert_holds(said, heat_of_fusion=14.5)
    melting_range = said["liquidus_temperature"].quantity - said["solidus_temperature"].quantity
    assert melting_range.value == approx(50, abs=3 * melting_range.u)


RECORD = """experiment = "pulse-heating"
file = "shot.csv"
monte_carlo_draws = 0
electrical = { current_relative_u = 0.001, voltage_relative_u = 0.001 }

[pyrometer]
wavelength_nm = 1500
calibration_temperature_K = { value = 2000, u = 1 }
calibration_signal_V = 5

[specimen]
molar_mass_kg_per_mol = 0.06
density_kg_per_m3 = 8000
linear_density_kg_per_m = 0.006
effective_length_mm = 20
emittance = { value = 0.4, u = 0.002 }
"""


def made_up_shot(folder, duration_s, halts, total_emittance=0.0, keys=""):
    """A wire of 30 J mol⁻¹ K⁻¹ and 100 µΩ cm. `halts` pairs temperatures with heats in J/mol."""
    corners_K = [293.0, *np.repeat([kelvin for kelvin, _ in halts], 2), 4000.0]
    heats_J = np.cumsum([0.0, *np.ravel([[0.0, heat_J] for _, heat_J in halts]), 0.0])
    corners_J = 30.0 * (np.array(corners_K) - 293) + heats_J
    area_m2 = 0.006 / 8000
    ohm = 1e-6 * 0.02 / area_m2
    moles = 0.006 * 0.02 / 0.06
    time_s = duration_s * np.arange(-400, 3000) / 3000
    current_A = np.sin(2.2 * time_s.clip(0) / duration_s)
    current_A *= np.sqrt(85e3 * moles / (ohm * np.sum(current_A**2) * duration_s / 3000))
    true_K = np.full(len(time_s), 293.0)
    enthalpy_J = 0.0
    for i in range(1, len(time_s)):
        exitance = total_emittance * 5.670374e-8 * (true_K[i - 1] ** 4 - 293.0**4)
        power_W = ohm * np.mean(current_A[i - 1 : i + 1] ** 2)
        power_W -= exitance * 2 * np.sqrt(np.pi * area_m2) * 0.02
        enthalpy_J += power_W * duration_s / 3000 / moles
        true_K[i] = np.interp(enthalpy_J, corners_J, corners_K)
    signal_V = 5 * 0.4 * np.expm1(9592 / 2000) / np.expm1(9592 / true_K)
    columns = np.column_stack([current_A, ohm * current_A, signal_V])[::10]
    columns += 1e-4 * columns.max(axis=0) * np.random.default_rng(1).normal(size=columns.shape)
    header = "time_s,current_A,voltage_V,pyrometer_V"
    table = np.column_stack([time_s[::10], columns])
    np.savetxt(folder / "shot.csv", table, delimiter=",", header=header, comments="")
    (folder / "record.toml").write_text(RECORD + keys)
    return kelvinlab.import_record(folder / "record.toml")


def test_two_transitions_are_found_in_a_record_with_no_polarimeter(tmp_path):
    result = made_up_shot(tmp_path, 1e-4, [(1300, 3000), (1700, 1500), (2000, 16000)])
    expected = {
        "transition1.temperature": 1300,
        "transition1.enthalpy": 3.0,
        "transition2.temperature": 1700,
        "transition2.enthalpy": 1.5,
    }
    assert_holds(result, heat_of_fusion=16, heat_capacity_solid=30, **expected)
    assert "solid2.heat_capacity" in result.tables


def test_the_radiation_of_a_slow_shot_is_corrected_or_else_in_the_budget(tmp_path):
    slow = (tmp_path, 0.5, [(2000, 16000)], 0.3)
    stated = made_up_shot(*slow, keys="total_emittance = { value = 0.3, u = 0.003 }")
    assert_holds(stated, heat_of_fusion=16, heat_capacity_liquid=30)
    unstated = made_up_shot(*slow)["heat_of_fusion"]
    assert unstated.value - 16 > 6 * stated["heat_of_fusion"].u
    assert unstated.value == approx(16, abs=unstated.u)


def test_a_swaying_wire_is_not_noise_of_the_polarimeter():
    time_s = 0.5e-6 * np.arange(-200, 200)
    noise = np.random.default_rng(0).normal(size=(2, len(time_s)))
    samples = {
        "current_A": 1e4 * (time_s > 0) + noise[0],
        "i0": 3 + 0.15 * np.sin(time_s / 7e-6) + 0.002 * noise[1],
    }
    assert condense(time_s, samples, {}, "shot").channels["i0"].noise == approx(0.002, rel=0.25)


def test_what_a_parabola_misses_of_the_resistivity_does_not_average_down(fired):
    niobium = fired("niobium")
    coldest_K = niobium.tables["solid.resistivity"].temperature_K[0]
    coldest = row(niobium, "solid.resistivity", coldest_K)
    missed = coldest.budget()["resistivity's curve"]
    assert 0.002 < missed / coldest.value < 0.005  # the simulated curve leaves it by up to 0.5 %
    another = row(fired("niobium", charge_V=6100), "solid.resistivity", coldest_K + 50)
    both = missed + another.budget()["resistivity's curve"]
    assert (coldest + another).budget()["resistivity's curve"] == approx(both)


def test_a_bend_that_one_shots_noise_hides_does_not_bias_the_mean_of_many():
    rng = np.random.default_rng(0)
    enthalpy_kJ = np.linspace(-1.0, 1.0, 40)
    points = np.arange(40)
    true_K = 2000 + 300 * enthalpy_kJ + 0.6 * enthalpy_kJ**2  # a bend of about one u
    slopes = {"as chosen": [], "with a further term": []}
    for _ in range(200):
        measured_K = true_K + rng.normal(size=40)
        measured = AgainstEnthalpy(enthalpy_kJ, Uncertain(measured_K), np.ones(40))
        fit, _ = best_fit(measured, points, [1, 2])
        for found, degree in zip(
            slopes.values(), (fit.degree, with_a_further_term(fit).degree), strict=True
        ):
            found.append(Polynomial.fit(enthalpy_kJ, measured_K, degree).deriv()(1.0))
    assert np.mean(slopes["as chosen"]) < 301.2 - 0.15
    assert np.mean(slopes["with a further term"]) == approx(301.2, abs=0.15)
