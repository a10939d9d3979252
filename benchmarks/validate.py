"""How often sound benches' 95 % intervals hold the truth, and how often their checks cry wolf.

With no arguments, as in `make validate`, it takes the five main experiments. It also takes any
other, after those that calibrate for it:

python benchmarks/validate.py ft-linearity ft-thermometry --benches 150 --set bracket=true
"""

import os
import secrets
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np
from registered import lookup
from tqdm import tqdm

import kelvinlab
from kelvinlab.cli.options import set_option
from kelvinlab.plans.parameters import parameter_model

CHAINS = (
    ("ft-thermometry",),
    ("nesr",),
    ("wavelength-calibration", "stray-light", "spectral-response", "sdwt"),
    ("blackbody-check", "camera-calibration", "transmittance"),
    (
        "effective-wavelength",
        "pyrometer-calibration",
        "polarimeter-calibration",
        "coil-tuning",
        "pulse-heating",
    ),
)
HELD = (0.92, 0.98)
RATIO = (0.85, 1.15)
MOST_ALARMS = 0.02


class Trial(NamedTuple):
    """One result on one bench. `narrowed` is its half-width without its `largest` component."""

    error: float
    u: float
    half_width: float
    largest: str
    narrowed: float

    @classmethod
    def of(cls, value, true):
        half_width = value.interval95[1] - value.value
        largest, part = next(iter(value.budget.items()))
        narrowed = half_width * np.sqrt(max(1 - (part / value.u) ** 2, 0.0))
        return cls(value.value - true, value.u, half_width, largest.partition(" (")[0], narrowed)


class Bench(NamedTuple):
    """Each result's trial, the reason why a run failed if one did, and each run's failed checks."""

    trials: dict
    failure: str | None
    alarms: dict


def run_quickly(name, **parameters):
    """Monte Carlo changes no interval and no check, so it is left out."""
    if "monte_carlo_draws" in parameter_model(lookup(name).plan).model_fields:
        parameters = {"monte_carlo_draws": 0} | parameters
    return kelvinlab.run(name, **parameters)


def alarm_of(result):
    """Why a run has no result, or else its first failed check, or None."""
    failed = (check["message"] for check in result.checks if check["outcome"] == "failed")
    return result.error or next(failed, None)


def one_bench(chain, seed, lab=None, **settings):
    alarms = {}
    with tempfile.TemporaryDirectory() as data:
        for name in chain:
            own_settings = settings if name == chain[-1] else {}
            result = run_quickly(name, data=data, lab=lab, seed=seed, **own_settings)
            alarm = alarm_of(result)
            alarms[name] = f"seed {seed}: {name}: {alarm}" if alarm else None
            if result.status != "success":
                return Bench({}, alarms[name], alarms)
    trials = {
        name: Trial.of(result[name], true)
        for name, true in result.truth.items()
        if name in result.results
    }
    return Bench(trials, None, alarms)


def summary(trials):
    """Three figures of these trials.

    They are the share that held the truth, 1.96 × RMS(error / half-width), and the share that
    would have held it without the largest component.
    """
    error, _, half_width, _, narrowed = map(np.array, zip(*trials, strict=True))
    ratio = 1.96 * np.sqrt(np.mean((error / half_width) ** 2))
    return np.mean(np.abs(error) <= half_width), ratio, np.mean(np.abs(error) <= narrowed)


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
            f"{100 * without:.0f} %",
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
@set_option
def main(chain, benches, first_seed, lab, settings):
    first = secrets.randbelow(2**30) if first_seed is None else first_seed
    print(f"Seeds from {first}\n")
    print(
        "| Experiment | Result | Benches | Median u | Held | RMS ratio "
        "| Largest component | Held without it |"
    )
    print("|---" * 8 + "|")
    chains = [chain] if chain else CHAINS
    seeds = range(first, first + benches)
    met = True
    everything = []
    with ProcessPoolExecutor() as pool:
        for names in chains:
            outcomes = pool.map(partial(one_bench, names, lab=lab, **settings), seeds)
            outcomes = list(tqdm(outcomes, names[-1], benches, leave=False, disable=None))
            met &= report(names[-1], outcomes)
            everything += outcomes
    met &= report_alarms(everything)
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
