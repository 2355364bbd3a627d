"""Timing, memory, and the tables that show them."""

import gc
import statistics
import time
import tracemalloc

RATIO_COLUMNS = "Case", "Our time", "Against", "Its time", "Ratio"


def _once(run, prepare=None):
    """`prepare` makes the run's argument, off the clock."""
    arguments = [prepare()] if prepare else []
    before = time.perf_counter()
    _result = run(*arguments)  # Freeing it is off the clock too.
    return time.perf_counter() - before


def race(*runs, budget=2.0):
    """The median time of each. They take turns, so that a busy machine slows them alike."""
    times, started = [[] for _ in runs], time.perf_counter()
    gc.collect()
    while len(times[0]) < 3 or (time.perf_counter() - started < budget and len(times[0]) < 2000):
        for run, taken in zip(runs, times, strict=True):
            taken.append(_once(*run) if isinstance(run, tuple) else _once(run))
    return [statistics.median(taken) for taken in times]


def megabytes(run, prepare=None):
    """What a run leaves allocated, and its peak, as Python's allocator sees them."""
    arguments = [prepare()] if prepare else []
    gc.collect()
    tracemalloc.start()
    result = run(*arguments)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return kept / 1e6, peak / 1e6


def shown(duration):
    if duration < 0.001:
        return f"{duration * 1e6:.0f} µs"
    return f"{duration * 1e3:.1f} ms" if duration < 0.1 else f"{duration * 1e3:,.0f} ms"


def table(title, *columns):
    print(f"\n### {title}\n")
    line(*columns)
    line(*["---"] * len(columns))


def line(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def ratio(case, run, other, other_run):
    """A row that ends in our time over the other's."""
    ours, theirs = race(run, other_run)
    share = ours / theirs
    line(case, shown(ours), other, shown(theirs), f"{share:.2g}" if share < 1 else f"{share:,.1f}")
