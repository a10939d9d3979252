"""How searching and re-analysis scale."""

import tempfile
from contextlib import ExitStack
from functools import partial
from uuid import uuid4

import distributed
from measuring import row, side_by_side

import kelvinlab
from kelvinlab.history.locations import journal_at
from kelvinlab.profile.importing import Prepared


def fill(data, count):
    """Runs that share one real result's values and have no arrays, which a search never reads."""
    with tempfile.TemporaryDirectory() as scratch:
        measured = kelvinlab.run("ft-thermometry", scans=2, data=scratch, seed=1)
        model = journal_at(scratch).find(measured.uid)
        documents = dict(model.documents())
        result = model.newest("result")
    for number in range(count):
        uid = str(uuid4())
        start = documents["start"] | {"uid": uid, "sample": f"sample {number % (count // 10)}"}
        stop = documents["stop"] | {"run_start": uid}
        run = Prepared([("start", start), ("stop", stop)], {"result": result | {"run": uid}})
        run.store(journal_at(data))
    kelvinlab.catalog(data=data)


def search(data):
    found = kelvinlab.runs(sample="sample 3", where="sample.temperature>700", limit=20, data=data)
    assert len(found) == 10


def reanalyze(uids, data, cluster):
    results = kelvinlab.reanalyze(
        uids, scheduler=cluster.scheduler_address, data=data, monte_carlo_draws=10_000
    )
    assert all(result.status == "success" for result in results)


def rows():
    with ExitStack() as stack:
        large, small, data = (stack.enter_context(tempfile.TemporaryDirectory()) for _ in range(3))
        fill(large, 1000)
        fill(small, 100)
        times = side_by_side(partial(search, large), partial(search, small), repeats=9)
        yield row("a search among 1,000 runs, against one among 100", *times, "s", 2)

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
