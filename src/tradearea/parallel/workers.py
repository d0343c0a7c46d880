"""Runs independent jobs side by side: draws, starts, folds, specifications and isochrones."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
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
    results = []
    with closing(stream(task, data, jobs, workers, len(jobs))) as running:
        for result in running:
            results.append(result)
            if progress:
                progress(f"{len(results)} of {len(jobs)}")
    return results


def stream(
    task: Callable[[Data, Job], Result], data: Data, jobs: Sequence[Job], workers: Workers | None, ahead: int
) -> Generator[Result, None, None]:
    """As `spread`, for results too large to keep: about `ahead` at most wait in this process. Close it after use."""
    workers = workers or Workers()
    if not jobs:
        return
    if workers.scheduler:
        from tradearea.parallel.cluster import on_cluster

        yield from on_cluster(task, data, jobs, workers)
    else:
        yield from _on_cores(task, data, jobs, workers.cores or default_threads(), ahead)


def _on_cores(
    task: Callable[[Data, Job], Result], data: Data, jobs: Sequence[Job], cores: int, ahead: int
) -> Generator[Result, None, None]:
    """Threads will do, because the kernels and BLAS release the GIL. They also share `data`."""
    at_once = min(cores, len(jobs))

    def run(job: Job) -> Result:
        with kernel_threads(cores // at_once):
            return task(data, job)

    with threadpool_limits(1, "blas"):
        if at_once == 1:
            yield from map(run, jobs)
            return
        pool, waiting = ThreadPoolExecutor(at_once), deque[Future[Result]]()
        try:
            for job in jobs:
                waiting.append(pool.submit(run, job))
                if len(waiting) > ahead + at_once:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
