"""How often sound benches' 95 % intervals hold the truth, and how often their checks cry wolf.

With no arguments, as in `make validate`, it takes the papers' five experiments, those of
thermometry, and then the cases in `cases/`. It also takes one of those, or any other experiment
after those that calibrate for it:

python benchmarks/validate.py ft-linearity ft-thermometry --benches 150 --set bracket=true
"""

import gc
import os
import secrets
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np
from chains import CHAINS
from tqdm import tqdm
from trials import one_bench, summary

from kelvinlab.cli.options import set_option

gc.set_threshold(100_000)  # as the command line does

THERMOMETRY = (
    ("thermometer-calibration",),
    ("fixed-point-plateau",),
    ("sakuma-hattori", "thermometer-reading"),
    ("sakuma-hattori",),
    ("size-of-source",),
    ("linearity",),
)
HELD = (0.92, 0.98)
RATIO = (0.85, 1.15)
MOST_ALARMS = 0.02


def cases():
    """Each module in `cases/` has `CASES`: by name, a function from a seed to a `Bench`."""
    found = {}
    for path in sorted(Path(__file__).with_name("cases").glob("*.py")):
        found |= import_module(f"cases.{path.stem}").CASES
    return found


def studies(chain, lab, settings):
    """By name, what takes a seed and gives a `Bench`."""
    known = cases()
    if len(chain) == 1 and chain[0] in known:
        return {chain[0]: known[chain[0]]}
    chains = [chain] if chain else CHAINS + THERMOMETRY
    plain = {names[-1]: partial(one_bench, names, lab=lab, **settings) for names in chains}
    return plain if chain else plain | known


def mark(is_inside):
    """What follows a row that misses its target."""
    return "" if is_inside else " OUTSIDE"


def report(experiment, outcomes):
    """Prints a row for each result, and returns whether all met their targets."""
    benches = [outcome.trials for outcome in outcomes if outcome.trials]
    names = benches[0] if benches else ()
    met = True
    for name in names:
        trials = [bench[name] for bench in benches if name in bench]
        held, ratio, without = summary(trials)
        u = np.median([trial.u for trial in trials])
        largest = Counter(trial.largest for trial in trials).most_common(1)[0][0]
        is_inside = HELD[0] <= held <= HELD[1] and RATIO[0] <= ratio <= RATIO[1]
        met &= is_inside
        cells = (
            experiment,
            name,
            len(trials),
            f"{u:.2g}",
            f"{100 * held:.1f} %",
            f"{ratio:.2f}",
            largest,
            "–" if np.isnan(trials[0].narrowed) else f"{100 * without:.0f} %",
        )
        print("| " + " | ".join(map(str, cells)) + " |" + mark(is_inside), flush=True)
    return met


def report_alarms(outcomes):
    """Prints each experiment's share of runs with an alarm, and returns whether all are few."""
    print("\n| Experiment | Runs | With an alarm |\n|---|---|---|")
    met = True
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome.alarms):
        runs = [outcome.alarms[name] for outcome in outcomes if name in outcome.alarms]
        share = sum(map(bool, runs)) / len(runs)
        is_inside = share <= MOST_ALARMS
        met &= is_inside
        print(f"| {name} | {len(runs)} | {100 * share:.1f} % |{mark(is_inside)}")
    for outcome in outcomes:
        for alarm in filter(None, outcome.alarms.values()):
            print(f"ALARM {alarm}")
    return met


@click.command()
@click.argument("chain", nargs=-1)
@click.option("--benches", default=400)
@click.option("--first-seed", type=int, help="To repeat a study.")
@click.option("--lab")
@click.option("--workers", type=int, help="By default, one for each core.")
@set_option
def main(chain, benches, first_seed, lab, workers, settings):
    first = secrets.randbelow(2**30) if first_seed is None else first_seed
    print(f"Seeds from {first}\n")
    print(
        "| Experiment | Result | Benches | Median u | Held | RMS ratio "
        "| Largest component | Held without it |"
    )
    print("|---" * 8 + "|")
    seeds = range(first, first + benches)
    met = True
    everything = []
    with ProcessPoolExecutor(workers) as pool:
        for name, study in studies(chain, lab, settings).items():
            outcomes = list(tqdm(pool.map(study, seeds), name, benches, leave=False, disable=None))
            met &= report(name, outcomes)
            everything += outcomes
    met &= report_alarms(everything)
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
