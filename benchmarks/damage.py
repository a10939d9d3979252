"""Cuts and flips every binary format many times: python benchmarks/damage.py [ROUNDS [SEED]]"""

import faulthandler
import os
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from damaged_files import REAL, REAL_AND_SLOW, Hung, damage, written  # noqa: E402


def files(rounds):
    """Each with its share of the rounds: real files are larger, and take longer."""
    for name, content in written().items():
        yield name, content, rounds
    data = Path(os.environ.get("KELVINLAB_TEST_DATA") or ROOT.parent / "shared") / "data"
    for name in REAL + REAL_AND_SLOW if data.is_dir() else ():
        yield name, (data / name).read_bytes(), rounds // (5 if name in REAL else 25)


def main(rounds=2000, seed=1):
    faulthandler.enable()
    total = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for name, content, share in files(rounds):
            try:
                outcomes = damage(Path(folder) / "file.dat", name, content, share, seed)
            except (Exception, Hung):
                traceback.print_exc()
                outcomes = Counter(["files that failed"])
            print(f"{name:45} {dict(outcomes)}", flush=True)
            total += outcomes
    print(dict(total))
    return total["files that failed"]


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
