"""The manual's pictures are those that docs/drawing/draw.py draws."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

from kelvinlab.experiments.registry import Registry

ROOT = Path(__file__).parents[1]
DRAWING = ROOT / "docs/drawing"
PICTURES = ROOT / "docs/pictures"


@pytest.fixture
def script(monkeypatch):
    """The names that the script defines."""
    monkeypatch.syspath_prepend(DRAWING)
    return runpy.run_path(str(DRAWING / "draw.py"))


def test_the_script_draws_every_picture_that_a_page_shows(script):
    shown = set()
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", page.read_text("utf-8")):
            shown.add((page.parent / link).resolve())
    drawn = {(PICTURES / name).resolve() for name in script["PICTURES"]}
    assert shown
    assert shown - drawn == set()


def test_the_folder_holds_the_scripts_pictures_and_no_others(script):
    assert {path.name for path in PICTURES.glob("*.png")} == set(script["PICTURES"])


def test_the_sketches_are_drawn(script, tmp_path):
    script["draw"](script["SKETCHES"], tmp_path)
    assert len(script["SKETCHES"]) >= 6
    for name in script["SKETCHES"]:
        assert imread(tmp_path / name).std() > 0.05, f"{name} is blank"


def test_the_sketches_name_only_roles_that_exist(script):
    roles = set(Registry().role_names())
    for name, sketch in script["SKETCHES"].items():
        (axes,) = sketch().axes
        bold = {text.get_text() for text in axes.texts if text.get_fontweight() == "bold"}
        assert bold, name
        assert bold - roles == set(), name
