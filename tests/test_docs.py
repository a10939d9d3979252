"""The examples in the docs run as they are written."""

import re
import shlex
from pathlib import Path

import pytest
from recorded import require_as_recorded
from walkthrough import Reader, is_shown_by

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FOLLOWED = [ROOT / "README.md", *sorted((ROOT / "docs/tutorials").glob("*.md"))]
NEED_A_TERMINAL_OR_A_SERVER = {"console", "watch", "serve", "queue"}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page not in FOLLOWED], ids=name_of
)
def test_examples(page, cli, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        for words in (
            shlex.split(line, comments=True) for line in text.splitlines() if language == "sh"
        ):
            if words[:1] == ["kelvinlab"] and words[1] not in NEED_A_TERMINAL_OR_A_SERVER:
                reply = cli(*words[1:])
                assert reply.code == 0, (words, reply.err)


@pytest.mark.parametrize("page", FOLLOWED, ids=name_of)
def test_a_reader_who_follows_the_page_sees_what_it_shows(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    installed = {  # which these tests are, already
        "make demo": "python examples/demo.py",
        "make install": "true",
        "make test": "true",
        ". .venv/bin/activate": "true",
    }
    reader = Reader(tmp_path, installed)
    reader.follow(page)
    assert not reader.mismatches, "\n\n".join(reader.mismatches)
    assert reader.checked > 2


def test_an_output_that_differs_is_noticed():
    printed = "run 0123abcd  success\n\nT = 752.62 ± 0.52 K\nchecks: 3 passed\n"
    assert is_shown_by("run 89abcdef success\nT = 752.62 ± … K\n…", printed)
    for shown in ("…\nT = 752.63 ± 0.52 K\n…", "T = 752.62 ± 0.52 K\n…", "run 89abcdef success"):
        assert not is_shown_by(shown, printed)


def test_every_importable_experiment_has_an_example_that_gives_a_result(cli, data):
    from registered import RECORDS

    from kelvinlab.journal.store import Journal

    paths = [*ROOT.glob("examples/*/record.toml"), ROOT / "examples/certificate.toml"]
    reply = cli("import", *paths, "--json")
    for path, run in zip(paths, reply.objects, strict=True):
        numbers = {name: (one["value"], one["u"]) for name, one in run["results"].items()}
        require_as_recorded(path.relative_to(ROOT).as_posix(), numbers)
    assert (reply.code, {run["experiment"] for run in reply.objects}) == (0, set(RECORDS))
    assert all(run["simulated"] and run["results"] for run in reply.objects)
    for run in Journal(data).runs():
        streams = [document["name"] for kind, document in run.documents() if kind == "descriptor"]
        assert "primary" in streams or not streams


def anchors(page):
    """As GitHub makes them from headings."""
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{name_of(page)}: {path}#{anchor}")
    assert not broken, "\n".join(broken)


def test_the_contents_list_every_page():
    contents = (ROOT / "docs/README.md").read_text()
    pages = [name_of(page).removeprefix("docs/") for page in PAGES if page.name != "README.md"]
    assert [page for page in pages if f"]({page})" not in contents] == []


def test_the_reference_names_every_command_and_public_function():
    import kelvinlab
    from kelvinlab.cli import cli

    reference = (ROOT / "docs/reference/commands.md").read_text()
    assert [
        name for name in [*cli.commands, *kelvinlab.__all__[1:]] if f"`{name}" not in reference
    ] == []
