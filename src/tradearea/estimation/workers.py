"""Runs independent fits side by side: draws, starts, folds and specifications."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from tradearea.cython_ext import default_threads
from tradearea.study.workers import Workers

Data, Job, Result = TypeVar("Data"), TypeVar("Job"), TypeVar("Result")


def spread(
    task: Callable[[Data, Job], Result],
    data: Data,
    jobs: Sequence[Job],
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> list[Result]:
    """`[task(data, job) for job in jobs]`, whatever runs it.

    `task` is a module-level function that changes nothing in `data` and takes any randomness from its job.
    `data` goes to each worker once, so jobs and results should be small. All must pickle.
    """
    cores = (workers and workers.cores) or default_threads()
    results = []
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(cores) as pool:
        for result in pool.map(lambda job: task(data, job), jobs):
            results.append(result)
            if progress:
                progress(f"{len(results)} of {len(jobs)}")
    return results
