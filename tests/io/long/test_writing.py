"""Recordings as a long table, and back."""

import numpy as np
import pandas as pd
import pytest

import sleeptransform as st
from tests.factories import night

pytestmark = pytest.mark.filterwarnings("error::sleeptransform.DataWarning")
START = pd.Timestamp("2025-10-26 00:30")
OSLO, SEOUL = START.tz_localize("Europe/Oslo"), START.tz_localize("Asia/Seoul")
TWO_CYCLES = "W:10 N2:100 N3:40 R:30 N2:120 R:40 W:20"
VALUES = np.where(np.arange(240) % 50, 60.0 + np.arange(240) % 17, np.nan)


def signal(start=START, step_s=60, unit=None):
    return st.Signal(VALUES, step_s=step_s, start=start, unit=unit)


COHORTS = {
    "nights without a clock": [{"hypnogram": night(TWO_CYCLES)}, {"hypnogram": night("W ? N4 MT")}],
    "clock times only": [{"hypnogram": night(TWO_CYCLES, start="23:10")}],
    "coarse stages": [{"hypnogram": st.Hypnogram(["W", "light", "deep", "R", "light"])}],
    "a change of the clocks": [{"activity": signal(OSLO), "light": signal(OSLO, unit="fc")}],
    "several zones": [{"activity": signal(each)} for each in (OSLO, SEOUL, START, None)],
    "units": [{"activity": signal(unit=each)} for each in ("mg", "actiwatch_counts", None)],
    "any signal": [{"eda": signal(unit="µS"), "enmo": signal().with_values(VALUES / 100)}],
    "other steps and starts": [
        {
            "hypnogram": night(TWO_CYCLES, start=START + pd.Timedelta(seconds=77)),
            "heart_rate": signal(step_s=1 / 3, unit="bpm"),
            "activity": signal(),
        },
        {"activity": signal(step_s=15)},
    ],
    "two labellings": [
        {
            "hypnogram": night(TWO_CYCLES, start=START).with_lights(120, 9000),
            "sleep_wake": night("? W:9 S:90", epoch_s=60, start=START).with_traits(
                shows_naps=False, lists_sleeps=True
            ),
        }
    ],
}


def cohort(rows):
    return pd.DataFrame(rows, index=[f"P{n}" for n in range(len(rows))])


def described(cell):
    zone = cell.start and cell.start.utcoffset()
    return cell, zone, getattr(cell, "traits", None)


@pytest.mark.parametrize("through", ["memory", ".csv", ".parquet"])
@pytest.mark.parametrize("kind", COHORTS)
def test_the_way_back(kind, through, tmp_path):
    rows = COHORTS[kind]
    long = st.to_long(cohort(rows))
    if through == "memory":
        back = st.from_long(long)
    else:
        st.write_table(long, tmp_path / f"P0{through}")
        back = st.read_cohort(tmp_path / f"P0{through}")
    assert len(back) == len(rows)
    for row, (_, read) in zip(rows, back.iterrows(), strict=True):
        for name, cell in row.items():
            assert described(read[name]) == described(cell)
            assert getattr(cell, "unit", None) in (None, getattr(read[name], "unit", None))


def test_a_plain_night_has_plain_columns_and_numbered_cycles():
    X = st.CycleDetector().fit_transform(cohort([{"hypnogram": night(TWO_CYCLES)}]))
    long = st.to_long(X)
    assert long.columns.tolist() == ["id", "offset_s", "hypnogram", "cycle"]
    assert long["offset_s"].tolist() == list(range(0, 360 * 30, 30))
    assert long["cycle"].fillna(0).tolist() == [0] * 10 + [1] * 170 + [2] * 160 + [0] * 20
    assert st.from_long(long)["hypnogram"].item() == night(TWO_CYCLES)


def test_a_label_holds_for_its_epoch_and_a_count_is_given_once():
    row = {"hypnogram": night("W N2", epoch_s=20), "activity": st.Signal([1, 2], step_s=30)}
    long = st.to_long(cohort([row]))
    assert long["offset_s"].tolist() == [0, 20, 30]
    assert long["hypnogram"].tolist() == ["W", "N2", "N2"]
    assert long["activity"].fillna(-1).tolist() == [1, -1, 2]


def test_one_step_sums_counts_averages_rates_and_takes_the_usual_label():
    row = {
        "activity": st.Signal([1, 2, 3, 4, np.nan, 6], step_s=30, start=START),
        "heart_rate": st.Signal([60, 90, np.nan], step_s=30, start=START + pd.Timedelta("60s")),
        "hypnogram": night("W N2:2 R:2 N2", start=START),
    }
    long = st.to_long(cohort([row]), step_s=90)
    assert long["time"].tolist() == [START, START + pd.Timedelta("90s")]
    assert long["activity"].fillna(-1).tolist() == [6, -1]
    assert long["heart_rate"].tolist() == [60, 90]
    assert long["hypnogram"].tolist() == ["N2", "R"]
    assert st.to_long(cohort([row]), step_s=15)["activity"][:4].tolist() == [0.5, 0.5, 1, 1]


def test_each_level_of_the_index_is_a_column():
    index = pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["subject", "visit"])
    X = pd.DataFrame({"activity": [signal(), signal(step_s=30)]}, index)
    assert st.from_long(st.to_long(X))["activity"].to_dict() == X["activity"].to_dict()


def test_a_simulated_cohort_keeps_its_features(simulated):
    X = simulated[["activity", "heart_rate", "sleep_wake"]].iloc[:2]
    with st.collect_problems():
        back = st.from_long(st.to_long(X)).loc[X.index]
        features = [st.SleepFeatures().fit_transform(each).to_numpy() for each in (X, back)]
    np.testing.assert_array_equal(*features)


def test_bad_input():
    with pytest.raises(st.DataError, match="no signals or labels"):
        st.to_long(pd.DataFrame({"age": [70]}))
    with pytest.raises(st.DataError, match="same id"):
        st.to_long(pd.DataFrame({"activity": [signal(), signal()]}, ["a", "a"]))
    with pytest.raises(st.ParameterError, match="step_s"):
        st.to_long([signal()], step_s=0)


@pytest.mark.parametrize("by", ["day", "night"])
def test_prepared_windows_come_back(simulated, by):
    with st.collect_problems():
        windows = st.split_recordings(
            st.SleepFeatures().prepare(simulated[["activity"]].iloc[:2]), by
        )
    back = st.from_long(st.to_long(windows.assign(cycles=None)), id=windows.index.names)
    pd.testing.assert_frame_equal(back, windows[["activity", "sleep_wake"]], check_index_type=False)
    for labels, again in zip(windows["sleep_wake"], back["sleep_wake"], strict=True):
        assert again.main_sleep_s == labels.main_sleep_s
