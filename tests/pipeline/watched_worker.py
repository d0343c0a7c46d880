"""Loaded into a Dask worker with --preload: notes what it receives, and can stall it in the middle of its work."""

import hashlib
import os
import time
from pathlib import Path

from distributed import WorkerPlugin

from tradearea.estimation.revenue import bootstrap
from tradearea.parallel import remote

FOLDER = Path(os.environ["WATCH_FOLDER"])


def dask_setup(worker):
    def note(event):
        with (FOLDER / f"{worker.name}.log").open("a") as log:
            print(event, file=log)

    class Arrivals(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "memory" and not str(key).startswith("tradearea_job"):
                note("received")

    resample, seen = bootstrap.Resampler.resample, []

    def watched(resampler, draw):
        if not any(resampler is other for other in seen):
            note("opened")
        seen.append(resampler)
        if worker.name == "doomed" and len(seen) == 3:
            note(f"stalled {draw}")
            (FOLDER / "stalled").touch()
            time.sleep(120)
        # Or this worker might take every draw.
        while worker.name == "survivor" and len(seen) > 1 and not (FOLDER / "stalled").exists():
            time.sleep(0.01)
        note(f"draw {draw}")
        return resample(resampler, draw)

    run, done, trap = remote.run, [], FOLDER / "trap"

    def trapped(parcel, job):
        """A worker named victim-N hangs with the result of its job N unsent. Others wait for that while `trap` exists."""
        while not worker.name.startswith("victim") and trap.exists():
            time.sleep(0.01)
        done.append(result := run(parcel, job))
        if worker.name == f"victim-{len(done)}":
            (FOLDER / "lost").write_text(hashlib.sha256(job).hexdigest())
            trap.unlink()
            time.sleep(120)
        with (FOLDER / f"{worker.name}.jobs").open("a") as log:
            print(hashlib.sha256(job).hexdigest(), file=log)
        return result

    bootstrap.Resampler.resample, remote.run = watched, trapped
    worker.plugins["arrivals"] = Arrivals()
