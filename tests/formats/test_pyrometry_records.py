"""Spectral pyrometry from files, and a supplier's response, against a simulated spectrometer."""

from pathlib import Path

import numpy as np
import pytest
from cases import sdwt as bench
from cases.sdwt import NM, SOURCE_K, STANDARD_K, TABLE_NM, counts, dark_counts, frames, save
from pytest import approx
from trials import summary

import kelvinlab
from kelvinlab.analysis.radiometry import C2_SI_M_K, air_index
from kelvinlab.devices.sim.sdwt.sources import blackbody, certified_lamp

SOURCE = counts(blackbody(NM, SOURCE_K))
STANDARD = counts(blackbody(NM, STANDARD_K))
LAMP = counts(certified_lamp(NM))
BLACKBODY = f'file = "source.csv"\nstandard_file = "standard.csv"\nstandard_K = {STANDARD_K}\n'
CERTIFIED = 'file = "source.csv"\nlamp_file = "lamp.csv"\ncertificate_file = "table.csv"\n'
DARKS = 'dark_file = "dark.csv"\nstandard_dark_file = "long.csv"\n'


def imported(text, experiment="spectral-pyrometry"):
    return bench.imported(Path(), text, experiment)


def kelvin(text):
    return imported(text)["temperature"].value


def said(result):
    return " ".join([*result.warnings, *result.assumptions])


@pytest.fixture
def raw():
    """Without noise. The standard had twice the source's exposure."""
    save("source.csv", NM, SOURCE + dark_counts(1.0))
    save("standard.csv", NM, STANDARD + dark_counts(2.0))
    save("dark.csv", NM, dark_counts(1.0))
    save("long.csv", NM, dark_counts(2.0))


@pytest.fixture
def net():
    save("source.csv", NM, SOURCE)
    save("standard.csv", NM, STANDARD)
    save("lamp.csv", NM, LAMP)


def certificate(header, *columns, nm=TABLE_NM):
    save("table.csv", nm, [certified_lamp(nm), *columns], header)


def test_each_dark_is_taken_from_its_own_spectrum(raw):
    without = imported(BLACKBODY)
    assert abs(without["temperature"].value - SOURCE_K) > 5
    assert "taken as net of the dark" in said(without)
    assert kelvin(BLACKBODY + DARKS) == approx(SOURCE_K, abs=1e-4)


def test_a_dark_of_another_exposure_is_scaled_above_its_bias(raw):
    text = BLACKBODY + 'dark_file = "dark.csv"\nexposure_s = 1\nstandard_exposure_s = 2\n'
    with pytest.raises(kelvinlab.InputError, match="state dark_bias"):
        imported(text)
    result = imported(text + f"dark_bias = {{ value = {bench.BIAS}, u = 1 }}")
    assert result["temperature"].value == approx(SOURCE_K, abs=1e-4)
    assert result["temperature"].budget["dark bias"] > 0
    assert "taken from the standard too" in said(result)


def test_the_dark_and_the_standard_may_be_columns_of_one_file():
    dark = dark_counts(1.0)
    save("all.csv", NM, [SOURCE + dark, dark, STANDARD + dark], "Wave [nm],Sample,Dark,Reference")
    text = 'file = "all.csv"\nchannel = "Sample"\ndark_channel = "Dark"\nstandard_K = 1500\n'
    text += 'standard_file = "all.csv"\nstandard_channel = "Reference"\n'
    assert kelvin(text) == approx(SOURCE_K, abs=1e-4)


def test_a_blackbodys_temperature_and_greyness_are_in_the_budget(net):
    text = BLACKBODY.replace(f"= {STANDARD_K}", f"= {{ value = {STANDARD_K}, u = 1 }}")
    result = imported(text)
    by_wien = (SOURCE_K / STANDARD_K) ** 2
    assert result["temperature"].budget["standard's temperature"] == approx(by_wien, rel=0.005)
    assert "the standard is taken as grey" in said(result)

    save("standard.csv", NM, STANDARD * (1 - 0.05 * (NM - NM.mean()) / 200))
    assert kelvin(text + "standard_emissivity_tilt = -0.05") == approx(SOURCE_K, abs=1e-4)


def test_a_tungsten_strip_is_a_blackbody_with_a_table_of_emissivity(net):
    save("emissivity.csv", TABLE_NM, certified_lamp(TABLE_NM) / blackbody(TABLE_NM, 2300.0))
    text = 'file = "source.csv"\nstandard_file = "lamp.csv"\nstandard_K = 2300\n'
    assert kelvin(text + 'standard_emissivity_file = "emissivity.csv"') == approx(
        SOURCE_K, abs=1e-3
    )


