"""A lab's devices, for whoever must know which of them a plan asks for by name."""

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import Any


class AskedDevices(Mapping[str, Any]):
    """A subclass has `__getitem__`. A plan that only looks through the devices never calls it."""

    def __init__(self, devices: Mapping[str, Any]) -> None:
        self._devices = devices

    def __contains__(self, name: object) -> bool:
        return name in self._devices

    def __iter__(self) -> Iterator[str]:
        return iter(self._devices)

    def __len__(self) -> int:
        return len(self._devices)

    def items(self) -> ItemsView[str, Any]:
        return self._devices.items()

    def values(self) -> ValuesView[Any]:
        return self._devices.values()
