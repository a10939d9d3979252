"""Which devices a run uses, and what drives them, for its start document."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from typing import Any

from kelvinlab.devices.ambient import Ambient
from kelvinlab.profile.lab_file import LabFile


class NotedDevices(Mapping[str, Any]):
    """Notes which devices a plan asks for."""

    def __init__(self, devices: Mapping[str, Any]) -> None:
        self._devices = devices
        self.asked: list[str] = []

    def __getitem__(self, role: str) -> Any:
        device = self._devices[role]
        self.asked.append(role)
        return device

    def __contains__(self, role: object) -> bool:
        return role in self._devices

    def __iter__(self) -> Iterator[str]:
        return iter(self._devices)

    def __len__(self) -> int:
        return len(self._devices)

    def items(self) -> ItemsView[str, Any]:
        return self._devices.items()

    def values(self) -> ValuesView[Any]:
        """A plan that looks through them all needs none of them for that."""
        return self._devices.values()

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
