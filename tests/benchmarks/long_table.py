"""from_long on a made-up long table, against a pandas groupby that sorts each person by time.

Run ``python -m tests.benchmarks.long_table``. Memory is the most that Python and NumPy hold at once
during the call, the result included, as a multiple of the table's own size.
"""

import argparse

import numpy as np
import pandas as pd

import sleeptransform as st
from tests.benchmarks.timing import best_times, peak_bytes, print_ratio

CASES = ("in order", "shuffled", "zone")


def long_table(n_rows, n_people, case):
    """Activity counts by the minute. "zone" is shuffled too, and has an id of text."""
    rng, n_each = np.random.default_rng(0), n_rows // n_people
    zone = "Europe/Berlin" if case == "zone" else None
    minutes = pd.date_range("2025-03-27", periods=n_each, freq="min", tz=zone)
    rows = np.arange(n_each * n_people)
    rows = rows if case == "in order" else rng.permutation(rows)
    ids = pd.Index([f"P{n:04}" for n in range(n_people)] if case == "zone" else range(n_people))
    return pd.DataFrame(
        {
            "subject": ids.take(rows // n_each),
            "timestamp": minutes.take(rows % n_each),
            "activity": rng.integers(0, 500, rows.size).astype(float),
        }
    )


def measure(table, case, repeats):
    def ours():
        return st.from_long(table, id="subject", time="timestamp")

    def grouped():
        return [rows.sort_values("timestamp") for _, rows in table.groupby("subject")]

    ours_s, pandas_s = best_times(ours, grouped, repeats=repeats)
    print_ratio(f"{len(table):,} rows, {case}", ours_s, "groupby", pandas_s)
    print(f"  memory x {peak_bytes(ours) / table.memory_usage(deep=True).sum():.2f}")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--people", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args(arguments)
    for case in CASES:
        measure(long_table(given.rows, given.people, case), case, given.repeats)


if __name__ == "__main__":
    main()
