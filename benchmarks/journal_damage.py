"""Cuts and zero-fills each kind of journal file at every byte, and flips its bits.

It stops if a harmed file gives any value but the right one.

python benchmarks/journal_damage.py [--largest BYTES]
"""

import logging
import resource
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import click
from journal_harm import Witness, flipped, present_journal, released_journal, zeroed


def harms(content, largest):
    stride = 1 + len(content) // largest
    for byte in range(0, len(content), stride):
        yield content[:byte]
        yield zeroed(content, byte)
    # An odd stride comes to each of a byte's bits in turn.
    for bit in range(0, 8 * len(content), 1 if stride == 1 else 8 * stride + 1):
        yield flipped(content, bit)


@click.command()
@click.option(
    "--largest",
    default=25_000,
    help="A larger file is harmed at about this many evenly spaced places.",
)
def study(largest):
    logging.disable()
    print("| Headers | File | Bytes | Right value, file named | Message alone | Slowest / s |")
    print("|---" * 6 + "|")
    for label, make in (("version only", released_journal), ("full", present_journal)):
        with tempfile.TemporaryDirectory() as scratch:
            data = Path(scratch).resolve() / "data"
            make(data)
            for path in sorted((data / "journal").iterdir()):
                witness = Witness(data, path)
                verdicts = Counter()
                slowest_s = 0.0
                for content in filter(witness.content.__ne__, harms(witness.content, largest)):
                    began = time.process_time()
                    verdicts[witness.verdict(content)] += 1
                    slowest_s = max(slowest_s, time.process_time() - began)
                cells = (
                    label,
                    path.suffix,
                    len(witness.content),
                    verdicts["right value"],
                    verdicts["message"],
                )
                print("|", " | ".join(map(str, cells)), f"| {slowest_s:.2f} |", flush=True)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    study()
