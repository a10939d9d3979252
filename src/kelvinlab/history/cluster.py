"""Re-analysis on a Dask cluster."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from kelvinlab.errors import AnalysisError, InputError, optional_import
from kelvinlab.history.replay import Entry, Job, attempt


def _client(scheduler: str) -> Any:
    distributed = optional_import("distributed", "cluster")
    if scheduler != "local":
        return distributed.Client(scheduler, timeout=10, set_as_default=False)
    return distributed.Client(
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        set_as_default=False,
    )


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        client = _client(scheduler)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {scheduler!r} has no workers") from None
        yield client


def _attempt_with(job: Job, content: bytes) -> Entry | Exception:
    return attempt(replace(job, content=content))


def _outcome_of(future: Any) -> Entry | Exception:
    if future.status == "finished":
        return future.result()
    if future.status == "error":
        return future.exception()
    return AnalysisError("the cluster lost this run's data")


def on_cluster(jobs: Mapping[int, Job], scheduler: str) -> Iterator[tuple[int, Entry | Exception]]:
    """Each job's number and outcome, as it ends.

    Only a few runs for each worker are in flight, so that memory does not grow with their number.
    """
    with _connected(scheduler) as client:
        waiting = iter(jobs.items())
        numbers = {}
        finished = optional_import("distributed", "cluster").as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for number, job in islice(waiting, count):
                (content,) = client.scatter([job.path.read_bytes()], hash=False)
                future = client.submit(_attempt_with, job, content, pure=False)
                finished.add(future)
                numbers[future.key] = number

        submit(2 * sum(client.nthreads().values()))
        for future in finished:
            yield numbers[future.key], _outcome_of(future)
            submit(1)
