"""Text as instruments export it. The layouts are makers'; the numbers are ours."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import kelvinlab
from kelvinlab.errors import InputError
from kelvinlab.formats import text
from kelvinlab.formats.files import read_any, read_frames
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.tables import read_tables

X = 400 + 2.5 * np.arange(40)
Y = np.round(1200 + 900 * np.sin(X / 7), 2)


def rows(form, x=X, y=Y):
    return "".join(
        form.format(x=a, y=b, n=n) + "\n" for n, (a, b) in enumerate(zip(x, y, strict=True))
    )


def across(values):
    return ",".join(map(str, values))


def commas(content):
    return content.replace(".", ",")


def saved(content):
    Path("file.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path("file.txt")


TABS = rows("{x}\t{y}")
LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\t\n"
    "Channels\t1\t\nSamples\t40\t\n"
)
EXPORTS = {
    "between markers": (
        f"Spectra Averaged: 15\n>>>>>Begin Spectral Data<<<<<\n{commas(TABS)}>>>>>End<<<<<\n"
    ),
    "keys with numbers": (
        f"XUNITS\tNANOMETERS\nDELTAX\t2.5\nNPOINTS\t40\nMAXY\t2100\nXYDATA\n{TABS}\nSlit\t5.0\n"
    ),
    "keys right above the numbers": f"Gain\t3\nAverages\t10\nSmoothing\t0\n{TABS}",
    "many keys right above the numbers": "".join(f"Key{n}\t{n}\n" for n in range(700)) + TABS,
    "a long header": "".join(f"Key {n}: {n}.5 ms\n" for n in range(5000)) + rows("{x},{y}"),
    "numbers alone in the header": f"PE UV\n-1\n2\n7.5\n0\nsample\n#DATA\n{TABS}",
    "a count first": f"40\n{TABS}",
    "a range set apart": f"3/13/17\nSN 12\nfilter\n400 497.5\n\n{rows('{x} {y}')}",
    "a name padded with zeros": (
        f"Serial: 08\0\0\0\0\nWave ;Sample\n[nm] ;[counts]\n{rows('{x};{y}')}"
    ),
    "a footer": (
        f"Wavelength (nm),Abs,\n{rows('{x},{y},')}\n"
        "Start (nm)  400.0\n<Current Wavelength> , 225.0\n"
    ),
    "a footer of keys, with no gap": f"{TABS}Temperature (C):\t-60\nExposure:\t0.1\n",
    "a row of means": f"x,y\n{rows('{x},{y}')}Mean,1200.5\n",
    "a row of means under labels": (
        f"when,x,y\n{rows('2025-03-04 10:00:{n:02},{x},{y}')}Average,450.0,1200.5\n"
    ),
    "clock times and remarks": "when;x;y;remark\n"
    + commas(rows("D 10:00:{n:02};{x};{y};run {n}")).replace("D", "04.03.2025"),
    "in rows": f"wavelength,{across(X)}\nsignal,{across(Y)}",
    "in rows with no names": "\n".join("\t".join(map(str, row)) for row in (X, Y)),
    "a series in rows": f",,{across(X)}\n10:00:01,1741082401,{across(Y)}".replace(",", "\t"),
    "a start and a step": f"Start wavelength (nm): 400\nStep (nm): 2.5\nData\n{rows('{y}')}",
    "a start and an end": f"First X = 400\nLast X = 497.5\n\n{rows('{y}')}",
    "a start in another unit": f"Start,400000 ms\nSample rate,0.4 Hz\nCH1\n{rows('{y}')}",
    "a counter, a start and a step": (
        f"X,CH1,Start,Increment\nSequence,Volt,400,2.5\n{rows('{n},{y},')}"
    ),
    "LabVIEW with no times": commas(
        f"{LABVIEW}X0\t4.0E+2\nDelta_X\t2.5\n***End_of_Header***\nX_Value\tU\tComment\n"
        + rows("\t{y}")
    ),
    "a header of numbers": f"40\n400\n497.5\n1\n2\n4\n{rows('{y}')}",
    "numbered names": f"x-axis,1\nsecond,Volt\n{rows('{x},{y}')}",
    "pandas' own names": f"0,1\n{rows('{x},{y}')}",
    "pandas' own names and index": f",0,1\n{rows('{n},{x},{y}')}",
    "an index with no name": f'"x" "y"\n{rows("{n} {x} {y}")}',
    "from the second column": f"\n,x,y,,measured by Ana\n{rows(',{x},{y}')}",
    "names with spaces between spaces": f"Wavelength (nm) Signal (V)\n{rows('{x} {y}')}",
    "thousands commas": "x,y\n" + rows('{x},"{y:,.2f}"'),
    "thousands points": "x;y\n" + rows("{x};{y:,.2f}").translate(str.maketrans(".,", ",.")),
    "thousands spaces": "x\ty\n" + rows("{x}\t{y:,.2f}").translate(str.maketrans(".,", ",\u202f")),
    "units in the cells": (
        f"Model;M1\nLux;7366.7\nTime;92.0\n{rows('{x}nm;{y} mV')}R1;99.3\nR2;98.9\n"
    ),
    "axis and signal in turns": "#No Title\n" + rows("{x}\n{y}"),
    "pixels with no wavelength": (
        f"Model;B1\nGain;2\n\nPixel;Wavelength;Raw\n6; ;5\n7; ;8\n{rows('1{n:02};{x};{y}')}"
    ),
    "keys in an empty margin": (
        f'"HResolution",2.5\n"HOffset",400\n"HUnit","s"\n"PointNo.",1\n{rows(",{y}")}'
    ),
    "keys and their units beside": "".join(
        f"{key},{row}\n"
        for key, row in zip(
            ["Record Length,40,Points", "Trigger,5,s", *38 * [",,"]],
            rows("{x},{y}").split(),
            strict=True,
        )
    ),
    "times with no samples": f"x-axis,1\nsecond,Volt\n395,\n397.5,\n{rows('{x},{y}')}",
    "a comment under the units": f"Wavelength\tIntensity\nnm\tcounts\n\tsample 1\n{TABS}",
    "LabVIEW's second segment": 2
    * (
        "Channels\t1\nSamples\t40\nX0\t400\nDelta_X\t2.5\n***End***\nX_Value\tU\n"
        + rows("\t{y}")
        + "\n"
    ),
    "a mean in another language": (
        f",x,y\n{rows('{n},{x},{y}')}Promedio,{X.mean()},{Y.mean():.2f}\n"
    ),
    "statistics above and below": (
        f",x,y\nMean,3,9\n{rows('{n},{x},{y}')}count,40,40\n25%,1,2\nmax,3,4\n"
    ),
    "an operator named Max": f"who,x,y\n{rows('Max,{x},{y}')}",
    "labels that look like comments": f"no,x,y\n{rows('#{n},{x},{y}')}",
    "a row commented out": "x,y\n" + rows("{x},{y}").replace("\n405", "\n#404,7\n405"),
    "a remark after a row": "x,y\n" + rows("{x},{y}").replace("\n405", "  # lid off\n405"),
    "pandas' transpose": f",{across(range(40))}\nx,{across(X)}\ny,{across(Y)}",
    "blocks under numbered comments": f"# scan 1\n{TABS}\n# scan 2\n{TABS}",
    "rows typed in with spaces": TABS.replace("400.0\t", "400.0 ").replace("497.5\t", "497.5 "),
    "rows typed in with semicolons": "x,y\n"
    + rows("{x},{y}").replace("400.0,", "400.0;").replace("497.5,", "497.5;"),
    "dashes for units": f"x,y\n-,-\n{rows('{x},{y}')}",
    "a word above two columns": f"Vertical Units,V,\nWaveform Data,\n{rows('{x},{y},')}",
    "Fortran's exponents": rows("{x:.5E} {y:.7E}").replace("E", "D"),
}


@pytest.mark.parametrize("layout", EXPORTS)
def test_one_signal_in_any_layout(layout):
    for table in read_tables(saved(EXPORTS[layout])):
        assert table.channels[-1].values == approx(Y)
        assert table.channels[-1].axis == approx(X)


@pytest.mark.parametrize(
    "layout", ["between markers", "a footer", "clock times and remarks", "thousands spaces"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_chunk_may_end_anywhere(layout, encoding, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 37)
    content = EXPORTS[layout].replace("\n", "\r\n").encode(encoding)
    assert read_any(saved(content)).channels[-1].values == approx(Y)


def test_whole_numbers_with_thousands_marks_beside_decimals():
    with keeping_remarks() as remarks:
        table = read_any(saved('t,gray\n5.5,"19,895"\n10.25,"22,454"\n'))
    assert table.column("gray").tolist() == [19895, 22454]
    assert "'19,895' is read as 19895" in remarks[0]
    with pytest.raises(InputError, match="thousands separator"):
        read_any(saved('high,low\n"38,150","23,625"\n"38,151","23,626"\n')).column("high")
    with pytest.raises(InputError, match="thousands separator"):
        read_any(saved("high;low\n38.150;23.625\n38.110;23.626\n38.154;23.575\n"))


@pytest.mark.parametrize("line", [2, 3, 20, 41])
@pytest.mark.parametrize(
    "spoiled",
    [
        "{x},",
        ",{y}",
        ",0",
        "{x}",
        "{x},{y},7",
        "{x},9.9E37",
        "{x},-9999",
        "{x},OVLD",
        "{x} {y} x",
        "{x},#DIV/0!",
        "n/a,{y}",
        "#REF!,{y}",
        "about {x},{y}",
    ],
)
def test_a_spoiled_row_is_named_wherever_it_is(line, spoiled):
    lines = ["x,y", *rows("{x},{y}").splitlines()]
    lines[line - 1] = spoiled.format(x=X[line - 2], y=Y[line - 2])
    with pytest.raises(InputError, match=f"line {line}[,:]"):
        kelvinlab.inspect(saved("\n".join(lines)))


@pytest.mark.parametrize("line", [3, 20, 40])
def test_words_amid_the_rows_never_shorten_a_table(line):
    lines = ["x,y", *rows("{x},{y}").splitlines()]
    lines[line - 1] = "connection lost"
    with pytest.raises(InputError, match=f"line {line}:"):
        read_any(saved("\n".join(lines)))


def test_a_column_that_is_not_needed_may_hold_anything():
    table = read_any(saved("x,spare,y\n1.5,NAN,2\n2.5,7,3\n3.5,,4\n4.5,9.9E37,5\n"))
    assert table.column("y").tolist() == [2, 3, 4, 5]
    with pytest.raises(InputError, match="line 5, column 2"):
        table.column("spare")


def test_a_loggers_missing_reading_is_a_warning_of_inspect():
    found = kelvinlab.inspect(
        saved("time,t\n10:00:00,20.5\n10:00:01,-9999\n10:00:02,20.6\n10:00:03,20.7\n")
    )
    assert found["channels"][0]["min"] == 20.5
    assert "line 3" in found["warnings"][0]


def test_a_header_that_tells_of_more_points_is_heeded():
    (warning,) = kelvinlab.inspect(
        saved(f"Number of Pixels in Spectrum: 2048\n>>>>>Begin<<<<<\n{TABS}")
    )["warnings"]
    assert "2048 points, and it holds 40" in warning


def test_numbers_just_above_a_table_with_no_names_are_named():
    (warning,) = kelvinlab.inspect(saved(f"A title\n397\n{TABS}"))["warnings"]
    assert "line 2: '397' is taken as a header" in warning


def test_a_converters_levels_are_not_taken_for_volts():
    head = (
        "Source,CH1,\nVertical Units,V,\nVertical Scale,0.5,\nSampling Period,4e-6,\n"
        "Waveform Data,\n"
    )
    (channel,) = read_any(saved(head + rows("{y:.0f},"))).channels
    assert channel.unit == "counts"
    assert (channel.step or channel.axis[1], channel.axis_unit) == (4e-6, "s")


def test_times_that_are_rounded_until_they_repeat_are_made_even():
    time_s = -2.375e-3 + 2e-8 * np.arange(400)
    (channel,) = read_any(
        saved("Time(s),CH1(V)\n" + rows("{x:.4E},{y}", time_s, np.sin(time_s)))
    ).channels
    assert channel.axis == approx(time_s, abs=2e-9)


def test_tables_in_sections_are_all_listed_and_chosen_by_name():
    file = saved(
        "[DEVICE]\nno. 7\n\n"
        f"[LAMP]\n{rows('{x} {y} 1.5')}[END_OF_LAMP]\n\n"
        "[PANEL]\n400 0.99\n410 0.98\n"
    )
    shapes = {channel["name"]: channel["shape"] for channel in kelvinlab.inspect(file)["channels"]}
    assert (len(shapes), shapes["LAMP/column 3"], shapes["PANEL/column 2"]) == (5, [40], [2])
    assert read_any(Path("file.txt#panel")).channels[1].values.tolist() == [0.99, 0.98]
    with pytest.raises(InputError, match=r"2 tables.*file\.txt#PANEL"):
        read_any(file)
    with pytest.raises(InputError, match="did you mean 'LAMP'"):
        read_any(Path("file.txt#LAMB"))


def test_the_sheet_that_the_user_sees_is_read():
    book = openpyxl.Workbook()
    for title, gray in (("hidden", 1), ("old", 2), ("new", 1.234)):
        sheet = book.create_sheet(title)
        for row in ([], [None, "t", "gray", None, "a note"], [None, 5, gray], [None, 6, 345]):
            sheet.append(row)
    book["hidden"].sheet_state = "hidden"
    book.active = book["new"]
    book.save("book.xlsx")
    with keeping_remarks() as remarks:
        assert read_any(Path("book.xlsx")).column("gray").tolist() == [1.234, 345]
    assert "'old'" in remarks[0]
    assert read_any(Path("book.xlsx#old")).column("gray").tolist() == [2, 345]


PIXELS = np.random.default_rng(0).integers(5000, 34_000, (6, 9))


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("", ""),
        ("0,1,2,3,4,5,6,7,8", ""),
        (",0,1,2,3,4,5,6,7,8", "{n},"),
        (" ,X0,X1,X2,X3,X4,X5,X6,X7,X8", "{n},"),
        ("", "{n},"),
        (",200,201,202,203,204,205,206,207,208", "10{n},"),
        ("200,201,202,203,204,205,206,207,208", ""),
        ("mean,0,1,2,3,4,5,6,7,8", "32000.5,"),
        ("", "7,"),
        ("File: a.seq\n", "row {n},"),
    ],
)
def test_a_frames_row_and_column_numbers_are_no_pixels(header, label):
    lines = [label.format(n=n) + ",".join(map(str, row)) for n, row in enumerate(PIXELS)]
    assert read_frames(saved("\n".join([header, *lines])))[0].tolist() == [PIXELS.tolist()]


def test_only_numbered_tables_are_a_sequence_of_frames():
    frame = "\n".join(",".join(map(str, row)) for row in PIXELS)
    assert read_frames(saved(f"Frame 1\n{frame}\n\nFrame 2\n{frame}"))[0].shape == (2, 6, 9)
    with pytest.raises(InputError, match="#Image"):
        read_frames(saved(f"[Dark]\n{frame}\n[Image]\n{frame}"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    st.sampled_from([content for content in EXPORTS.values() if len(content) < 5000]),
    st.integers(0, 400),
    st.integers(0, 30),
    st.text(',;\t \n"0123456789.-eE#[]:x', max_size=6),
)
def test_a_spoiled_export_gives_channels_or_a_message(content, place, length, junk):
    try:
        found = kelvinlab.inspect(saved(content[:place] + junk + content[place + length :]))
    except InputError as error:
        found = {"channels": [str(error).partition("file.txt")[1]]}
    assert all(found["channels"])
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize(
    "row", ["38150,23625\n", "1.2345678901234567e-05;-7.6543210987654321e+02\n"]
)
def test_a_table_takes_at_most_three_times_its_arrays(row):
    file = saved("a,b\n" + row * 200_000)
    tracemalloc.start()
    found = kelvinlab.inspect(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["channels"][1]["shape"] == [200_000]
    assert peak < 3 * 200_000 * 2 * 8


def test_want_of_memory_names_the_file(monkeypatch):
    file = saved(TABS)
    monkeypatch.setattr(np, "concatenate", lambda pieces: np.empty(2**60, np.uint8))
    with pytest.raises(InputError, match=r"file\.txt.*memory"):
        kelvinlab.inspect(file)


def test_real_exports(shared):
    folder = shared / "data/everyday-files"
    texts = [
        e
        for e in json.loads((folder / "expected.json").read_text())
        if e["file"][-3:].lower() in TEXT_ENDINGS
    ]
    assert len(texts) == 15
    for entry in texts:
        found = [c for c in kelvinlab.inspect(folder / entry["file"])["channels"] if c["step"]]
        assert len(found) == len(entry["channels"] or ()), entry["file"]
        for channel, expected in zip(found, entry["channels"] or (), strict=True):
            wanted = [
                expected["min"],
                expected["max"],
                expected["axis"]["start"],
                expected["axis"]["step"],
            ]
            assert [channel[key] for key in ("min", "max", "start", "step")] == approx(wanted), (
                entry["file"]
            )
            assert channel["shape"] == expected["shape"]


TEXT_ENDINGS = ("txt", "csv", "lvm", "ttt", "asp", "dat")
