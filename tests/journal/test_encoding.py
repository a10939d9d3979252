"""Output on streams that are not UTF-8."""

import io
import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import kelvinlab
from kelvinlab.cli import execute
from kelvinlab.journal.encoding import fitted, forgiving

STORED = Path(__file__).parents[1] / "stored/format-1"
each_encoding = pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp932"])


def stream_in(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("utf-8", "██ 5 ± 1 µΩ·cm⁻¹ °C m² χ é 温"),
        ("cp1252", "## 5 ± 1 µohm·cm^-1 °C m² chi é \\u6e29"),
        ("cp932", "## 5 ± 1 uΩ*cm^-1 °C m^2 χ e 温"),
        ("ascii", "## 5 +/- 1 uohm*cm^-1 degC m^2 chi e \\u6e29"),
    ],
)
def test_only_what_the_stream_lacks_is_spelt_out(encoding, text):
    assert fitted("██ 5 ± 1 µΩ·cm⁻¹ °C m² χ é 温", stream_in(encoding)) == text


@each_encoding
def test_a_result_and_its_values_can_be_printed(encoding, monkeypatch):
    result = kelvinlab.show(data=STORED)
    value = kelvinlab.Value(1.0, 0.1, "cm⁻¹", (0.8, 1.2), budget={"λ": 0.1})
    stream = stream_in(encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    print(result, [result], result.results, value, [value])
    text = stream.buffer.getvalue().decode(encoding)
    assert "###" in text
    assert "cm^-1" in text
    assert "?" not in text
    assert " ± " in result._repr_html_()


@each_encoding
def test_a_results_warnings_can_be_printed_and_keep_their_text(encoding, monkeypatch):
    warning = "the band at 2350 cm⁻¹ absorbs"
    result = replace(kelvinlab.show(data=STORED), warnings=[warning], assumptions=[warning])
    stream = stream_in(encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    print(result.warnings, result.assumptions)
    assert stream.buffer.getvalue().decode(encoding).count("2350 cm^-1") == 2
    assert result.warnings == [warning]


@each_encoding
def test_commands_stay_readable_and_their_json_loses_nothing(encoding, monkeypatch):
    sample = "Amélie 温度 −5 °C"
    record = (
        f'experiment = "certificate"\nsample = "{sample}"\ndevice = "d"\nvalid_until = 2999-01-01\n'
    )
    Path("c.toml").write_text(record + "values.stray_per_nm = { value = 1e-4, u = 1e-5 }", "utf-8")
    stream = stream_in(encoding)
    monkeypatch.setattr(sys, "stdout", forgiving(stream))
    for command in (
        ["import", "c.toml"],
        ["experiments", "ft-thermometry"],
        ["show", "last", "--json"],
    ):
        assert execute(command) == 0
    *lines, last = stream.buffer.getvalue().decode(encoding).splitlines()
    assert "nm^-1" in lines[2]
    assert "?" not in "".join(lines)
    assert json.loads(last)["sample"] == sample
