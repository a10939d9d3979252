import gc
import json
import os
import shutil
import signal
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import pytest
from hypothesis import settings

from kelvinlab.cli import execute

signal.signal(
    signal.SIGINT, signal.default_int_handler
)  # a background job ignores it, and so would its children
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # nohup does the same to this one
gc.set_threshold(100_000)  # as the command line does
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("KELVINLAB_TEST_DATA") or ROOT.parent / "shared").resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("KELVINLAB_TEST_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def shared():
    """Real instruments' files, and records with a known truth."""
    if not (SHARED / "records").is_dir():
        pytest.skip("the reference data are neither in KELVINLAB_TEST_DATA nor in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    """Every test works in its own folder, on its own simulated bench, with the same seed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KELVINLAB_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("KELVINLAB_LAB", raising=False)
    monkeypatch.setattr("secrets.randbelow", lambda limit: 0)
    return tmp_path / "data"


@pytest.fixture
def emulated(tmp_path, monkeypatch):
    """A lab of back ends that are not the simulator's, and whose state is in files."""
    from emulators import EmulatedLab

    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    return EmulatedLab(tmp_path / "emulated")


@pytest.fixture
def slow(tmp_path, monkeypatch):
    """Makes labs of slow emulators on the wall clock, behind the real drivers."""
    from slow_lab import SlowLab

    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    made = []

    def make(*roles, **keys):
        made.append(SlowLab(tmp_path, roles, **keys))
        return made[-1]

    yield make
    for lab in made:
        lab.close()


class Reply(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def call(*arguments):
        capsys.readouterr()
        code = execute([str(argument) for argument in arguments])
        return Reply(code, *capsys.readouterr())

    return call


@pytest.fixture
def queue(cli, data):
    """Runs a queue command that must succeed, and gives its JSON."""
    if not (shutil.which("redis-server") or shutil.which("valkey-server")):
        pytest.skip("neither redis-server nor valkey-server is on PATH; .ci/run installs one")

    def command(*arguments, code=0):
        reply = cli("queue", *arguments, "--json")
        assert reply.code == code, reply.err
        return reply.objects[0]

    yield command
    cli("queue", "stop")


@pytest.fixture
def lab_file(tmp_path):
    """Writes a lab.toml for the simulated bench, with extra lines for any device."""

    def write(speed=None, **devices):
        text = f"[simulation]\nspeed = {speed}\n" if speed else ""
        for role, lines in ({"room": "", "blackbody": "", "spectrometer": ""} | devices).items():
            if lines is None:
                continue
            driver = "" if "driver" in lines else 'driver = "simulated"\n'
            text += f"[devices.{role}]\n{driver}{lines}\n"
        path = tmp_path / "the-lab.toml"
        path.write_text(text)
        return path

    return write
