"""Timing for the benchmarks: two jobs in one run, reported as a ratio.

On a busy machine, set BENCHMARK_CLOCK=cpu to count processor time in place of elapsed time.
"""

import os
import time
import tracemalloc

import numpy as np


def now():
    if os.environ.get("BENCHMARK_CLOCK") != "cpu":
        return time.perf_counter()
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def best_time(job, repeats=5):
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = now()
        job()
        times.append(now() - began)
    return min(times)


def best_times(*jobs, repeats=5):
    """The same for jobs that take turns, so that a busy moment does not fall on one alone."""
    return [min(times) for times in _times_in_turn(jobs, repeats)]


def median_times(*jobs, repeats=5):
    """For jobs of very different lengths. Only a short one can fit into a quiet moment."""
    return [float(np.median(times)) for times in _times_in_turn(jobs, repeats)]


def _times_in_turn(jobs, repeats):
    rounds = [[best_time(job, 1) for job in jobs] for _ in range(repeats)]
    return zip(*rounds, strict=True)


def peak_bytes(job):
    """The most memory that Python and NumPy hold at once for a job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def print_ratio(title, ours_s, other, other_s):
    ratio = other_s / ours_s
    verdict = f"{ratio:.1f} times faster" if ratio >= 1 else f"{1 / ratio:.2f} times as long"
    print(f"{title}: ours {ours_s * 1e3:.4g} ms, {other} {other_s * 1e3:.4g} ms: {verdict}")
