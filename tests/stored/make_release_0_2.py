"""Wrote release_0_2.pickle.gz, with commit 57a1d21 on the path. All of its data are simulated.

Do not run it with later code: the point of the file is that an earlier release made it.
"""

import gzip
import inspect
import pickle
import tempfile
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.preprocessing import FunctionTransformer

import sleeptransform as st

BASES = (st.Step, st.Extractor, st.RowStep, st.RowExtractor)
SMALL_GRID = {"quantile": [0.3, 0.4], "min_block_min": [30], "merge_gap_min": [120]}
PARAMETERS = {
    "HeartRateSleepLabellerCV": SMALL_GRID,
    "InBedSleepLabeller": {"column": "heart_rate"},
    "WherePossible": {"estimator": st.CycleDetector()},
}


def recordings():
    """Two rows with every kind of cell. The second has still sleep, which Choi's rule masks."""
    X = st.CycleDetector().transform(st.datasets.simulate_cohort(2, n_days=6).iloc[:2])
    X = X[["hypnogram", "cycles", "events", "spo2", "activity", "heart_rate", "sleep_wake"]]
    X["spo2"] = [each.crop(0, 7200) for each in X["spo2"]]
    first, second = X["activity"]
    is_still = np.isin(second.to_series().index.hour, [1, 2, 3])
    X["activity"] = [first, second.with_values(np.where(is_still, 0, second.values))]
    moving = [each.crop(0, 86400).resample(5) for each in X["activity"]]
    X["angle"] = [a.with_values(np.sqrt(a.values).round() * (np.arange(17280) % 2)) for a in moving]
    X["diary"] = [st.Events([36000], 28000, "sleep", start=each.start) for each in X["activity"]]
    for name in ("enmo", "light", "steps"):
        X[name] = [each.with_unit(None) for each in X["activity"]]
    for name, turn in {"acc_x": np.cos, "acc_y": np.zeros_like, "acc_z": np.sin}.items():
        X[name] = [
            a.with_values(turn(np.radians(a.values))).with_unit("g").crop(0, 7200)
            for a in X["angle"]
        ]
    return X


def stored_transformer(estimator, X, columns):
    unfitted = pickle.dumps(clone(estimator))
    result = estimator.fit(X[columns], X["sleep_wake"]).transform(X[columns])
    result = result.filter(getattr(estimator, "output_columns", result.columns))
    return unfitted, pickle.dumps(estimator), columns, result.to_dict("list")


def stored_transformers(X, public):
    stored = {}
    for name, kind in public.items():
        if inspect.isclass(kind) and issubclass(kind, BaseEstimator) and kind not in BASES:
            stored[name] = stored_transformer(kind(**PARAMETERS.get(name, {})), X, list(X))
    for columns in (["activity"], ["heart_rate"], ["enmo", "angle"]):
        stored[f"SleepFeatures on {columns[0]}"] = stored_transformer(
            st.SleepFeatures(), X, columns
        )
    masking = st.SleepFeatures(["non_wear", "sri", "timing"], non_wear="mask")
    stored["SleepFeatures that masks"] = stored_transformer(masking, X, ["activity", "sleep_wake"])
    return stored


def stored_models():
    cohort = st.datasets.simulate_cohort(12, n_days=6)
    columns = ["sri", "sleep_onset_h", "n_nights", "tst_min", "age", "sex"]
    table = st.extract_features(cohort)[[*columns, "subject", "mmse", "group"]]
    stored = {"table": table.to_dict("list")}
    for outcome in ("mmse", "group"):
        model = st.make_outcome_model(covariates=["age", "sex"])
        rows = table[[*columns, "subject", outcome]]
        evaluation = st.evaluate_outcome(model, rows, outcome, groups="subject")
        stored[f"evaluation of {outcome}"] = pickle.dumps(evaluation)
    model = st.make_outcome_model(covariates=["age", "sex"]).fit(table[columns], table["mmse"])
    stored["default"] = pickle.dumps(model), columns, model.predict(table[columns]).tolist()
    return stored


if __name__ == "__main__":
    X = recordings()
    public = {name: getattr(st, name) for name in st.__all__}
    stored = {
        "X": X.to_dict("list"),
        "estimators": stored_transformers(X, public),
        "models": stored_models(),
        "functions": {
            name: pickle.dumps(FunctionTransformer(value))
            for name, value in public.items()
            if inspect.isfunction(value)
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.csv").write_text("stage\n4\n")
        stored["attrs"] = pickle.dumps(st.read_cohort(folder, errors="skip").attrs)
    path = Path(__file__).with_name("release_0_2.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