@pytest.fixture
def noisy(raw):
    rows = frames(np.random.default_rng(0), 8, SOURCE)
    save("source.csv", NM, rows)
    return rows


def least_u_K():
    """The Cramér–Rao bound for the mean of those frames, by Wien's law."""
    weights = 8 * SOURCE**2 / (bench.READ_NOISE**2 + SOURCE + dark_counts(1.0) - bench.BIAS)
    slopes = 1e9 * C2_SI_M_K / (NM * SOURCE_K**2)
    return (weights @ (slopes - np.average(slopes, weights=weights)) ** 2) ** -0.5


def test_repeated_frames_give_the_noise_and_the_best_weights(noisy):
    found = imported(BLACKBODY + DARKS)["temperature"]
    assert found.budget["noise"] == approx(least_u_K(), rel=0.06)
    assert abs(found.value - SOURCE_K) < 3 * found.u
    assert imported(BLACKBODY + DARKS + 'weighting = "equal"')["temperature"].u > 1.05 * found.u

    for number, row in enumerate(noisy):
        save(f"{number}.csv", NM, row)
    files = str([f"{number}.csv" for number in range(8)])
    from_files = imported(BLACKBODY.replace('"source.csv"', files) + DARKS)["temperature"]
    assert (from_files.value, from_files.u) == approx((found.value, found.u))


def test_bad_frames_and_values_are_left_out_and_named(noisy):
    noisy[2] = dark_counts(1.0)
    noisy[5, 100] += 20_000
    save("source.csv", NM, [*noisy, noisy[0]])
    result = imported(BLACKBODY + DARKS)
    assert abs(result["temperature"].value - SOURCE_K) < 3 * result["temperature"].u
    assert result["temperature"].u < 1.3 * least_u_K()
    for text in ("frame 3 stood out", "cosmic ray", "identical to an earlier one"):
        assert text in said(result)


@pytest.mark.parametrize(
    ("check", "each_K", "limit"), [("steady", 5.0, 1e9), ("clipping", 0.0, 4e4)]
)
def test_frames_that_heat_up_or_saturate_are_doubtful(raw, check, each_K, limit):
    ramp_K = SOURCE_K + each_K * np.arange(8)[:, None]
    light = SOURCE * blackbody(NM, ramp_K) / blackbody(NM, SOURCE_K)
    save("source.csv", NM, np.minimum(frames(np.random.default_rng(0), 8, light), limit))
    result = imported(BLACKBODY + DARKS)
    assert check in [one["name"] for one in result.checks if "temperature" in one["affects"]]


@pytest.mark.parametrize("count", [1, 4])
def test_wavelengths_at_which_the_spectrometer_is_blind_are_left_out(raw, count):
    rng = np.random.default_rng(0)
    sees = NM > 620
    save("source.csv", NM, frames(rng, count, SOURCE * sees))
    save("standard.csv", NM, frames(rng, count, STANDARD * sees, exposure_s=2.0))
    result = imported(BLACKBODY + DARKS)
    assert abs(result["temperature"].value - SOURCE_K) < 3 * result["temperature"].u < 5
    assert "mostly noise" in said(result)


def test_relative_weights_do_not_understate_noise_that_is_not_relative(net):
    noise = 20.0
    save("source.csv", NM, np.random.default_rng(0).normal(SOURCE, noise))
    levers = 1e9 * C2_SI_M_K / (NM * SOURCE_K**2)
    levers -= levers.mean()
    true_u_K = np.linalg.norm(levers * noise / SOURCE) / (levers @ levers)
    as_if_even_K = np.sqrt(np.mean((noise / SOURCE) ** 2) / (levers @ levers))
    assert as_if_even_K < 0.6 * true_u_K
    found = imported(BLACKBODY + 'weighting = "relative"')["temperature"]
    assert found.u == approx(true_u_K, rel=0.3)


def certificates_u_K(correlation):
    """From a covariance matrix, for 1 % at every wavelength and relative weights."""
    levers = 1e9 * C2_SI_M_K / (NM * SOURCE_K**2)
    levers -= levers.mean()
    sensitivities = 0.01 * levers / (levers @ levers)
    return np.sqrt(abs(sensitivities @ correlation(sensitivities) @ sensitivities))


