"""A row for each day, night or window, from the shell and from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from sleeptransform.batch import measuring, outputs, running

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")
FEATURES = ["sri", "timing", "cosinor", "non_wear", "social_jet_lag"]
ARGUMENTS = ["in", "--timezone", "Europe/Oslo", "--table", "people.csv"]
ARGUMENTS += ["--features", ",".join(FEATURES)]


@pytest.fixture
def X(run, write, simulated):
    """Two simulated weeks of counts and one that is too short, as files and as a frame."""
    weeks = simulated["activity"].iloc[:2].tolist()
    for name, counts in zip("abc", [*weeks, weeks[0].crop(0, 7200)], strict=True):
        write(counts.to_series().rename("activity").to_csv(), f"in/{name}.csv")
    write("id,age,date\na,70,May\nb,80,June\nc,90,July\n", "people.csv")
    return st.read_cohort("in", timezone="Europe/Oslo", table="people.csv")


@pytest.mark.parametrize("by", ["day", "night", pytest.param("3D", marks=pytest.mark.slow)])
def test_windows_are_cut_from_recordings_that_were_labelled_whole(X, run, by):
    table = st.extract_features(X, by=by, features=FEATURES)
    windows = st.split_recordings(st.SleepFeatures().prepare(X), by)
    by_hand = st.SleepFeatures(FEATURES, non_wear=None, labeller=None).fit_transform(windows)
    by_hand = by_hand.dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(table.iloc[:, -by_hand.shape[1] :], by_hand)
    assert table.loc["b", ["age", "recording_date"]].drop_duplicates().values.tolist() == [
        [80, "June"]
    ]

    run("extract", *ARGUMENTS, "--by", by, "-o", "out.parquet")
    written = pd.read_parquet("out.parquet").set_index(["id", "window"])
    pd.testing.assert_frame_equal(written, table, check_dtype=False, check_index_type=False)


def test_the_nights_average_to_the_recordings_own_means(X):
    names = ["main_tst_min", "main_waso_min", "main_awakenings"]
    settings = {"features": ["timing"], "labeller": "cole_kripke"}
    nights = st.extract_features(X, by="night", **settings)
    whole = st.extract_features(X, **settings).loc[["a", "b"]]
    np.testing.assert_allclose(nights.groupby("recording")[names].mean(), whole[names])


def test_what_a_day_is_too_short_for_is_left_out_and_said_once(X, run):
    output = run("extract", *ARGUMENTS, "--by", "day", "--problems", "problems.csv")
    assert not {"sri", "social_jet_lag_h"} & set(pd.read_csv("features.csv"))
    (line,) = [line for line in output.splitlines() if "sri" in line.lower()]
    assert "social_jet_lag_h" in line
    assert "c: The recording spans no whole window" in output
    assert 'a_1,warning,"No SRI' in Path("problems.csv").read_text()
    with pytest.warns(st.DataWarning) as caught:
        st.extract_features(X, by="day", features=FEATURES)
    assert sum("sri" in str(each.message).lower() for each in caught) == 1


def test_a_fit_to_the_mean_day_is_made_for_single_days_only_on_request(X):
    X = X.iloc[:1].assign(activity=[X["activity"].iloc[0].crop(0, 3 * 86_400)])
    with st.collect_problems() as problems:
        assert "extended_mesor" not in st.extract_features(X, by="day")
    (said,) = [each for each in problems if "No window has" in each.reason]
    assert said.arguments == {"features": ["extended_cosinor"]}
    assert "extended_mesor" in st.extract_features(X, by="day", **said.arguments)
    assert "extended_mesor" in st.extract_features(X, by="2D")
    assert "extended_mesor" in st.extract_features(st.split_recordings(X).iloc[:2])


def test_a_run_by_day_resumes_with_the_same_table_and_the_same_warnings(X, run, monkeypatch):
    monkeypatch.setattr(running, "_BATCH_SOURCES", 1)
    arguments = ["extract", *ARGUMENTS, "--by", "day", "--problems", "problems.csv"]
    said = run(*arguments)
    written = [Path(name).read_bytes() for name in ("features.csv", "problems.csv")]
    with monkeypatch.context() as patched, pytest.raises(TypeError):
        patched.setattr(outputs, "write_features", None)  # The run dies just before its end.
        run(*arguments)

    read, load = [], measuring.load
    monkeypatch.setattr(measuring, "load", lambda *given: read.append(given[0].id) or load(*given))
    assert run(*arguments) == "Resumed: 2 recordings were already finished.\n" + said
    assert read == ["c"]
    assert [Path(name).read_bytes() for name in ("features.csv", "problems.csv")] == written


def test_windows_that_cannot_be_had_are_refused(X, run):
    assert "must be 'night', 'day' or a length" in run("extract", "in", "--by", "dya", status=1)
    assert "shorter one with --by" in run("extract", *ARGUMENTS, "--by", "30D", status=1)
    with pytest.raises(st.DataError, match="No recording spans a whole window"):
        st.extract_features(X, by="30D")
