"""Which devices a run uses, and what drives them, for its start document."""

from collections.abc import Iterable, Mapping
from typing import Any

from kelvinlab.devices.ambient import Ambient
from kelvinlab.profile.asked_devices import AskedDevices
from kelvinlab.profile.lab_file import LabFile


class NotedDevices(AskedDevices):
    """Notes which devices a plan asks for."""

    def __init__(self, devices: Mapping[str, Any]) -> None:
        super().__init__(devices)
        self.asked: list[str] = []

    def __getitem__(self, role: str) -> Any:
        device = self._devices[role]
        self.asked.append(role)
        return device

    def used(self) -> list[str]:
        """Those that it has asked for, and those that are watched during any run."""
        ambient = [role for role, device in self.items() if isinstance(device, Ambient)]
        return list(dict.fromkeys(self.asked + ambient))


def equipment_of(file: LabFile, roles: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each device's drivers, and the name under which it is calibrated."""
    equipment = {}
    for role in roles:
        entry = file.devices[role]
        drivers = [connection.driver for connection in entry.connections]
        equipment[role] = {"drivers": drivers, "id": entry.id}
    return equipment
