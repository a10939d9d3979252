"""How every benchmark is timed and reported."""

import itertools
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def side_by_side(*works, repeats=5):
    """The median time of each, taken in turns after one warm-up each."""
    turns = [[seconds(work) for work in works] for _ in range(repeats + 1)]
    return [median(times) for times in zip(*turns[1:], strict=True)]


def _peak_MB():
    """Of this process alone: ru_maxrss would inherit the parent's peak."""
    status = Path("/proc/self/status").read_text().splitlines()
    peak = next(line for line in status if line.startswith("VmHWM"))
    return int(peak.split()[1]) / 1024


def _with_peak(work, *arguments):
    answer = work(*arguments)
    return answer, _peak_MB()


def in_new_process(work, *arguments):
    """What `work` returns, and the whole process's peak memory in MB. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def row(name, ours, against, unit, limit=None):
    """`limit` is the largest ratio that meets the target."""
    ratio = ours / against
    if limit is None:
        verdict = "| – | – |"
    else:
        met = "yes" if ratio <= limit else "NO"
        verdict = f"| ≤ {limit:g} | {met} |"
    ours, against = (float(f"{figure:.3g}") for figure in (ours, against))
    return f"| {name} | {ours:g} {unit} | {against:g} {unit} | {ratio:.2g} {verdict}"


def replay(backend, method, blackbody, count):
    """Serve `count` stored readings at each set point.

    The simulator's arithmetic then counts on neither side.
    """
    simulate = getattr(backend, method)
    stored = {}

    def reading():
        kelvin = blackbody.setpoint.get()
        if kelvin not in stored:
            stored[kelvin] = itertools.cycle([simulate() for _ in range(count)])
        return next(stored[kelvin])

    setattr(backend, method, reading)
