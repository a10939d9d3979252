"""Connects to each device of a lab, and moves nothing."""

from typing import Any

from kelvinlab.devices.clock import Clock
from kelvinlab.errors import explain
from kelvinlab.history.locations import Location, lab_at
from kelvinlab.profile.backends import Backend, Connections
from kelvinlab.profile.lab_file import LabFile, load_lab


def _identify(file: LabFile, role: str, links: dict[str, Any]) -> str:
    if file.is_virtual:
        return "simulated"
    entry = file.devices[role]
    device = entry.role.device(entry.config, Clock(), name=role)
    device.backend = Backend(file, role, links)
    try:
        identity = device.backend.connect()
        if not entry.is_manual:
            device.read()
    finally:
        device.backend.close()
    return identity + " (simulated)" * file.simulated


def check(*, lab: Location = None) -> list[dict[str, Any]]:
    """Each device's role, driver, and either its identity or the cause of its failure."""
    file, rows = load_lab(lab_at(lab)), []
    with Connections(file) as connections:
        for role in file.devices:
            connections.claim(role)
        for role, entry in file.devices.items():
            identity = error = None
            try:
                identity = _identify(file, role, connections.links)
            except Exception as failure:
                error = explain(failure)
            driver = " + ".join(connection.driver for connection in entry.connections)
            rows.append(
                {
                    "role": role,
                    "driver": driver,
                    "ok": error is None,
                    "identity": identity,
                    "error": error,
                }
            )
    return rows
