"""Every benchmark, each a ratio against a peer or a baseline in the same run: make bench

Name some modules to run only those: python benchmarks/run.py uncertainty
"""

import os
import platform
import sys
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
MODULES = (
    "acquisition",
    "checks",
    "uncertainty",
    "shot",
    "sdwt",
    "camera",
    "table",
    "waiting",
    "history",
    "archive",
)

if __name__ == "__main__":
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}\n")
    print("| Benchmark | Ours | Against | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or MODULES:
        for row in import_module(f"bench_{name}").rows():
            print(row, flush=True)
