"""A session's hold on its devices: it starts them safely, and sees them safe at the end."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from kelvinlab.devices.ambient import Ambient
from kelvinlab.devices.instrument import Instrument
from kelvinlab.devices.protocols import commands_of
from kelvinlab.devices.sim.twin import Twinned
from kelvinlab.devices.sim.world import World
from kelvinlab.devices.together import at_once
from kelvinlab.errors import CLOSED, InputError, PluginError, StorageError, UnsafeError, explain
from kelvinlab.profile.as_it_is import connect_as_it_is
from kelvinlab.profile.backends import Backend
from kelvinlab.profile.claims import Claims, instruments_of
from kelvinlab.profile.driver_loading import mistakes_of
from kelvinlab.profile.driver_mistakes import driver_mistakes
from kelvinlab.profile.heartbeat import heartbeat
from kelvinlab.profile.lab_file import LabFile, WrongDevices
from kelvinlab.profile.ledger import Ledger, Note
from kelvinlab.profile.notifying import notify, remember_command
from kelvinlab.user_code import located, place_of

_HEAD_START_S = 2.0  # for what is safe at every start, before a user's driver is imported
_log = logging.getLogger("kelvinlab")


def require_no_problem(problems: Iterable[str | None]) -> None:
    """Raise `UnsafeError` with each safe step that was not confirmed."""
    if lines := list(filter(None, problems)):
        raise UnsafeError("\n".join([*lines, "Then run: kelvinlab safe"]))


class Custody:
    """It notes on disk what it energises. `devices` leaves out those that are used as they are.

    Without a `data` folder it keeps no notes, and is good only for `rescue`.
    """

    def __init__(self, file: LabFile, devices: MutableMapping[str, Any], data: Path | None) -> None:
        self._file = file
        self._data = data
        with suppress(InputError):
            remember_command(file.path)
        self._of_the_lab = devices
        self.devices: dict[str, Instrument] = {
            role: device
            for role, device in devices.items()
            if not file.devices[role].is_used_as_it_is
        }
        self._real = {
            role: self.devices[role] for role in file.real_devices if role in self.devices
        }
        self.identities: dict[str, str] = {}
        self.rescued: set[str] = set()  # the roles that have had their safe step at this start
        self.on_problem: Callable[[str], None] = lambda problem: None
        self._ledger = Ledger(data, file.path) if data and self._real else None
        self._held: list[Instrument] = []
        self._told: set[str] = set()
        self._is_rescuing_or_closing = False
        self._is_refusing = False
        self._exit = ExitStack()

    # The notes on disk, which are of real devices alone

    def _instrument(self, role: str) -> str | None:
        return next(iter(instruments_of(self._file, role)), None)

    def _notes_on(self, role: str) -> list[Note]:
        return self._ledger.notes_on(role, self._instrument(role)) if self._ledger else []

    def _note(self, device: Instrument) -> None:
        if self._is_refusing:
            raise InputError(CLOSED)
        if self._ledger and device.is_noted and device.name in self._real:
            self._ledger.write(device.name, self._instrument(device.name))

    def _tell_outcome(self, device: Instrument) -> None:
        role = device.name
        if role in self._told and not device.problem:
            self._told.discard(role)
            _log.warning("%s is now seen to be safe", role)
        elif device.problem and role not in self._told:
            self._told.add(role)
            _log.critical("%s", device.problem)
            self._notify(device)
            self.on_problem(device.problem)

    def _notify(self, device: Instrument) -> None:
        facts = {"device": device.name, "simulated": self._file.simulated}
        notify(self._file.path, self._data, "unsafe", str(device.problem), **facts)

    def _note_outcome(self, device: Instrument) -> None:
        self._tell_outcome(device)
        role = device.name
        if self._ledger is None or role not in self._real:
            return
        with suppress(StorageError):  # a full disk must not stop the other devices' safe steps
            if device.problem:
                self._ledger.write(role, self._instrument(role), device.problem)
            else:
                for note in self._notes_on(role):
                    note.strike_out()

    def _take(self, device: Instrument, backend: object) -> None:
        device.backend = backend
        device.before_energising = self._note
        device.after_safe_step = self._note_outcome
        self._held.append(device)

    def _take_real(self, device: Instrument, claims: Claims) -> Backend:
        backend = Backend(self._file, device.name, claims.links)
        self._exit.callback(backend.close)
        self._take(device, backend)
        return backend

    # The safe steps with which a start begins

    def _is_safe_at_start(self, role: str) -> bool:
        return self._file.devices[role].role.safe_at_start

    def _rescue(self, device: Instrument, claims: Claims) -> None:
        """The safe step, through whichever of its drivers can be loaded."""
        role = device.name
        claims.claim(role)
        self._take_real(device, claims).open()
        self.rescued.add(role)
        if self._is_safe_at_start(role):
            device.make_safe_at_start()
            return
        device.make_safe()
        if not device.problem and not device.is_manual:
            _log.warning("%s had not been seen to be safe, and now is", role)

    def rescue(self) -> Claims:
        """Make safe what must be at every start, and what an earlier process left on.

        No failure holds up the rest.
        """
        claims = self._exit.enter_context(Claims(self._file))
        first = {
            role: threading.Event()  # set once its attempt has ended
            for role in self._real
            if self._is_safe_at_start(role) and role not in self.rescued
        }
        left_on = [role for role in self._real if role not in first and self._notes_on(role)]

        def attempt(device: Instrument) -> None:
            role = device.name
            connections = self._file.devices[role].connections
            if role not in first and any(one.is_users for one in connections):
                for has_ended in first.values():
                    has_ended.wait(_HEAD_START_S)
            with suppress(InputError):  # another process drives it, as starting the lab will say
                self._rescue(device, claims)
            if role in first:
                first[role].set()

        self._is_rescuing_or_closing = True
        at_once(attempt, [self._real[role] for role in [*first, *left_on]])
        self._is_rescuing_or_closing = False
        return claims

    # Starting

    @contextmanager
    def _starting(self, role: str) -> Iterator[None]:
        """A failure is told with all else that is wrong with the lab's drivers."""
        try:
            yield
        except Exception as error:
            own = [f"devices.{role}: {mistake}" for mistake in mistakes_of(error)]
            wrong = WrongDevices(self._file, [*own, *driver_mistakes(self._file)])
            if len(wrong.mistakes) > 1:
                raise wrong from error
            raise InputError(f"device {role!r} could not be started: {explain(error)}") from error

    def start(self) -> None:
        """Connect the real devices, after the safe steps that come first."""
        if not self._file.real_devices:
            return
        claims = self.rescue()
        self.require_safe()
        claims.claim_all()
        for role, device in self._real.items():
            with self._starting(role):
                self._connect(device, claims)
        self._exit.enter_context(heartbeat(self._real.values()))

    def _connect(self, device: Instrument, claims: Claims) -> None:
        if device not in self._held:
            self._take_real(device, claims)
        self.identities[device.name] = device.backend.connect()
        if isinstance(device, Ambient) or not device.is_manual:
            device.read()

    def _simulate(self, role: str, world: World) -> object:
        simulator = self._file.devices[role].role.simulator
        if simulator is None:
            raise InputError(f"device {role!r} has no simulator; name its driver")
        try:
            world.parts[role] = simulator(world, role)
        except Exception as error:
            if place_of(error) is None:
                raise
            raise PluginError(f"the simulator of {role} failed: {located(error)}") from error
        return world.parts[role]

    def start_simulated(self, world: World) -> None:
        """Give the simulated devices their back ends, and each real one among them a twin."""
        for role, device in self.devices.items():
            if role in self._real:
                with suppress(Exception):  # a real device need not state what a simulator needs
                    twin = self._simulate(role, world)
                    device.backend = Twinned(device.backend, twin, commands_of(type(device)))
            else:
                self._take(device, self._simulate(role, world))
                device.read()

    def start_others(self, loop: asyncio.AbstractEventLoop) -> None:
        """Put each device that is used as it is in its stand-in's place. `loop` is the engine's."""
        for name in self._file.real_devices:
            if name not in self.devices:
                with self._starting(name):
                    connected = connect_as_it_is(self._file, name, loop)
                self._exit.callback(connected.close)
                self._of_the_lab[name] = connected.device
                self.identities[name] = connected.identity

    # Making safe

    def leave(self, devices: Iterable[Instrument] | None = None) -> None:
        """Make safe those of these, or of all, that have been commanded."""
        at_once(lambda device: device.leave(), self._held if devices is None else devices)

    def leave_urgent(self) -> None:
        """Make safe what may not stay on for a moment without its plan."""
        self.leave(device for device in self._held if device.is_urgent)

    def try_again(self) -> None:
        """Repeat each safe step that was not confirmed."""
        unconfirmed = [device for device in self._held if device.problem]
        at_once(lambda device: device.make_safe(), unconfirmed)

    def refuse_commands(self) -> None:
        """From now on, what has been made safe stays so."""
        self._is_refusing = True

    def hurry(self) -> None:
        """Cut short each ramp to a safe state."""
        for device in self._held:
            device.hurry.set()

    @property
    def is_ramping_down(self) -> bool:
        """Whether any device is on a ramp to its safe state."""
        return any(device.is_ramping_down for device in self._held)

    @property
    def is_making_safe(self) -> bool:
        """Whether a safe step is under way, or about to be."""
        return self._is_rescuing_or_closing or any(device.is_making_safe for device in self._held)

    def require_safe(self) -> None:
        """Raise `UnsafeError` if any safe step was not confirmed."""
        require_no_problem(device.problem for device in self.devices.values())

    def release(self) -> None:
        """Let other processes have the instruments. This session drives nothing from now on."""
        with self._exit:
            held = self._held
            self._held = []
            for device in held:
                device.detach()

    def close(self) -> None:
        """Make safe what this session commanded, and what is safe at every start.

        `require_safe` then tells how that went.
        """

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
