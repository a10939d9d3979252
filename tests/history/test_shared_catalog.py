"""A group's tiled server on PostgreSQL, configured as the docs say."""

import asyncio
import os
import re
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import asyncpg
import pytest
from processes import eventually, spawn
from tiled.client import from_uri
from tiled.queries import Key

import kelvinlab

KEY = "groupkey1"


class Server:
    def __init__(self, folder, postgres):
        self.folder = folder
        self.process = None
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}"
        name = f"test_{uuid4().hex}"
        asyncio.run(self.create(postgres, name))
        page = (Path(__file__).parents[2] / "docs/how-to/history.md").read_text()
        (folder / "tiled.yml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
        self.environment = os.environ | {
            "TILED_KEY": KEY,
            "DATABASE": f"{postgres}/{name}",
            "ARRAYS": str(folder / "arrays"),
        }

    async def create(self, postgres, name):
        connection = await asyncpg.connect(f"{postgres}/postgres")
        for kind in ("catalog", "tables"):
            await connection.execute(f"CREATE DATABASE {name}_{kind}")
        await connection.close()

    def start(self):
        command = [
            sys.executable,
            "-m",
            "tiled",
            "serve",
            "config",
            "tiled.yml",
            "--port",
            str(self.port),
        ]
        with (self.folder / "tiled.log").open("a") as log:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=self.environment, stdout=log, stderr=log
            )

        def listening():
            assert self.process.poll() is None, (self.folder / "tiled.log").read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True

        eventually(listening)

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def server(tmp_path):
    if not (postgres := os.environ.get("KELVINLAB_TEST_POSTGRES")):
        pytest.skip("KELVINLAB_TEST_POSTGRES names no PostgreSQL server; .ci/run starts one")
    (server := Server(tmp_path, postgres)).start()
    yield server
    server.kill()


def test_an_outage_costs_no_run_and_doubles_none(server, lab_file, tmp_path, monkeypatch, caplog):
    from kelvinlab.history.catalogs import shared

    lab = lab_file()
    (tmp_path / "key").write_text(KEY + "\n")
    lab.write_text(f'{lab.read_text()}[catalog]\naddress = "{server.address}"\nkey_file = "key"\n')
    spawn("console", "--lab", lab, stdin=-1).communicate("RE(ft_thermometry(scans=2))", timeout=120)
    assert len(from_uri(server.address, api_key=KEY)) == 1  # the console's follower delivered it

    # The server dies with a run half written, and another run is measured while it is down.
    kelvinlab.run("ft-thermometry", scans=3, lab=lab)
    whole_body = shared.copied_documents

    def dying_body(run):
        for number, document in enumerate(whole_body(run)):
            if number == 4:
                server.kill()
            yield document

    monkeypatch.setattr("tiled.client.utils.TILED_RETRY_ATTEMPTS", 1)
    with monkeypatch.context() as patch:
        patch.setattr(shared, "copied_documents", dying_body)
        assert len(kelvinlab.runs(lab=lab)) == 2
    assert "showing this folder's runs only" in caplog.text
    last = kelvinlab.run("ft-thermometry", scans=4, unknown_K=900, lab=lab)
    assert last.status == "success"

    server.start()
    kelvinlab.run("ft-thermometry", scans=5, lab=lab, data=tmp_path / "colleague")
    assert [run.events for run in kelvinlab.runs(lab=lab)] == [12, 9, 6]
    assert [run.events for run in kelvinlab.runs(lab=lab, data=tmp_path / "colleague")] == [
        15,
        12,
        9,
        6,
    ]
    client = from_uri(server.address, api_key=KEY)
    for run, events in zip(client.values(), (6, 9, 12, 15), strict=True):
        assert run["primary"].read()["spectrometer_interferogram"].shape == (events, 4096)
        assert list(run["primary"]["seq_num"].read()) == list(range(1, events + 1))
    assert list(client.search(Key("stop.results.sample.temperature.value") > 800)) == [last.uid]
    assert [
        run.uid
        for run in kelvinlab.runs(lab=lab, where="sample.temperature>800", since="2020-01-01")
    ] == [last.uid]
    assert len(kelvinlab.runs(lab=lab, experiment="ft_thermometry")) == 4
    caplog.clear()
    assert kelvinlab.runs(lab=lab, sample="é", where="sample.temperature<0") == []
    assert caplog.messages == ["no run is of the sample 'é'"]
