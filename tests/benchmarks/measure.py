"""Timing, memory, and the tables that show them."""

import gc
import time
import tracemalloc


def seconds(run, prepare=None, budget=0.6):
    """The best of at least three runs. `prepare` makes each run's argument, off the clock."""
    times, started = [], time.perf_counter()
    gc.collect()
    while len(times) < 3 or (time.perf_counter() - started < budget and len(times) < 2000):
        arguments = [prepare()] if prepare else []
        before = time.perf_counter()
        result = run(*arguments)
        times.append(time.perf_counter() - before)
        del result
    return min(times)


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


def against(case, ours, peer, theirs):
    ratio = theirs / ours
    verdict = f"{ratio:,.1f}x faster" if ratio >= 1 else f"{1 / ratio:,.1f}x slower"
    line(case, shown(ours), peer, shown(theirs), verdict)
