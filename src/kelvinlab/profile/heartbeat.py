"""For a watchdog in the hardware, since nothing can be made safe after SIGKILL or a power cut."""

import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress

from kelvinlab.devices.instrument import Instrument

_BEAT_EVERY_S = 0.2
_LAST_BEAT_S = 10.0


@contextmanager
def heartbeat(devices: Collection[Instrument]) -> Iterator[None]:
    """Calls each back end's `heartbeat`, if it has one.

    All fall silent while a safe step is unconfirmed: the watchdog may succeed where that failed.
    """
    stopped = threading.Event()

    def beat(send: Callable[[], None]) -> None:
        while not stopped.wait(_BEAT_EVERY_S):
            if any(device.problem and device.is_noted for device in devices):
                continue
            with suppress(Exception):  # silence is what the watchdog is for
                send()

    threads = []
    for device in devices:
        if send := device.offered("heartbeat"):
            threads.append(threading.Thread(target=beat, args=[send], daemon=True))
            threads[-1].start()
    try:
        yield
    finally:
        stopped.set()
        for thread in threads:
            thread.join(_LAST_BEAT_S)
