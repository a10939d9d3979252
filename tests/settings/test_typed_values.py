"""What users type after --set, or pass from Python: text, lists, numbers and unknown keys."""

import hashlib
import itertools
import json

import numpy as np
import pandas as pd
import pytest
from registered import RECORDS, lookup

import kelvinlab
from kelvinlab.devices.thermostat import BlackbodyConfig
from kelvinlab.errors import InputError
from kelvinlab.formats.records.ft import FtFileView
from kelvinlab.formats.toml import value_in
from kelvinlab.plans.pulse.specimens import FiredSpecimens
from kelvinlab.profile.binding import stated
from kelvinlab.profile.lab_file import load_lab
from kelvinlab.settings.ft import FtSettings
from kelvinlab.settings.model import parse
from kelvinlab.settings.overrides import overridden
from kelvinlab.settings.pulse import MonitorErrors, Specimen
from kelvinlab.settings.quantity import Quantity

FT = "ft-thermometry"
SHOT = "pulse-heating"


def taken(experiment, key, value):
    """As the plan gets it, and as the queue keeps it."""
    (value,) = stated(lookup(experiment), {key: value}).values()
    return value


@pytest.mark.parametrize(
    "typed",
    [
        "1.10",
        "007",
        "7 #2",
        "12e3",
        "1_2",
        "0x1F",
        "0",
        "2025-01-02",
        "true",
        "[1]",
        "{}",
        "a,b",
        "'a' #2",
    ],
)
def test_a_text_parameter_keeps_what_was_typed(typed):
    for key in ("specimen_id", "sample"):
        assert taken(SHOT, key, value_in(typed)) == typed


def test_quotes_and_other_types_are_still_toml():
    assert taken(SHOT, "sample", value_in('"1.10"')) == "1.10"
    assert taken(FT, "scans", value_in("0x10")) == 16
    assert taken(FT, "bracket", value_in("false")) is False
    assert taken(SHOT, "emittance", value_in("{ value = 0.30, source = 1.10 }")) == {
        "value": 0.3,
        "source": "1.10",
    }
    assert taken(FT, "calibrations", value_in("12e45")) == ["12e45"]


def test_a_reanalysis_keeps_spellings_and_finds_a_name_with_a_dot():
    changes = {"view.1.10.emissivity": "{ value = 0.90, source = 2.50 }", "view.1.name": "3.0e0"}
    changes = {key: value_in(text) for key, text in changes.items()}
    changed = overridden({"view": [{"name": "1"}, {"name": "1.10"}]}, changes)
    views = parse(FtSettings, changed, "").view
    assert [view.name for view in views] == ["3.0e0", "1.10"]
    assert (views[1].emissivity.value, views[1].emissivity.source) == (0.9, "2.50")


def test_a_view_cannot_be_renamed_in_a_reanalysis(cli):
    run = kelvinlab.run(FT, scans=4, monte_carlo_draws=0)
    reply = cli("reanalyze", run.uid, "--set", "view.sample.name=rock")
    assert reply.code == 2
    assert "recorded under the view 'sample', so a re-analysis cannot rename it" in reply.err
    assert kelvinlab.show(run.uid)["sample.temperature"] == run["sample.temperature"]


def test_a_name_with_a_dot_is_added_to_a_table_whole():
    changed = overridden({"wires": {"niobium": {}}}, {"wires": {"Nb 0.5": {"charge_V": 1}}})
    assert list(changed["wires"]) == ["niobium", "Nb 0.5"]


def test_wires_whose_ids_differ_in_spelling_are_two_wires(data):
    fired = FiredSpecimens(data)
    fired.claim("1.1")
    fired.require_unfired("1.10")
    with pytest.raises(InputError, match="already been fired"):
        fired.require_unfired("1.1")


@pytest.mark.parametrize(
    ("typed", "noted"), [("1.10", "1.1"), ("7 #2", "7"), ("12e3", "12000.0"), ("1_2", "12")]
)
def test_a_wire_that_was_noted_as_a_number_stays_fired(cli, data, typed, noted):
    (data / "fired").mkdir(parents=True)
    (data / "fired" / hashlib.sha256(noted.encode()).hexdigest()[:32]).write_text(noted)
    reply = cli("run", SHOT, "--set", f"specimen_id={typed}")
    assert reply.code == 2
    assert f"{typed!r} has already been fired" in reply.err


PAIRS = {
    "commas": value_in("2000,2500"),
    "spaced": value_in("2000.0, 2500"),
    "brackets": value_in("[2000, 2.5e3]"),
    "parentheses": value_in("(2000, 2500)"),
    "tuple": (2000, 2500),
    "range": range(2000, 3000, 500),
    "array": np.array([2000.0, 2500.0]),
    "scalars": [np.int64(2000), np.float32(2500)],
    "series": pd.Series([2000, 2500], index=["a", "b"]),
}


@pytest.mark.parametrize("form", PAIRS)
def test_lists_ranges_and_lists_of_ranges_have_one_rule(form):
    pair = PAIRS[form]
    for experiment, key in ((FT, "unknown_K"), (SHOT, "solid_range_K"), ("sdwt", "band_nm")):
        assert taken(experiment, key, pair) == [2000, 2500]
    for experiment, key in ((FT, "unknown_C"), (SHOT, "solid_range_C")):
        assert taken(experiment, key, pair) == pytest.approx([2273.15, 2773.15])
    assert taken(FT, "window_per_cm", pair) == [[2000, 2500]]


