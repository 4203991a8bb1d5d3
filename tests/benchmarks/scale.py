"""How time and memory grow, on simulated data: python -m tests.benchmarks.scale"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline, make_union

import sleeptransform as st
from sleeptransform.datasets.simulated_night import simulate_breathing, simulate_hypnogram
from tests.benchmarks.timing import best_time, peak_bytes
from tests.factories import frame

RNG = np.random.default_rng(0)
CYCLES = make_pipeline(
    st.make_smoother(output="smooth"), st.CycleDetector(column="smooth"), st.CycleFeatures()
)
NIGHT_FEATURES = make_union(st.MacroArchitecture(), st.MarkovTransitions(), CYCLES).set_output(
    transform="pandas"
)


def nights(n, joined=1):
    return [
        st.Hypnogram.from_codes(
            np.concatenate([simulate_hypnogram(RNG).codes for _ in range(joined)])
        )
        for _ in range(n)
    ]


def oximetry(n, joined=1):
    hypnograms = nights(n, joined)
    spo2, events = zip(*(simulate_breathing(RNG, each, 20) for each in hypnograms), strict=True)
    return frame(hypnogram=hypnograms, spo2=list(spo2), events=list(events))


def wrists(n, joined=1):
    return st.datasets.simulate_cohort(n, n_days=7 * joined).iloc[::2]


def growth(quick):
    rhythms = make_union(
        st.SleepRegularity(),
        st.SleepTiming(),
        st.Cosinor(),
        st.SingularSpectrum(),
        st.RestActivity(),
    )
    cases = {
        "Macro, Markov, smoother and cycles": (NIGHT_FEATURES, nights, 300),
        "Lempel-Ziv": (st.LempelZivComplexity(), nights, 100),
        "Oximetry": (
            make_union(st.HypoxicBurden(), st.WeightedHypoxemiaIndex(), st.Oximetry()),
            oximetry,
            4,
        ),
        "Labellers": (
            make_pipeline(
                st.MaskOffWrist(), st.ActivitySleepLabeller(), st.HeartRateSleepLabeller()
            ),
            wrists,
            4,
        ),
        "SRI, timing and rhythms": (rhythms, wrists, 2),
    }
    factor = 2 if quick else 10
    for name, (model, make, n) in cases.items():
        n = 1 if quick else n
        costs = [
            np.array([best_time(job, 1 if quick else 3), peak_bytes(job)])
            for X in (make(n), make(factor * n), make(n, factor))
            for job in [lambda X=X, model=model: model.fit_transform(X)]
        ]
        many, long = (
            "time x{:.1f}, memory x{:.1f}".format(*(cost / costs[0])) for cost in costs[1:]
        )
        print(f"{name}: {factor} times as many: {many}; as long: {long}")


def in_a_process(*arguments):
    """The seconds and the peak resident megabytes of a Python command."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def all_night_features(n):
    distinct = nights(min(n, 1000))
    X = [st.Hypnogram.from_codes(distinct[at % 1000].codes) for at in range(n)]
    return NIGHT_FEATURES.fit_transform(X).join(st.LempelZivComplexity().transform(X))


def biobank(quick):
    n = 100 if quick else 100_000
    seconds, megabytes = in_a_process(
        "-c", f"from {__spec__.name} import *; all_night_features({n})"
    )
    print(f"{n} nights through every hypnogram feature: {seconds:.0f} s, {megabytes:.0f} MB")


def extraction(quick):
    with tempfile.TemporaryDirectory() as folder:
        for n, jobs in [(1, 1)] if quick else [(10, 1), (100, 1), (100, 2)]:
            files = Path(folder, str(n), "recordings")
            if not files.exists():
                st.datasets.write_cohort(st.datasets.simulate_cohort(n), files.parent)
            options = [
                "--id-pattern",
                r"(?P<id>SIM\d+_[a-z]+)",
                "--jobs",
                jobs,
                "-o",
                f"{folder}/f.csv",
            ]
            seconds, megabytes = in_a_process("-m", "sleeptransform", "extract", files, *options)
            print(
                f"extract, {len(list(files.iterdir()))} files, {jobs} jobs: {seconds:.1f} s, "
                f"{megabytes:.0f} MB"
            )
    X = wrists(2 if quick else 200)
    one_s, two_s = (
        best_time(lambda n=n: st.SingularSpectrum(n_jobs=n).transform(X), 2) for n in (1, 2)
    )
    print(f"SingularSpectrum, {len(X)} weeks: n_jobs=2 is {one_s / two_s:.2f} times as fast")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny inputs, to see that it runs")
    quick = parser.parse_args(arguments).quick
    with st.collect_problems():
        # These two come first, as a child's peak memory starts from its parent's.
        biobank(quick)
        extraction(quick)
        growth(quick)


if __name__ == "__main__":
    main()
