import os
import signal
import threading
import time

import pexpect
import pytest
from processes import KELVINLAB, events_stored, eventually, spawn
from registered import figures_of

import kelvinlab
from kelvinlab.callbacks.live_figures import LiveFigures


@pytest.fixture
def console(tmp_path):
    opened = []

    def open_console(*arguments):
        settings = {
            "IPYTHONDIR": str(tmp_path),
            "TERM": "xterm",
            "PROMPT_TOOLKIT_NO_CPR": "1",
            "DISPLAY": "",
        }
        command = [*KELVINLAB[1:], "console", *map(str, arguments)]
        terminal = pexpect.spawn(
            KELVINLAB[0], command, env=os.environ | settings, encoding="utf-8", timeout=90
        )
        opened.append(terminal)
        terminal.expect("SIMULATED")
        terminal.expect(r"In \[")
        return terminal

    yield open_console
    for terminal in opened:
        terminal.close(force=True)


def enter(terminal, line, reply):
    terminal.send(line + "\r")
    terminal.expect(reply)


def test_ctrl_c_pauses_and_resume_and_abort_work(console, emulated):
    terminal = console("--lab", emulated.file)
    enter(terminal, "RE(ft_thermometry(scans=30))", "blackbody_temperature / K")
    terminal.sendintr()
    terminal.expect("Paused")
    assert kelvinlab.show().status == "running"
    enter(terminal, "RE.resume()", r"sample.temperature = 752\.\d+ ± [\d.]+ K\s+95")
    assert (kelvinlab.show().status, kelvinlab.show().events, emulated.is_safe) == (
        "success",
        90,
        True,
    )

    enter(terminal, "RE(ft_thermometry(scans=3000))", "blackbody_temperature / K")
    terminal.sendintr()
    terminal.expect("Paused")
    enter(terminal, "RE.abort()", "aborted")
    eventually(lambda: emulated.is_safe)

    enter(terminal, "RE(ft_thermometry(scans=-1))", "error: ft-thermometry: scans")
    enter(terminal, "%mov blackbody 654", r"In \[")
    enter(terminal, "%wa", r"blackbody +654\.0 +300\.0 +1100\.0")
    enter(terminal, "exit", pexpect.EOF)
    terminal.close()
    assert (terminal.exitstatus, emulated.is_safe) == (0, True)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_console_that_is_ended_in_mid_run_leaves_the_devices_safe(console, emulated, number):
    terminal = console("--lab", emulated.file)
    enter(terminal, "RE(ft_thermometry(scans=3000))", "blackbody_temperature / K")
    terminal.kill(number)
    terminal.expect(pexpect.EOF)
    assert (kelvinlab.show().status, emulated.is_safe) == ("aborted", True)


def test_a_pipe_stores_runs_of_any_plan_and_databroker_reads_them():
    script = """
RE(ft_thermometry(scans=2, sample="piped"))
def mine():
    yield from scan([room], blackbody, 400, 500, 3)
RE(mine())
print("set points", db[-1].table()["blackbody_setpoint"].tolist(), len(catalog), show().events)
"""
    output, errors = (process := spawn("console", stdin=-1)).communicate(script, timeout=120)
    assert process.returncode == 0, errors
    assert "set points [400.0, 450.0, 500.0] 2 3" in output
    assert [(run.experiment, run.sample, run.simulated) for run in kelvinlab.runs()] == [
        ("scan", None, True),
        ("ft-thermometry", "piped", True),
    ]


def test_a_pipe_that_fails_says_so():
    _, errors = (process := spawn("console", stdin=-1)).communicate(
        "RE(ft_thermometry(low_K=5))", timeout=120
    )
    assert (process.returncode, errors.count("\n")) == (1, 1)


def test_one_line_starts_a_notebook_with_live_figures_and_a_printed_result(tmp_path):
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    shown = []
    try:
        for cell in (
            "import kelvinlab; kelvinlab.start(globals())",
            "RE(ft_thermometry(scans=4, sample='<i>'))",
        ):
            reply = client.execute_interactive(
                cell, output_hook=lambda m: shown.append(m["content"]), timeout=90
            )
            assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel()
    outputs = [content["data"] for content in shown if "data" in content]
    assert any("image/png" in output for output in outputs)
    assert any(
        "sample.temperature = " in (page := o.get("text/html", "")) and "&lt;i&gt;" in page
        for o in outputs
    )


def test_figures_are_redrawn_at_a_bounded_rate_and_a_failure_only_ends_them(monkeypatch):
    result = kelvinlab.run("ft-thermometry", scans=2)
    drawn = []
    finished = threading.Event()
    figures = LiveFigures(figures_of)
    figures.enabled = True
    with monkeypatch.context() as patch:
        patch.setattr(figures, "_draw", drawn.append)
        patch.setattr("kelvinlab.callbacks.live_figures._PERIOD_S", 1e6)
        for _ in range(50):
            figures.publish(result)
            figures.refresh()
    assert len(drawn) == 1
    finished.set()
    figures.block(finished)  # the tests' backend has no windows
    assert not figures.enabled


def test_watch_follows_a_run_of_another_process(emulated, data):
    watcher = spawn("watch", "--once")
    try:
        assert "watching" in watcher.stderr.readline()
        time.sleep(0.2)
        result = kelvinlab.run("ft-thermometry", scans=20, lab=emulated.file)
        output, _ = watcher.communicate(timeout=60)
    finally:
        watcher.kill()
    assert "blackbody_temperature / K" in output
    assert output.endswith(f"{result!r}\n")
    assert events_stored(data) == 62
