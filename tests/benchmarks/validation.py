"""The figures of docs/validation.md that are measurements: python -m tests.benchmarks.validation"""

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, LeaveOneOut
from sklearn.pipeline import Pipeline

import sleeptransform as st
from tests.labellers.real_sets import held_out
from tests.shared_data import dreem_against_majority, mmash, shared_folder, sleep_accel, ucddb

SHARED = shared_folder()
WINDOW_ONLY = {"naps": False, "awakenings": False}


def labellers():
    cohorts = {
        "MMASH": (mmash(SHARED), (0.35, 32.5, 240)),
        "sleep-accel": (sleep_accel(SHARED), (0.8, 30, 360)),
    }
    for name, (X, published) in cohorts.items():
        labels = {
            "published setting": st.HeartRateSleepLabeller(*published, **WINDOW_ONLY).predict(X)
        }
        for selection in ("best", "neighbourhood"):
            labels[selection] = held_out(
                st.HeartRateSleepLabellerCV(selection=selection, **WINDOW_ONLY), X, LeaveOneOut()
            )
        labels["learned"] = held_out(st.LearnedSleepLabeller(), X, LeaveOneOut())
        if "activity" in X:
            labels["learned, with counts"] = held_out(
                st.LearnedSleepLabeller(column=["heart_rate", "activity"]), X, LeaveOneOut()
            )
        for method, predicted in labels.items():
            scores = st.agreement(X["truth"], predicted)
            as_wake = [
                st.Hypnogram(np.char.replace(p.stages, "?", "W"), epoch_s=60, start=p.start)
                for p in predicted
            ]
            gaps = np.mean([np.mean(each.stages == "?") for each in predicted])
            print(
                f"{name}, {method}: kappa {scores['kappa'].mean():.3f}; with its {gaps:.1%} of "
                "gaps counted as wake "
                f"{st.agreement(X['truth'].tolist(), as_wake)['kappa'].mean():.3f}"
            )


def filters():
    X, y = dreem_against_majority(SHARED)
    steps = st.make_smoother().steps[1:]
    grid = {name: ["passthrough", step] for name, step in steps}
    search = GridSearchCV(Pipeline(steps), grid, scoring=st.make_agreement_scorer()).fit(X, y)
    results = pd.DataFrame(search.cv_results_)
    n_filters = (results.filter(like="param_") != "passthrough").sum(axis=1)
    print(
        "Dreem, best kappa by number of filters:",
        results["mean_test_score"].groupby(n_filters).max().round(3).to_dict(),
    )


def outcomes():
    X = st.datasets.load_sleep_edf(SHARED / "data/sleep_edf").query("study == 'cassette'")
    table = st.extract_features(X[["hypnogram"]], features=["macro", "markov", "lempel_ziv"])
    trait = np.random.default_rng(0).normal(size=78)[pd.factorize(X["subject"])[0]]
    for name, y in (("age", X["age"]), ("a random trait", trait)):
        runs = pd.concat(
            [
                st.evaluate_outcome(
                    st.make_outcome_model(),
                    table,
                    y,
                    groups=X["subject"],
                    random_state=seed,
                    n_repeats=0,
                ).scores["score"]
                for seed in range(10)
            ],
            axis=1,
        )
        r2 = runs.loc["r2"]
        print(
            f"Sleep-EDF, {name}: R² {r2.mean():.2f} ({r2.min():.2f} to {r2.max():.2f}), MAE "
            f"{runs.loc['mae'].mean():.1f}"
        )


def main():
    with st.collect_problems():
        labellers()
        filters()
        outcomes()
        print("ODI3:", st.Oximetry().transform(ucddb(SHARED))["odi3_per_h"].round(1).to_dict())


if __name__ == "__main__":
    main()
