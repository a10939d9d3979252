"""An experiment's figures while it runs, in a window or a notebook's cell."""

import io
import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from kelvinlab.callbacks.plot import STYLE, Plot
from kelvinlab.errors import explain
from kelvinlab.journal.display import printable
from kelvinlab.journal.result import Result
from kelvinlab.user_code import located

_PERIOD_S = 1.0
_BUSY_SHARE = 0.2
_MOST_PLOTS = 6
_log = logging.getLogger("kelvinlab")


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def has_screen() -> bool:
    """Whether a window could be opened."""
    if sys.platform in ("darwin", "win32"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


class _NoWindow(Exception):
    """No figure can be shown, of any experiment."""


class LiveFigures:
    """`publish` may be called from any thread. `refresh` draws, as windows need the main thread.

    A figure that fails ends those of its own run. A window that fails ends them all.
    """

    def __init__(self, plots_of: Callable[[Result], list[Plot]]) -> None:
        self.enabled = in_notebook() or has_screen()
        self.figure: Any = None
        self._plots_of = plots_of
        self._pending: Result | None = None
        self._cell: Any = None
        self._shown_uid = ""
        self._failed_uid = ""
        self._next_drawing = 0.0

    def publish(self, result: Result) -> None:
        """The newest result is the one that will be drawn."""
        self._pending = result

    def block(self, finished: threading.Event) -> None:
        """What the RunEngine's caller does while it waits: bluesky's `DuringTask`."""
        while not finished.wait(0.05):
            self.refresh()
        self.refresh(now=True)

    def refresh(self, now: bool = False) -> None:
        """Draw what has been published, if it is time to. This never raises."""
        if not self.enabled:
            return
        try:
            if now or time.monotonic() >= self._next_drawing:
                self._draw_pending()
            if self.figure:
                self.figure.canvas.flush_events()
        except Exception as error:
            self.enabled = False
            _log.warning("carrying on without figures: %s", explain(error.__cause__ or error))

    def _draw_pending(self) -> None:
        result = self._pending
        if result is None:
            return
        self._pending = None
        # A figure may fail on an estimate, and still suit the finished run.
        if result.uid == self._failed_uid and result.status == "running":
            return
        began = time.monotonic()
        try:
            self._draw(result)
        except _NoWindow:
            raise
        except (Exception, SystemExit) as error:
            if result.uid != self._failed_uid:
                _log.warning(
                    "carrying on without this run's figures: %s", printable(located(error))
                )
            self._failed_uid = result.uid
        ended = time.monotonic()
        self._next_drawing = ended + max(_PERIOD_S, (ended - began) / _BUSY_SHARE)

    def _draw(self, result: Result) -> None:
        import matplotlib
        from matplotlib.figure import Figure

        plots = self._plots_of(result)[:_MOST_PLOTS]
        if not plots:
            return
        columns = min(len(plots), 2)
        rows = math.ceil(len(plots) / columns)
        inches = (6.0 * columns, 2.8 * rows)
        with matplotlib.rc_context(STYLE):
            if in_notebook():
                self.figure = Figure(inches, layout="constrained")
            else:
                self._open_window(inches)
            self.figure.clear()
            for place, plot in enumerate(plots, 1):
                plot.on(self.figure.add_subplot(rows, columns, place), result.simulated)
            if in_notebook():
                self._update_cell(result.uid)
            else:
                self.figure.canvas.draw()

    def _open_window(self, inches: tuple[float, float]) -> None:
        """Unless it is open still."""
        try:
            from matplotlib import pyplot

            if self.figure is not None and pyplot.fignum_exists(self.figure.number):
                return
            self.figure = pyplot.figure("kelvinlab", inches, layout="constrained")
            if self.figure.canvas.required_interactive_framework is None:
                raise RuntimeError(f"matplotlib's {pyplot.get_backend()} backend has no windows")
            self.figure.show()
        except Exception as error:
            raise _NoWindow from error

    def _update_cell(self, uid: str) -> None:
        from IPython.display import Image, display

        drawing = io.BytesIO()
        self.figure.savefig(drawing, format="png", dpi=80)
        picture = Image(drawing.getvalue())
        if uid == self._shown_uid:
            self._cell.update(picture)
        else:
            self._cell = display(picture, display_id=True)
            self._shown_uid = uid
