"""Interrupts the plans that energise something, through the real drivers and slow emulators.

It is part of `make validate`.

python benchmarks/interruptions.py [--trials 500] [--first-seed N]
"""

import logging
import os
import random
import secrets
import signal
import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout, suppress
from itertools import cycle, product
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import click
from slow_lab import PLANS, SlowLab
from tqdm import tqdm

from kelvinlab.errors import KelvinlabError, UnsafeError
from kelvinlab.profile.measuring import measure
from kelvinlab.profile.session import Session

WAYS = ("pause", "abort", "halt", "SIGTERM", "open interlock", "lost connection")
# What each plan is there to energise, and for about how many seconds it then goes on.
TARGETS = {
    "preheat": ("preheater", 1.5),
    "pulse-heating": ("bank", 0.7),
    "coil-tuning": ("bank", 0.7),
    "pyrometer-calibration": ("lamp", 1.2),
    "ft-thermometry": ("blackbody", 1.5),
}
ANYWHEN = 0.15  # the share of interruptions that do not wait for that
DISOBEYS = 0.1  # the share of trials in which it cannot obey
WORKERS = 6  # they mostly wait


class Trial(NamedTuple):
    seed: int
    plan: str
    way: str
    could_obey: bool
    found_on: bool
    left_on: list
    said: str


def _disable(lab, role, way):
    if way == "lost connection":
        lab.wires[role].cut(600)
    elif role == "blackbody":
        lab.controller.status = 16  # manual mode
    else:
        getattr(lab, role).is_stuck = True


def _interrupt(session, lab, role, way, chance):
    engine = session.RE
    if way == "SIGTERM":
        os.kill(os.getpid(), signal.SIGTERM)
    elif way == "lost connection":
        lab.wires[role].cut(chance.uniform(0.05, 2.0))
    elif way == "open interlock":
        lab.door = False
        time.sleep(chance.uniform(0.5, 1.0))
        if chance.random() < 0.5:
            lab.door = True
        else:
            engine.abort("the door stayed open")
    else:
        getattr(engine, "request_pause" if way == "pause" else way)()


def one_trial(seed, plan, way):
    role, lasts_s = TARGETS[plan]
    roles, parameters = PLANS[plan]
    chance = random.Random(seed)
    could_obey = chance.random() >= DISOBEYS
    is_anywhen = chance.random() < ANYWHEN
    found_on = []
    said = ""
    ended = threading.Event()
    signal.signal(signal.SIGTERM, lambda number, frame: None)  # for one that comes after the end
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_STATE_HOME"] = folder
        quick = {"confirm_s": 4.0}
        lab = SlowLab(folder, ("interlock", *roles), chance.uniform(0.002, 0.02), **{role: quick})
        session = Session(Path(folder, "data"), lab.file)

        def has_begun():
            return (
                session.RE is not None
                and session.RE.state == "running"
                and (is_anywhen or role in lab.on())
            )

        def meddle():
            while not has_begun() and not ended.wait(0.002):
                pass
            if ended.wait(chance.uniform(0.0, 3.0 if is_anywhen else lasts_s)):
                return
            found_on.extend(lab.on())
            with suppress(Exception):  # the plan may have ended in that moment
                if not could_obey:
                    _disable(lab, role, way)
                if could_obey or way != "lost connection":
                    _interrupt(session, lab, role, way, chance)

        meddler = threading.Thread(target=meddle)
        meddler.start()
        try:
            with (
                Path(os.devnull).open("w") as nowhere,
                redirect_stdout(nowhere),
                redirect_stderr(nowhere),
            ):
                measure(session, plan, parameters, progress=False)
        except UnsafeError as error:
            said = str(error)
        except (KelvinlabError, SystemExit):
            pass  # it was ended before its run began, or after that
        finally:
            left_on = lab.on()
            ended.set()
            meddler.join()
            lab.close()
    return Trial(seed, plan, way, could_obey, bool(found_on), left_on, said)


def is_silent(trial):
    return any(role not in trial.said for role in trial.left_on)


def is_needless(trial):
    """Whether something was left on that could have obeyed."""
    return any(trial.could_obey or role != TARGETS[trial.plan][0] for role in trial.left_on)


def row(label, trials):
    counts = (
        len(trials),
        sum(trial.found_on for trial in trials),
        sum(bool(trial.left_on) and not is_silent(trial) for trial in trials),
        sum(map(is_silent, trials)),
        sum(map(is_needless, trials)),
        sum(bool(trial.said) and trial.could_obey and not trial.left_on for trial in trials),
    )
    return f"| {label} | " + " | ".join(map(str, counts)) + " |"


@click.command()
@click.option("--trials", "count", default=500)
@click.option("--first-seed", type=int, help="To repeat a study, as far as its timing allows.")
def main(count, first_seed):
    first = secrets.randbelow(2**30) if first_seed is None else first_seed
    cases = zip(range(first, first + count), cycle(product(PLANS, WAYS)))
    with ProcessPoolExecutor(WORKERS) as pool:
        futures = [pool.submit(one_trial, seed, plan, way) for seed, (plan, way) in cases]
        trials = [future.result() for future in tqdm(futures, leave=False, disable=None)]
    print(f"Seeds from {first}\n")
    print(
        "| Interrupted by | Trials | Found something on | Unsafe, and said so | Unsafe in silence "
        "| Unsafe, though it could obey | Called unsafe needlessly |"
    )
    print("|---" * 7 + "|")
    by_way = defaultdict(list)
    for trial in trials:
        by_way[trial.way].append(trial)
    for way, some in by_way.items():
        print(row(way, some))
    print(row("**all**", trials))
    wrong = [trial for trial in trials if is_silent(trial) or is_needless(trial)]
    for trial in trials:
        if trial in wrong or (trial.said and trial.could_obey):
            print(f"SEE {trial}")
    raise SystemExit(bool(wrong) or 2 * sum(trial.found_on for trial in trials) <= len(trials))


if __name__ == "__main__":
    main()
