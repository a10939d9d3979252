import contextlib
import os

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_any
from kelvinlab.formats.toml import read_toml

CLEAN = "wavelength_um,scan_1,scan_2\n6.5,-8,1.25e3\n7.25,19,0.5\n8.125,3,-4.75\n"
VALUES = [[6.5, -8, 1250], [7.25, 19, 0.5], [8.125, 3, -4.75]]
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Messung bei 20 °C, 3 Läufe\n" + CLEAN).encode("cp1252"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "padded": CLEAN.replace(",", " , ").upper().encode(),
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "title": ("2024\nRun 7 of 12\n\n" + CLEAN).encode(),
    "units under the header": CLEAN.replace("scan_2\n", "scan_2\nµm,,[counts]\n").encode(),
    "a last column left empty": CLEAN.replace("\n", ",\n")
    .replace("scan_2,", "scan_2,remarks")
    .encode(),
    "remarks in every row": CLEAN.replace("\n", ",checked\n").encode(),
    "a remark in one row": CLEAN.replace("scan_2", "scan_2,remarks")
    .replace("0.5", '0.5,"lid off, sorry"')
    .encode(),
    "commented header": ("# " + CLEAN).encode(),
    "typographic minus": CLEAN.replace("-", "\u2212").encode(),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{c.replace(".", ",")}"' for c in line.split(",")) for line in CLEAN.split()
    ).encode(),
}


def numbers(table):
    return np.column_stack([column.numbers() for column in table.numeric])


def read(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_any(path)


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    table = read(tmp_path, SAVED_AS[form])
    assert numbers(table).tolist() == VALUES
    assert table.find("wavelength_um") is table.columns[0]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["A title; with a semicolon"], [], CLEAN.split()[0].split(","), *VALUES):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert numbers(read_any(tmp_path / "table.xlsx")).tolist() == VALUES


def test_the_header_tells_decimal_commas_from_two_columns(tmp_path):
    assert numbers(read(tmp_path, "a,b\n1,5\n2,25\n")).tolist() == [[1, 5], [2, 25]]
    assert numbers(read(tmp_path, "a\n1,5\n2,25\n")).tolist() == [[1.5], [2.25]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("19", "oops"), "line 3, column 2: 'oops' is not a number"),
        (CLEAN.replace("-8", "NaN"), "line 2, column 2: 'NaN' is not a number"),
        (CLEAN.replace("6.5", "n/a"), "line 2, column 1"),
        ("a\nNaN\n1\n2\n", "line 2, column 1"),
        (CLEAN.replace("19", ""), "line 3, column 2: the cell is empty"),
        (CLEAN.replace("19", "1e999"), "too large"),
        (CLEAN.replace(",1.25e3", ""), "line 2: 2 cells"),
        (CLEAN[:-7], "line 4: 2 cells"),
        (CLEAN + CLEAN, "line 5"),
        ("1,5\n2,25\n", "one number or two"),
        ("a;b\n1,234;7\n345;8\n", "thousands separator"),
        pytest.param(
            "a;b\n" + "12;7\n" * 500 + "1.007;8\n", "thousands separator", id="grouped late"
        ),
        ("a;b\n1,5;7\n2,5;8.25\n3,5;1\n", "line 3, column 2"),
        ("", "empty"),
        ('<?xml version="1.0"?>\n<a>\n1 2\n3 4\n</a>', "XML"),
        ("Measured on 4 March with 2 lamps\n", "no row holds only numbers"),
        ("Gain,3\nCount,12\n", "no row holds only numbers"),
        (b"\x00\x01\x02\x00\x00\xff" * 9, "not a text file"),
        (b"PK\x03\x04 cut short", "workbook"),
    ],
)
def test_damage_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        numbers(read(tmp_path, content))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=400)
@given(
    st.sampled_from(list(SAVED_AS.values())),
    st.integers(0, 90),
    st.integers(0, 9),
    st.binary(max_size=3),
)
def test_corruption_gives_numbers_or_a_message(tmp_path, content, place, length, junk):
    with contextlib.suppress(InputError):
        assert np.isfinite(
            numbers(read(tmp_path, content[:place] + junk + content[place + length :]))
        ).all()


@pytest.mark.parametrize(
    ("reader", "size", "limit"), [(read_toml, 2**20, "1 MiB"), (read_any, 2**30, "1 GiB")]
)
def test_a_file_past_its_limit_is_refused_unread(tmp_path, reader, size, limit):
    (path := tmp_path / "large").touch()
    os.truncate(path, size + 1)
    with pytest.raises(InputError, match=limit):
        reader(path)
