"""Making several devices safe at once, so that none waits for one that is slow or stuck."""

import threading
from collections.abc import Callable, Iterable, Sequence

from kelvinlab.devices.instrument import Instrument


def at_once(step: Callable[[Instrument], None], devices: Iterable[Instrument]) -> None:
    """Take a safe step for each device, the urgent ones first, and return when all have ended."""
    threads = []
    for device in sorted(devices, key=lambda device: not device.is_urgent):
        if device.clock.instant or not device.by_hand:
            step(device)
            continue
        thread = threading.Thread(target=step, args=[device], daemon=True)
        try:
            thread.start()
            threads.append(thread)
        except RuntimeError:  # no thread may start while Python exits
            step(device)
    for thread in threads:
        thread.join()


class Staged:
    """A plan's devices, staged as one. Unstaging makes safe those that the plan has moved."""

    name, parent = "devices", None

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
        staged, self._staged = self._staged, []
        ours = [device for device in staged if isinstance(device, Instrument)]
        at_once(lambda device: device.leave(), [device for device in ours if device.is_moved])
        for device in staged:
            device.unstage()
        return [self]
