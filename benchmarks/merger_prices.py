"""What areas and prices add to the national merger's run, and how that grows with the size of the map."""

import resource
import sys
import tempfile
from pathlib import Path

from harness import machine, run_study
from national_run import copies_asked_for, write_study

from tradearea.warehouse.connection import reading

ADDED = "areas = { radius = 5 }\nprices = true\n"
MOST_ADDED = 0.5


def cold_run(folder: Path) -> tuple[float, float]:
    """CPU seconds, which a busy machine disturbs less than the clock, and peak gigabytes."""
    (folder / "warehouse.duckdb").unlink(missing_ok=True)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    gigabytes = run_study(folder)[1]
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, gigabytes


def compare(times: int) -> tuple[float, float, bool]:
    """Seconds and gigabytes with areas and prices, and whether they add at most half."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_study(folder, times)
        plain = cold_run(folder)
        settings = folder / "tradearea.toml"
        settings.write_text(settings.read_text() + ADDED)
        full = cold_run(folder)
        with reading(folder) as db:
            query = "select step, round(seconds, 2) from build_steps where step in ('areas/deal', 'mergers/deal/prices')"
            steps, [(n_areas,)] = (
                db.sql(query).fetchall(),
                db.sql("select count(*) from merger_areas").fetchall(),
            )
    print(f"\n{times} times the national case, {n_areas:,} areas. Clock seconds by step: {dict(steps)}")
    for unit, without, both in zip(("CPU seconds", "GB"), plain, full, strict=True):
        print(
            f"{unit:<12}{without:8.2f} without{both:8.2f} with areas and prices{both / without - 1:+8.0%}",
            flush=True,
        )
    return *full, all(both <= (1 + MOST_ADDED) * without for without, both in zip(plain, full, strict=True))


def main() -> None:
    times = copies_asked_for(__doc__)
    print(machine())
    seconds, gigabytes, met = compare(1)
    if times > 1:
        longer, larger, also = compare(times)
        print(
            f"\nAt {times} times the size: {longer / seconds:.1f} times the time, {larger / gigabytes:.1f} times the memory"
        )
        met = met and also and max(longer / seconds, larger / gigabytes) <= times
    sys.exit(0 if met else "A target was missed.")


if __name__ == "__main__":
    main()
