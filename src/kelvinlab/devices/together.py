"""Making several devices safe at once, so that none waits for one that is slow or stuck."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence

from kelvinlab.devices.instrument import Instrument

_GLANCE_S = 0.005
_TELL_AFTER_S = 2.0
_log = logging.getLogger("kelvinlab")


def at_once(step: Callable[[Instrument], None], devices: Iterable[Instrument]) -> None:
    """Take a safe step for each device, the urgent ones first, and return when all have ended."""
    busy: set[Instrument] = set()

    def work(device: Instrument) -> None:
        try:
            step(device)
        finally:
            busy.discard(device)

    for device in sorted(devices, key=lambda device: not device.is_urgent):
        busy.add(device)
        if device.clock.instant or not device.by_hand:
            work(device)
            continue
        try:
            threading.Thread(target=work, args=[device], daemon=True).start()
        except RuntimeError:  # no thread may start while Python exits
            work(device)
    _wait_out(busy)


def _wait_out(busy: set[Instrument]) -> None:
    """Ctrl-C never abandons a safe step. It is raised afterwards; a second cuts a ramp short."""
    devices = list(busy)
    interruptions = 0
    tell_at = time.monotonic() + _TELL_AFTER_S
    is_told = threading.current_thread() is not threading.main_thread()
    while busy:
        try:
            if not is_told and (interruptions or time.monotonic() > tell_at):
                is_told = True
                names = ", ".join(device.name for device in devices if device in busy)
                _log.warning("making safe: %s; Ctrl-C twice cuts a ramp short", names)
            time.sleep(_GLANCE_S)
        except KeyboardInterrupt:
            interruptions += 1
            if interruptions > 1:
                for device in devices:
                    device.hurry.set()
    if interruptions:
        for device in devices:
            device.hurry.clear()
        raise KeyboardInterrupt


class Staged:
    """A plan's devices, staged as one. Unstaging makes safe those that the plan has moved."""

    name = "devices"
    parent = None

    def __init__(self, devices: Sequence[Instrument]) -> None:
        self._devices = list(dict.fromkeys(devices))
        self._staged: list[Instrument] = []

    def stage(self) -> list[object]:
        try:
            for device in self._devices:
                device.stage()
                self._staged.append(device)
        except Exception:
            self.unstage()
            raise
        return [self]

    def unstage(self) -> list[object]:
        staged = self._staged
        self._staged = []
        moved = [device for device in staged if device.is_moved]
        at_once(lambda device: device.leave(), moved)
        for device in staged:
            device.unstage()
        return [self]


def to_stage(devices: Sequence[object]) -> list[object]:
    """What the RunEngine stages for a plan: kelvinlab's devices as one, and any other by itself.

    Ours come last, so that they are unstaged first.
    """
    ours = [device for device in devices if isinstance(device, Instrument)]
    others = [device for device in devices if not isinstance(device, Instrument)]
    return [*others, Staged(ours)]
