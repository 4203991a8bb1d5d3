"""Wrote release_0_1.pickle.gz, with commit fdc18fd on the path. All of its data are simulated.

Do not run it with later code: the point of the file is that an earlier release made it.
"""

import gzip
import inspect
import pickle
import tempfile
from pathlib import Path

from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import sleeptransform as st

if __name__ == "__main__":
    X = st.CycleDetector().transform(st.datasets.simulate_cohort(2, n_days=6).iloc[:2])
    columns = ["hypnogram", "cycles", "events", "spo2", "activity", "heart_rate", "sleep_wake"]
    X = X[columns]
    X["spo2"] = [each.crop(0, 7200) for each in X["spo2"]]
    X["angle"] = [each.crop(0, 3600).resample(5) for each in X["activity"]]
    X["diary"] = [st.Events([36000], 28000, "sleep", start=each.start) for each in X["activity"]]
    public = {name: getattr(st, name) for name in st.__all__}
    bases = (st.Step, st.Extractor, st.RowStep, st.RowExtractor)
    estimators = {
        name: kind()
        for name, kind in public.items()
        if inspect.isclass(kind) and issubclass(kind, bases) and kind not in bases
    }
    estimators["HeartRateSleepLabellerCV"].set_params(
        quantile=[0.3, 0.4], min_block_min=[30], merge_gap_min=[120]
    )
    cycles = make_pipeline(st.make_smoother(), st.CycleDetector("rem_end"), st.CycleFeatures())
    sri = make_pipeline(st.MaskNonWear(), st.ActivitySleepLabeller("sadeh"), st.SleepRegularity())
    estimators["union"] = make_union(
        st.MacroArchitecture(), cycles, sri, verbose_feature_names_out=False
    ).set_output(transform="pandas")
    stored = {"X": X.to_dict("list"), "estimators": {}}
    for name, estimator in estimators.items():
        result = estimator.fit(X, X["sleep_wake"]).transform(X)
        if isinstance(estimator, st.Step):
            result = result[[estimator.output_column]]
        stored["estimators"][name] = pickle.dumps(estimator), result.to_dict("list")
    stored["functions"] = {
        name: pickle.dumps(FunctionTransformer(value))
        for name, value in public.items()
        if inspect.isfunction(value)
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.csv").write_text("stage\n4\n")
        stored["attrs"] = pickle.dumps(st.read_cohort(folder, errors="skip").attrs)
    path = Path(__file__).with_name("release_0_1.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
