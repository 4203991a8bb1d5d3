"""Our time against a peer's, on the same input in one run: python -m tests.benchmarks.speed"""

import argparse
import gzip
import importlib.util
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import hankel, svd
from sklearn.model_selection import GridSearchCV

import sleeptransform as st
from tests import plain_filters
from tests.benchmarks.timing import best_time, best_times, peak_bytes, print_ratio
from tests.shared_data import dreem_tables, mmash, shared_folder

SHARED = shared_folder()
LABELS = np.array(["W", "N1", "N2", "N3", "R"])
WEARABLE_EXTRACTORS = (
    st.SleepRegularity,
    st.SleepTiming,
    st.RestActivity,
    st.Cosinor,
    st.SingularSpectrum,
    st.PhysicalActivity,
    st.PhaseAngle,
)
SEVEN_NAMES = [kind._standard[0].short_name for kind in WEARABLE_EXTRACTORS]


def is_installed(peer):
    if importlib.util.find_spec(peer) is None:
        print(f"{peer} is not installed; the 'peers' extra has it")
        return False
    return True


def both(nights, convention="default"):
    return [
        kind(convention).transform(nights) for kind in (st.MacroArchitecture, st.MarkovTransitions)
    ]


def night_features(quick):
    real = [table["scorer_1"].to_numpy() for table in dreem_tables(SHARED).values()]
    real = [codes for codes in real if (codes >= 0).all()]
    codes = [real[at % len(real)] for at in range(20 if quick else 10_000)]
    nights = [st.Hypnogram(each, coding="aasm") for each in codes]
    ours_s = best_time(lambda: both(nights)) / len(nights)
    print(f"Macro + Markov, {len(nights)} nights: {ours_s * 1e6:.1f} µs a night")
    building_s = best_time(lambda: [st.Hypnogram(each, coding="aasm") for each in codes], 2)
    print(f"Building a Hypnogram from integers: {building_s / len(codes) * 1e6:.1f} µs")
    if is_installed("yasa"):
        import yasa

        def by_objects():
            return [(each.sleep_statistics(), each.transition_matrix()) for each in objects]

        def by_arrays():
            return [
                (yasa.sleep_statistics(each, 1 / 30), yasa.transition_matrix(each))
                for each in codes
            ]

        objects = [yasa.Hypnogram(LABELS[each]) for each in codes]
        print_ratio("A night", ours_s, "YASA objects", best_time(by_objects, 1) / len(codes))
        print_ratio("A night", ours_s, "YASA arrays", best_time(by_arrays, 2) / len(codes))
    if is_installed("hypnofunk"):
        import hypnofunk

        few = [LABELS[each].tolist() for each in codes[: len(real)]]
        theirs_s = best_time(
            lambda: [(hypnofunk.hypnoman(x), hypnofunk.analyze_transitions(x)) for x in few], 2
        )
        ours_s = best_time(lambda: both(nights[: len(few)], "hypnofunk"))
        print_ratio(f"hypnofunk's columns, {len(few)} nights", ours_s, "hypnofunk", theirs_s)


def standard_table(quick):
    real = [table["scorer_1"].to_numpy() for table in dreem_tables(SHARED).values()]
    real = [codes for codes in real if (codes >= 0).all()]
    nights = [
        st.Hypnogram(real[at % len(real)], coding="aasm") for at in range(20 if quick else 10_000)
    ]
    X = pd.DataFrame({"hypnogram": nights})
    ours_s, alone_s = best_times(
        lambda: st.SleepFeatures(["macro", "markov"]).fit_transform(X), lambda: both(X)
    )
    print_ratio(f"SleepFeatures, {len(X)} nights", ours_s, "the two extractors", alone_s)


def from_edf_files(quick):
    paths = sorted((SHARED / "data/sleep_edf/cassette").iterdir())[: 3 if quick else None]
    reading_s = best_time(lambda: st.read_cohort(paths))
    print(f"Reading an EDF+ hypnogram: {reading_s / len(paths) * 1e3:.2f} ms")
    if not (is_installed("mne") and is_installed("yasa")):
        return
    import mne
    import yasa

    stages = dict(zip("W1234R?e", "W N1 N2 N3 N3 R UNS ART".split(), strict=True))  # noqa: SIM905

    def by_peers():
        for path in paths:
            marks = mne.read_annotations(path)
            bouts = [stages[text[-1]] for text in marks.description]
            night = yasa.Hypnogram(np.repeat(bouts, (marks.duration // 30).astype(int)))
            night.sleep_statistics(), night.transition_matrix()

    ours_s, peers_s = best_times(lambda: both(st.read_cohort(paths)), by_peers)
    print_ratio(f"{len(paths)} EDF+ files to features", ours_s, "MNE with YASA", peers_s)


def actiware_export(quick):
    packed = SHARED / "data/actigraphy/devices/test_sample_rpx_eng.csv.gz"
    content, repeats = gzip.decompress(packed.read_bytes()), 1 if quick else 20
    n_above = content[: content.rindex(b'"Line","Date"')].count(b"\n")
    extractors = [kind() for kind in WEARABLE_EXTRACTORS]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, packed.stem)).write_bytes(content)
        X = st.read_cohort(path)
        reading_s, features_s, whole_s, read_csv_s = best_times(
            lambda: st.read_recording(path),
            lambda: [each.transform(X) for each in extractors],
            lambda: st.extract_features(X, features=SEVEN_NAMES),
            lambda: pd.read_csv(path, skiprows=n_above),
            repeats=repeats,
        )
    print_ratio("Reading an Actiware export", reading_s, "read_csv of its body", read_csv_s)
    print_ratio("Its seven wearable extractors", features_s, "read_csv of its body", read_csv_s)
    print_ratio("The same by extract_features", whole_s, "read_csv of its body", read_csv_s)


def long_table(quick):
    n_rows = 2_000 if quick else 2_000_000
    times = np.datetime64("2025-03-10T22:00:00.000") + np.arange(n_rows) * np.timedelta64(20, "ms")
    axes = np.random.default_rng(0).normal([0, 0, 1], 0.3, (n_rows, 3)).round(4)
    table = pd.DataFrame(axes, pd.Index(times, name="time"), ["x", "y", "z"])
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "simulated.csv"))
        ours_s, read_csv_s = best_times(
            lambda: st.read_recording(path),
            lambda: pd.read_csv(path, parse_dates=["time"]),
            repeats=3,
        )
        print_ratio(f"{n_rows:,} rows of time, x, y, z", ours_s, "read_csv", read_csv_s)
        peak, size = peak_bytes(lambda: st.read_recording(path)), path.stat().st_size
    print(f"Its peak memory: {peak / 1e6:.0f} MB, {peak / size:.1f} times the file")


