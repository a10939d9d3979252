"""Brings up Redis and the queue's manager, on loopback and behind secrets."""

import json
import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from kelvinlab.errors import InputError, KelvinlabError, optional_import
from kelvinlab.profile.queue.folder import TOKEN, QueueFolder


def find_the_server() -> str:
    """The program that keeps the queue."""
    for name in ("redis-server", "valkey-server"):
        if found := shutil.which(name):
            return found
    if shutil.which("apt-get"):
        install = "sudo apt-get install redis-server"
    else:
        install = "conda install -c conda-forge redis-server"
    raise InputError(f"the queue needs redis-server or valkey-server on PATH; run: {install}")


def _free_ports(count: int) -> list[int]:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


def _spawn(
    folder: QueueFolder,
    role: str,
    command: Sequence[str | Path],
    environment: dict[str, str],
    cwd: Path,
) -> None:
    with folder.log.open("ab") as log:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=environment,
            cwd=cwd,
            start_new_session=True,
        )
    process.returncode = 0  # it is meant to outlive this process, so nothing here waits for it
    folder.record(role, process.pid)


def _start_redis(folder: QueueFolder, port: int, password: str) -> None:
    # Without an append-only file synced at every write, a crash would lose the queue.
    settings = {
        "bind": "127.0.0.1",
        "port": port,
        "requirepass": password,
        "appendonly": "yes",
        "appendfsync": "always",
        "aof-use-rdb-preamble": "no",  # plain commands, which any version of either server reads
    }
    folder.write(
        "redis.conf", "".join(f"{key} {value}\n" for key, value in settings.items()) + 'save ""\n'
    )
    _spawn(folder, "redis", [find_the_server(), "redis.conf"], dict(os.environ), folder.path)
    redis = optional_import("redis", "queue")
    while folder.process("redis"):
        with (
            suppress(redis.RedisError),
            redis.Redis("127.0.0.1", port, password=password, protocol=2, retry=None) as client,
        ):
            client.ping()
            return
        time.sleep(0.05)
    raise KelvinlabError(f"Redis did not start; see {folder.log}")


def _write_for_clients(folder: QueueFolder, address: str, public_key: str) -> None:
    """What bluesky's own `qserver` needs in its environment."""
    lines = [
        f"export QSERVER_ZMQ_CONTROL_ADDRESS={address}\n",
        f"export QSERVER_ZMQ_PUBLIC_KEY={shlex.quote(public_key)}\n",
    ]
    folder.write("client.env", "".join(lines))


def _manager_files(folder: QueueFolder, plans: Sequence[str], redis: str) -> dict[str, Path]:
    """By their options. JSON is YAML, and needs no care with quoting."""
    group = {"allowed_plans": list(plans), "allowed_devices": [], "allowed_functions": []}
    permissions = json.dumps({"user_groups": {"root": group, "primary": group}})
    return {
        "--config": folder.write("manager.yml", json.dumps({"network": {"redis_addr": redis}})),
        "--user-group-permissions": folder.write("permissions.yaml", permissions),
        "--existing-plans-devices": folder.path / "plans.yaml",
    }


def _environment(folder: QueueFolder, private_key: str, token: str) -> dict[str, str]:
    replaced = ("QSERVER_", "KELVINLAB_LAB")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(replaced)}
    return inherited | {
        "QSERVER_ZMQ_PRIVATE_KEY_FOR_SERVER": private_key,
        "KELVINLAB_DATA": str(folder.data),
        TOKEN: token,
    }


def launch(folder: QueueFolder, facts: Mapping[str, Any], plans: Sequence[str]) -> None:
    """Start both, and record how to reach them. The keys are kept from one start to the next.

    `facts` are the `lab` and the `seed` for the worker, and whether that lab is `simulated`.
    """
    zmq = optional_import("zmq", "queue")
    private_key = folder.read("private.key") or zmq.curve_keypair()[1].decode()
    public_key = zmq.curve_public(private_key.encode()).decode()
    password = secrets.token_hex(24)
    token = secrets.token_hex(12)
    redis_port, control_port, info_port = _free_ports(3)
    address = f"tcp://127.0.0.1:{control_port}"
    connection = {
        "data": str(folder.data),
        **facts,
        "address": address,
        "key": public_key,
        "token": token,
    }
    folder.write("private.key", private_key)
    folder.write("connection.json", json.dumps(connection))
    _write_for_clients(folder, address, public_key)
    options = {
        **_manager_files(folder, plans, f":{password}@127.0.0.1:{redis_port}"),
        "--zmq-control-addr": address,
        "--zmq-info-addr": f"tcp://127.0.0.1:{info_port}",
        "--startup-module": "kelvinlab.profile.queue.worker",
    }
    command = [sys.executable, "-m", "kelvinlab.profile.queue.manager"]
    for option, value in options.items():
        command += [option, str(value)]
    _start_redis(folder, redis_port, password)
    environment = _environment(folder, private_key, token)
    _spawn(folder, "manager", command, environment, Path.cwd() if facts["lab"] else folder.path)


def start_steward(folder: QueueFolder) -> None:
    """For a queue that is up."""
    environment = os.environ | {
        "KELVINLAB_DATA": str(folder.data),
        TOKEN: folder.connection["token"],
    }
    command = [sys.executable, "-m", "kelvinlab.profile.queue.steward"]
    _spawn(folder, "steward", command, environment, folder.path)
