"""How often a troubled bench is confidently wrong: beyond 4 u, and not marked doubtful.

It is part of `make validate`.

python benchmarks/troubles.py [TROUBLE]... [--rarer] [--benches 20] [--first-seed N]
"""

import os
import secrets
import shutil
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import numpy as np
from chains import CHAINS
from registered import TROUBLES
from tqdm import tqdm
from trials import run_quickly
from validate import THERMOMETRY

MOST_WRONG = 0.03
MOST_RARER_WRONG = 0.05
# For speed. It makes the checks weaker, and u hardly larger.
FEWER_SCANS = {"ft-thermometry": {"scans": 32}}
CHAIN_OF = {name: chain for chain in CHAINS for name in chain} | {
    **{chain[-1]: chain for chain in THERMOMETRY},
    "spectral-pyrometry": CHAINS[2],
    "its90": CHAINS[2],
}
FATES = ("wrong", "doubtful", "refused", "stopped", "within 4 u")


def family_of(name):
    return CHAIN_OF[TROUBLES[name].experiment][-1]


def fate_of(result):
    if result.status == "analysis-failed":
        return "refused"
    if result.status != "success":
        return "stopped"
    values = [(result[name], true) for name, true in result.truth.items() if name in result.results]
    if any(abs(value.value - true) > 4 * value.u and not value.doubtful for value, true in values):
        return "wrong"
    return "doubtful" if result.doubtful else "within 4 u"


def one_bench(family, names, benches, numbered_seed):
    """Calibrate a sound bench once, and then give a copy of it each trouble.

    Over the benches, each trouble's sizes span its range.
    """
    number, seed = numbered_seed
    chain = CHAIN_OF[family]
    fates = {}
    with tempfile.TemporaryDirectory() as folder:
        sound = Path(folder, "sound")
        lab = Path(folder, "lab.toml")
        sound.mkdir()
        for step in chain[:-1]:
            run_quickly(step, data=sound, seed=seed)
        for name in names:
            trouble = TROUBLES[name]
            size = np.geomspace(*trouble.sizes, benches)[number]
            lab.write_text(f"[simulation.troubles]\n{name} = {size}\n")
            data = shutil.copytree(sound, Path(folder, name))
            parameters = FEWER_SCANS.get(trouble.experiment, {}) | dict(trouble.parameters)
            result = run_quickly(trouble.experiment, data=data, lab=lab, seed=seed, **parameters)
            is_calibration = trouble.experiment in chain[:-1]
            if is_calibration and result.status == "success":  # it is judged by its use
                result = run_quickly(chain[-1], data=data, seed=seed)
            fates[name] = fate_of(result), size, seed
    return fates


def study(pool, names, benches, first_seed):
    """Each trouble's list of fates, with their sizes and seeds."""
    found = defaultdict(list)
    for family in dict.fromkeys(map(family_of, names)):
        own = [name for name in names if family_of(name) == family]
        seeds = enumerate(range(first_seed, first_seed + benches))
        by_bench = pool.map(partial(one_bench, family, own, benches), seeds)
        for fates in tqdm(by_bench, family, benches, leave=False, disable=None):
            for name, fate in fates.items():
                found[name].append(fate)
    return found


def row(label, fates):
    counts = Counter(fate for fate, _, _ in fates)
    cells = " | ".join(f"{100 * counts[fate] / len(fates):.1f} %" for fate in FATES)
    return f"| {label} | {len(fates)} | {cells} |"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(TROUBLES)))
@click.option("--benches", default=20, help="For each trouble.")
@click.option("--first-seed", type=int, help="To repeat a study.")
@click.option(
    "--rarer",
    is_flag=True,
    help="Only the troubles that were written without regard to the checks.",
)
def main(names, benches, first_seed, rarer):
    names = [name for name in names or TROUBLES if TROUBLES[name].is_rarer or not rarer]
    first = secrets.randbelow(2**30) if first_seed is None else first_seed
    with ProcessPoolExecutor() as pool:
        found = study(pool, names, benches, first)
    print(f"Seeds from {first}\n")
    print("| Troubles | Benches | Confidently wrong | Doubtful | Refused | Stopped | Within 4 u |")
    print("|---" * 7 + "|")
    for name, fates in found.items():
        wrong = ", ".join(
            f"{size:.2g} (seed {seed})" for fate, size, seed in fates if fate == "wrong"
        )
        print(row(name, fates) + (f" wrong at {wrong}" if wrong else ""))
    groups = defaultdict(list)
    for name, fates in sorted(found.items(), key=lambda item: TROUBLES[item[0]].is_rarer):
        if TROUBLES[name].is_rarer:
            groups["rarer troubles", MOST_RARER_WRONG] += fates
        else:
            groups[family_of(name), MOST_WRONG] += fates
    met = True
    for (label, most), fates in groups.items():
        inside = sum(fate == "wrong" for fate, _, _ in fates) <= most * len(fates)
        print(row(f"**{label}**", fates) + ("" if inside else " OUTSIDE"))
        met &= inside
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
