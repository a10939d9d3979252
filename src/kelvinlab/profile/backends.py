"""Real back ends: made from lab.toml, and driven by one process at a time."""

import json
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, get_type_hints

from ophyd.ophydobj import OphydObject as OphydBase

from kelvinlab.analysis.arrays import Array
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.drivers.driver import Driver, Link, Place
from kelvinlab.devices.drivers.foreign import Adaptation, OphydObject
from kelvinlab.errors import InputError, explain
from kelvinlab.experiments.importer import import_beside
from kelvinlab.experiments.role import Role
from kelvinlab.formats.files import read_frames
from kelvinlab.formats.scans import read_interferograms, read_spectra, require_spacing
from kelvinlab.profile.lab_file import DRIVERS, SIMULATED, Connection, LabFile
from kelvinlab.profile.locks import driving
from kelvinlab.settings.model import parse
from kelvinlab.settings.spelling import unspelt


class _Files:
    """The readers that a watched folder is handed."""

    frames = staticmethod(read_frames)

    @staticmethod
    def scans(
        path: Path, channel: str | None, spacing_cm: float | None
    ) -> tuple[Array | None, Array]:
        if not spacing_cm:
            spectra = read_spectra(path, "wavenumber_per_cm", channel)
            return spectra.axis, spectra.rows
        require_spacing(scans := read_interferograms(path, channel), spacing_cm)
        return None, scans.rows


class _UsersOwn(Driver):
    """The RunEngine, a settling loop and the suspenders' watch may all call it, so they take turns."""

    def __init__(self, kind: type, arguments: dict[str, Any]) -> None:
        self._kind = kind
        self._arguments = arguments
        self._lock = threading.RLock()
        self._backend: Any = None

    def lacks(self, method: str) -> str | None:
        return (
            None
            if hasattr(self._kind, method) or hasattr(self._backend, method)
            else f"has no {method}"
        )

    def open(self) -> None:
        self._backend = self._kind(**self._arguments)

    def identity(self) -> str:
        return (
            str(self._backend.identity())
            if hasattr(self._backend, "identity")
            else self._kind.__name__
        )

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self._backend, name)

        def call(*arguments: Any, **options: Any) -> Any:
            with self._lock:
                return attribute(*arguments, **options)

        return call if callable(attribute) else attribute


def _home(file: LabFile) -> Path:
    return file.path.parent if file.path else Path()


def _plain_options(connection: Connection) -> dict[str, Any]:
    return {key: unspelt(value) for key, value in connection.options.items()}


def _driver(connection: Connection, place: Place) -> Driver:
    if kind := DRIVERS.get(connection.driver):
        return kind(parse(kind.Options, connection.options, "options"), place)
    module, _, name = connection.driver.partition(":")
    kind = getattr(import_beside(place.folder, module), name)
    options = _plain_options(connection)
    if not (isinstance(kind, type) and issubclass(kind, OphydBase)):
        return _UsersOwn(kind, options)
    ours = {
        key: value for key, value in connection.options.items() if key in Adaptation.model_fields
    }
    theirs = {key: value for key, value in options.items() if key not in ours}
    return OphydObject(parse(Adaptation, ours, "options"), place, kind, theirs)


def required_methods(role: Role, config: Any) -> list[str]:
    """Those of the protocol that the role's device declares for its back end."""
    protocols = (
        base
        for base in get_type_hints(role.device)["backend"].__mro__
        if base.__module__.startswith("kelvinlab")
    )
    methods = [
        name for protocol in protocols for name in vars(protocol) if not name.startswith("_")
    ]
    unused = "interferogram" if getattr(config, "sample_spacing_cm", True) is None else "spectrum"
    return [name for name in methods if name not in (unused, *role.device.optional_methods)]