@pytest.mark.parametrize(
    ("line", "correlation", "words"),
    [
        ("", lambda c: np.sign(np.outer(c, c)), "at their worst"),
        ('certificate_correlation = "shared"', lambda c: np.ones((300, 300)), "move together"),
        (
            "certificate_correlation_nm = 60",
            lambda c: np.exp(-0.5 * ((NM - NM[:, None]) / 60) ** 2),
            "",
        ),
    ],
)
def test_a_certificates_correlation_decides_what_it_costs(net, line, correlation, words):
    certificate("wavelength_nm,radiance,U (k=2) (%)", np.full(len(TABLE_NM), 2.0))
    result = imported(CERTIFIED + 'weighting = "relative"\n' + line)
    expected_K = certificates_u_K(correlation)
    assert result["temperature"].budget["certificate"] == approx(expected_K, rel=0.005, abs=1e-3)
    assert words in said(result)


@pytest.mark.parametrize(
    ("heading", "factor", "line"),
    [
        ("u_percent", 100, ""),
        ("u_rel", 1, ""),
        ("Expanded uncertainty (%)", 300, "certificate_k = 3"),
        ("U k=2", 2 * certified_lamp(TABLE_NM), 'certificate_u_unit = "absolute"'),
    ],
)
def test_a_certificates_uncertainty_in_any_form_and_order(net, heading, factor, line):
    certificate("wavelength_nm,radiance,U (k=2) (%)", 200 * bench.TABLE_U)
    expected_K = imported(CERTIFIED)["temperature"].u
    falling_um = TABLE_NM[::-1] / 1000
    columns = [certified_lamp(TABLE_NM)[::-1], (factor * bench.TABLE_U)[::-1]]
    save("table.csv", falling_um, columns, f"wavelength_um,radiance,{heading}")
    result = imported(CERTIFIED + line)
    assert result["temperature"].u == approx(expected_K, rel=1e-4)
    assert ("no coverage factor" in said(result)) == heading.startswith("u_")


def test_a_coarse_certificate_is_followed_between_its_rows(net):
    certificate("wavelength_nm,radiance", nm=np.arange(500.0, 1001.0, 100.0))
    found = imported(CERTIFIED)["temperature"]
    assert abs(found.value - SOURCE_K) < 2 * found.u < 1.0


@pytest.mark.parametrize(
    ("heading", "text", "cause"),
    [
        ("u", CERTIFIED, "state certificate_u_unit"),
        ("expanded uncertainty (%)", CERTIFIED, "state its coverage factor"),
        ("U (k=2) (%)", CERTIFIED + "certificate_k = 3", "but certificate_k is 3"),
        ("u_rel", CERTIFIED, "no certificate's uncertainty"),
        ("u_percent", CERTIFIED + "standard_K = 1500", "not both"),
        ("u_percent", CERTIFIED + 'weighting = "noise"', "needs repeated frames"),
        ("u_percent", CERTIFIED + 'dark_file = "source.csv"', "the very spectrum"),
        ("u_percent", CERTIFIED + 'dark_file = "other.csv"', "of one length"),
        ("u_percent", CERTIFIED + "dark_exposure_s = 2", "nothing without exposure_s"),
        ("u_percent", BLACKBODY + "certificate_k = 2", "there is no certificate_file"),
        ("u_percent", 'file = "source.csv"', "name the standard's spectrum"),
        ("u_percent", 'file = "source.csv"\nlamp_file = "lamp.csv"', "what the standard emits"),
    ],
)
def test_what_is_ambiguous_or_incomplete_is_refused(net, heading, text, cause):
    certificate(f"wavelength_nm,radiance,{heading}", np.ones(len(TABLE_NM)))
    save("other.csv", NM[::2], SOURCE[::2])
    with pytest.raises(kelvinlab.InputError, match=cause):
        imported(text)
    assert kelvinlab.runs(data="data") == []


def with_table(nm, values, header, text="", medium='medium = "air"\n'):
    save("table.csv", nm, values, header)
    Path("table.toml").write_text(
        f'experiment = "spectral-response"\nsimulated = true\nfile = "table.csv"\n{medium}{text}'
    )
    table = kelvinlab.import_record("table.toml", data="data")
    return table, imported(f'file = "source.csv"\ncalibrations = ["{table.uid}"]')


IN_VACUUM_NM = TABLE_NM * air_index(TABLE_NM / 1000)
RESPONSE = bench.response(TABLE_NM)


