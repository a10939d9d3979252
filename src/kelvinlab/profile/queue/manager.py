"""bluesky-queueserver's manager, but that on SIGTERM the worker may make the devices safe first."""

import os
import signal
import sys
from pathlib import Path
from typing import Any

from bluesky_queueserver.manager import start_manager

from kelvinlab.profile.queue.folder import QueueFolder


class _Watchdog(start_manager.WatchdogProcess):
    def run(self) -> None:
        own = os.getpid()

        def end(number: int, frame: Any) -> None:
            is_the_manager = os.getpid() == own  # children inherit handlers
            if is_the_manager and self._re_worker and self._re_worker.is_alive():
                self._re_worker.terminate()
                self._re_worker.join(QueueFolder(Path(os.environ["KELVINLAB_DATA"])).patience_s)
            sys.exit(128 + number)

        signal.signal(signal.SIGTERM, end)
        super().run()


if __name__ == "__main__":
    start_manager.WatchdogProcess = _Watchdog
    sys.exit(start_manager.start_manager())
