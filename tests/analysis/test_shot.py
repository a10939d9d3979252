"""Shots with something wrong, made by altering the example's traces."""

import shutil

import numpy as np
import pytest
from pytest import approx

import kelvinlab

DETECTORS = ["i0", "i1", "i2", "i3"]


def unaltered(traces):
    return traces


@pytest.fixture
def shot(examples, tmp_path):
    def analyse(alter=unaltered, *edits):
        folder = tmp_path / "shot"
        shutil.copytree(examples / "pulse-heating", folder, dirs_exist_ok=True)
        traces = alter(np.genfromtxt(folder / "shot.csv", delimiter=",", names=True))
        header = ",".join(traces.dtype.names)
        np.savetxt(folder / "shot.csv", traces, delimiter=",", header=header, comments="")
        text = "monte_carlo_draws = 0\n" + (folder / "record.toml").read_text()
        for old, new in edits:
            text = text.replace(old, new)
        (folder / "record.toml").write_text(text)
        return kelvinlab.import_record(folder / "record.toml")

    return analyse


def changing(names, function, after_us=-np.inf):
    def alter(traces):
        late = traces["time_s"] > 1e-6 * after_us
        for name in names:
            traces[name][late] = function(traces, name)[late]
        return traces

    return alter


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def values(result, *names):
    return [result[name].value for name in names]


MAIN = (
    "melting_temperature",
    "heat_of_fusion",
    "heat_capacity_liquid",
    "resistivity_melt_start",
    "resistivity_melt_end",
)


def noise(traces, name):
    return 0.002 * np.random.default_rng(len(name)).standard_normal(len(traces))


def test_polarity_the_specimens_name_and_an_inductive_voltage_change_nothing(shot):
    def with_20_nH(traces, name):
        return traces[name] + 2e-8 * np.gradient(traces["current_A"], traces["time_s"])

    clean = values(shot(), *MAIN)
    reversed_gold = shot(changing(["current_A"], lambda t, n: -t[n]), ('"niobium"', '"gold"'))
    assert values(reversed_gold, *MAIN) == approx(clean, rel=1e-9)
    mistuned = shot(changing(["voltage_V"], with_20_nH))
    assert values(mistuned, *MAIN) == approx(clean, rel=2e-3)
    assert warned(mistuned, "inductive voltage")


def test_size_of_source_is_a_correction_and_a_component(shot):
    corrected = shot()["melting_radiance_temperature"]
    plain = shot(unaltered, ("value = 0.98,", "value = 1.0,"))
    assert corrected.value - plain["melting_radiance_temperature"].value == approx(5.4, abs=0.1)
    assert corrected.budget["size of source"] == approx(5.4 / 4, rel=0.03)


@pytest.mark.parametrize(
    ("end_us", "gone", "text"),
    [
        (46, "melting_temperature", "did not melt"),
        *((end, "heat_of_fusion", "ends during melting") for end in (54, 62, 69)),
    ],
)
def test_a_shot_that_stops_short_gives_what_it_reached(shot, end_us, gone, text):
    result = shot(lambda traces: traces[traces["time_s"] < 1e-6 * end_us])
    assert gone not in result.results
    assert "heat_capacity_solid" in result.results
    assert "solid.resistivity" in result.tables
    assert warned(result, text)


def test_a_collapse_at_the_end_is_left_out(shot):
    def fading(traces, name):
        return traces[name] * np.exp((82e-6 - traces["time_s"]) / 2e-6)

    result = shot(changing(["pyrometer_V"], fading, after_us=82))
    assert values(result, *MAIN) == approx(values(shot(), *MAIN), rel=0.01)


@pytest.mark.parametrize("after_us", [-np.inf, 55])
def test_a_lost_polarimeter_leaves_all_that_needs_no_true_temperature(shot, after_us):
    result = shot(changing(DETECTORS, noise, after_us))
    kept = ("heat_of_fusion", "resistivity_melt_start", "resistivity_melt_end")
    lost = {"melting_temperature", "heat_capacity_liquid", "emittance_liquid"}
    assert values(result, *kept) == approx(values(shot(), *kept), rel=0.015)
    assert lost.isdisjoint(result.results)
    assert warned(result, "polarimeter's signal was lost")


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("emittance = { value = 0.3545, u = 0.01 }", "stated emittance"),
        ("melting_temperature_K = { value = 2736, u = 3 }", "stated melting point"),
    ],
)
def test_a_stated_emittance_or_melting_point_stands_in_for_it(shot, line, text):
    result = shot(changing(DETECTORS, noise), ("[specimen]", f"[specimen]\n{line}"))
    heat_capacity = result["heat_capacity_liquid"]
    assert heat_capacity.value == approx(38.9, abs=2 * heat_capacity.u)
    assert text in heat_capacity.budget
    assert warned(result, text)
    assert ("melting_temperature" in result.results) == ("emittance" in text)


@pytest.mark.parametrize("stated", [True, False])
def test_a_saturated_pyrometer_loses_only_the_hottest_part(shot, stated):
    limit = (
        "pyrometer_V = 10.0, pyrometer_high",
        "pyrometer_V = 4.5, pyrometer_high" if stated else "pyrometer_high",
    )
    result = shot(changing(["pyrometer_V"], lambda t, n: np.minimum(t[n], 4.5)), limit)
    assert values(result, *MAIN) == approx(values(shot(), *MAIN), rel=0.02)
    assert warned(result, "pyrometer saturated")


def test_dark_channels(shot):
    assert warned(shot(changing(["pyrometer_high_V"], noise)), "only the other gain")
    blind = shot(changing(["pyrometer_V", "pyrometer_high_V"], noise))
    assert warned(blind, "only resistivity against enthalpy")
    assert "electrical.resistivity" in blind.series
    assert "no current flowed" in shot(changing(["current_A"], noise)).error


def test_fit_ranges_can_be_overridden(shot):
    uid = shot().uid
    (narrow,) = kelvinlab.reanalyze(uid, solid_range_K=[2200, 2700], liquid_range_K=[2790, 3010])
    assert narrow.tables["liquid.enthalpy"].temperature_K.max() == 3000
    assert narrow.tables["solid.enthalpy"].temperature_K.min() == 2250
    with pytest.raises(kelvinlab.InputError, match="liquid_range_K holds 0 points"):
        kelvinlab.reanalyze(uid, liquid_range_K=[5000, 6000])


@pytest.mark.parametrize(
    ("alter", "edit", "cause"),
    [
        (lambda t: t[t["time_s"] >= 0], ("", ""), "samples before time 0"),
        (lambda t: t[::-1], ("", ""), "must rise"),
        (
            unaltered,
            ("[1.228, 0.314, -1.098, 0.119]", "[0.845, 0.224, 0.781, -0.112]"),
            "singular",
        ),
        (
            unaltered,
            ("wavelength_nm = { value = 656.3, u = 1.0 }", ""),
            "run effective-wavelength",
        ),
        (unaltered, ("0.09291", "92.91"), "molar_mass_kg_per_mol"),
    ],
)
def test_a_bad_record_is_refused(shot, data, alter, edit, cause):
    with pytest.raises(kelvinlab.InputError, match=cause):
        shot(alter, edit)
    assert not data.exists()
