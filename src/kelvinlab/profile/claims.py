"""A lab's hold on its instruments, which one process at a time may drive."""

import json
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from kelvinlab.devices.drivers.driver import Link
from kelvinlab.profile.device_entry import MANUAL, SIMULATED, Connection
from kelvinlab.profile.lab_file import LabFile
from kelvinlab.profile.locks import driving

_EPICS_ADDRESSES = {"prefix", "read_pv"}


def _is_this_labs_own(connection: Connection, file: LabFile, role: str) -> bool:
    """Whether nothing says that the same words in another lab mean the same instrument."""
    if file.devices[role].is_used_as_it_is:
        return _EPICS_ADDRESSES.isdisjoint(connection.options)
    top = connection.driver.partition(":")[0].partition(".")[0]
    is_beside = (file.folder / f"{top}.py").is_file() or (file.folder / top).is_dir()
    return connection.is_users and is_beside and not connection.options


def _instrument(connection: Connection, file: LabFile, role: str) -> str:
    """A name that is the same in every lab.toml that means this instrument."""
    options = connection.options
    if connection.driver == "watched-folder":
        folder = file.folder / Path(str(options.get("folder"))).expanduser()
        options = {"files": folder.resolve() / str(options.get("pattern", "*")).lower()}
    name = [connection.driver, options]
    if _is_this_labs_own(connection, file, role):
        name.append(str(file.folder))
    return json.dumps(options.get("address") or name, sort_keys=True, default=str)


def instruments_of(file: LabFile, role: str) -> list[str]:
    """The names under which a device's instruments are locked and noted."""
    return [
        _instrument(connection, file, role)
        for connection in file.devices[role].connections
        if connection.driver not in (MANUAL, SIMULATED)
    ]


class Claims:
    """A lab's links by their address, and the locks on its instruments, until a `with` ends."""

    def __init__(self, file: LabFile) -> None:
        self.links: dict[str, Link] = {}
        self._file = file
        self._held = ExitStack()
        self._claimed: set[str] = set()
        self._claiming = threading.Lock()

    def claim(self, role: str) -> None:
        """Raises `InputError` if another lab is driving one of this device's instruments."""
        with self._claiming:
            for instrument in instruments_of(self._file, role):
                if instrument not in self._claimed:
                    lock = driving(instrument, f"the {role} of {self._file.name}")
                    self._held.enter_context(lock)
                    self._claimed.add(instrument)

    def claim_all(self) -> None:
        """As `claim`, for every real device."""
        for role in self._file.real_devices:
            self.claim(role)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._held:
            for link in self.links.values():
                link.close()