class Backend:
    """A role's drivers as one: each method goes to the first of them that has it.

    With `whatever_loads`, a wrong set-up is raised only by `connect`, so that a safe step can come before that.
    """

    def __init__(
        self, file: LabFile, role: str, links: dict[str, Link], *, whatever_loads: bool = False
    ) -> None:
        entry = file.devices[role]
        device = entry.role.device(entry.config, Clock(), name=role)
        positions = getattr(device, "positions", ())
        channels = getattr(device, "channels", 1)
        place = Place(role, entry.config, positions, channels, _home(file), _Files, links)
        self._drivers: dict[Driver, Connection] = {}
        self._failures: list[Exception] = []
        self._required = required_methods(entry.role, entry.config)
        self._is_open = False
        for connection in entry.connections:
            try:
                self._drivers[_driver(connection, place)] = connection
            except Exception as error:
                self._failures.append(error)
        self._failures += [
            InputError(self._lack(name)) for name in self._required if not self._serving(name)
        ]
        if self._failures and not whatever_loads:
            raise self._failures[0]

    def _serving(self, method: str) -> Driver | None:
        return next((driver for driver in self._drivers if not driver.lacks(method)), None)

    def _lack(self, method: str) -> str:
        causes = (
            f"{connection.driver} {driver.lacks(method)}"
            for driver, connection in self._drivers.items()
        )
        return f"its drivers cannot fill this role: {'; '.join(causes)}"

    def open(self) -> None:
        """Ready each driver, whatever becomes of the others. Nothing moves."""
        for driver in [] if self._is_open else list(self._drivers):
            try:
                driver.open()
            except Exception as error:
                self._failures.append(error)
                del self._drivers[driver]
        self._is_open = True

    def connect(self) -> str:
        """Returns the instruments' identities, once each is seen to be what lab.toml says. Nothing moves."""
        self.open()
        if self._failures:
            raise self._failures[0]
        return "; ".join(
            _identified(driver, connection) for driver, connection in self._drivers.items()
        )

    def close(self) -> None:
        for driver in self._drivers:
            with suppress(Exception):  # most have nothing of their own to close
                driver.close()  # type: ignore[attr-defined]

    def __getattr__(self, name: str) -> Any:
        if driver := self._serving(name):
            return getattr(driver, name)
        if name in self._required:
            raise InputError(f"it cannot be driven: {explain(self._failures[0])}")
        raise AttributeError(name)


def _identified(driver: Driver, connection: Connection) -> str:
    identity = driver.identity()
    stated = connection.identity
    if stated and stated.casefold() not in identity.casefold():
        raise InputError(f"it answers as {identity!r}, and lab.toml expects {stated!r}")
    if not stated and not driver.is_its_kind(identity):
        raise InputError(
            f"it answers as {identity!r}, which the driver {connection.driver} does not know; check the address. "
            'If it does take the same commands, state identity = "a part of that answer"'
        )
    return identity


def _instrument(connection: Connection, file: LabFile) -> str:
    """A name that is the same in every lab.toml that means this instrument."""
    options = connection.options
    if connection.driver == "watched-folder":
        folder = _home(file) / Path(str(options.get("folder"))).expanduser()
        options = {"files": folder.resolve() / str(options.get("pattern", "*")).lower()}
    return json.dumps(
        options.get("address") or [connection.driver, options], sort_keys=True, default=str
    )


def instruments_of(file: LabFile, role: str) -> list[str]:
    connections = file.devices[role].connections
    return [
        _instrument(one, file) for one in connections if one.driver not in ("manual", SIMULATED)
    ]


class Connections:
    """A lab's links by their address, and the locks on its instruments, until the end of a `with`."""

    def __init__(self, file: LabFile) -> None:
        self.links: dict[str, Link] = {}
        self._file = file
        self._held = ExitStack()
        self._claimed: set[str] = set()
        self._claiming = threading.Lock()

    def claim(self, role: str) -> None:
        with self._claiming:
            for instrument in instruments_of(self._file, role):
                if instrument not in self._claimed:
                    self._held.enter_context(
                        driving(instrument, f"the {role} of {self._file.name}")
                    )
                    self._claimed.add(instrument)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._held:
            for link in self.links.values():
                link.close()
