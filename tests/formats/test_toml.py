"""TOML as people type it: spellings, slips, code pages and absurd sizes."""

import shutil
import tomllib
from datetime import date, datetime

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from registered import RECORDS

import kelvinlab
from kelvinlab.devices.drivers.driver import Place
from kelvinlab.errors import InputError
from kelvinlab.formats.records.ft import FtRecord
from kelvinlab.formats.remarks import keeping_remarks
from kelvinlab.formats.toml import read_toml
from kelvinlab.profile.driver_loading import load_driver
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.profile.salvage import salvage
from kelvinlab.settings.model import parse
from kelvinlab.settings.spelling import unspelt

SPELLINGS = [
    "1.10",
    "007",
    "1_2",
    "12e3",
    "0x1F",
    "+5",
    "2025-01-02",
    "2025-01-02 10:00:00",
    "true",
    "nan",
]


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "typed.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture
def certificate(tmp_path, examples):
    """Writes the example with one line replaced."""

    def write(old, new, encoding="utf-8"):
        path = shutil.copy(examples / "certificate.toml", tmp_path / "certificate.toml")
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new), encoding)
        return path

    return write


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_toml(path)
    return str(caught.value)


@pytest.mark.parametrize("typed", SPELLINGS)
def test_a_text_key_of_a_record_keeps_its_spelling(written, typed):
    path = written(f"""
        experiment = "ft-thermometry"
        sample = {typed}  # a comment
        calibrations = {typed}
        columns.wavenumber_per_cm = {{ channel = {typed}, scale = 1.10 }}
        thermometer_error_K = {{ value = 0x10, u = 1_0.0, source = {typed} }}
        view = [{{ name = {typed}, file = [{typed}, "b"] }}, {{ name = "b", file = {typed} }}]
    """)
    record = parse(FtRecord, read_toml(path), "")
    column = record.columns["wavenumber_per_cm"]
    error = record.thermometer_error_K
    texts = [record.sample, *record.calibrations, column.channel, error.source, record.view[0].name]
    assert texts == [typed] * 5
    assert record.files() == [typed, "b", typed]
    assert (column.scale, error.value, error.u) == (1.1, 16.0, 10.0)


def test_a_devices_id_keeps_its_spelling_and_a_users_driver_gets_plain_values(written):
    options = "{ gain = 1.10, since = 2025-01-02, axes = [0x10] }"
    path = written(f'[devices.room]\ndriver = "builtins:dict"\nid = 1.10\noptions = {options}')
    entry = load_lab(path).devices["room"]
    driver = load_driver(entry.connections[0], Place("room", entry.config))
    driver.open()
    assert entry.id == "1.10"
    assert driver.copy() == {"gain": 1.1, "since": date(2025, 1, 2), "axes": [16]}
    assert type(driver.get("gain")) is float


PIECES = st.sampled_from(
    [
        *[
            "a",
            "b.c",
            '"d.e"',
            " = ",
            " = ",
            "\n",
            "\n",
            " ",
            ",",
            "[",
            "]",
            "[[",
            "]]",
            "{",
            "}",
            "#",
            "\\",
        ],
        *[
            '"',
            "'",
            '"""',
            "'''",
            "1",
            "1.50",
            "true",
            "2025-01-02 10:00:00",
            '"x # = ["',
            "é",
            "\nk = [",
        ],
    ]
)


@given(st.lists(PIECES, max_size=14).map("".join))
@example(
    'a = """x\\"""y""""\nb = \'\'\'1\'\'\'\'\n'
    '[[t."u"]]\n1.5 = [\n [1.0, {v = [2]}], # ]\n 1979-05-27 07:32:00Z]'
)
def test_any_text_gives_tomllibs_values_or_a_quoted_line(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text(text, "utf-8")
    try:
        expected = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        assert "not valid TOML" in refusal(path)
    else:
        assert unspelt(read_toml(path)) == expected


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("t = 492,8", "decimal point"),
        ("t = { value = 492.8, u = 0,4 }", "decimal point"),
        ("t = { value = 492.8, u = .4 }", "a digit on each side"),
        ("t = 1 000", "thousands"),
        ("t = 6.3x10^-5", "6.3e-5"),
        ("t = 492.8 K", "number alone"),
        ("t = 5%", "a fraction"),
        ("t = 492.8 ± 0.4", "{ value ="),
        ("t = 04.03.2025", "2025-03-31"),
        ("t = 2025-02-30", "a date that exists"),
        ("t = True", "lower case"),
        ("t = None", "delete its key"),
        ("t = \u201ccavity\u201d", "straight quotes"),
        ("t = cavity two", "straight quotes"),
        ('t = "cavity', "not closed"),
        ("t =\u00a05", "no-break space"),
        ("t = \u22125", "minus sign"),
        (r't = "C:\Users\a.csv"', "single quotes"),
        (r'file = "data\test.csv"', "single quotes"),
        (r'response = ["a.csv", "data\new.csv"]', "single quotes"),
        (r'folder = "data\"', "single quotes"),
        ("```toml", "Markdown"),
        ("t =", "missing"),
        ("t: 5", "key = value"),
        ("; a remark", "starts with #"),
        ("t = { value = 1, }", "too many"),
        ("t = { value = 1 u = 2 }", "put a comma"),
        ("t = { value = 1,", "same line"),
        ("t = [1, 2", "not closed"),
        ("t = (1, 2)", "square brackets"),
        ("first = 2", "twice"),
        ("[[view]", "is headed"),
        ("temperature_°C = 5", "temperature_C"),
    ],
)
def test_a_slip_is_quoted_with_its_remedy(written, line, remedy):
    cause, quoted = refusal(written(f"first = 1\n{line}\nlast = 2\n")).splitlines()
    assert "typed.toml, line 2" in cause
    assert remedy in cause
    assert quoted.strip() == line