@pytest.mark.parametrize(
    ("axis", "values", "header", "text", "medium"),
    [
        (TABLE_NM / 1000, 40 * RESPONSE, "wavelength (µm),response (%)", "", "air"),
        (1e7 / IN_VACUUM_NM, RESPONSE, "wavenumber (cm-1),A/W", "", "vacuum"),
        (TABLE_NM, RESPONSE / TABLE_NM, "nm,QE", 'holds = "quantum efficiency"', "air"),
        (TABLE_NM, 1 / RESPONSE, "nm,uJ/count", 'holds = "reciprocal"', "air"),
    ],
)
def test_a_suppliers_table_in_any_units_serves_a_record(net, axis, values, header, text, medium):
    table, result = with_table(axis, values, header, text, f'medium = "{medium}"\n')
    assert result["temperature"].value == approx(SOURCE_K, abs=0.005)
    assert [used["uid"] for used in result.calibrations] == [table.uid]
    assert "no uncertainty was given: the response" in said(result)
    if text:
        with pytest.raises(kelvinlab.InputError, match=f"state {text}"):
            with_table(axis, values, header)


def test_a_table_without_a_medium_says_what_air_would_cost(net):
    table, result = with_table(TABLE_NM, RESPONSE, "nm,response", medium="")
    (assumed,) = [text for text in result.assumptions if "vacuum" in text]
    cost_K = float(assumed.split(" by ")[1].split()[0])
    assert cost_K == approx(abs(result["temperature"].value - SOURCE_K), rel=0.05)
    assert "vacuum" in said(table)


def test_a_tables_errors_are_shared_by_the_runs_that_use_it(net):
    columns = [RESPONSE, 100 * bench.TABLE_U]
    table, first = with_table(TABLE_NM, columns, "nm,response,u (%)", "response_tilt_u = 0.002")
    second = imported(f'file = "source.csv"\ncalibrations = ["{table.uid}"]')
    kelvinlab.export(table.uid, "copy", format="record", data="data")
    copy = kelvinlab.import_record("copy/record.toml")
    assert copy["response_ratio"].u == approx(table["response_ratio"].u)
    assert "at their worst" in said(first)
    assert first["temperature"].u > 1
    assert (first["temperature"].quantity - second["temperature"].quantity).u < 1e-3


def test_a_table_that_does_not_cover_the_sweep_is_refused(net):
    with pytest.raises(
        kelvinlab.InputError, match="covers only 600 to 950 nm, and the sweep is 550"
    ):
        with_table(TABLE_NM, np.where(TABLE_NM < 600, 0.0, RESPONSE), "nm,response")


def test_a_real_suppliers_table(shared):
    table = (shared / "data/kt15-responsivity/kt1585_sn12228_rosr4.txt").resolve()
    text = f"file = '{table}'\ncolumns.wavelength_nm.unit = 'µm'"
    result = imported(text, "spectral-response")
    nm = result.series["wavelength"].values
    response = result.series["response"].values
    assert np.trapezoid(nm * response, nm) / np.trapezoid(response, nm) == approx(10434.33, abs=0.1)


def test_a_record_of_frames_goes_through_its_export(noisy):
    first = imported(BLACKBODY + DARKS)
    kelvinlab.export(first.uid, "copy", format="record", data="data")
    again = kelvinlab.import_record("copy/record.toml")["temperature"]
    assert (again.value, again.u) == approx((first["temperature"].value, first["temperature"].u))


@pytest.mark.study
@pytest.mark.parametrize("name", ["pyrometry-two-frames", "pyrometry-correlated-certificate"])
def test_the_intervals_hold_the_truth(name):
    benches = [bench.CASES[name](seed) for seed in range(200)]
    held, _, _ = summary([one.trials["temperature"] for one in benches])
    assert 0.91 <= held <= 0.99


def test_a_dark_of_one_frame_has_the_noise_that_the_repeats_show():
    rng = np.random.default_rng(0)
    save("source.csv", NM, frames(rng, 8, SOURCE))
    save("standard.csv", NM, frames(rng, 8, STANDARD))
    darks = frames(rng, 16)
    save("dark.csv", NM, darks)
    of_sixteen = imported(BLACKBODY + 'dark_file = "dark.csv"')["temperature"]
    save("dark.csv", NM, darks[0])
    of_one = imported(BLACKBODY + 'dark_file = "dark.csv"')["temperature"]
    assert 3 < of_one.budget["dark"] / of_sixteen.budget["dark"] < 6  # about √16
    assert (of_one.value, of_one.doubtful) == (approx(SOURCE_K, abs=3 * of_one.u), False)


def test_a_dark_that_is_the_standard_or_is_swapped_with_its_spectrum_is_refused(raw):
    with pytest.raises(
        kelvinlab.InputError, match="the standard is nowhere brighter than its dark"
    ):
        imported(BLACKBODY + 'dark_file = "standard.csv"')
    with pytest.raises(kelvinlab.InputError, match="the source is nowhere brighter than its dark"):
        imported(BLACKBODY.replace("source.csv", "dark.csv") + 'dark_file = "source.csv"')
