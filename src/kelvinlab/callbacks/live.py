"""A run while it happens: progress, a running estimate and, on request, a table of readings."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TextIO

import numpy as np
from tqdm import tqdm

from kelvinlab.analysis.outcome import Outcome
from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.journal.display import printable
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.metadata import Start, name_of
from kelvinlab.journal.result import Result, judged
from kelvinlab.journal.streams import holds_readings
from kelvinlab.journal.value import Value

_PERIOD_S = 1.0
_LOG_PERIOD_S = 5.0  # where each estimate takes a line of its own
_ROW_PERIOD_S = 0.25
_BURST = 40.0  # rows that may come at once
_BUSY_SHARE = 0.1  # of the time, at most, goes to running estimates
_MOST_COLUMNS = 6
_COLUMN_WIDTH = 12


def _columns(descriptor: Mapping[str, Any]) -> dict[str, str]:
    """The view and the scalars that the devices think worth showing, each with its title."""
    keys = descriptor["data_keys"]
    hinted = ["view"]
    for hints in descriptor.get("hints", {}).values():
        hinted += hints.get("fields", ())
    scalars = [key for key in keys if not keys[key]["shape"] and "external" not in keys[key]]
    chosen = [key for key in hinted if key in scalars] or scalars
    titles = {}
    for key in chosen[:_MOST_COLUMNS]:
        unit = keys[key].get("units")
        titles[key] = f"{key} / {unit}" if unit else key
    return titles


def _cell(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float | np.floating) else str(value)


def _chief(values: Mapping[str, Value]) -> list[str]:
    """The names of the last two results, preferring those with a long budget."""

    def weight(name: str) -> tuple[bool, bool]:
        return bool(values[name].u), len(values[name].budget) > 4

    return sorted(values, key=weight)[-2:]


class LiveView:
    """A subscriber that writes at a bounded rate.

    `table` is the stream for readings, and `publish` is handed each running estimate.
    """

    def __init__(
        self,
        start: Start,
        analysis: Analysis | None,
        *,
        table: TextIO | None = None,
        publish: Callable[[Result], None] | None = None,
    ) -> None:
        self._start = start
        self._analysis = analysis
        self._table = table
        self._publish = publish
        self._name = printable(name_of(start))
        if start.get("simulated"):
            self._name += " (simulated)"
        planned = start.get("num_points")
        self._planned = planned if isinstance(planned, int) else None
        self._bar = tqdm(
            total=self._planned,
            desc=self._name,
            bar_format="{desc} {bar:20} {n_fmt}/{total_fmt}{postfix}",
            dynamic_ncols=True,
            leave=False,
            disable=None,
        )
        self._columns: dict[str, dict[str, str]] = {}  # by the uid of their descriptor
        self._shown: dict[str, str] | None = None
        self._events = 0
        self._next_estimate = time.monotonic() + _PERIOD_S
        self._row_allowance = _BURST
        self._last_row = time.monotonic()
        self._visit = None
        self._reported: set[str] = set()

    def __call__(self, name: str, document: Any) -> None:
        if name == "descriptor" and holds_readings(document):
            self._columns[document["uid"]] = _columns(document)
        elif name == "event" and document["descriptor"] in self._columns:
            self._count_one()
            if self._table and self._has_room_for(document["data"]):
                self._print_row(self._columns[document["descriptor"]], document["data"])
            if self._analysis and time.monotonic() >= self._next_estimate:
                self._estimate(self._analysis)
        elif name == "stop":
            self.close()

    def close(self) -> None:
        """Take the progress bar away."""
        self._bar.close()

    def _count_one(self) -> None:
        self._events += 1
        if self._bar.total:  # a view that is taken again was not planned
            self._bar.total = max(self._bar.total, self._events)
        self._bar.update()

    def _has_room_for(self, data: Mapping[str, Any]) -> bool:
        """Every row of a short or slow run; of any other, a sample and the first of each view."""
        now = time.monotonic()
        earned = (now - self._last_row) / _ROW_PERIOD_S
        self._row_allowance = min(self._row_allowance + earned, _BURST)
        self._last_row = now
        is_short = (self._planned or 0) <= _BURST
        is_new_view = data.get("visit") != self._visit
        self._visit = data.get("visit")
        needed = 1 if is_short or is_new_view else _BURST
        if self._row_allowance < needed:
            return False
        self._row_allowance -= 1
        return True

    def _print_row(self, columns: dict[str, str], data: Mapping[str, Any]) -> None:
        heading = f"{'event':>7}"
        row = f"{self._events:>7}"
        for key, title in columns.items():
            width = max(len(title), _COLUMN_WIDTH)
            heading += f"  {title:>{width}}"
            row += f"  {_cell(data[key]):>{width}}"
        if columns != self._shown:
            self._shown = columns
            self._write(heading)
        self._write(row)

    def _write(self, line: str) -> None:
        stream = self._table or sys.stderr
        tqdm.write(fitted(printable(line), stream), file=stream)
        stream.flush()

    def _estimate(self, analysis: Analysis) -> None:
        began = time.monotonic()
        period_s = _PERIOD_S
        if outcome := analysis.estimate():
            self._show(outcome)
            if self._bar.disable and not self._publish:
                period_s = _LOG_PERIOD_S
        now = time.monotonic()
        self._next_estimate = now + max(period_s, (now - began) / _BUSY_SHARE)

    def _show(self, outcome: Outcome) -> None:
        fields = judged(outcome, outcome.checks())
        values = fields["results"]
        text = printable("; ".join(f"{name} = {values[name]}" for name in _chief(values)))
        if not self._bar.disable:
            self._bar.set_postfix_str(text)
        elif text:
            self._write(f"{self._name}, after {self._events} events: {text}")
        if self._publish:
            so_far = Result.of(
                self._start, "running", self._events, series=outcome.series, **fields
            )
            self._publish(so_far)
        self._report_doubts(fields["checks"])

    def _report_doubts(self, checks: Sequence[Mapping[str, Any]]) -> None:
        """Each kind once, as soon as it is seen, so that the operator need not wait for the end."""
        for check in checks:
            if check["affects"] and check["name"] not in self._reported:
                self._reported.add(check["name"])
                self._write(f"doubtful so far: {check['message']}")
