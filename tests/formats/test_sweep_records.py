import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from registered import REGISTRY

import kelvinlab
from kelvinlab.analysis.sdwt.optics import GratingOptics
from kelvinlab.formats import files

NM = np.linspace(730.0, 930.0, 101)
KELVIN = [1400.0, 2500.0]


def sweeps(nm=NM, kelvin=KELVIN):
    response = np.exp(-0.5 * ((nm - 800) / 150) ** 2)
    optics = GratingOptics(nm, in_air=False)
    low = response * optics.seen(kelvin[0])
    high = response * optics.seen(kelvin[1])
    return {"wavelength_nm": nm, "signal_low": low, "signal_high": high, "response": response}


@pytest.fixture
def record(tmp_path):
    def write(columns, lines="", experiment="sdwt", **others):
        for name, table in ({"file": columns} | others).items():
            np.savetxt(
                tmp_path / name,
                np.transpose(list(table.values())),
                delimiter=",",
                header=",".join(table),
                comments="",
            )
            lines += f'\n{name} = "{name}"'
        (tmp_path / "record.toml").write_text(
            f'experiment = "{experiment}"\nmonte_carlo_draws = 0\n{lines}'
        )
        return kelvinlab.import_record(tmp_path / "record.toml")

    return write


def both(result):
    return [result[name].value for name in ("T1", "T2")]


def test_the_reference_record(shared):
    result = kelvinlab.import_record(shared / "records/sdwt/record.toml")
    for name, expected in json.loads((shared / "records/sdwt/expected.json").read_text()).items():
        within = min(expected["within"], 3 * result[name].u)
        assert result[name].value == approx(expected["true"], abs=within)


def test_the_papers_method_does_not_take_a_colder_root(record):
    nm = np.linspace(800.0, 860.0, 41)
    columns = sweeps(nm, [2000.0, 3300.0])
    narrow = {
        key: values * np.exp(-(((nm - 830) / 7.5) ** 2) / 2) for key, values in columns.items()
    }
    for at in (800, 860):
        result = record(
            narrow | {"wavelength_nm": nm}, f'method = "narrowband"\nnarrowband_nm = {at}'
        )
        assert both(result) == approx([2000, 3300], abs=0.01)


@pytest.mark.parametrize("method", ["joint", "ratio", "narrowband"])
def test_each_method_on_a_falling_sweep(record, method):
    assert both(record(sweeps(NM[::-1]), f'method = "{method}"')) == approx(KELVIN, abs=1e-3)


def test_noise_that_was_not_stated_is_found(record):
    columns = sweeps()
    rng = np.random.default_rng(0)
    for name in ("signal_low", "signal_high"):
        columns[name] *= rng.normal(1, 1e-4, 101)
    expected = kelvinlab.sdwt_design(temperatures_K=KELVIN)["joint"]
    assert record(columns)["T2"].u == approx(expected["T2"], rel=0.2)


def test_bad_points_are_left_out_and_other_grids_interpolated(record):
    columns = sweeps()
    columns["signal_low"][[3, 9]] = 0, -1
    result = record(columns, high_file=sweeps(np.linspace(735, 940, 150)))
    assert both(result) == approx(KELVIN, abs=1e-3)
    for text in ("zero or negative", "different grid", "lie beyond"):
        assert text in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("kelvin", "lines", "cause"),
    [
        ([1400, 1400], "", "equal temperatures"),
        ([2500, 1400], "", "swapped"),
        (KELVIN, "bracket_K = [3000, 5000]", "no root"),
    ],
)
def test_what_has_no_solution_is_stored_with_its_cause(record, kelvin, lines, cause):
    assert cause in record(sweeps(kelvin=kelvin), lines).error
    assert kelvinlab.show("last").events == 3


def test_a_stated_response_from_a_blackbody_carries_its_temperature(record):
    result = record(sweeps(), "response_assumed_K = { value = 1400, u = 0.5 }")
    assert result["T1"].budget["assumed temperature"] == approx(0.5, rel=0.01)
    assert "NOT THERMODYNAMIC" in " ".join(result.warnings)


def test_the_scale_from_the_gold_point(record):
    result = record(sweeps(kelvin=[1337.33, 2000]), 'metal = "gold"\nc2 = "SI"', "its90")
    assert result["T90"].value == approx(2000, abs=1e-6)


