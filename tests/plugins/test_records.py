"""A declared experiment's readings, from a file."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import kelvinlab

T = "transmittance"
LEVELS = {"blocked": 0.0112, "empty": 1.0123, "sample": 0.8134}
NOISE = [0.0011, -0.0023, 0.0007, 0.0019, -0.0014]
ROWS = [(position, level + noise) for position, level in LEVELS.items() for noise in NOISE]
EXPECTED = (0.8134 - 0.0112) / (1.0123 - 0.0112)


def table(header="holder,detector", row="{0},{1:.4f}", scale=1, between="\n"):
    return header + "\n" + between.join(row.format(at, volts * scale) for at, volts in ROWS) + "\n"


def record(text, extra="", encoding="utf-8"):
    Path("readings.csv").write_text(text, encoding=encoding, newline="")
    Path("record.toml").write_text(f'experiment = "window"\nfile = "readings.csv"\n{extra}')
    return "record.toml"


@pytest.mark.parametrize(
    ("text", "extra", "encoding"),
    [
        (table(), "", "utf-8"),
        (table("detector,holder", "{1:.4f},{0}"), "", "utf-8-sig"),
        (table("Holder;Detector", "{0};{1:.4f}").replace(".", ","), "", "cp1252"),
        (table("holder\tdetector", "{0}\t{1:.4f}", between="\r\n\r\n"), "", "utf-16"),
        (table("The detector, 3 May\n\n holder  detector", " {0}  {1:.4f}"), "", "utf-8"),
        (table('"holder","detector [mV]"', '"{0}",{1:.1f}', 1000), "", "utf-8"),
        (table("holder,detector\n,µV", "{0},{1:.0f}", 1e6), "", "utf-8"),
        (table("# holder detector", "{0} {1:.4f}"), "", "utf-8"),
        (table().replace("empty", "Empty"), "", "utf-8"),
        (table("holder,detector,remark", "{0},{1:.4f},"), "", "utf-8"),
        (table("pos,CH1"), '[columns]\nholder = "pos"\ndetector = "CH1"', "utf-8"),
        (table(scale=10), "[columns]\ndetector = { scale = 0.1 }", "utf-8"),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_result(plugin, text, extra, encoding):
    plugin.edit("(clear - dark)}", '(clear - dark), "V": clear}', '": ""}', '": "", "V": "V"}')
    result = kelvinlab.import_record(record(text, extra, encoding))
    assert (result.status, result.events, result.warnings) == ("success", 15, [])
    assert (result[T].value, result["V"].value) == approx((EXPECTED, 1.0123))
    assert result["V"].u == approx(np.std(NOISE, ddof=1) / np.sqrt(5))


def test_a_workbook_gives_the_same_result(plugin):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for row in [("holder", "detector"), *ROWS]:
        book.active.append(row)
    book.save("readings.xlsx")
    Path("record.toml").write_text('experiment = "window"\nfile = "readings.xlsx"')
    assert kelvinlab.import_record("record.toml")[T].value == approx(EXPECTED)


@pytest.mark.parametrize(
    ("device", "heading", "expected"),
    [
        ('units = "mV"', "detector / V", 1012.3),
        ('units = "mV"', "detector / mV", 1.0123),
        ('units = "Ω"', "detector (kΩ)", 1012.3),
        ('units = "hPa"', "detector [kPa]", 10.123),
        ('units = "%"', "detector [%]", 1.0123),
        ('units = "°C"', "detector [K]", 1.0123 - 273.15),
        ("thermostat", "detector / °C", 274.1623),
        ("thermostat", "detector [mK]", 0.0010123),
        ('units = "Ω"', "detector / mV", None),
        ('units = "Pa"', "detector [mbar]", None),
        ("thermostat", "detector [V]", None),
    ],
)
def test_readings_are_converted_to_the_devices_units_or_refused(plugin, device, heading, expected):
    if device == "thermostat":
        limits = "min_K = 200\nmax_K = 400\nstandby_K = 295"
        plugin.edit_lab('"meter"', '"thermostat"', 'units = "V"\nintegration_s = 0', limits)
    else:
        plugin.edit_lab('units = "V"', device)
    plugin.edit("(clear - dark)}", '(clear - dark), "clear": clear}')
    path = record(table(f"holder,{heading}"))
    if expected is None:
        with pytest.raises(
            kelvinlab.InputError, match=r"cannot be converted|has holder, detector_"
        ):
            kelvinlab.import_record(path)
    else:
        assert kelvinlab.import_record(path)["clear"].value == approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table().replace("empty,1.0100", "emty,1.0100"), "line 8: holder: unknown position 'emty'"),
        (table().replace("empty,1.0100", ",1.0100"), "line 8: the cell of 'holder' is empty"),
        (table().replace("1.0100", "OVLD"), "line 8, column 2: 'OVLD' is not a number"),
        (table().replace("0.0123", ""), "line 2, column 2: the cell is empty"),
        (table().replace("1.0100", "9.9e37"), "line 8, column 2: 9.9e+37 marks an overflow"),
        (table().replace("empty,1.0100", "1.0100"), "line 8: 1 cells where the header has 2"),
        (table() + "mean,0.61\n", "line 17: holder: unknown position 'mean'"),
        (table("holder,detector [mA]"), "mA, which cannot be converted to V"),
        (table("holder,voltage"), "unknown reading 'detector'"),
        ("holder,detector\n", "there is no row"),
    ],
)
def test_a_damaged_file_is_refused_by_its_line(plugin, cli, data, text, words):
    reply = cli("import", record(text))
    assert (reply.code, data.exists()) == (2, False)
    assert words in reply.err


def test_it_takes_the_labs_constants_their_calibrations_or_its_own(plugin, certificate):
    result = kelvinlab.import_record(record(table()))
    assert result.simulated  # as its lab is
    assert result[T].budget["detector.linearity"] == approx(0.001 * EXPECTED)
    certificate()
    assert kelvinlab.import_record("record.toml")[T].value == approx(1.02 * EXPECTED)
    own = kelvinlab.import_record(record(table(), "constants.detector.linearity = 0.5"))
    assert (own[T].value, own.calibrations) == (approx(0.5 * EXPECTED), [])
    with pytest.raises(kelvinlab.InputError, match=r"did you mean 'detector\.linearity'"):
        kelvinlab.import_record(record(table(), "constants.detector.linarity = 0.5"))


def test_numbered_columns_are_one_devices_channels(plugin):
    text = table("detector 1 [mV],detector 2 / mV,holder", "{1:.1f},{1:.1f},{0}", 1000)
    result = kelvinlab.import_record(record(text))
    assert (result.series[T].values, result.warnings) == (approx([EXPECTED] * 2), [])


def test_a_record_loads_no_code(plugin, cli):
    plugin.lab.unlink()
    plugin.append("\nopen('ran', 'w').close()\n")
    assert cli("import", record(table(), 'plugins = ["window.py"]')).code == 2
    assert not Path("ran").exists()


def test_an_import_shows_its_readings_by_event_and_gives_them_no_time(plugin):
    kelvinlab.import_record(record(table()))
    page = kelvinlab.report("last", "page.html").read_text(encoding="utf-8")
    assert ("detector against event" in page, "time / s" in page) == (True, False)
    exported = kelvinlab.export("last", "run.csv").read_text(encoding="utf-8-sig")
    assert ("reading,detector," in exported, "reading,time," in exported) == (True, False)


def test_a_run_is_exported_and_imported_to_the_same(plugin, certificate, cli):
    certificate()
    (run,) = cli("run", "window", "--json").objects
    assert run["calibrations"]
    assert cli("export", "last", "--format", "record", "-o", "exported").code == 0
    (copy,) = cli("import", "exported/record.toml", "--data", "empty", "--json").objects
    assert copy["copy_of"] == run["uid"]
    for key in ("results", "checks", "warnings", "calibrations"):
        assert copy[key] == run[key], key
