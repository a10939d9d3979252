"""Records in the general layout, as a laboratory writes them by hand."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import kelvinlab
from kelvinlab.formats.records.words import as_cell, from_cell
from kelvinlab.journal.store import Journal

# The lamp's certificate is a straight line, so 12 A is 2200 K.
LAMP = """experiment = "pyrometer-calibration"
readings_file = "lamp.csv"
full_scale_V = 10
certificate = [[10, 2000], [11, 2100], [13, 2300], [14, 2400]]
"""
LAMP_TABLE = """view,pyrometer_V,lamp_A
dark,0.101,0
dark,0.099,0
dark,0.100,0
pyrometer_V,2.102,12
pyrometer_V,2.098,12
pyrometer_V,2.100,12
"""


def written(record, **files):
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
    Path("record.toml").write_text(record, encoding="utf-8")
    return "record.toml"


def port_table(departures, unit="mm", size=1):
    """Three readings at each place and then at the centre, with no times and no visits."""
    lines = [f"View;Radiometer (mV);Stage x ({unit});Stage y ({unit})"]
    for place, departure in enumerate(departures, 1):
        for view, level, x_mm in (("u10", 1 + departure, 10 * place), ("U10 centre", 1, 0)):
            for noise in (-1e-6, 0, 1e-6):
                lines.append(
                    f"{view};{500 * (level + noise):.6f};{x_mm / size};0".replace(".", ",")
                )
    return "\n".join(lines)


@pytest.mark.parametrize(("unit", "size"), [("mm", 1), ("cm", 10)])
def test_a_spheres_port_needs_two_keys_and_four_columns(unit, size):
    departures = np.array([-0.003, 0.001, 0.002, -0.001, 0.004, -0.003])
    record = 'experiment = "sphere-port-uniformity"\nfile = "port.csv"'
    result = kelvinlab.import_record(written(record, port=port_table(departures, unit, size)))
    assert result["u10"].value == approx(100 * departures.std(), rel=0.01)
    assert result.series["u10.x"].values == approx([10, 20, 30, 40, 50, 60])
    (calibration,) = kelvinlab.calibrations()
    assert (calibration["device"], calibration["state"]) == ("sphere", "in force")


@pytest.mark.parametrize(
    "table",
    [
        LAMP_TABLE,
        "Lamp 7\n\n" + LAMP_TABLE.replace(",", "\t").replace("\n", "\r\n"),
        LAMP_TABLE.replace("lamp_A", "Lamp (mA)").replace(",12\n", ",12000\n"),
        LAMP_TABLE.replace("\n", ",fine\n").replace("lamp_A,fine", "lamp_A,remark"),
    ],
)
def test_a_lamp_calibrates_a_pyrometer_with_one_output(table):
    result = kelvinlab.import_record(written(LAMP, lamp=table))
    assert result["calibration_temperature_K"].value == approx(2200)
    assert result["calibration_signal_V"].value == approx(2.0)


def test_a_row_stands_for_all_the_scans_in_its_file(data):
    rng = np.random.default_rng(1)
    per_cm = np.linspace(700, 1600, 200)
    scans = 1000 * (1 + 0.002 * rng.standard_normal((200, 30)))
    header = ",".join(["wavenumber (1/cm)", *(f"scan {number}" for number in range(30))])
    np.savetxt(
        "u5.csv", np.column_stack([per_cm, scans]), delimiter=",", header=header, comments=""
    )
    record = 'experiment = "sphere-repeatability"\nreadings_file = "views.csv"'
    result = kelvinlab.import_record(written(record, views="view,spectrum\nu5,u5.csv\n"))
    assert result.events == 30
    assert result["u5"].value == approx(0.2, abs=3 * result["u5"].u)
    assert Journal(data).find(result.uid).start()["files"] == ["views.csv", "u5.csv"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("lamp_A", "current", "lamp.csv: no column 'lamp_A' (the lamp's current) among"),
        ("lamp_A", "lamp", "lamp.csv: no column 'lamp_A'"),
        ("lamp_A", "lamp (K)", "cannot be converted to A"),
        ("dark,0.099", "drak,0.099", "line 3: view: unknown view 'drak'; did you mean 'dark'?"),
        ("dark", "pyrometer_V", "lamp.csv: no row has the view 'dark'"),
        ("2.098", "2.o98", "lamp.csv, line 6, column 2"),
        ("2.098,12", "2.098", "lamp.csv, line 6: 2 cells where the header has 3"),
        ("dark,0.099,0\ndark,0.100,0\n", "", "in lamp.csv give no result"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(old, new, cause, cli, data):
    reply = cli("import", written(LAMP, lamp=LAMP_TABLE.replace(old, new)))
    assert (reply.code, cause in reply.err, data.exists()) == (2, True, False), reply.err


FT = 'experiment = "ft-linearity"\nfile = "views.csv"\nwindow_per_cm = [800, 1200]\n'
SPACING = "sample_spacing_cm = 1e-4\n"
SPHERE = 'experiment = "sphere-repeatability"\nfile = "views.csv"\n'


@pytest.mark.parametrize(
    ("record", "views", "cause"),
    [
        (FT + SPACING, "view,interferogram\na,long.csv\nb,short.csv", "has 40 points but"),
        (FT + SPACING, "view,interferogram\na,long.csv\nb,lost.csv", "line 3: there is no file"),
        (FT + SPACING, "view,interferogram" + "\na,long.csv" * 3, "3 rows name 'long.csv'"),
        (SPHERE, "view,interferogram\nu5,long.csv", "needs sample_spacing_cm.transfer_spec"),
        (SPHERE, "view,time_s\nu5,0", "no column 'interferogram' or 'spectrum'"),
        (SPHERE.replace("file", "sample"), "", "name the table of readings"),
    ],
)
def test_bad_files_of_scans_are_refused_with_their_cause(record, views, cause, cli, data):
    for name, points in (("long", 50), ("short", 40)):
        scans = np.sin(np.arange(points))[:, np.newaxis] * [1.0, 1.001]
        np.savetxt(f"{name}.csv", scans, delimiter=",", header="scan_1,scan_2", comments="")
    reply = cli("import", written(record, views=views))
    assert (reply.code, cause in reply.err, data.exists()) == (2, True, False), reply.err


def test_a_missing_table_is_named(cli):
    record = 'experiment = "effective-wavelength"\nfile = "sweep.csv"\n'
    record += "responsivity_slope_per_nm = 0\ncalibration_K = 2300\ntarget_K = 2700"
    sweep = "view,monochromator_nm,pyrometer_V\ndark,600,0.1\nsweep,650,1.1\n"
    reply = cli("import", written(record, sweep=sweep))
    assert (reply.code, "name the table in photodiode_file" in reply.err) == (2, True)


@pytest.mark.parametrize("text", ["a b", "=A1", "-1", "007", "true", " x ", "'q'", 'a"\n#%41', ""])
def test_any_text_is_a_cell_that_comes_back(text):
    cell = as_cell(text)
    assert from_cell(cell) == text
    assert (cell == cell.strip(), cell[0] in "=+-@#", "\n" in cell) == (True, False, False)


def test_the_help_of_an_experiment_lists_its_record(cli):
    text = cli("experiments", "effective-wavelength").out
    for part in ("calibration_K", "readings_file", "photodiode_file", "monochromator_nm"):
        assert part in text
