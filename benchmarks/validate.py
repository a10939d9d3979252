"""How often the 95 % intervals hold the simulator's truth, over benches with fresh seeds: make validate

With no arguments it takes the five main experiments. It also takes any other, after those that calibrate for it:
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
from tqdm import tqdm

import kelvinlab
from kelvinlab.cli.options import set_option
from kelvinlab.experiments import lookup
from kelvinlab.plans.parameters import parameter_model

CHAINS = (
    ("ft-thermometry",),
    ("nesr",),
    ("wavelength-calibration", "stray-light", "spectral-response", "sdwt"),
    ("blackbody-check", "camera-calibration", "transmittance"),
    ("effective-wavelength", "pyrometer-calibration", "polarimeter-calibration", "coil-tuning", "pulse-heating"),
)
HELD, RATIO = (0.92, 0.98), (0.85, 1.15)


class Trial(NamedTuple):
    """One result on one bench. `narrowed` is the half-width that it would have without its `largest` component."""

    error: float
    u: float
    half_width: float
    largest: str
    narrowed: float

    @classmethod
    def of(cls, value, true):
        half_width, (largest, part) = value.interval95[1] - value.value, next(iter(value.budget.items()))
        narrowed = half_width * np.sqrt(max(1 - (part / value.u) ** 2, 0.0))
        return cls(value.value - true, value.u, half_width, largest.partition(" (")[0], narrowed)


def one_bench(chain, seed, lab=None, **settings):
    """Each result's trial, or the reason why a run failed. Monte Carlo changes no interval, so it is left out."""
    with tempfile.TemporaryDirectory() as data:
        for name in chain:
            quick = (
                {"monte_carlo_draws": 0}
                if "monte_carlo_draws" in parameter_model(lookup(name).plan).model_fields
                else {}
            )
            result = kelvinlab.run(
                name, data=data, lab=lab, seed=seed, **quick | (settings if name == chain[-1] else {})
            )
            if result.status != "success":
                return f"seed {seed}: {name}: {result.error}"
    return {name: Trial.of(result[name], true) for name, true in result.truth.items()}


def summary(trials):
    """The share that held the truth, 1.96 × RMS(error / half-width), and the share without the largest component."""
    error, _, half_width, _, narrowed = map(np.array, zip(*trials, strict=True))
    ratio = 1.96 * np.sqrt(np.mean((error / half_width) ** 2))
    return np.mean(np.abs(error) <= half_width), ratio, np.mean(np.abs(error) <= narrowed)


def report(experiment, outcomes):
    """Prints a row for each result, and returns whether all met their targets."""
    benches, failures = ([one for one in outcomes if isinstance(one, kind)] for kind in (dict, str))
    met = not failures
    for name in benches[0] if benches else ():
        trials = [bench[name] for bench in benches]
        (held, ratio, without), u = summary(trials), np.median([trial.u for trial in trials])
        largest = Counter(trial.largest for trial in trials).most_common(1)[0][0]
        met &= (inside := HELD[0] <= held <= HELD[1] and RATIO[0] <= ratio <= RATIO[1])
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
        print("| " + " | ".join(map(str, cells)) + " |" + " OUTSIDE" * (not inside), flush=True)
    for failure in failures:
        print(f"FAILED {failure}", flush=True)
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
    print("| Experiment | Result | Benches | Median u | Held | RMS ratio | Largest component | Held without it |")
    print("|---" * 8 + "|")
    met = True
    with ProcessPoolExecutor() as pool:
        for names in [chain] if chain else CHAINS:
            outcomes = pool.map(partial(one_bench, names, lab=lab, **settings), range(first, first + benches))
            met &= report(names[-1], list(tqdm(outcomes, names[-1], benches, leave=False, disable=None)))
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
