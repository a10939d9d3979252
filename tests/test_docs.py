"""The examples in the docs run as they are written."""

import re
import shlex
from pathlib import Path

import pytest
from recorded import require_as_recorded

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NEED_A_TERMINAL_OR_A_SERVER = {"console", "watch", "serve", "queue"}


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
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


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_every_command_and_public_function():
    import kelvinlab
    from kelvinlab.cli import cli

    reference = (ROOT / "docs/reference/commands.md").read_text()
    assert [
        name for name in [*cli.commands, *kelvinlab.__all__[1:]] if f"`{name}" not in reference
    ] == []
