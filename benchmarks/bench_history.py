"""How re-analysis scales."""

import tempfile
from contextlib import ExitStack
from functools import partial

import distributed
from measuring import row, side_by_side

import kelvinlab


def reanalyze(uids, data, cluster):
    results = kelvinlab.reanalyze(
        uids, scheduler=cluster.scheduler_address, data=data, monte_carlo_draws=10_000
    )
    assert all(result.status == "success" for result in results)


def rows():
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        uids = [kelvinlab.run("ft-thermometry", scans=32, data=data, seed=1).uid for _ in range(12)]
        local = partial(
            distributed.LocalCluster,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        )
        clusters = [stack.enter_context(local(n_workers=workers)) for workers in (2, 1)]
        times = side_by_side(
            *(partial(reanalyze, uids, data, cluster) for cluster in clusters), repeats=3
        )
        yield row("re-analysing 12 runs on two workers, against one", *times, "s")