def test_one_item_is_a_list_and_an_array_may_have_rows():
    for one in (value_in("400"), np.float32(400), np.array(400)):
        assert taken(FT, "unknown_C", one) == pytest.approx([673.15])
    rows = [[2000, 2100], [2400, 2900]]
    for form in (
        np.array(rows),
        [np.array(row) for row in rows],
        pd.DataFrame(rows),
        value_in(str(rows)),
    ):
        assert taken(FT, "window_per_cm", form) == rows


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("unknown_K", value_in("752,3"), "decimal comma"),
        ("unknown_C", value_in("479,15"), "decimal comma"),
        ("unknown_K", value_in("1,000"), "thousands mark"),
        ("low_K", value_in("492,8"), "decimal point"),
        ("low_C", value_in("219 °C"), "number alone"),
        ("low_C", value_in("-300"), "in kelvin"),
        ("unknown_K", value_in("700 800"), "not a list"),
        ("window_per_cm", value_in("2000,2100,2400,2900"), "a range is"),
        ("window_per_cm", value_in("[true, 2900]"), "true or false"),
        ("low_K", value_in("9" * 5000), "finite"),
        ("low_C", value_in("9" * 399), "at most"),
        ("scans", value_in("0x" + "f" * 5000), "at most"),
        ("scans", 10**5000, "at most"),
        ("unknown_K", range(10**12), "1,000,000 items"),
        ("unknown_K", itertools.count(), "1,000,000 items"),
    ],
    ids=itertools.count(),
)
def test_a_wrong_value_is_refused_by_its_key(key, value, cause):
    with pytest.raises(InputError, match=f"{key}.*{cause}") as caught:
        taken(FT, key, value)
    assert len(str(caught.value)) < 250


@pytest.mark.parametrize(
    ("model", "key", "hint", "misleading"),
    [
        *[
            (FtFileView, f"temperature{end}", "mean 'temperature_C'", "_K")
            for end in ("_c", "_°C", "_degC", "C")
        ],
        (FtFileView, "temprature_C", "mean 'temperature_C'", "_K"),
        (
            FtFileView,
            "temperature_F",
            "convert the value to °C, and give it as 'temperature_C'",
            "_K",
        ),
        (FtFileView, "temperature", "'temperature_C' for °C, or 'temperature_K'", "mean"),
        (FtFileView, "temperature_u_K", "u = 0.1 }", "mean"),
        (FtFileView, "time_ms", "convert the value to s", "mean"),
        (FtFileView, "emissivity_percent", "1 % is 0.01", "mean"),
        (Quantity, "U", "U, by its coverage factor", "mean"),
        (Quantity, "k", "U, by its coverage factor", "mean"),
        (Specimen, "effective_length_m", "convert the value to mm", "mean"),
        (Specimen, "density_g_per_cm3", "convert the value to kg/m³", "mean"),
        (MonitorErrors, "current_relative_U", "standard uncertainty", "voltage"),
        (MonitorErrors, "current_u", "a fraction of the value", "voltage"),
        (RECORDS["nesr"], "band_nm", "convert the value to µm", "mean"),
        (RECORDS["nesr"], "band_µm", "mean 'band_um'", "convert"),
        (RECORDS["transmittance"], "distance_mm", "convert the value to m,", "mean"),
        (RECORDS["transmittance"], "temperature_K", "high_temperature_K", "mean"),
        (BlackbodyConfig, "thermometer_error_C", "a difference is the same", "convert"),
    ],
)
def test_a_hint_leads_to_no_other_unit_or_meaning(model, key, hint, misleading):
    with pytest.raises(InputError) as caught:
        parse(model, {key: 1}, "")
    said = str(caught.value).partition("; ")[2]
    assert hint in said
    assert misleading not in said


def test_a_vanishing_quantity_is_refused():
    with pytest.raises(InputError, match=r"temperature_K\.value: .*1e-100"):
        parse(FtFileView, {"name": "a", "file": "a", "temperature_K": 1e-320}, "")


def test_a_key_below_a_table_is_sent_to_the_top():
    with pytest.raises(InputError, match=r"view\[1\].*above the first \[table\]"):
        parse(FtSettings, {"view": [{"name": "a", "window_per_cm": [1, 2]}]}, "")


@pytest.mark.parametrize(
    "lines", ["poll_s = 1e-9", "dwell_s = 1e12", "dwell_s = 1e5\npoll_s = 1e-3"]
)
def test_times_that_would_spin_are_refused(lab_file, lines):
    with pytest.raises(InputError, match=r"devices\.blackbody: (poll|dwell)_s"):
        load_lab(lab_file(blackbody=lines))


@pytest.mark.parametrize(
    "wrong", [{"seed": "1"}, {"epoch": None}, {"elapsed_s": 1e300}, {"runs": []}]
)
def test_a_wrong_value_in_the_benchs_state_is_named(cli, data, wrong):
    data.mkdir()
    state = {"version": 1, "seed": 1, "epoch": 1.7e9, "elapsed_s": 0, "runs": 0}
    (data / "simulation.json").write_text(json.dumps(state | wrong))
    reply = cli("run", FT)
    assert reply.code == 2
    assert f"simulation.json is damaged: {next(iter(wrong))}" in reply.err


@pytest.mark.parametrize("option", [("--data", "x" * 300), ("--lab", "~nobody-at-all/lab.toml")])
def test_an_impossible_place_is_bad_input(cli, option):
    assert cli("run", FT, *option).code == 2
