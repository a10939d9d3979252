from pathlib import Path

import pytest


class Plugin:
    """What `kelvinlab new window` writes in the test's folder, to be edited."""

    source = Path("window.py")
    lab = Path("lab.toml")

    @staticmethod
    def _replace(path, pairs):
        text = path.read_text(encoding="utf-8")
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text, old
            text = text.replace(old, new)
        path.write_text(text, encoding="utf-8")

    def edit(self, *pairs):
        self._replace(self.source, pairs)

    def edit_lab(self, *pairs):
        self._replace(self.lab, pairs)

    def append(self, text):
        self.source.write_text(self.source.read_text(encoding="utf-8") + text, encoding="utf-8")

    def line_of(self, text):
        """As an error names it."""
        lines = self.source.read_text(encoding="utf-8").splitlines()
        (number,) = [number for number, line in enumerate(lines, 1) if text in line]
        return f"window.py, line {number}:"


@pytest.fixture
def plugin(cli):
    assert cli("new", "window").code == 0
    made = Plugin()
    made.edit("import random\n", "from random import Random\n")
    made.edit("LIGHT_V = ", "random = Random(0)\nLIGHT_V = ")
    made.edit_lab("integration_s = 0.01", "integration_s = 0", "settle_s = 0.1", "settle_s = 0")
    return made


@pytest.fixture
def certificate(cli):
    """Imports one, and returns the command's reply."""

    def issue(device="detector", name="linearity", value=1.02, extra="simulated = true"):
        Path("certificate.toml").write_text(
            f'experiment = "certificate"\ndevice = "{device}"\nvalid_until = 2999-01-01\n{extra}\n'
            f"[values]\n{name} = {{ value = {value}, u = 0.0004 }}\n"
        )
        return cli("import", "certificate.toml", "--json")

    return issue