def test_two_filters(record):
    columns = sweeps()
    filters = {"first": np.where(np.abs(NM - 760) < 5, 1.0, 0.0), "second": np.ones(101)}
    table = {"wavelength_nm": NM}
    lines = []
    for name, passed in filters.items():
        table[f"response_{name}"] = passed * columns["response"]
        hot = np.trapezoid(passed * columns["signal_high"])
        cold = np.trapezoid(passed * columns["signal_low"])
        lines.append(f"{name}_ratio = {{ value = {hot / cold}, u = 0.01 }}")
    result = record(table, "\n".join(lines), "two-filter")
    assert both(result) == approx(KELVIN, abs=1e-5)
    assert set(result["T2"].budget) == {"first ratio", "second ratio"}


@pytest.mark.parametrize(
    ("side", "rows", "kelvin"), [("ds", [152, 163], 1046.9), ("us", [99, 110], 1413.6)]
)
def test_real_spectra_of_a_laser_heated_sample(shared, tmp_path, side, rows, kelvin):
    folder = (shared / "data/grating-trax-pyrometry").resolve()
    files = {
        "file": "test_measurement.spe",
        "lamp_file": f"{side}_calibration.spe",
        "certificate_file": "15A_lamp.txt",
    }
    text = f'experiment = "spectral-pyrometry"\nsensor_rows = {rows}\nband_nm = [665.8, 836.1]\n'
    (tmp_path / "r.toml").write_text(
        text + "".join(f"{key} = '{folder / name}'\n" for key, name in files.items())
    )
    result = kelvinlab.import_record(tmp_path / "r.toml")
    assert result["temperature"].value == approx(kelvin, abs=0.2)


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("sdwt", "T1"),
        ("its90", "T90"),
        ("spectral-pyrometry", "temperature"),
        ("two-filter", "T1"),
        ("spectral-response", "response_ratio"),
    ],
)
def test_a_record_without_a_medium_is_in_vacuum_and_says_what_that_costs(examples, name, result):
    for folder in {name, "sdwt"}:
        shutil.copytree(examples / folder, folder)
    path = Path(name, "record.toml")
    text = path.read_text() + "monte_carlo_draws = 0\n"

    def stated_as(line):
        path.write_text(text.replace('medium = "air"', line))
        return kelvinlab.import_record(path)

    silent = stated_as("")
    vacuum = stated_as('medium = "vacuum"')
    assert silent[result].value == vacuum[result].value
    assert silent[result].u == approx(vacuum[result].u, rel=1e-6)
    assert "vacuum" not in " ".join(vacuum.assumptions)
    (assumed,) = [one for one in silent.assumptions if "taken as in vacuum" in one]
    moved, cost = re.search(r"air would move (\S+) by (\S+)", assumed).groups()
    if name != "spectral-response":  # whose rows are the same in either medium
        air = stated_as('medium = "air"')
        assert float(cost) == approx(abs(air[moved].value - silent[moved].value), rel=0.06)


def test_a_record_parses_its_file_once(record, monkeypatch):
    parsed = []
    read_tables = files.read_tables
    monkeypatch.setattr(files, "read_tables", lambda path: parsed.append(path) or read_tables(path))
    record(sweeps())
    assert len(parsed) == 1


def test_a_run_has_each_faults_error_in_all_three_temperatures(record):
    optics = GratingOptics(NM, stray_per_nm=5e-7, second_order=2.32e-3)
    columns = {"wavelength_nm": NM, "response": np.ones(101)}
    columns |= {"signal_low": optics.seen(1357.77), "signal_high": optics.seen(2760.0)}
    series = record(columns, 'medium = "air"\nstray_per_nm = 5e-7\nsecond_order = 2.32e-3').series
    at_808 = {name: one.values[39] for name, one in series.items() if name.endswith("error")}
    assert at_808["stray_light.T90_error"] == approx(-0.119, abs=0.002)
    assert at_808["total.T90_error"] == approx(-0.119 + 0.05, abs=0.002)
    assert at_808["total.error"] == approx(1.85 + 0.645, abs=0.03)
    assert at_808["total.T1_error"] > 0


def test_two_filters_have_a_figure_and_a_monte_carlo_check(examples):
    result = kelvinlab.import_record(examples / "two-filter/record.toml")
    assert result["T2"].monte_carlo["agrees"]
    high_K = result.series["crossing.T2"].values
    difference_K = result.series["crossing.difference"].values
    (before,) = np.flatnonzero(difference_K[:-1] * difference_K[1:] < 0)
    assert high_K[before] < 2760 < high_K[before + 1]
    assert len(REGISTRY.figures_of(result)) == 2
