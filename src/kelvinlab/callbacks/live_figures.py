"""An experiment's figures while it runs, in a window or a notebook's cell."""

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
from kelvinlab.journal.result import Result

_PERIOD_S = 1.0
_BUSY_SHARE = 0.2
_MOST_PLOTS = 6


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def has_screen() -> bool:
    return sys.platform in ("darwin", "win32") or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )


class LiveFigures:
    """`publish` may be called from any thread. Drawing happens in `refresh`, since windows need the main thread."""

    def __init__(self, plots_of: Callable[[Result], list[Plot]]) -> None:
        self.enabled = in_notebook() or has_screen()
        self.figure: Any = None
        self._plots_of = plots_of
        self._pending: Result | None = None
        self._cell: Any = None
        self._shown_uid, self._next = "", 0.0

    def publish(self, result: Result) -> None:
        self._pending = result

    def block(self, finished: threading.Event) -> None:
        """What the RunEngine's caller does while it waits: bluesky's `DuringTask`."""
        while not finished.wait(0.05):
            self.refresh()
        self.refresh(now=True)

    def refresh(self, now: bool = False) -> None:
        if not self.enabled:
            return
        try:
            if self._pending and (now or time.monotonic() >= self._next):
                began, result, self._pending = time.monotonic(), self._pending, None
                self._draw(result)
                self._next = time.monotonic() + max(
                    _PERIOD_S, (time.monotonic() - began) / _BUSY_SHARE
                )
            if self.figure:
                self.figure.canvas.flush_events()
        except Exception as error:
            self.enabled = False
            logging.getLogger("kelvinlab").warning(
                "carrying on without figures: %s", explain(error)
            )

    def _draw(self, result: Result) -> None:
        import matplotlib
        from matplotlib.figure import Figure

        if not (plots := self._plots_of(result)[:_MOST_PLOTS]):
            return
        columns = min(len(plots), 2)
        rows = math.ceil(len(plots) / columns)
        size = (6.0 * columns, 2.8 * rows)
        with matplotlib.rc_context(STYLE):
            self.figure = (
                Figure(size, layout="constrained") if in_notebook() else self._window(size)
            )
            self.figure.clear()
            for place, plot in enumerate(plots, 1):
                plot.on(self.figure.add_subplot(rows, columns, place), result.simulated)
            if in_notebook():
                self._update_cell(result.uid)
            else:
                self.figure.canvas.draw()

    def _window(self, size: tuple[float, float]) -> Any:
        from matplotlib import pyplot

        if self.figure is None or not pyplot.fignum_exists(self.figure.number):
            self.figure = pyplot.figure("kelvinlab", size, layout="constrained")
            if self.figure.canvas.required_interactive_framework is None:
                raise RuntimeError(f"matplotlib's {pyplot.get_backend()} backend has no windows")
            self.figure.show()
        return self.figure

    def _update_cell(self, uid: str) -> None:
        import io

        from IPython.display import Image, display

        self.figure.savefig(picture := io.BytesIO(), format="png", dpi=80)
        if uid == self._shown_uid:
            self._cell.update(Image(picture.getvalue()))
        else:
            self._cell, self._shown_uid = display(Image(picture.getvalue()), display_id=True), uid
