import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union

import sleeptransform as st

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")


@pytest.fixture(scope="module")
def table():
    """The score rises with the SRI, and falls with two nearly equal columns of one extractor."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(120, 4)), columns=["sri", "tst_min", "mesor", "age"])
    table["spt_min"] = table["tst_min"] + rng.normal(0, 0.05, 120)
    table["y"] = table["sri"] - 1.2 * table["tst_min"] + rng.normal(0, 0.3, 120)
    return table.assign(subject=range(120), sex=["f", "m"] * 60, n_nights=table["y"] + 1)


@pytest.mark.parametrize("classes", [False, True])
def test_sizes_and_directions(table, classes):
    model = st.make_outcome_model(covariates=["age", "sex"])
    X = table.assign(y=table["y"] > 0) if classes else table
    result = st.evaluate_outcome(model, X, "y", groups="subject")
    columns, extractors = result.importances_by_column, result.importances_by_extractor
    assert columns.loc[["sri", "tst_min"], "direction"].tolist() == pytest.approx([1, -1])
    assert np.isnan(columns.loc["sex", "direction"])
    assert columns.loc["mesor", "ci_low"] < 0.01 < columns.loc["sri", "ci_low"]
    assert result.importances.tolist() == columns["importance"].tolist()
    assert set(extractors.index[2:]) == {"Cosinor", "age", "sex"}
    # Shuffled together, the two twins cost more than the sum of each alone.
    macro = extractors.loc["MacroArchitecture"]
    assert macro["importance"] > columns.loc[["tst_min", "spt_min"], "importance"].sum()
    assert (macro["n_columns"], macro["direction"]) == (2, pytest.approx(-1))


@pytest.mark.slow
def test_the_size_and_its_error_match_theory():
    """A shuffle adds twice the explained variance. For one model, studies vary by the se."""
    exact = FrozenEstimator(LinearRegression().fit(pd.DataFrame({"x": [0, 1]}), [0, 1]))
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        X = pd.DataFrame({"x": rng.normal(size=60), "noise": rng.normal(size=60)})
        y = X["x"] + X.pop("noise")
        result = st.evaluate_outcome(exact, X, y, groups=X.index, cv=2)
        found.append(result.importances_by_column.loc["x", ["importance", "se"]])
    found = pd.DataFrame(found).astype(float)
    assert found["importance"].mean() == pytest.approx(1, abs=0.15)
    assert found["se"].mean() == pytest.approx(found["importance"].std(), rel=0.25)


def test_columns_about_a_recordings_quality_are_used_only_when_named(table):
    X = table.drop(columns=["y", "age"])
    assert "n_nights" not in st.make_outcome_model().fit(X, table["y"])[0].columns_
    assert "n_nights" in st.make_outcome_model(["sri", "n_nights"]).fit(X, table["y"])[0].columns_


def test_no_count_of_days_or_of_missing_time_is_a_default_feature(simulated):
    used = pd.Index(st.make_outcome_model()[0].fit(simulated).columns_)
    about_the_recording = r"n_\w*nights|_nights$|valid_|pairs_pct|masked|missing_pct|recording_h"
    assert "sri" in used
    assert not used[used.str.contains(about_the_recording)].tolist()


OWN = {
    "array": lambda: make_pipeline(
        make_union(st.MacroArchitecture(), st.LempelZivComplexity()),
        SimpleImputer(keep_empty_features=True),
        Ridge(),
    ),
    "search": lambda: GridSearchCV(
        make_pipeline(
            make_pipeline(st.make_smoother(), st.SleepFeatures(["macro", "markov"])),
            SimpleImputer(keep_empty_features=True),
            Ridge(),
        ),
        {"ridge__alpha": [1]},
        cv=2,
    ),
    "columns": lambda: make_pipeline(
        make_column_transformer((st.MacroArchitecture(), ["hypnogram"]), ("passthrough", ["age"])),
        SimpleImputer(keep_empty_features=True),
        Ridge(),
    ),
}


@pytest.mark.parametrize("name", OWN)
def test_a_users_own_pipeline_is_explained_by_its_features(name):
    rng = np.random.default_rng(0)
    lengths = rng.integers(200, 400, 12)
    cells = [st.Hypnogram(["W"] * 9 + ["N2"] * n + ["R"] * 30 + ["W"]) for n in lengths]
    X = pd.DataFrame({"hypnogram": cells, "age": rng.normal(size=12)})
    result = st.evaluate_outcome(OWN[name](), X, lengths / 7, groups=X.index, cv=2)
    top = result.importances_by_extractor.iloc[0]
    assert (top.name, top["direction"]) == ("MacroArchitecture", pytest.approx(1))
    assert top["top_column"].endswith("_min")
