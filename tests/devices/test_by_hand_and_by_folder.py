"""A manual blackbody, a watched folder, an EPICS record, and the lab.toml to start from."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pexpect
import pytest
import vendor_files as made
from processes import KELVINLAB, eventually
from pytest import approx
from registered import EXPERIMENTS
from synthetic import SPACING_CM, Interferometer, Scene, radiance

import kelvinlab
from kelvinlab.errors import DeviceError, InputError
from kelvinlab.profile.backends import Backend
from kelvinlab.profile.session import Session

OPTICS = Interferometer(points=1024, centre=500.2, scans=1)
SAMPLING = f"points = 1024\nsample_spacing_cm = {SPACING_CM}"


def lab(
    options="", spectrometer=SAMPLING, blackbody='driver = "manual"\noptions = { display = "C" }'
):
    Path("scans").mkdir(exist_ok=True)
    Path("lab.toml").write_text(
        f"simulated = true\n[devices.blackbody]\n{blackbody}\n"
        "min_K = 300\nmax_K = 1100\nstandby_K = 310\n"
        f'[devices.spectrometer]\ndriver = "watched-folder"\nband_per_cm = [500, 4000]\n'
        f"{spectrometer}\n"
        f'options = {{ folder = "scans", quiet_s = 0.05{options} }}\n'
    )


def write_slowly(path, content):
    """With stalls far longer than the quiet time; the last is in the middle of the last number."""
    with path.open("wb", buffering=0) as file:
        for part in (content[:2000], content[2000:-4]):
            file.write(part)
            time.sleep(0.4)
        file.write(content[-4:])


def test_thermometry_with_an_operator_and_a_vendors_program():
    lab(', command = ["touch", "asked"]')
    Path("scans/old.csv").write_text("1\n" * 1024)
    child = pexpect.spawn(
        KELVINLAB[0],
        [*KELVINLAB[1:], "run", "ft-thermometry", "--set", "scans=1"],
        encoding="utf-8",
        timeout=90,
    )
    for number, error in enumerate((0.5, -0.3, 1.0)):
        child.expect(r"blackbody: set it to ([\d.]+) °C")
        celsius = float(child.match[1]) + error
        if not number:
            for wrong, complaint in (("hot", "not a number"), ("20", "more than 5 from")):
                child.sendline(wrong)
                child.expect(complaint)
                child.expect("°C:")
        child.sendline(f"{celsius:.2f}".replace(".", ","))
        eventually(Path("asked").exists)
        Path("asked").unlink()
        scan = OPTICS.interferograms(Scene("", celsius + 273.15))[0]
        write_slowly(
            Path(f"scans/{number}"),
            made.spa(scan, 1 / SPACING_CM) if number == 1 else made.saved(np.savetxt, scan),
        )
    child.expect("set it to 36.85 °C, to leave it safe")
    child.expect(pexpect.EOF)
    result = kelvinlab.show()
    assert (child.wait(), result["sample.temperature"].value) == (0, approx(753.3, abs=0.1))


def test_an_abort_interrupts_a_question_and_no_operator_is_a_failure():
    lab()
    child = pexpect.spawn(
        KELVINLAB[0], [*KELVINLAB[1:], "run", "ft-thermometry"], encoding="utf-8", timeout=90
    )
    child.expect("type its reading")
    child.sendintr()
    child.expect(pexpect.EOF)
    assert kelvinlab.show().status == "aborted"
    assert "no operator" in kelvinlab.run("ft-thermometry").error


def test_the_queue_refuses_what_needs_an_operator():
    lab()
    with pytest.raises(InputError, match="blackbody is worked by hand"):
        Session(unattended=True).check("ft-thermometry", {})


def test_a_watched_folder_is_locked_by_where_it_is_and_not_by_its_name():
    lab()
    Path("other/scans").mkdir(parents=True)
    text = Path("lab.toml").read_text()
    Path("other/own.toml").write_text(text)
    Path("other/same.toml").write_text(text.replace('"scans"', '"../scans", timeout_s = 5'))
    with Session(), Session(data="other/data", lab="other/own.toml"):
        pass
    with Session(), pytest.raises(InputError, match="already driving the spectrometer"):
        Session(data="other/data", lab="other/same.toml").open()


def test_a_folder_of_spectra(monkeypatch):
    lab(spectrometer="points = 300")
    per_cm = np.linspace(3000, 2300, 300)
    answers = iter([219.65, 726.85, 479.15])

    def operator():
        signal = radiance(per_cm, (celsius := next(answers)) + 273.15) * np.random.default_rng(
            0
        ).normal(1, 1e-6, 300)
        threading.Timer(
            0.5, np.savetxt, ["scans/same name.CSV", np.c_[per_cm, signal + 0.1], "%.9e", ","]
        ).start()
        return str(celsius)

    monkeypatch.setattr("builtins.input", operator)
    assert kelvinlab.run("ft-thermometry", scans=1)["sample.temperature"].value == approx(
        752.3, abs=0.01
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["true"], "no new file appeared"),
        (["false"], "false ended with code 1"),
        (["no such; program"], "cannot run"),
        (["cp", "short.spa", "scans"], "has 12 points, and lab.toml says 1024"),
        (["cp", "other.spa", "scans"], "it was sampled at"),
    ],
)
def test_a_watched_folder_says_what_went_wrong(command, cause):
    lab(f", command = {command}, timeout_s = 0.6")
    Path("short.spa").write_bytes(made.spa(made.RAMP))
    Path("other.spa").write_bytes(made.spa(np.ones(1024), half_fringes=1.0))
    with Session() as session, pytest.raises(DeviceError, match=cause):
        session.lab.devices["spectrometer"].trigger().wait()


def test_a_camera_by_folder():
    Path("frames").mkdir()
    Path("a.ptw").write_bytes(made.ptw(np.arange(2 * 8 * 9).reshape(2, 8, 9)))
    options = 'folder = "frames", quiet_s = 0.05, command = ["cp", "a.ptw", "frames"]'
    Path("lab.toml").write_text(
        f'[devices.camera]\ndriver = "watched-folder"\nrows = 8\ncolumns = 9\n'
        f"options = {{ {options} }}"
    )
    with Session() as session:
        (camera := session.lab.devices["camera"]).trigger().wait()
        assert (camera.frame.get()[0, 0], camera.housing.get()) == (36, 300.5)


IOC = """
import os
from caproto.server import PVGroup, pvproperty, run

