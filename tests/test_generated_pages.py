"""The reference pages that come from the code are current, and say what kelvinlab does."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from registered import REGISTRY

from kelvinlab.experiments.kinds import KINDS
from kelvinlab.profile.device_entry import DRIVERS

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs/reference"
WRITER = "docs/generating/write.py"
PAGES = ["parameters.md", "record-keys.md", "lab-keys.md"]


def text_of(page):
    return (REFERENCE / page).read_text(encoding="utf-8")


def sections(page):
    """The text under each heading, by the anchor that GitHub gives it."""
    parts = re.split(r"^#+ (.*)\n", text_of(page), flags=re.M)
    anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in parts[1::2]]
    assert len(anchors) == len(set(anchors)), f"two headings of {page} have one anchor"
    return dict(zip(anchors, parts[2::2], strict=True))


def rows(page, anchor):
    """A section's keys, each with its cells, and with those that it takes from another section."""
    text = sections(page)[anchor]
    found = {}
    if base := re.match(r"\s*It has the keys of \[.*?\]\(#(.*?)\)([^.]*)", text):
        lacking = re.findall(r"`(\w+)`", base[2])
        found = {key: row for key, row in rows(page, base[1]).items() if key not in lacking}
    for table in re.findall(r"^\| (?:Key|Parameter) .*\n(?:\|.*\n)+", text, re.M):
        lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
        for cells in lines[2:]:
            found[cells[0].strip("`")] = dict(zip(lines[0], cells, strict=True))
    return found


def test_the_pages_are_up_to_date(tmp_path):
    subprocess.run([sys.executable, ROOT / WRITER, tmp_path], check=True)
    written = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()}
    assert sorted(written) == sorted(PAGES)
    stale = [page for page in PAGES if written[page] != text_of(page)]
    assert not stale, f"out of date: {', '.join(stale)}. Run: python {WRITER}"


@pytest.mark.parametrize("page", PAGES)
def test_a_page_says_how_it_is_made_and_its_links_find_their_headings(page):
    assert f"python {WRITER}" in text_of(page).splitlines()[2]
    links = re.findall(r"\]\(([\w./-]*)#([^)]+)\)", text_of(page))
    assert links
    assert [link for link in links if link[1] not in sections(link[0] or page)] == []


def test_every_experiment_role_kind_and_driver_has_its_anchor():
    assert set(REGISTRY.runnable()) <= set(sections("parameters.md"))
    assert set(REGISTRY.names()) <= set(sections("record-keys.md"))
    kinds = [f"kind-{name}" for name in KINDS]
    drivers = [f"driver-{name}" for name in DRIVERS]
    assert {*REGISTRY.role_names(), *kinds, *drivers} <= set(sections("lab-keys.md"))


@pytest.mark.parametrize(
    ("page", "anchor", "key", "cells"),
    [
        ("parameters.md", "ft-thermometry", "low_K", {"Unit": "K", "Default": "492.8"}),
        ("parameters.md", "ft-thermometry", "reference_visits", {"Allowed": "1 to 20"}),
        ("parameters.md", "every-plan", "operator", {"Type": "text"}),
        ("record-keys.md", "every-record", "c2", {"Default": '"ITS-90"'}),
        ("record-keys.md", "quantity", "u", {"Type": "number", "Allowed": "≥ 0"}),
        ("record-keys.md", "pulse-heating", "specimen", {"Default": "required"}),
        ("record-keys.md", "table-specimen", "density_kg_per_m3", {"Unit": "kg/m³"}),
        ("record-keys.md", "thermometer-reading", "scale_b_um_K", {"Unit": "µm K"}),
        ("record-keys.md", "certificate", "valid_until", {"Default": "required"}),
        ("lab-keys.md", "blackbody", "dwell_s", {"Unit": "s", "Default": "300"}),
        ("lab-keys.md", "blackbody", "emissivity", {"Type": "quantity", "Allowed": "> 0, ≤ 1"}),
        ("lab-keys.md", "bank", "safe_V", {"Default": "50"}),
        ("lab-keys.md", "kind-supply", "units", {"Default": '"A"'}),
        ("lab-keys.md", "table-notify", "command", {"Type": "list of texts"}),
        ("lab-keys.md", "driver-esp300", "axis", {"Allowed": "1 to 3"}),
    ],
)
def test_a_known_key_is_there(page, anchor, key, cells):
    row = rows(page, anchor)[key]
    assert {heading: row[heading] for heading in cells} == cells


def test_simulated_defaults_and_columns_are_there():
    assert "`thermometer_error_K` = 0 ± 0.7" in sections("lab-keys.md")["blackbody"]
    assert "| `stage_x_mm` | mm | needed |" in sections("record-keys.md")["sphere-port-uniformity"]


def test_the_parameters_are_those_that_the_command_lists(cli):
    experiments = cli("experiments", "--json").objects
    assert experiments
    for experiment in experiments:
        shown = rows("parameters.md", experiment["name"])
        assert list(shown) == [one["name"] for one in experiment["parameters"]]
        for one in experiment["parameters"]:
            cell = shown[one["name"]]["Default"]
            if isinstance(one["default"], bool | str):
                assert json.loads(cell) == one["default"]
            elif isinstance(one["default"], int | float):
                assert float(cell) == pytest.approx(one["default"], rel=1e-6)


def test_sharing_a_table_neither_loses_nor_adds_a_key_of_a_role():
    for name in REGISTRY.role_names():
        keys = set(REGISTRY.role(name).device.Config.model_fields)
        naming_files = {"response"} if name == "camera" else set()
        assert set(rows("lab-keys.md", name)) == keys | naming_files, name
