"""The default model, plain baselines and reliability on the patients of OBF-Psychiatric.

python -m tests.benchmarks.outcomes_on_patients [models] [reliability]

Each score is the mean and SD over 10 repeats of 5 folds of people.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.metrics import matthews_corrcoef, roc_auc_score

import sleeptransform as st
from tests.shared_data import shared_folder

GROUPS = ("control", "depression", "adhd", "clinical")
SYMPTOMS = ("madrs1", "madrs", "asrs", "wurs", "hads_a", "hads_d")
RELIABILITY_OF = [
    *("sri", "interdaily_stability", "intradaily_variability", "relative_amplitude", "m10", "l5"),
    *("acrophase_h", "sleep_midpoint_h", "main_tst_min"),
]


def patients(shared):
    folder = shared / "data/cohorts/obf_psychiatric"
    return st.read_cohort(
        [folder / group for group in GROUPS],
        table=[folder / f"{group}-info.csv" for group in GROUPS],
        id_pattern=r"(?P<group>[a-z]+)_\d+",
        timezone="Europe/Oslo",
    )


def evaluations(model, table, outcome, n_repeats, groups="id"):
    return [
        st.evaluate_outcome(model, table, outcome, groups=groups, n_repeats=0, random_state=seed)
        for seed in range(n_repeats)
    ]


def show(name, values):
    print(f"{name}: {np.mean(values):.3f} ({np.std(values):.3f})", flush=True)


def show_model(name, model, table, outcome, n_repeats):
    results = evaluations(model, table, outcome, n_repeats)
    metric, n = results[0].scores.index[0], len(results[0].details)
    show(f"{name}, {n} people, {metric}", [each.scores.iloc[0, 0] for each in results])
    return results


def plain_summary(X):
    """The mean, the SD and the share of zeros of each row's counts, as they were recorded."""
    counts = [each.values[~np.isnan(each.values)] for each in X["activity"]]
    rows = [(each.mean(), each.std(), np.mean(each == 0)) for each in counts]
    return pd.DataFrame(rows, X.index, ["mean", "sd", "zeros"])


def auc_of_votes(result):
    """Each person's share of days that were called depressed, ranked within each fold."""
    days = result.details[["observed", "predicted"]] == "depression"
    people = days.groupby([result.details["fold"], result.details["person"]]).mean()
    folds = people.groupby("fold")
    return np.mean([roc_auc_score(each["observed"], each["predicted"]) for _, each in folds])


def depression(X, table, n_repeats):
    default = st.make_outcome_model()
    results = show_model("Depression, the default model", default, table, "group", n_repeats)
    show("  its MCC", [matthews_corrcoef(r.details["observed"], r.predictions) for r in results])
    show("  its Brier score", [each.scores.loc["brier", "score"] for each in results])
    print("  the first run:", results[0])
    with_covariates = st.make_outcome_model(covariates=["age", "gender"])
    results = show_model("With age and sex", with_covariates, table, "group", n_repeats)
    show("  age and sex alone", [each.scores.loc["roc_auc", "baseline"] for each in results])

    trees = st.make_outcome_model(estimator=ExtraTreesClassifier(random_state=0))
    show_model("Extra trees on the same features", trees, table, "group", n_repeats)
    days = st.split_recordings(X, by="day", day_start_h=0)
    forest = RandomForestClassifier(random_state=0)
    results = evaluations(forest, plain_summary(days), days["group"], n_repeats)
    show("A forest on days, with votes", list(map(auc_of_votes, results)))
    plain = st.make_outcome_model(["mean", "sd", "zeros"])
    show_model("Mean, SD and share of zeros", plain, plain_summary(X), X["group"], n_repeats)


def models(X, n_repeats):
    table = st.extract_features(X)
    in_first_study = X["group"].isin(GROUPS[:2])
    depression(X[in_first_study], table[in_first_study], n_repeats)
    default = st.make_outcome_model()
    show_model("ADHD against other patients", default, table[~in_first_study], "group", n_repeats)
    for score in SYMPTOMS:
        show_model(score, default, table, score, n_repeats)


def main(words=("models", "reliability"), n_repeats=10):
    with st.collect_problems():
        X = patients(shared_folder())
        if "models" in words:
            models(X, n_repeats)
        if "reliability" in words:
            print(st.feature_reliability(X, RELIABILITY_OF).round(2).to_string())


if __name__ == "__main__":
    main(sys.argv[1:] or ("models", "reliability"))