def test_escapes_stay_escapes_outside_paths_and_a_drive_is_remarked_on(written):
    with keeping_remarks() as remarks:
        table = read_toml(
            written(
                "\n".join([r'note = "one\ntwo.csv"', r"file = 'a\t.csv'", r'field = "a\\t.csv"'])
            )
        )
        assert table == {"note": "one\ntwo.csv", "file": r"a\t.csv", "field": r"a\t.csv"}
        assert not remarks
        read_toml(written(r'note = "from C:\temp"'))
    assert "single quotes" in remarks[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a." * 40_000 + "a = 1", "nested too deeply"),
        ("[" + '"a" . ' * 40_000 + "a]", "nested too deeply"),
        ("a = " + "[{b = " * 40_000, "nested too deeply"),
        (f"file = '{'x' * 300}'", "file: it is too long"),
        (f"file = {'9' * 300}", "file: it is too long"),
        ("a = " + "1 " * 5000, "not valid TOML"),
    ],
    ids=range(6),
)
def test_an_absurd_size_is_refused_briefly(written, text, cause):
    message = refusal(written(text))
    assert cause in message
    assert len(message) < 500


def test_a_safe_step_finds_its_device_beside_a_key_of_absurd_depth(written):
    path = written("[devices.room]\n" + "a." * 40_000 + 'a = 1\n[devices.bank]\ndriver = "plc"')
    assert salvage(path).devices["bank"] == {"driver": "plc"}


def test_western_accents_import_and_the_guess_is_told(certificate):
    result = kelvinlab.import_record(
        certificate('issuer = "an example"', 'sample = "Größe µ"', "cp1252")
    )
    assert result.sample == "Größe µ"
    assert any("not UTF-8" in warning and "Größe µ" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Образец 2", "cp1251"), ("样品", "gbk"), ("시료", "cp949"), ("表", "cp932")],
)
def test_another_code_page_is_never_read_silently(written, name, encoding):
    with keeping_remarks() as said:
        try:
            read_toml(written(f'sample = "{name}"', encoding))
        except InputError as error:
            said.append(str(error))
    assert "not UTF-8" in said[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [('a = "Größe"', "utf-8"), ('a = "Größe"', "utf-16"), ("a = 1 # Größe", "cp1252")],
)
def test_nothing_is_said_where_no_value_is_guessed(written, text, encoding):
    with keeping_remarks() as remarks:
        read_toml(written(text, encoding))
    assert not remarks


def test_a_file_whose_name_is_guessed_wrongly_is_not_just_missing(written, tmp_path):
    (tmp_path / "Образец.csv").touch()
    assert "not UTF-8" in refusal(written('file = "Образец.csv"', "cp1251"))


def test_a_guess_in_lab_toml_is_told(written, caplog):
    assert load_lab(written('name = "Süd"', "cp1252")).name == "Süd"
    assert "not UTF-8" in caplog.text


def dated(written, typed):
    text = 'experiment = "certificate"\ndevice = "a"\nvalues.repeatability_K = 1\n'
    table = read_toml(written(f"{text}valid_until = {typed}"))
    return parse(RECORDS["certificate"], table, "").valid_until


@pytest.mark.parametrize("typed", ["20250304", '"20250304"', "2025-03-04", '"2025-03-04"'])
def test_a_date_is_that_day(written, typed):
    assert dated(written, typed) == date(2025, 3, 4)


@pytest.mark.parametrize("typed", ["2025-03-04T14:30:00", '"2025-03-04 14:30"', '"20250304T1430"'])
def test_a_date_may_have_a_time(written, typed):
    assert dated(written, typed) == datetime(2025, 3, 4, 14, 30)


@pytest.mark.parametrize(
    "typed",
    [
        "2025",
        "45720",
        "45720.5",
        "04032025",
        "202503041430",
        '"4/3/2025"',
        "0001-01-01",
        "9999-12-31",
        "14:30:00",
    ],
)
def test_what_is_no_date_is_refused(written, typed):
    with pytest.raises(InputError, match=r"valid_until: .*(not a date|the year)"):
        dated(written, typed)


def test_a_certificate_holds_through_its_last_day(certificate):
    kelvinlab.import_record(certificate("2099-12-31", "20991231"))
    (held,) = kelvinlab.calibrations()
    assert held["valid_until"].startswith("2100-01-01T00:00:00")


def test_a_certificates_temperature_may_be_in_celsius(certificate):
    path = certificate(
        "thermometer_error_K = { value = 0.0", "calibration_temperature_C = { value = 2100"
    )
    assert kelvinlab.import_record(path)["calibration_temperature_K"].value == pytest.approx(
        2373.15
    )


def test_a_stray_byte_garbles_nothing_else(written):
    table = read_toml(written('sample = "Образец é"\n'.encode() + b'note = "20 \xb0C"'))
    assert table == {"sample": "Образец é", "note": "20 °C"}
