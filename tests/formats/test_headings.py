"""What a file's own names and units say is believed."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from pytest import approx

import kelvinlab
from kelvinlab.errors import InputError
from kelvinlab.formats.column_mapping import Column
from kelvinlab.formats.columns import read_columns
from kelvinlab.formats.records.pulse import PulseRecord
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.scans import on_one_grid, read_interferograms, read_spectra
from kelvinlab.formats.toml import read_toml
from kelvinlab.profile import importing
from kelvinlab.settings.model import parse

NM = np.arange(500.0, 900.0, 5.0)
COUNT = np.arange(len(NM))
SCANS = 1e3 * (NM / 700) ** 5 + np.random.default_rng(0).normal(size=(3, len(NM)))
SHOT = ("time_s", "current_A", "pyrometer_V", "pyrometer_high_V")


def saved(header, *columns, name="file.csv"):
    np.savetxt(name, np.transpose(columns), "%.10g", ",", header=header, comments="")
    return Path(name)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (",wavelength_nm,a1,a2,a3", [COUNT, NM, *SCANS]),
        (",wavelength_nm,a1,a2,a3", [3 * COUNT + 17, NM, *SCANS]),
        ("Unnamed: 0,Wavelength,a1,a2,a3", [COUNT, NM, *SCANS]),
        ("wavelength_nm,pixel,a1,a2,a3", [NM, COUNT + 300, *SCANS]),
        ("wavelength_nm,time (s),wavenumber,a1,a2,a3", [NM, COUNT / 10, 1e7 / NM, *SCANS]),
        (
            "wavelength_nm,a1,a2,a3,mean,Std Dev",
            [NM, *SCANS, SCANS.mean(axis=0), SCANS.std(axis=0)],
        ),
        ("wavelength_nm,a1,a2,a3,dark,u_percent", [NM, *SCANS, 0.9 * SCANS[0], 1 + 0 * NM]),
        ("wavelength_nm,a1,a2,a3,monitor", [NM, *SCANS, 0.9 * SCANS[0]]),
        ("wavelength,1,2,3", [NM, *SCANS]),
        ("wavelength_nm,Var2,Var3,Var4,Var5", [NM, *SCANS, SCANS.mean(axis=0)]),
        ("wavelength_nm,a1,wavelength_nm,a2,a3", [NM, SCANS[0], NM, *SCANS[1:]]),
        ("wavelength,10s,20s,30s", [NM, *SCANS]),
        ("Wvl,DN (Ref.),DN (1),DN (2),DN (3)", [NM, 0.9 * SCANS[0], *SCANS]),
        ("0,1,2,3", [NM, *SCANS]),
        ("Wavelength (µm),a1,a2,a3", [NM / 1e3, *SCANS]),
        ("k,a1,a2,a3\ncm-1,,,", [1e7 / NM, *SCANS]),
        ("nm,a,nm,a,nm,a", [NM, SCANS[0], NM, SCANS[1], NM, SCANS[2]]),
        ("", [COUNT, NM, *SCANS]),
        ("", [NM, *SCANS, COUNT // 30 - 10]),
        ("", [NM, *SCANS, SCANS.mean(axis=0)]),
        ("", [NM, *SCANS, SCANS.std(axis=0)]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_only_scans_are_taken_as_scans(header, columns):
    scans = read_spectra(saved(header, *columns), "wavelength_nm")
    assert scans.axis == approx(NM)
    assert scans.rows == approx(SCANS)


def test_the_sample_is_the_signal_and_the_rest_are_named():
    file = saved("Wave,Dark,Sample,Reference\n[nm],[counts],[counts],[counts]", NM, *SCANS)
    with keeping_remarks() as remarks:
        assert read_spectra(file, "wavelength_nm").rows == approx(SCANS[1:2])
    assert "'Dark', 'Reference'" in remarks[0]
    assert read_spectra(file, "wavelength_nm", "reference").rows == approx(SCANS[2:])


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("wavelength_nm,low,high", [NM, SCANS[0], 1.2 * SCANS[1]], "too unlike"),
        ("", [NM, SCANS[0], 0.5 * SCANS[1]], "too unlike"),
        ("pixel,counts", [COUNT + 300, SCANS[0] % 7], "only numbers the points"),
        ("time (s),counts", [NM, SCANS[0]], "expected wavelength_nm"),
        ("wavelength (furlongs),counts", [NM, SCANS[0]], "unknown unit"),
        ("wavelength_nm,signal (dBm)", [NM, SCANS[0]], "linear scale"),
        ("W,D,S,P", [NM, SCANS[0] % 7, SCANS[1] + 9, SCANS[2]], "too unlike"),
        ("wavelength_nm,Abs", [NM, SCANS[0]], "absorbance"),
    ],
)
def test_what_cannot_be_scans_is_refused(header, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_spectra(saved(header, *columns), "wavelength_nm")


def test_an_interferograms_index_is_no_scan():
    bursts = np.sinc(COUNT / 2 - 20) + SCANS % 0.01
    for header in ("", ",s1,s2,s3", "OPD (cm),s1,s2,s3"):
        assert read_interferograms(saved(header, COUNT, *bursts)).rows == approx(bursts)


def test_an_oscilloscopes_channels_are_no_repeats_and_bring_their_times():
    file = saved("X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,-2e-6,1e-6", COUNT, *SCANS[:2])
    assert read_interferograms(file).rows == approx(SCANS[:1])
    columns = {
        "time_s": Column(offset=1e-6),
        "current_A": Column(file="file.csv", channel="CH2", scale=2),
    }
    for main in (None, "file.csv"):
        table = read_columns(Path(), main, columns, SHOT)
        assert table.column("time_s")[:2] == approx([-1e-6, 0], abs=1e-15)
        assert table.column("current_A") == approx(2 * SCANS[1])


def test_plain_arrays_are_read_as_a_table_is():
    np.savez("spectra.npz", pixel=COUNT, wavelength_um=NM / 1e3, counts=SCANS, exposure=0.1)
    scipy.io.savemat("shot.mat", {"time_us": [1.5, 2.5, 3.5], "current_A": [4.0, 6.0, 5.0]})
    assert read_spectra(Path("spectra.npz"), "wavelength_nm").rows == approx(SCANS)
    assert read_columns(Path(), "shot.mat", {}, SHOT).column("time_s")[0] == approx(1.5e-6)


def test_views_in_other_units_are_made_alike():
    volts = read_spectra(saved("nm,signal (V)", NM, SCANS[0]), "wavelength_nm")
    millivolts = read_spectra(saved("nm,signal (mV)", NM, 1e3 * SCANS[0]), "wavelength_nm")
    assert millivolts.rows == approx(volts.rows)
    with pytest.raises(InputError, match="must share one"):
        on_one_grid([volts, read_spectra(saved("nm,signal (nA)", NM, SCANS[0]), "wavelength_nm")])


def shot(header, wanted=SHOT, **columns):
    saved(header, [1.5, 2.5, 3.5], [4.0, 6.0, 5.0])
    return read_columns(
        Path(), "file.csv", {name: Column(**keys) for name, keys in columns.items()}, wanted
    )


@pytest.mark.parametrize(
    "header",
    [
        "time_us,current_kA",
        "Time (µs),Current [kA]",
        "Time_us_,Current_kA_",
        "# units: µs,kA\ntime,current",
        "time / usec,current in kA",
        "Zeit,Current\nμs,kA",
        "T_US,CURRENT_KA",
    ],
)
def test_a_unit_in_the_header_is_converted(header):
    table = shot(header)
    assert table.column("time_s") == approx([1.5e-6, 2.5e-6, 3.5e-6])
    assert table.column("current_A") == approx([4e3, 6e3, 5e3])


def test_a_temperature_has_its_zero_and_its_uncertainty_has_none():
    table = shot(
        "Temperature (°F),temperature_u (°F)", ("temperature_C", "temperature_K", "temperature_u_K")
    )
    assert table.column("temperature_C")[0] == approx((1.5 - 32) / 1.8)
    assert table.column("temperature_u_K")[0] == approx(4 / 1.8)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time_s,current_A\nµs,A", "named as in s, but marked as in µs"),
        ("time_s,current_A (kA)", "named as in A, but marked as in kA"),
        ("time_s,current_A\næs,A", "unknown unit"),
        ("time_s,current_MA", "mega or milli"),
        ("time_s,current (V)", "cannot be converted to A"),
        ("time_s,current", "no column 'current_A'"),
    ],
)
def test_a_contradiction_is_refused_and_a_unit_is_never_guessed(header, cause):
    with pytest.raises(InputError, match=cause):
        shot(header).column("current_A")


def test_the_record_settles_a_contradiction():
    assert shot("time_s,current_A\nµs,A", time_s={"unit": "µs"}).column("time_s")[0] == approx(
        1.5e-6
    )


def test_a_channel_named_by_a_number_is_not_that_column():
    saved("x-axis,1,2\nsecond,Volt,Volt", [0.0, 0.1, 0.2], [1.5, 2.5, 0.5], [7.5, 8.5, 6.5])
    table = read_columns(Path(), "file.csv", {"pyrometer_V": Column(channel="2")}, SHOT)
    assert (table.column("time_s")[1], table.column("pyrometer_V")[1]) == (0.1, 8.5)


def test_a_name_in_another_code_page_is_found():
    Path("file.csv").write_bytes("time_s;Ток\n1;5\n2;6\n".encode("cp1251"))
    assert (
        read_columns(Path(), "file.csv", {"current_A": Column(channel="Ток")}, SHOT).column(
            "current_A"
        )[1]
        == 6
    )


@pytest.mark.parametrize(
    ("name", "is_named"), [("pyrometer_hi_V", True), ("u_percent", True), ("humidity", False)]
)
def test_a_column_that_looks_meant_is_named(name, is_named):
    with keeping_remarks() as remarks:
        shot(f"time_s,{name}")
    assert any(name in text for text in remarks) == is_named


def test_an_import_keeps_what_was_said_of_its_files_and_has_a_limit(examples, monkeypatch):
    shutil.copytree(examples / "transmittance", "t")
    field = Path("t/field.csv")
    header, *rows = field.read_text().splitlines()
    field.write_text("\n".join([f"{header},gray_high_std", *(f"{row},3.5" for row in rows)]))
    result = kelvinlab.import_record("t/record.toml")
    assert any("gray_high_std" in warning for warning in kelvinlab.show(result.uid).warnings)
    monkeypatch.setattr(importing, "MAX_EVENTS", result.events - 1)
    with pytest.raises(InputError, match=r"at most .* events.*field\.csv"):
        kelvinlab.import_record("t/record.toml")
    field.write_text(header + 3_000_001 * "\nx")
    with pytest.raises(InputError, match=r"field\.csv: a run may have at most 1,000,000 events"):
        kelvinlab.import_record("t/record.toml")


def test_a_blackbody_checks_readings_may_state_their_own_unit(examples):
    shutil.copytree(examples / "blackbody-check", "b")
    expected = kelvinlab.import_record("b/record.toml")["thermometer_error_K"].value
    table = np.loadtxt("b/readings.csv", delimiter=",", skiprows=1).T
    header = "temperature_K,emissivity,middle,up,down,left,right\nK,,°C,°C,°C,°C,°C"
    saved(header, *table[:2], *(table[2:] - 273.15), name="b/readings.csv")
    assert kelvinlab.import_record("b/record.toml")["thermometer_error_K"].value == approx(expected)


@pytest.mark.parametrize(
    ("file", "header", "cause"),
    [
        ("certificate", "wavelength_nm,2019,2025", "one spectrum"),
        ("certificate", "wavelength_nm,radiance (W/m2/sr/cm-1)", "each unit of wavelength"),
        ("source", "Vacuum wavelength (nm),signal", 'medium = "vacuum"'),
    ],
)
def test_pyrometry_heeds_what_its_files_say_they_are(examples, file, header, cause):
    shutil.copytree(examples / "spectral-pyrometry", "p")
    nm, signal = np.loadtxt(f"p/{file}.csv", delimiter=",", skiprows=1).T
    saved(header, nm, *[signal] * header.count(","), name=f"p/{file}.csv")
    with pytest.raises(InputError, match=cause):
        kelvinlab.import_record("p/record.toml")


def test_a_shots_times_may_be_computed_from_a_start_and_a_step(examples):
    record = parse(PulseRecord, read_toml(examples / "pulse-heating/record.toml"), "")
    table = np.genfromtxt(examples / "pulse-heating/shot.csv", delimiter=",", names=True)
    computed = table["time_s"][0] + 5e-7 * np.arange(len(table))
    assert not np.array_equal(computed, table["time_s"])
    columns = [computed, *(table[name] for name in table.dtype.names[1:])]
    np.savetxt("shot.csv", np.transpose(columns), delimiter=",", header=",".join(table.dtype.names))
    assert np.array_equal(next(record.rows(Path())).data["shot_time_s"], table["time_s"])


def test_r_and_numpy_write_an_empty_cell_as_a_word():
    Path("file.csv").write_text("a,b\n1.5,NA\n2.5,nan\n3.5,45\n")
    assert read_columns(Path(), "file.csv", {}, ["a", "b"]).column("b", may_be_empty=True)[2] == 45
