"""A session's hold on its devices: it starts them safely, notes what it energises, and sees that safe at the end."""

import logging
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.clock import Clock
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.sim.world import World
from kelvinlab.devices.together import at_once
from kelvinlab.errors import CLOSED, InputError, KelvinlabError, StorageError, UnsafeError, explain
from kelvinlab.profile.backends import Backend, Connections, instruments_of
from kelvinlab.profile.lab_file import LabFile, load_lab, load_what_loads
from kelvinlab.profile.ledger import Ledger

_BEAT_EVERY_S = 0.2
_log = logging.getLogger("kelvinlab")


class Custody:
    def __init__(self, file: LabFile, devices: Mapping[str, Instrument], data: Path) -> None:
        self.devices, self._file = devices, file
        self.identities: dict[str, str] = {}
        self.on_problem: Callable[[str], None] = lambda problem: None
        self._ledger = None if file.is_virtual else Ledger(data, file.path)
        self._held: list[Instrument] = []
        self._told: set[str] = set()
        self._is_rescuing_or_closing = False
        self._is_refusing = False
        self._exit = ExitStack()

    # The notes on disk

    def _instrument(self, role: str) -> str | None:
        return next(iter(instruments_of(self._file, role)), None)

    def _is_noted(self, role: str) -> bool:
        return bool(self._ledger and self._ledger.notes_on(role, self._instrument(role)))

    def _note(self, device: Instrument) -> None:
        if self._is_refusing:
            raise InputError(CLOSED)
        if self._ledger and device.is_noted:
            self._ledger.write(device.name, self._instrument(device.name))

    def _note_outcome(self, device: Instrument) -> None:
        role = device.name
        if role in self._told and not device.problem:
            self._told.discard(role)
            _log.warning("%s is now seen to be safe", role)
        elif device.problem and role not in self._told:
            self._told.add(role)
            _log.critical("%s", device.problem)
            self.on_problem(device.problem)
        if self._ledger is None:
            return
        with suppress(StorageError):  # a full disk must not stop the other devices' safe steps
            if device.problem:
                self._ledger.write(role, self._instrument(role), device.problem)
            else:
                for note in self._ledger.notes_on(role, self._instrument(role)):
                    note.strike_out()

    def _take(self, device: Instrument, backend: object) -> None:
        device.backend, device.before_energising, device.after_safe_step = (
            backend,
            self._note,
            self._note_outcome,
        )
        self._held.append(device)

    # Starting

    def _is_safe_at_start(self, role: str) -> bool:
        return self._file.devices[role].role.safe_at_start

    def start_simulated(self, world: World) -> None:
        for role, device in self.devices.items():
            simulator = self._file.devices[role].role.simulator
            if simulator is None:
                raise InputError(f"device {role!r} has no simulator; name its driver")
            world.parts[role] = simulator(world, role)
            self._take(device, world.parts[role])
            device.read()

    def _rescue(self, role: str, connections: Connections) -> None:
        """The safe step, through whichever of its drivers can be loaded."""
        device = self.devices[role]
        connections.claim(role)
        backend = Backend(self._file, role, connections.links, whatever_loads=True)
        self._exit.callback(backend.close)
        self._take(device, backend)
        backend.open()
        if self._is_safe_at_start(role):
            device.make_safe_at_start()
            return
        device.make_safe()
        if not device.problem and not device.is_manual:
            _log.warning("%s had not been seen to be safe, and now is", role)

    def rescue(self) -> Connections:
        """Dump the bank, and then make safe what an earlier process left on. No failure holds up the rest."""
        connections = self._exit.enter_context(Connections(self._file))
        first = list(filter(self._is_safe_at_start, self.devices))

        def attempt(device: Instrument) -> None:
            with suppress(
                InputError
            ):  # another process drives it, and starting the lab then says so
                self._rescue(device.name, connections)

        self._is_rescuing_or_closing = True
        at_once(
            attempt,
            [
                device
                for role, device in self.devices.items()
                if role in first or self._is_noted(role)
            ],
        )
        self._is_rescuing_or_closing = False
        return connections

    def start(self) -> None:
        connections = self.rescue()
        self.require_safe()
        for role in self.devices:
            connections.claim(role)
        for role, device in self.devices.items():
            try:
                self._connect(device, connections)
            except Exception as error:
                raise InputError(
                    f"device {role!r} could not be started: {explain(error)}"
                ) from None
        self._start_heartbeat()

    def _connect(self, device: Instrument, connections: Connections) -> None:
        if device not in self._held:
            backend = Backend(self._file, device.name, connections.links)
            self._exit.callback(backend.close)
            self._take(device, backend)
        self.identities[device.name] = device.backend.connect()
        if isinstance(device, Ambient) or not device.is_manual:
            device.read()

    def _start_heartbeat(self) -> None:
        """For a watchdog in the hardware, since nothing can be made safe after SIGKILL or a power cut.

        It also falls silent while a safe step is unconfirmed, since the watchdog may succeed where that has failed.
        """
        stopped = threading.Event()

        def beat(send: Callable[[], None]) -> None:
            while not stopped.wait(_BEAT_EVERY_S):
                if any(device.problem and device.is_noted for device in self.devices.values()):
                    continue
                with suppress(Exception):  # silence is what the watchdog is for
                    send()

        for send in filter(None, (device.offered("heartbeat") for device in self._held)):
            thread = threading.Thread(target=partial(beat, send), daemon=True)
            thread.start()
            self._exit.callback(thread.join, 10.0)
        self._exit.callback(stopped.set)

    # Making safe

    def leave(self, devices: Iterable[Instrument] | None = None) -> None:
        """Make safe those of these, or of all, that have been commanded."""
        at_once(lambda device: device.leave(), self._held if devices is None else devices)

    def leave_urgent(self) -> None:
        self.leave(device for device in self._held if device.is_urgent)

    def try_again(self) -> None:
        at_once(
            lambda device: device.make_safe(), [device for device in self._held if device.problem]
        )

    def refuse_commands(self) -> None:
        """From now on, what has been made safe stays so."""
        self._is_refusing = True

    def hurry(self) -> None:
        for device in self._held:
            device.hurry.set()

    @property
    def is_ramping_down(self) -> bool:
        return any(device.is_ramping_down for device in self._held)

    @property
    def is_making_safe(self) -> bool:
        return self._is_rescuing_or_closing or any(device.is_making_safe for device in self._held)

    def require_safe(self) -> None:
        if problems := [device.problem for device in self.devices.values() if device.problem]:
            raise UnsafeError("\n".join([*problems, "Then run: kelvinlab safe"]))

    def release(self) -> None:
        """Let other processes have the instruments. This session drives nothing from now on."""
        with self._exit:
            held, self._held = self._held, []
            for device in held:
                device.detach()

    def close(self) -> None:
        """Make safe what this session commanded, and the bank. `require_safe` then tells how that went."""

        def end(device: Instrument) -> None:
            if device.problem or self._is_safe_at_start(device.name):
                device.make_safe()
            else:
                device.leave()

        self._is_rescuing_or_closing = True
        self.refuse_commands()
        try:
            at_once(end, self._held)
        finally:
            self.release()


