"""The whole standard table, as a user runs it: python -m tests.benchmarks.cohort_speed

The number of BLAS threads is left as the environment has it.
"""

import argparse
import os
import subprocess
import sys
import tempfile

import pandas as pd

import sleeptransform as st
from tests.benchmarks.timing import best_time, best_times, median_times, print_ratio
from tests.shared_data import shared_folder

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def patients(quick):
    paths = sorted((shared_folder() / "data/cohorts").glob("*/*/*.csv.gz"))[: 2 if quick else None]

    def table(**options):
        return st.extract_features(st.read_cohort(paths, timezone="Europe/Oslo"), **options)

    n_rows = []
    read_csv_s, reading_s, whole_s, by_day_s = median_times(
        lambda: [pd.read_csv(path, parse_dates=["timestamp"]) for path in paths],
        lambda: st.read_cohort(paths, timezone="Europe/Oslo"),
        table,
        lambda: n_rows.append(len(table(by="day"))),
        repeats=1 if quick else 11,
    )
    n_days = n_rows[0]
    print_ratio(f"Reading {len(paths)} files", reading_s, "read_csv", read_csv_s)
    print_ratio("From those files to the whole table", whole_s, "read_csv", read_csv_s)
    print_ratio(f"The same by day, {n_days} rows", by_day_s, "read_csv", read_csv_s)
    print(f"A row by day, reading and labelling included: {by_day_s / n_days * 1e3:.1f} ms")


def command(quick):
    paths = sorted((shared_folder() / "data/cohorts").glob("*/*/*.csv.gz"))[: 2 if quick else None]
    reading = "import sys, pandas\nfor path in sys.argv[1:]: pandas.read_csv(path, parse_dates=[0])"

    def python(*arguments):
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        options = ["--timezone", "Europe/Oslo", "-o", f"{folder}/features.csv"]
        ours_s, read_csv_s = best_times(
            lambda: python("-m", "sleeptransform", "extract", *paths, *options),
            lambda: python("-c", reading, *paths),
            repeats=1 if quick else 3,
        )
    print_ratio("The command extract, imports included", ours_s, "a read_csv script", read_csv_s)


def growth(quick):
    factor = 2 if quick else 10

    def seconds(n_people, n_days, **options):
        X = st.datasets.simulate_cohort(n_people, n_days=n_days)[["activity"]].iloc[::2]
        return best_time(lambda: st.extract_features(X, **options), 1 if quick else 3)

    for title, options in (("The whole table", {}), ("By day", {"by": "day"})):
        base_s = seconds(4, 7, **options)
        people = seconds(4 * factor, 7, **options) / base_s
        days = seconds(4, 7 * factor, **options) / base_s
        print(f"{title}: {factor} times the people: time x{people:.1f}; the days: x{days:.1f}")


def demo_beside_a_busy_process(quick):
    as_a_user = {name: value for name, value in os.environ.items() if name not in THREAD_SETTINGS}

    def demo(environment):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "sleeptransform", "demo", "-o", f"{folder}/demo"]
            subprocess.run(command, env=environment, check=True, capture_output=True)

    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            usual_s, one_thread_s = best_times(
                lambda: demo(as_a_user),
                lambda: demo(as_a_user | dict.fromkeys(THREAD_SETTINGS, "1")),
                repeats=1 if quick else 2,
            )
        finally:
            busy.kill()
    print_ratio("The demo beside a busy process", usual_s, "one BLAS thread", one_thread_s)


JOBS = {job.__name__: job for job in (patients, command, growth, demo_beside_a_busy_process)}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=", ".join(JOBS))
    parser.add_argument("--quick", action="store_true", help="tiny inputs, to see that it runs")
    options = parser.parse_args(arguments)
    with st.collect_problems():
        for name in options.jobs or JOBS:
            JOBS[name](options.quick)


if __name__ == "__main__":
    main()