def smoothing(quick):
    paths = sorted((SHARED / "data/sleep_edf/cassette").iterdir())[: 3 if quick else None]
    X = st.read_cohort(paths)
    nights = [each.codes.tolist() for each in X["hypnogram"]]
    for variant, apply in plain_filters.VARIANTS.items():

        def plain(apply=apply):
            for codes in nights:
                for name in plain_filters.SMOOTHER:
                    codes = apply(name, codes)

        smoother = st.make_smoother(variant)
        ours_s = best_time(lambda smoother=smoother: smoother.transform(X), 20)
        print_ratio(
            f"Smoother ({variant}), {len(X)} nights", ours_s, "plain loop", best_time(plain)
        )


def laboratory_night(quick):
    files = sorted((SHARED / "data/psg_lab").glob("*/*PE000027*"))

    def ours():
        X = st.read_cohort(files)
        return st.HypoxicBurden().transform(X), st.WeightedHypoxemiaIndex().transform(X)

    def read_csv():
        return pd.read_csv(files[-1], sep="\t", skiprows=3, header=None, encoding="cp949")

    repeats = 1 if quick else 15
    print_ratio(
        "Laboratory night", best_time(ours, repeats), "read_csv", best_time(read_csv, repeats)
    )


def heart_rate_search(quick):
    X, size = mmash(SHARED, 2 if quick else None), 2 if quick else 10
    # Both get minute means, so that the search is not charged for resampling at every setting.
    X["heart_rate"] = [rate.resample(60) for rate in X["heart_rate"]]
    grid = {
        "quantile": np.linspace(0.2, 0.65, size).tolist(),
        "min_block_min": np.linspace(10, 100, size).tolist(),
        "merge_gap_min": np.linspace(30, 300, size).tolist(),
    }
    options = {"naps": False, "awakenings": False}
    ours = st.HeartRateSleepLabellerCV(**grid, **options, cv=2)
    theirs = GridSearchCV(st.HeartRateSleepLabeller(**options), grid, cv=2)
    ours_s, theirs_s = (
        best_time(lambda s=s: s.fit(X, X["truth"]), n) for s, n in ((ours, 3), (theirs, 1))
    )
    print_ratio(f"{size**3} settings, {len(X)} people", ours_s, "GridSearchCV", theirs_s)
    print(f"Both pick the same: {ours.best_params_ == theirs.best_params_}")
    full_s = best_time(lambda: st.HeartRateSleepLabellerCV(**options).fit(X, X["truth"]), 2)
    print(f"All 12,075 settings: {full_s:.2f} s")


def singular_spectrum(quick):
    week = st.read_signal(SHARED / "data/actigraphy/devices/example_02.AWD.gz").crop(0, 7 * 86_400)
    matrix = hankel(week.values[:1440], week.values[1439:])[:: 20 if quick else 1]
    ours_s = best_time(lambda: st.SingularSpectrum().transform([week]))
    print_ratio(
        "SSA, 7 days", ours_s, "dense SVD", best_time(lambda: svd(matrix, full_matrices=False), 2)
    )


def importing(quick):
    def seconds(*arguments):
        command = [sys.executable, *arguments]
        return best_time(
            lambda: subprocess.run(command, check=True, capture_output=True), 1 if quick else 10
        )

    ours_s = seconds("-c", "from sleeptransform import MacroArchitecture")
    print_ratio(
        "Import",
        ours_s,
        "sklearn.pipeline and pandas",
        seconds("-c", "import sklearn.pipeline, pandas"),
    )
    print(f"--help: {seconds('-m', 'sleeptransform', '--help') * 1e3:.0f} ms")


JOBS = {
    job.__name__: job
    for job in (
        night_features,
        standard_table,
        from_edf_files,
        actiware_export,
        long_table,
        smoothing,
        laboratory_night,
        heart_rate_search,
        singular_spectrum,
        importing,
    )
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=", ".join(JOBS))
    parser.add_argument("--quick", action="store_true", help="tiny inputs, to see that it runs")
    options = parser.parse_args(arguments)
    with warnings.catch_warnings(action="ignore"):
        for name in options.jobs or JOBS:
            JOBS[name](options.quick)


if __name__ == "__main__":
    main()