def rescue_alone(data: Path, path: Path | None, spared: Sequence[str] = ()) -> None:
    """As `Custody.rescue`, without starting the lab, whose lab.toml may be wrong elsewhere."""
    try:
        file = load_what_loads(path)
    except KelvinlabError:
        return
    if file.is_virtual:
        return
    devices = {
        role: entry.role.device(entry.config, Clock(), name=role)
        for role, entry in file.devices.items()
    }
    custody = Custody(
        file, {role: device for role, device in devices.items() if role not in spared}, data
    )
    try:
        custody.rescue()
    finally:
        custody.release()
    custody.require_safe()


def settle_up(data: Path, path: Path | None, seen_by_hand: Sequence[str]) -> None:
    """Strike out the notes on what the operator vouches for, and take the safe step for the rest and the bank."""
    ledger = Ledger(data, path)
    for role in seen_by_hand:
        if not (notes := [note for note in ledger.notes() if note.role == role]):
            raise InputError(f"nothing is noted against {role!r}")
        for note in notes:
            note.strike_out()
    rescue_alone(data, path, spared=seen_by_hand)
    if left := ledger.warnings():
        advice = "Name its lab.toml with --lab; or see to it yourself, and run: kelvinlab safe --by-hand ROLE"
        raise UnsafeError("\n".join([*left, advice]))
    if path:
        with Connections(file := load_lab(path)) as connections:
            for role in file.devices:
                connections.claim(role)  # what another process is driving has been left to it