class Furnace(PVGroup):
    celsius = pvproperty(value=20.0)
    wanted = pvproperty(value=20.0)

    @wanted.putter
    async def wanted(self, instance, value):
        if value < 50 and os.path.exists("rejects"):
            raise ValueError("rejected")
        await self.celsius.write(value + 0.01)
        open("furnace", "w").write(str(value + 273.16))

run(Furnace(prefix="test:").pvdb, interfaces=["127.0.0.1"])
"""


def test_an_epics_signal_is_the_blackbody(cli):
    def free_port():
        with socket.create_server(("127.0.0.1", 0)) as listener:
            return str(listener.getsockname()[1])

    lists = ("CA_ADDR_LIST", "CAS_INTF_ADDR_LIST", "CAS_BEACON_ADDR_LIST")
    ports = dict.fromkeys(("CA_SERVER", "CAS_SERVER"), free_port()) | dict.fromkeys(
        ("CA_REPEATER", "CAS_BEACON"), free_port()
    )
    loopback = {f"EPICS_{name}": "127.0.0.1" for name in lists} | {
        f"EPICS_{name}_PORT": port for name, port in ports.items()
    }
    loopback |= {"EPICS_CA_AUTO_ADDR_LIST": "NO", "EPICS_CAS_AUTO_BEACON_ADDR_LIST": "NO"}
    environment = os.environ | loopback | {"PYTHONPATH": str(Path(__file__).parents[1])}
    Path("lab.toml").write_text(
        'simulated = true\n[devices.blackbody]\ndriver = "ophyd:EpicsSignal"\n'
        "min_K = 300\nmax_K = 1100\nstandby_K = 310\n"
        "dwell_s = 0.1\npoll_s = 0.05\n"
        'options = { read_pv = "test:celsius", write_pv = "test:wanted", '
        "offset = 273.15, timeout_s = 30 }\n"
        f'[devices.spectrometer]\ndriver = "emulators:Spectrometer"\noptions = {{ folder = "." }}\n'
        f"{SAMPLING}\n"
        "band_per_cm = [500, 4000]"
    )
    Path("broken").write_text("0")
    with subprocess.Popen([sys.executable, "-c", IOC], env=environment) as ioc:
        try:
            command = [*KELVINLAB, "run", "ft-thermometry", "--set", "scans=2"]
            done = subprocess.run(command, env=environment, timeout=120)
            left_K = float(Path("furnace").read_text())
            Path("rejects").touch()
            rejected = subprocess.run(
                command, env=environment, timeout=120, capture_output=True, text=True
            )
        finally:
            ioc.kill()
    assert (done.returncode, kelvinlab.show()["sample.temperature"].value) == (
        0,
        approx(752.31, abs=0.1),
    )
    assert left_K == approx(310.01)
    assert (
        rejected.returncode,
        "blackbody IS NOT CONFIRMED SAFE: it did not take" in rejected.stderr,
    ) == (1, True)


def test_an_ophyd_positioner_is_a_stage():
    Path("lab.toml").write_text(
        '[devices.mirror]\ndriver = "ophyd.sim:SynAxis"\nunits = "°"\nmin = 0\nmax = 90\n'
        "poll_s = 0.01\noptions = { scale = 2 }"
    )
    with Session() as session:
        (mirror := session.lab.devices["mirror"]).set(30).wait()
        assert (mirror.position, mirror.backend._device.position) == (30, 15)


def test_init_writes_a_lab_that_runs_and_whose_comments_are_true(cli):
    assert cli("init", "ft-thermometry").code == 0
    assert (
        cli("run", "ft-thermometry", "--set", "scans=2").code,
        cli("check").code,
        cli("init").code,
    ) == (0, 0, 2)
    assert cli("init", *EXPERIMENTS, "-o", "all.toml").code == 0
    for name in EXPERIMENTS:
        Session(lab="all.toml").check(name, {})
    real = re.sub(
        r"^# (?=\w+ = )",
        "",
        Path("all.toml").read_text().replace('driver = "simulated"\n', ""),
        flags=re.M,
    )
    Path("real.toml").write_text(real)
    file = Session(lab="real.toml").file
    assert not file.simulated
    for role in set(file.devices) - {"digitizer"}:  # whose example shows one channel of eight
        assert Backend(file, role, {}).mistakes == []
