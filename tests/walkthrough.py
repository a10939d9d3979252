"""Follows a page of the manual as its reader would, and checks each output that the page shows.

A `console` block holds `$ ` commands with their output. An `ipython` block is one session at the
console. A block under `<!-- file: NAME -->` is saved, and one under `<!-- append: NAME -->` added.
In an output, `…` stands for any text, and on a line of its own for any lines.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

_BLOCK = re.compile(r"^(?:<!-- (file|append): (\S+) -->\n+)?```(\w*)\n(.*?)^```", re.M | re.S)
_DIFFER_IN_EACH_RUN = (
    (r"\b[0-9a-f]{8}(-[0-9a-f-]{27})?\b", "UID"),
    (r"\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d)? UTC([+-]\d\d:\d\d)?)?", "DATE"),
)
_BETWEEN_CELLS = "\n\f\n"
_SESSION = f"""
import json, sys
from IPython.core.interactiveshell import InteractiveShell
import kelvinlab
shell = InteractiveShell.instance(colors="nocolor")
lab = kelvinlab.start(shell.user_ns)
for cell in json.load(sys.stdin):
    print(end={_BETWEEN_CELLS!r}, flush=True)
    assert shell.run_cell(cell, store_history=True).success
lab.close()
"""


def _plain_lines(text):
    for pattern, word in _DIFFER_IN_EACH_RUN:
        text = re.sub(pattern, word, text)
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def is_shown_by(shown, printed):
    pattern = ""
    for line in _plain_lines(shown):
        pattern += "(.*\n)*?" if line == "…" else ".*".join(map(re.escape, line.split("…"))) + "\n"
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in _plain_lines(printed))))


def _steps(text, prompt):
    """Each thing that is typed, with the output under it."""
    _, *steps = re.split(f"^{prompt}", text, flags=re.M)
    return [step.partition("\n")[::2] for step in steps]


class Reader:
    """`stand_ins` gives another command for one that cannot be run within a test."""

    def __init__(self, folder, stand_ins=None):
        self.folder = Path(folder)
        self.mismatches = []
        self.checked = 0
        self._stand_ins = stand_ins or {}
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        unset = ("KELVINLAB_DATA", "DISPLAY", "WAYLAND_DISPLAY")
        self._environment = {key: one for key, one in os.environ.items() if key not in unset}
        self._environment |= {"PATH": path, "IPYTHONDIR": str(self.folder / ".ipython")}

    def _run(self, command, **options):
        return subprocess.run(
            command,
            cwd=self.folder,
            env=self._environment,
            capture_output=True,
            text=True,
            **options,
        )

    def _compare(self, typed, shown, printed):
        self.checked += 1
        if not is_shown_by(shown, printed):
            self.mismatches.append(f"{typed}\n--- the page shows\n{shown}--- it prints\n{printed}")

    def _type(self, command, shown):
        if command.startswith("cd "):
            self.folder /= command.removeprefix("cd ")
            return
        done = self._run(self._stand_ins.get(command, command), shell=True)
        assert bool(done.returncode) == shown.startswith("error:"), (command, done.stderr)
        # A terminal shows these running estimates in a progress bar, which leaves no trace.
        errors = re.sub(r"(?m)^.*, after \d+ events: .*\n", "", done.stderr)
        self._compare(command, shown, errors + done.stdout)

    def _at_the_console(self, cells):
        typed = json.dumps([cell for cell, _ in cells])
        done = self._run([sys.executable, "-c", _SESSION], input=typed)
        assert done.returncode == 0, done.stdout + done.stderr
        _, *printed = done.stdout.split(_BETWEEN_CELLS)
        for (cell, shown), output in zip(cells, printed, strict=True):
            self._compare(cell, shown, output)

    def follow(self, page):
        for action, name, language, text in _BLOCK.findall(page.read_text("utf-8")):
            if action:
                with (self.folder / name).open("w" if action == "file" else "a") as file:
                    file.write(text if action == "file" else f"\n{text}")
            elif language == "console":
                for command, shown in _steps(text, r"\$ "):
                    self._type(command, shown)
            elif language == "sh":
                for line in text.splitlines():
                    self._type(line.partition("#")[0].strip(), "…")
            elif language == "ipython":
                self._at_the_console(_steps(text, r"In \[\d+\]: "))
            else:
                raise AssertionError(f"{page.name} has a block that nothing checks:\n{text}")
