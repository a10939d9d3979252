"""How often the 95 % intervals hold the simulator's truth, over many benches.

python benchmarks/intervals.py 200 ft-thermometry --lab examples/precise-lab.toml --set bracket=true

Experiments named before the last one run first, with their defaults, to calibrate each bench.
"""

import os
import secrets
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np

import kelvinlab
from kelvinlab.cli.options import set_option


def one_bench(experiments, lab, settings, seed):
    with tempfile.TemporaryDirectory() as data:
        for name in experiments[:-1]:
            kelvinlab.run(name, data=data, lab=lab, seed=seed)
        result = kelvinlab.run(experiments[-1], data=data, lab=lab, seed=seed, **settings)
    assert result.status == "success", (seed, result.error)
    values = {name: result[name] for name in result.truth}
    errors = {name: (v.value - result.truth[name], v.u, v.interval95[1] - v.value) for name, v in values.items()}
    return errors, bool(result.warnings)


@click.command()
@click.argument("benches", type=int)
@click.argument("experiments", nargs=-1, required=True)
@click.option("--lab")
@set_option
def main(benches, experiments, lab, settings):
    first, rows, warned = secrets.randbelow(2**30), defaultdict(list), 0
    with ProcessPoolExecutor() as pool:
        for errors, warning in pool.map(partial(one_bench, experiments, lab, settings), range(first, first + benches)):
            warned += warning
            for name, row in errors.items():
                rows[name].append(row)
    print(f"{benches} benches from seed {first}; {warned} had a warning")
    print("| Result | Median u | 95th percentile of u | Held the truth | 1.96 × RMS(error / half-width) |")
    for name, row in rows.items():
        error, u, half_width = np.array(row).T
        held, rms = np.mean(np.abs(error) <= half_width), 1.96 * np.sqrt(np.mean((error / half_width) ** 2))
        print(f"| {name} | {np.median(u):.2g} | {np.quantile(u, 0.95):.2g} | {held:.1%} | {rms:.2f} |")


if __name__ == "__main__":
    main()
