"""Runs independent jobs side by side: draws, starts, folds, specifications and isochrones."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from threadpoolctl import threadpool_limits

from tradearea.cython_ext import default_threads, kernel_threads
from tradearea.study.workers import Workers

Data = TypeVar("Data")
Job = TypeVar("Job")
Result = TypeVar("Result")


def spread(
    task: Callable[[Data, Job], Result],
    data: Data,
    jobs: Sequence[Job],
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> list[Result]:
    """`[task(data, job) for job in jobs]`, whatever runs it.

    `task` is a module-level function that changes nothing in `data` and takes any randomness from its job.
    `data` goes to each worker once, so jobs and results should be small. All must pickle. If several jobs
    raise, the caller gets the error of the first.
    """
    if not jobs:
        return []
    workers = workers or Workers()
    if workers.scheduler:
        from tradearea.parallel.cluster import on_cluster

        running = on_cluster(task, data, jobs, workers)
    else:
        running = _on_cores(task, data, jobs, workers.cores or default_threads())
    results = []
    with closing(running):
        for result in running:
            results.append(result)
            if progress:
                progress(f"{len(results)} of {len(jobs)}")
    return results


def _on_cores(
    task: Callable[[Data, Job], Result], data: Data, jobs: Sequence[Job], cores: int
) -> Generator[Result, None, None]:
    """Threads will do, because the kernels and BLAS release the GIL. They also share `data`."""
    at_once = min(cores, len(jobs))

    def run(job: Job) -> Result:
        with kernel_threads(cores // at_once):
            return task(data, job)

    with threadpool_limits(1, "blas"):
        if at_once == 1:
            yield from map(run, jobs)
        else:
            with ThreadPoolExecutor(at_once) as pool:
                yield from pool.map(run, jobs)
