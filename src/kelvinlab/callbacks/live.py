"""A run while it happens: progress, a running estimate and, on request, a table of readings."""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TextIO

import numpy as np
from tqdm import tqdm

from kelvinlab.callbacks.analysis import Analysis
from kelvinlab.journal.display import printable
from kelvinlab.journal.encoding import fitted
from kelvinlab.journal.result import Result, judged, name_of
from kelvinlab.journal.streams import NOT_READINGS

_PERIOD_S = 1.0
_ROW_PERIOD_S = 0.25
_BURST = 40.0  # rows that may come at once
_BUSY_SHARE = 0.1  # of the time, at most, goes to running estimates


class LiveView:
    """Writes at a bounded rate. `table` is the stream for readings; `publish` is handed each running estimate."""

    def __init__(
        self,
        start: Mapping[str, Any],
        analysis: Analysis | None,
        *,
        table: TextIO | None = None,
        publish: Callable[[Result], None] | None = None,
    ) -> None:
        self._start = start
        self._analysis = analysis
        self._table = table
        self._publish = publish
        self._name = printable(name_of(start)) + " (simulated)" * bool(start.get("simulated"))
        self._bar = tqdm(
            total=start.get("num_points"),
            desc=self._name,
            bar_format="{desc} {bar:20} {n_fmt}/{total_fmt}{postfix}",
            dynamic_ncols=True,
            leave=False,
            disable=None,
        )
        self._columns: dict[str, dict[str, str]] = {}
        self._shown: dict[str, str] | None = None
        self._events = 0
        self._next_estimate = time.monotonic() + _PERIOD_S
        self._row_allowance = _BURST
        self._last_row = time.monotonic()
        self._visit = None
        self._reported: set[str] = set()

    def __call__(self, name: str, document: Any) -> None:
        if name == "descriptor" and document["name"] not in NOT_READINGS:
            self._columns[document["uid"]] = _columns(document)
        elif name == "event" and document["descriptor"] in self._columns:
            self._events += 1
            self._bar.total = self._bar.total and max(self._bar.total, self._events)
            self._bar.update()
            if self._table:
                self._print_row(self._columns[document["descriptor"]], document["data"])
            if self._analysis and time.monotonic() >= self._next_estimate:
                self._estimate(self._analysis)
        elif name == "stop":
            self.close()

    def close(self) -> None:
        self._bar.close()

    def _print_row(self, columns: dict[str, str], data: Mapping[str, Any]) -> None:
        """Every row of a short or slow run; of a long, fast one, a sample and the first of each view."""
        now = time.monotonic()
        self._row_allowance = min(
            self._row_allowance + (now - self._last_row) / _ROW_PERIOD_S, _BURST
        )
        self._last_row = now
        matters = (self._start.get("num_points") or 0) <= _BURST or data.get("visit") != self._visit
        self._visit = data.get("visit")
        if self._row_allowance < (1 if matters else _BURST):
            return
        self._row_allowance -= 1
        if columns != self._shown:
            self._shown = columns
            self._write(f"{'event':>7}" + "".join(f"  {title:>12}" for title in columns.values()))
        cells = (
            f"{data[k]:.7g}" if isinstance(data[k], float | np.floating) else str(data[k])
            for k in columns
        )
        widths = (max(len(title), 12) for title in columns.values())
        self._write(
            f"{self._events:>7}"
            + "".join(f"  {c:>{w}}" for c, w in zip(cells, widths, strict=True))
        )

    def _write(self, line: str) -> None:
        stream = self._table or sys.stderr
        tqdm.write(fitted(printable(line), stream), file=stream)
        stream.flush()

    def _estimate(self, analysis: Analysis) -> None:
        began = time.monotonic()
        if outcome := analysis.estimate():
            fields = judged(outcome, outcome.checks())
            values = fields["results"]
            chief = sorted(
                values.items(), key=lambda item: (bool(item[1].u), len(item[1].budget) > 4)
            )[-2:]
            text = printable("; ".join(f"{name} = {value}" for name, value in chief))
            if self._bar.disable:
                self._write(f"{self._name}, after {self._events} events: {text}")
            else:
                self._bar.set_postfix_str(text)
            if self._publish:
                self._publish(
                    Result.of(self._start, "running", self._events, series=outcome.series, **fields)
                )
            self._report_doubts(fields["checks"])
        period = _PERIOD_S * (5 if self._bar.disable and outcome and not self._publish else 1)
        self._next_estimate = time.monotonic() + max(
            period, (time.monotonic() - began) / _BUSY_SHARE
        )

    def _report_doubts(self, checks: list[dict[str, Any]]) -> None:
        """Each kind once, as soon as it is seen, so that the operator need not wait for the end."""
        for check in checks:
            if check["affects"] and check["name"] not in self._reported:
                self._reported.add(check["name"])
                self._write(f"doubtful so far: {check['message']}")


def _columns(descriptor: Mapping[str, Any]) -> dict[str, str]:
    """The view and the scalars that the devices think worth showing, each with its title."""
    keys = descriptor["data_keys"]
    hinted = [
        "view",
        *(
            field
            for hints in descriptor.get("hints", {}).values()
            for field in hints.get("fields", ())
        ),
    ]
    scalars = [key for key in keys if not keys[key]["shape"] and "external" not in keys[key]]
    chosen = [key for key in hinted if key in scalars] or scalars
    return {
        key: key + (f" / {keys[key]['units']}" if keys[key].get("units") else "")
        for key in chosen[:6]
    }
