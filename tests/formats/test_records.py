import pytest
from pydantic_core import PydanticUndefined
from pytest import approx
from registered import REGISTRY
from synthetic import Interferometer, three_views

import kelvinlab

LOW = 'temperature_K = { value = 492.8, u = 0.01, source = "492.8 K" }'


@pytest.fixture
def record(tmp_path):
    return Interferometer(points=1024, centre=500.3).record(tmp_path / "record", three_views())


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.csv", "gone.csv", "gone.csv: there is no such file"),
        ("value = 1000.0", "value = 492.8", "two references with different temperatures"),
        (LOW, "", "two references with different temperatures"),
        ("[2460, 2900]", "[6000, 7000]", "outside the band"),
        ("[2460, 2900]", "[9000, 9500]", "outside the band"),
        ("[2460, 2900]", "[2900, 2460]", "window_per_cm"),
        ("[2460, 2900]", "[2460, 2470]", "spectral points"),
        ("window_per_cm", "windw_per_cm", "did you mean 'window_per_cm'"),
        (
            "temperature_K",
            "temprature_K",
            "view[1]: unknown key 'temprature_K'; did you mean 'temperature_K'",
        ),
        ("u = 0.01", "u = -1", "view[1].temperature_K.u"),
        ("value = 492.8", "value = nan", "finite"),
        ("value = 492.8", "value = true", "true or false"),
        ("value = 492.8", "value = -4", "above 0"),
        ('"ft-thermometry"', '"ft-thermometery"', "did you mean 'ft-thermometry'"),
        ('name = "high"', 'name = "low"', "two views are named"),
        ('name = "high"', 'name = "high"\ntime_s = 4', "no time_s"),
        ('name = "sample"', 'name = "sample"\ntemperature_K = 700', "nothing to measure"),
        ('"1.csv"', '"0.csv"', "same signal"),
        ("sample_spacing_cm = 6.33e-05", "", "no wavenumber_per_cm axis"),
        ("[[view]]", "[[view]", "not valid TOML"),
    ],
)
def test_a_bad_record_is_refused_and_nothing_is_stored(cli, record, data, old, new, cause):
    edit(record, old, new)
    reply = cli("import", record)
    assert (reply.code, reply.out) == (2, "")
    assert cause in reply.err
    assert len(reply.err.splitlines()) <= 2
    assert not data.exists()


def test_views_of_different_lengths_are_refused(cli, record, data, examples):
    short = record.with_name("2.csv")
    short.write_text("".join(short.read_text().splitlines(keepends=True)[:-3]))
    reply = cli("import", examples / "ft-thermometry/record.toml", record)
    assert reply.code == 2
    assert "2.csv has 1021 points" in reply.err
    assert not data.exists()


@pytest.mark.parametrize(
    "line",
    [
        "temperature_C = { value = 219.65, u = 0.01 }",
        "platinum_ohm = { value = 183.0596, u = 0.003655 }",
        "type_s_mV = { value = 1.60855, u = 0.0000860 }",
    ],
)
def test_a_reference_may_be_stated_in_celsius_or_as_a_thermometers_reading(record, line):
    kelvin = kelvinlab.import_record(record)["sample.temperature"]
    edit(record, LOW, line)
    other = kelvinlab.import_record(record)["sample.temperature"]
    assert other.value == approx(kelvin.value, abs=0.01)
    assert other.budget["low reference"] == approx(kelvin.budget["492.8 K"], rel=0.01)


def test_a_reference_with_no_uncertainty_is_named(record):
    edit(record, LOW, "temperature_K = 492.8")
    assert any(
        "no uncertainty was given" in w and "low reference" in w
        for w in kelvinlab.import_record(record).warnings
    )


def test_one_source_is_one_error_across_views_and_records(record):
    for kelvin in ("492.8", "1000.0"):
        edit(record, f'u = 0.01, source = "{kelvin} K"', 'u = 0.8, source = "thermocouple 7"')
    first, second = (kelvinlab.import_record(record)["sample.temperature"] for _ in range(2))
    assert first.budget["thermocouple 7"] == approx(0.527, abs=0.01)
    assert (first.quantity - second.quantity).budget()["thermocouple 7"] == approx(0, abs=1e-12)


def test_a_records_own_layout_has_the_defaults_of_its_experiment():
    def defaults(model):
        fields = model.model_fields.items()
        return {
            key: field.default for key, field in fields if field.default is not PydanticUndefined
        }

    own = [one for one in REGISTRY.experiments().values() if one.record]
    assert len(own) > 5
    for one in own:
        of_the_record = defaults(one.record)
        for key, default in defaults(one.callback.Settings).items():
            assert of_the_record.get(key, default) == default, (one.name, key)
