"""Tables of other libraries, going in and coming out."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import sleeptransform as st
from sleeptransform.frames import cell_series, to_pandas
from tests.factories import frame, night

NIGHTS = [night("W:5 N2:60 R:20"), night("N2:40 W:2 R:30"), None]
X = frame(hypnogram=NIGHTS, age=[70, 80, 90])
POLARS_X = pl.DataFrame({"hypnogram": pl.Series(NIGHTS, dtype=pl.Object), "age": [70, 80, 90]})


def test_each_type_of_column_keeps_its_values():
    times = pl.Series([dt.datetime(2025, 7, 1, 23), None]).dt.replace_time_zone("Europe/Oslo")
    columns = {"time": times, "id": ["a", None], "n": [1, None], "stages": [["W"], ["R", "W"]]}
    table = to_pandas(pl.DataFrame(columns))
    assert table.iloc[0].tolist() == [pd.Timestamp("2025-07-01 23:00+02:00"), "a", 1, ["W"]]
    assert table.iloc[1].isna().tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    "measure",
    [st.extract_features, st.SleepFeatures().fit_transform, st.MacroArchitecture().transform],
)
def test_polars_goes_in(measure):
    pd.testing.assert_frame_equal(measure(POLARS_X), measure(X))


def test_a_long_polars_table_gets_a_true_message():
    with pytest.raises(st.DataError, match="from_long"):
        st.SleepFeatures().fit(pl.DataFrame({"subject": [1, 1], "activity": [0, 5]}))


def test_the_global_setting_for_polars():
    expected, extracted = st.SleepFeatures().fit_transform(X), st.extract_features(X)
    with config_context(transform_output="polars"):
        table = st.SleepFeatures().fit_transform(X)
        model = make_pipeline(st.make_smoother(), st.SleepFeatures(["lempel_ziv"]), Ridge())
        model.fit(POLARS_X[:2], POLARS_X["age"][:2])
        pd.testing.assert_frame_equal(st.extract_features(X), extracted)
    assert isinstance(table, pl.DataFrame)
    assert table.columns == expected.columns.tolist()
    np.testing.assert_array_equal(table.to_numpy(), expected)
    assert model[-1].feature_names_in_.tolist() == ["lz_complexity"]


def test_mne_annotations_are_cells():
    from mne import Annotations

    stages = Annotations([0, 300], [300, 3600], ["Sleep stage W", "Sleep stage 2"])
    events = Annotations([600, 900], [20, 20], ["Obstructive apnea", "Hypopnea"])
    X = pd.DataFrame({"hypnogram": cell_series([stages]), "events": cell_series([events])})
    assert st.extract_features(X)[["tst_min", "ahi_per_h"]].values.tolist() == [[60, 2]]
    assert st.SleepFeatures().fit_transform([stages])["tst_min"].item() == 60
    with pytest.raises(st.DataError, match="Put it in a list"):
        st.SleepFeatures().fit(stages)
