"""Real back ends: made from lab.toml, and driven by one process at a time."""

import hashlib
import json
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from filelock import FileLock, Timeout
from ophyd.ophydobj import OphydObject as OphydBase

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.drivers.driver import Driver, Link, Place
from kelvinlab.devices.drivers.foreign import Adaptation, OphydObject
from kelvinlab.errors import InputError
from kelvinlab.formats.files import read_frames
from kelvinlab.formats.scans import read_interferograms, read_spectra, require_spacing
from kelvinlab.profile.lab_file import DRIVERS, SIMULATED, Connection, LabFile
from kelvinlab.profile.roles import ROLES
from kelvinlab.settings.model import parse


class _Files:
    """The readers that a watched folder is handed."""

    frames = staticmethod(read_frames)

    @staticmethod
    def scans(path: Path, channel: str | None, spacing_cm: float | None) -> tuple[Array | None, Array]:
        if not spacing_cm:
            spectra = read_spectra(path, "wavenumber_per_cm", channel)
            return spectra.axis, spectra.rows
        require_spacing(scans := read_interferograms(path, channel), spacing_cm)
        return None, scans.rows


class _UsersOwn(Driver):
    """The RunEngine, a settling loop and the suspenders' watch may all call it, so they take turns."""

    def __init__(self, kind: type, arguments: dict[str, Any]) -> None:
        self._kind, self._arguments, self._lock = kind, arguments, threading.RLock()
        self._backend: Any = None

    def lacks(self, method: str) -> str | None:
        return None if hasattr(self._kind, method) else f"has no {method}"

    def identity(self) -> str:
        self._backend = self._kind(**self._arguments)
        return str(self._backend.identity()) if hasattr(self._backend, "identity") else self._kind.__name__

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self._backend, name)

        def call(*arguments: Any, **options: Any) -> Any:
            with self._lock:
                return attribute(*arguments, **options)

        return call if callable(attribute) else attribute


def _home(file: LabFile) -> Path:
    return file.path.parent if file.path else Path()


def _driver(connection: Connection, place: Place) -> Driver:
    if kind := DRIVERS.get(connection.driver):
        return kind(parse(kind.Options, connection.options, "options"), place)
    module, _, name = connection.driver.partition(":")
    kind = getattr(import_module(module), name)
    if not (isinstance(kind, type) and issubclass(kind, OphydBase)):
        return _UsersOwn(kind, connection.options)
    ours = {key: value for key, value in connection.options.items() if key in Adaptation.model_fields}
    theirs = {key: value for key, value in connection.options.items() if key not in ours}
    return OphydObject(parse(Adaptation, ours, "options"), place, kind, theirs)


def required_methods(role: str, config: Any) -> list[str]:
    """Those of the protocol that the role's device declares for its back end."""
    protocols = (
        base
        for base in get_type_hints(ROLES[role].device)["backend"].__mro__
        if base.__module__.startswith("kelvinlab")
    )
    methods = [name for protocol in protocols for name in vars(protocol) if not name.startswith("_")]
    unused = "interferogram" if getattr(config, "sample_spacing_cm", True) is None else "spectrum"
    return [name for name in methods if name != unused]


class Backend:
    """A role's drivers as one: each method goes to the first of them that has it."""

    def __init__(self, file: LabFile, role: str, links: dict[str, Link]) -> None:
        entry, device = file.devices[role], ROLES[role].device
        positions, channels = getattr(device, "positions", ()), getattr(device, "channels", 1)
        place = Place(role, entry.config, positions, channels, _home(file), _Files, links)
        self._drivers: Sequence[Driver] = [_driver(connection, place) for connection in entry.connections]
        self._serving: dict[str, Driver] = {}
        for method in required_methods(role, entry.config):
            if (driver := next((driver for driver in self._drivers if not driver.lacks(method)), None)) is None:
                causes = (
                    f"{c.driver} {d.lacks(method)}" for c, d in zip(entry.connections, self._drivers, strict=True)
                )
                raise InputError(f"its drivers cannot fill this role: {'; '.join(causes)}")
            self._serving[method] = driver

    def connect(self) -> str:
        """Returns the instruments' identities. Nothing moves."""
        return "; ".join(driver.identity() for driver in self._drivers)

    def close(self) -> None:
        for driver in self._drivers:
            with suppress(Exception):  # most have nothing of their own to close
                driver.close()  # type: ignore[attr-defined]

    def __getattr__(self, name: str) -> Any:
        serving = self._serving.get(name) or next((driver for driver in self._drivers if hasattr(driver, name)), None)
        return getattr(serving, name)


def _instrument(connection: Connection, file: LabFile) -> str:
    """A name that is the same in every lab.toml that means this instrument."""
    options = connection.options
    if connection.driver == "watched-folder":
        folder = _home(file) / Path(str(options.get("folder"))).expanduser()
        options = {"files": folder.resolve() / str(options.get("pattern", "*")).lower()}
    return json.dumps(options.get("address") or [connection.driver, options], sort_keys=True, default=str)


@contextmanager
def connections(file: LabFile) -> Iterator[dict[str, Link]]:
    """Locks each instrument, whichever lab.toml or data folder names it, and closes the lab's links at the end."""
    instruments = {
        _instrument(c, file): role
        for role, entry in file.devices.items()
        for c in entry.connections
        if c.driver not in ("manual", SIMULATED)
    }
    # Not the user's own temporary folder, where there is one for all: two users must meet at the same lock.
    folder = Path("/tmp") if Path("/tmp").is_dir() else Path(tempfile.gettempdir())
    links: dict[str, Link] = {}
    with ExitStack() as held:
        for instrument, role in sorted(instruments.items()):
            path = folder / f"kelvinlab-{hashlib.sha256(instrument.encode()).hexdigest()[:16]}.lock"
            try:
                held.enter_context(FileLock(path, timeout=0, mode=0o666, thread_local=False))
            except (Timeout, PermissionError):
                raise InputError(
                    f"another kelvinlab process is driving the {role} of {file.name}; "
                    "close that console or stop that queue first"
                ) from None
        try:
            yield links
        finally:
            for link in links.values():
                link.close()
