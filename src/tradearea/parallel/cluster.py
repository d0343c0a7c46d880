"""Runs jobs on the Dask cluster that the user has named."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import numpy as np

from tradearea.errors import InputError
from tradearea.parallel.remote import VERSION
from tradearea.study.workers import Workers

_OR_LOCALLY = "or remove scheduler under [workers] to use this machine's cores."
# The data is sent afresh if a worker dies while receiving it, or every worker that held it has gone.
_MOST_SENDS = 3
_POLL_SECONDS = 0.5


def on_cluster(
    task: Callable[[Any, Any], Any], data: object, jobs: Sequence[object], workers: Workers
) -> Generator[Any, None, None]:
    """Each job's result, in order. Closing the client cancels what is left and frees the data."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler is named, and Dask is not installed. Install tradearea with its extra, "
            f"tradearea[dask], {_OR_LOCALLY}"
        ) from None

    parcel = np.frombuffer(pickle.dumps((task, data), pickle.HIGHEST_PROTOCOL), np.uint8)
    try:
        client = distributed.Client(workers.scheduler, timeout=workers.timeout, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"The Dask scheduler at {workers.scheduler} did not answer in {workers.timeout:g} s. Check the "
            f"address and that  dask scheduler  is running there, {_OR_LOCALLY}"
            + (f" Dask says: {error}" if isinstance(error, RuntimeError) else "")
        ) from None
    try:
        yield from _results(client, parcel, jobs, workers)
    except distributed.KilledWorker:
        raise InputError(
            f"Workers of {workers.scheduler} died each time that they ran one of the jobs, most likely for lack "
            "of memory. Start them with a higher --memory-limit or fewer --nthreads."
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, distributed.comm.CommClosedError):
            raise
        raise InputError(
            f"The Dask scheduler at {workers.scheduler} stopped answering. Start it and run again, {_OR_LOCALLY}"
        ) from None
    finally:
        client.close()


def _results(
    client: Any, parcel: np.ndarray, jobs: Sequence[object], workers: Workers
) -> Generator[Any, None, None]:
    version_there, run = _by_value()
    done = 0
    for _ in range(_MOST_SENDS):
        _await_workers(client, workers)
        for address, version in client.run(version_there, on_error="ignore").items():
            _require_version(address, version)
        # Every worker has a copy, so any of them can be lost, and one that joins later fetches it from another.
        try:
            sent = client.scatter(parcel, broadcast=True, hash=False)
        except OSError:
            continue
        futures = deque(
            client.submit(run, sent, pickle.dumps(job), VERSION, pure=False) for job in jobs[done:]
        )
        with suppress(CancelledError):
            # A worker keeps a result for as long as its future is held.
            while futures:
                address, version, result = _result(client, futures.popleft(), workers)
                _require_version(address, version)
                yield pickle.loads(result)
                done += 1
            return
    raise InputError(
        f"The cluster at {workers.scheduler} lost the data {_MOST_SENDS} times, most likely for lack of "
        f"memory. See the workers' logs, {_OR_LOCALLY}"
    )


def _by_value() -> tuple[Callable, Callable]:
    """Nested functions travel as code, not by name, so they arrive where tradearea is not installed."""

    def version_there() -> str | None:
        try:
            import tradearea
        except ImportError:
            return None
        try:
            from tradearea.parallel import remote
        except ImportError as error:
            return f"{getattr(tradearea, '__version__', 'unknown')} ({error})"
        return remote.VERSION

    def tradearea_job(parcel: Any, job: bytes, wanted: str) -> tuple[str, str | None, bytes | None]:
        from distributed import get_worker

        # This worker may have joined after the others were checked.
        address, version = get_worker().address, version_there()
        if version != wanted:
            return address, version, None
        from tradearea.parallel import remote

        return address, version, remote.run(parcel, job)

    return version_there, tradearea_job


def _require_version(address: str, version: str | None) -> None:
    if version != VERSION:
        fault = "does not have tradearea" if version is None else f"runs tradearea {version}"
        raise InputError(
            f"The Dask worker at {address} {fault}, and this machine runs {VERSION}. Install the same version "
            "on every worker, and restart them."
        )


def _await_workers(client: Any, workers: Workers) -> None:
    deadline = time.monotonic() + workers.timeout
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise InputError(
                f"The Dask scheduler at {workers.scheduler} has had no workers for {workers.timeout:g} s. "
                f"Start some with  dask worker {workers.scheduler}  and raise timeout if they are slow to come, "
                f"{_OR_LOCALLY}"
            )
        time.sleep(0.1)


def _result(client: Any, future: Any, workers: Workers) -> Any:
    """Dask itself would wait for ever on a cluster that has no worker left."""
    seconds = _POLL_SECONDS
    while True:
        try:
            return future.result(timeout=seconds)
        except TimeoutError:
            if future.status == "error":
                return future.result()
            # The limit also covers fetching the result, which can take longer.
            seconds = 4 * seconds if future.status == "finished" else _POLL_SECONDS
            _await_workers(client, workers)
